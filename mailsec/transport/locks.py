"""Places that only so many workers may hold, kept as PostgreSQL session locks: they end when their holder dies."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum

from django.db import DatabaseError, InterfaceError, connection

from audit.statements import execute

# The two-number form shares no keys with the audit chains' locks.
_NAMESPACE = 0x43530000


class Slots(Enum):
    REQUEST = range(4)  # Exchange allows an application four requests at once in a mailbox.
    SEND = range(4, 5)
    LIST = range(5, 6)
    SUBSCRIBE = range(6, 7)
    FETCH = range(7, 10)


@contextmanager
def take_slot(place: Slots, mailbox_id: int) -> Iterator[bool]:
    """Yields whether there was room."""
    # CASE stops at the first lock that it gets. A WHERE with a LIMIT would be free to take more.
    keys = [_NAMESPACE + number for number in place.value]
    tries = " ".join(f"WHEN pg_try_advisory_lock({key}, %(mailbox)s::int) THEN {key}" for key in keys)
    key = execute(f"SELECT CASE {tries} END", {"mailbox": mailbox_id})[0][0]
    try:
        yield key is not None
    finally:
        if key is not None:
            try:
                execute("SELECT pg_advisory_unlock(%s::int, %s::int)", [key, mailbox_id])
            except (DatabaseError, InterfaceError):
                connection.close()
