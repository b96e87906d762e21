"""An objection holds the party's offers wherever it arrives, and only a person lifts the hold."""

import pytest

from claims.models import Payment, Release
from claims.services.claims import claim_hold, claim_reopen
from claims.services.parties import PartyDetails
from mailsec import intake
from mailsec.keys import key_revoke
from reviewqueue.models import Challenge
from reviewqueue.services.challenges import review_challenge
from reviewqueue.services.decisions import call_back_record, review_accept, review_attach
from tests import factories
from tests.api.calling import failure, ok
from tests.factories import PARTY, answer, as_sent, state_of, write_in
from tests.refusals import refused
from tests.reviewqueue.deciding import approve, call_back

BANK = "Approved. Please send it to my new bank account."


@pytest.fixture
def letter(claim, adjuster):
    """A message with no terms."""
    return factories.offer(claim, adjuster, amount=None)


@pytest.fixture
def elsewhere(mailbox, adjuster):
    """An offer to the same address on another claim."""
    return factories.offer(factories.claim(mailbox, adjuster, "CLM-2002"), adjuster, "300")


def assert_held(offer, reason="other_reply_waiting"):
    reply = answer(offer)
    assert (reply.reasons, state_of(offer)) == ([reason], "open")
    return reply


def assert_pays(offer):
    assert (answer(offer).reasons, state_of(offer)) == ([], "released")


def challenge_of(item):
    return as_sent(Challenge.objects.get(item=item).message)


@pytest.mark.parametrize("text", ["DECLINE", "wait", "I need to ask my brother first.", "Mejor esperen al lunes"])
@pytest.mark.parametrize("where", ["follow-up", "older letter", "fresh", "fresh, naming the claim"])
def test_mail_sent_anywhere_else_holds_the_offer(mailbox, claim, adjuster, letter, text, where):
    offer = factories.offer(claim, adjuster)
    if where == "follow-up":
        objection = answer(factories.offer(claim, adjuster, amount=None, follows=offer), text)
    elif where == "older letter":
        objection = answer(letter, text)
    else:
        objection = write_in(mailbox, text, subject="About CLM-1001" if "claim" in where else "Hello")

    assert objection.review.state == "open"
    assert_held(offer)


def test_an_objection_that_came_through_a_ticket_system_holds_the_offer(mailbox, offer):
    headers = [("Auto-Submitted", "auto-generated"), ("Precedence", "bulk")]

    assert write_in(mailbox, "Please do not pay this yet.", headers=headers).outcome == "review"
    assert_held(offer)


def test_an_objection_holds_an_offer_made_while_it_waits(mailbox, claim, adjuster):
    write_in(mailbox, "Somebody is in my mailbox.")

    assert_held(factories.offer(claim, adjuster))


def test_an_objection_to_one_offer_holds_the_other_half(claim, adjuster, offer):
    other = factories.offer(claim, adjuster, "100")

    answer(offer, "wait")

    assert_held(other)


def test_declining_one_offer_closes_it_and_holds_the_other(claim, adjuster, offer):
    other = factories.offer(claim, adjuster, "100")

    assert (answer(offer, "DECLINE").reasons, state_of(offer)) == (["holds_offers"], "declined")
    assert_held(other)


def test_mail_on_one_claim_holds_no_other_unless_it_names_it(letter, offer, elsewhere, mailbox, adjuster):
    third = factories.offer(factories.claim(mailbox, adjuster, "CLM-3003"), adjuster, "50")

    answer(letter, "Hold this one, and clm-3003 as well.")

    assert_pays(elsewhere)
    assert_held(third)


def test_mail_tied_to_no_claim_holds_every_claim_until_a_person_attaches_it(mailbox, offer, elsewhere, reviewer):
    item = write_in(mailbox, "wait").review
    review_accept(item=assert_held(elsewhere).review, actor=reviewer)

    review_attach(item=item, claim=offer.claim, actor=reviewer)

    assert_pays(elsewhere)
    assert_held(offer)


def test_naming_somebody_elses_claim_does_not_narrow_the_hold(mailbox, adjuster, offer):
    factories.claim(mailbox, adjuster, "CLM-9", parties=[PartyDetails("Sample Florist", "owner@florist.example")])

    write_in(mailbox, "wait", subject="CLM-9")

    assert_held(offer)


