"""Checking the trail against its hashes and checkpoints. It streams, so memory does not grow with the trail."""

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from operator import attrgetter, itemgetter
from typing import Any

from django.db import connection, transaction
from django.db.models import Max

from accounts.models import InstallationSecret
from audit.checkpoints import digest_next, heads_digest, statement_is_signed, statement_of
from audit.identity import installation_key
from audit.models import AuditEntry, Checkpoint
from audit.trail import entry_hash

MAX_FAULTS = 20


@dataclass(frozen=True, slots=True, order=True)
class TrailFault:
    near_id: int  # Orders the faults as the entries were written.
    text: str


@dataclass(frozen=True, slots=True)
class Report:
    entries: int
    checkpoints: int
    uncovered: int  # Entries since the last checkpoint.
    faults: list[TrailFault]


def trail_verify(*, kept_outside: Sequence[Mapping[str, Any]] = ()) -> Report:
    """The earliest faults, with one at most for the hashes of each chain."""
    if AuditEntry.objects.exists() and not InstallationSecret.objects.exists():
        return Report(0, 0, 0, [TrailFault(0, "The installation's secret was deleted, so no entry can be checked.")])
    # Load the secret first. Inside a transaction the vault does not cache it, and would query for it at every entry.
    installation_key()
    outermost = transaction.get_autocommit()
    with transaction.atomic():
        if outermost:
            connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        entries = AuditEntry.objects.order_by("chain", "position").iterator(chunk_size=2000)
        broken = (fault for _, rows in groupby(entries, attrgetter("chain")) if (fault := chain_fault(rows)))
        faults = heapq.nsmallest(MAX_FAULTS, chain(broken, _checkpoint_faults()))
        # A wrong digest shows that something changed but not which entry, so it is reported only if nothing else was
        # found.
        stored = map(statement_of, Checkpoint.objects.defer("heads").order_by("last_entry").iterator())
        faults = faults or _digest_faults(stored, "Checkpoint")
        faults += _outside_faults(kept_outside)
        covered = Checkpoint.objects.aggregate(id=Max("last_entry"))["id"] or 0
        uncovered = AuditEntry.objects.filter(id__gt=covered).count()
        return Report(AuditEntry.objects.count(), Checkpoint.objects.count(), uncovered, faults)


def chain_fault(entries: Iterable[AuditEntry]) -> TrailFault | None:
    """The first thing wrong with one chain, whose entries must come in order of position."""
    position, previous, last_id = 0, "", 0
    for entry in entries:
        position += 1
        name = f"Entry {entry.pk} ({entry.chain} #{entry.position}, {entry.action})"
        if entry.position == position and entry.pk > last_id and _is_intact(entry, previous):
            previous, last_id = entry.hash, entry.pk
            continue
        later = AuditEntry.objects.filter(chain=entry.chain, position__gt=entry.position)
        if entry.pk < last_id or later.filter(pk__lt=entry.pk).exists():
            return TrailFault(entry.pk, f"{name} was reordered.")
        if entry.position == position:
            return TrailFault(entry.pk, f"{name} was edited, or not written by Countersign.")
        return TrailFault(entry.pk, f"{entry.chain} #{position} was deleted. The chain goes on at entry {entry.pk}.")
    return None


def _is_intact(entry: AuditEntry, previous: str) -> bool:
    return entry.hash == entry_hash(entry, previous=previous)


def _checkpoint_faults() -> Iterator[TrailFault]:
    number = 0
    for checkpoint in Checkpoint.objects.order_by("number").iterator(chunk_size=1):
        number, near = number + 1, checkpoint.last_entry
        if checkpoint.number != number:
            yield TrailFault(near, f"Checkpoint {number} was deleted.")
            number = checkpoint.number
        if checkpoint.heads_digest != heads_digest(checkpoint.heads) or not statement_is_signed(
            statement_of(checkpoint)
        ):
            yield TrailFault(near, f"{checkpoint} was edited, or not signed by this installation.")
            continue
        rows = AuditEntry.objects.filter(chain__in=checkpoint.heads).values_list("chain").annotate(Max("position"))
        ends = dict(rows)
        for name, head in checkpoint.heads.items():
            if (end := ends.get(name, 0)) < head:
                what = "the end of the chain is cut off" if end else "the whole chain is gone"
                yield TrailFault(near, f"{name} #{end + 1} was deleted: {what}. {checkpoint} saw it reach #{head}.")


def _outside_faults(statements: Sequence[Mapping[str, Any]]) -> list[TrailFault]:
    for statement in statements:
        if not statement_is_signed(statement):
            return [
                TrailFault(0, f"Outside checkpoint {statement['number']} was edited, or is another installation's.")
            ]
    return _digest_faults(sorted(statements, key=itemgetter("last_entry")), "Outside checkpoint")


def _digest_faults(statements: Iterable[Mapping[str, Any]], label: str) -> list[TrailFault]:
    """`statements` come in the order of their last entries."""
    digest, count, start = "", 0, 0
    for statement in statements:
        end = statement["last_entry"]
        rows = AuditEntry.objects.filter(id__gt=start, id__lte=end).order_by("id").values_list("id", "hash")
        for entry_id, stored_hash in rows.iterator(chunk_size=10_000):
            digest, count = digest_next(digest, entry_id, stored_hash), count + 1
        if digest != statement["digest"]:
            return [
                TrailFault(
                    end,
                    f"{label} {statement['number']} of {statement['at']} saw {statement['entries']} entries up to "
                    f"entry {end}. There are {count} now: entries after entry {start} were deleted or replaced.",
                )
            ]
        start = end
    return []
