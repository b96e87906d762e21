"""A burst of notifications, each for a real reply, so that the worker is at full stretch while they are answered."""

import asyncio
import json
import time

from benchmarks.speed.office import Office, paced
from benchmarks.speed.report import Figure, percentile, progress
from config.local.processes import LOOPBACK
from mailsec.graph.config import WEBHOOK_PATH
from mailsec.models import WatchedFolder
from mailsec.transport.subscriptions import client_state

RATE = 200


def measure(office: Office) -> list[Figure]:
    approvals = office.approvals(office.sized(10 * RATE), office.mailboxes)
    office.open()
    inboxes = {
        folder.mailbox_id: {"subscriptionId": folder.subscription_id, "clientState": client_state(folder)}
        for folder in WatchedFolder.objects.filter(name=WatchedFolder.Name.INBOX)
    }
    arrivals = paced(500, approvals, lambda http, approval, _: office.deliver(http, approval, notify=False))
    notifications = [
        {**inboxes[approval.mailbox.pk], "changeType": "created", "resourceData": {"id": arrival["id"]}}
        for approval, arrival in zip(approvals, arrivals, strict=True)
    ]
    poster = _Poster(office.stack.port)
    requests = [poster.request({"value": [notification]}) for notification in notifications]

    progress(f"Posting {len(notifications):,} notifications at {RATE} a second")
    ms = [1000 * seconds for seconds in paced(RATE, requests, lambda _, request, due: poster.post(request, due))]
    office.paid(approvals)
    p99 = percentile(ms, 0.99)
    return [
        Figure(
            f"Webhook answer, at {RATE} notifications a second",
            f"p50 {percentile(ms, 0.5):.0f} ms, p99 {p99:.0f} ms, most {max(ms):.0f} ms",
            "p99 within 250 ms, none over 3 s",
            p99 <= 250 and max(ms) <= 3000,
        )
    ]


class _Poster:
    """Graph's side of the exchange. It shares the cores, and an HTTP library would take a tenth of them."""

    def __init__(self, port: int) -> None:
        self._port = port
        self._idle: list[tuple[asyncio.StreamReader, asyncio.StreamWriter, float]] = []

    def request(self, content: dict) -> bytes:
        body = json.dumps(content)
        headers = f"Host: {LOOPBACK}:{self._port}\r\nContent-Type: application/json\r\nContent-Length: {len(body)}"
        return f"POST {WEBHOOK_PATH} HTTP/1.1\r\n{headers}\r\n\r\n{body}".encode()

    async def post(self, request: bytes, due: float) -> float:
        """Returns the seconds from when it was due until it was accepted."""
        while self._idle and time.monotonic() - self._idle[0][2] > 1:  # Before the server hangs up.
            self._idle.pop(0)[1].close()
        reader, writer = self._idle.pop()[:2] if self._idle else await asyncio.open_connection(LOOPBACK, self._port)
        writer.write(request)
        head = await reader.readuntil(b"\r\n\r\n")
        if not head.startswith(b"HTTP/1.1 202") or b"Content-Length: 0\r\n" not in head:
            raise RuntimeError(f"The webhook answered {head!r}.")
        self._idle.append((reader, writer, now := time.monotonic()))
        return now - due
