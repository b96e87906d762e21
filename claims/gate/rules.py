"""The gate: what a judged mail may do without a person. Pure: the facts come in, a ruling comes out."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from claims.gate.reasons import GateReason
from mailsec.findings import Finding
from mailsec.money import money_text
from mailsec.reading.reasons import ReadingReason
from mailsec.reading.types import Intent, Kind, Reading
from mailsec.tokens import Terms
from mailsec.verdicts.reasons import VerdictReason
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


class Hold(StrEnum):
    """What a reply keeps from being paid automatically while it waits for a person."""

    NOTHING = "nothing"
    OFFER = "offer"  # The one that it answers, if any.
    PARTY = "party"  # That, and the party's other offers.


@dataclass(frozen=True, slots=True)
class Circumstances:
    """How the mail reached us, what came with it, and what else is going on with the party."""

    from_junk: bool = False
    uploaded: bool = False
    reprocessed: bool = False
    attachments: tuple[str, ...] = ()  # File names, leaving out inline images and mail signatures.
    other_offer_open: bool = False  # The party has an open offer that this mail does not answer.
    recent_releases: str = ""  # The party's releases of the last 30 days, in words.
    about_ended_offer: bool = False  # It answers our receipt or notice about an offer that ended unpaid.
    successor_paid: bool = False  # The offer answered has ended unpaid, and one of those releases is of a later one.


@dataclass(frozen=True, slots=True)
class Total:
    """A limit, and what counts towards it already."""

    reason: GateReason
    limit: Decimal
    earlier: Decimal = Decimal(0)
    payments: str = ""  # Those that make up `earlier`, in words.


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
    recent_payments: str = ""  # Those that make up `recent_automatic`, in words.
    totals: tuple[Total, ...] = ()  # The limits that reach across claims.
    duplicates: str = ""  # Recent payments of the same amount to the same payee, in words.
    revoked: bool = False  # The message or its key is revoked now, whatever was so at the verdict.
    hold_not_lifted: bool = False
    call_back_needed: bool = False
    staff_address: bool = False
    approved: bool = False  # An earlier yes has started its waiting period.


@dataclass(frozen=True, slots=True)
class Ruling:
    outcome: Outcome
    action: Action = Action.NONE
    findings: tuple[Finding, ...] = ()
    hold: Hold = Hold.NOTHING
    urgent: bool = False  # It objects to a payment that has been released.


def rule(judgement: Judgement, circumstances: Circumstances, request: Request | None) -> Ruling:
    reading = judgement.reading
    if reading.kind != Kind.HUMAN:
        quarantined = Ruling(Outcome.QUARANTINED, findings=judgement.findings, hold=Hold.OFFER)
        return quarantined if judgement.tampered else Ruling(Outcome.FILED)

    harmless = is_harmless(judgement, circumstances)
    later = () if harmless else tuple(_after_release(judgement, circumstances, request))
    urgent = bool(later) and would_dispute(reading)
    hold = Hold.OFFER if harmless else Hold.PARTY
    if judgement.tampered:
        return Ruling(Outcome.QUARANTINED, findings=(*judgement.findings, *later), hold=hold, urgent=urgent)

    is_open = request is not None and request.standing == Standing.OPEN
    findings = (*_doubts(judgement, circumstances), *_objections(judgement, circumstances, request), *later)
    if circumstances.recent_releases and reading.is_routine and not is_open:
        # Once the party is paid, an unknown signature under a second yes is no reason to trouble anybody.
        unsure = (ReadingReason.LIKELY_YES, ReadingReason.HEDGED_ANSWER)
        findings = tuple(finding for finding in findings if finding.reason not in unsure)
    if findings:
        only_thanks = harmless and findings == (Finding(GateReason.UNCLEAR_ANSWER),)
        return Ruling(Outcome.REVIEW, findings=findings, hold=Hold.NOTHING if only_thanks else hold, urgent=urgent)

    action = Action.DECLINE if is_open and reading.intent == Intent.DECLINE else Action.NONE
    if circumstances.other_offer_open and not harmless:
        return Ruling(Outcome.REVIEW, action, (Finding(GateReason.HOLDS_OFFERS),), hold)
    if reading.has_objection and reading.intent == Intent.OTHER:  # "My email was hacked" matters before an offer too.
        return Ruling(Outcome.REVIEW, findings=(Finding(GateReason.OBJECTION),), hold=hold)
    if request and is_open and reading.intent == Intent.APPROVE and not request.approved:
        action = Action.RELEASE
    return Ruling(Outcome.ACCEPTED, action)


def is_harmless(judgement: Judgement, circumstances: Circumstances) -> bool:
    """Whether a mail is known to say nothing against paying: a plain yes or plain thanks, and no more."""
    reading = judgement.reading
    # The subject of a mail that answers nothing is the writer's too, and only `is_routine` has looked at it.
    plain = reading.is_courtesy or (
        reading.intent == Intent.APPROVE and (reading.is_routine or bool(judgement.message))
    )
    return plain and not (reading.has_objection or reading.mentions_bank_details or circumstances.attachments)


def would_dispute(reading: Reading) -> bool:
    """Whether these words, written after a release, put it in doubt."""
    return reading.has_objection or reading.mentions_bank_details or reading.intent == Intent.DECLINE


def bars_to_paying(request: Request) -> Iterator[Finding]:
    """Why even a proven, plain yes would go to a person."""
    for barred, reason in (
        (request.claim_on_hold, GateReason.CLAIM_ON_HOLD),
        (request.claim_closed, GateReason.CLAIM_CLOSED),
        (request.party_removed, GateReason.PARTY_REMOVED),
        (request.address_changed, GateReason.ADDRESS_CHANGED),
        (request.other_reply_waiting, GateReason.OTHER_REPLY_WAITING),
        (request.hold_not_lifted, GateReason.HOLD_NOT_LIFTED),
        (request.call_back_needed, GateReason.CALL_BACK_NEEDED),
        (request.staff_address, GateReason.STAFF_ADDRESS),
    ):
        if barred:
            yield Finding(reason)

    amount, currency, totals = request.terms.amount, request.terms.currency, list(request.totals)
    if request.automatic_limit is None:
        yield Finding(GateReason.NO_LIMIT, observed=currency)
    else:
        own = Total(GateReason.OVER_LIMIT, request.automatic_limit, request.recent_automatic, request.recent_payments)
        totals.insert(0, own)
    for total in totals:
        if amount + total.earlier > total.limit:
            observed = money_text(amount + total.earlier, currency)
            if total.payments:
                observed += f": this {money_text(amount, currency)}, and {total.payments}"
            yield Finding(total.reason, f"At most {money_text(total.limit, currency)}", observed)
    if request.duplicates:
        yield Finding(GateReason.POSSIBLE_DUPLICATE, observed=request.duplicates)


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
    reading, intent = judgement.reading, judgement.reading.intent
    if request is None:
        if intent == Intent.APPROVE and circumstances.other_offer_open:
            yield Finding(GateReason.APPROVAL_WITHOUT_REQUEST)
        elif circumstances.about_ended_offer and not reading.is_courtesy:
            yield Finding(GateReason.REQUEST_CLOSED)
    elif request.standing == Standing.RELEASED:
        if intent == Intent.DECLINE:
            yield Finding(GateReason.DECLINE_AFTER_RELEASE)
    elif request.standing == Standing.CLOSED:
        if intent == Intent.APPROVE:
            yield Finding(GateReason.REQUEST_CLOSED)
    elif not (request.approved and is_harmless(judgement, circumstances)):
        if not request.intact or (judgement.message and judgement.message.fields.terms != request.terms):
            yield Finding(GateReason.RECORD_ALTERED)
        if request.revoked and not judgement.findings:
            yield Finding(VerdictReason.TOKEN_REVOKED, observed="Revoked since the reply was checked")
        if reading.is_likely_yes and not reading.findings:  # A bare "OK", which elsewhere is only a courtesy.
            yield Finding(ReadingReason.LIKELY_YES)
        if intent == Intent.OTHER or (intent == Intent.APPROVE and reading.has_objection):
            yield Finding(GateReason.UNCLEAR_ANSWER)
        if circumstances.from_junk:
            yield Finding(GateReason.FROM_JUNK)
        if circumstances.attachments:
            yield Finding(GateReason.ATTACHMENT, observed=", ".join(circumstances.attachments))
        if intent != Intent.DECLINE:
            yield from bars_to_paying(request)


def _after_release(judgement: Judgement, circumstances: Circumstances, request: Request | None) -> Iterator[Finding]:
    reading = judgement.reading
    routine = reading.is_routine and not circumstances.attachments
    # A plain no to an offer that was never paid says nothing about the party's other payments.
    refuses_offer = reading.intent == Intent.DECLINE and request is not None and request.standing != Standing.RELEASED
    if circumstances.recent_releases and not routine and (circumstances.successor_paid or not refuses_offer):
        yield Finding(GateReason.AFTER_RELEASE, observed=circumstances.recent_releases)
