"""Counting the round trips of prepared statements."""

import threading
from contextlib import contextmanager
from unittest import mock

from audit.wire import Wire


@contextmanager
def round_trips():
    """Yields a list that grows by one each time this thread waits for PostgreSQL."""
    trips, receive, thread = [], Wire.receive, threading.current_thread()

    def counted(wire, *statements):
        if threading.current_thread() is thread:
            trips.append(statements)
        return receive(wire, *statements)

    with mock.patch.object(Wire, "receive", counted):
        yield trips