def test_mail_from_the_same_inbox_under_a_plus_tag_holds(mailbox, offer):
    write_in(mailbox, "wait", sender="Owner+phone@bakery.example")

    assert_held(offer)


@pytest.mark.parametrize("options", [{"spoofed": True}, {"sender": "stranger@elsewhere.example"}])
def test_fresh_mail_that_is_not_the_partys_holds_nothing(mailbox, offer, options):
    write_in(mailbox, "Do not pay.", **options)

    assert_pays(offer)


def test_mail_to_another_mailbox_holds_nothing(offer):
    write_in(factories.mailbox("other@tpa.example"), "Do not pay.")

    assert_pays(offer)


def test_thanks_and_a_plain_yes_hold_nothing(mailbox, letter, offer):
    assert answer(letter, "Thank you!").outcome == "accepted"
    assert answer(letter, "APPROVE").reasons == ["approval_without_request"]
    assert answer(offer, "Thanks").reasons == ["unclear_answer"]
    assert write_in(mailbox, "Many thanks", subject="").outcome == "review"

    assert_pays(offer)


def test_thanks_under_a_subject_that_says_more_holds(mailbox, offer):
    write_in(mailbox, "Thanks", subject="Talk to my brother about the money")

    assert_held(offer)


def test_a_question_with_no_offer_open_troubles_no_reviewer(letter):
    assert answer(letter, "When will I hear from you?").outcome == "accepted"


def test_a_persons_decision_lifts_the_hold(mailbox, offer, reviewer):
    review_accept(item=write_in(mailbox, "wait").review, actor=reviewer)

    assert_pays(offer)


@pytest.mark.parametrize(("action", "body"), [("accept", {}), ("reject", {"ground": "spam"})])
@pytest.mark.parametrize("fresh", [False, True])
def test_a_program_closes_the_item_but_does_not_lift_the_hold(mailbox, offer, api, reviewer, action, body, fresh):
    item = (write_in(mailbox, "Do not pay.") if fresh else answer(offer, "Do not pay.")).review

    assert ok(api.post(f"/reviews/{item.pk}/{action}/", body))["decided_at"]

    approve(assert_held(offer, "hold_not_lifted").review, reviewer)
    assert state_of(offer) == "released"


def test_a_program_cannot_move_the_hold_away(mailbox, offer, elsewhere, api):
    item = write_in(mailbox, "Do not pay.").review

    ok(api.post(f"/reviews/{item.pk}/attach/", {"claim": "CLM-2002"}))

    assert_held(offer)


def test_a_program_reopens_a_claim_but_its_offer_then_needs_a_person(offer, api, reviewer):
    claim_hold(claim=offer.claim, reason="Suspected fraud", actor=reviewer)

    assert ok(api.post(f"/claims/{offer.claim_id}/reopen/"))["state"] == "open"

    assert_held(offer, "hold_not_lifted")


def test_a_person_reopens_a_claim_and_its_offer_pays(offer, adjuster):
    claim_reopen(claim=claim_hold(claim=offer.claim, reason="Checking", actor=adjuster), actor=adjuster)

    assert_pays(offer)


def test_a_programs_challenge_does_not_lift_the_hold(offer, api):
    item = answer(offer, "Approved, provided the roof is covered too.").review
    ok(api.post(f"/reviews/{item.pk}/challenge/"), 202)

    assert_held(challenge_of(item), "hold_not_lifted")


def test_a_programs_challenge_of_an_unproven_yes_still_pays(offer, api):
    item = answer(offer, style="stranger").review
    ok(api.post(f"/reviews/{item.pk}/challenge/"), 202)

    assert_pays(challenge_of(item))


def test_nobodys_challenge_lifts_an_objection(offer, reviewer):
    item = answer(offer, "My email was hacked. Do not pay.").review
    review_challenge(item=item, actor=reviewer)

    assert_held(challenge_of(item), "hold_not_lifted")


