"""Conversations in which a brake could be shaken off, or an objection lost."""

from datetime import timedelta

import pytest
from django.utils import timezone

from claims import tasks
from claims.models import Dispute, Party
from claims.services.claims import claim_hold
from claims.services.parties import PartyDetails, party_update
from claims.services.stops import payment_stop
from mailsec.intake import mail_reprocess
from mailsec.mailboxes import mailbox_update
from mailsec.models import InboundMail, WatchedFolder
from mailsec.ordering import STUCK_ATTEMPTS
from reviewqueue.models import Challenge, ReviewItem
from reviewqueue.services.decisions import review_accept, review_attach
from tests import factories
from tests.api.calling import OFFER, ok
from tests.factories import PARTY, answer, as_sent, state_of, write_in
from tests.reviewqueue.deciding import approve, call_back

HACKED = "My email was hacked. Do not pay."
BANK = "Please send it to my new bank account."
NEW_ADDRESS = "owner@elsewhere.example"


@pytest.fixture
def waits(mailbox):
    mailbox_update(mailbox=mailbox, changes={"release_wait_seconds": 900}, actor="Test")


def end_the_wait(mailbox, later):
    later(minutes=16)
    for name in WatchedFolder.Name:
        mailbox.folders.update_or_create(
            name=name, defaults={"listed_at": timezone.now(), "checked_at": timezone.now()}
        )
    tasks.mailbox_release(mailbox.pk)


def replaced_by(api, offer, **changes):
    sent = ok(api.post("/messages/", OFFER | {"replaces": str(offer.payment_id)} | changes), 202)
    return as_sent(offer.claim.messages.get(message__ref=sent["ref"]))


def challenged_by(api, item):
    ok(api.post(f"/reviews/{item.pk}/challenge/"), 202)
    return as_sent(Challenge.objects.get(item=item).message)


def change_address(offer, actor, later):
    details = PartyDetails(PARTY.name, NEW_ADDRESS, PARTY.phone)
    party_update(party=Party.objects.get(pk=offer.party_id), details=details, actor=actor)
    later(days=4)  # Past the cool-off.


@pytest.mark.parametrize("brake", ["objection", "fraud hold", "denied by phone"])
@pytest.mark.parametrize("withdrawn", [False, True])
def test_a_program_cannot_shake_off_a_brake_by_replacing_the_offer(offer, api, reviewer, brake, withdrawn):
    if brake == "objection":
        ok(api.post(f"/reviews/{answer(offer, HACKED).review.pk}/accept/"))
    else:
        if brake == "fraud hold":
            claim_hold(claim=offer.claim, reason="Suspected fraud", actor=reviewer)
        else:
            call_back(answer(offer, style="stranger").review, reviewer, confirmed=False)
        ok(api.post(f"/claims/{offer.claim_id}/reopen/"))

    if withdrawn:
        ok(api.post(f"/payments/{offer.payment_id}/withdraw/"))
    again = replaced_by(api, offer, **({"replaces": None} if withdrawn else {}))

    assert (answer(again).reasons, state_of(again)) == (["hold_not_lifted"], "open")


def test_a_program_cannot_undo_a_stop_by_replacing_the_offer(offer, api, reviewer, waits):
    payment_stop(payment=answer(offer).payment, actor=reviewer)

    assert answer(replaced_by(api, offer)).reasons == ["hold_not_lifted"]


@pytest.mark.parametrize("text", [HACKED, BANK])
def test_a_waiting_objection_outlasts_a_change_of_address(mailbox, offer, adjuster, api, later, text):
    write_in(mailbox, text, subject="CLM-1001")
    change_address(offer, adjuster, later)

    again = replaced_by(api, offer, to=NEW_ADDRESS)
    answer(again)

    assert state_of(again) == "open"


def test_a_challenge_to_a_new_address_does_not_free_the_offer_from_the_old_ones_hold(
    mailbox, offer, adjuster, api, later
):
    write_in(mailbox, HACKED)
    held = answer(offer).review
    change_address(offer, adjuster, later)

    answer(challenged_by(api, held))

    assert state_of(offer) == "open"


def test_the_party_can_dispute_from_the_address_that_was_replaced(mailbox, offer, adjuster, api, later):
    change_address(offer, adjuster, later)
    assert answer(replaced_by(api, offer, to=NEW_ADDRESS)).release

    reply = write_in(mailbox, "I never changed my address. Stop the payment.", subject="CLM-1001")

    assert (reply.urgent, Dispute.objects.count()) == (True, 1)


def test_a_no_to_an_earlier_version_of_a_paid_offer_is_a_dispute(offer, api):
    assert answer(replaced_by(api, offer)).release

    reply = answer(offer, "DECLINE")

    assert (reply.urgent, Dispute.objects.count()) == (True, 1)


