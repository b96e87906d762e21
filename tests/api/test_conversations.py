"""Restating an offer, replacing one, and copying a letter to another party."""

import base64
import hashlib
import json
from dataclasses import replace
from datetime import timedelta
from email import message_from_bytes, policy

import pytest
from django.utils import timezone

from accounts.models import Role
from audit.models import AuditEntry
from claims.models import ClaimMessage, IdempotentCall, Payment, Release
from claims.services.claims import claim_hold
from claims.services.parties import PartyDetails, party_remove, party_update
from claims.services.payments import payment_withdraw
from mailsec.keys import key_revoke, key_rotate
from mailsec.outbound import message_compose
from reviewqueue.services.decisions import call_back_record, review_accept
from tests import factories
from tests.api.calling import OFFER, failure, ok
from tests.factories import PARTY
from tests.pages.stories import set_policy

ATTORNEY = PartyDetails("Sample Law", "desk@law.example", role="attorney", language="es")
FILE = {"filename": "estimate.pdf", "content": base64.b64encode(b"estimate").decode()}
ANSWER = {"claim": "CLM-1001", "to": PARTY.email, "subject": "Re: Offer", "body": "It covers the roof."}


@pytest.fixture
def claim(mailbox, adjuster):
    return factories.claim(mailbox, adjuster, parties=[PARTY, ATTORNEY])


def link_of(shown):
    return ClaimMessage.objects.get(message__ref=shown["ref"])


def sent(api, body):
    return factories.as_sent(link_of(ok(api.post("/messages/", body), 202)))


def restating(offer, **changes):
    return ANSWER | {"follows": offer.message.ref, "repeats_offer": True} | changes


def test_a_yes_to_a_restated_offer_pays_once(api, offer):
    preview = ok(api.post("/messages/preview/", restating(offer)))
    assert "USD 1,200.50" in preview["html"]
    again = sent(api, restating(offer))
    assert (again.payment, again.message.terms) == (offer.payment, offer.payment.terms)
    assert again.message.expires_at == Payment.objects.get().expires_at == offer.message.expires_at

    first = factories.answer(again)
    factories.answer(offer)
    factories.answer(again)
    assert Release.objects.get().reply == first


def test_a_follow_up_restates_nothing_unless_asked(api, offer):
    plain = sent(api, ANSWER | {"follows": offer.message.ref})
    assert "approval_without_request" in factories.answer(plain).reasons
    assert not Release.objects.exists()
    assert failure(api.post("/messages/", restating(plain))) == (400, "no_offer", "repeats_offer")


def test_a_key_is_matched_by_the_body_as_it_was_sent(api, claim):
    """Or a new field with a default would turn the repeat of an older call into a 422."""
    ok(api.post("/messages/", OFFER, key="one"), 202)
    call = json.dumps(["POST", "/api/v1/messages/", OFFER], sort_keys=True)
    assert IdempotentCall.objects.get().digest == hashlib.sha256(call.encode()).hexdigest()


@pytest.mark.parametrize("question_decided", [False, True])
def test_restating_lifts_no_hold(api, offer, reviewer, question_decided):
    question = factories.answer(offer, "Does this cover the roof?")
    again = sent(api, restating(offer))
    if question_decided:
        review_accept(item=question.review, actor=reviewer)
    assert factories.answer(again).reasons == ([] if question_decided else ["other_reply_waiting"])
    assert Release.objects.exists() == question_decided


def deny(offer, admin):
    call_back_record(
        item=factories.answer(offer, style="stranger").review,
        phone=PARTY.phone,
        spoke_to="Owner",
        confirmed=False,
        actor=admin,
    )
    type(offer.claim).objects.update(state="open")


def revoke_key(offer, admin):
    key_rotate(mailbox=offer.claim.mailbox, actor=admin)
    key_revoke(key=offer.message.key, actor=admin)


def accept(offer, admin):
    set_policy(offer.claim.mailbox, release_wait_seconds=900)
    factories.answer(offer)


@pytest.mark.parametrize(
    ("event", "code"),
    [
        (lambda offer, admin: Payment.objects.update(expires_at=timezone.now() - timedelta(1)), "offer_expired"),
        (lambda offer, admin: payment_withdraw(payment=offer.payment, actor=admin), "payment_not_open"),
        (lambda offer, admin: factories.answer(offer, "DECLINE"), "payment_not_open"),
        (lambda offer, admin: factories.answer(offer), "payment_not_open"),
        (lambda offer, admin: claim_hold(claim=offer.claim, reason="Wait", actor=admin), "claim_on_hold"),
        (lambda offer, admin: party_remove(party=offer.party, actor=admin), "not_a_party"),
        (deny, "offer_revoked"),
        (revoke_key, "offer_revoked"),
        (accept, "offer_accepted"),
    ],
)
def test_an_offer_that_is_over_is_never_revived(api, offer, admin, event, code):
    event(offer, admin)
    for path in ("/messages/", "/messages/preview/"):
        assert failure(api.post(path, restating(offer)))[1] == code
    assert ClaimMessage.objects.count() == 1


def test_an_offer_is_restated_only_as_it_was_and_where_it_went(api, offer, adjuster):
    party_update(party=offer.party, details=replace(PARTY, email="new@bakery.example"), actor=adjuster)
    assert failure(api.post("/messages/", restating(offer, to="new@bakery.example")))[1] == "address_changed"
    party_update(party=offer.party, details=PARTY, actor=adjuster)
    for changes, refusal in (
        ({"to": ATTORNEY.email}, (400, "wrong_party", "to")),
        ({"follows": None}, (400, "required", "follows")),
        ({"payment": OFFER["payment"]}, (400, "bad_repeat", "repeats_offer")),
        ({"ttl_seconds": 9_000_000}, (400, "bad_repeat", "repeats_offer")),
        ({"replaces": str(offer.payment_id)}, (400, "bad_repeat", "repeats_offer")),
    ):
        assert failure(api.post("/messages/", restating(offer, **changes))) == refusal
    assert ClaimMessage.objects.count() == 1


