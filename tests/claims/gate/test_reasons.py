"""The catalogues of reasons, and the manual page that lists them."""

from pathlib import Path

from claims.gate.catalogue_page import render_page
from claims.gate.reasons import GateReason
from mailsec.reading.reasons import ReadingReason
from mailsec.verdicts import VerdictReason

MANUAL = Path(__file__).parents[3] / "docs" / "reference" / "reason-codes.md"


def test_no_two_reasons_share_a_code():
    # `__members__` includes a member that became an alias by having the same wording as another.
    names = [name for catalogue in (VerdictReason, ReadingReason, GateReason) for name in catalogue.__members__]
    codes = {reason.code for reason in (*VerdictReason, *ReadingReason, *GateReason)}

    assert len(codes) == len(names)


def test_every_reason_has_a_short_title_a_sentence_and_a_next_step():
    for reason in (*VerdictReason, *GateReason):
        assert 0 < len(reason.title) <= 40, reason
        assert reason.sentence.endswith("."), reason
        assert reason.next_step.endswith("."), reason


def test_the_page_of_reason_codes_is_up_to_date():
    page = MANUAL.read_text(encoding="utf-8")

    assert page == render_page(), "Run bin/reason-codes."
    assert [reason for reason in (*VerdictReason, *ReadingReason, *GateReason) if f"`{reason.code}`" not in page] == []
