"""What the party writes once the money has been released."""

import json

import pytest

from claims.models import Dispute, Event
from mailsec.intake import mail_reprocess
from reviewqueue.models import ReviewItem
from reviewqueue.services.decisions import review_accept
from reviewqueue.services.items import review_take_next
from tests import factories
from tests.api.calling import ok
from tests.factories import answer, state_of, write_in

HACKED = "I did not send that. My email was hacked. Stop the payment."


@pytest.fixture
def paid(offer):
    answer(offer)
    assert state_of(offer) == "released"
    return offer


def disputes():
    return [json.loads(event.body)["data"] for event in Event.objects.filter(type="payment.disputed")]


def offer_elsewhere(mailbox, adjuster):
    return factories.offer(factories.claim(mailbox, adjuster, "CLM-2002"), adjuster, "300")


@pytest.mark.parametrize("text", [HACKED, "DECLINE", "Please wire it to my new account instead."])
@pytest.mark.parametrize("fresh", [False, True])
def test_an_objection_is_urgent_and_the_payment_system_is_told(mailbox, paid, text, fresh):
    reply = write_in(mailbox, text) if fresh else answer(paid, text)

    assert "after_release" in reply.reasons
    assert (reply.review.urgent, reply.review.reason) == (True, "after_release")
    assert disputes() == [
        {
            "payment_id": str(paid.payment_id),
            "mailbox": mailbox.address,
            "claim": "CLM-1001",
            "reply_id": reply.pk,
            "event_id": str(Event.objects.get(type="payment.released").pk),
        }
    ]


def test_both_halves_of_a_split_payment_are_disputed(claim, adjuster, paid):
    second = factories.offer(claim, adjuster, "100")
    answer(second)

    answer(second, HACKED)

    assert {each["payment_id"] for each in disputes()} == {str(paid.payment_id), str(second.payment_id)}


def test_a_dispute_stops_the_address_on_every_claim_until_a_person_decides(mailbox, adjuster, reviewer, paid):
    item = answer(paid, HACKED).review
    offer = offer_elsewhere(mailbox, adjuster)

    held = answer(offer)
    assert held.reasons == ["other_reply_waiting"]

    for each in (item, held.review):
        review_accept(item=each, actor=reviewer)
    answer(offer)
    assert state_of(offer) == "released"


def test_a_program_that_closes_a_dispute_does_not_start_the_payments_again(mailbox, adjuster, paid, api):
    ok(api.post(f"/reviews/{answer(paid, HACKED).review.pk}/accept/"))

    assert answer(offer_elsewhere(mailbox, adjuster)).reasons == ["hold_not_lifted"]


def test_a_question_reaches_a_person_and_stops_nothing(mailbox, adjuster, paid):
    reply = answer(paid, "When will the money arrive?")

    assert (reply.reasons, reply.review.urgent, disputes()) == (["after_release"], False, [])
    assert answer(offer_elsewhere(mailbox, adjuster)).outcome == "accepted"


@pytest.mark.parametrize("text", ["Thank you!", "APPROVE", "Approved.\n\nSample Owner\nHead Proofer, Crumb Guild 7"])
def test_thanks_or_a_second_yes_troubles_nobody(paid, text):
    assert (answer(paid, text).outcome, ReviewItem.objects.count()) == ("accepted", 0)


@pytest.mark.parametrize("style", ["stranger", "spoofed"])
def test_somebody_else_reaches_a_person_but_stops_no_transfer(paid, style):
    assert answer(paid, HACKED, style).review.urgent
    assert disputes() == []


def test_declining_a_new_offer_does_not_dispute_the_last_payment(claim, adjuster, paid):
    second = factories.offer(claim, adjuster, "100")

    assert (answer(second, "DECLINE").outcome, state_of(second), disputes()) == ("accepted", "declined", [])


def test_it_lasts_30_days(paid, later):
    later(days=29, hours=23)
    assert answer(paid, "Where is it?").reasons == ["after_release"]

    later(hours=2)
    assert answer(paid, "Where is it now?").reasons == []


def test_checking_an_objection_again_disputes_nothing_twice(paid):
    mail_reprocess(mail=answer(paid, HACKED).mail, actor="Test")

    assert (len(disputes()), Dispute.objects.count()) == (1, 1)


def test_the_urgent_item_is_handed_out_before_an_overdue_one(mailbox, paid, reviewer, later):
    write_in(mailbox, "Buy our gutters", sender="sales@gutters.example")
    later(days=3)

    urgent = answer(paid, HACKED).review

    assert review_take_next(actor=reviewer) == urgent
