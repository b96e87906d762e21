"""Every change to a payment's state. `payment_release` is the only way that money moves."""

import logging
from collections.abc import Mapping

from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.module_loading import import_string

from accounts.errors import Conflict, Forbidden, Invalid
from accounts.models import User
from audit.trail import SYSTEM, Actor, audit_record, chain_lock
from claims.access import ensure_may_decide
from claims.events.outbox import event_emit
from claims.events.payloads import payment_data
from claims.gate.reasons import GateReason
from claims.gate.rules import Outcome
from claims.models import Claim, Dispute, Event, Payment, Release, Reply
from claims.services.stops import wait_end
from mailsec.access import ensure_may_edit
from mailsec.findings import Finding
from mailsec.keys import messages_in_force
from mailsec.models import SigningKey
from mailsec.outbound import message_is_intact, message_revoke
from mailsec.tracing import log_committed
from mailsec.validation import clean_text

logger = logging.getLogger(__name__)


def payment_release(*, payment: Payment, reply: Reply, approvers: tuple[User, ...] = ()) -> Release:
    """Called by the gate, with no approvers, and by the review service. Nothing else may call it.

    The caller holds the claim's lock, and read `payment` under it. What must hold on both paths is checked here.
    """
    ensure_payable(payment)
    if reply.payment_id != payment.pk or reply.outcome == Outcome.QUARANTINED or reply.verdict.tampered:
        raise Conflict("cannot_pay_on_reply", "Nobody can pay on this reply.")
    basis = {"reply_id": reply.pk, "automatic": not approvers, "approved_by": [user.username for user in approvers]}
    data, trace = payment_data(payment) | basis, reply.mail.trace
    log_committed(logger, trace, "Payment %s was released on reply %s.", payment.pk, reply.pk)
    event = event_emit(Event.Type.PAYMENT_RELEASED, mailbox_id=payment.claim.mailbox_id, data=data, trace=trace)
    _move(payment, Payment.State.RELEASED, approvers[-1] if approvers else SYSTEM, basis=basis | {"event_id": event.pk})
    release = Release.objects.create(payment=payment, reply=reply, event=event, automatic=not approvers)
    announce_change(payment, reply)
    return release


def payment_dispute(*, payment: Payment, reply: Reply) -> None:
    """Tell the payment system that `reply` objects to a release. The caller holds the claim's lock."""
    if Dispute.objects.filter(payment=payment, reply=reply).exists():
        return
    # No terms: a receiver that does not know this event must not be able to take it for an order to pay.
    data = {"payment_id": payment.pk, "mailbox": payment.claim.mailbox.address, "claim": payment.claim.reference}
    data |= {"reply_id": reply.pk, "event_id": payment.release.event_id}
    event = event_emit(Event.Type.PAYMENT_DISPUTED, mailbox_id=reply.mailbox_id, data=data, trace=reply.mail.trace)
    Dispute.objects.create(payment=payment, reply=reply, event=event)
    after = payment_data(payment) | {"reply_id": reply.pk, "event_id": event.pk}
    audit_record("payment.disputed", chain=payment.claim.chain, actor=SYSTEM, subject=payment, after=after)


def payment_decline(*, payment: Payment, reply: Reply, actor: Actor) -> None:
    """A step of the gate and of `review_decline`. The caller holds the claim's lock, and read `payment` under it."""
    _move(payment, Payment.State.DECLINED, actor, basis={"reply_id": reply.pk})
    data = payment_data(payment) | {"reply_id": reply.pk}
    event_emit(Event.Type.PAYMENT_DECLINED, mailbox_id=payment.claim.mailbox_id, data=data, trace=reply.mail.trace)
    announce_change(payment, reply)


@transaction.atomic
def payment_withdraw(*, payment: Payment, reason: str = "", actor: User) -> Payment:
    ensure_may_edit(actor, payment.claim.mailbox_id)
    detail = clean_text(reason, field="reason", limit=500, required=False)
    payment_close(payment=payment, state=Payment.State.WITHDRAWN, detail=detail, actor=actor)
    return payment


def payment_close(*, payment: Payment, state: Payment.State, detail: str, actor: User) -> None:
    """End an open offer, and revoke the tokens of every message that made it. The caller has checked the actor."""
    _lock(payment)
    ensure_open(payment)
    _move(payment, state, actor, detail=detail)
    offer_revoke(payment=payment, actor=actor)
    announce_change(payment)