def test_an_objection_on_a_claim_with_nothing_open_reaches_a_person_while_another_offer_waits(
    mailbox, claim, adjuster, waits
):
    letter = factories.offer(claim, adjuster, amount=None)
    elsewhere = factories.offer(factories.claim(mailbox, adjuster, "CLM-2002"), adjuster, "300")
    answer(elsewhere)

    objection = answer(letter, "My email was hacked. Do not pay anything.")

    assert (objection.reasons, objection.review.state) == (["objection"], "open")


def test_an_objection_just_before_the_offer_is_not_lost(claim, adjuster):
    objection = answer(factories.offer(claim, adjuster, amount=None), HACKED)

    offer = factories.offer(claim, adjuster)
    answer(offer)

    assert (objection.outcome, state_of(offer)) == ("review", "open")


def test_stuck_mail_from_the_partys_inbox_is_waited_for_under_any_spelling(mailbox, offer, waits, later):
    answer(offer)
    InboundMail.objects.create(mailbox=mailbox, sender="owner+phone@bakery.example", attempts=STUCK_ATTEMPTS)

    end_the_wait(mailbox, later)

    assert state_of(offer) == "open"


def test_reprocessing_a_stopped_yes_does_not_let_a_program_undo_the_stop(mailbox, offer, reviewer, api, waits, later):
    yes = answer(offer)
    payment_stop(payment=offer.payment, reason="Wrong amount", actor=reviewer)
    mail_reprocess(mail=yes.mail, actor="Test")

    answer(challenged_by(api, ReviewItem.objects.get(reply=yes)))
    end_the_wait(mailbox, later)

    assert state_of(offer) == "open"


def test_reprocessing_mail_from_before_a_release_does_not_dispute_it(mailbox, offer, reviewer, later):
    early = write_in(mailbox, "Please do not pay yet.")
    later(days=1)
    approve(answer(offer).review, reviewer)

    mail_reprocess(mail=early.mail, actor="Test")

    assert not Dispute.objects.exists()


def test_an_item_that_reprocessing_makes_urgent_is_due_within_the_hour(mailbox, offer, monkeypatch):
    answer(offer)
    with monkeypatch.context() as older_wording:
        older_wording.setattr("mailsec.reading.reader.objects", lambda said: False)
        reply = answer(offer, HACKED)
    assert not reply.urgent

    mail_reprocess(mail=reply.mail, actor="Test")

    item = ReviewItem.objects.get(reply=reply)
    assert item.urgent
    assert item.due_at <= timezone.now() + timedelta(hours=1)


def test_the_requester_cannot_move_bank_details_away_from_their_offer(mailbox, offer, adjuster):
    other = factories.claim(mailbox, adjuster, "CLM-9", [PartyDetails("Sample Florist", "owner@florist.example")])
    item = write_in(mailbox, BANK, subject="CLM-1001").review

    review_attach(item=item, claim=other, actor=adjuster)
    review_accept(item=item, actor=adjuster)

    assert "call_back_needed" in answer(offer).reasons


def test_an_objection_from_another_address_holds_the_claim_that_a_person_attaches_it_to(mailbox, offer, reviewer):
    item = write_in(mailbox, f"This is the bakery's owner. {HACKED}", sender="owner@home.example").review
    review_attach(item=item, claim=offer.claim, actor=reviewer)

    answer(offer)

    assert state_of(offer) == "open"


def test_a_programs_challenge_does_not_lift_an_objection_that_a_person_attached(mailbox, offer, reviewer, api):
    item = write_in(mailbox, HACKED, spoofed=True).review  # As a forwarding rule can leave it.
    review_attach(item=item, claim=offer.claim, payment=offer.payment, actor=reviewer)

    answer(challenged_by(api, item))

    assert state_of(offer) == "open"


def test_a_listing_that_takes_over_a_minute_still_lets_payments_go(mailbox, offer, waits, later):
    answer(offer)
    later(minutes=16)

    for _ in range(5):
        began = timezone.now()
        later(seconds=61)
        for name in WatchedFolder.Name:
            mailbox.folders.update_or_create(name=name, defaults={"listed_at": began, "checked_at": began})
        tasks.mailbox_release(mailbox.pk)

    assert state_of(offer) == "released"


@pytest.mark.parametrize("sender", ["İ" * 200 + "@x.example", "+@x.example", "@", "a\x00b@x.example"])
def test_an_odd_sender_is_judged(mailbox, offer, sender):
    raw = f"From: {sender}\r\nSubject: Hello\r\n\r\nDo not pay.\r\n".encode()

    assert factories.receive(mailbox, raw).outcome == "review"
