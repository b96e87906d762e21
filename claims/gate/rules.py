"""The gate: what a judged mail may do without a person. Pure: the facts come in, a ruling comes out."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from claims.gate.reasons import GateReason
from mailsec.findings import Finding
from mailsec.money import money_text
from mailsec.reading.reasons import ReadingReason
from mailsec.reading.types import Intent, Kind
from mailsec.tokens import Terms
from mailsec.verdicts.types import Confidence, Judgement


class Outcome(StrEnum):
    ACCEPTED = "accepted"
    REVIEW = "review"
    QUARANTINED = "quarantined"
    FILED = "filed"


class Action(StrEnum):
    NONE = "none"
    RELEASE = "release"
    DECLINE = "decline"


class Standing(StrEnum):
    """Where a payment request stands, as far as the gate cares."""

    OPEN = "open"
    RELEASED = "released"
    CLOSED = "closed"  # Declined, withdrawn or replaced.


@dataclass(frozen=True, slots=True)
class Circumstances:
    """How the mail reached us, and what came with it."""

    from_junk: bool = False
    uploaded: bool = False
    reprocessed: bool = False
    attachments: tuple[str, ...] = ()  # File names, leaving out inline images and mail signatures.
    other_offer_open: bool = False  # The message answered has no payment, but another to the same party does.


@dataclass(frozen=True, slots=True)
class Request:
    """The payment request of the message answered, read under the claim's lock."""

    terms: Terms
    standing: Standing
    automatic_limit: Decimal | None
    recent_automatic: Decimal = Decimal(0)
    intact: bool = True  # The record still says what was signed.
    other_reply_waiting: bool = False
    claim_on_hold: bool = False
    claim_closed: bool = False
    party_removed: bool = False
    address_changed: bool = False


@dataclass(frozen=True, slots=True)
class Ruling:
    outcome: Outcome
    action: Action = Action.NONE
    findings: tuple[Finding, ...] = ()


def rule(judgement: Judgement, circumstances: Circumstances, request: Request | None) -> Ruling:
    if judgement.tampered:
        return Ruling(Outcome.QUARANTINED, findings=judgement.findings)
    if judgement.reading.kind != Kind.HUMAN:
        return Ruling(Outcome.FILED)

    findings = (*_doubts(judgement, circumstances), *_objections(judgement, circumstances, request))
    if findings:
        return Ruling(Outcome.REVIEW, findings=findings)
    if request is None or request.standing != Standing.OPEN:
        return Ruling(Outcome.ACCEPTED)
    return Ruling(Outcome.ACCEPTED, Action.RELEASE if judgement.reading.intent == Intent.APPROVE else Action.DECLINE)


def _doubts(judgement: Judgement, circumstances: Circumstances) -> Iterator[Finding]:
    """The reasons to hold a mail for review, whether or not it answers an offer."""
    yield from judgement.findings
    # A doubtful verdict should always come with findings. If one ever comes without, it is still held.
    if not judgement.findings:
        if judgement.confidence != Confidence.HIGH or judgement.conflict or judgement.message is None:
            yield Finding(GateReason.NOT_PROVEN)
        if judgement.reading.mentions_bank_details:
            yield Finding(ReadingReason.BANK_DETAILS)
    if circumstances.uploaded:
        yield Finding(GateReason.UPLOADED)
    if circumstances.reprocessed:
        yield Finding(GateReason.REPROCESSED)


def _objections(judgement: Judgement, circumstances: Circumstances, request: Request | None) -> Iterator[Finding]:
    intent = judgement.reading.intent
    if request is None:
        if intent == Intent.APPROVE and circumstances.other_offer_open:
            yield Finding(GateReason.APPROVAL_WITHOUT_REQUEST)
    elif request.standing == Standing.RELEASED:
        if intent == Intent.DECLINE:
            yield Finding(GateReason.DECLINE_AFTER_RELEASE)
    elif request.standing == Standing.CLOSED:
        if intent == Intent.APPROVE:
            yield Finding(GateReason.REQUEST_CLOSED)
    else:
        if not request.intact or (judgement.message and judgement.message.fields.terms != request.terms):
            yield Finding(GateReason.RECORD_ALTERED)
        if intent == Intent.OTHER:
            yield Finding(GateReason.UNCLEAR_ANSWER)
        if circumstances.from_junk:
            yield Finding(GateReason.FROM_JUNK)
        if circumstances.attachments:
            yield Finding(GateReason.ATTACHMENT, observed=", ".join(circumstances.attachments))
        if intent != Intent.DECLINE:
            yield from _bars_to_paying(request)


def _bars_to_paying(request: Request) -> Iterator[Finding]:
    for barred, reason in (
        (request.claim_on_hold, GateReason.CLAIM_ON_HOLD),
        (request.claim_closed, GateReason.CLAIM_CLOSED),
        (request.party_removed, GateReason.PARTY_REMOVED),
        (request.address_changed, GateReason.ADDRESS_CHANGED),
        (request.other_reply_waiting, GateReason.OTHER_REPLY_WAITING),
    ):
        if barred:
            yield Finding(reason)

    currency, total = request.terms.currency, request.terms.amount + request.recent_automatic
    if request.automatic_limit is None:
        yield Finding(GateReason.NO_LIMIT, observed=currency)
    elif total > request.automatic_limit:
        limit = money_text(request.automatic_limit, currency)
        yield Finding(GateReason.OVER_LIMIT, expected=f"At most {limit}", observed=money_text(total, currency))
