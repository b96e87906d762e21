"""Celery tasks. They take ids, call one service, and are safe to repeat."""

from typing import Any

from celery import shared_task, signals

from claims.api import idempotency
from claims.events import delivery, dispatcher, outbox
from claims.services import waiting


@shared_task(name="claims.releases_dispatch")
def releases_dispatch(mailbox_id: int) -> None:
    delivery.releases_dispatch(mailbox_id=mailbox_id)


@shared_task(name="claims.delivery_attempt")
def delivery_attempt(delivery_id: int) -> None:
    delivery.delivery_attempt(delivery_id=delivery_id)


@shared_task(name="claims.events_sweep")
def events_sweep() -> None:
    outbox.sent_announce()
    delivery.events_sweep()


@shared_task(name="claims.waiting_sweep")
def waiting_sweep() -> None:
    waiting.waiting_sweep()


@shared_task(name="claims.mailbox_release")
def mailbox_release(mailbox_id: int) -> None:
    waiting.mailbox_release(mailbox_id=mailbox_id)


@shared_task(name="claims.api_calls_purge")
def api_calls_purge() -> None:
    idempotency.calls_purge()


@signals.worker_shutdown.connect
@signals.worker_process_shutdown.connect
def _finish_open_requests(**_: Any) -> None:
    dispatcher.stop_dispatcher()
