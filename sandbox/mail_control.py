"""Control routes for mail: what left, and putting mail in."""

from aiohttp import web

from sandbox.refusals import ensure_known, json_object, refusal
from sandbox.replies import Style
from sandbox.store import Mailbox, Message
from sandbox.times import parse_time, time_text_exact
from sandbox.transport import Departure
from sandbox.world import WORLD, World

routes = web.RouteTableDef()

_ARRIVAL_FOLDERS = ("inbox", "junkemail")


def departure_named(request: web.Request) -> Departure:
    departure = request.app[WORLD].transport.departure(request.match_info["id"])
    if departure is None:
        raise refusal("No message has left under this id. GET /sandbox/sent/ lists them.", web.HTTPNotFound)
    return departure


def mailbox_named(world: World, address: object) -> Mailbox:
    ensure_known(str(address).lower(), tuple(world.store.mailboxes), "mailbox")
    return world.store.mailboxes[str(address).lower()]


@routes.get("/sandbox/sent/")
async def sent_list(request: web.Request) -> web.Response:
    # An address has no spaces, so one here is a plus sign that was not percent-encoded.
    to = request.query.get("to", "").replace(" ", "+") or None
    return web.json_response(
        [
            {name: value for name, value in vars(each).items() if name != "raw"}
            | {"submitted_at": time_text_exact(each.submitted_at), "left_at": time_text_exact(each.left_at)}
            for each in request.app[WORLD].transport.departures(to)
        ]
    )


@routes.get("/sandbox/sent/{id}/raw")
async def sent_raw(request: web.Request) -> web.Response:
    raw = request.app[WORLD].journal.blob_read(departure_named(request).raw)
    return web.Response(body=raw, content_type="message/rfc822")


@routes.post("/sandbox/sent/{id}/reply")
async def sent_reply(request: web.Request) -> web.Response:
    departure, data = departure_named(request), await json_object(request)
    for name in data:
        ensure_known(name, ("text", "style", "folder", "notify"), "Each field")
    text, style = data.get("text", ""), data.get("style", Style.OUTLOOK)
    folder, notify = data.get("folder", "inbox"), data.get("notify", True)
    ensure_known(style, tuple(Style), "style")
    ensure_known(folder, _ARRIVAL_FOLDERS, "folder")
    if not isinstance(text, str) or not isinstance(notify, bool):
        raise refusal("text must be a string, and notify true or false.")
    transport = request.app[WORLD].transport
    return _delivered(transport.reply(departure, text=text, style=Style(style), folder=folder, notify=notify))


@routes.post("/sandbox/deliver/")
async def deliver(request: web.Request) -> web.Response:
    world, query = request.app[WORLD], request.query
    for name in query:
        ensure_known(name, ("folder", "conversation_id", "notify", "mailbox", "received"), "Each query parameter")
    folder, notify = query.get("folder", "inbox"), query.get("notify", "true").lower()
    ensure_known(folder, _ARRIVAL_FOLDERS, "folder")
    ensure_known(notify, ("true", "false"), "notify")
    mailbox = mailbox_named(world, query.get("mailbox", world.store.demo.address))
    try:
        received = parse_time(query["received"].replace(" ", "+")) if "received" in query else None
    except ValueError:
        raise refusal("received must be a time with an offset, such as 2026-01-31T09:00:00Z.") from None
    message = world.transport.deliver(
        mailbox,
        await request.read(),
        folder=folder,
        conversation_id=query.get("conversation_id"),
        notify=notify == "true",
        received=received,
    )
    return _delivered(message)


def _delivered(message: Message) -> web.Response:
    return web.json_response(
        {
            "id": message.id(),
            "internet_message_id": message.internet_message_id,
            "conversation_id": message.conversation_id,
            "received_at": time_text_exact(message.received),
        }
    )
