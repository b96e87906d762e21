"""Holding a chain's lock on another connection, as a long import would."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

from django.db import connection, transaction

from audit.trail import chain_lock
from tests.demo import eventually


def in_background(pool, call):
    def run():
        try:
            return call()
        finally:
            connection.close()

    return pool.submit(run)


@contextmanager
def held_elsewhere(chain):
    taken, done = Event(), Event()

    @transaction.atomic
    def hold():
        chain_lock(chain)
        taken.set()
        done.wait(120)

    with ThreadPoolExecutor(1) as pool:
        in_background(pool, hold)
        assert taken.wait(60)
        try:
            yield
        finally:
            done.set()


def wait_for_waiters(count, *, seconds):
    """Until `count` transactions have each been waiting for a chain for `seconds`."""

    def enough():
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND waitstart < now() - %s * interval '1 s'",
                [seconds],
            )
            return cursor.fetchone()[0] >= count

    eventually(enough, "a transaction that keeps waiting for the lock", seconds=30)
