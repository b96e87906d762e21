"""Reading, listing, moving and deleting messages, and the folders they are in."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import islice

from aiohttp import web

from sandbox.contents import mime_of
from sandbox.graph.call import Call, member, whole_number
from sandbox.graph.errors import bad_request
from sandbox.graph.filters import Clause, parse_filter
from sandbox.graph.shapes import message_json, selection
from sandbox.journal import Json
from sandbox.store import FOLDERS, Mailbox, Message


async def message_get(call: Call) -> web.Response:
    return web.json_response(message_json(call, call.message))


async def mime_get(call: Call) -> web.Response:
    return web.Response(body=mime_of(call.message, call.world.journal), content_type="text/plain")


async def message_list(call: Call) -> web.Response:
    names = selection(call.query.get("select", ""))
    top = min(max(whole_number(call.query.get("top", "10"), "$top"), 1), 1000)
    skip = whole_number(call.query.get("skip", "0"), "$skip")
    order = call.query.get("orderby", "receivedDateTime desc").lower().split()
    if order not in (["receiveddatetime"], ["receiveddatetime", "asc"], ["receiveddatetime", "desc"]):
        raise bad_request("The sandbox orders only by receivedDateTime.")
    clauses, folder = parse_filter(call.query.get("filter", "")), call.folder
    matches = (
        message
        for message in _candidates(call.mailbox, folder, clauses, newest_first=order[-1] == "desc")
        if folder in (None, message.folder) and not message.missing and all(each.holds(message) for each in clauses)
    )
    found = list(islice(matches, skip, skip + top + 1))
    page: Json = {"value": [message_json(call, message, names) for message in found[:top]]}
    if len(found) > top:
        page["@odata.nextLink"] = str(call.request.url.update_query({"$skip": skip + top}))
    return web.json_response(page)


def _candidates(
    mailbox: Mailbox, folder: str | None, clauses: list[Clause], *, newest_first: bool
) -> Iterator[Message]:
    if indexed := next((clause for clause in clauses if clause.indexed), None):
        found = mailbox.having(indexed.name, indexed.value)
        return reversed(found) if newest_first else iter(found)
    arrivals = mailbox.arrivals[folder]
    since = max((clause.value for clause in clauses if clause.is_earliest_arrival), default=0)
    places = range(bisect_left(arrivals, (since, "")), len(arrivals))
    return (mailbox.messages[arrivals[place][1]] for place in (reversed(places) if newest_first else places))


async def message_move(call: Call) -> web.Response:
    message = call.message
    destination = member(call.json(), "destinationId", str, "")
    if not destination:
        raise bad_request("destinationId is required.", "ErrorInvalidParameter")
    call.world.store.move(message, call.folder_named(destination))
    return web.json_response(message_json(call, message), status=201)


async def message_delete(call: Call) -> web.Response:
    call.world.store.delete(call.message)
    return web.Response(status=204)


async def folder_get(call: Call) -> web.Response:
    return web.json_response(_folder_json(call.mailbox, call.folder_named(call.path["folder"])))


async def folder_list(call: Call) -> web.Response:
    return web.json_response({"value": [_folder_json(call.mailbox, folder) for folder in FOLDERS]})


def _folder_json(mailbox: Mailbox, folder: str) -> Json:
    return {
        "id": mailbox.folder_ids[folder],
        "displayName": FOLDERS[folder],
        "childFolderCount": 0,
        "totalItemCount": len(mailbox.arrivals[folder]),
        "isHidden": False,
    }
