"""Writing an event, in the transaction of the change that it reports."""

import json
import uuid
from collections.abc import Mapping
from typing import Any

from celery import current_task
from django.core.serializers.json import DjangoJSONEncoder
from django.db import transaction

from claims.events.delivery import disputes_dispatch, event_dispatch
from claims.events.payloads import message_data
from claims.events.signing import seal_event
from claims.models import Event, SentNotice
from mailsec.wakeups import wake_soon

BATCH = 500


def event_emit(kind: Event.Type, *, mailbox_id: int, data: Mapping[str, Any], trace: str = "") -> Event:
    event = Event(mailbox_id=mailbox_id, type=kind, trace=trace)
    if kind == Event.Type.PAYMENT_RELEASED:
        # After a restore from a backup, a payment can be released again. Its payer then sees a repeat, not a new order.
        event.pk = uuid.uuid5(data["payment_id"], kind)
    event.body = json.dumps({"type": kind, "timestamp": event.created_at, "data": data}, cls=DjangoJSONEncoder)
    event.seal = seal_event(event)
    event.save(force_insert=True)
    # Releases and disputes are sent as soon as they are committed. The rest wait for `events_sweep`, every 2 s.
    if kind in (Event.Type.PAYMENT_RELEASED, Event.Type.PAYMENT_DISPUTED):
        if not current_task:
            transaction.on_commit(lambda: wake_soon("claims.releases_dispatch", mailbox_id))
        elif kind == Event.Type.PAYMENT_RELEASED:  # Already in a worker, so it need not queue behind other work.
            transaction.on_commit(lambda: event_dispatch(event_id=event.pk), robust=True)
        else:
            transaction.on_commit(disputes_dispatch, robust=True)
    return event


@transaction.atomic
def sent_announce() -> None:
    """Write `message.sent` for messages that have left. Each row is deleted in the same transaction, so once."""
    waiting = SentNotice.objects.select_for_update(of=["self"], skip_locked=True).select_related("message__mailbox")
    rows = list(waiting.defer("message__body", "message__html").order_by("pk")[:BATCH])
    for row in rows:
        event_emit(Event.Type.MESSAGE_SENT, mailbox_id=row.message.mailbox_id, data=message_data(row.message))
    SentNotice.objects.filter(pk__in=[row.pk for row in rows]).delete()
