"""The people on a claim. Changing where to reach them is how payments get stolen, so it starts the cool-off."""

import re
from dataclasses import asdict, dataclass, replace

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction
from django.utils import timezone

from accounts.errors import Conflict, Invalid
from accounts.models import User
from audit.trail import audit_record, chain_lock
from claims.models import Claim, Party
from mailsec.access import ensure_may_edit
from mailsec.models import Language
from mailsec.validation import clean_text

_PHONE = re.compile(r"[0-9 ()./+-]{3,}(?:(?:x|ext\.?) ?[0-9]+)?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class PartyDetails:
    name: str
    email: str
    phone: str = ""
    role: str = Party.Role.CLAIMANT
    # None keeps what is on file, so a caller that does not know these two cannot reset them.
    language: str | None = None
    represented: bool | None = None


def clean_details(details: PartyDetails) -> PartyDetails:
    email = clean_text(details.email, field="email", limit=254).lower()
    try:
        validate_email(email)
    except ValidationError:
        raise Invalid("bad_email", f"“{email}” is not an email address.", field="email") from None
    if not email.isascii() or '"' in email:
        raise Invalid(
            "bad_email", "Use an address with no quotes, and the xn-- form of an international domain.", field="email"
        )
    phone = clean_text(details.phone, field="phone", limit=40, required=False)
    if phone and not _PHONE.fullmatch(phone):
        raise Invalid("bad_phone", f"“{phone}” is not a phone number.", field="phone")
    if details.role not in Party.Role.values:
        raise Invalid("bad_role", f"The role must be one of: {', '.join(Party.Role.values)}.", field="role")
    if details.language not in (None, *Language.values):
        raise Invalid("bad_language", f"The language must be one of: {', '.join(Language.values)}.", field="language")
    name = clean_text(details.name, field="name", limit=200)
    return replace(details, name=name, email=email, phone=phone, role=str(details.role))


def details_of(party: Party) -> PartyDetails:
    return PartyDetails(party.name, party.email, party.phone, party.role, str(party.language), party.represented)


@transaction.atomic
def party_add(*, claim: Claim, details: PartyDetails, actor: User) -> Party:
    """Any party but a claim's first starts in the cool-off, or adding one would avoid that of a changed address."""
    ensure_may_edit(actor, claim.mailbox_id)
    chain_lock(claim.chain)
    return party_insert(claim=claim, details=details, cool_off=claim.parties.exists(), actor=actor)


def party_insert(*, claim: Claim, details: PartyDetails, cool_off: bool, actor: User) -> Party:
    """A step of `party_add` and `claim_create`. Both check the actor; the claim is locked, or new and unseen."""
    details = _completed(clean_details(details), Party())
    _ensure_address_free(claim, details.email)
    changed_at = timezone.now() if cool_off else None
    party = claim.parties.create(**asdict(details), email_changed_at=changed_at, phone_changed_at=changed_at)
    audit_record("party.added", chain=claim.chain, actor=actor, subject=party, after=asdict(details), lock=False)
    return party


@transaction.atomic
def party_update(*, party: Party, details: PartyDetails, actor: User) -> Party:
    claim = _lock(party, actor)
    before, details = details_of(party), _completed(clean_details(details), party)
    if details == before:
        return party
    if details.email != before.email:
        _ensure_address_free(claim, details.email)
        party.earlier_addresses, party.email_changed_at = sorted(party.addresses), timezone.now()
    if re.sub(r"\D", "", details.phone) != re.sub(r"\D", "", before.phone):
        party.phone_changed_at = timezone.now()
    for name, value in asdict(details).items():
        setattr(party, name, value)
    party.save()
    audit_record(
        "party.changed", chain=claim.chain, actor=actor, subject=party, before=asdict(before), after=asdict(details)
    )
    return party


@transaction.atomic
def party_remove(*, party: Party, actor: User) -> Party:
    claim = _lock(party, actor)
    party.removed_at = timezone.now()
    party.save(update_fields=["removed_at"])
    audit_record("party.removed", chain=claim.chain, actor=actor, subject=party, before=asdict(details_of(party)))
    return party


def _completed(details: PartyDetails, party: Party) -> PartyDetails:
    return replace(details_of(party), **{name: value for name, value in asdict(details).items() if value is not None})


def _lock(party: Party, actor: User) -> Claim:
    claim = party.claim
    ensure_may_edit(actor, claim.mailbox_id)
    chain_lock(claim.chain)
    party.refresh_from_db()
    if party.removed_at:
        raise Conflict("party_removed", f"{party} has been removed from this claim.")
    return claim


def _ensure_address_free(claim: Claim, email: str) -> None:
    if claim.parties.filter(email=email, removed_at=None).exists():
        raise Invalid("party_exists", f"Another party to this claim already has the address {email}.", field="email")
