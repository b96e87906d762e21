"""Each of the gate's conditions is needed for a release, whatever else is so."""

from dataclasses import dataclass, replace
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from claims.gate.reasons import GateReason
from claims.gate.rules import Circumstances, Request, Standing, Total, rule
from mailsec.findings import Finding
from mailsec.reading.types import Intent, Kind, Reading
from mailsec.tokens import Terms
from mailsec.verdicts import Confidence, Judgement, TokenStatus, VerdictReason
from tests.mailsec.verdicts.samples import OFFER, SEEDED, TERMS

CENT = Decimal("0.01")
FULL = Total(GateReason.OVER_PAYEE_LIMIT, limit=Decimal(10), earlier=Decimal(10))


@dataclass(frozen=True)
class Case:
    judgement: Judgement
    circumstances: Circumstances
    request: Request

    def judged(self, **changes):
        return replace(self, judgement=replace(self.judgement, **changes))

    def read(self, **changes):
        return self.judged(reading=replace(self.judgement.reading, **changes))

    def arrived(self, **changes):
        return replace(self, circumstances=replace(self.circumstances, **changes))

    def requested(self, **changes):
        return replace(self, request=replace(self.request, **changes))

    def ruling(self):
        return rule(self.judgement, self.circumstances, self.request)


def releasable(terms=TERMS, recent=Decimal(0), headroom=Decimal(0)):
    sent = replace(OFFER, fields=replace(OFFER.fields, terms=terms))
    judgement = Judgement(TokenStatus.VALID, Confidence.HIGH, Reading(Kind.HUMAN, Intent.APPROVE, "APPROVE"), sent)
    return Case(judgement, Circumstances(), Request(terms, Standing.OPEN, terms.amount + recent + headroom, recent))


def one_cent_over(case):
    return case.requested(automatic_limit=case.request.terms.amount + case.request.recent_automatic - CENT)


AMOUNTS = st.decimals(0, 100_000, places=2)
RELEASABLE = st.builds(
    releasable,
    st.builds(Terms, AMOUNTS.map(CENT.__add__), st.sampled_from(["USD", "EUR"]), st.just("Dana Sample")),
    AMOUNTS,
    AMOUNTS,
)

# What takes each condition away, and the reason that the queue then shows.
BREACHES = {
    "medium": (lambda case: case.judged(confidence=Confidence.MEDIUM), "not_proven"),
    "low": (lambda case: case.judged(confidence=Confidence.LOW), "not_proven"),
    "none": (lambda case: case.judged(confidence=Confidence.NONE), "not_proven"),
    "no message": (lambda case: case.judged(message=None), "not_proven"),
    "conflict": (lambda case: case.judged(conflict=True), "not_proven"),
    "finding": (lambda case: case.judged(findings=(Finding(VerdictReason.FOREIGN_TOKEN),)), "foreign_token"),
    "tampered": (lambda case: case.judged(tampered=True), None),
    "auto reply": (lambda case: case.read(kind=Kind.AUTO_REPLY), None),
    "bounce": (lambda case: case.read(kind=Kind.BOUNCE), None),
    "report": (lambda case: case.read(kind=Kind.REPORT), None),
    "decline": (lambda case: case.read(intent=Intent.DECLINE), None),
    "other": (lambda case: case.read(intent=Intent.OTHER), "unclear_answer"),
    "bank details": (lambda case: case.read(mentions_bank_details=True), "bank_details"),
    "junk": (lambda case: case.arrived(from_junk=True), "from_junk"),
    "uploaded": (lambda case: case.arrived(uploaded=True), "uploaded"),
    "reprocessed": (lambda case: case.arrived(reprocessed=True), "reprocessed"),
    "attachment": (lambda case: case.arrived(attachments=("",)), "attachment"),
    "released": (lambda case: case.requested(standing=Standing.RELEASED), None),
    "closed": (lambda case: case.requested(standing=Standing.CLOSED), "request_closed"),
    "payee edited": (lambda case: case.requested(terms=replace(case.request.terms, payee="Mallory")), "record_altered"),
    "seal broken": (lambda case: case.requested(intact=False), "record_altered"),
    "reply waiting": (lambda case: case.requested(other_reply_waiting=True), "other_reply_waiting"),
    "over the limit": (one_cent_over, "over_limit"),
    "no limit": (lambda case: case.requested(automatic_limit=None), "no_limit"),
    "on hold": (lambda case: case.requested(claim_on_hold=True), "claim_on_hold"),
    "claim closed": (lambda case: case.requested(claim_closed=True), "claim_closed"),
    "party removed": (lambda case: case.requested(party_removed=True), "party_removed"),
    "objects": (lambda case: case.read(has_objection=True), "unclear_answer"),
    "revoked since": (lambda case: case.requested(revoked=True), "token_revoked"),
    "hold not lifted": (lambda case: case.requested(hold_not_lifted=True), "hold_not_lifted"),
    "call-back": (lambda case: case.requested(call_back_needed=True), "call_back_needed"),
    "staff": (lambda case: case.requested(staff_address=True), "staff_address"),
    "duplicate": (lambda case: case.requested(duplicates="USD 1.00 on CLM-1"), "possible_duplicate"),
    "over a total": (lambda case: case.requested(totals=(FULL,)), "over_payee_limit"),
    "already waiting": (lambda case: case.requested(approved=True), None),
    "address changed": (lambda case: case.requested(address_changed=True), "address_changed"),
}


