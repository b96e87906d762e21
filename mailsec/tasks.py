"""Celery tasks. They take ids, call one service, and are safe to repeat."""

from celery import shared_task

from mailsec import ordering
from mailsec.transport import fetching, listing, sending, subscriptions, sweep


@shared_task(name="mailsec.mail_retry")
def mail_retry(mail_id: int) -> None:
    ordering.mail_retry(mail_id=mail_id)


@shared_task(name="mailsec.intake_sweep")
def intake_sweep() -> None:
    ordering.intake_sweep()


@shared_task(name="mailsec.mailbox_send")
def mailbox_send(mailbox_id: int) -> None:
    sending.mailbox_send(mailbox_id=mailbox_id)


@shared_task(name="mailsec.mailbox_list")
def mailbox_list(mailbox_id: int) -> None:
    listing.mailbox_list(mailbox_id=mailbox_id)


@shared_task(name="mailsec.mailbox_fetch")
def mailbox_fetch(mailbox_id: int) -> None:
    fetching.mailbox_fetch(mailbox_id=mailbox_id)


@shared_task(name="mailsec.mailbox_subscribe")
def mailbox_subscribe(mailbox_id: int) -> None:
    subscriptions.mailbox_subscribe(mailbox_id=mailbox_id)


@shared_task(name="mailsec.transport_sweep")
def transport_sweep() -> None:
    sweep.transport_sweep()
