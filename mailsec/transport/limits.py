"""Staying within Exchange Online's limits for one mailbox, however many workers there are."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import Value
from django.db.models.functions import Greatest
from django.utils import timezone

from mailsec.graph.errors import GraphError
from mailsec.models import Allowance
from mailsec.transport.counters import count_failure
from mailsec.transport.locks import Slots, take_slot

# A thread sleeps through a pause of up to this many seconds. For a longer one it is freed for other mailboxes' work.
SHORT_WAIT = 2.0
_THROTTLED = "Microsoft 365 asked us to slow down."


@dataclass(frozen=True, slots=True)
class RateLimit:
    name: str
    most: int
    seconds: int  # A little longer than Microsoft's window, as we count a request before they do.
    grain: int  # Uses within this many seconds share one entry, which keeps the stored list short.
    reason: str


REQUESTS = RateLimit("requests", 9_950, 602, 5, "The mailbox has used its 10,000 requests for these ten minutes.")
SENDS = RateLimit("sends", 30, 62, 1, "Waiting its turn: Microsoft 365 sends 30 messages a minute from one mailbox.")
UPLOADS = RateLimit("uploads", 140 * 2**20, 310, 5, "Waiting its turn: a mailbox may upload 150 MB in five minutes.")


class Wait(Exception):
    """Nothing was asked of Graph, and nothing should be for `seconds`."""

    def __init__(self, seconds: float, reason: str) -> None:
        super().__init__(reason)
        self.seconds, self.reason = seconds, reason


@contextmanager
def admit_request(mailbox_id: int) -> Iterator[None]:
    """Hold one of the mailbox's four request slots for the length of a request."""
    spend_allowance(mailbox_id, REQUESTS, 1)
    while True:
        with take_slot(Slots.REQUEST, mailbox_id) as room:
            if room and not (pause := _pause_left(mailbox_id)):
                try:
                    yield
                except GraphError as error:
                    if error.pauses_mailbox:
                        _pause(mailbox_id, error.retry_after or 1)
                    count_failure(mailbox_id, error.failure)
                    raise
                return
        if room and pause > SHORT_WAIT:
            raise Wait(pause, _THROTTLED)
        time.sleep(pause if room else 0.02)


def spend_allowance(mailbox_id: int, limit: RateLimit, amount: int, *, only_check: bool = False) -> None:
    """Count `amount` against a sliding window, or raise `Wait`."""
    if not settings.GRAPH_LIMITS:
        return
    with transaction.atomic():
        allowance = Allowance.objects.select_for_update().get(pk=mailbox_id)
        now = time.time()
        used = [entry for entry in allowance.used.get(limit.name, []) if entry[0] > now]
        excess = sum(count for _, count in used) + amount - limit.most
        for until, count in used if excess > 0 else ():
            excess -= count
            if excess <= 0:
                raise Wait(until - now, limit.reason)
        if only_check:
            return
        until = math.ceil(now / limit.grain) * limit.grain + limit.seconds
        if used and used[-1][0] == until:
            used[-1][1] += amount
        else:
            used.append([until, amount])
        allowance.used[limit.name] = used
        allowance.save(update_fields=["used"])


def _pause_left(mailbox_id: int) -> float:
    until = Allowance.objects.values_list("paused_until", flat=True).get(pk=mailbox_id)
    return max((until - timezone.now()).total_seconds(), 0)


def _pause(mailbox_id: int, seconds: float) -> None:
    until = timezone.now() + timedelta(seconds=seconds)
    Allowance.objects.filter(pk=mailbox_id).update(paused_until=Greatest("paused_until", Value(until)))
