"""When a reply is likely a yes, the party is asked, and their proven answer takes a reviewer's place."""

from datetime import timedelta

import pytest
from django.utils import timezone

from claims.models import Release
from claims.services.claims import claim_hold
from mailsec.keys import key_revoke
from mailsec.models import Mailbox, OutboundMessage
from outreach import tasks
from outreach.models import AutomaticMail
from tests import factories
from tests.automatic.outbox import last_mail, topics
from tests.factories import PARTY, answer, as_sent, receive, reply_to, state_of, write_in
from tests.reviewqueue.deciding import approve, fresh

SIGNATURE = "Sample Owner\nKeeper of the sourdough\nWarm loaves daily"
LIKELY = f"Approved.\n\n{SIGNATURE}"


def without_dmarc(link, text="APPROVE", style="outlook"):
    raw = reply_to(link, text, style).replace(b"dmarc=pass", b"dmarc=none")
    return receive(Mailbox.objects.get(pk=link.message.mailbox_id), raw)


@pytest.mark.parametrize("text", [LIKELY, "OK", "Looks good"])
def test_a_likely_yes_is_confirmed_and_paid_with_no_reviewer(offer, text):
    first = answer(offer, text)
    assert (first.verdict.intent, first.outcome, state_of(offer)) == ("other", "review", "open")
    assert "likely_yes" in first.reasons
    assert first.review.awaited_until > timezone.now()
    asked = last_mail()
    assert (asked.message.kind, asked.message.recipient) == ("confirmation", PARTY.email)
    assert (asked.message.follows, asked.message.expires_at) == (offer.message, offer.message.expires_at)

    second = answer(asked, "CONFIRM")

    first.refresh_from_db()
    assert (second.reasons, state_of(offer), fresh(first.review).state) == ([], "released", "settled")
    assert (Release.objects.get().automatic, first.read_at, topics()) == (True, None, ["confirm", "accepted"])


def test_the_signature_of_both_mails_is_known_from_then_on_for_that_claim_only(mailbox, claim, adjuster, offer):
    answer(offer, LIKELY)
    answer(last_mail(), f"Confirm\n\n{SIGNATURE}")
    assert state_of(offer) == "released"
    second = factories.offer(claim, adjuster, "50")
    elsewhere = factories.offer(factories.claim(mailbox, adjuster, "CLM-2"), adjuster, "60")

    assert answer(second, LIKELY).reasons == []
    assert "likely_yes" in answer(elsewhere, LIKELY).reasons


def test_a_closing_that_only_the_first_mail_had_is_not_learned(claim, adjuster, offer):
    answer(offer, LIKELY)
    answer(last_mail(), "CONFIRM")

    assert "likely_yes" in answer(factories.offer(claim, adjuster, "50"), LIKELY).reasons


def test_confirm_means_nothing_in_answer_to_the_offer_itself(offer):
    assert (answer(offer, "CONFIRM").outcome, state_of(offer)) == ("review", "open")


@pytest.mark.parametrize(
    "text", [LIKELY, "OK", "CONFIRM", f"CONFIRM\n{SIGNATURE}", "Yes. We have your message, ticket {n}"]
)
def test_a_responder_that_answers_everything_gets_few_mails_and_is_never_paid(offer, text):
    to_answer, answered = [offer], 0
    while to_answer and answered < 20:
        answered += 1
        answer(to_answer.pop(), text.format(n=answered))
        new = AutomaticMail.objects.filter(link__message__state="queued")
        to_answer += [as_sent(mail.link) for mail in new]

    assert (to_answer, state_of(offer)) == ([], "open")
    assert topics().count("confirm") <= 2
    assert len(topics()) <= 3


def test_a_no_to_the_confirmation_declines_and_settles(offer):
    first = answer(offer, LIKELY)

    answer(last_mail(), "DECLINE")

    assert (state_of(offer), fresh(first.review).state, topics()[-1]) == ("declined", "settled", "declined")


def test_a_confirmed_yes_still_meets_the_limits(claim, adjuster):
    offer = factories.offer(claim, adjuster, "6000")
    assert answer(offer, LIKELY).review.awaited_until is None

    assert (answer(last_mail(), "CONFIRM").reasons, state_of(offer)) == (["over_limit"], "open")


def test_a_confirmation_does_not_lift_an_objection_that_came_meanwhile(mailbox, offer):
    answer(offer, LIKELY)
    asked = last_mail()
    objection = write_in(mailbox, "wait")

    assert (answer(asked, "CONFIRM").reasons, state_of(offer)) == (["other_reply_waiting"], "open")
    assert fresh(objection.review).state == "open"


def test_nobody_is_asked_while_an_objection_waits(mailbox, offer):
    write_in(mailbox, "wait")

    assert answer(offer, LIKELY).review.awaited_until is None
    assert "confirm" not in topics()


