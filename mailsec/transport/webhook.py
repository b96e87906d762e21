"""Graph's notifications. It has three seconds, so this checks, records and answers, and never calls out."""

import hmac
import json
import logging
import re
from typing import Any

from django.db import InterfaceError, OperationalError, connection
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from mailsec.models import JobKind, WatchedFolder
from mailsec.tracing import trace_of
from mailsec.transport.jobs import task_for
from mailsec.transport.subscriptions import client_state
from mailsec.wakeups import wake_soon

logger = logging.getLogger(__name__)

MAX_BYTES = 2**20
MAX_TOKEN_LENGTH = 2_000
_ID = re.compile(r"[!-~]{1,512}")
# Plain SQL, because a burst brings 200 requests a second, and through the ORM each costs nearly half as much again.
_FOLDERS = "SELECT id, mailbox_id, name, subscription_id FROM mailsec_watchedfolder WHERE subscription_id = ANY (%s)"
_INSERT_NOTIFICATIONS = """
    INSERT INTO mailsec_notice (folder_id, graph_id, arrived, created_at, due_at)
    SELECT %(folder)s, unnest(%(graph_ids)s::text[]), true, %(now)s, %(now)s
    ON CONFLICT (folder_id, graph_id) DO UPDATE SET arrived = true
"""

Notification = dict[str, Any]


@csrf_exempt
@require_POST
def graph_mail(request: HttpRequest) -> HttpResponse:
    # Graph checks a new subscription's address by having it echo a token.
    if (token := request.GET.get("validationToken")) is not None:
        return _text(token, 200) if len(token) <= MAX_TOKEN_LENGTH else _text("The token is too long.", 400)
    body = _body(request)
    if body is None:
        return _text("The body may have 1 MB.", 413)
    try:
        notifications = json.loads(body)["value"]
    except (ValueError, LookupError, TypeError, RecursionError):
        notifications = None
    if not isinstance(notifications, list) or not all(isinstance(each, dict) for each in notifications):
        return _text('The body must be JSON like {"value": [{…}]}.', 400)
    try:
        for folder, genuine in _genuine_by_folder(notifications).items():
            _record(folder, genuine)
    except (OperationalError, InterfaceError):
        return _text("Not recorded. Send it again.", 503)
    # The same answer for a wrong clientState: it tells a guesser nothing, and stops Graph repeating itself.
    return _text("", 202)


def _body(request: HttpRequest) -> bytes | None:
    """None if it is too large."""
    declared = request.headers.get("Content-Length", "")
    if declared.isdecimal() and int(declared[:20]) > MAX_BYTES:
        return None
    body = request.read(MAX_BYTES + 1)
    return body if len(body) <= MAX_BYTES else None


def _genuine_by_folder(notifications: list[Notification]) -> dict[WatchedFolder, list[Notification]]:
    """Those that name one of our subscriptions and carry its secret, the client state."""
    named = {_id(each.get("subscriptionId")) for each in notifications} - {""}
    genuine = {}
    for folder in WatchedFolder.objects.raw(_FOLDERS, [list(named)]):
        secret = client_state(folder)
        claimed = [each for each in notifications if each.get("subscriptionId") == folder.subscription_id]
        if proven := [each for each in claimed if hmac.compare_digest(_id(each.get("clientState")), secret)]:
            genuine[folder] = proven
    return genuine


def _record(folder: WatchedFolder, notifications: list[Notification]) -> None:
    """Write down what the folder's listing has to do, and wake a worker for it. It is safe to repeat."""
    graph_ids, events = set(), set()
    for each in notifications:
        data = each.get("resourceData")
        if "lifecycleEvent" not in each and isinstance(data, dict) and _id(data.get("id")):
            graph_ids.add(data["id"])
        else:  # A notification that names no mail may stand for any, just as Graph's own "missed" does.
            events.add(_id(each.get("lifecycleEvent")) or "missed")

    with connection.cursor() as cursor:
        # Sorted, so that two requests with the same ids cannot deadlock.
        values: dict[str, Any] = {"folder": folder.pk, "graph_ids": sorted(graph_ids), "now": timezone.now()}
        cursor.execute(_INSERT_NOTIFICATIONS, values)
    for graph_id in graph_ids:
        logger.info("Folder %s was notified of a mail.", folder.pk, extra={"trace": trace_of(graph_id)})
    if events:
        logger.info("Folder %s had a lifecycle event.", folder.pk)
        WatchedFolder.objects.filter(pk=folder.pk).update(list_at=timezone.now())
    if events - {"missed"}:
        # Renewing also reauthorizes, and finds a removed subscription gone.
        WatchedFolder.objects.filter(pk=folder.pk).update(renew_at=timezone.now())
        wake_soon(task_for(JobKind.SUBSCRIBE), folder.mailbox_id)
    wake_soon(task_for(JobKind.LIST), folder.mailbox_id)


def _id(value: object) -> str:
    return value if isinstance(value, str) and _ID.fullmatch(value) else ""


def _text(text: str, status: int) -> HttpResponse:
    return HttpResponse(text, status=status, content_type="text/plain; charset=utf-8")
