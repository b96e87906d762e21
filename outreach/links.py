"""Which letter a link to the answer page belongs to, and whether its offer can be answered there."""

from enum import StrEnum

from django.db.models import Q, QuerySet, Sum
from django.utils import timezone

from claims.gate.rules import Standing
from claims.models import Claim, ClaimMessage, Payment
from claims.services.payments import payment_is_intact
from mailsec.models import InboundMail, PageCode, SigningKey
from mailsec.tokens import Carrier, parse_token, verify_token

WRONG_GUESSES_AN_OFFER = 15


class PageState(StrEnum):
    OPEN = "open"
    ACCEPTED = "accepted"
    DECLINED = "declined"
    ENDED = "ended"
    HELD = "held"  # It waits for us, not for the party.
    LOCKED = "locked"
    UNAVAILABLE = "unavailable"  # Whoever has this link may not be the one to ask, so the page shows them nothing.


def link_find(text: str) -> ClaimMessage | None:
    """The offer whose link has this token."""
    token = parse_token(text)
    link = _links().filter(message__ref=token.ref).first() if token else None
    if token is None or link is None:
        return None
    message = link.message
    return link if verify_token(token, message.signed_fields(), Carrier.PAGE, message.key.secret()) else None


def link_reread(link: ClaimMessage) -> ClaimMessage:
    return _links().get(pk=link.pk)


def offer_of(link: ClaimMessage) -> Payment:
    assert link.payment is not None  # noqa: S101  Only offers have links.
    return link.payment


def codes_of(link: ClaimMessage) -> QuerySet[PageCode]:
    """Those of the whole offer, whichever of its letters they were asked from."""
    return PageCode.objects.filter(letter__claim_message__payment=link.payment_id)


def wrong_guesses(codes: QuerySet[PageCode]) -> int:
    return int(codes.aggregate(total=Sum("wrong_guesses", default=0))["total"])


def page_state(link: ClaimMessage) -> PageState:
    message, party, payment, mailbox = link.message, link.party, offer_of(link), link.claim.mailbox
    if (
        not (mailbox.answer_page and mailbox.is_active)
        or message.key.state == SigningKey.State.REVOKED
        or party.email != message.recipient
        or party.email_cooling_until
        or party.removed_at
        or party.represented
        or message.terms != payment.terms
        or not payment_is_intact(payment)
    ):
        return PageState.UNAVAILABLE
    if payment.standing == Standing.RELEASED or payment.release_at:
        return PageState.ACCEPTED
    if payment.state == Payment.State.DECLINED:
        return PageState.DECLINED
    if payment.standing == Standing.CLOSED or message.revoked_at or link.claim.state == Claim.State.CLOSED:
        return PageState.ENDED
    # Only from this letter: a reviewer's challenge to a held answer is another letter, and can be answered.
    undecided = Q(answer__state=InboundMail.State.STORED) | Q(answer__reply__waiting=True)
    if message.page_codes.filter(undecided).exists():
        return PageState.HELD
    if message.expires_at and message.expires_at < timezone.now():
        return PageState.ENDED
    if wrong_guesses(codes_of(link)) >= WRONG_GUESSES_AN_OFFER:
        return PageState.LOCKED
    return PageState.HELD if link.claim.state == Claim.State.ON_HOLD else PageState.OPEN


def _links() -> QuerySet[ClaimMessage]:
    links = ClaimMessage.objects.filter(message__links_to_page=True, payment__isnull=False)
    related = ("message__key", "message__mailbox", "claim__mailbox", "party__claim__mailbox", "payment")
    return links.select_related(*related).defer("message__body", "message__html")
