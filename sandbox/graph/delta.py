"""Delta queries. A link holds a position in its folder's log of changes, so the server keeps nothing per client."""

import base64
import json
import time
import zlib
from dataclasses import astuple, dataclass

from aiohttp import web

from sandbox.faults import Fault
from sandbox.graph.call import Call, whole_number
from sandbox.graph.errors import GraphError, bad_request
from sandbox.graph.filters import Clause, parse_filter
from sandbox.graph.shapes import message_json, selection
from sandbox.journal import Json
from sandbox.store import Change, graph_id

FILTERED_RESULTS = 5000
_TYPE = {"@odata.type": "#microsoft.graph.message"}
_CHANGE_TYPES = {
    "created": "created",
    "updated": "updated",
    "read": "updated",
    "moved": "deleted",
    "deleted": "deleted",
}


@dataclass
class _Cursor:
    folder_id: str
    epoch: int
    position: int
    # The log's length when the first round began. For earlier changes, that round lists only the messages that remain.
    history: int
    listed: int  # How many results that history has given, for the cap on filtered queries.
    select: str
    filter: str
    change_type: str

    def encode(self) -> str:
        return base64.urlsafe_b64encode(zlib.compress(json.dumps(astuple(self)).encode())).decode().rstrip("=")


async def delta_get(call: Call) -> web.Response:
    mailbox, faults = call.mailbox, call.world.faults
    folder = call.folder_named(call.path["folder"])
    changes = mailbox.changes[folder]
    cursor = _cursor(call, folder)
    names, clauses = selection(cursor.select), parse_filter(cursor.filter)
    size = min(max(whole_number(call.preferences.get("odata.maxpagesize", "10"), "odata.maxpagesize"), 1), 1000)
    lag, repeat, shuffle = (
        faults.draw(fault, mailbox=mailbox.address)
        for fault in (Fault.DELTA_LAG, Fault.DELTA_REPEAT, Fault.DELTA_SHUFFLE)
    )
    horizon = time.time() - lag.seconds if lag else float("inf")

    items: dict[str, Json] = {}
    start, more = cursor.position, False
    while cursor.position < len(changes) and changes[cursor.position].at <= horizon:
        past = cursor.position < cursor.history
        if past and clauses and cursor.listed >= FILTERED_RESULTS:
            cursor.position = cursor.history
            continue
        if item := _item(call, cursor, changes[cursor.position], names, clauses, past=past):
            if more := len(items) == size and item["id"] not in items:
                break
            items[item["id"]] = items.get(item["id"], {}) | item
            cursor.listed += past
        cursor.position += 1
    # Repeated changes only fill spare room on the page. Otherwise a client with a page size of one would never advance.
    for change in changes[max(start - 3, 0) : start] if repeat else []:
        if len(items) < size and (item := _item(call, cursor, change, names, clauses, past=True)):
            items.setdefault(item["id"], item)

    values = list(items.values())
    if shuffle:
        faults.random.shuffle(values)
    kind, parameter = ("nextLink", "$skiptoken") if more else ("deltaLink", "$deltatoken")
    link = f"{call.origin}/v1.0/users/{mailbox.address}/mailfolders('{cursor.folder_id}')/messages/delta"
    return web.json_response({"value": values, f"@odata.{kind}": f"{link}?{parameter}={cursor.encode()}"})


def _cursor(call: Call, folder: str) -> _Cursor:
    mailbox, query = call.mailbox, call.query
    folder_id, end = mailbox.folder_ids[folder], len(mailbox.changes[folder])
    token = query.get("skiptoken", query.get("deltatoken"))
    if token is None:
        text, change_type = query.get("filter", ""), query.get("changetype", "").lower()
        if not all(clause.is_earliest_arrival for clause in parse_filter(text)):
            raise bad_request("Delta filters only by receivedDateTime ge or gt.", "ErrorInvalidUrlQuery")
        if change_type not in ("", "created", "updated", "deleted"):
            raise bad_request("changeType must be created, updated or deleted.")
        return _Cursor(folder_id, mailbox.delta_epoch, 0, end, 0, query.get("select", ""), text, change_type)
    try:
        cursor = _Cursor(*json.loads(zlib.decompress(base64.urlsafe_b64decode(token + "=="))))
        known = (cursor.folder_id, cursor.epoch) == (folder_id, mailbox.delta_epoch) and 0 <= cursor.position <= end
    except (ValueError, TypeError, zlib.error):
        raise bad_request("This is not a token that delta gave out.", "ErrorInvalidSyncStateData") from None
    if not known:
        status = 410 if call.world.switches.resync_is_410 else 400
        raise GraphError(status, "SyncStateNotFound", "This link has expired. Start again without a token.")
    return cursor


def _item(
    call: Call, cursor: _Cursor, change: Change, names: list[str], clauses: list[Clause], *, past: bool
) -> Json | None:
    if cursor.change_type not in ("", _CHANGE_TYPES[change.kind]) or (past and change.kind != "created"):
        return None
    message = call.mailbox.messages.get(change.key)
    if change.kind in ("moved", "deleted"):
        if call.immutable_ids and message and call.mailbox.folder_ids[message.folder] == cursor.folder_id:
            return None  # It has come back under the same id, and a later change says so.
        reason = "deleted" if change.kind == "deleted" or call.world.switches.moves_look_deleted else "changed"
        removed_id = graph_id(change.key, change.moves, immutable=call.immutable_ids)
        return {**_TYPE, "id": removed_id, "@removed": {"reason": reason}}
    if message is None or message.moves != change.moves or not all(clause.holds(message) for clause in clauses):
        return None
    return _TYPE | message_json(call, message, ["id", "isRead", "parentFolderId"] if change.kind == "read" else names)
