"""Sending an unanswered offer again."""

from datetime import timedelta
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from audit.trail import chain_lock
from claims.gate.holds import holds_on, not_lifted
from claims.gate.rules import Outcome
from claims.models import Claim, Payment, Reply
from mailsec.models import Mailbox, OutboundMessage
from mailsec.outbound import Draft
from outreach.confirmations import offer_may_be_restated
from outreach.mail import automatic_send, never_in_the_way, reply_subject
from outreach.models import AutomaticMail, Topic
from outreach.wording import body_for

# A reminder that is later than this is left out. Otherwise switching them on would mail every old offer at once.
LATEST = timedelta(days=2)


def reminders_send() -> None:
    for mailbox in Mailbox.objects.filter(is_active=True).exclude(reminder_days=[]):
        for days in sorted(mailbox.reminder_days):
            for payment in _due(mailbox, days).select_related("claim"):
                _remind(payment.pk, payment.claim.chain, mailbox, days)


def needs_reminding(payment: Payment) -> bool:
    """Whether the offer is still waiting for the party, and not for us."""
    answered = payment.replies.exclude(outcome=Outcome.FILED).exists()
    held = holds_on(payment).filter(Q(reply__waiting=True) | not_lifted(payment)).exists() or payment.needs_person
    return not (answered or held) and offer_may_be_restated(payment)


def _due(mailbox: Mailbox, days: int) -> QuerySet[Payment]:
    now = timezone.now()
    sent_by = now - timedelta(days=days)
    reminded = AutomaticMail.objects.filter(
        payment=OuterRef("pk"), topic=Topic.REMINDER, created_at__gte=OuterRef("message__sent_at") + (now - sent_by)
    )
    answered = Reply.objects.filter(payment=OuterRef("pk")).exclude(outcome=Outcome.FILED)
    return Payment.objects.filter(
        ~Exists(reminded),
        ~Exists(answered),
        state=Payment.State.OPEN,
        expires_at__gt=now,
        claim__mailbox=mailbox,
        claim__state=Claim.State.OPEN,
        party__represented=False,
        message__state=OutboundMessage.State.SENT,
        message__sent_at__range=(sent_by - LATEST, sent_by),
    )


@transaction.atomic
def _remind(payment_id: UUID, chain: str, mailbox: Mailbox, days: int) -> None:
    chain_lock(chain)
    payment = _due(mailbox, days).filter(pk=payment_id).select_related("message", "party__claim__mailbox").first()
    with never_in_the_way():
        if payment and needs_reminding(payment):
            party, first = payment.party, payment.message
            body = body_for(Topic.REMINDER, party, payment)
            draft = Draft(reply_subject(first), body, payment.terms, expires_at=payment.expires_at)
            automatic_send(topic=Topic.REMINDER, party=party, thread=first, draft=draft, payment=payment)
