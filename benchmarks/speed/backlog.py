"""Replies that piled up in four mailboxes while no worker ran, drained by one worker and then by two."""

import time
from datetime import datetime

from benchmarks.speed.office import Office, paced, wait_until
from benchmarks.speed.report import Figure, progress
from claims.models import Reply

MB = 2**20
# Memory is flat if the last four fifths of the backlog add no more than this.
FLAT_MB = 15
LEAST_RATE = 25


def measure(office: Office) -> list[Figure]:
    return [_drain(office, workers) for workers in (1, 2)]


def _drain(office: Office, workers: int) -> Figure:
    office.close()
    approvals = office.approvals(office.sized(5000), office.mailboxes)
    paced(500, approvals, lambda http, approval, _: office.deliver(http, approval, notify=False))
    before = Reply.objects.order_by("pk").values_list("pk", flat=True).last() or 0
    new = Reply.objects.filter(pk__gt=before)
    if workers == 2:
        office.stack.add("worker2", "The second worker", "config", "worker")
    office.stack.start_programs()
    worker = office.process("worker")

    samples: list[tuple[int, float]] = []

    def drained() -> bool:
        samples.append((new.count(), worker.memory_info().rss / MB))
        if len(samples) % 10 == 0:
            progress(f"{samples[-1][0]:,} of {len(approvals):,} judged; the worker has {samples[-1][1]:.0f} MB")
        return samples[-1][0] >= len(approvals)

    began = time.time()
    wait_until(drained, "the backlog", every=1)
    ended = max(datetime.fromisoformat(entry["received_at"]) for entry in office.paid(approvals).values())
    office.close()
    early, most = next(size for done, size in samples if done >= len(approvals) / 5), max(size for _, size in samples)
    rate = len(approvals) / (ended.timestamp() - began)
    return Figure(
        f"A backlog of {len(approvals):,}, {'one worker' if workers == 1 else 'two workers'}",
        f"{rate:.0f} a second; {early:.0f} MB after a fifth, {most:.0f} MB at most",
        f"{LEAST_RATE} a second, flat memory",
        rate >= LEAST_RATE and most - early <= FLAT_MB,
    )
