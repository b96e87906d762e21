"""What every Graph request passes before its handler: the token, the mailbox's limits and the fault rules."""

import asyncio
import hmac
import time

from aiohttp import web

from sandbox.faults import REQUEST_FAILURES, Fault, Operation, Rule
from sandbox.graph.call import Call, member
from sandbox.graph.errors import GraphError
from sandbox.graph.routing import Handler, route
from sandbox.graph.subscriptions import parse_resource
from sandbox.world import WORLD

routes = web.RouteTableDef()

_MAX_REQUEST = 4 * 2**20


@routes.route("*", "/v1.0/{rest:.*}")
@routes.route("*", "/uploads/{rest:.*}")
async def graph(request: web.Request) -> web.Response:
    world = request.app[WORLD]
    try:
        if not request.path.startswith("/uploads/"):
            _ensure_token(request, world.options.graph_token)
        operation, handler, path = route(request.method, request.rel_url.raw_path)
        call = Call(world, request, path, await request.read())
        address = _mailbox_address(call, operation)
    except GraphError as error:
        return error.response(world.switches)

    world.stats[address].requests[operation] += 1
    serve = _within_limits if _is_in_mailbox(call, address) else _despite_faults
    try:
        response = await serve(call, address, operation, handler)
    except GraphError as error:
        response = error.response(world.switches)
    world.stats[address].statuses[response.status] += 1
    if call.immutable_ids:
        response.headers["Preference-Applied"] = "IdType=ImmutableId"
    return response


def _ensure_token(request: web.Request, token: str) -> None:
    given = request.headers.get("Authorization", "").encode(errors="replace")
    if not hmac.compare_digest(given, f"Bearer {token}".encode()):
        raise GraphError(401, "InvalidAuthenticationToken", "The access token is missing or wrong.")


def _mailbox_address(call: Call, operation: Operation) -> str:
    """The mailbox that a request is counted against, or "" if it concerns none."""
    if "user" in call.path:
        return call.mailbox.address
    if "upload" in call.path:
        return str(call.world.uploads.get(call.path["upload"], {}).get("mailbox", ""))
    if operation is Operation.CREATE_SUBSCRIPTION:
        return parse_resource(member(call.json(), "resource", str, "")).get("user", "").lower()
    subscription = call.world.notifier.subscription(call.path.get("subscription", ""))
    return subscription.mailbox if subscription else ""


def _is_in_mailbox(call: Call, address: str) -> bool:
    """Subscriptions are served by Graph itself, not by Exchange, so a mailbox's limits do not apply to them."""
    return address in call.world.store.mailboxes and ("user" in call.path or "upload" in call.path)


async def _within_limits(call: Call, address: str, operation: Operation, handler: Handler) -> web.Response:
    world, now = call.world, time.time()
    limits, stats = call.world.store.mailboxes[address].limits, world.stats[address]
    stats.request_arrived(now, limits.running + 1)
    if left := stats.pauses.refusing_for(now):
        raise GraphError(429, "TooManyRequests", "The last Retry-After has not passed.", retry_after=left)
    if world.options.limited and (refusal := limits.request_refusal(now, len(call.body))):
        limit, wait = refusal
        stats.limit_429s[limit] += 1
        stats.pauses.begin(now, wait)
        raise GraphError(429, "TooManyRequests", f"The application is over its {limit} limit.", retry_after=wait)
    if len(call.body) > _MAX_REQUEST and (world.switches.requests_capped or call.request.content_type == "text/plain"):
        raise GraphError(413, "RequestEntityTooLarge", "A request may have 4 MB.")
    limits.running += 1
    try:
        # Handlers never wait, so without this, requests that arrive together would not be seen to overlap.
        await asyncio.sleep(0)
        return await _despite_faults(call, address, operation, handler)
    finally:
        limits.running -= 1


async def _despite_faults(call: Call, address: str, operation: Operation, handler: Handler) -> web.Response:
    faults = call.world.faults
    if slow := faults.draw(Fault.SLOW, mailbox=address, operation=operation):
        await asyncio.sleep(slow.seconds)
    rule = faults.draw_outage(address, operation) or faults.draw(
        *REQUEST_FAILURES, mailbox=address, operation=operation
    )
    if rule is None:
        return await handler(call)
    if rule.after:
        await handler(call)
    error = await _failure(call, rule)
    if rule.retry_after and _is_in_mailbox(call, address):
        call.world.stats[address].pauses.begin(time.time(), rule.retry_after, lasting=rule.lasting)
    raise error


async def _failure(call: Call, rule: Rule) -> GraphError:
    if rule.fault is Fault.HANG:
        await asyncio.sleep(rule.seconds)
    elif rule.fault is Fault.DISCONNECT and call.request.transport:
        call.request.transport.abort()
    status, code = REQUEST_FAILURES[rule.fault]
    message = f"The sandbox was told to fail: {rule.fault}."
    return GraphError(status, code, message, retry_after=rule.retry_after, body=rule.body)
