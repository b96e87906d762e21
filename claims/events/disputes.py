"""Who must hear of a dispute: every payment system that has the release, or may yet be given it."""

from datetime import timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from audit.models import AuditEntry
from claims.models import DeliveryAttempt, Dispute, Event, EventDelivery, EventEndpoint, Payment

# The longest wait between attempts at an order or a dispute that a payer must get.
PAYER_MAX_WAIT = timedelta(seconds=60)
IS_DISPUTE = Q(event__in=Dispute.objects.values("event"))


def payers_of(dispute: Event) -> QuerySet[EventEndpoint]:
    """The mailbox's payer, and any earlier one that was given the order. They need be neither active nor subscribed."""
    payment = Payment.objects.select_related("claim").get(disputes__event=dispute)
    order = EventDelivery.objects.filter(event__release__payment=payment, pays=True).exclude(bound_url="")
    # An admin who took the order away from a payer may have been wrong that it was not paid there.
    moves = AuditEntry.objects.filter(chain=payment.claim.chain, action="payment.reassigned", subject_id=payment.pk)
    given = Q(pk__in=order.values("endpoint")) | Q(url__in=list(moves.values_list("before__url", flat=True)))
    return EventEndpoint.objects.filter(Q(pays=True) | given, mailbox=dispute.mailbox_id)


@transaction.atomic
def dispute_make_out(event: Event) -> list[int]:
    """Make a new dispute's deliveries, once. Returns the ids of their endpoints."""
    if not Event.objects.filter(pk=event.pk, dispatched_at=None).update(dispatched_at=timezone.now()):
        return []
    subscribers = EventEndpoint.objects.filter(
        mailbox=event.mailbox_id, is_active=True, event_types__contains=[event.type]
    )
    endpoint_ids = list((payers_of(event) | subscribers).values_list("pk", flat=True))
    EventDelivery.objects.bulk_create(EventDelivery(event=event, endpoint_id=each) for each in endpoint_ids)
    return endpoint_ids


def disputes_follow_payer() -> None:
    """Until the system that accepted a release has accepted its dispute too, each new payer gets the dispute.

    A system is known by its address, as it is for orders, so a payer whose URL was edited gets the dispute again.
    """
    now, accepted = timezone.now(), DeliveryAttempt.objects.filter(error="")
    heard = accepted.filter(delivery__event=OuterRef(OuterRef("event")), url=OuterRef("bound_url"))
    settled = EventDelivery.objects.filter(
        Exists(heard), event=OuterRef("payment__release__event"), pays=True, delivered_at__isnull=False
    )
    # A subscriber that has become the payer may have been given up, or be in a wait that is too long for a payer.
    in_hand = Q(next_attempt_at__lte=now + PAYER_MAX_WAIT) | Q(
        Exists(accepted.filter(delivery=OuterRef("pk"), url=OuterRef("endpoint__url")))
    )
    payers = EventDelivery.objects.filter(in_hand, event=OuterRef("event"), endpoint__pays=True)
    owed = Dispute.objects.filter(
        ~Exists(settled), ~Exists(payers), event__dispatched_at__isnull=False, event__mailbox__endpoints__pays=True
    )
    for event_id, payer_id in owed.values_list("event", "event__mailbox__endpoints"):
        delivery, new = EventDelivery.objects.get_or_create(event_id=event_id, endpoint_id=payer_id)
        row = EventDelivery.objects.filter(pk=delivery.pk, attempts=delivery.attempts, in_flight=False)
        if not new and not row.filter(in_hand).exists():
            row.update(next_attempt_at=now)
