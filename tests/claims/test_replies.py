"""Replies through intake and the gate, on PostgreSQL."""

import json
from dataclasses import replace
from datetime import timedelta
from functools import partial

import pytest
from django.db import IntegrityError, connection, transaction
from django.utils import timezone

from audit.models import AuditEntry
from claims.models import Event, Party, Payment, Release, Reply
from claims.services.claims import claim_hold, claim_reopen
from claims.services.parties import PartyDetails, party_add, party_remove, party_update
from claims.services.payments import payment_withdraw
from mailsec.keys import key_revoke, key_rotate
from tests import factories
from tests.factories import PARTY, answer, receive, reply_to
from tests.threads import at_once


def state_of(link):
    return Payment.objects.get(pk=link.payment_id).state


def assert_held(reply, reason):
    assert (reply.outcome, reply.waiting, reply.review.state) == ("review", True, "open")
    assert reason in reply.reasons
    assert not Release.objects.filter(payment=reply.payment_id).exists()


def test_an_honest_approval_releases_the_payment_with_its_event_and_audit_rows(offer):
    reply = answer(offer)

    assert (reply.outcome, reply.reasons, reply.verdict.confidence) == ("accepted", [], "high")
    release = Release.objects.get()
    assert (release.automatic, release.reply, state_of(offer)) == (True, reply, "released")
    data = json.loads(release.event.body)["data"]
    assert (data["amount"], data["currency"], data["payee"]) == ("1200.50", "USD", "Sample Bakery LLC")
    actions = AuditEntry.objects.filter(chain=offer.claim.chain).order_by("position").values_list("action", flat=True)
    assert list(actions)[-2:] == ["reply.received", "payment.released"]


def test_a_repeated_approval_is_accepted_and_pays_nothing_more(offer):
    replies = [answer(offer) for _ in range(3)]

    assert [reply.outcome for reply in replies] == ["accepted"] * 3
    assert Event.objects.filter(type="payment.released").count() == 1


def test_the_same_bytes_twice_are_one_reply(offer, mailbox):
    raw = reply_to(offer)

    assert receive(mailbox, raw, graph_id="first") == receive(mailbox, raw, graph_id="second")


@pytest.mark.django_db(transaction=True)
def test_approvals_judged_at_once_release_once(offer):
    replies = at_once(*[partial(answer, offer)] * 4)

    assert [reply.outcome for reply in replies] == ["accepted"] * 4
    assert Release.objects.count() == Event.objects.filter(type="payment.released").count() == 1


@pytest.mark.django_db(transaction=True)
def test_two_offers_approved_at_once_share_one_automatic_limit(claim, adjuster):
    offers = [factories.offer(claim, adjuster, "3000") for _ in range(2)]

    replies = at_once(*(partial(answer, offer) for offer in offers))

    assert sorted(reply.outcome for reply in replies) == ["accepted", "review"]
    assert Release.objects.count() == 1


def test_the_database_refuses_a_second_release(offer):
    answer(offer)
    again = answer(offer)

    with pytest.raises(IntegrityError), transaction.atomic():
        Release.objects.create(
            payment=offer.payment, reply=again, event=Event.objects.filter(release=None).first(), automatic=True
        )


def test_a_decline_closes_the_offer_and_a_later_approval_waits(offer):
    assert answer(offer, "DECLINE").outcome == "accepted"
    assert state_of(offer) == "declined"
    assert_held(answer(offer), "request_closed")


def test_a_decline_after_the_release_goes_to_a_person(offer):
    answer(offer)

    assert answer(offer, "DECLINE").reasons == ["decline_after_release", "after_release"]


@pytest.mark.parametrize("first", ["stranger", "spoofed", "tampered"])
def test_an_honest_approval_waits_behind_a_doubtful_reply(offer, first):
    assert answer(offer, style=first).waiting
    assert_held(answer(offer), "other_reply_waiting")


