"""Waking a worker once the row that describes its work is committed."""

import logging
import threading
import time

from celery import current_app
from django.db import transaction

logger = logging.getLogger(__name__)

# Under load a mailbox is listed no more often than this, so calls that came closer would wake a worker for nothing.
GATHER_SECONDS = 0.4

_Call = tuple[str, int]
_pending: set[_Call] = set()
_changed = threading.Condition()
_courier: list[threading.Thread] = []


def wake(task: str, *args: int | str, countdown: float | None = None) -> None:
    transaction.on_commit(lambda: _send(task, args, countdown))


def wake_soon(task: str, row_id: int) -> None:
    """For callers that must never wait for the broker. A call goes at once, and its repeats as one a little later."""
    with _changed:
        if (task, row_id) in _pending:
            return
        _pending.add((task, row_id))
        _changed.notify()
        if not _courier:
            _courier.append(threading.Thread(target=_carry, name="wakeups", daemon=True))
            _courier[0].start()


def _carry() -> None:
    resting: dict[_Call, float] = {}  # Calls that have just gone, and until when each is held back.
    while True:
        with _changed:
            now = time.monotonic()
            resting = {call: until for call, until in resting.items() if until > now}
            calls = _pending - resting.keys()
            _pending.difference_update(calls)
            if not calls and not resting:
                _courier.clear()
                return
            if not calls:
                _changed.wait(min(resting.values()) - now)
        for task, row_id in calls:
            resting[task, row_id] = now + GATHER_SECONDS
            _send(task, (row_id,), None)


def _send(task: str, args: tuple[int | str, ...], countdown: float | None) -> None:
    try:
        current_app.send_task(task, args, countdown=countdown, retry=False, ignore_result=True)
    except Exception as error:  # Whatever is wrong with the broker, the row is safe and a sweep will find it.
        logger.warning("Could not wake %s (%s); the next sweep picks the work up.", task, type(error).__name__)
