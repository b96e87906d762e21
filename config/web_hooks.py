"""gunicorn's configuration module. It is imported before Django is set up."""

import threading
from contextlib import suppress
from typing import Any


def post_worker_init(worker: Any) -> None:
    """Start every thread with its database connection open, or the first burst of notifications waits for them all."""
    from django.db import DatabaseError, InterfaceError

    from mailsec.transport.webhook import webhook_warm

    everyone = threading.Barrier(worker.cfg.threads)  # So that no thread takes two turns.

    def warm() -> None:
        with suppress(threading.BrokenBarrierError, DatabaseError, InterfaceError):
            everyone.wait(5)
            webhook_warm()

    if pool := getattr(worker, "tpool", None):
        for _ in range(worker.cfg.threads):
            pool.submit(warm)
