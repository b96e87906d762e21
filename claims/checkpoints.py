"""Sending the trail's checkpoints out as events, to be kept where the database's owner cannot reach them."""

from django.db import transaction

from audit.checkpoints import checkpoint_add, settled_entry_id, statement_of
from audit.models import Checkpoint
from claims.events.outbox import event_emit
from claims.models import Event
from mailsec.models import Mailbox


def checkpoint_publish(*, patience: float = 20) -> Checkpoint | None:
    """Cover everything written so far. Returns the last checkpoint that this took, or None if nothing is new.

    It takes no actor, because only the scheduler and the command line call it.
    """
    settled, latest = settled_entry_id(patience=patience), None
    while True:
        with transaction.atomic():
            checkpoint = checkpoint_add(settled=settled)
            if checkpoint is None:
                return latest
            latest = checkpoint
            for mailbox_id in Mailbox.objects.values_list("pk", flat=True):
                event_emit(Event.Type.AUDIT_CHECKPOINT, mailbox_id=mailbox_id, data=statement_of(checkpoint))
