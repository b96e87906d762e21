"""The waiting period: the time between a proven yes and its automatic release, after which the gate rules again."""

import logging
from dataclasses import replace
from datetime import datetime, timedelta
from uuid import UUID

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import QuerySet
from django.utils import timezone

from audit.trail import SYSTEM, audit_record, chain_lock, is_lock_timeout
from claims.events.payloads import payment_data
from claims.gate.facts import read_circumstances, read_request
from claims.gate.rules import Action, rule
from claims.matching import address_key
from claims.models import Payment, Reply
from claims.services.payments import announce_change, payment_release
from claims.services.stops import wait_end
from mailsec.intake import mail_recheck
from mailsec.models import InboundMail, Mailbox
from mailsec.transport.catching_up import has_unjudged_mail, listed_until, listing_request
from mailsec.transport.jobs import stopping
from mailsec.transport.locks import Slots, take_slot
from mailsec.wakeups import wake

logger = logging.getLogger(__name__)

# After a stop of the workers, an old listing may be past a payment's moment and still miss hours of mail.
LISTING_GOOD_FOR = timedelta(minutes=5)


def release_begin(*, payment: Payment, reply: Reply) -> None:
    """Act on the gate's yes: release now, or start the waiting period. The caller holds the gate's locks."""
    mailbox = payment.claim.mailbox
    # An answer on the page may have overtaken the party's mail, so it always waits until the mailbox has been read.
    if not (mailbox.release_wait_seconds or mailbox.releases_paused or reply.mail.source == InboundMail.Source.PAGE):
        payment_release(payment=payment, reply=reply)
        return
    payment.approval, payment.changed_at = reply, timezone.now()
    payment.release_at = payment.changed_at + timedelta(seconds=mailbox.release_wait_seconds)
    payment.save(update_fields=["approval", "release_at", "changed_at"])
    after = payment_data(payment) | {"reply_id": reply.pk, "release_at": payment.release_at}
    audit_record("payment.scheduled", chain=payment.claim.chain, actor=SYSTEM, subject=payment, after=after)
    announce_change(payment, reply)


def payments_due() -> QuerySet[Payment]:
    running = {"claim__mailbox__releases_paused": False, "claim__mailbox__is_active": True}
    return Payment.objects.filter(release_at__lte=timezone.now(), **running)


def waiting_sweep() -> None:
    for mailbox_id in payments_due().order_by().values_list("claim__mailbox", flat=True).distinct():
        wake("claims.mailbox_release", mailbox_id)


def mailbox_release(*, mailbox_id: int) -> None:
    """Put each payment whose waiting period is over through the gate again, oldest first."""
    with take_slot(Slots.RELEASE, mailbox_id) as has_slot:
        due = payments_due().filter(claim__mailbox=mailbox_id).select_related("claim__mailbox").order_by("release_at")
        if not has_slot or (last := due.last()) is None:
            return
        listing_request(mailbox_id, after=_moment(last, last.claim.mailbox))
        listed = listed_until(mailbox_id)
        for payment in due.filter(release_at__lte=listed) if listed else ():
            if stopping.is_set():
                return
            try:
                _rule_again(payment.pk, payment.claim.chain)
            except Exception as error:  # It stays due, and must not keep the others waiting.
                if isinstance(error, OperationalError | InterfaceError) and not is_lock_timeout(error):
                    raise
                logger.error("Payment %s could not be released (%s); it stays due.", payment.pk, type(error).__name__)


@transaction.atomic
def _rule_again(payment_id: UUID, chain: str) -> None:
    chain_lock(chain)
    rows = payments_due().select_related("claim__mailbox", "party", "approval__verdict__mail__mailbox", "requested_by")
    payment = rows.filter(pk=payment_id).first()
    if payment is None or payment.approval is None or not _has_heard_the_party(payment):
        return
    reply, judged = payment.approval, mail_recheck(payment.approval.verdict)
    message = reply.verdict.message
    assert message is not None  # noqa: S101  The gate accepted it.
    request = read_request(payment, message, judged)
    if payment.claim.mailbox.releases_paused:  # Read again just now, under the mailbox's lock.
        return
    ruling = rule(judged.judgement, read_circumstances(judged), replace(request, approved=False))
    if ruling.action == Action.RELEASE and judged.named == message:
        payment_release(payment=payment, reply=reply)
    else:
        wait_end(payment=payment, cause="The second check did not pass", findings=ruling.findings, actor=SYSTEM)


def _has_heard_the_party(payment: Payment) -> bool:
    mailbox, party = payment.claim.mailbox, payment.party
    moment, listed = _moment(payment, mailbox), listed_until(mailbox.pk)
    if listed is None or listed < moment:
        return False
    threads, addresses = list(party.messages.values_list("message__conversation_id", flat=True)), payment.addresses
    return not has_unjudged_mail(
        mailbox.pk, until=moment, threads=threads, is_party=lambda sender: address_key(sender) in addresses
    )


def _moment(payment: Payment, mailbox: Mailbox) -> datetime:
    """All mail up to this moment must have been read before the payment goes."""
    return max(filter(None, (payment.release_at, mailbox.releases_resumed_at, timezone.now() - LISTING_GOOD_FOR)))
