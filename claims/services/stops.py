"""Ending a payment's waiting period without a release. Its yes then waits in the queue."""

from collections.abc import Sequence

from django.conf import settings
from django.db import transaction
from django.utils import timezone
from django.utils.module_loading import import_string

from accounts.errors import Conflict
from accounts.models import User
from audit.trail import Actor, audit_record, chain_lock
from claims.access import ensure_may_decide
from claims.events.payloads import payment_data
from claims.gate.reasons import GateReason
from claims.gate.rules import Outcome, Standing
from claims.models import OfferHold, Payment, Reply
from mailsec.findings import Finding
from mailsec.intake import findings_as_json
from mailsec.validation import clean_text


@transaction.atomic
def payment_stop(*, payment: Payment, reason: str = "", actor: User) -> Payment:
    """The Stop button. Reviewers may press it too: stopping money needs no authority."""
    ensure_may_decide(actor, payment.claim.mailbox_id)
    reason = clean_text(reason, field="reason", limit=300, required=False)
    chain_lock(payment.claim.chain)
    payment.refresh_from_db(fields=["state"])
    if payment.standing == Standing.RELEASED:
        raise Conflict("already_released", "This payment has been released. Ask the payment team to stop the transfer.")
    if not wait_end(payment=payment, cause=f"{actor} stopped it" + (f": {reason}" if reason else ""), actor=actor):
        raise Conflict("not_waiting", "This payment is not in its waiting period, so there is nothing to stop.")
    return payment


def wait_end(*, payment: Payment, cause: str, findings: Sequence[Finding] = (), actor: Actor) -> bool:
    """Returns whether the payment was in its waiting period. The caller holds the claim's lock and checks the actor."""
    row = Payment.objects.filter(pk=payment.pk)
    approval_id = row.values_list("approval", flat=True).get()
    if approval_id is None:
        return False
    payment.release_at, payment.approval, payment.changed_at = None, None, timezone.now()
    row.update(release_at=None, approval=None, changed_at=payment.changed_at)
    after = payment_data(payment) | {"reply_id": approval_id, "cause": cause}
    audit_record("payment.stopped", chain=payment.claim.chain, actor=actor, subject=payment, after=after)

    reply = Reply.objects.get(pk=approval_id)
    reply.outcome, reply.waiting = Outcome.REVIEW, True
    reply.findings = findings_as_json((Finding(GateReason.RELEASE_STOPPED, observed=cause), *findings))
    reply.save(update_fields=["outcome", "waiting", "findings"])
    OfferHold.objects.create(reply=reply, payment=payment, bank_details=False)
    import_string(settings.CLAIMS_HELD_REPLY_HANDLER)(reply=reply)
    return True