def test_a_programs_challenge_neither_revives_nor_lengthens_an_offer(claim, adjuster, api, reviewer, later):
    offer = factories.offer(claim, adjuster, ttl_seconds=86_400)
    item = answer(offer, style="stranger").review
    later(hours=23)
    ok(api.post(f"/reviews/{item.pk}/challenge/"), 202)
    later(hours=2)

    assert answer(challenge_of(item)).reasons[0] == "token_expired"
    assert failure(api.post(f"/reviews/{item.pk}/challenge/"))[:2] == (409, "offer_expired")
    assert not Release.objects.exists()
    assert review_challenge(item=item, actor=reviewer).message.payment == offer.payment


def test_no_challenge_sends_an_offer_on_a_held_claim(offer, api, reviewer):
    item = answer(offer, style="stranger").review
    claim_hold(claim=offer.claim, reason="Suspected fraud", actor=reviewer)

    assert failure(api.post(f"/reviews/{item.pk}/challenge/"))[:2] == (409, "claim_on_hold")
    assert offer.claim.messages.count() == 1


def test_an_offer_of_more_than_ten_years_can_be_challenged(mailbox, claim, adjuster, reviewer):
    mailbox.token_lifetime_days = 20_000
    item = answer(factories.offer(claim, adjuster), style="stranger").review

    assert review_challenge(item=item, actor=reviewer).message.message.expires_at


@pytest.mark.parametrize("way", ["challenge", "second reply"])
@pytest.mark.parametrize("fresh", [False, True])
def test_bank_details_need_a_call_back_whatever_mail_follows(mailbox, offer, reviewer, way, fresh):
    item = (write_in(mailbox, BANK, subject="CLM-1001") if fresh else answer(offer, BANK)).review
    if way == "challenge":
        review_challenge(item=item, actor=reviewer)
        answered = challenge_of(item)
        yes = answer(answered)
        yes = yes if answered.payment else answer(offer)
    else:
        review_accept(item=item, actor=reviewer)
        yes = answer(offer)

    assert "call_back_needed" in yes.reasons
    with refused("call_back_needed"):
        approve(yes.review, reviewer)
    call_back(yes.review, reviewer)
    approve(yes.review, reviewer)
    assert state_of(offer) == "released"


def test_a_new_offer_does_not_shake_off_bank_details(claim, adjuster, offer, reviewer):
    review_accept(item=answer(offer, BANK).review, actor=reviewer)

    assert_held(factories.offer(claim, adjuster, "1200", replaces=offer.payment), "call_back_needed")


def test_a_call_made_before_the_bank_details_does_not_count(offer, reviewer):
    item = answer(offer, style="stranger").review
    call_back(item, reviewer)

    answer(offer, BANK)

    with refused("call_back_needed"):
        approve(item, reviewer)


def test_the_requester_records_the_call_back_only_in_a_one_person_office(mailbox, offer, adjuster):
    item = answer(offer, BANK).review
    with refused("own_request"):
        call_back(item, adjuster)

    mailbox.allow_self_approval = True
    mailbox.save()

    assert call_back(item, adjuster).confirmed


def test_no_answer_neither_confirms_nor_denies(offer, reviewer):
    item = answer(offer, BANK).review

    call_back_record(item=item, phone=PARTY.phone, confirmed=None, actor=reviewer)

    with refused("call_back_needed"):
        approve(item, reviewer)
    assert Payment.objects.get().claim.state == "open"


def test_no_answer_does_not_undo_a_denial(offer, reviewer, adjuster):
    item = answer(offer, "Approved, I suppose so").review
    call_back(item, reviewer, confirmed=False)
    claim_reopen(claim=offer.claim, actor=adjuster)

    call_back_record(item=item, phone=PARTY.phone, confirmed=None, actor=reviewer)

    with refused("call_back_denied"):
        approve(item, reviewer)


def test_a_key_revoked_between_the_verdict_and_the_gate_does_not_pay(offer, monkeypatch):
    judge = intake.judge

    def judge_and_revoke(*arguments, **options):
        judgement = judge(*arguments, **options)
        key_revoke(key=offer.message.key, actor="Test")
        return judgement

    monkeypatch.setattr(intake, "judge", judge_and_revoke)

    assert assert_held(offer, "token_revoked").verdict.confidence == "high"
