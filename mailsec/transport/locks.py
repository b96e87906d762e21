"""Lock slots, which cap how many threads in all workers do one thing in one mailbox.

Each slot is a PostgreSQL session lock, so it is freed when its holder dies.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum

from django.db import DatabaseError, InterfaceError, connection

# These locks have two keys and the audit chains' have one. PostgreSQL keeps the two kinds apart.
_NAMESPACE = 0x43530000


class Slots(Enum):
    REQUEST = range(4)  # Exchange allows an application four requests at once in a mailbox.
    SEND = range(4, 5)
    LIST = range(5, 6)
    SUBSCRIBE = range(6, 7)
    FETCH = range(7, 10)
    RELEASE = range(10, 11)


@contextmanager
def take_slot(slots: Slots, mailbox_id: int) -> Iterator[bool]:
    """Hold one of `slots` if any is free, without waiting. Yields whether one was."""
    keys = (_NAMESPACE + number for number in slots.value)
    key = next((key for key in keys if _try_lock(key, mailbox_id)), None)
    try:
        yield key is not None
    finally:
        if key is not None:
            _unlock(key, mailbox_id)


def _try_lock(key: int, mailbox_id: int) -> bool:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s::int, %s::int)", [key, mailbox_id])
        return bool(cursor.fetchone()[0])


def _unlock(key: int, mailbox_id: int) -> None:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_unlock(%s::int, %s::int)", [key, mailbox_id])
    except (DatabaseError, InterfaceError):
        connection.close()  # Ending the session frees the lock, which this thread would otherwise keep for good.
