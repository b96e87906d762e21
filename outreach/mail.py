"""Queueing automatic mail: who may get it, and how much. The callers hold the claim's lock."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta

from django.db import InterfaceError, OperationalError, transaction
from django.utils import timezone

from claims.matching import address_key
from claims.models import Claim, ClaimMessage, Party, Payment, Reply
from claims.services.messages import message_to
from mailsec.models import InboundMail, OutboundMessage
from mailsec.outbound import Draft, message_queue
from mailsec.reading.reasons import ReadingReason
from mailsec.reading.types import Kind
from mailsec.verdicts import VerdictReason
from outreach.models import AutomaticMail, Topic

logger = logging.getLogger(__name__)

# Together these end any loop with a machine that answers everything. Codes have limits of their own.
MOST_AN_OFFER = {Topic.CONFIRM: 2, Topic.ACCEPTED: 3, Topic.QUEUED: 3, Topic.REMINDER: 5}  # Any other topic: one.
MOST_A_DAY = 50  # To one address.
# Whoever has our letter can cause these, so they must not use up the day's room for receipts.
PROVOKED = (Topic.CONFIRM, Topic.QUEUED, Topic.ENDED)
MOST_PROVOKED_A_DAY = 20
_NEVER_ANSWERED = {VerdictReason.DMARC_FAILED.code, ReadingReason.POSSIBLY_AUTOMATIC.code}


def automatic_send(
    *,
    topic: Topic,
    party: Party,
    thread: OutboundMessage,
    draft: Draft,
    payment: Payment | None = None,
    reply: Reply | None = None,
) -> AutomaticMail | None:
    """Queue a mail in the thread of an earlier message, unless a rule or a cap forbids it."""
    if why_no_mail(party) or (reply and not may_answer(reply)) or _is_capped(topic, party, payment):
        return None
    message = message_to(party.claim, party, replace(draft, kind=topic.kind), thread.created_by)
    # Graph builds it as a reply to that message, whose content must not reach anybody else.
    message.follows = thread if thread.recipient == party.email and topic != Topic.CODE else None
    message_queue(message=message)
    offer = payment if draft.terms else None
    link = ClaimMessage.objects.create(message=message, claim=party.claim, party=party, payment=offer)
    address = address_key(party.email)
    return AutomaticMail.objects.create(link=link, topic=topic, payment=payment, reply=reply, address=address)


def why_no_mail(party: Party) -> str:
    for barred, why in (
        (party.claim.state == Claim.State.ON_HOLD, "The claim is on hold."),
        (party.removed_at, "The party was removed from the claim."),
        (party.represented, "The party is represented."),
        (not party.claim.mailbox.is_active, "The mailbox is switched off."),
    ):
        if barred:
            return why
    return ""


def may_answer(reply: Reply) -> bool:
    verdict = reply.verdict
    codes = {finding["code"] for finding in verdict.findings}
    unfit = verdict.tampered or verdict.mentions_bank_details or codes & _NEVER_ANSWERED
    return verdict.kind == Kind.HUMAN and not unfit and reply.mail.source != InboundMail.Source.UPLOAD


def reply_subject(thread: OutboundMessage) -> str:
    return (thread.subject if thread.subject.lower().startswith("re:") else f"Re: {thread.subject}")[:255]


@contextmanager
def never_in_the_way() -> Iterator[None]:
    """A mail that cannot be made is left out. It must not undo the verdict or the payment that it tells of."""
    try:
        with transaction.atomic():
            yield
    except (OperationalError, InterfaceError):
        raise
    except Exception as error:  # The error's text may quote the mail.
        logger.error("An automatic mail could not be made (%s).", type(error).__name__)


def _is_capped(topic: Topic, party: Party, payment: Payment | None) -> bool:
    if topic == Topic.CODE:
        return False
    about = AutomaticMail.objects.filter(topic=topic, payment=payment)
    if payment is None:  # Correspondence gets one notice a day.
        about = about.filter(link__party=party, created_at__gt=timezone.now() - timedelta(days=1))
    if about.count() >= (MOST_AN_OFFER.get(topic, 1) if payment else 1):
        return True
    today = AutomaticMail.objects.filter(
        address=address_key(party.email), created_at__gt=timezone.now() - timedelta(days=1)
    ).exclude(topic=Topic.CODE)
    topics = list(today.values_list("topic", flat=True))
    provoked = sum(each in PROVOKED for each in topics)
    return len(topics) >= MOST_A_DAY or (topic in PROVOKED and provoked >= MOST_PROVOKED_A_DAY)
