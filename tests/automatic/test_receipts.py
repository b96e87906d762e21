"""Receipts, notices and reminders."""

from datetime import UTC, datetime

import pytest
import time_machine

from claims.services.messages import message_send
from claims.services.payments import payment_withdraw
from mailsec.keys import key_revoke
from mailsec.models import Mailbox
from mailsec.outbound import Draft
from outreach import mail, receipts, tasks
from tests import factories
from tests.api.calling import ok
from tests.automatic.outbox import last_mail, topics
from tests.factories import PARTY, answer, state_of, write_in
from tests.reviewqueue.deciding import approve, call_back


@pytest.mark.parametrize(
    ("language", "when", "word"),
    [("en", "after 1 March 2031 at 06:15 CST", "STOP"), ("es", "del 1 de marzo de 2031 a las 06:15 CST", "DETENER")],
)
def test_a_receipt_says_what_when_and_how_to_stop_it_and_that_way_works(claim, adjuster, language, when, word):
    Mailbox.objects.update(release_wait_seconds=900)
    claim.parties.update(language=language)
    with time_machine.travel(datetime(2031, 3, 1, 12, tzinfo=UTC)):
        offer = factories.offer(claim, adjuster)
        yes = answer(offer)
        receipt = last_mail()
        assert all(part in receipt.message.body for part in ("USD 1,200.50", "Bakery LLC", when, word, "555 0199"))
        assert (receipt.message.kind, receipt.message.terms, receipt.payment) == ("receipt", None, None)

        answer(receipt, word)

    yes.refresh_from_db()
    assert (yes.reasons[0], yes.payment.release_at) == ("release_stopped", None)


@pytest.mark.parametrize("word", ["STOP", "DETENER"])
def test_stop_in_answer_to_a_receipt_disputes_a_release(offer, word):
    answer(offer)

    assert answer(last_mail(), word).disputes.get().payment_id == offer.payment_id


@pytest.mark.parametrize("text", ["Thank you!", "APPROVE"])
def test_thanks_for_a_receipt_stops_nothing(offer, text):
    Mailbox.objects.update(release_wait_seconds=900)
    yes = answer(offer)

    assert answer(last_mail(), text).outcome == "accepted"

    yes.payment.refresh_from_db()
    assert (bool(yes.payment.release_at), topics()) == (True, ["accepted"])


def test_the_party_hears_once_of_each_step(offer, reviewer, api):
    approve(answer(offer, "I approve, but when will it arrive?").review, reviewer)
    for state in ("paid", "paid", "failed", "paid"):
        ok(api.post(f"/payments/{offer.payment_id}/report/", {"state": state}))

    assert topics() == ["queued", "accepted", "paid"]


def test_a_withdrawal_a_replacement_and_a_late_answer_each_get_a_notice(claim, adjuster, offer):
    second = factories.offer(claim, adjuster, "900", replaces=offer.payment)
    payment_withdraw(payment=second.payment, reason="We suspect the roofer", actor=adjuster)
    assert "roofer" not in last_mail().message.body

    answer(offer)
    answer(offer, "Yes")

    assert topics() == ["replaced", "withdrawn", "ended"]


def test_an_offer_that_never_left_is_withdrawn_in_silence(claim, adjuster, offer):
    draft = Draft("Offer", "Our offer.", offer.payment.terms)

    payment_withdraw(
        payment=message_send(claim=claim, to=PARTY.email, draft=draft, actor=adjuster).payment, actor=adjuster
    )

    assert topics() == []


def test_unproven_mail_and_an_answer_to_a_notice_get_no_notice(mailbox, offer):
    write_in(mailbox, "What about the roof?", subject="CLM-1001")
    answer(offer, "What about the roof?", "stranger")
    assert topics() == []

    answer(offer, "What about the roof?")
    answer(last_mail(), "And the gutters?")

    assert topics() == ["queued"]


def test_paying_on_mail_with_bank_details_sends_no_receipt(offer, reviewer):
    item = answer(offer, "Approved. Please use my new bank account.").review
    call_back(item, reviewer)
    approve(item, reviewer)

    assert topics() == []


def test_provoked_mail_is_capped_for_an_address_and_leaves_room_for_receipts(mailbox, adjuster, monkeypatch):
    monkeypatch.setattr(mail, "MOST_PROVOKED_A_DAY", 2)
    monkeypatch.setattr(mail, "MOST_A_DAY", 3)
    offers = [factories.offer(factories.claim(mailbox, adjuster, f"CLM-{n}"), adjuster) for n in range(5)]

    for offer in offers[:3]:
        answer(offer, "What about the roof?")
    for offer in offers[3:]:
        answer(offer)

    assert (topics(), state_of(offers[-1])) == (["queued", "queued", "accepted"], "released")


def test_a_receipt_that_cannot_be_made_does_not_stop_the_payment(offer, monkeypatch):
    monkeypatch.setattr(receipts, "body_for", lambda *_: "\x00")

    answer(offer)

    assert (state_of(offer), topics()) == ("released", [])


def test_an_unanswered_offer_is_sent_again_after_each_period_and_can_be_approved_from_there(offer, later):
    for days, expected in ((6, 0), (1.1, 1), (1, 1), (12, 1), (1, 2), (5, 2)):
        later(days=days)
        tasks.sweep()
        assert topics() == ["reminder"] * expected, days
    reminder = last_mail()
    assert (reminder.message.terms, reminder.message.expires_at) == (offer.message.terms, offer.message.expires_at)

    answer(reminder)

    assert state_of(offer) == "released"


@pytest.mark.parametrize(
    "happens",
    [
        lambda offer: answer(offer, "What about the roof?"),
        lambda offer: write_in(offer.claim.mailbox, "wait"),
        lambda offer: answer(offer, style="bounce"),
        lambda offer: key_revoke(key=offer.message.key, actor="Test"),
        lambda offer: offer.claim.parties.update(represented=True),
        lambda offer: offer.claim.parties.update(email="new@bakery.example"),
    ],
    ids=["answered", "objected", "bounced", "revoked", "represented", "moved"],
)
def test_no_reminder_goes_unless_the_offer_still_waits_for_the_party(offer, later, happens):
    happens(offer)
    later(days=7.1)

    tasks.sweep()

    assert "reminder" not in topics()


def test_an_out_of_office_reply_is_no_answer(offer, later):
    answer(offer, "", "out_of_office")
    later(days=7.1)

    tasks.sweep()

    assert topics() == ["reminder"]


def test_switching_reminders_on_does_not_mail_every_old_offer(offer, later):
    later(days=40)

    tasks.sweep()

    assert topics() == []
