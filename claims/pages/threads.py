"""Where a new message starts from: the message that it follows, and the offer that it replaces or can restate."""

import re
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError
from django.http import Http404, QueryDict
from django.shortcuts import get_object_or_404

from accounts.errors import Refused
from claims.models import Claim, ClaimMessage, Payment, Reply
from claims.services.messages import ensure_may_restate
from mailsec.dates import deadline_text
from mailsec.models import OutboundMessage
from mailsec.money import amount_text, money_text

Kind = OutboundMessage.Kind


@dataclass(frozen=True, slots=True)
class Thread:
    follows: ClaimMessage | None = None
    replaces: Payment | None = None
    restatable: Payment | None = None
    not_restatable: str = ""  # Why the party's open offer cannot be restated.

    def initial(self) -> dict[str, Any]:
        """What the form starts with."""
        follows, replaces = self.follows, self.replaces
        if follows is None:
            return {}
        subject = follows.message.subject
        if replaces is None:
            subject = f"Re: {subject.removeprefix('Re: ')}"[:255]
            return {"to": follows.party.email, "subject": subject, "repeats_offer": self.restatable}
        return {
            "to": follows.party.email,
            "subject": _with_placeholders(subject, follows.message),
            "body": _with_placeholders(follows.message.body, follows.message),
            "amount": amount_text(replaces.amount, replaces.currency),
            "currency": replaces.currency,
            "payee": replaces.payee,
            "copies": list(follows.copies.values_list("party__email", flat=True)),
            "keep_sent": list(follows.message.attachments.values_list("pk", flat=True)),
        }


def thread_asked(query: QueryDict, claim: Claim) -> Thread:
    follows = None
    try:
        if payment_id := query.get("replaces"):
            payment = get_object_or_404(claim.payments, pk=payment_id)
            return Thread(claim.messages.get(message=payment.message), payment)
        if message_id := query.get("follows"):
            follows = get_object_or_404(claim.messages.exclude(message__kind=Kind.CODE), pk=message_id)
        elif reply_id := query.get("answers"):
            follows = _message_behind(get_object_or_404(claim.replies, pk=reply_id), claim)
    except (ValidationError, ValueError):
        raise Http404 from None
    offer = _offer_meant(follows) if follows else None
    if offer is None:
        return Thread(follows)
    try:
        ensure_may_restate(offer)
    except Refused as refusal:
        return Thread(follows, not_restatable=refusal.message)
    return Thread(follows, restatable=offer)


def _with_placeholders(text: str, offer: OutboundMessage) -> str:
    """Otherwise a replacement's words would give the old amount and deadline above its new terms."""
    if offer.amount is None or offer.expires_at is None:
        return text
    deadline = deadline_text(offer.expires_at, offer.mailbox.time_zone, offer.language, in_sentence=True)
    for placeholder, value in (("{amount}", money_text(offer.amount, offer.currency)), ("{deadline}", deadline)):
        text = re.sub(rf"(?<!\w){re.escape(value)}(?![.,]?\d)", placeholder, text)
    return text


def _message_behind(reply: Reply, claim: Claim) -> ClaimMessage | None:
    """The one that the reply answers, or else the latest letter to its sender."""
    answered = claim.messages.exclude(message__kind=Kind.CODE).filter(pk=reply.verdict.message_id).first()
    to_sender = claim.messages.filter(message__recipient=reply.verdict.sender.lower())
    return answered or to_sender.filter(message__kind__in=(Kind.LETTER, Kind.COPY)).order_by("pk").last()


def _offer_meant(follows: ClaimMessage) -> Payment | None:
    """The open offer of that message. If it made none, the party's only one."""
    offers = follows.party.payments.filter(state=Payment.State.OPEN)
    found = list(offers.filter(pk=follows.payment_id) if follows.payment_id else offers[:2])
    return found[0] if len(found) == 1 and not follows.copy_of_id else None
