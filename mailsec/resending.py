"""What a person can do about a message that did not leave, or may not have."""

from django.db import transaction
from django.utils import timezone

from accounts.errors import Conflict
from accounts.models import User
from audit.trail import chain_lock
from mailsec.access import ensure_may_edit
from mailsec.models import OutboundMessage, SigningKey
from mailsec.outbound import message_is_intact, message_move
from mailsec.wakeups import wake

State = OutboundMessage.State


@transaction.atomic
def message_retry(*, message: OutboundMessage, actor: User) -> None:
    """Queue a failed message again, with the same tokens."""
    ensure_may_edit(actor, message.mailbox_id)
    _lock(message)
    if message.state != State.FAILED:
        raise Conflict("not_failed", f"Only a failed message can be sent again, and this one is {message.state}.")
    if message.kind == OutboundMessage.Kind.CODE:
        raise Conflict("code_not_resent", "A code is never sent again. The party can ask for another on the page.")
    if message.revoked_at or message.key.state == SigningKey.State.REVOKED:
        raise Conflict("message_revoked", "This message or its key has been revoked. Write a new one.")
    if message.expires_at and message.expires_at <= timezone.now():
        raise Conflict("message_expired", "This message has expired. Write a new one.")
    if not message_is_intact(message):
        raise Conflict("record_altered", "This message's record was altered after it was signed. Tell an admin.")
    if not message.mailbox.is_active:
        raise Conflict("mailbox_inactive", f"{message.mailbox} is switched off. Ask an admin.")
    message.draft_ready, message.submitted_at = False, None
    message.save(update_fields=["draft_ready", "submitted_at"])
    _hand_back(message, State.QUEUED, "", actor)


@transaction.atomic
def message_resolve(*, message: OutboundMessage, sent: bool, actor: User) -> None:
    """Settle a message whose fate is unknown. One that did not leave counts as failed, and can then be sent again."""
    ensure_may_edit(actor, message.mailbox_id)
    _lock(message)
    if message.state != State.UNKNOWN:
        raise Conflict("not_unknown", f"There is nothing to settle: this message is {message.state}.")
    if sent:
        _hand_back(message, State.SENT, "", actor)
    else:
        _hand_back(message, State.FAILED, f"{actor} recorded that it did not leave.", actor)


def _lock(message: OutboundMessage) -> None:
    chain_lock(message.chain)
    message.refresh_from_db(from_queryset=OutboundMessage.objects.select_for_update(no_key=True))
    message.key.refresh_from_db()
    message.mailbox.refresh_from_db()


def _hand_back(message: OutboundMessage, state: OutboundMessage.State, cause: str, actor: User) -> None:
    # A worker writes only while `steps` is unchanged, so raising it stops any worker that is busy with this message.
    message.steps, message.failures, message.next_step_at = message.steps + 1, 0, timezone.now()
    message.save(update_fields=["steps", "failures", "next_step_at"])
    message_move(message=message, state=state, cause=cause, actor=actor)
    wake("mailsec.mailbox_send", message.mailbox_id)