def test_tampered_mail_is_quarantined_on_its_claim(offer):
    reply = answer(offer, style="tampered")

    assert (reply.outcome, reply.review.state, reply.claim) == ("quarantined", "quarantined", offer.claim)
    assert (reply.verdict.confidence, reply.verdict.message, state_of(offer)) == ("none", None, "open")


def test_an_out_of_office_is_filed_and_stands_in_nobodys_way(offer):
    reply = answer(offer, "APPROVE", style="out_of_office")

    assert (reply.outcome, reply.claim, state_of(offer)) == ("filed", offer.claim, "open")
    assert answer(offer).outcome == "accepted"


def test_a_bounce_marks_its_message_undelivered(offer):
    assert answer(offer, style="bounce").outcome == "filed"

    offer.message.refresh_from_db()
    assert (offer.message.state, state_of(offer)) == ("undelivered", "open")
    assert offer.message.cause
    assert Event.objects.filter(type="message.undelivered").count() == 1


def test_mail_from_junk_waits(offer):
    assert_held(answer(offer, from_junk=True), "from_junk")


def test_an_upload_never_pays_by_itself(offer):
    assert_held(answer(offer, source="upload"), "uploaded")


def test_the_limit_is_inclusive_and_counts_the_claims_last_30_days(claim, adjuster, monkeypatch):
    assert answer(factories.offer(claim, adjuster, "5000")).outcome == "accepted"
    assert_held(answer(factories.offer(claim, adjuster, "0.01")), "over_limit")

    later = timezone.now() + timedelta(days=31)
    monkeypatch.setattr(timezone, "now", lambda: later)
    assert answer(factories.offer(claim, adjuster, "5000")).outcome == "accepted"


def test_a_currency_with_no_limit_is_never_automatic(claim, adjuster):
    assert_held(answer(factories.offer(claim, adjuster, "1", "EUR")), "no_limit")


def test_lifting_a_hold_does_not_pay_what_it_held(offer, claim, adjuster):
    claim_hold(claim=claim, reason="Checking the policy", actor=adjuster)
    reply = answer(offer)
    claim_reopen(claim=claim, actor=adjuster)

    assert_held(reply, "claim_on_hold")


def test_a_removed_party_is_not_paid(offer, adjuster):
    party_remove(party=offer.party, actor=adjuster)

    assert_held(answer(offer), "party_removed")


def test_a_new_address_cools_off_and_the_old_one_never_pays_again(offer, claim, adjuster):
    party_update(party=offer.party, details=replace(PARTY, email="new@bakery.example"), actor=adjuster)
    assert_held(answer(factories.offer(claim, adjuster, "10", to="new@bakery.example")), "address_changed")

    Party.objects.update(email_changed_at=timezone.now() - timedelta(days=3, minutes=1))
    assert answer(factories.offer(claim, adjuster, "10", to="new@bakery.example")).outcome == "accepted"
    assert_held(answer(offer), "address_changed")


def test_adding_a_party_is_no_way_round_the_cool_off(claim, adjuster):
    party_add(claim=claim, details=PartyDetails("Sample Bakery", "new@bakery.example"), actor=adjuster)

    assert_held(answer(factories.offer(claim, adjuster, to="new@bakery.example")), "address_changed")


def test_a_withdrawn_offer_has_revoked_tokens(offer, adjuster):
    payment_withdraw(payment=offer.payment, actor=adjuster)
    reply = answer(offer)

    assert reply.verdict.token_status == "revoked"
    assert_held(reply, "request_closed")


def test_only_the_replacement_of_an_offer_pays(offer, claim, adjuster):
    better = factories.offer(claim, adjuster, "1500", replaces=offer.payment)

    assert_held(answer(offer), "request_closed")
    assert answer(better).outcome == "accepted"
    assert (state_of(offer), state_of(better)) == ("replaced", "released")


