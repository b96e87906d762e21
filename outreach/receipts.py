"""Telling the party what became of their answer and their offer. The callers hold the claim's lock."""

from django.db.models import Q
from django.utils import timezone

from claims.gate.rules import Standing
from claims.models import ClaimMessage, Party, Payment, Reply
from mailsec.models import OutboundMessage
from mailsec.outbound import Draft
from mailsec.reading.types import Intent
from mailsec.verdicts import Confidence, Judgement
from outreach.mail import automatic_send, never_in_the_way, reply_subject
from outreach.models import AutomaticMail, Topic
from outreach.wording import body_for

_TOPICS: dict[str, Topic] = {
    Payment.State.OPEN: Topic.ACCEPTED,  # Its waiting period has begun.
    Payment.State.RELEASED: Topic.ACCEPTED,
    Payment.State.DECLINED: Topic.DECLINED,
    Payment.State.PAID: Topic.PAID,
    Payment.State.WITHDRAWN: Topic.WITHDRAWN,
    Payment.State.REPLACED: Topic.REPLACED,
}


def payment_announce(*, payment: Payment, reply: Reply | None) -> None:
    topic = _TOPICS.get(payment.state)
    if topic is None or not payment.claim.mailbox.receipts:
        return
    with never_in_the_way():
        # One receipt covers a waiting period and its release. And a party who never got the offer is not told of it.
        earlier = reply.automatic_mails.filter(topic=topic) if reply else AutomaticMail.objects.none()
        if not earlier.exclude(link__message__state=OutboundMessage.State.CANCELLED) and _may_have_left(payment):
            _send(topic, payment.party, payment.message, payment, reply)


def reply_acknowledge(*, reply: Reply, judgement: Judgement) -> None:
    """Tell the party that a reply which waits in the queue has arrived, or that the offer which it answers is over."""
    message, payment = reply.verdict.message, reply.payment
    # An answer to a notice gets none, or two machines could keep each other going.
    if not reply.mailbox.receipts or message is None or message.kind == OutboundMessage.Kind.NOTICE:
        return
    party = ClaimMessage.objects.get(message=message).party
    answers = judgement.reading.intent != Intent.OTHER or judgement.reading.is_likely_yes
    if payment and answers and _has_ended(payment) and reply.verdict.sender.lower() == party.email:
        _send(Topic.ENDED, party, message, payment, reply)
    elif judgement.confidence == Confidence.HIGH:
        _send(Topic.QUEUED, party, message, payment, reply)


def _has_ended(payment: Payment) -> bool:
    expired = payment.standing == Standing.OPEN and payment.expires_at < timezone.now() and not payment.release_at
    return expired or payment.standing == Standing.CLOSED


def _may_have_left(payment: Payment) -> bool:
    left = Q(message__sent_at__isnull=False) | Q(message__submitted_at__isnull=False)
    return payment.messages.filter(left).exists()


def _send(topic: Topic, party: Party, thread: OutboundMessage, payment: Payment | None, reply: Reply | None) -> None:
    draft = Draft(reply_subject(thread), body_for(topic, party, payment))
    automatic_send(topic=topic, party=party, thread=thread, draft=draft, payment=payment, reply=reply)
