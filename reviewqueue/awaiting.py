"""Items that wait for the party's confirmation. They go back to the reviewers by the clock, with no job to run."""

from django.db.models import Q
from django.utils import timezone

from reviewqueue.models import ReviewItem


def with_party() -> Q:
    """A first approval, a quarantine or an objection gives an item back to the reviewers at once."""
    return Q(decided_at=None, awaited_until__gt=timezone.now(), state=ReviewItem.State.OPEN, urgent=False)


def with_reviewers() -> Q:
    return Q(decided_at=None) & ~with_party()


def is_with_party(item: ReviewItem) -> bool:
    """`with_party` for an item that is already loaded."""
    in_time = item.awaited_until is not None and item.awaited_until > timezone.now()
    return in_time and item.state == ReviewItem.State.OPEN and not item.urgent
