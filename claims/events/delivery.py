"""Getting events to their endpoints: at least once, always under the same id, and each release to one payer."""

from collections import defaultdict
from itertools import compress
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from accounts.errors import Conflict, Forbidden
from accounts.models import User
from audit.trail import Actor, audit_record, chain_lock
from claims.events.attempts import MAY_GO, Traffic, attempt_begin
from claims.events.dispatcher import dispatcher
from claims.events.disputes import dispute_make_out, disputes_follow_payer
from claims.models import Event, EventDelivery, EventEndpoint, Payment
from mailsec.access import ensure_admin_of
from mailsec.validation import clean_text
from mailsec.wakeups import wake

BATCH = 1000
_RELEASED, _DISPUTED = Event.Type.PAYMENT_RELEASED, Event.Type.PAYMENT_DISPUTED


def event_dispatch(*, event_id: UUID | str) -> None:
    """Send a new release to its mailbox's payer, without waiting for the answer. With no payer, it waits."""
    with transaction.atomic():
        # Of two workers that find the same release, the second waits here and then finds it dispatched.
        new = Event.objects.select_for_update(no_key=True).filter(type=_RELEASED, dispatched_at=None)
        event = new.filter(pk=event_id).first()
        if event is None:
            return
        payer = EventEndpoint.objects.filter(mailbox_id=event.mailbox_id, pays=True, is_active=True).first()
        if payer is None:
            return
        event.dispatched_at = timezone.now()
        event.save(update_fields=["dispatched_at"])
        delivery, lane = EventDelivery(event=event, endpoint=payer, pays=True), (payer.pk, Traffic.ORDERS)
        if not dispatcher().room(lane):
            delivery.save()  # It is sent when an open request ends, or by the next sweep.
            return
        attempt = attempt_begin(delivery)
    dispatcher().send(lane, [attempt])


def disputes_dispatch() -> None:
    """Send each new dispute to its payers and subscribers, without waiting for their answers."""
    for event in Event.objects.filter(type=_DISPUTED, dispatched_at=None).order_by("created_at")[:BATCH]:
        for endpoint_id in dispute_make_out(event):
            dispatcher().fill((endpoint_id, Traffic.DISPUTES))


def releases_dispatch(*, mailbox_id: int | None = None) -> None:
    """Send new releases, after any new disputes."""
    disputes_dispatch()
    payers = EventEndpoint.objects.filter(pays=True, is_active=True)
    payers = payers.filter(mailbox=mailbox_id) if mailbox_id else payers
    waiting = Event.objects.filter(type=_RELEASED, dispatched_at=None, mailbox__in=payers.values("mailbox"))
    for event_id in waiting.order_by("created_at").values_list("pk", flat=True)[:BATCH]:
        event_dispatch(event_id=event_id)


def delivery_attempt(*, delivery_id: int) -> None:
    """Send this delivery if it is due, with whatever else is due for its endpoint."""
    _fill_lanes(EventEndpoint.objects.filter(deliveries=delivery_id), EventDelivery.objects.filter(pk=delivery_id))


def events_sweep() -> None:
    disputes_follow_payer()
    releases_dispatch()
    _orders_follow_payer()
    while _make_deliveries() == BATCH:
        pass
    _fill_lanes(EventEndpoint.objects.filter(is_active=True), EventDelivery.objects.all())


@transaction.atomic
def delivery_redeliver(*, delivery: EventDelivery, actor: Actor) -> EventDelivery:
    """Send it now, under the same event id, whether it was delivered, given up or is waiting.

    An order to pay goes only where it went before. `release_reassign` sends it to another payer.
    """
    ensure_admin_of(actor, delivery.event.mailbox_id)
    subject, chain = _locked(delivery)
    if not delivery.endpoint.is_active:
        raise Conflict("endpoint_inactive", f"{delivery.endpoint} is switched off. Switch it on first.")
    if not EventDelivery.objects.filter(MAY_GO, pk=delivery.pk).exists():
        raise Conflict(
            "payer_changed",
            "The paying endpoint has changed since this release was made out, and sending it there could pay twice.",
        )
    after = {"event_id": delivery.event_id, "type": delivery.event.type, "endpoint": delivery.endpoint.name}
    audit_record("event.redelivered", chain=chain, actor=actor, subject=subject, after=after)
    return _send_now(delivery)


