"""Making and reading checkpoints. Their statement and digest are a released format: copies are kept outside."""

import hashlib
import json
import time
from collections.abc import Mapping
from datetime import UTC
from typing import Any

from django.db import connection
from django.db.models import Max
from django.utils import timezone

from accounts.errors import Conflict
from audit.identity import installation_key
from audit.models import AuditEntry, Checkpoint
from audit.signatures import Purpose, make_signature, signature_holds
from audit.trail import chain_lock

MAX_ENTRIES = 50_000  # In one checkpoint, which bounds its `heads`.
STATED = {"number": int, "at": str, "last_entry": int, "entries": int, "digest": str, "heads_digest": str}

_WRITERS = """
    SELECT virtualtransaction FROM pg_locks
    WHERE relation = %s::regclass AND mode = 'RowExclusiveLock' AND pid IS DISTINCT FROM pg_backend_pid()
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""


def settled_entry_id(*, patience: float) -> int:
    """An id at or below which no entry can still appear.

    Ids are handed out in order but committed in any order. A writer locks the table before it draws its id and keeps
    the lock until it ends, so whoever holds a lower id than the highest visible one is among the present holders.
    """
    highest = AuditEntry.objects.aggregate(id=Max("id"))["id"] or 0
    writers, deadline = _writers(), time.monotonic() + patience
    while writers:
        if time.monotonic() >= deadline:
            raise Conflict("trail_busy", "A long transaction is writing to the trail. Try again when it has ended.")
        time.sleep(0.05)
        writers &= _writers()
    return highest


def checkpoint_add(*, settled: int) -> Checkpoint | None:
    """Cover the next entries up to the id `settled`, in the caller's transaction. Returns None if there are none."""
    chain_lock("checkpoints")
    last = Checkpoint.objects.defer("heads").order_by("-number").first() or Checkpoint(0, last_entry=0, entries=0)
    new = AuditEntry.objects.filter(id__gt=last.last_entry, id__lte=settled).order_by("id")
    rows = list(new.values_list("id", "hash", "chain", "position")[:MAX_ENTRIES])
    if not rows:
        return None
    digest, heads = last.digest, {}
    for entry_id, entry_hash, chain, position in rows:
        digest, heads[chain] = digest_next(digest, entry_id, entry_hash), position
    checkpoint = Checkpoint(
        number=last.number + 1,
        at=timezone.now(),
        last_entry=rows[-1][0],
        entries=last.entries + len(rows),
        digest=digest,
        heads=heads,
        heads_digest=heads_digest(heads),
    )
    checkpoint.signature = make_signature(installation_key(), Purpose.CHECKPOINT, _signed(statement_of(checkpoint)))
    checkpoint.save(force_insert=True)
    return checkpoint


def statement_of(checkpoint: Checkpoint) -> dict[str, Any]:
    """The part of a checkpoint that is published to other systems. It names no claim, user or mailbox."""
    stated = {name: getattr(checkpoint, name) for name in (*STATED, "signature")}
    return stated | {"at": checkpoint.at.astimezone(UTC).isoformat(timespec="microseconds")}


def statement_is_signed(statement: Mapping[str, Any]) -> bool:
    key = installation_key().public_key()
    return signature_holds(key, Purpose.CHECKPOINT, _signed(statement), statement["signature"])


def parse_statement(text: str | bytes) -> dict[str, Any]:
    """From a checkpoint's JSON, or the body of the event that carried it. Raises `ValueError`."""
    found = json.loads(text)
    found = found.get("data", found) if isinstance(found, dict) else None
    fields = STATED | {"signature": str}
    if not isinstance(found, dict) or any(not isinstance(found.get(name), kind) for name, kind in fields.items()):
        raise ValueError("Not a checkpoint.")
    return {name: found[name] for name in fields}


def digest_next(digest: str, entry_id: int, entry_hash: str) -> str:
    return hashlib.sha256(f"{digest}:{entry_id}:{entry_hash}".encode()).hexdigest()


def heads_digest(heads: object) -> str:
    return hashlib.sha256(_encoded(heads)).hexdigest()


def _signed(statement: Mapping[str, Any]) -> bytes:
    return _encoded({name: statement[name] for name in STATED})


def _encoded(value: object) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()


def _writers() -> set[str]:
    with connection.cursor() as cursor:
        cursor.execute(_WRITERS, [AuditEntry._meta.db_table])
        return {row[0] for row in cursor.fetchall()}
