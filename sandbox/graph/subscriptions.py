"""Creating, renewing and ending subscriptions."""

import re
import time
import uuid
from urllib.parse import unquote

from aiohttp import web

from sandbox.graph.call import Call, member
from sandbox.graph.errors import GraphError, bad_request
from sandbox.journal import Json
from sandbox.notifications import Subscription, is_loopback
from sandbox.times import parse_time, time_text_exact

MAX_MINUTES = 10_080
_RESOURCE = re.compile(r"/?users/([^/]+)(?:/mailfolders/([^/]+))?/messages/?", re.I)


def parse_resource(resource: str) -> dict[str, str]:
    """The mailbox and folder that a subscription's resource names, or nothing if it is not about messages."""
    match = _RESOURCE.fullmatch(re.sub(r"\('([^']*)'\)", r"/\1", unquote(resource.partition("?")[0])))
    return (
        {name: value for name, value in zip(("user", "folder"), match.groups(), strict=True) if value} if match else {}
    )


async def subscription_create(call: Call) -> web.Response:
    data, notifier = call.json(), call.world.notifier
    if not call.world.switches.subscriptions_allowed:
        raise GraphError(403, "ErrorAccessDenied", "The application may not subscribe to this mailbox.")
    resource = member(data, "resource", str, "")
    call.path |= parse_resource(resource)
    if "user" not in call.path:
        raise bad_request("resource must be a mailbox's messages, or one folder's.", "InvalidRequest")
    if member(data, "includeResourceData", bool, False):
        raise bad_request("The sandbox sends basic notifications only.", "InvalidRequest")
    change_types = {each.strip() for each in member(data, "changeType", str, "").lower().split(",")}
    if not change_types <= {"created", "updated", "deleted"}:
        raise bad_request("changeType must be a list of created, updated and deleted.", "InvalidRequest")
    subscription = Subscription(
        id=str(uuid.uuid4()),
        mailbox=call.mailbox.address,
        folder=call.folder,
        resource=resource,
        change_type=",".join(sorted(change_types)),
        url=member(data, "notificationUrl", str, ""),
        lifecycle_url=member(data, "lifecycleNotificationUrl", str, "") or None,
        client_state=member(data, "clientState", str, "") or None,
        expires_at=_expiry(data),
        immutable_ids=call.immutable_ids,
    )
    if len(subscription.client_state or "") > 128:
        raise bad_request("clientState may have 128 characters.", "InvalidRequest")
    _ensure_unique(call, subscription)
    await _handshake(call, [subscription.url, *filter(None, [subscription.lifecycle_url])])
    _ensure_unique(call, subscription)  # Another request may have finished its handshake first.
    notifier.save(subscription)
    return web.json_response(_subscription_json(subscription), status=201)


async def subscription_list(call: Call) -> web.Response:
    # Graph leaves clientState out of lists, so a client that adopts a subscription cannot learn it here.
    found = [_subscription_json(each) | {"clientState": None} for each in call.world.notifier.subscriptions()]
    return web.json_response({"value": found})


async def subscription_get(call: Call) -> web.Response:
    return web.json_response(_subscription_json(_subscription(call)))


async def subscription_renew(call: Call) -> web.Response:
    subscription, data = _subscription(call), call.json()
    if member(data, "lifecycleNotificationUrl", str, "") not in ("", subscription.lifecycle_url):
        raise bad_request("lifecycleNotificationUrl can be set only at creation.", "InvalidRequest")
    url = member(data, "notificationUrl", str, subscription.url)
    expires_at = (
        subscription.expires_at if "notificationurl" in data and "expirationdatetime" not in data else _expiry(data)
    )
    if url != subscription.url:
        await _handshake(call, [url])
        subscription = _subscription(call)
    subscription.url, subscription.expires_at, subscription.paused_from = url, expires_at, None
    call.world.notifier.save(subscription)
    return web.json_response(_subscription_json(subscription))


async def subscription_reauthorize(call: Call) -> web.Response:
    subscription = _subscription(call)
    subscription.paused_from = None
    call.world.notifier.save(subscription)
    return web.Response(status=204)


async def subscription_delete(call: Call) -> web.Response:
    call.world.notifier.remove(_subscription(call))
    return web.Response(status=204)


def _subscription(call: Call) -> Subscription:
    subscription = call.world.notifier.subscription(call.path["subscription"])
    if subscription is None:
        raise GraphError(404, "ResourceNotFound", "There is no such subscription.")
    return subscription


def _expiry(data: Json) -> float:
    try:
        expires_at = parse_time(member(data, "expirationDateTime", str, ""))
    except ValueError:
        raise bad_request("expirationDateTime must be a time with an offset.", "InvalidRequest") from None
    if not 0 < expires_at - time.time() <= MAX_MINUTES * 60:
        raise bad_request(f"expirationDateTime must be within the next {MAX_MINUTES} minutes.", "InvalidRequest")
    return expires_at


def _ensure_unique(call: Call, new: Subscription) -> None:
    for old in call.world.notifier.subscriptions():
        if (old.mailbox, old.folder, old.change_type) == (new.mailbox, new.folder, new.change_type):
            raise GraphError(409, "Conflict", f"Subscription {old.id} already watches this resource.")


async def _handshake(call: Call, urls: list[str]) -> None:
    if not all(map(is_loopback, urls)):
        raise bad_request("The sandbox posts only to http or https URLs on loopback.", "InvalidRequest")
    for url in urls:
        if failure := await call.world.notifier.handshake_failure(url):
            raise bad_request(f"{url} failed validation. {failure}", "ValidationError")


def _subscription_json(subscription: Subscription) -> Json:
    return {
        "id": subscription.id,
        "resource": subscription.resource,
        "changeType": subscription.change_type,
        "clientState": subscription.client_state,
        "notificationUrl": subscription.url,
        "lifecycleNotificationUrl": subscription.lifecycle_url,
        "expirationDateTime": time_text_exact(subscription.expires_at).replace("Z", "0Z"),
        "includeResourceData": False,
        "latestSupportedTlsVersion": "v1_2",
    }