@pytest.mark.parametrize(
    ("changes", "files"),
    [
        ({}, [b"estimate"]),
        ({"attachments": None}, [b"estimate"]),
        ({"attachments": []}, []),
        ({"attachments": [FILE | {"content": "bmV3"}]}, [b"new"]),
        ({"to": ATTORNEY.email}, []),
    ],
)
def test_a_replacement_keeps_the_attachments_unless_told_otherwise(api, claim, changes, files):
    first = sent(api, OFFER | {"attachments": [FILE]})
    second = sent(api, OFFER | {"replaces": str(first.payment_id)} | changes)
    assert [bytes(file.content) for file in second.message.attachments.all()] == files


def test_a_copy_tells_all_and_holds_nothing_of_the_letters_tokens(api, claim):
    body = OFFER | {"attachments": [FILE], "copies": [ATTORNEY.email, ATTORNEY.email.upper()]}
    shown, _ = (ok(api.post("/messages/", body, key="once"), 202) for _ in range(2))
    (listed,) = shown["copies"]
    copy = ok(api.get(f"/messages/{listed['ref']}/"))
    assert (shown["kind"], copy["kind"], copy["copy_of"], copy["payment"]) == ("letter", "copy", shown["ref"], None)
    assert api.listed("/messages/", "ref", kind="copy") == [copy["ref"]]
    assert [file["filename"] for file in copy["attachments"]] == ["estimate.pdf"]
    for words in (PARTY.email, "USD 1,200.50, a favor de Sample Bakery LLC", "Solo Sample Bakery puede", "Our offer."):
        assert words in copy["body"]

    message = link_of(copy).message
    assert (message.terms, message.follows, message.links_to_page) == (None, None, False)
    composed = message_compose(message)
    assert shown["ref"] not in f"{composed.html} {composed.reply_to} {composed.message_id} {composed.headers}"
    assert "mailto:" not in composed.html


@pytest.mark.parametrize("sender", [ATTORNEY.email, PARTY.email])
def test_a_yes_to_a_copy_never_pays(api, claim, sender):
    copy = factories.as_sent(sent(api, OFFER | {"copies": [ATTORNEY.email]}).copies.get())
    forwarded = message_from_bytes(factories.as_received(copy), policy=policy.SMTP)
    forwarded.replace_header("To", sender)
    raw = factories.reply_build(forwarded.as_bytes(), text="APPROVE", style=factories.Style.OUTLOOK)
    reply = factories.receive(claim.mailbox, raw)
    assert (reply.verdict.sender, reply.verdict.message) == (sender, copy.message)
    assert (reply.outcome, reply.payment) == ("review", None)
    assert not Release.objects.exists()


def test_an_objection_to_a_copy_holds_the_offer(api, claim):
    letter = sent(api, OFFER | {"copies": [ATTORNEY.email]})
    assert factories.answer(factories.as_sent(letter.copies.get()), "My client does not accept this.").waiting
    assert factories.answer(letter).reasons == ["other_reply_waiting"]
    assert not Release.objects.exists()


@pytest.mark.parametrize("how", ["withdrawn", "replaced"])
def test_copies_of_an_offer_that_ends_before_they_leave_are_revoked(api, claim, how):
    letter = link_of(ok(api.post("/messages/", OFFER | {"copies": [ATTORNEY.email]}), 202))
    if how == "withdrawn":
        ok(api.post(f"/payments/{letter.payment_id}/withdraw/", {}))
    else:
        newer = sent(api, OFFER | {"replaces": str(letter.payment_id), "copies": [ATTORNEY.email]}).copies.get()
        assert newer.message.revoked_at is None
        assert "oferta anterior de USD 1,200.50" in newer.message.body
    assert letter.copies.get().message.revoked_at


@pytest.mark.parametrize(("address", "code"), [(PARTY.email, "copy_to_recipient"), ("x@else.example", "not_a_party")])
def test_a_bad_copy_sends_nothing(api, claim, address, code):
    assert failure(api.post("/messages/", OFFER | {"copies": [ATTORNEY.email, address]})) == (400, code, "copies")
    assert not ClaimMessage.objects.exists()


def test_a_partys_language_and_representation_outlast_older_callers(api, offer, mailbox):
    path = f"/parties/{offer.party_id}/"
    assert not ok(api.post("/messages/preview/", ANSWER))["represented"]
    ok(api.patch(path, {"language": "es", "represented": True}))
    entry = AuditEntry.objects.get(action="party.changed")
    assert (entry.before["represented"], entry.after["represented"], entry.after["language"]) == (False, True, "es")

    party_update(party=offer.party, details=PARTY, actor=factories.user("colleague", Role.ADJUSTER, mailbox))
    shown = ok(api.patch(path, {"phone": None, "language": None}))
    assert (shown["language"], shown["represented"], shown["phone"]) == ("es", True, "")
    assert ok(api.post("/messages/preview/", ANSWER))["represented"]
    assert ok(api.patch(path, {"represented": False}))["represented"] is False
    assert failure(api.patch(path, {"language": "fr"})) == (400, "invalid_choice", "language")
    added = ok(
        api.post(f"/claims/{offer.claim_id}/parties/", {"name": "B", "email": "b@b.example", "represented": True}), 201
    )
    assert (added["language"], added["represented"]) == ("en", True)
