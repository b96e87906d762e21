"""Prometheus metrics. They are read from the database at each scrape, so every web process gives the same answer."""

import hmac
from collections.abc import Iterator
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Count, F, Max, Min, Q
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Gauge,
    disable_created_metrics,
    generate_latest,
)

from claims.events.selectors import releases_waiting
from mailsec.health import mail_last_fetched
from mailsec.models import Heartbeat, Mailbox, OutboundMessage
from mailsec.ordering import UNJUDGED
from mailsec.transport.counters import read_failures
from reviewqueue.awaiting import with_reviewers
from reviewqueue.models import ReviewItem

# Counters are rebuilt for each scrape, so their `_created` series would only give the time of the scrape.
disable_created_metrics()

RECENT = timedelta(hours=1)
# Each has the label `mailbox`.
GAUGES = {
    "sync_age_seconds": "Since Inbox and Junk were last listed in full",
    "verdict_lag_seconds": "The longest time from arrival to verdict, among mail of the last hour",
    "inbound_backlog": "Mail that has arrived and has no verdict yet",
    "inbound_backlog_age_seconds": "Since the oldest of that mail arrived",
    "outbound_backlog": "Messages waiting to leave",
    "outbound_unknown": "Messages that may or may not have left, for a person to settle",
    "queue_items": "Replies waiting for a person",
    "queue_overdue": "Those past their deadline",
    "queue_age_seconds": "Since the oldest of them was held",
    "releases_waiting": "Released payments that the payment system has not accepted",
    "releases_waiting_age_seconds": "Since the oldest of them was released",
}


@require_safe
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    if not settings.METRICS_TOKEN:
        return HttpResponse("Set COUNTERSIGN_METRICS_TOKEN to turn metrics on.", "text/plain", 404)
    given = request.headers.get("Authorization", "").encode(errors="replace")
    if not hmac.compare_digest(given, f"Bearer {settings.METRICS_TOKEN}".encode()):
        return HttpResponse("Give the metrics token.", "text/plain", 401, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(generate_latest(_registry()), CONTENT_TYPE_LATEST)


def _registry() -> CollectorRegistry:
    registry = CollectorRegistry()

    def gauge(name: str, text: str, *labels: str) -> Gauge:
        return Gauge(name, text, labels, namespace="countersign", registry=registry)

    gauges = {name: gauge(name, text, "mailbox") for name, text in GAUGES.items()}
    verdicts = gauge("verdicts_last_hour", "Mail of the last hour", "mailbox", "confidence", "outcome")
    errors = Counter(
        "graph_errors", "Failed calls to Graph", ["mailbox", "kind"], namespace="countersign", registry=registry
    )
    for mailbox in Mailbox.objects.filter(is_active=True):
        for name, value in _figures(mailbox):
            gauges[name].labels(mailbox.address).set(value)
        recent = mailbox.replies.filter(received_at__gt=timezone.now() - RECENT)
        for confidence, outcome, count in recent.values_list("verdict__confidence", "outcome").annotate(Count("pk")):
            verdicts.labels(mailbox.address, confidence, outcome).set(count)
        for failure, count in read_failures(mailbox.pk).items():
            errors.labels(mailbox.address, failure.name.lower()).inc(count)
    heard = gauge("heartbeat_age_seconds", "Since a worker, beat, or a sweep between them was heard from", "process")
    for name, at in Heartbeat.objects.values_list("name", "at"):
        heard.labels(name).set(_age(at))
    return registry


def _figures(mailbox: Mailbox) -> Iterator[tuple[str, float]]:
    now = timezone.now()
    yield "sync_age_seconds", _age(mail_last_fetched([mailbox.pk]) or mailbox.connected_at)
    recent = mailbox.replies.filter(received_at__gt=now - RECENT)
    lag = recent.aggregate(lag=Max(F("verdict__created_at") - F("received_at")))["lag"]
    yield "verdict_lag_seconds", lag.total_seconds() if lag else 0

    inbound = mailbox.mails.filter(state__in=UNJUDGED).aggregate(count=Count("pk"), oldest=Min("received_at"))
    yield "inbound_backlog", inbound["count"]
    yield "inbound_backlog_age_seconds", _age(inbound["oldest"])
    yield "outbound_backlog", mailbox.messages.filter(state=OutboundMessage.State.QUEUED).count()
    yield "outbound_unknown", mailbox.messages.filter(state=OutboundMessage.State.UNKNOWN).count()

    queue = ReviewItem.objects.filter(with_reviewers(), mailbox=mailbox).aggregate(
        count=Count("pk"), late=Count("pk", filter=Q(due_at__lte=now)), oldest=Min("opened_at")
    )
    yield "queue_items", queue["count"]
    yield "queue_overdue", queue["late"]
    yield "queue_age_seconds", _age(queue["oldest"])

    releases = releases_waiting([mailbox.pk]).aggregate(count=Count("pk"), oldest=Min("created_at"))
    yield "releases_waiting", releases["count"]
    yield "releases_waiting_age_seconds", _age(releases["oldest"])


def _age(moment: datetime | None) -> float:
    return max((timezone.now() - moment).total_seconds(), 0) if moment else 0