@transaction.atomic
def release_reassign(*, delivery: EventDelivery, reason: str, actor: User) -> EventDelivery:
    """Send a held order to the mailbox's present payer. `reason` says how it is known that the first did not pay."""
    if not isinstance(actor, User):
        raise Forbidden("needs_a_person", "Only a person can send a release to another payer.")
    ensure_admin_of(actor, delivery.event.mailbox_id)
    reason = clean_text(reason, field="reason", limit=500)
    payment, chain = _locked(delivery)
    if not isinstance(payment, Payment):
        raise Conflict("not_an_order", "Only the order to pay a release can be sent to another payer.")
    if delivery.delivered_at or payment.state != Payment.State.RELEASED:
        raise Conflict("already_delivered", f"{delivery.endpoint} has this release. No other payer can be given it.")
    payer = EventEndpoint.objects.filter(mailbox_id=delivery.event.mailbox_id, pays=True, is_active=True).first()
    if payer is None:
        raise Conflict("no_payer", "No endpoint carries out this mailbox's payments. Set one up first.")
    if not delivery.bound_url or (payer.pk, payer.url) == (delivery.endpoint_id, delivery.bound_url):
        raise Conflict("not_held", f"This release is already on its way to {payer}.")
    before = {"endpoint": delivery.endpoint.name, "url": delivery.bound_url}
    after = {"event_id": delivery.event_id, "endpoint": payer.name, "url": payer.url, "reason": reason}
    audit_record("payment.reassigned", chain=chain, actor=actor, subject=payment, before=before, after=after)
    delivery.endpoint, delivery.bound_url = payer, payer.url
    return _send_now(delivery)


def _fill_lanes(endpoints: QuerySet[EventEndpoint], deliveries: QuerySet[EventDelivery]) -> None:
    """Fill each lane in which one of `deliveries` is due."""
    due = deliveries.filter(endpoint=OuterRef("pk"), next_attempt_at__lte=timezone.now())
    lanes = endpoints.values_list("pk", *(Exists(due.filter(traffic.deliveries)) for traffic in Traffic))
    for endpoint_id, *are_due in lanes:
        for traffic in compress(Traffic, are_due):
            dispatcher().fill((endpoint_id, traffic))


def _orders_follow_payer() -> None:
    """An order that cannot have reached anybody goes to whoever pays now."""
    unbound = EventDelivery.objects.filter(pays=True, delivered_at=None, bound_url="")
    for old_id, mailbox_id in (
        unbound.filter(endpoint__pays=False).values_list("endpoint", "endpoint__mailbox").distinct()
    ):
        if payer := EventEndpoint.objects.filter(mailbox_id=mailbox_id, pays=True, is_active=True).first():
            # No join here: PostgreSQL must test `bound_url` again on a row that an attempt has just bound.
            unbound.filter(endpoint_id=old_id).update(endpoint=payer, next_attempt_at=timezone.now())


@transaction.atomic
def _make_deliveries() -> int:
    """Make out every new event but releases and disputes to its subscribers. Returns how many that was."""
    new = Event.objects.filter(dispatched_at=None).exclude(type__in=[_RELEASED, _DISPUTED]).order_by("created_at")
    events = list(new.select_for_update(skip_locked=True, no_key=True).values_list("pk", "mailbox_id", "type")[:BATCH])
    if not events:
        return 0
    subscribers = defaultdict(list)
    for endpoint in EventEndpoint.objects.filter(is_active=True):
        for kind in set(endpoint.event_types):
            subscribers[endpoint.mailbox_id, kind].append(endpoint)
    EventDelivery.objects.bulk_create(
        EventDelivery(event_id=event_id, endpoint=endpoint)
        for event_id, mailbox_id, kind in events
        for endpoint in subscribers[mailbox_id, kind]
    )
    return Event.objects.filter(pk__in=[event[0] for event in events]).update(dispatched_at=timezone.now())


def _locked(delivery: EventDelivery) -> tuple[Payment | EventDelivery, str]:
    """Lock and re-read `delivery`. Returns what an audit row about it names, and that row's chain."""
    payment = Payment.objects.get(release__event=delivery.event_id) if delivery.pays else None
    chain = payment.claim.chain if payment else delivery.event.mailbox.chain
    chain_lock(chain)
    delivery.refresh_from_db(from_queryset=EventDelivery.objects.select_for_update(no_key=True))
    if delivery.in_flight and delivery.next_attempt_at and delivery.next_attempt_at > timezone.now():
        raise Conflict("in_flight", "An attempt is under way. Look again in a few seconds.")
    if payment:
        payment.refresh_from_db(fields=["state"])
    return payment or delivery, chain


def _send_now(delivery: EventDelivery) -> EventDelivery:
    delivery.next_attempt_at, delivery.in_flight = timezone.now(), False
    delivery.save(update_fields=["endpoint", "bound_url", "next_attempt_at", "in_flight"])
    wake("claims.delivery_attempt", delivery.pk)
    return delivery
