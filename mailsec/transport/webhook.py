"""Graph's notifications. It has three seconds, so this checks, records and answers, and never calls out."""

import hmac
import json
import logging
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from django.db import InterfaceError, OperationalError, connection
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.views.decorators.http import require_POST

from audit.statements import Columns, execute
from mailsec.graph.config import WEBHOOK_PATH
from mailsec.models import JobKind, WatchedFolder
from mailsec.tracing import trace_of
from mailsec.transport.jobs import task_for
from mailsec.transport.subscriptions import client_state
from mailsec.wakeups import wake_soon

logger = logging.getLogger(__name__)

MAX_BYTES = 2**20
MAX_TOKEN_LENGTH = 2_000
_ID = re.compile(r"[!-~]{1,512}")
_FOLDER = Columns(WatchedFolder, "folder", without=["link", "subscription_url"])
# The inner SELECTs hide the values from the planner, which would otherwise plan again for each request.
_FOLDERS = f"""
    SELECT {_FOLDER} FROM mailsec_watchedfolder folder WHERE subscription_id = ANY ((SELECT %s::text[])::text[])
"""  # noqa: S608
_NOTE = """
    INSERT INTO mailsec_notice (folder_id, graph_id, arrived, created_at, due_at)
    SELECT folder_id, graph_id, true, %(now)s, %(now)s
    FROM unnest((SELECT %(folders)s::bigint[]), (SELECT %(subscriptions)s::text[]), (SELECT %(ids)s::text[]))
        given (folder_id, subscription_id, graph_id)
    WHERE subscription_id = (SELECT subscription_id FROM mailsec_watchedfolder WHERE id = folder_id)
    ON CONFLICT (folder_id, graph_id) DO UPDATE SET arrived = true
    RETURNING true
"""
# The folder that each subscription had when it was last looked up. `_NOTE` checks that it still has.
_recent: dict[str, WatchedFolder] = {}
_MOST_RECENT = 1_000

Handler = Callable[[HttpRequest], HttpResponse]


class _Sign(NamedTuple):
    folder: WatchedFolder
    graph_id: str  # Of a new mail, or else:
    event: str


def shortcut_middleware(get_response: Handler) -> Handler:
    """Sessions, sign-in and the rest mean nothing to Graph, and would take longer than the webhook's own work."""
    return lambda request: graph_mail(request) if request.path_info == WEBHOOK_PATH else get_response(request)


@require_POST
def graph_mail(request: HttpRequest) -> HttpResponse:
    if (token := request.GET.get("validationToken")) is not None:
        return _text(token, 200) if len(token) <= MAX_TOKEN_LENGTH else _text("The token is too long.", 400)
    declared = request.headers.get("Content-Length", "")
    if (declared.isdecimal() and int(declared[:20]) > MAX_BYTES) or len(
        body := request.read(MAX_BYTES + 1)
    ) > MAX_BYTES:
        return _text("The body may have 1 MB.", 413)
    try:
        items = json.loads(body)["value"]
    except (ValueError, LookupError, TypeError, RecursionError):
        items = None
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        return _text('The body must be JSON like {"value": [{…}]}.', 400)
    try:
        _record_reconnecting(items)
    except (OperationalError, InterfaceError):
        return _text("Not recorded. Send it again.", 503)
    # The same answer for a wrong clientState: it tells a guesser nothing, and stops Graph repeating itself.
    return _text("", 202)


def webhook_warm() -> None:
    """Do what the first notification on this thread's connection would. Nothing is written."""
    execute(_FOLDERS, [["-"]])
    _note([_Sign(folder := WatchedFolder(pk=0, mailbox_id=0), "-", "")])
    client_state(folder)


def _record_reconnecting(items: list[dict[str, Any]]) -> None:
    """Recording is safe to repeat, so a dead connection is found by using it. Django's check is one more round trip."""
    connection.health_check_done, was_open = True, connection.connection is not None
    try:
        _record(items)
    except (OperationalError, InterfaceError):
        if not was_open:
            raise
        connection.close()
        _record(items)


def _record(items: list[dict[str, Any]]) -> None:
    """New mail under a subscription seen before costs one statement. Anything else has its folders looked up."""
    signs = _signs(items, _recent)
    if not (len(signs) == len(items) and all(sign.graph_id for sign in signs) and _note(signs)):
        named = execute(_FOLDERS, [[_id(item.get("subscriptionId")) for item in items]])
        folders = {each.subscription_id: each for each in (_FOLDER.take(iter(row)) for row in named)}
        folders.pop("", None)
        if len(_recent) > _MOST_RECENT:
            _recent.clear()
        _recent.update(folders)
        _note(signs := _signs(items, folders))

    events: dict[WatchedFolder, set[str]] = {}
    for folder, graph_id, event in dict.fromkeys(signs):
        events.setdefault(folder, set()).add(event)
        if graph_id:
            logger.info("Folder %s was notified of a mail.", folder.pk, extra={"trace": trace_of(graph_id)})
    for folder, kinds in events.items():
        if kinds - {""}:
            logger.info("Folder %s had a lifecycle event.", folder.pk)
            WatchedFolder.objects.filter(pk=folder.pk).update(list_at=timezone.now())
        if kinds - {"", "missed"}:
            # Renewing also reauthorizes, and finds a removed subscription gone.
            WatchedFolder.objects.filter(pk=folder.pk).update(renew_at=timezone.now())
            wake_soon(task_for(JobKind.SUBSCRIBE), folder.mailbox_id)
        wake_soon(task_for(JobKind.LIST), folder.mailbox_id)


def _signs(items: list[dict[str, Any]], folders: Mapping[str, WatchedFolder]) -> list[_Sign]:
    """What the items say that have the client state of one of `folders`."""
    signs: list[_Sign] = []
    states: dict[int, bytes] = {}
    for item in items:
        folder, given = folders.get(_id(item.get("subscriptionId"))), _id(item.get("clientState"))
        if folder and folder.pk not in states:
            states[folder.pk] = client_state(folder).encode()
        if folder and hmac.compare_digest(given.encode(), states[folder.pk]):
            data = item.get("resourceData")
            graph_id = _id(data.get("id")) if isinstance(data, dict) and "lifecycleEvent" not in item else ""
            signs.append(_Sign(folder, graph_id, "" if graph_id else _id(item.get("lifecycleEvent")) or "missed"))
    return signs


def _note(signs: list[_Sign]) -> bool:
    """Returns whether every mail was noted, which it is unless its folder has another subscription by now."""
    # Sorted, so that two batches with the same ids cannot deadlock.
    notifications = sorted({(folder.pk, folder.subscription_id, graph_id) for folder, graph_id, _ in signs if graph_id})
    if not notifications:
        return True
    columns = dict(zip(("folders", "subscriptions", "ids"), map(list, zip(*notifications, strict=True)), strict=True))
    return len(execute(_NOTE, {**columns, "now": timezone.now()})) == len(notifications)


def _id(value: object) -> str:
    return value if isinstance(value, str) and _ID.fullmatch(value) else ""


def _text(text: str, status: int) -> HttpResponse:
    headers = {"X-Content-Type-Options": "nosniff", "Content-Length": str(len(text.encode()))}
    return HttpResponse(text, status=status, content_type="text/plain; charset=utf-8", headers=headers)
