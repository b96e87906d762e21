"""The mailboxes, offers and replies that every part works on."""

import argparse
import asyncio
import itertools
import time
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from typing import TypeVar

import aiohttp
import django
import httpx
import psutil
from django.db import transaction

from accounts.models import Role, User
from benchmarks.speed.report import progress
from claims.events.endpoints import endpoint_save
from claims.models import EventEndpoint, SentNotice
from claims.services.parties import PartyDetails
from config.celery import app
from config.local.processes import stop_servers
from config.local.stack import Stack
from mailsec.models import Mailbox, OutboundMessage, WatchedFolder
from sandbox.demo.server import Sandbox
from tests import factories

T = TypeVar("T")

MAIL_SIZE = 10 * 1024
TYPED = (
    "Hello,\n\nApproved, thanks.\n\nKind regards,\nSample Bakery\nOffice Manager\n+1 202 555 0100\n\n"
    "This email and any attachments are confidential and intended only for the addressee. If you have received it in "
    "error, please notify the sender and delete it."
)


@dataclass(frozen=True)
class Approval:
    mailbox: Mailbox
    sender: str
    conversation_id: str
    payment_id: str
    raw: bytes


class Office:
    def __init__(self, stack: Stack, sandbox: Sandbox, addresses: list[str], options: argparse.Namespace) -> None:
        self.stack, self.sandbox_url, self.options = stack, sandbox.url, options
        self.sandbox = httpx.Client(base_url=f"{sandbox.url}/sandbox", trust_env=False, timeout=60)
        self.mailboxes = [factories.mailbox(address) for address in addresses]
        self.adjuster = factories.user("adjuster", Role.ADJUSTER, *self.mailboxes)
        self._numbers = itertools.count(1)
        for mailbox in self.mailboxes:
            endpoint = EventEndpoint(mailbox=mailbox, name="Sandbox payment system", url=sandbox.payment_url, pays=True)
            endpoint_save(endpoint=endpoint, secret=sandbox.payment_secret, actor="Benchmark")

    def sized(self, count: int) -> int:
        return max(int(count * self.options.size), 10)

    def approvals(self, count: int, mailboxes: Sequence[Mailbox]) -> list[Approval]:
        """Each answers an offer of its own, on a claim of its own. Sending them is not what is measured."""
        wanted = [(next(self._numbers), mailboxes[done % len(mailboxes)], self.adjuster) for done in range(count)]
        made = []
        # New processes, which set Django up from the environment that they inherit.
        with ProcessPoolExecutor(2, get_context("spawn"), initializer=django.setup) as pool:
            for approval in pool.map(_make_approval, wanted, chunksize=25):
                made.append(approval)
                if len(made) % 1000 == 0 or len(made) == count:
                    progress(f"{len(made):,} of {count:,} offers made")
        app.control.purge()  # The wake-up calls to send them.
        return made

    def open(self) -> None:
        """Have the web server, one worker and beat running, subscribed and idle."""
        self.close()
        self.stack.start_programs()
        ready = WatchedFolder.objects.filter(mailbox__in=self.mailboxes).exclude(subscription_id="")
        wait_until(lambda: ready.exclude(listed_at=None).count() == 2 * len(self.mailboxes), "the subscriptions")

    def close(self) -> None:
        programs = self.stack.programs
        stop_servers([programs.pop(key) for key in list(programs) if key != "sandbox"])

    def process(self, key: str) -> psutil.Process:
        return psutil.Process(self.stack.programs[key].process.pid)

    async def deliver(self, http: aiohttp.ClientSession, approval: Approval, *, notify: bool) -> dict[str, str]:
        query = {
            "mailbox": approval.mailbox.address,
            "conversation_id": approval.conversation_id,
            "notify": str(notify),
        }
        async with http.post(f"{self.sandbox_url}/sandbox/deliver/", params=query, data=approval.raw) as response:
            return await response.json()

    def paid(self, approvals: Sequence[Approval]) -> dict[str, dict[str, str]]:
        """Wait until the payment system has all of these. Returns its entries by payment."""
        wanted = {approval.payment_id for approval in approvals}

        def arrived() -> list[dict[str, str]]:
            entries = [each for each in self.sandbox.get("/payments/").json() if each["payment_id"] in wanted]
            return entries if len({entry["payment_id"] for entry in entries}) == len(wanted) else []

        entries = wait_until(arrived, "the payments", every=2)
        if len({entry["event_id"] for entry in entries}) != len(wanted):
            raise RuntimeError("A payment was released under two event ids.")
        return {entry["payment_id"]: entry for entry in reversed(entries)}


def paced(rate: float, items: Sequence[T], call: Callable[[aiohttp.ClientSession, T, float], Awaitable]) -> list:
    """Start a call for each item at a fixed rate, whether or not the last has ended. Each is told when it was due."""

    async def run() -> list:
        async with aiohttp.ClientSession(raise_for_status=True) as http:
            began, calls = time.monotonic(), []
            for number, item in enumerate(items):
                due = began + number / rate
                await asyncio.sleep(due - time.monotonic())
                calls.append(asyncio.create_task(call(http, item, due)))
            return await asyncio.gather(*calls)

    return asyncio.run(run())


def wait_until(check: Callable[[], T], what: str, *, every: float = 0.2) -> T:
    deadline = time.monotonic() + 900
    while not (result := check()):
        if time.monotonic() > deadline:
            raise RuntimeError(f"Gave up waiting for {what}.")
        time.sleep(every)
    return result


def _make_approval(wanted: tuple[int, Mailbox, User]) -> Approval:
    number, mailbox, adjuster = wanted
    party = PartyDetails("Sample Bakery", f"owner@sample-{number}.example")
    with transaction.atomic():
        claim = factories.claim(mailbox, adjuster, f"BENCH-{number}", [party])
        offer = factories.offer(claim, adjuster, to=party.email)
        # As once its sent copy has been found and its event written, so that no worker spends time on either.
        OutboundMessage.objects.filter(pk=offer.pk).update(next_step_at=None)
        SentNotice.objects.filter(pk=offer.pk).delete()
    raw = _padded(factories.reply_to(offer, TYPED))
    return Approval(mailbox, party.email, offer.message.conversation_id, str(offer.payment_id), raw)


def _padded(raw: bytes) -> bytes:
    """Up to 10 KB, as Exchange pads real mail: with its own diagnostic headers."""
    lines = max(MAIL_SIZE - len(raw) - 40, 0) // 79
    info = b"X-Microsoft-Antispam-Message-Info:" + (b"\r\n " + b"U2FtcGxl" * 9 + b"U2Ft") * lines + b"\r\n"
    return raw.replace(b"MIME-Version: 1.0", info + b"MIME-Version: 1.0", 1)
