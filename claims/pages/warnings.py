"""What will keep an offer from being paid automatically, in words for the adjuster who makes it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from uuid import UUID

from django.db.models import Q, Value

from claims.gate import holds
from claims.gate.facts import read_offer
from claims.gate.reasons import GateReason
from claims.gate.rules import bars_to_paying
from claims.models import Payment
from mailsec.findings import Finding, Reason

# Adding up one offer's totals takes several queries. Few claims have more open offers than this.
MOST_FORECAST = 3
_MOST_LINKED = 3

# A reason's own sentence is about a reply, and speaks to its reviewer. These are about an offer with no answer yet.
_SENTENCES: dict[Reason, str] = {
    GateReason.CLAIM_ON_HOLD: "The claim is on hold.",
    GateReason.CLAIM_CLOSED: "The claim is closed.",
    GateReason.PARTY_REMOVED: "The party has been removed from the claim.",
    GateReason.ADDRESS_CHANGED: "The party's address is new, and is not relied on yet.",
    GateReason.OTHER_REPLY_WAITING: "Mail from this party is in the queue, and holds their offers until it is decided.",
    GateReason.HOLD_NOT_LIFTED: "An earlier hold ended without a person's decision.",
    GateReason.CALL_BACK_NEEDED: "Bank details came up in this party's mail, so a colleague must call them first.",
    GateReason.STAFF_ADDRESS: "It goes to the address of one of this portal's users.",
    GateReason.NO_LIMIT: "This mailbox never pays {observed} automatically.",
    GateReason.OVER_LIMIT: "The claim's automatic limit is {limit} in 30 days, and this makes {observed}.",
    GateReason.OVER_PAYEE_LIMIT: "The limit for one payee or address is {limit} in 30 days, and this makes {observed}.",
    GateReason.OVER_REQUESTER_LIMIT: "One user's offers are limited to {limit} in 24 hours; this makes {observed}.",
    GateReason.POSSIBLE_DUPLICATE: "The same payee already has the same amount: {observed}.",
}


@dataclass(frozen=True, slots=True)
class DraftWarnings:
    duplicate: str
    needs_person: list[str]


@dataclass(slots=True)
class Outlook:
    """What stands between an open offer and its payment. The lists of numbers hold the ids of review items."""

    held_by: list[int] = field(default_factory=list)
    not_lifted: list[int] = field(default_factory=list)
    bank_details: list[int] = field(default_factory=list)
    needs_person: list[str] = field(default_factory=list)


def warning_sentence(finding: Finding) -> str:
    sentence = _SENTENCES.get(finding.reason, finding.reason.sentence)
    return sentence.format(limit=finding.expected.removeprefix("At most "), observed=finding.observed)


def draft_warnings(findings: Sequence[Finding]) -> DraftWarnings:
    """A duplicate is told apart: it is worth a warning even where the mailbox would pay it automatically."""
    sentences = [(finding.reason is GateReason.POSSIBLE_DUPLICATE, warning_sentence(finding)) for finding in findings]
    duplicate = next((sentence for is_duplicate, sentence in sentences if is_duplicate), "")
    return DraftWarnings(duplicate, [sentence for is_duplicate, sentence in sentences if not is_duplicate])


def outlooks_of(payments: Iterable[Payment]) -> dict[UUID, Outlook]:
    """For the open ones among `payments`. Each gets its holds, and the first few that are not held their limits too."""
    offers = [payment for payment in payments if payment.state == Payment.State.OPEN]
    outlooks: dict[UUID, Outlook] = defaultdict(Outlook)
    parts = [
        holds.holds_on(offer)
        .filter(condition, reply__review__isnull=False)
        .values_list(Value(offer.pk), Value(name), "reply__review")
        .distinct()
        .order_by("reply__review")[:_MOST_LINKED]
        for offer in offers
        for name, condition in (
            ("held_by", Q(reply__waiting=True)),
            ("not_lifted", holds.not_lifted(offer)),
            ("bank_details", holds.bank_details(offer)),
        )
    ]
    for offer_id, name, item_id in parts[0].union(*parts[1:], all=True) if parts else ():
        getattr(outlooks[offer_id], name).append(item_id)

    unanswered = [offer for offer in offers if not offer.release_at and not outlooks[offer.pk].held_by]
    for offer in unanswered[:MOST_FORECAST]:
        outlook = outlooks[offer.pk]
        linked = {GateReason.HOLD_NOT_LIFTED: outlook.not_lifted, GateReason.CALL_BACK_NEEDED: outlook.bank_details}
        said = [reason for reason, items in linked.items() if items]
        bars = bars_to_paying(read_offer(offer))
        outlook.needs_person = [warning_sentence(bar) for bar in bars if bar.reason not in said]
    return outlooks
