"""Celery tasks. They call services that are safe to repeat."""

from celery import shared_task

from outreach import confirmations, reminders


@shared_task(name="outreach.sweep")
def sweep() -> None:
    confirmations.unasked_items_return()
    reminders.reminders_send()