def test_a_yes_to_a_message_without_the_offer_goes_to_a_person(offer, claim, adjuster):
    reply = answer(factories.offer(claim, adjuster, amount=None, follows=offer))

    assert (reply.reasons, state_of(offer)) == (["approval_without_request"], "open")


def test_ordinary_correspondence_is_accepted(claim, adjuster):
    reply = answer(factories.offer(claim, adjuster, amount=None), "The roofer comes on Tuesday.")

    assert (reply.outcome, reply.claim, reply.payment) == ("accepted", claim, None)


def test_expiry_goes_by_arrival(claim, adjuster):
    offer = factories.offer(claim, adjuster, ttl_seconds=60)
    reply = answer(offer, received_at=timezone.now() + timedelta(seconds=62))

    assert (reply.verdict.token_status, reply.outcome, state_of(offer)) == ("expired", "review", "open")


def test_a_reply_to_a_message_signed_two_rotations_ago_pays(offer, mailbox):
    for _ in range(2):
        key_rotate(mailbox=mailbox, actor="Test")

    answer(offer)
    assert state_of(offer) == "released"


def test_a_revoked_keys_reply_goes_to_review(offer):
    key_revoke(key=offer.message.key, actor="Test")
    reply = answer(offer)

    assert (reply.verdict.token_status, reply.outcome, state_of(offer)) == ("revoked", "review", "open")


@pytest.mark.parametrize(
    "statements",
    [
        ["UPDATE claims_payment SET amount = 4000"],
        ["UPDATE claims_payment SET payee = 'Thief'"],
        ["UPDATE claims_payment SET currency = 'KWD'"],
        ["UPDATE claims_payment SET amount = 4000", "UPDATE mailsec_outboundmessage SET amount = 4000"],
        ["UPDATE claims_payment SET payee = 'Thief'", "UPDATE mailsec_outboundmessage SET payee = 'Thief'"],
        ["UPDATE mailsec_outboundmessage SET recipient = 'thief@evil.example'"],
        ["UPDATE claims_party SET email = 'thief@evil.example'"],
        ["UPDATE claims_claim SET reference = 'OTHER'"],
    ],
)
def test_an_edit_in_sql_stops_the_payment(offer, mailbox, statements):
    raw = reply_to(offer)
    with connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)

    assert receive(mailbox, raw).waiting
    assert not Release.objects.exists()


@pytest.mark.parametrize(
    ("to", "subject"),
    [("claims-inbound+clm-1001@tpa.example", "Hello"), ("claims-inbound@tpa.example", "On CLM-1001.")],
)
def test_fresh_mail_is_attached_by_its_claim_reference_and_waits(offer, mailbox, to, subject):
    reply = receive(mailbox, f"From: {PARTY.email}\r\nTo: {to}\r\nSubject: {subject}\r\n\r\nAPPROVE".encode())

    assert (reply.claim, reply.payment, reply.verdict.confidence) == (offer.claim, None, "none")
    assert (reply.outcome, state_of(offer)) == ("review", "open")


def test_a_token_is_worth_nothing_in_another_mailbox(offer, outsider):
    reply = receive(outsider.mailboxes.get(), reply_to(offer))

    assert (reply.claim, reply.waiting, state_of(offer)) == (None, True, "open")
    assert Reply.objects.filter(claim=offer.claim).count() == 0


def test_a_release_made_again_after_a_restore_has_the_same_event_id(offer):
    with transaction.atomic():
        lost = answer(offer).release.event_id
        transaction.set_rollback(True)

    assert answer(offer).release.event_id == lost


def test_a_bounce_matched_only_by_its_conversation_marks_nothing_undelivered(offer, mailbox):
    raw = b"From: MAILER-DAEMON@bakery.example\r\nSubject: Undeliverable: Hello\r\n\r\n550 5.1.1 User unknown"

    reply = receive(mailbox, raw, conversation_id=offer.message.conversation_id)

    offer.message.refresh_from_db()
    assert (reply.verdict.kind, reply.claim, offer.message.state) == ("bounce", offer.claim, "sent")
