"""The dashboard's figures. Each day is counted once and kept, so that a long period costs no more than a short one."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from django.db.models import Count, Exists, OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce
from django.utils import timezone

from claims.gate.rules import Outcome
from claims.models import OfferHold, Payment, Release, Reply
from mailsec.models import Mailbox
from reviewqueue.awaiting import with_party, with_reviewers
from reviewqueue.models import Challenge, ReviewItem, Tally

# The upper bound in hours, and the label.
AGES = ((4, "Under 4 hours"), (24, "4 to 24 hours"), (72, "1 to 3 days"), (168, "3 to 7 days"), (None, "Over 7 days"))
PERIODS = (7, 30, 90)  # Days.
_FRESH_FOR = timedelta(minutes=1)
# While today has fewer rows than `_CHEAP`, the page counts it at each view. The worker then counts it only every
# `_CHEAP_FOR`, to learn when it has grown.
_CHEAP, _CHEAP_FOR = 300, timedelta(minutes=10)
_AHEAD = timedelta(seconds=35)  # A little longer than the time between two runs of `tallies_refresh`.


def day_start(day: date) -> datetime:
    return datetime.combine(day, time.min, timezone.get_current_timezone())


def days_back(count: int) -> list[date]:
    today = timezone.localdate()
    return [today - timedelta(days=back) for back in reversed(range(count))]


def tallies_read(mailbox_ids: Sequence[int], days: Sequence[date]) -> list[Tally]:
    return _tallies(mailbox_ids, days, lambda tally, now: _is_cheap(tally) or _is_stale(tally, now))


def tallies_refresh() -> None:
    """Count what is about to go stale, in the time zone of everybody who may look, so that no page has to."""

    def is_due(tally: Tally, now: datetime) -> bool:
        return now - tally.counted_at > _CHEAP_FOR if _is_cheap(tally) else _is_stale(tally, now + _AHEAD)

    watched = Mailbox.objects.filter(members__is_active=True).values_list("pk", "members__time_zone")
    for mailbox_id, zone in watched.order_by().distinct():
        with timezone.override(zone):
            _tallies([mailbox_id], days_back(max(PERIODS)), is_due)


def group_total(tallies: Sequence[Tally], group: str) -> dict[str, Decimal]:
    """One group of figures, added up, largest first."""
    totals: dict[str, Decimal] = {}
    for tally in tallies:
        for key, value in tally.figures.items():
            prefix, _, name = key.partition(":")
            if prefix == group:
                totals[name] = totals.get(name, Decimal(0)) + Decimal(value)
    return dict(sorted(totals.items(), key=lambda pair: -pair[1]))


def _tallies(
    mailbox_ids: Sequence[int], days: Sequence[date], is_due: Callable[[Tally, datetime], bool]
) -> list[Tally]:
    zone = timezone.get_current_timezone_name()
    rows = Tally.objects.filter(mailbox__in=mailbox_ids, time_zone=zone, day__in=days)
    kept = {(tally.mailbox_id, tally.day): tally for tally in rows}
    now, today = timezone.now(), timezone.localdate()
    fresh = [
        Tally(mailbox_id=mailbox, time_zone=zone, day=day, counted_at=now, figures=_count(mailbox, day, day == today))
        for mailbox in sorted(mailbox_ids)
        for day in days
        if (mailbox, day) not in kept or is_due(kept[mailbox, day], now)
    ]
    Tally.objects.bulk_create(
        fresh,
        update_conflicts=True,
        unique_fields=["mailbox", "time_zone", "day"],
        update_fields=["counted_at", "figures"],
    )
    return list((kept | {(tally.mailbox_id, tally.day): tally for tally in fresh}).values())


def _is_cheap(tally: Tally) -> bool:
    is_today = tally.day == timezone.localdate()
    return is_today and sum(group_total([tally], "rows").values()) < _CHEAP


def _is_stale(tally: Tally, now: datetime) -> bool:
    """Mail can be fetched late, so a past day is counted again each time its age has doubled."""
    if group_total([tally], "releases") and not group_total([tally], "offers"):  # An earlier release counted it.
        return True
    age = tally.counted_at - day_start(tally.day + timedelta(days=1))
    return now - tally.counted_at > max(age, _FRESH_FOR) or (age < timedelta(0) and tally.day < timezone.localdate())


def _count(mailbox_id: int, day: date, with_queue: bool) -> dict[str, str]:
    start, end = day_start(day), day_start(day + timedelta(days=1))
    figures: Counter[Any] = Counter()
    replies = Reply.objects.filter(mailbox=mailbox_id, received_at__gte=start, received_at__lt=end)
    groups = replies.exclude(outcome=Outcome.FILED).values_list(
        "verdict__confidence", "review__reason", "release__automatic", "release__payment__currency"
    )
    for confidence, reason, automatic, currency, count, amount in groups.annotate(
        count=Count("pk"), amount=Sum("release__payment__amount")
    ):
        figures.update({"rows:replies": count, f"confidence:{confidence}": count})
        if reason:
            figures[f"reason:{reason}"] += count
        if automatic:
            figures.update({"releases:automatic": count, f"released:{currency}": amount})
    approved = ReviewItem.objects.filter(
        mailbox=mailbox_id, state=ReviewItem.State.APPROVED, decided_at__gte=start, decided_at__lt=end
    )
    for currency, count, amount in approved.values_list("reply__payment__currency").annotate(
        count=Count("pk"), amount=Sum("reply__payment__amount")
    ):
        figures.update({"releases:reviewed": count, f"released:{currency}": amount})
    figures.update(_staff_count(Release.objects.filter(automatic=True, reply__in=replies)))
    figures.update(_staff_count(Release.objects.filter(automatic=False, reply__review__in=approved)))
    if with_queue:
        figures.update(_queue_count(mailbox_id))
    return {key: str(value) for key, value in figures.items()}


def _staff_count(releases: QuerySet[Release]) -> Counter[str]:
    """How many of these offers needed staff, each under the main reason of the first of its mails that did."""
    # An item that the party settled needed staff only if somebody challenged it.
    challenged = Exists(Challenge.objects.filter(item=OuterRef("pk")))
    worked = ReviewItem.objects.filter(Q(decided_by__isnull=False) | Q(challenged)).order_by("opened_at")
    answering = worked.filter(reply__payment=OuterRef("payment"))
    # The party's other mail counts if it held the offer while that was open.
    holding = OfferHold.objects.filter(
        Q(claim=OuterRef("payment__claim")) | Q(claim=None),
        Q(reply__review__decided_by__isnull=False) | Q(reply__review__challenges__isnull=False),
        address=OuterRef("payment__recipient_key"),
        reply__mailbox=OuterRef("reply__mailbox"),
        created_at__lte=OuterRef("created_at"),
        reply__review__decided_at__gte=OuterRef("payment__created_at"),
    ).order_by("created_at")
    reason = Coalesce(Subquery(answering.values("reason")[:1]), Subquery(holding.values("reply__review__reason")[:1]))
    figures: Counter[str] = Counter()
    for code, count in releases.annotate(code=reason).values_list("code").annotate(count=Count("pk")):
        figures.update({"offers:no_staff": count} if code is None else {"offers:staff": count, f"staff:{code}": count})
    return figures


def _queue_count(mailbox_id: int) -> dict[str, Any]:
    now = timezone.now()
    waiting = ReviewItem.objects.filter(mailbox=mailbox_id, decided_at=None)
    counts = {"rows:waiting": Count("pk"), "queue:overdue": Count("pk", filter=Q(due_at__lte=now))}
    counts["queue:with_party"] = Count("pk", filter=with_party())
    older = Q()
    for index, (hours, _) in enumerate(AGES):
        younger = Q(opened_at__gt=now - timedelta(hours=hours)) if hours else Q()
        counts[f"age:{index}"], older = Count("pk", filter=with_reviewers() & older & younger), ~younger
    # Several replies can hold up one offer, which counts once.
    held = Payment.objects.filter(state=Payment.State.OPEN, pk__in=waiting.values("reply__payment"))
    amounts = held.values_list("currency").annotate(amount=Sum("amount"))
    return waiting.aggregate(**counts) | {f"held:{currency}": amount for currency, amount in amounts}
