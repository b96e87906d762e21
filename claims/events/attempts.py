"""One attempt to deliver, as the database sees it: begun before the request goes, and ended by its result."""

import logging
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import Enum, auto

from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from accounts.vault import DamagedSecret, RootKeyError
from audit.trail import SYSTEM, audit_record, chain_lock
from claims.events.addresses import url_problem
from claims.events.disputes import IS_DISPUTE, PAYER_MAX_WAIT, payers_of
from claims.events.signing import body_for, event_is_intact, headers_for
from claims.models import DeliveryAttempt, Event, EventDelivery, EventEndpoint, Payment
from mailsec.wakeups import wake

logger = logging.getLogger(__name__)

# Twice as long as a request can take, so that only a dead worker's attempt is taken over.
LEASE = timedelta(seconds=20)
MAX_WAIT = timedelta(hours=1)
# About three days of waits. An order to pay is never given up, and nor is a dispute that goes to a payer.
MAX_ATTEMPTS = 84
# The log keeps this many of a delivery's first attempts, and as many of its last.
LOGGED = 50

MAY_GO = Q(endpoint__is_active=True) & (
    Q(pays=False) | Q(endpoint__pays=True) & (Q(bound_url="") | Q(bound_url=F("endpoint__url")))
)


class Traffic(Enum):
    """Each kind has a lane of its own to an endpoint, so that none waits behind another. The most urgent is first."""

    DISPUTES = auto()
    ORDERS = auto()
    OTHERS = auto()

    @property
    def deliveries(self) -> Q:
        if self is Traffic.ORDERS:
            return Q(pays=True)
        return Q(pays=False) & (IS_DISPUTE if self is Traffic.DISPUTES else ~IS_DISPUTE)


@dataclass(frozen=True, slots=True)
class Attempt:
    delivery: EventDelivery
    url: str
    started_at: datetime
    binds: bool  # No earlier attempt can have reached a payer.
    body: bytes = field(default=b"", repr=False)
    headers: dict[str, str] = field(default_factory=dict, repr=False)
    problem: str = ""  # Why nothing may be sent.


@dataclass(frozen=True, slots=True)
class AttemptResult:
    error: str = ""
    status: int | None = None
    may_have_arrived: bool = True
    retry_after: int = 0
    duration_ms: int = 0


def deliveries_due() -> QuerySet[EventDelivery]:
    return EventDelivery.objects.filter(MAY_GO, next_attempt_at__lte=timezone.now())


@transaction.atomic
def attempts_begin(*, endpoint_id: int, traffic: Traffic, most: int) -> list[Attempt]:
    due = deliveries_due().filter(traffic.deliveries, endpoint_id=endpoint_id).select_related("event", "endpoint")
    due = due.select_for_update(of=["self"], skip_locked=True, no_key=True).order_by("next_attempt_at")
    return [attempt_begin(delivery) for delivery in due[:most]]


def attempt_begin(delivery: EventDelivery) -> Attempt:
    """Save `delivery`, new or locked, as under way. The caller commits that before anything is sent.

    An order to pay is bound to its address here, so whatever happens next, no other address is given it.
    """
    event, endpoint, now = delivery.event, delivery.endpoint, timezone.now()
    binds = delivery.pays and not delivery.bound_url
    if binds:
        delivery.bound_url = endpoint.url
    delivery.attempts += 1
    delivery.next_attempt_at, delivery.in_flight = now + LEASE, True
    delivery.save()
    if not event_is_intact(event) or event.mailbox_id != endpoint.mailbox_id:
        problem = "The event was altered in the database, so it is not sent."
    elif not (problem := url_problem(endpoint.url)):
        body = body_for(event, pays=delivery.pays)
        try:
            return Attempt(delivery, endpoint.url, now, binds, body, headers_for(event, endpoint, body))
        except (DamagedSecret, RootKeyError) as error:
            problem = str(error)
    return Attempt(delivery, endpoint.url, now, binds, problem=problem)


