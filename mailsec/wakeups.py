"""Waking a worker once the row that describes its work is committed."""

import logging
import threading
import time

from celery import current_app
from django.db import transaction

logger = logging.getLogger(__name__)

# Under load a mailbox is listed no more often than this, so calls that came closer would wake a worker for nothing.
GATHER_SECONDS = 0.4

# The calls that have a thread sending them, and whether each has been asked for again since it was last sent.
_wanted: dict[tuple[str, int], bool] = {}
_lock = threading.Lock()


def wake(task: str, *args: int | str, countdown: float | None = None) -> None:
    transaction.on_commit(lambda: _send(task, args, countdown))


def wake_soon(task: str, row_id: int) -> None:
    """Wake from a background thread, for callers that must not wait for a broker that is down.

    The first call is sent at once. Repeats within `GATHER_SECONDS` are sent as one when that time is up.
    """
    with _lock:
        if (task, row_id) not in _wanted:
            threading.Thread(target=_send_while_wanted, args=(task, row_id), name="wakeup", daemon=True).start()
        _wanted[task, row_id] = True


def _send_while_wanted(task: str, row_id: int) -> None:
    while True:
        with _lock:
            if not _wanted.pop((task, row_id)):
                return
            _wanted[task, row_id] = False
        _send(task, (row_id,), None)
        time.sleep(GATHER_SECONDS)


def _send(task: str, args: tuple[int | str, ...], countdown: float | None) -> None:
    try:
        current_app.send_task(task, args, countdown=countdown, retry=False, ignore_result=True)
    except Exception as error:  # Whatever is wrong with the broker, the row is safe and a sweep will find it.
        logger.warning("Could not wake %s (%s); the next sweep picks the work up.", task, type(error).__name__)
