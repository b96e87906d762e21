"""The fault run: offers and replies through `countersign up`, while everything round it is broken in turn.

    python -m benchmarks.faults --offers 1000 --mailboxes 10

The seed fixes the replies, the sandbox's draws and the order of the faults, but not how processes interleave.
"""

import argparse
import json
import random
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
import redis
from django.db import close_old_connections

from benchmarks.faults_cast import Offer, Party, open_office, plan_offers, plan_waits, work_is_left, write_offers
from benchmarks.faults_count import count
from benchmarks.rig import new_stack
from config.local.processes import stop_servers
from config.local.stack import Stack
from config.local.up import read_plan, start_up
from sandbox.demo.server import start_sandbox
from sandbox.pauses import LONGEST_WAY_SECONDS

SETTLE_SECONDS = 9
LONG_RETRY_AFTER = 10
# A careless second send would show, and a sent copy has neither the id nor the Message-ID of its draft.
SWITCHES = {"second_send_delivers": True, "id_survives_sending": False, "message_id_survives_transport": False}
# Each fires once at the start, so that even a short run meets it, and then at its rate.
FAULTS: list[tuple[dict[str, Any], float]] = [
    ({"fault": "gateway_timeout", "operation": "send", "after": True}, 0.08),
    ({"fault": "gateway_timeout", "operation": "send"}, 0.02),
    ({"fault": "disconnect", "operation": "send", "after": True}, 0.02),
    ({"fault": "gateway_timeout", "operation": "create_draft", "after": True}, 0.03),
    ({"fault": "throttled", "retry_after": 0.5, "lasting": True}, 0.02),
    ({"fault": "unavailable", "body": "html"}, 0.02),
    ({"fault": "hang", "operation": "get_mime"}, 0.003),
    ({"fault": "slow", "seconds": 0.1}, 0.2),
    ({"fault": "send_lag", "seconds": 2}, 0.1),
    ({"fault": "sent_copy_lag", "seconds": 2}, 0.1),
    ({"fault": "notification_drop"}, 0.2),
    ({"fault": "notification_repeat"}, 0.2),
    ({"fault": "notification_reorder", "seconds": 2}, 0.3),
    ({"fault": "delta_repeat"}, 0.2),
    ({"fault": "delta_shuffle"}, 0.5),
    ({"fault": "delta_lag", "seconds": 2}, 0.1),
    ({"fault": "payment_down", "after": True}, 0.03),
]


