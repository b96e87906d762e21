"""Copies of a letter, as they leave through Graph."""

import pytest

from claims.services.parties import PartyDetails, party_add
from claims.services.payments import payment_withdraw
from mailsec.outbound import File

BROKER = PartyDetails("Sample Brokers", "desk@brokers.example", role="broker")


@pytest.fixture
def letter(office):
    party_add(claim=office.claim, details=BROKER, actor=office.adjuster)
    return office.write(copies=[BROKER.email], files=[File("estimate.pdf", "application/pdf", b"estimate")])


def test_a_copy_leaves_once_with_the_files_and_none_of_the_letters_tokens(office, letter):
    office.work(rounds=2)
    _, copy = office.box.sent()
    raw = office.box.http.get(f"/sandbox/sent/{copy['id']}/raw").text.replace("=\r\n", "")
    assert BROKER.email in raw
    assert "estimate.pdf" in raw
    assert letter.copies.get().message.ref in raw
    assert letter.message.ref not in raw


def test_copies_of_an_offer_that_is_withdrawn_before_it_leaves_do_not_leave(office, letter):
    payment_withdraw(payment=letter.payment, actor=office.adjuster)
    office.work(rounds=2)
    assert office.box.sent() == []
    assert letter.copies.get().message.state == "cancelled"