def reasons(ruling):
    return [finding.reason.code for finding in ruling.findings]


@SEEDED
@given(RELEASABLE)
def test_removing_any_one_condition_stops_the_release(case):
    assert (case.ruling().outcome, case.ruling().action) == ("accepted", "release")
    for name, (breach, reason) in BREACHES.items():
        ruling = breach(case).ruling()

        assert ruling.action != "release", name
        assert reasons(ruling) == ([reason] if reason else []), name
        assert (ruling.outcome == "review") == bool(reason), name


@SEEDED
@given(RELEASABLE, st.lists(st.sampled_from(sorted(BREACHES)), min_size=2, max_size=5, unique=True))
def test_breaches_never_cancel_out(case, names):
    for name in names:
        case = BREACHES[name][0](case)

    assert case.ruling().action != "release"


def test_amount_exactly_at_the_limit_is_released():
    assert releasable(recent=Decimal("3799.50")).ruling().action == "release"


def test_every_reason_is_listed():
    case = releasable().arrived(from_junk=True).requested(claim_on_hold=True, automatic_limit=None)

    assert reasons(case.ruling()) == ["from_junk", "claim_on_hold", "no_limit"]


def test_tampered_machine_mail_is_quarantined_and_not_filed():
    assert releasable().read(kind=Kind.BOUNCE).judged(tampered=True).ruling().outcome == "quarantined"


def test_repeated_approval_is_accepted_and_pays_nothing():
    ruling = releasable().requested(standing=Standing.RELEASED).ruling()

    assert (ruling.outcome, ruling.action) == ("accepted", "none")


def test_refusal_after_the_release_reaches_a_person():
    ruling = releasable().read(intent=Intent.DECLINE).requested(standing=Standing.RELEASED).ruling()

    assert (ruling.outcome, reasons(ruling)) == ("review", [GateReason.DECLINE_AFTER_RELEASE.code])


@pytest.mark.parametrize(("confidence", "action"), [(Confidence.HIGH, "decline"), (Confidence.MEDIUM, "none")])
def test_refusal_needs_the_same_proof_as_an_approval(confidence, action):
    assert releasable().read(intent=Intent.DECLINE).judged(confidence=confidence).ruling().action == action


@pytest.mark.parametrize(("other_offer_open", "outcome"), [(False, "accepted"), (True, "review")])
def test_yes_to_a_message_without_a_payment_pays_nothing(other_offer_open, outcome):
    ruling = rule(releasable().judgement, Circumstances(other_offer_open=other_offer_open), None)

    assert (ruling.outcome, ruling.action) == (outcome, "none")