class FaultInjector:
    """Breaks the installation. It must run on the main thread: Linux stops a server when its starting thread ends."""

    def __init__(self, stack: Stack, sandbox: httpx.Client, seed: int) -> None:
        self.stack, self.sandbox, self.seed = stack, sandbox, seed
        self.random = random.Random(seed)  # noqa: S311
        self.injected: Counter[str] = Counter()
        self.kill_wanted = threading.Event()  # A party has just objected.
        self.killed_at: list[float] = []

    def pause(self, seconds: float) -> None:
        """Between faults. A party's call for a kill is served here, and not while a Retry-After is being handed out."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0 and self.kill_wanted.wait(left):
            self.kill_wanted.clear()
            self.injected[self.kill_worker.__name__] += 1
            self.kill_worker()

    def round(self) -> Iterator[Callable[[], None]]:
        faults = [self.kill_worker, self.kill_worker, self.kill_web, self.flush_valkey, self.stop_valkey]
        faults += [self.restart_postgres, self.expire_subscriptions, self.expire_delta_links, self.payment_outage]
        faults += [self.throttle_mailboxes]
        for fault in self.random.sample(faults, len(faults)):
            self.injected[fault.__name__] += 1
            yield fault

    def set_faults(self) -> None:
        fired = self.sandbox.get("/stats/").json()["faults_fired"]
        first = [{**rule, "count": 1} for rule, _ in FAULTS if rule["fault"] not in fired]
        rules = [*first, *({**rule, "rate": rate} for rule, rate in FAULTS)]
        self._post(rules=rules, replace=True, seed=self.seed + self.injected.total())

    def kill_worker(self) -> None:
        self.killed_at.append(time.time())
        self.stack.programs[self.random.choice(["worker", "worker2"])].start()  # `start` first kills the old process.

    def kill_web(self) -> None:
        self.stack.programs["web"].start()

    def flush_valkey(self) -> None:
        with redis.Redis.from_url(self.stack.environment["REDIS_URL"]) as client:
            client.flushall()

    def stop_valkey(self) -> None:
        self._outage("valkey", 3)

    def restart_postgres(self) -> None:
        postgres = self.stack.databases["postgres"]
        # SIGQUIT is its "immediate" stop, which comes back through crash recovery.
        postgres.stop_signal = self.random.choice([signal.SIGINT, signal.SIGQUIT])
        self._outage("postgres", 1)
        postgres.stop_signal = signal.SIGINT

    def expire_subscriptions(self) -> None:
        self._post(action=self.random.choice(["expire_subscriptions", "remove_subscriptions"]))

    def expire_delta_links(self) -> None:
        self._post(action="expire_delta_links")

    def payment_outage(self) -> None:
        self._post(rules=[{"fault": "payment_down"}])
        time.sleep(3)
        self.set_faults()

    def throttle_mailboxes(self) -> None:
        """A Retry-After so long that any request in its later part is early, and that the next fault falls in it.

        It is given only while nothing else is being broken: a worker that is killed holding a 429 cannot pass it on.
        """
        rule = {"fault": "throttled", "retry_after": LONG_RETRY_AFTER, "lasting": True, "count": 1}
        addresses = self.sandbox.get("/stats/").json()["mailboxes"]
        self._post(rules=[{**rule, "mailbox": address} for address in addresses])
        time.sleep(2)
        self.set_faults()
        # Once no request can still be on its way, give a job that did not get the 429 itself a reason to make one.
        time.sleep(LONGEST_WAY_SECONDS)
        self._post(action="lifecycle", event="missed")

    def _outage(self, name: str, seconds: float) -> None:
        server = self.stack.databases[name]
        stop_servers([server])
        time.sleep(seconds)
        server.start()
        server.wait_ready()

    def _post(self, **body: Any) -> None:
        self.sandbox.post("/faults/", json=body).raise_for_status()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--offers", type=int, default=1000)
    parser.add_argument("--mailboxes", type=int, default=10, help="each sends 30 a minute, as Microsoft allows")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--pause", type=float, default=4, help="seconds between faults")
    parser.add_argument("--patience", type=float, default=400, help="seconds to wait for the end after the last fault")
    parser.add_argument("--data", type=Path, help="a new folder to keep the data and logs in")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory(prefix="countersign-faults-") as path,
        new_stack(options.data or Path(path)) as stack,
    ):
        result = _run(stack, options)
    print(json.dumps(result, indent=2))
    return 1 if result["violations"] else 0


def _run(stack: Stack, options: argparse.Namespace) -> dict[str, Any]:
    addresses = [f"claims{number}@tpa.example" for number in range(options.mailboxes)]
    waits = plan_waits(addresses)
    url = _start(stack, waits)
    sandbox = httpx.Client(base_url=f"{url}/sandbox", trust_env=False, timeout=60)
    offers = plan_offers(options.offers, waits, options.seed)
    injector = FaultInjector(stack, sandbox, options.seed)
    party, began = Party(sandbox, offers, injector.kill_wanted), time.monotonic()
    sandbox.post("/switches/", json=SWITCHES).raise_for_status()

    # Spread out, so that every fault lands on work in progress. Rounds of faults go on until nearly all are answered.
    seconds = max(10 * options.pause + 12, 2 * options.offers / options.mailboxes)
    writer = threading.Thread(target=write_offers, args=(offers, seconds), daemon=True)
    injector.set_faults()
    writer.start()
    party.start()
    while not injector.injected or (len(offers) - party.answered() > 40 and time.monotonic() - began < 4 * seconds):
        for fault in injector.round():
            injector.pause(options.pause)
            print(f"{time.monotonic() - began:5.0f} s  {party.answered():4} answered  {fault.__name__}")
            fault()
    while writer.is_alive():
        injector.pause(1)
    result = _await_end(injector, offers, party, options.patience)
    stopped = [server.name for server in stack.programs.values() if not server.running]
    result["violations"] += [f"{name} stopped by itself." for name in stopped]
    return {
        "seed": options.seed,
        "seconds": round(time.monotonic() - began),
        "faults_injected": dict(injector.injected),
        **result,
    }


def _await_end(injector: FaultInjector, offers: list[Offer], party: Party, patience: float) -> dict[str, Any]:
    """Until the count is right and no work is left that could spoil it. The sandbox's faults go on meanwhile."""
    deadline = time.monotonic() + patience
    while True:
        close_old_connections()
        idle, late = not work_is_left(), time.monotonic() > deadline or not party.is_alive()
        result = count(injector.sandbox, offers, injector.killed_at) if idle or late else {}
        if late or (idle and not result["violations"]):
            party.done.set()
            result["violations"] += [] if idle else ["Work was still waiting at the end."]
            return result
        injector.pause(1)


def _start(stack: Stack, waits: dict[str, int]) -> str:
    sandbox = start_sandbox(stack, list(waits))
    settings = {
        **sandbox.settings,
        "COUNTERSIGN_MAILBOX": ",".join(waits),
        "COUNTERSIGN_MAILBOX_NAME": "Sample Claims Services",
        "COUNTERSIGN_GRAPH_SETTLE_SECONDS": str(SETTLE_SECONDS),
    }
    start_up(stack, plan=read_plan(settings))
    stack.add("worker2", "The second worker", "config", "worker").start()
    open_office(sandbox.payment_url, sandbox.payment_secret, waits)
    return sandbox.url


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        sys.exit(main())
    sys.exit(130)
