"""Listing a payee that is paid often. The gate obeys every row, so a grant stays a proposal until it is confirmed."""

from collections.abc import Mapping
from decimal import Decimal

from django.db import transaction

from accounts.errors import Conflict, Invalid
from audit.models import AuditEntry
from audit.trail import Actor, audit_record, chain_lock
from claims.matching import payee_key
from claims.models import KnownPayee
from mailsec.access import ensure_admin_of
from mailsec.models import Mailbox, Proposal
from mailsec.money import currencies, money_text
from mailsec.policy import as_text
from mailsec.proposals import needs_second_admin, proposal_open, proposals_outdate
from mailsec.validation import clean_text, validate_model


@transaction.atomic
def known_payee_save(*, payee: KnownPayee, seen: int | None = None, actor: Actor) -> Proposal | None:
    """Add or change one. Returns the part that waits for a second admin, if any.

    `seen` is the `payee_revision` that the actor was shown.
    """
    ensure_admin_of(actor, payee.mailbox_id)
    chain_lock(payee.mailbox.chain)
    stored = _stored(payee) if payee.pk else None
    _validate(payee)
    was, wanted = _values(stored), _values(payee)
    if was == wanted:
        return None
    if stored and seen is not None and seen != payee_revision(stored):
        raise Conflict("changed_since_shown", "Somebody changed this payee since you opened it. Open it again.")
    if stored and payee.currency != stored.currency:
        raise Invalid("currency_fixed", "Add the payee again for another currency.", field="currency")
    if not needs_second_admin(actor, payee.mailbox_id):
        payee.pk = _write(payee.mailbox, was, wanted, actor)
        return None
    if stored and payee.limit < stored.limit:
        lowered = was | {"limit": wanted["limit"]}
        _write(payee.mailbox, was, lowered, actor)
        was = lowered
    if was == wanted:
        return None
    limit = money_text(payee.limit, payee.currency)
    summary = f"change known payee “{stored}”" if stored else f"add known payee “{payee}” with a limit of {limit}"
    return _propose(payee.mailbox, summary, was, wanted, actor)


@transaction.atomic
def known_payee_remove(*, payee: KnownPayee, actor: Actor) -> Proposal | None:
    """The mailbox's payee limit then applies again. If that is higher, this waits for a second admin."""
    ensure_admin_of(actor, payee.mailbox_id)
    chain_lock(payee.mailbox.chain)
    payee = _stored(payee)
    usual = payee.mailbox.limits.filter(currency=payee.currency).first()
    loosens = usual is not None and (usual.payee_limit is None or usual.payee_limit > payee.limit)
    if loosens and needs_second_admin(actor, payee.mailbox_id):
        summary = f"remove known payee “{payee}”, whose limit is below the mailbox's"
        return _propose(payee.mailbox, summary, _values(payee), {}, actor)
    _write(payee.mailbox, _values(payee), {}, actor)
    return None


def payee_proposal_apply(*, proposal: Proposal, actor: Actor) -> None:
    """A step of `proposal_confirm`, which checks the actor and holds the lock."""
    _write(proposal.mailbox, proposal.before, proposal.after, actor)


def payee_revision(payee: KnownPayee) -> int:
    changes = AuditEntry.objects.filter(chain=payee.mailbox.chain, action="known_payee.changed")
    return changes.filter(subject_id=str(payee.pk)).count()


def _stored(payee: KnownPayee) -> KnownPayee:
    if stored := KnownPayee.objects.filter(pk=payee.pk, mailbox=payee.mailbox_id).first():
        return stored
    raise Conflict("payee_gone", f"{payee} is no longer a known payee.")


def _validate(payee: KnownPayee) -> None:
    payee.name = clean_text(payee.name, field="name", limit=200)
    payee.key, payee.currency = payee_key(payee.name), payee.currency.strip().upper()
    if not payee.key:
        raise Invalid("bad_name", "The name needs a letter or a digit.", field="name")
    if payee.currency not in currencies():
        raise Invalid("unknown_currency", "Give an ISO 4217 currency code, such as USD.", field="currency")
    if twin := payee.mailbox.known_payees.filter(key=payee.key, currency=payee.currency).exclude(pk=payee.pk).first():
        raise Invalid("payee_twice", f"This payee is already listed in {twin.currency}, as “{twin}”.", field="name")
    validate_model(payee)


def _write(mailbox: Mailbox, was: Mapping[str, str], wanted: Mapping[str, str], actor: Actor) -> int:
    payee = KnownPayee(mailbox=mailbox)
    if was:
        payee = mailbox.known_payees.get(key=payee_key(was["name"]), currency=was["currency"])
    if wanted:
        payee.name, payee.currency, payee.limit = wanted["name"], wanted["currency"], Decimal(wanted["limit"])
        _validate(payee)
        payee.save()
    action = "known_payee.changed" if was and wanted else "known_payee.added" if wanted else "known_payee.removed"
    audit_record(action, chain=mailbox.chain, actor=actor, subject=payee, before=was, after=wanted)
    for values in filter(None, (was, wanted)):
        proposals_outdate(mailbox=mailbox, target=_target(values), actor=actor)
    if not wanted:
        mailbox.known_payees.filter(pk=payee.pk).delete()
    return payee.pk


def _propose(mailbox: Mailbox, summary: str, was: dict[str, str], wanted: dict[str, str], actor: Actor) -> Proposal:
    target = _target(was or wanted)
    return proposal_open(mailbox=mailbox, target=target, summary=summary, before=was, after=wanted, actor=actor)


def _values(payee: KnownPayee | None) -> dict[str, str]:
    return {name: as_text(getattr(payee, name)) for name in ("name", "currency", "limit")} if payee else {}


def _target(values: Mapping[str, str]) -> str:
    """By name and not by id, since a payee that is yet to be added has none."""
    return f"payee:{values['currency']}:{payee_key(values['name'])}"
