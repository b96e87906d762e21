"""Whose turn it is. "Wait, don't pay" and then "approve" must not swap, but unrelated mail need not queue.

Before a mail is read, all that is known of it is its sender and its thread. Mail that shares either is judged in order.
"""

from django.db.models import Q, QuerySet

from audit.batches import Answer, Batch, submit
from mailsec.models import InboundMail

ORDER = ("received_at", "goes_last", "pk")
UNJUDGED = (InboundMail.State.LISTED, InboundMail.State.STORED)
# After this many failed attempts a mail no longer holds up the next, which goes to a person instead.
STUCK_AFTER = 3


# Most mail has nothing to wait for. Written out, since building this query would cost more than running it.
_ANY_RELATED = """
    EXISTS (
        SELECT FROM mailsec_inboundmail
        WHERE mailbox_id = %(mailbox)s AND id <> %(id)s AND (sender = %(sender)s OR conversation_id = %(thread)s) AND {}
    )
"""
_ANY_BEFORE = _ANY_RELATED.format("state IN ('listed', 'stored') AND received_at <= %(received)s")
_ANY_STORED = "SELECT" + _ANY_RELATED.format("state = 'stored'")
_TAKE = "UPDATE mailsec_inboundmail SET state = 'judged' WHERE id = %(id)s AND state = 'stored' {} RETURNING from_junk"
_TAKE_ANYWAY, _TAKE_IF_FIRST = _TAKE.format(""), _TAKE.format(f"AND NOT {_ANY_BEFORE}")


def turn_take(mail: InboundMail, *, only_if_first: bool) -> Answer:
    """Mark a stored mail as judged, and answer with its `from_junk`, or with no row if it was not taken.

    The row stays locked until the commit, so a second worker waits here and then finds nothing to do. A mail is first
    if no related mail is waiting that came before it, or in the same second.
    """
    return submit(_TAKE_IF_FIRST if only_if_first else _TAKE_ANYWAY, _keys(mail))


def any_behind(mail: InboundMail, batch: Batch) -> Answer:
    """Whether related mail is stored, once `batch` has committed. Mail that is stored later finds `mail` judged."""
    return batch.afterwards(_ANY_STORED, _keys(mail))


def ahead_of(mail: InboundMail) -> QuerySet[InboundMail]:
    same_second = Q(goes_last=False) | Q(pk__lt=mail.pk) if mail.goes_last else Q(goes_last=False, pk__lt=mail.pk)
    return _related(mail).filter(Q(received_at__lt=mail.received_at) | same_second, received_at__lte=mail.received_at)


def behind(mail: InboundMail) -> list[InboundMail]:
    """The stored mail that may have been waiting for `mail`: the next of its sender, and the next of its thread."""
    waiting = _related(mail).filter(state=InboundMail.State.STORED, attempts=0)
    first = waiting.first()
    if first is None:
        return []
    other = waiting.exclude(_same_as(first)).first()
    return [other, first] if other else [first]


def has_twin(mail: InboundMail) -> bool:
    return _related(mail).filter(received_at=mail.received_at, goes_last=False).exists()


def _keys(mail: InboundMail) -> dict[str, object]:
    related = {"sender": mail.sender or None, "thread": mail.conversation_id or None}  # NULL matches nothing.
    return {"mailbox": mail.mailbox_id, "id": mail.pk, "received": mail.received_at, **related}


def _related(mail: InboundMail) -> QuerySet[InboundMail]:
    if mail.source == InboundMail.Source.UPLOAD:
        return InboundMail.objects.none()
    unjudged = InboundMail.objects.filter(mailbox_id=mail.mailbox_id, state__in=UNJUDGED)
    return unjudged.filter(_same_as(mail)).exclude(pk=mail.pk).order_by(*ORDER)


def _same_as(mail: InboundMail) -> Q:
    match = Q(pk__in=[])
    if mail.sender:
        match |= Q(sender=mail.sender)
    if mail.conversation_id:
        match |= Q(conversation_id=mail.conversation_id)
    return match
