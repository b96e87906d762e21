"""Subscriptions, and the change and lifecycle notifications that are posted to them."""

import asyncio
import ipaddress
import math
import secrets
import time
from collections import Counter, defaultdict, deque
from dataclasses import dataclass

import aiohttp
from yarl import URL

from sandbox.faults import Fault, Faults
from sandbox.journal import Journal, Json
from sandbox.limits import Window
from sandbox.stats import Stats
from sandbox.store import Message
from sandbox.times import time_text_exact

TENANT_ID = "5a4d0b0c-0000-4000-8000-000000000001"
LIFECYCLE_EVENTS = ("reauthorizationRequired", "subscriptionRemoved", "missed")

_RETRY_FOR = 4 * 3600
_BATCH_SIZE = 50
_POSTS_AT_ONCE = 4


def is_loopback(url: str) -> bool:
    try:
        parsed = URL(url)
        local = parsed.host == "localhost" or ipaddress.ip_address(parsed.host or "").is_loopback
    except ValueError:
        return False
    return local and parsed.scheme in ("http", "https")


@dataclass
class Subscription:
    id: str
    mailbox: str
    folder: str | None
    resource: str
    change_type: str
    url: str
    lifecycle_url: str | None
    client_state: str | None
    expires_at: float
    immutable_ids: bool
    paused_from: float | None = None  # Set while a reauthorizationRequired event has gone unanswered.


@dataclass
class _Notification:
    id: str
    subscription: str
    mailbox: str
    url: str
    item: Json
    created: float
    attempts: int = 0


class EndpointHealth:
    """Graph holds back, then drops, notifications to an endpoint that keeps answering slowly."""

    MINIMUM_SAMPLE = 20  # Microsoft names none, but one slow first answer must not count as 100%.

    def __init__(self) -> None:
        self._all, self._over_3s, self._over_10s = Window(600), Window(600), Window(600)
        self.slow_until = self.drop_until = 0.0

    def record(self, now: float, latency: float) -> None:
        total = self._all.add(now)
        over_3s, over_10s = self._over_3s.add(now, latency >= 3), self._over_10s.add(now, latency >= 10)
        if total >= self.MINIMUM_SAMPLE and latency >= 3:
            if over_10s > 0.15 * total:
                self.drop_until = now + 600
            elif over_3s > 0.10 * total:
                self.slow_until = now + 600


