"""Celery tasks. They call one service, and are safe to repeat."""

from celery import shared_task

from reviewqueue.services import items, tallies


@shared_task(name="reviewqueue.overdue_announce")
def overdue_announce() -> None:
    items.overdue_announce()


@shared_task(name="reviewqueue.tallies_refresh")
def tallies_refresh() -> None:
    tallies.tallies_refresh()
