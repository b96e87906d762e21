"""What a table would change. The preview shows a plan, and the import carries out the very same one."""

import hashlib
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

from django.db.models.functions import Upper

from accounts.errors import Invalid
from accounts.models import User
from claims.importing.tables import Row, Table
from claims.models import Claim, Party
from claims.services.claims import clean_reference
from claims.services.parties import PartyDetails, clean_details, details_of
from mailsec.models import Mailbox
from mailsec.validation import clean_text

# Each existing claim that changes is locked until the import commits, and PostgreSQL's lock table is small.
MAX_CHANGED_CLAIMS = 2_000
_PARTY_COLUMNS = ("name", "email", "phone", "role", "language", "represented")
_LANGUAGES = {"en": "en", "english": "en", "inglés": "en", "es": "es", "spanish": "es", "español": "es"}
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "sí"), True) | dict.fromkeys(("no", "n", "false", "0"), False)


@dataclass(frozen=True, slots=True)
class PartyStep:
    row: int
    details: PartyDetails
    party: Party | None = None  # None for a new party.


@dataclass(slots=True)
class ClaimStep:
    row: int
    reference: str
    claim: Claim | None  # None for a new claim.
    title: str | None = None  # None leaves it as it is.
    assignee: User | None = None
    parties: list[PartyStep] = field(default_factory=list)

    @property
    def changes(self) -> list[str]:
        """In words, for the preview. Empty if the claim stays as it is."""
        lines = [] if self.claim else ["New claim"]
        if self.title is not None:
            lines.append(f"Title: {self.title}")
        if self.assignee:
            lines.append(f"Assigned to {self.assignee.username}")
        return lines + [self._party_change(step) for step in self.parties]

    @property
    def cool_offs(self) -> int:
        return sum(map(self._cools_off, self.parties))

    def _cools_off(self, step: PartyStep) -> bool:
        if step.party:
            return (step.party.email, step.party.phone) != (step.details.email, step.details.phone)
        # As in `party_add`: a party added to an existing claim starts in the cool-off, unless it is the claim's first.
        return self.claim is not None and (bool(self.claim.parties.all()) or step is not self.parties[0])

    def _party_change(self, step: PartyStep) -> str:
        new, note = step.details, " (starts the cool-off)" if self._cools_off(step) else ""
        if step.party is None:
            facts = (new.name, new.email, new.phone, new.language, "represented" if new.represented else "")
            return f"New {new.role}: {', '.join(filter(None, facts))}{note}"
        pairs = [(column, getattr(step.party, column), getattr(new, column)) for column in _PARTY_COLUMNS]
        moves = [f"{column} {_shown(was) or '(none)'} → {_shown(now)}" for column, was, now in pairs if was != now]
        return f"{step.party.name}: {'; '.join(moves)}{note}"


@dataclass(slots=True)
class ImportPlan:
    steps: list[ClaimStep] = field(default_factory=list)
    unchanged: int = 0
    errors: list[tuple[int, str]] = field(default_factory=list)  # By row. With any, nothing is imported.

    @property
    def counts(self) -> dict[str, int]:
        parties = [party for step in self.steps for party in step.parties]
        return {
            "claims_added": sum(step.claim is None for step in self.steps),
            "claims_changed": sum(step.claim is not None for step in self.steps),
            "claims_unchanged": self.unchanged,
            "parties_added": sum(party.party is None for party in parties),
            "parties_changed": sum(party.party is not None for party in parties),
            "cool_offs": sum(step.cool_offs for step in self.steps),
        }

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr([(step.reference, step.changes) for step in self.steps]).encode()).hexdigest()


def make_plan(table: Table, mailbox: Mailbox) -> ImportPlan:
    plan = ImportPlan()
    groups: dict[str, list[Row]] = defaultdict(list)
    for row in table.rows:
        try:
            if row.problem:
                raise Invalid("bad_row", row.problem)
            groups[clean_reference(row.cells.get("reference", "")).upper()].append(row)
        except Invalid as error:
            plan.errors.append((row.number, error.message))

    known = mailbox.claims.alias(upper=Upper("reference")).filter(upper__in=groups)
    claims = {claim.reference.upper(): claim for claim in known.prefetch_related("parties")}
    colleagues = _colleagues(mailbox)
    for key, rows in groups.items():
        step = _claim_step(rows, claims.get(key), colleagues, plan.errors)
        if step.changes:
            plan.steps.append(step)
        else:
            plan.unchanged += 1

    if too_many := [step for step in plan.steps if step.claim][MAX_CHANGED_CLAIMS:]:
        message = f"One file can change at most {MAX_CHANGED_CLAIMS:,} existing claims. Split it at this row."
        plan.errors.append((too_many[0].row, message))
    plan.errors.sort()
    return plan


