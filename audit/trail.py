"""Writing the trail. Call `audit_record` inside the transaction that makes the change."""

import hashlib
import hmac
import json
from collections.abc import Mapping
from datetime import UTC
from typing import Any, TypeAlias

from django.core.serializers.json import DjangoJSONEncoder
from django.db import OperationalError, connection, models, transaction
from django.utils import timezone
from psycopg.errors import LockNotAvailable

from accounts.models import User
from accounts.vault import derived_key
from audit.models import AuditEntry

# A user, or the name of the part of the system that acted.
Actor: TypeAlias = User | str
SYSTEM = "Countersign"
COMMAND_LINE = "Command line"
SYSTEM_CHAIN = "system"
LOCK_TIMEOUT_SECONDS = 5
PATIENT_LOCK_TIMEOUT_SECONDS = 300  # Longer than a large import holds its claims.
LOCK_TIMEOUT_MESSAGE = "Another change to the same records is still under way. Try again in a moment."


def chain_lock(chain: str, *, patient: bool = False) -> None:
    """Wait for the lock on `chain`, and hold it until the transaction ends.

    This is also the lock on whatever the chain records. Every change to a claim, its mail or its payments takes the
    claim's chain first and reads afterwards, so there is one lock to take and no order to get wrong.

    This wait, and any later one in the transaction, ends in an error after a few seconds: see `is_lock_timeout`.
    Be `patient` where giving up would do harm, such as losing the record of something that has already happened.
    """
    _ensure_in_transaction()
    seconds = PATIENT_LOCK_TIMEOUT_SECONDS if patient else LOCK_TIMEOUT_SECONDS
    key = int.from_bytes(hashlib.sha256(chain.encode()).digest()[:8], "big", signed=True)
    with connection.cursor() as cursor:
        cursor.execute(f"SET LOCAL lock_timeout = '{seconds}s'; SELECT pg_advisory_xact_lock({key})")


def is_lock_timeout(error: BaseException) -> bool:
    """Whether a transaction gave up waiting for a lock. It was rolled back, so it is safe to try again."""
    return isinstance(error, OperationalError) and isinstance(error.__cause__, LockNotAvailable)


def audit_record(
    action: str,
    *,
    chain: str,
    actor: Actor,
    subject: models.Model,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
    lock: bool = True,
) -> AuditEntry:
    """Append an entry to `chain`.

    `lock=False` is for the chain of a row that this transaction has inserted, which nobody else can see yet. An import
    would otherwise hold a lock for each new claim, and PostgreSQL has room for only a few thousand.
    """
    _ensure_in_transaction()
    if lock:
        chain_lock(chain)
    position, previous = _last_entry(chain)
    entry = AuditEntry(
        chain=chain,
        position=position + 1,
        at=timezone.now(),
        actor=actor if isinstance(actor, User) else None,
        actor_name=actor.username if isinstance(actor, User) else actor,
        action=action,
        subject_type=subject._meta.label_lower,
        subject_id=str(subject.pk),
        before=_as_stored(before),
        after=_as_stored(after),
    )
    entry.hash = entry_hash(entry, previous=previous)
    entry.save()
    return entry


def entry_hash(entry: AuditEntry, *, previous: str) -> str:
    """A released format: stored chains depend on every byte of this encoding."""
    values = [
        "countersign-audit-1",
        previous,
        entry.chain,
        entry.position,
        entry.at.astimezone(UTC).isoformat(timespec="microseconds"),
        entry.actor_id,
        entry.actor_name,
        entry.action,
        entry.subject_type,
        entry.subject_id,
        entry.before,
        entry.after,
    ]
    encoded = json.dumps(values, sort_keys=True, separators=(",", ":")).encode()
    return hmac.digest(derived_key("audit-chain"), encoded, "sha256").hex()


def _ensure_in_transaction() -> None:
    if transaction.get_autocommit():
        raise transaction.TransactionManagementError("The trail is written in the transaction of the change.")


def _last_entry(chain: str) -> tuple[int, str]:
    """Its position and hash. In plain SQL, because it runs three times for each payment."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT position, hash FROM audit_auditentry WHERE chain = %s ORDER BY position DESC LIMIT 1", [chain]
        )
        return cursor.fetchone() or (0, "")


def _as_stored(values: Mapping[str, Any] | None) -> dict[str, Any]:
    """`values` as they will read back from the database. Floats become text, as jsonb may respell them."""
    stored: dict[str, Any] = json.loads(json.dumps(dict(values or {}), cls=DjangoJSONEncoder), parse_float=str)
    return stored