def offer_revoke(*, payment: Payment, actor: User) -> None:
    """Revoke every message that made the offer, and the copies that have not left. A step under the claim's lock."""
    unsent_copy = Q(copy_of__payment=payment, message__sent_at=None)
    for link in payment.claim.messages.filter(Q(payment=payment) | unsent_copy).select_related("message"):
        message_revoke(message=link.message, actor=actor)


@transaction.atomic
def payment_report(*, payment: Payment, state: str, detail: str = "", actor: User) -> Payment:
    """The payment system's word on a released payment. Saying the same again changes nothing."""
    # A reviewer's role is enough, so the payment system's token need not be able to change claims or make offers.
    ensure_may_decide(actor, payment.claim.mailbox_id)
    if not actor.is_service:
        raise Forbidden("service_only", "Only the payment system reports on a payment.")
    if state not in (Payment.State.PAID, Payment.State.FAILED):
        raise Invalid("bad_state", "Report either paid or failed.", field="state")
    detail = clean_text(detail, field="detail", limit=500, required=False)
    _lock(payment)
    if payment.state != state:
        _move(payment, Payment.State(state), actor, detail=detail)
        announce_change(payment)
    return payment


def announce_change(payment: Payment, reply: Reply | None = None) -> None:
    """Let the party be told. `reply` is the answer that caused the change, if one did."""
    import_string(settings.CLAIMS_PAYMENT_HANDLER)(payment=payment, reply=reply)


def offer_is_live(payment: Payment) -> bool:
    """Whether a reply could still prove a yes to it. Only then may it be restated without a person's challenge."""
    trusted = messages_in_force().filter(claim_message__payment=payment).exclude(key__state=SigningKey.State.REVOKED)
    return payment.state == Payment.State.OPEN and payment.expires_at > timezone.now() and trusted.exists()


def ensure_open(payment: Payment) -> None:
    if payment.state != Payment.State.OPEN:
        raise Conflict("payment_not_open", f"This offer is no longer open: it is {payment.state}.")


def ensure_payable(payment: Payment) -> None:
    """What stops a payment whoever asks for it."""
    ensure_open(payment)
    if payment.claim.state != Claim.State.OPEN:
        state = payment.claim.get_state_display().lower()
        raise Conflict(f"claim_{payment.claim.state}", f"Claim {payment.claim} is {state}, so nothing can be paid.")
    if payment.party.removed_at:
        raise Conflict("party_removed", f"{payment.party} has been removed from this claim.")
    ensure_intact(payment)


def ensure_intact(payment: Payment) -> None:
    if not payment_is_intact(payment):
        raise Conflict(
            "record_altered", "The payment on record is not the one that was signed and sent. Tell an admin at once."
        )


def payment_is_intact(payment: Payment) -> bool:
    message = payment.message
    return message.terms == payment.terms and message.chain == payment.claim.chain and message_is_intact(message)


def _lock(payment: Payment) -> None:
    chain_lock(payment.claim.chain)
    payment.refresh_from_db(fields=["state", "detail"])


def _move(
    payment: Payment, state: Payment.State, actor: Actor, *, detail: str = "", basis: Mapping[str, object] | None = None
) -> None:
    if state in (Payment.State.DECLINED, Payment.State.WITHDRAWN, Payment.State.REPLACED):
        closed = Finding(GateReason.REQUEST_CLOSED)
        wait_end(payment=payment, cause=f"The offer was {state}", findings=[closed], actor=actor)
    before = payment.state
    changes = {"state": state, "detail": detail, "changed_at": timezone.now(), "release_at": None, "approval": None}
    # The update names the old state too, so that even a caller with a stale row cannot make an illegal move.
    row = Payment.objects.filter(pk=payment.pk, state=before)
    if state not in Payment.MOVES.get(before, ()) or not row.update(**changes):
        raise Conflict("bad_payment_state", f"A payment that is {before} cannot become {state}.")
    for name, value in changes.items():
        setattr(payment, name, value)
    audit_record(
        f"payment.{state}",
        chain=payment.claim.chain,
        actor=actor,
        subject=payment,
        before={"state": before},
        after={**payment_data(payment), "state": state, "detail": detail, **(basis or {})},
    )
