"""Control routes for awkwardness: switches, fault rules, one-off actions and statistics."""

import time

from aiohttp import web

from sandbox.faults import Operation, parse_rule
from sandbox.journal import Json
from sandbox.mail_control import mailbox_named
from sandbox.notifications import LIFECYCLE_EVENTS
from sandbox.refusals import ensure_known, json_object, refusal
from sandbox.store import FOLDERS, Mailbox
from sandbox.world import WORLD, World

routes = web.RouteTableDef()

_ACTIONS = {
    "expire_subscriptions": (),
    "remove_subscriptions": (),
    "lifecycle": ("event", "seconds"),
    "expire_delta_links": (),
    "outage": ("seconds", "operation"),
    "move_message": ("id", "folder"),
    "delete_message": ("id",),
    "read_message": ("id",),
}


@routes.get("/sandbox/switches/")
async def switch_list(request: web.Request) -> web.Response:
    return web.json_response(request.app[WORLD].switches.describe())


@routes.post("/sandbox/switches/")
async def switch_set(request: web.Request) -> web.Response:
    world, changes = request.app[WORLD], await json_object(request)
    try:
        world.switches.update(changes)
    except ValueError as error:
        raise refusal(str(error)) from None
    with world.journal.atomic():
        for name, value in changes.items():
            world.journal.put("switches", name, value)
    return web.json_response(request.app[WORLD].switches.describe())


@routes.delete("/sandbox/switches/")
async def switch_reset(request: web.Request) -> web.Response:
    world = request.app[WORLD]
    with world.journal.atomic():
        for name, switch in world.switches.describe().items():
            world.switches.update({name: switch["default"]})
            world.journal.delete("switches", name)
    return web.json_response(request.app[WORLD].switches.describe())


@routes.get("/sandbox/faults/")
async def fault_list(request: web.Request) -> web.Response:
    return web.json_response(request.app[WORLD].faults.describe())


@routes.delete("/sandbox/faults/")
async def fault_clear(request: web.Request) -> web.Response:
    request.app[WORLD].faults.clear()
    return web.json_response(request.app[WORLD].faults.describe())


@routes.post("/sandbox/faults/")
async def fault_set(request: web.Request) -> web.Response:
    world, data = request.app[WORLD], await json_object(request)
    if "action" in data:
        return web.json_response({"affected": _act(world, data)})
    for name in data:
        ensure_known(name, ("seed", "rules", "replace", "action"), "Each field")
    given, seed, replace = data.get("rules", []), data.get("seed", 0), data.get("replace", False)
    if not (isinstance(given, list) and isinstance(seed, int) and isinstance(replace, bool)):
        raise refusal("rules must be a list, seed a whole number, and replace true or false.")
    try:
        rules = [parse_rule(each) for each in given]
    except ValueError as error:
        raise refusal(str(error)) from None
    for rule in rules:
        if rule.mailbox is not None:
            mailbox_named(world, rule.mailbox)
    if replace:
        world.faults.clear()
    if "seed" in data:
        world.faults.reseed(seed)
    for rule in rules:
        world.faults.add(rule)
    return web.json_response(request.app[WORLD].faults.describe())


def _act(world: World, data: Json) -> int:
    action = data["action"]
    ensure_known(action, tuple(_ACTIONS), "action")
    for name in data:
        ensure_known(name, ("action", "mailbox", *_ACTIONS[action]), "Each field")
    mailboxes = [mailbox_named(world, data["mailbox"])] if "mailbox" in data else list(world.store.mailboxes.values())
    if action == "expire_delta_links":
        for mailbox in mailboxes:
            world.store.delta_links_expire(mailbox)
        return len(mailboxes)
    seconds = data.get("seconds", 0)
    if not isinstance(seconds, int | float):
        raise refusal("seconds must be a number.")
    if action == "outage":
        if "operation" in data:
            ensure_known(data["operation"], tuple(Operation), "operation")
        for mailbox in mailboxes:
            world.faults.down_until[mailbox.address, data.get("operation")] = time.time() + seconds
        return len(mailboxes)
    if action.endswith("_message"):
        _act_on_message(world, mailboxes, data)
        return 1

    event = data.get("event") if action == "lifecycle" else "subscriptionRemoved"
    ensure_known(event, LIFECYCLE_EVENTS, "event")
    addresses = {mailbox.address for mailbox in mailboxes}
    subscriptions = [each for each in world.notifier.subscriptions() if each.mailbox in addresses]
    for subscription in subscriptions:
        if action == "expire_subscriptions":
            world.notifier.remove(subscription)
        else:
            world.notifier.lifecycle(subscription, str(event), grace=seconds)
    return len(subscriptions)


def _act_on_message(world: World, mailboxes: list[Mailbox], data: Json) -> None:
    message = next(filter(None, (mailbox.find(str(data.get("id"))) for mailbox in mailboxes)), None)
    if message is None:
        raise refusal("No message has this id.", web.HTTPNotFound)
    if data["action"] == "move_message":
        ensure_known(data.get("folder"), tuple(FOLDERS), "folder")
        world.store.move(message, data["folder"])
    elif data["action"] == "read_message":
        message.is_read = True
        world.store.update(message, only_read_state=True)
    else:
        world.store.delete(message)


@routes.get("/sandbox/stats/")
async def stats_get(request: web.Request) -> web.Response:
    world = request.app[WORLD]
    return web.json_response(
        {
            "mailboxes": {address: world.stats[address].describe() for address in world.store.mailboxes},
            "other_requests": world.stats[""].requests,
            "notifications_pending": world.notifier.pending,
            "faults_fired": world.faults.fired,
        }
    )


@routes.delete("/sandbox/stats/")
async def stats_reset(request: web.Request) -> web.Response:
    request.app[WORLD].stats.clear()
    request.app[WORLD].faults.fired.clear()
    return web.Response(status=204)
