"""What a worker and beat do as they start, run and stop. `config.celery` connects these to Celery's signals."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from celery import current_app
from django.db import close_old_connections
from django.db.backends.signals import connection_created

from mailsec.graph.errors import GraphError
from mailsec.models import Heartbeat, Mailbox
from mailsec.transport.jobs import client_for, stopping
from mailsec.transport.sweep import HEARTBEAT_SECONDS, heartbeat_record, transport_start

logger = logging.getLogger(__name__)

MOST_WAKEUPS = 1_000


def start_worker() -> None:
    connection_created.connect(_keep_alive)
    _in_background(_warm)
    _in_background(lambda: _run_heartbeat(Heartbeat.Name.WORKER, first=transport_start))


def stop_worker() -> None:
    stopping.set()


def start_beat() -> None:
    _in_background(lambda: _run_heartbeat(Heartbeat.Name.BEAT, each=_trim_wakeups))


def _warm() -> None:
    with suppress(GraphError):  # Bad settings are recorded by the first piece of work that meets them.
        client_for(Mailbox(address="-")).warm()


def _run_heartbeat(
    name: Heartbeat.Name, first: Callable[[], None] | None = None, each: Callable[[], None] | None = None
) -> None:
    while not stopping.is_set():
        try:
            close_old_connections()
            heartbeat_record(name)
            if first:
                first()
                first = None
            if each:
                each()
        except Exception as error:  # An outage must not end the heartbeat for good.
            logger.warning("The %s's heartbeat failed (%s).", name, type(error).__name__)
        stopping.wait(HEARTBEAT_SECONDS)


def _trim_wakeups() -> None:
    """With no worker running, wake-ups would fill Redis. A sweep finds the work of any that is dropped."""
    with current_app.connection_for_write() as broker:
        broker.default_channel.client.ltrim(current_app.conf.task_default_queue, 0, MOST_WAKEUPS - 1)


def _keep_alive(connection: Any, **_: Any) -> None:
    """If this machine vanishes, PostgreSQL frees its locks in about a minute, not after the usual two hours."""
    with connection.cursor() as cursor:
        cursor.execute("SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3")


def _in_background(work: Callable[[], None]) -> None:
    threading.Thread(target=work, daemon=True).start()
