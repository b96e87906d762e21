"""Writing the trail. Call `audit_record` inside the transaction that makes the change."""

import hashlib
import hmac
import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC
from typing import Any, TypeAlias

from django.core.serializers.json import DjangoJSONEncoder
from django.db import connection, models, transaction
from django.utils import timezone

from accounts.models import User
from accounts.vault import derived_key
from audit.batches import Answer, is_gathering, submit
from audit.models import AuditEntry
from audit.rows import row_new
from audit.statements import insert

# A user, or the name of the part of the system that acted.
Actor: TypeAlias = User | str
SYSTEM = "Countersign"
COMMAND_LINE = "Command line"
SYSTEM_CHAIN = "system"
_ENCODER, _DECODER = DjangoJSONEncoder(), json.JSONDecoder(parse_float=str)
_HEAD = "SELECT position, hash FROM audit_auditentry WHERE chain = %s ORDER BY position DESC LIMIT 1"


@dataclass(frozen=True, slots=True)
class _Held:
    """A chain that this transaction holds, with its last position and hash once those are known.

    It is kept among the transaction's commit hooks, because Django drops those exactly when PostgreSQL drops the lock
    and the rows: at the end of the transaction, or on rolling back to an earlier savepoint.
    """

    chain: str
    head: tuple[int, str] | Answer | None = None

    def __call__(self) -> None:
        pass


def chain_lock(chain: str) -> None:
    """Hold `chain` until the transaction ends.

    This is also the lock on whatever the chain records. Every change to a claim, its mail or its payments takes the
    claim's chain first and reads afterwards, so there is one lock to take and no order to get wrong.
    """
    _hold(chain)


def chain_begin(chain: str) -> None:
    """Start the chain of a row that this transaction has just inserted.

    Nobody else can see that row yet, so no lock is taken. An import would otherwise need one for each new claim, and
    PostgreSQL has room for only a few thousand.
    """
    transaction.on_commit(_Held(chain, (0, "")))


def audit_record(
    action: str,
    *,
    chain: str,
    actor: Actor,
    subject: models.Model,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
) -> AuditEntry:
    position, previous = _head_of(_hold(chain))
    entry = row_new(
        AuditEntry,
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
    insert(entry, wait=False)
    transaction.on_commit(_Held(chain, (entry.position, entry.hash)))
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


def _hold(chain: str) -> _Held:
    if not connection.in_atomic_block:
        raise transaction.TransactionManagementError("The trail is written in the transaction of the change.")
    # Only the latest hooks are searched. Missing an older one costs two queries and nothing else.
    for _, hook, _ in reversed(connection.run_on_commit[-16:]):
        if isinstance(hook, _Held) and hook.chain == chain:
            return hook
    key = int.from_bytes(hashlib.sha256(chain.encode()).digest()[:8], "big", signed=True)
    submit("SELECT pg_advisory_xact_lock(%s)", [key])
    # Where it can share the lock's round trip, the head is asked for at once. Nearly every holder will need it.
    transaction.on_commit(held := _Held(chain, submit(_HEAD, [chain]) if is_gathering() else None))
    return held


def _head_of(held: _Held) -> tuple[int, str]:
    if isinstance(held.head, tuple):
        return held.head
    last = (held.head or submit(_HEAD, [held.chain])).rows
    return last[0] if last else (0, "")


def _as_stored(values: Mapping[str, Any] | None) -> dict[str, Any]:
    """`values` as they will read back from the database. Floats become text, as jsonb may respell them."""
    stored: dict[str, Any] = _DECODER.decode(_ENCODER.encode(dict(values))) if values else {}
    return stored
