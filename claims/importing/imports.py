"""Importing claims and parties: all of a file or none of it, through the same services as the pages."""

import contextlib
import hashlib
import logging
from collections.abc import Callable

from django.core.cache import cache
from django.db import InterfaceError, OperationalError, transaction
from redis import RedisError

from accounts.errors import Conflict, Invalid, Refused
from accounts.models import User
from audit.trail import audit_record, chain_lock
from claims.importing.plans import ClaimStep, ImportPlan, make_plan
from claims.importing.tables import Table, read_table
from claims.models import ClaimImport
from claims.services.claims import claim_assign, claim_create, claim_update
from claims.services.parties import party_add, party_update
from mailsec.access import ensure_may_edit
from mailsec.models import Mailbox
from mailsec.validation import clean_text
from mailsec.wakeups import wake

logger = logging.getLogger(__name__)

Progress = Callable[[int, int], None]


def import_upload(*, mailbox: Mailbox, filename: str, content: bytes, actor: User) -> ClaimImport:
    """Keep a file that can be read, for its preview. No claim changes."""
    ensure_may_edit(actor, mailbox.pk)
    read_table(content)
    filename = clean_text(filename[-255:], field="file", limit=255)
    return ClaimImport.objects.create(mailbox=mailbox, filename=filename, content=content, created_by=actor)


def import_preview(job: ClaimImport) -> tuple[Table, ImportPlan]:
    table = read_table(bytes(job.content))
    return table, make_plan(table, job.mailbox)


@transaction.atomic
def import_confirm(*, job: ClaimImport, digest: str, actor: User, in_background: bool = True) -> None:
    """Queue the plan whose digest the preview showed. Confirming twice queues it once."""
    ensure_may_edit(actor, job.mailbox_id)
    previewed = ClaimImport.objects.filter(pk=job.pk, created_by=actor, state=ClaimImport.State.PREVIEW)
    digest = digest[:64] if digest.isalnum() else ""
    if previewed.update(state=ClaimImport.State.QUEUED, digest=digest) and in_background:
        wake("claims.import_run", job.pk)


def import_run(*, import_id: int, progress: Progress | None = None, wait: bool = False) -> None:
    """Carry out a queued import. The row stays locked meanwhile, so a crash leaves it queued and nothing imported."""
    with transaction.atomic():
        queued = ClaimImport.objects.filter(pk=import_id, state=ClaimImport.State.QUEUED)
        job = queued.select_for_update(skip_locked=not wait).first()
        if job is None:
            return
        try:
            with transaction.atomic():
                job.counts = _apply(job, progress or (lambda done, total: _publish_progress(job, done, total)))
            job.state = ClaimImport.State.DONE
        except Refused as refusal:
            job.state, job.cause = ClaimImport.State.FAILED, refusal.message
        except (OperationalError, InterfaceError):
            raise
        except Exception:  # Left queued, it would fail again on every sweep with nobody told.
            logger.exception("Import %s crashed.", job.pk)
            job.state, job.cause = ClaimImport.State.FAILED, "Something went wrong on our side. Tell an admin."
        job.save(update_fields=["state", "counts", "cause"])


def imports_sweep() -> None:
    for import_id in ClaimImport.objects.filter(state=ClaimImport.State.QUEUED).values_list("pk", flat=True):
        wake("claims.import_run", import_id)


def import_progress(job: ClaimImport) -> tuple[int, int] | None:
    """Claims done and claims in all, once the work has begun."""
    with contextlib.suppress(RedisError):
        found: tuple[int, int] | None = cache.get(f"import-progress:{job.pk}")
        return found
    return None


def _apply(job: ClaimImport, progress: Progress) -> dict[str, int]:
    actor = job.created_by
    ensure_may_edit(actor, job.mailbox_id)
    # Planned a second time under the locks of the claims that it changes, so that no colleague's edit is overwritten.
    table, plan = import_preview(job)
    for chain in [] if plan.errors else sorted(step.claim.chain for step in plan.steps if step.claim):
        chain_lock(chain, patient=True)
    plan = make_plan(table, job.mailbox)
    if plan.errors:
        raise Invalid("bad_rows", "Row {}: {}".format(*plan.errors[0]))
    if plan.digest != job.digest:
        raise Conflict("changed_since_shown", "Some of these claims changed after the preview. Upload the file again.")

    counts = plan.counts
    for done, step in enumerate(plan.steps, start=1):
        try:
            _apply_step(step, job.mailbox, actor)
        except Refused as refusal:
            raise Invalid("bad_rows", f"Row {step.row}: {refusal.message}") from refusal
        if done % 50 == 0 or done == len(plan.steps):
            progress(done, len(plan.steps))
    after = {"file": job.filename, "sha256": hashlib.sha256(job.content).hexdigest(), **counts}
    chain_lock(job.mailbox.chain, patient=True)
    audit_record("claims.imported", chain=job.mailbox.chain, actor=actor, subject=job, after=after)
    return counts


def _apply_step(step: ClaimStep, mailbox: Mailbox, actor: User) -> None:
    if step.claim is None:
        claim_create(
            mailbox=mailbox,
            reference=step.reference,
            title=step.title or "",
            parties=[party.details for party in step.parties],
            assignee=step.assignee,
            actor=actor,
        )
        return
    if step.title is not None:
        claim_update(claim=step.claim, title=step.title, actor=actor)
    if step.assignee:
        claim_assign(claim=step.claim, assignee=step.assignee, actor=actor)
    for change in step.parties:
        if change.party:
            party_update(party=change.party, details=change.details, actor=actor)
        else:
            party_add(claim=step.claim, details=change.details, actor=actor)


def _publish_progress(job: ClaimImport, done: int, total: int) -> None:
    # Through Redis, because nothing written to PostgreSQL shows before the import commits.
    with contextlib.suppress(RedisError):
        cache.set(f"import-progress:{job.pk}", (done, total), timeout=600)