@pytest.mark.parametrize("style", ["stranger", "spoofed"])
def test_only_the_party_can_confirm(offer, style):
    first = answer(offer, LIKELY)

    answer(last_mail(), "CONFIRM", style)

    assert (state_of(offer), fresh(first.review).state) == ("open", "open")


def test_a_yes_from_another_address_is_put_to_the_address_on_file(offer):
    first = answer(offer, style="stranger")
    asked = last_mail()
    assert (asked.message.recipient, asked.message.first_reply) == (PARTY.email, "")

    answer(asked, "CONFIRM")

    assert (state_of(offer), fresh(first.review).state) == ("released", "settled")


def test_a_yes_to_a_letter_with_no_terms_is_confirmed_if_one_offer_is_open(claim, adjuster, offer):
    letter = factories.offer(claim, adjuster, amount=None)
    answer(letter, "APPROVE")
    asked = last_mail()
    assert asked.payment == offer.payment

    answer(asked, "CONFIRM")
    assert state_of(offer) == "released"

    for amount in ("10", "20"):
        factories.offer(claim, adjuster, amount)
    answer(letter, "Yes")
    assert topics().count("confirm") == 1


@pytest.mark.parametrize("page", [True, False])
def test_a_yes_that_cannot_be_authenticated_is_confirmed_only_on_the_page(mailbox, claim, adjuster, page):
    mailbox.answer_page = page
    mailbox.save()
    offer = factories.offer(claim, adjuster)

    without_dmarc(offer)

    assert topics() == (["confirm"] if page else [])
    if page:
        without_dmarc(last_mail(), "CONFIRM")
    assert state_of(offer) == "open"


@pytest.mark.parametrize(
    "arrives",
    [
        lambda offer: answer(offer, LIKELY, "spoofed"),
        lambda offer: answer(offer, LIKELY, "tampered"),
        lambda offer: answer(offer, LIKELY, "out_of_office"),
        lambda offer: answer(offer, LIKELY, source="upload"),
        lambda offer: answer(offer, "Approved. Please use my new bank account."),
        lambda offer: without_dmarc(offer, style="stranger"),
        lambda offer: receive(
            offer.claim.mailbox, reply_to(offer, style="stranger").replace(b"stranger@elsewhere", b"owner@bakerv")
        ),
    ],
    ids=["spoofed", "tampered", "machine", "uploaded", "bank details", "unproven stranger", "look-alike"],
)
def test_doubtful_mail_gets_no_answer_of_any_kind(offer, arrives):
    arrives(offer)

    assert (topics(), state_of(offer)) == ([], "open")


@pytest.mark.parametrize("text", ["Approved if you add the roof.", "Approved. When will it arrive?"])
def test_a_hedged_yes_is_for_a_person(offer, text):
    assert (answer(offer, text).review.awaited_until, topics()) == (None, ["queued"])


def test_a_likely_yes_from_junk_is_for_a_person(offer):
    answer(offer, LIKELY, from_junk=True)

    assert topics() == ["queued"]


def test_no_confirmation_revives_an_offer(claim, adjuster, later):
    revoked = factories.offer(claim, adjuster)
    key_revoke(key=revoked.message.key, actor="Test")
    expired = factories.offer(claim, adjuster, "10", ttl_seconds=60)
    later(minutes=2)

    answer(revoked, LIKELY)
    answer(expired, LIKELY)

    assert topics() == ["ended"]


def test_nothing_goes_to_a_represented_party_or_on_a_held_claim(mailbox, offer, adjuster, reviewer):
    held = factories.offer(factories.claim(mailbox, adjuster, "CLM-2"), adjuster)
    claim_hold(claim=held.claim, reason="Checking", actor=reviewer)
    offer.claim.parties.update(represented=True)

    answer(held, LIKELY)
    answer(offer)

    assert (topics(), state_of(offer)) == ([], "released")


def test_with_confirmations_off_a_later_plain_yes_is_held_as_before(mailbox, offer):
    Mailbox.objects.update(confirmations=False, receipts=False)

    answer(offer, LIKELY)

    assert (answer(offer).reasons, topics()) == (["other_reply_waiting"], [])


def test_a_reviewer_can_decide_first_and_the_confirmation_then_pays_nothing_more(offer, reviewer):
    first = answer(offer, LIKELY)
    asked = last_mail()
    approve(first.review, reviewer)

    assert (answer(asked, "CONFIRM").outcome, Release.objects.count()) == ("accepted", 1)


def test_an_item_returns_early_if_its_confirmation_bounces(offer):
    item = answer(offer, LIKELY).review
    asked = last_mail()
    tasks.sweep()
    assert fresh(item).awaited_until > timezone.now() + timedelta(hours=23)

    answer(asked, style="bounce")
    tasks.sweep()

    assert OutboundMessage.objects.get(pk=asked.pk).state == "undelivered"
    assert fresh(item).awaited_until <= timezone.now() < fresh(item).due_at
