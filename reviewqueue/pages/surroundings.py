"""What an item must be read with: the party's other mail, the claim's other payments, and what it holds or disputes."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from claims.gate.holds import holds_on, offers_held_by
from claims.gate.rules import Standing
from claims.matching import address_key
from claims.models import Dispute, EventDelivery, OfferHold, Payment, Reply
from mailsec.reading.types import Intent, Kind
from portal.search import search_condition
from reviewqueue.models import ITEM_WORDS, ReviewItem

SHOWN = 15
_MOST_QUOTED = 3
_MOST_SEARCHED = 500


@dataclass(frozen=True, slots=True)
class Surroundings:
    """A list has up to `SHOWN + 1` rows. The extra one tells the page that there are more."""

    mail: list[Reply]
    payments: list[Payment]
    offers_held: list[Payment]
    disputes: list[Dispute]
    retractions: list[Reply]  # Later mail that takes this reply back, or may do.
    other_mail_waits: bool  # It holds the same offer, and is more than a repeated yes.


def surroundings_of(reply: Reply) -> Surroundings:
    payment, theirs = reply.payment, _party_mail(reply)
    retractions, other_mail_waits = [], False
    if reply.waiting and payment and payment.standing != Standing.RELEASED:
        against = _mail_against(reply, payment, theirs)
        other_mail_waits = against.filter(waiting=True).exists()
        if reply.verdict.intent != Intent.DECLINE:
            later = Q(received_at__gt=reply.received_at) | Q(received_at=reply.received_at, pk__gt=reply.pk)
            retractions = _worst_first(against.filter(later), payment)[:_MOST_QUOTED]
    others = Payment.objects.filter(claim=reply.claim_id).exclude(pk__in=[payment.pk] if payment else [])
    return Surroundings(
        mail=list(_listed(Reply.objects.filter(pk__in=theirs))[: SHOWN + 1]),
        payments=_payments(others),
        offers_held=_payments(offers_held_by(reply)) if reply.waiting else [],
        disputes=_disputes(reply),
        retractions=retractions,
        other_mail_waits=other_mail_waits,
    )


def _party_mail(reply: Reply) -> set[int]:
    """The ids of the party's other mail on this claim or on none, and of whatever else holds the offer."""
    verdict, payment = reply.verdict, reply.payment
    if payment:
        spellings = {payment.party.email, payment.recipient_key}
    else:
        spellings = {verdict.message.recipient if verdict.message else verdict.sender} - {""}
    addresses = set(map(address_key, spellings))

    # A sender has no index of its own. Mail on no claim is found through its holds, or the queue's search.
    held = OfferHold.objects.filter(address__in=addresses, reply__claim=None)
    ids = _latest(held, "reply")
    for spelling in spellings:
        found = ReviewItem.objects.filter(search_condition(spelling, rows=ReviewItem.objects.all(), words=ITEM_WORDS))
        ids += _latest(found.filter(reply__claim=None), "reply")
    if reply.claim_id:
        ids += _latest(Reply.objects.filter(claim=reply.claim_id), "pk")
    rows = Reply.objects.filter(pk__in=ids, mailbox=reply.mailbox_id)
    theirs = {
        pk
        for pk, sender, answered in rows.values_list("pk", "verdict__sender", "verdict__message__recipient")
        if addresses & {address_key(sender), address_key(answered or "")}
    }
    if payment:
        theirs.update(_latest(payment.replies.all(), "pk"))
        theirs.update(_latest(holds_on(payment).filter(reply__waiting=True), "reply"))
    return theirs - {reply.pk}


def _mail_against(reply: Reply, payment: Payment, theirs: set[int]) -> QuerySet[Reply]:
    """Mail that holds or held the offer, and any no. A plain yes, whose only hold names the offer, is left out."""
    more_than_yes = Q(payment=None) | ~Q(reply__verdict__intent=Intent.APPROVE)
    holding = _latest(holds_on(payment).filter(more_than_yes), "reply")
    rows = Reply.objects.filter(pk__in={*holding, *theirs} - {reply.pk}, verdict__kind=Kind.HUMAN)
    return rows.filter(Q(pk__in=holding) | Q(verdict__intent=Intent.DECLINE))


def _worst_first(mail: QuerySet[Reply], payment: Payment) -> list[Reply]:
    """The party's own mail before anybody else's, and a no before the rest, so that other mail cannot bury it."""
    ranks = sorted(
        (address_key(sender) not in payment.addresses, intent != Intent.DECLINE, pk)
        for pk, sender, intent in mail.values_list("pk", "verdict__sender", "verdict__intent")
    )
    ids = [pk for _, _, pk in ranks[:_MOST_QUOTED]]
    return sorted(_listed(Reply.objects.filter(pk__in=ids)), key=lambda reply: ids.index(reply.pk))


def _disputes(reply: Reply) -> list[Dispute]:
    """With how far the news has got: `told_at`, `is_on_its_way` and `last_error`."""
    to_payer = EventDelivery.objects.filter(event=OuterRef("event"), endpoint__pays=True)
    trying = to_payer.filter(next_attempt_at__isnull=False, endpoint__is_active=True)
    rows = reply.disputes.select_related("payment__claim", "payment__party", "payment__release", "event").annotate(
        told_at=Subquery(to_payer.values("delivered_at")),
        last_error=Subquery(to_payer.values("last_error")),
        is_on_its_way=Exists(trying),
    )
    return list(rows.order_by("pk")[: SHOWN + 1])


def _payments(rows: QuerySet[Payment]) -> list[Payment]:
    rows = rows.select_related("claim", "release").prefetch_related("disputes")
    return list(rows.order_by("-created_at")[: SHOWN + 1])


def _listed(rows: QuerySet[Reply]) -> QuerySet[Reply]:
    return rows.select_related("verdict", "review", "claim").order_by("-received_at", "-pk")


def _latest(rows: QuerySet[Any], key: str) -> list[int]:
    return list(rows.order_by("-pk").values_list(key, flat=True)[:_MOST_SEARCHED])
