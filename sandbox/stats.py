"""What the sandbox saw a client do to one mailbox, for fault runs and benchmarks."""

import math
from collections import Counter

from sandbox.journal import Json
from sandbox.limits import Window
from sandbox.pauses import Pauses


class Stats:
    def __init__(self) -> None:
        self.requests: Counter[str] = Counter()
        self.statuses: Counter[int] = Counter()
        self.limit_429s: Counter[str] = Counter()
        self.peak_concurrency = 0
        self.pauses = Pauses()
        self.sends = 0
        self.sends_delayed = 0
        self.peak_sends_per_minute = 0
        self.notification_answers: Counter[str] = Counter()
        self.notification_latencies: list[float] = []
        self._recent_sends = Window(60)

    def request_arrived(self, now: float, running: int) -> None:
        self.peak_concurrency = max(self.peak_concurrency, running)
        self.pauses.request_arrived(now)

    def send_accepted(self, now: float, *, delayed: bool) -> None:
        self.sends += 1
        self.sends_delayed += delayed
        self.peak_sends_per_minute = max(self.peak_sends_per_minute, self._recent_sends.add(now))

    def describe(self) -> Json:
        latencies = sorted(self.notification_latencies)
        shares = {"p50": 0.5, "p95": 0.95, "p99": 0.99, "max": 1}
        return {
            "requests": self.requests,
            "requests_total": self.requests.total(),
            "statuses": self.statuses,
            "peak_concurrency": self.peak_concurrency,
            "limit_429s": self.limit_429s.total(),
            "limit_429s_by_limit": self.limit_429s,
            "early_requests": self.pauses.early_requests,
            "requests_on_their_way": self.pauses.requests_on_their_way,
            "sends": self.sends,
            "sends_delayed": self.sends_delayed,
            "peak_sends_per_minute": self.peak_sends_per_minute,
            "notifications": {
                "answers": self.notification_answers,
                "over_3s": sum(latency > 3 for latency in latencies),
                "latency_ms": {
                    name: round(1000 * latencies[math.ceil(share * len(latencies)) - 1], 2) if latencies else None
                    for name, share in shares.items()
                },
            },
        }
