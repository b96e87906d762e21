"""The pretend payment system: it takes signed events, and keeps each one so that repeats can be counted."""

import asyncio
import json
import time

from aiohttp import web
from standardwebhooks import Webhook, WebhookVerificationError

from sandbox.faults import Fault
from sandbox.journal import Json
from sandbox.refusals import refusal
from sandbox.times import time_text_exact
from sandbox.world import WORLD, World

routes = web.RouteTableDef()

_FIELDS = ("payment_id", "amount", "currency", "payee", "claim", "mailbox", "automatic")


@routes.post("/sandbox/payments/events/")
async def event_receive(request: web.Request) -> web.Response:
    world = request.app[WORLD]
    body = await request.read()
    try:
        Webhook(world.options.payment_secret).verify(body, dict(request.headers), json_parse=False)
    except (WebhookVerificationError, ValueError) as error:
        raise refusal(f"The signature was refused: {error}.", web.HTTPUnauthorized) from None
    try:
        event = json.loads(body)
    except ValueError:
        event = None
    if not (isinstance(event, dict) and isinstance(event.get("type"), str) and isinstance(event.get("data"), dict)):
        raise refusal("An event is a JSON object with a type and a data object.")

    mailbox = str(event["data"].get("mailbox")).lower()
    rule = world.faults.draw(Fault.PAYMENT_DOWN, Fault.PAYMENT_HANG, mailbox=mailbox)
    if rule is None or rule.after:
        entry = {
            "event_id": request.headers["webhook-id"],
            "type": event["type"],
            "timestamp": event.get("timestamp"),
            "data": event["data"],
            "received_at": time_text_exact(time.time()),
        }
        world.journal.put("events", str(len(world.events)), entry)
        world.events.append(entry)
    if rule is None:
        return web.json_response({"received": True})
    if rule.fault is Fault.PAYMENT_HANG:
        await asyncio.sleep(rule.seconds)
    raise refusal(f"The sandbox was told to fail: {rule.fault}.", web.HTTPServiceUnavailable)


@routes.get("/sandbox/payments/")
async def payment_list(request: web.Request) -> web.Response:
    return web.json_response(_of_payment(request, payments(request.app[WORLD])))


@routes.get("/sandbox/disputes/")
async def dispute_list(request: web.Request) -> web.Response:
    return web.json_response(_of_payment(request, disputes(request.app[WORLD])))


@routes.get("/sandbox/events/")
async def event_list(request: web.Request) -> web.Response:
    wanted = request.query.get("type")
    return web.json_response([event for event in request.app[WORLD].events if wanted in (None, event["type"])])


def payments(world: World) -> list[Json]:
    """One entry for each `payment.released` request, repeats included."""
    return [
        {name: event["data"].get(name) for name in _FIELDS}
        | {"event_id": event["event_id"], "received_at": event["received_at"]}
        for event in world.events
        if event["type"] == "payment.released"
    ]


def disputes(world: World) -> list[Json]:
    """One entry for each `payment.disputed` request, repeats included."""
    return [
        {name: event["data"].get(name) for name in ("payment_id", "claim", "mailbox", "reply_id")}
        | {"release_event_id": event["data"].get("event_id")}
        | {"event_id": event["event_id"], "received_at": event["received_at"]}
        for event in world.events
        if event["type"] == "payment.disputed"
    ]


def _of_payment(request: web.Request, entries: list[Json]) -> list[Json]:
    wanted = request.query.get("payment_id")
    return [each for each in entries if wanted in (None, str(each["payment_id"]))]
