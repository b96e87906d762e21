"""Automatic mail as it leaves through Graph."""

import email

import pytest

from claims.services.claims import claim_hold
from mailsec.mailboxes import mailbox_update
from tests import factories


@pytest.fixture
def office(office):
    mailbox_update(mailbox=office.mailbox, changes=factories.TALKATIVE | {"release_wait_seconds": 900}, actor="Test")
    office.offer()
    return office


@pytest.mark.parametrize("reply_accepts_headers", [True, False])
@pytest.mark.parametrize(
    ("text", "kind", "submitted"),
    [
        ("APPROVE", "receipt", "auto-replied"),
        ("OK", "confirmation", "auto-replied"),
        ("Why?", "notice", "auto-generated"),
    ],
)
def test_it_leaves_once_in_the_thread_and_is_marked(office, reply_accepts_headers, text, kind, submitted):
    office.box.switch(reply_accepts_headers=reply_accepts_headers)
    assert "x-countersign-kind" not in email.message_from_bytes(office.box.last_raw())
    office.reply(text)

    office.work(3)

    offer, automatic = office.box.sent()
    sent = email.message_from_bytes(office.box.last_raw())
    assert (sent.get_all("x-countersign-kind"), sent.get_all("auto-submitted")) == ([kind], [submitted])
    assert automatic["conversation_id"] == offer["conversation_id"]


def test_a_copy_that_is_sent_back_to_us_is_not_read_as_a_reply(office):
    office.reply()
    office.work(2)

    office.box.deliver(office.box.last_raw().replace(b"Message-ID: <", b"Message-ID: <resent."))
    office.work()

    assert [reply.outcome for reply in office.replies()] == ["accepted", "filed"]
    assert office.claim.payments.get().release_at


def test_a_receipt_for_a_payment_that_was_stopped_meanwhile_is_dropped(office):
    office.reply()
    office.receive()
    office.reply("wait", to=0)
    office.receive()

    office.work(2)

    states = office.mailbox.messages.order_by("pk").values_list("kind", "state")
    assert list(states) == [("letter", "sent"), ("receipt", "cancelled"), ("notice", "sent")]
    assert len(office.box.sent()) == 2


def test_nothing_leaves_once_the_claim_is_on_hold(office):
    office.reply("OK")
    office.receive()
    claim_hold(claim=office.claim, reason="Checking", actor=office.adjuster)

    office.work(2)

    assert (len(office.box.sent()), office.drafts()) == (1, [])
