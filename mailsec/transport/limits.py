"""Staying within Exchange Online's limits for one mailbox, however many workers there are."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial

from django.conf import settings
from django.db import InterfaceError, OperationalError, transaction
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
# By mailbox: the end of a pause that came while PostgreSQL was down. It is saved before this process's next request.
_unsaved_pauses: dict[int, datetime] = {}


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
def admit_request(mailbox_id: int) -> Iterator[Callable[[], None]]:
    """Hold one of the mailbox's four request slots for the length of a request, once any pause is over.

    Yields a check to call just before the request leaves. It raises `Wait` if a pause has begun since.
    """
    spend_allowance(mailbox_id, REQUESTS, 1)
    while True:
        with take_slot(Slots.REQUEST, mailbox_id) as has_slot:
            if has_slot and not (pause := _pause_left(mailbox_id)):
                try:
                    yield partial(_ensure_not_paused, mailbox_id)
                except GraphError as error:
                    # Saved while the slot is still held, so that the slot's next holder sees the pause.
                    if error.pauses_mailbox:
                        _pause(mailbox_id, until=timezone.now() + timedelta(seconds=error.retry_after or 1))
                    count_failure(mailbox_id, error.failure)
                    raise
                return
        if has_slot and pause > SHORT_WAIT:
            raise Wait(pause, _THROTTLED)
        time.sleep(pause if has_slot else 0.02)


def spend_allowance(mailbox_id: int, limit: RateLimit, amount: int) -> None:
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
        until = math.ceil(now / limit.grain) * limit.grain + limit.seconds
        if used and used[-1][0] == until:
            used[-1][1] += amount
        else:
            used.append([until, amount])
        allowance.used[limit.name] = used
        allowance.save(update_fields=["used"])


def allowance_left(mailbox_id: int, limit: RateLimit) -> int:
    if not settings.GRAPH_LIMITS:
        return limit.most
    used, now = Allowance.objects.values_list("used", flat=True).get(pk=mailbox_id), time.time()
    return limit.most - int(sum(count for until, count in used.get(limit.name, []) if until > now))


def _ensure_not_paused(mailbox_id: int) -> None:
    if pause := _pause_left(mailbox_id):
        raise Wait(pause, _THROTTLED)


def _pause_left(mailbox_id: int) -> float:
    if unsaved := _unsaved_pauses.pop(mailbox_id, None):
        _pause(mailbox_id, until=unsaved)
    until = Allowance.objects.values_list("paused_until", flat=True).get(pk=mailbox_id)
    return max((until - timezone.now()).total_seconds(), 0)


def _pause(mailbox_id: int, *, until: datetime) -> None:
    try:
        Allowance.objects.filter(pk=mailbox_id).update(paused_until=Greatest("paused_until", Value(until)))
    except (OperationalError, InterfaceError):
        _unsaved_pauses[mailbox_id] = max(until, _unsaved_pauses.get(mailbox_id, until))
        raise