@transaction.atomic
def attempt_end(attempt: Attempt, result: AttemptResult) -> None:
    delivery = attempt.delivery
    if result.error:
        _failed(attempt, result)
    else:
        _accepted(attempt)
    DeliveryAttempt.objects.create(
        delivery=delivery,
        number=delivery.attempts,
        url=attempt.url,
        started_at=attempt.started_at,
        duration_ms=result.duration_ms,
        status=result.status,
        error=result.error[:300],
    )
    if delivery.attempts > 2 * LOGGED:
        delivery.log.filter(number__gt=LOGGED, number__lte=delivery.attempts - LOGGED).delete()


def _failed(attempt: Attempt, result: AttemptResult) -> None:
    delivery = attempt.delivery
    logger.warning(
        "Event %s did not reach endpoint %s (attempt %s, status %s).",
        *(delivery.event_id, delivery.endpoint_id, delivery.attempts, result.status),
        extra={"trace": delivery.event.trace},
    )
    for_payer = delivery.pays or (
        delivery.event.type == Event.Type.PAYMENT_DISPUTED
        and payers_of(delivery.event).filter(pk=delivery.endpoint_id).exists()
    )
    longest = (PAYER_MAX_WAIT if for_payer else MAX_WAIT).seconds
    wait = min(max(2 ** min(delivery.attempts - 1, 12), result.retry_after), longest)
    given_up = not for_payer and delivery.attempts >= MAX_ATTEMPTS
    changes = {"next_attempt_at": None if given_up else timezone.now() + timedelta(seconds=wait), "in_flight": False}
    unbound = {"bound_url": ""} if attempt.binds and not result.may_have_arrived else {}
    # An attempt that outlived its lease says nothing about the one that has taken over.
    still_ours = EventDelivery.objects.filter(pk=delivery.pk, attempts=delivery.attempts, in_flight=True)
    if still_ours.update(last_error=result.error[:300], **changes, **unbound) and for_payer and wait < 5:
        wake("claims.delivery_attempt", delivery.pk, countdown=wait)


def _accepted(attempt: Attempt) -> None:
    delivery, event = attempt.delivery, attempt.delivery.event
    logger.info("Event %s was delivered to endpoint %s.", event.pk, delivery.endpoint_id, extra={"trace": event.trace})
    row = EventDelivery.objects.filter(pk=delivery.pk)
    if delivery.pays:
        _audit_delivered(attempt)
        # If an admin has sent the order to another payer meanwhile, it is still due there.
        row = row.filter(endpoint_id=delivery.endpoint_id, bound_url=attempt.url)
    done = {"next_attempt_at": None, "in_flight": False, "last_error": ""}
    if not row.filter(delivered_at=None).update(delivered_at=timezone.now(), **done):
        row.update(**done)  # It was sent again by hand, and keeps the time of its first delivery.
    elif delivery.pays:
        _copy_to_subscribers(delivery)


def _audit_delivered(attempt: Attempt) -> None:
    """Also when an admin has sent the order to another payer meanwhile: two payers then have it."""
    delivery = attempt.delivery
    payment = Payment.objects.select_related("claim").get(release__event=delivery.event_id)
    after = {"event_id": delivery.event_id, "endpoint": delivery.endpoint.name, "url": attempt.url}
    # Without this record, an admin could take the order for undelivered and give it to a second payer.
    chain_lock(payment.claim.chain, patient=True)
    audit_record("payment.delivered", chain=payment.claim.chain, actor=SYSTEM, subject=payment, after=after)


def _copy_to_subscribers(order: EventDelivery) -> None:
    """Subscribers hear of a release only once its payer has it.

    Any earlier, one of them might note the event id, later become the payer, and drop the order as a repeat.
    """
    event = order.event
    endpoints = EventEndpoint.objects.filter(mailbox_id=event.mailbox_id, is_active=True)
    for endpoint in endpoints.filter(event_types__contains=[event.type]).exclude(pk=order.endpoint_id):
        EventDelivery.objects.create(event=event, endpoint=endpoint)
