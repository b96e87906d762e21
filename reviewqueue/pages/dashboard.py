"""The dashboard: how replies are going, what is held, and whether mail is coming in."""

from datetime import date, timedelta

from django.db.models import Exists, OuterRef
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from claims.gate.reasons import GateReason
from mailsec.health import mail_last_fetched
from mailsec.verdicts.types import Confidence
from portal.pages.requests import SignedInRequest
from portal.pages.views import page
from reviewqueue.models import ReviewItem, Tally
from reviewqueue.pages.charts import bars, columns
from reviewqueue.services.tallies import AGES, PERIODS, days_back, group_total, tallies_read

_PERIODS = tuple(map(str, PERIODS))
_FETCH_IS_LATE = timedelta(minutes=15)


@page
def dashboard(request: SignedInRequest) -> HttpResponse:
    days, mailboxes = days_chosen(request), list(request.user.mailboxes.all())
    ids = [mailbox.pk for mailbox in mailboxes]
    _drop_outdated(ids, days[:-1])
    tallies = tallies_read(ids, days)
    today = [tally for tally in tallies if tally.day == days[-1]]
    by_day = {}
    for day in days:
        counts = group_total([tally for tally in tallies if tally.day == day], "confidence")
        by_day[day] = {level.value: int(counts.get(level, 0)) for level in Confidence}
    releases, ages = group_total(tallies, "releases"), group_total(today, "age")
    context = {
        "periods": _PERIODS,
        "period": str(len(days)),
        "replies": sum(group_total(tallies, "confidence").values()),
        "by_day": by_day,
        "columns": columns(by_day),
        "releases": sum(releases.values()),
        "automatic": releases.get("automatic", 0),
        "released": group_total(tallies, "released").items(),
        "held": group_total(today, "held").items(),
        "waiting": sum(ages.values()),
        "overdue": group_total(today, "queue").get("overdue", 0),
        "reasons": bars([(code, int(count)) for code, count in group_total(tallies, "reason").items()][:8]),
        "ages": bars([(label, int(ages.get(str(index), 0))) for index, (_, label) in enumerate(AGES)]),
        "fetched": [(mailbox, mail_last_fetched([mailbox.pk])) for mailbox in mailboxes],
        "late_before": timezone.now() - _FETCH_IS_LATE,
    }
    return render(request, "review/dashboard.html", context)


def _drop_outdated(mailbox_ids: list[int], days: list[date]) -> None:
    """A yes that is stopped becomes a held reply of the day on which it came, which may have been counted long ago."""
    stopped_since = ReviewItem.objects.filter(
        reason=GateReason.RELEASE_STOPPED.code,
        mailbox=OuterRef("mailbox"),
        opened_at__gt=OuterRef("counted_at"),
        reply__received_at__date=OuterRef("day"),
    )
    kept = Tally.objects.filter(mailbox__in=mailbox_ids, time_zone=timezone.get_current_timezone_name(), day__in=days)
    kept.filter(Exists(stopped_since)).delete()


def days_chosen(request: SignedInRequest) -> list[date]:
    if (period := request.GET.get("days", "30")) not in _PERIODS:
        raise Http404
    return days_back(int(period))
