"""Creating a claim and changing its details, assignee and state."""

import re
from collections.abc import Sequence

from django.db import IntegrityError, transaction

from accounts.errors import Conflict, Invalid
from accounts.models import User
from audit.trail import audit_record, chain_lock
from claims.access import ensure_may_decide
from claims.gate.reasons import GateReason
from claims.models import Claim, Note, Payment
from claims.services.parties import PartyDetails, party_insert
from claims.services.stops import wait_end
from mailsec.access import ensure_may_edit
from mailsec.findings import Finding
from mailsec.masking import mask_written_text
from mailsec.models import Mailbox
from mailsec.validation import clean_text

# A reference travels in a mail header, in `mailbox+REFERENCE@` and in subjects.
REFERENCE = re.compile(r"[A-Za-z0-9](?:[A-Za-z0-9._/-]{0,38}[A-Za-z0-9])?")


def clean_reference(reference: str) -> str:
    reference = clean_text(reference, field="reference", limit=40)
    if not REFERENCE.fullmatch(reference):
        raise Invalid(
            "bad_reference",
            "A reference is letters and digits, with dots, dashes, slashes or underscores between them.",
            field="reference",
        )
    return reference


@transaction.atomic
def claim_create(
    *,
    mailbox: Mailbox,
    reference: str,
    title: str = "",
    parties: Sequence[PartyDetails] = (),
    assignee: User | None = None,
    actor: User,
) -> Claim:
    ensure_may_edit(actor, mailbox.pk)
    check_assignee(assignee, mailbox.pk)
    claim = Claim(
        mailbox=mailbox,
        reference=clean_reference(reference),
        title=clean_text(title, field="title", limit=200, required=False),
        assignee=assignee,
    )
    try:
        claim.save()
    except IntegrityError:
        raise Conflict("claim_exists", f"There is already a claim {claim.reference}.", field="reference") from None
    after = {"reference": claim.reference, "title": claim.title, "assignee": _username(assignee)}
    audit_record("claim.created", chain=claim.chain, actor=actor, subject=claim, after=after, lock=False)
    for details in parties:
        party_insert(claim=claim, details=details, cool_off=False, actor=actor)
    return claim


@transaction.atomic
def claim_update(*, claim: Claim, title: str, actor: User) -> Claim:
    ensure_may_edit(actor, claim.mailbox_id)
    claim_lock(claim)
    before, claim.title = claim.title, clean_text(title, field="title", limit=200, required=False)
    if claim.title != before:
        claim.save(update_fields=["title"])
        _record("claim.changed", claim, actor, before={"title": before}, after={"title": claim.title})
    return claim


@transaction.atomic
def claim_assign(*, claim: Claim, assignee: User | None, actor: User) -> Claim:
    ensure_may_edit(actor, claim.mailbox_id)
    check_assignee(assignee, claim.mailbox_id)
    claim_lock(claim)
    before, claim.assignee = claim.assignee, assignee
    if assignee != before:
        claim.save(update_fields=["assignee"])
        claim.replies.filter(read_at=None).update(reader=assignee)
        _record(
            "claim.assigned",
            claim,
            actor,
            before={"assignee": _username(before)},
            after={"assignee": _username(assignee)},
        )
    return claim


@transaction.atomic
def claim_hold(*, claim: Claim, reason: str, actor: User) -> Claim:
    """Stop every payment on the claim. Reviewers may do this too: stopping money needs no authority."""
    ensure_may_decide(actor, claim.mailbox_id)
    reason = clean_text(reason, field="reason", limit=500)
    claim_lock(claim)
    _move(claim, Claim.State.ON_HOLD, "claim.held", actor, reason)
    for payment in claim.payments.filter(release_at__isnull=False):
        held = Finding(GateReason.CLAIM_ON_HOLD)
        wait_end(payment=payment, cause="The claim was put on hold", findings=[held], actor=actor)
    return claim


@transaction.atomic
def claim_reopen(*, claim: Claim, actor: User) -> Claim:
    """Lift a hold, or open a closed claim. Replies that were held stay in the queue.

    After a program has done this, the offers that were open on the claim need a person's approval.
    """
    ensure_may_edit(actor, claim.mailbox_id)
    claim_lock(claim)
    if actor.is_service and claim.state != Claim.State.OPEN:
        claim.payments.filter(state=Payment.State.OPEN).update(needs_person=True)
    return _move(claim, Claim.State.OPEN, "claim.reopened", actor)


@transaction.atomic
def claim_close(*, claim: Claim, actor: User) -> Claim:
    ensure_may_edit(actor, claim.mailbox_id)
    claim_lock(claim)
    if claim.payments.filter(state=Payment.State.OPEN).exists():
        raise Conflict("offer_open", "This claim has an open offer. Withdraw it before you close the claim.")
    return _move(claim, Claim.State.CLOSED, "claim.closed", actor)


@transaction.atomic
def note_add(*, claim: Claim, text: str, actor: User) -> Note:
    ensure_may_decide(actor, claim.mailbox_id)
    text = mask_written_text(clean_text(text, field="text", limit=10_000, multiline=True))
    chain_lock(claim.chain)
    note = Note.objects.create(claim=claim, author=actor, text=text)
    audit_record("note.added", chain=claim.chain, actor=actor, subject=note, after={"text": text})
    return note


def claim_lock(claim: Claim) -> None:
    """Take the claim's lock and read it again."""
    chain_lock(claim.chain)
    claim.refresh_from_db(fields=["title", "state", "hold_reason", "assignee"])


def check_assignee(assignee: User | None, mailbox_id: int) -> None:
    if assignee and (
        assignee.is_service or not assignee.may_decide or not assignee.mailboxes.filter(pk=mailbox_id).exists()
    ):
        raise Invalid("bad_assignee", "Choose a colleague who works in this mailbox.", field="assignee")


def _move(claim: Claim, state: Claim.State, action: str, actor: User, reason: str = "") -> Claim:
    if (claim.state, claim.hold_reason) != (state, reason):
        before = {"state": claim.state, "reason": claim.hold_reason}
        claim.state, claim.hold_reason = state, reason
        claim.save(update_fields=["state", "hold_reason"])
        _record(action, claim, actor, before=before, after={"state": state, "reason": reason})
    return claim


def _record(action: str, claim: Claim, actor: User, *, before: dict[str, str], after: dict[str, str]) -> None:
    audit_record(action, chain=claim.chain, actor=actor, subject=claim, before=before, after=after)


def _username(user: User | None) -> str:
    return user.username if user else ""