class Notifier:
    def __init__(self, journal: Journal, faults: Faults, stats: dict[str, Stats], limited: bool) -> None:
        self._journal, self._faults, self._stats, self._limited = journal, faults, stats, limited
        self._subscriptions = {key: Subscription(**data) for key, data in journal.restore("subscriptions").items()}
        self._http = aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar())
        self._due: dict[str, deque[_Notification]] = defaultdict(deque)
        self._held: dict[str, list[_Notification]] = defaultdict(list)
        self._health: dict[str, EndpointHealth] = defaultdict(EndpointHealth)
        self._posting: Counter[str] = Counter()
        self._tasks: set[asyncio.Task[None]] = set()
        self.pending = 0
        for data in journal.restore("notices").values():
            self.pending += 1
            self._schedule(_Notification(**data), 0)

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await self._http.close()

    def subscriptions(self) -> list[Subscription]:
        now = time.time()
        for subscription in [each for each in self._subscriptions.values() if each.expires_at <= now]:
            self.remove(subscription)
        return list(self._subscriptions.values())

    def subscription(self, subscription_id: str) -> Subscription | None:
        found = self._subscriptions.get(subscription_id)
        return found if found and found.expires_at > time.time() else None

    def save(self, subscription: Subscription) -> None:
        self._subscriptions[subscription.id] = subscription
        self._journal.put("subscriptions", subscription.id, vars(subscription))
        self._release(subscription)

    def remove(self, subscription: Subscription) -> None:
        del self._subscriptions[subscription.id]
        self._journal.delete("subscriptions", subscription.id)
        self._release(subscription)

    async def handshake_failure(self, url: str) -> str | None:
        """Why `url` did not prove that it wants notifications, or None if it did."""
        if not is_loopback(url):
            return "The sandbox calls loopback addresses only."
        # Graph's token has spaces and a colon, which catches an endpoint that echoes it still encoded.
        token = f"Validation: is this endpoint there? Request-Id: {secrets.token_hex(16)}"
        try:
            async with self._http.post(
                URL(url).update_query(validationToken=token),
                headers={"Content-Type": "text/plain; charset=utf-8"},
                timeout=aiohttp.ClientTimeout(total=10),
                allow_redirects=False,
            ) as answer:
                if answer.status != 200:
                    return f"It answered {answer.status}, not 200."
                if answer.content_type != "text/plain" or await answer.read() != token.encode():
                    return "It did not answer with the decoded token as text/plain."
        except (aiohttp.ClientError, TimeoutError):
            return "It did not answer within 10 seconds."
        return None

    def message_changed(self, message: Message, change_type: str) -> None:
        for subscription in self.subscriptions():
            watching = subscription.mailbox == message.mailbox and subscription.folder in (None, message.folder)
            if not watching or change_type not in subscription.change_type.split(","):
                continue
            message_id = message.id(immutable=subscription.immutable_ids)
            resource = f"Users/{message.mailbox}/Messages/{message_id}"
            data = {
                "@odata.type": "#Microsoft.Graph.Message",
                "@odata.id": resource,
                "@odata.etag": f'W/"CQAAABYA{message.version}"',
                "id": message_id,
            }
            # Graph spells `resource` in both ways. Mixing them here makes a client that relies on one fail early.
            spelled = resource if message.key < "a" else f"users('{message.mailbox}')/messages('{message_id}')"
            item = {"changeType": change_type, "resource": spelled, "resourceData": data}
            for delay in self._delays(subscription):
                self._enqueue(subscription, subscription.url, item, delay)

    def lifecycle(self, subscription: Subscription, event: str, *, grace: float) -> None:
        if subscription.lifecycle_url:
            self._enqueue(subscription, subscription.lifecycle_url, {"lifecycleEvent": event}, 0)
        if event == "subscriptionRemoved":
            self.remove(subscription)
        elif event == "reauthorizationRequired":
            subscription.paused_from = time.time() + grace
            self.save(subscription)

    def _delays(self, subscription: Subscription) -> list[float]:
        """When each copy of a notification goes out. None does if it is lost."""
        now, mailbox, health = time.time(), subscription.mailbox, self._health[subscription.url]
        if now < health.drop_until or self._faults.draw(Fault.NOTIFICATION_DROP, mailbox=mailbox):
            return []
        delay = 600.0 if now < health.slow_until else 0.0
        if rule := self._faults.draw(Fault.NOTIFICATION_DELAY, mailbox=mailbox):
            delay += rule.seconds
        if rule := self._faults.draw(Fault.NOTIFICATION_REORDER, mailbox=mailbox):
            delay += self._faults.random.uniform(0, rule.seconds)
        if (rule := self._faults.draw(Fault.NOTIFICATION_BATCH, mailbox=mailbox)) and rule.seconds:
            delay = math.ceil((now + delay) / rule.seconds) * rule.seconds - now
        repeat = self._faults.draw(Fault.NOTIFICATION_REPEAT, mailbox=mailbox)
        return [delay, delay + repeat.seconds] if repeat else [delay]

    def _enqueue(self, subscription: Subscription, url: str, item: Json, delay: float) -> None:
        item = {
            "subscriptionId": subscription.id,
            "subscriptionExpirationDateTime": time_text_exact(subscription.expires_at).replace("Z", "0+00:00"),
            "clientState": subscription.client_state,
            "tenantId": TENANT_ID,
            **item,
        }
        notification = _Notification(
            secrets.token_hex(8), subscription.id, subscription.mailbox, url, item, time.time()
        )
        self._journal.put("notices", notification.id, vars(notification))
        self.pending += 1
        self._schedule(notification, delay)

    def _schedule(self, notification: _Notification, delay: float) -> None:
        asyncio.get_running_loop().call_later(delay, self._fall_due, notification)

    def _release(self, subscription: Subscription) -> None:
        for notification in self._held.pop(subscription.id, []):
            self._schedule(notification, 0)

    def _fall_due(self, notification: _Notification) -> None:
        if "lifecycleEvent" not in notification.item:
            subscription = self.subscription(notification.subscription)
            if subscription is None:
                self._finish(notification)
                return
            if subscription.paused_from is not None and subscription.paused_from <= time.time():
                self._held[subscription.id].append(notification)
                return
        self._due[notification.url].append(notification)
        if self._posting[notification.url] < _POSTS_AT_ONCE:
            self._posting[notification.url] += 1
            task = asyncio.create_task(self._drain(notification.url))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)

    async def _drain(self, url: str) -> None:
        due = self._due[url]
        try:
            while due:
                batch = [due.popleft() for _ in range(min(len(due), _BATCH_SIZE))]
                accepted = await self._post(url, batch)
                for notification in batch:
                    notification.attempts += 1
                    if accepted or time.time() - notification.created > _RETRY_FOR:
                        self._finish(notification)
                    else:
                        self._schedule(notification, min(2 ** (notification.attempts - 2), 600))
        finally:
            self._posting[url] -= 1

    async def _post(self, url: str, batch: list[_Notification]) -> bool:
        allowed = 10 if any(notification.attempts for notification in batch) else 3
        started = time.monotonic()
        try:
            async with self._http.post(
                url,
                json={"value": [notification.item for notification in batch]},
                timeout=aiohttp.ClientTimeout(total=allowed, ceil_threshold=60),
                allow_redirects=False,
            ) as response:
                await response.read()
                answer = str(response.status)
        except TimeoutError:
            answer = "timeout"
        except aiohttp.ClientError:
            answer = "unreachable"
        latency = time.monotonic() - started
        if self._limited:
            self._health[url].record(time.time(), latency)
        for mailbox in {notification.mailbox for notification in batch}:
            self._stats[mailbox].notification_answers[answer] += 1
            if answer != "unreachable":
                self._stats[mailbox].notification_latencies.append(latency)
        return answer.startswith("2")

    def _finish(self, notification: _Notification) -> None:
        self.pending -= 1
        self._journal.delete("notices", notification.id)