def _claim_step(
    rows: list[Row], claim: Claim | None, colleagues: dict[str, User], errors: list[tuple[int, str]]
) -> ClaimStep:
    step = ClaimStep(rows[0].number, claim.reference if claim else rows[0].cells["reference"], claim)
    on_file = [party for party in claim.parties.all() if not party.removed_at] if claim else []
    addresses = {row.cells.get("email", "").lower() for row in rows}
    first_rows: dict[str, Row] = {}
    for row in rows:
        try:
            _claim_fields(step, row, first_rows, colleagues)
            if any(column in row.cells for column in _PARTY_COLUMNS):
                _party_fields(step, row, first_rows, _party_meant(row, on_file, addresses))
        except Invalid as error:
            errors.append((row.number, error.message))
    return step


def _claim_fields(step: ClaimStep, row: Row, first_rows: dict[str, Row], colleagues: dict[str, User]) -> None:
    for column in ("title", "assignee"):
        if column in row.cells and (first := first_rows.setdefault(column, row)).cells[column] != row.cells[column]:
            raise Invalid("bad_row", f"Row {first.number} gives this claim another {column}.")
    if "title" in row.cells:
        title = clean_text(row.cells["title"], field="title", limit=200)
        step.title = None if step.claim and step.claim.title == title else title
    if name := row.cells.get("assignee"):
        if (user := colleagues.get(name.casefold())) is None:
            raise Invalid("bad_row", f"“{name}” is not one colleague in this mailbox. Give their username.")
        step.assignee = None if step.claim and step.claim.assignee_id == user.pk else user


def _party_fields(step: ClaimStep, row: Row, first_rows: dict[str, Row], party: Party | None) -> None:
    given: dict[str, Any] = {column: row.cells[column] for column in _PARTY_COLUMNS if column in row.cells}
    if "role" in given:
        given["role"] = given["role"].lower()
    for column, meanings, wanted in (("language", _LANGUAGES, "en or es"), ("represented", _FLAGS, "yes or no")):
        if column in given:
            if (meant := meanings.get(given[column].casefold())) is None:
                raise Invalid("bad_row", f"Give {wanted} under “{column}”, not “{given[column][:40]}”.")
            given[column] = meant
    details = clean_details(replace(details_of(party) if party else PartyDetails("", ""), **given))
    for identity in (details.email, *([f"party {party.pk}"] if party else [])):
        first = first_rows.setdefault(identity, row)
        if first is not row:
            if all(first.cells.get(column) == row.cells.get(column) for column in _PARTY_COLUMNS):
                return
            raise Invalid("bad_row", f"Row {first.number} gives other details for the same party.")
    if party is None or details != details_of(party):
        step.parties.append(PartyStep(row.number, details, party))


def _shown(value: str | bool) -> str:
    return value if isinstance(value, str) else "yes" if value else "no"


def _party_meant(row: Row, on_file: list[Party], addresses: set[str]) -> Party | None:
    """The party with this address or, failing that, with this name and an address that the file no longer lists."""
    email, name = row.cells.get("email", "").lower(), row.cells.get("name", "").casefold()
    if same_address := [party for party in on_file if party.email == email]:
        return same_address[0]
    namesakes = [party for party in on_file if party.name.casefold() == name and party.email not in addresses]
    if len(namesakes) > 1:
        raise Invalid("bad_row", "Several parties to this claim have this name. Make the change on the claim's page.")
    return namesakes[0] if namesakes else None


def _colleagues(mailbox: Mailbox) -> dict[str, User]:
    """By username, and by email address or name where only one person has it."""
    users = [user for user in mailbox.members.filter(is_service=False) if user.may_decide]
    labels = [(label.casefold(), user) for user in users for label in {user.name, user.email} if label]
    times = Counter(label for label, _ in labels)
    return {label: user for label, user in labels if times[label] == 1} | {u.username.casefold(): u for u in users}
