"""Rotating and revoking a mailbox's signing keys."""

import logging
import secrets
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from accounts.errors import Conflict
from accounts.vault import seal
from audit.trail import SYSTEM, Actor, audit_record, chain_lock
from mailsec.access import ensure_admin_of
from mailsec.models import Mailbox, OutboundMessage, SigningKey
from mailsec.tokens import MAX_KEY_NUMBER

logger = logging.getLogger(__name__)


@transaction.atomic
def key_rotate(*, mailbox: Mailbox, actor: Actor) -> SigningKey:
    """Start signing with a new key. The old one goes on verifying what it signed."""
    ensure_admin_of(actor, mailbox.pk)
    return key_add(mailbox=mailbox, actor=actor)


def key_add(*, mailbox: Mailbox, actor: Actor) -> SigningKey:
    """Retire the active key, if any, and make the next. A step of other services, in their transaction and check."""
    chain_lock(mailbox.chain)
    last = mailbox.keys.order_by("-number").first()
    if last and last.number >= MAX_KEY_NUMBER:
        raise Conflict("no_key_numbers_left", f"{mailbox} has used all {MAX_KEY_NUMBER} key numbers.")
    mailbox.keys.filter(state=SigningKey.State.ACTIVE).update(state=SigningKey.State.RETIRED, retired_at=timezone.now())
    key = SigningKey(mailbox=mailbox, number=last.number + 1 if last else 1)
    key.sealed = seal(secrets.token_bytes(32), context=key.context)
    key.save()
    audit_record(
        "key.rotated" if last else "key.created",
        chain=mailbox.chain,
        actor=actor,
        subject=key,
        before={"active": str(last)} if last else None,
        after={"active": str(key)},
    )
    return key


@transaction.atomic
def key_revoke(*, key: SigningKey, actor: Actor) -> None:
    """Stop trusting a key at once. If it was signing, a new one takes over."""
    ensure_admin_of(actor, key.mailbox_id)
    chain_lock(key.mailbox.chain)
    key.refresh_from_db()
    before = key.state
    if before == SigningKey.State.REVOKED:
        raise Conflict("key_already_revoked", f"{key} is already revoked.")
    if before == SigningKey.State.ACTIVE:
        key_add(mailbox=key.mailbox, actor=actor)
    key.state, key.revoked_at = SigningKey.State.REVOKED, timezone.now()
    key.save(update_fields=["state", "revoked_at"])
    audit_record(
        "key.revoked",
        chain=key.mailbox.chain,
        actor=actor,
        subject=key,
        before={"key": str(key), "state": before},
        after={"key": str(key), "state": key.state},
    )


def keys_rotate_due() -> None:
    """Rotate each key that is as old as its mailbox's schedule allows."""
    for mailbox in Mailbox.objects.filter(is_active=True, key_rotation_days__isnull=False):
        try:
            with transaction.atomic():
                chain_lock(mailbox.chain)
                due = rotation_due_at(mailbox)
                if due and due <= timezone.now():
                    key_rotate(mailbox=mailbox, actor=SYSTEM)
        except Conflict as refusal:
            logger.error("The key of mailbox %s was not rotated: %s.", mailbox.pk, refusal.code)


def rotation_due_at(mailbox: Mailbox) -> datetime | None:
    if not mailbox.key_rotation_days:
        return None
    return mailbox.keys.get(state=SigningKey.State.ACTIVE).created_at + timedelta(days=mailbox.key_rotation_days)


def messages_in_force() -> QuerySet[OutboundMessage]:
    """The messages that have neither expired nor been withdrawn."""
    unexpired = Q(expires_at=None) | Q(expires_at__gt=timezone.now())
    return OutboundMessage.objects.filter(unexpired, revoked_at=None)
