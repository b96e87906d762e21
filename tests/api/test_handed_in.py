"""Mail from a relay, and mail files that people upload."""

import re
from email import message_from_bytes, policy

import pytest

from accounts.models import Role
from audit.models import AuditEntry
from claims.models import Relay, Release, Reply, UploadedOriginal
from claims.services import relays
from claims.services.relays import relay_save
from config.api_urls import router
from mailsec.intake import mail_bytes, mail_store
from mailsec.models import InboundMail, Mailbox
from mailsec.outbound import message_compose
from tests import factories
from tests.api.calling import Api, failure, ok, token_for
from tests.mailsec.reading.outlook_files import compound_file, properties
from tests.refusals import refused
from tests.threads import at_once

RECEIVER = "amazonses.com"


def as_relayed(offer, text="APPROVE", *, receiver=RECEIVER, hop="a1", to=None, extra=""):
    composed = message_compose(offer.message)
    mail = (
        f"Received: from mail.bakery.example by inbound-smtp.relay.example with SMTP id {hop}\n"
        f"Authentication-Results: {receiver};\n spf=pass smtp.mailfrom=bakery.example;\n"
        " dkim=pass header.i=@bakery.example;\n dmarc=pass header.from=bakery.example;\n"
        f"X-SES-RECEIPT: {hop}\n{extra}"
        f"From: {factories.PARTY.email}\nTo: {to or composed.reply_to}\nSubject: Re: {composed.subject}\n"
        f"Message-ID: <one@bakery.example>\nContent-Type: text/plain; charset=utf-8\n\n{text}\n"
    )
    return mail.replace("\n", "\r\n").encode()


def hand_in(api, raw, recipient="claims-inbound@tpa.example"):
    return api.call("POST", "/relay/mail/", raw, content_type="message/rfc822", headers={"Envelope-To": recipient})


def upload(api, claim, data):
    return api.call("POST", f"/claims/{claim.pk}/uploads/", data, content_type="message/rfc822")


@pytest.fixture
def relay(mailbox, admin):
    """Its user has a role and a mailbox too, which must count for nothing."""
    user = factories.user("ses", Role.ADMIN, mailbox, is_service=True)
    relay_save(relay=Relay(user=user, mailbox=mailbox, trusted_receiver="AmazonSES.com"), actor=admin)
    return Api(token_for(user))


def test_a_relayed_approval_pays_on_its_envelope_recipient(relay, offer):
    raw = as_relayed(offer, to="claims-inbound@tpa.example")
    ok(hand_in(relay, raw, f"<{message_compose(offer.message).reply_to}>"), 201)
    mail = Release.objects.get().reply.mail
    assert (mail.source, mail.submitted_by.username, mail_bytes(mail)) == ("relay", "ses", raw)


def test_only_the_relays_own_auth_results_header_is_believed(relay, offer):
    for raw in (as_relayed(offer, receiver="other.example"), factories.reply_to(offer)):
        ok(hand_in(relay, raw), 201)
    assert [reply.verdict.confidence for reply in Reply.objects.all()] == ["medium", "medium"]
    assert not Release.objects.exists()


def test_an_ordinary_token_cannot_hand_in_mail(api, relay, offer):
    assert failure(hand_in(api, as_relayed(offer)))[:2] == (403, "not_a_relay")
    assert not InboundMail.objects.exists()


@pytest.mark.parametrize("active", [True, False])
def test_a_relays_token_can_do_nothing_else(relay, offer, active):
    Relay.objects.update(is_active=active)
    for prefix, _, _ in router.registry:
        if prefix != "relay/mail":
            for method in ("GET", "POST"):
                assert failure(relay.call(method, f"/{prefix or 'me'}/"))[:2] == (403, "relay_only")
    assert failure(upload(relay, offer.claim, as_relayed(offer)))[:2] == (403, "relay_only")
    assert hand_in(relay, as_relayed(offer)).status_code == (201 if active else 403)


def test_a_relay_cannot_pass_for_exchange_or_be_a_person(mailbox, admin, service, adjuster):
    for user, receiver in [(service, "Exchange"), (service, " "), (adjuster, RECEIVER)]:
        with refused("invalid"):
            relay_save(relay=Relay(user=user, mailbox=mailbox, trusted_receiver=receiver), actor=admin)
    with refused("wrong_role"):
        relay_save(relay=Relay(user=service, mailbox=mailbox, trusted_receiver=RECEIVER), actor=adjuster)


def test_copies_that_differ_in_transport_are_one_reply(transactional_db, relay, offer):
    copies = [as_relayed(offer), as_relayed(offer), as_relayed(offer, hop="b2"), as_relayed(offer).replace(b"\r", b"")]
    answers = at_once(*(lambda raw=raw: hand_in(relay, raw) for raw in copies))
    assert sorted((answer.status_code, answer.json()["duplicate"]) for answer in answers) == [
        *[(200, True)] * 3,
        (201, False),
    ]
    assert (InboundMail.objects.count(), Reply.objects.count(), Release.objects.count()) == (1, 1, 1)


def test_a_reused_message_id_hides_nothing(relay, offer):
    first = as_relayed(offer, "Hello")
    with_file = message_from_bytes(first, policy=policy.SMTP)
    with_file.add_attachment(b"1", maintype="application", subtype="pdf", filename="a.pdf")
    others = [
        as_relayed(offer, "Hello!"),
        as_relayed(offer, "Hello", extra="Auto-Submitted: auto-replied\n"),
        first.replace(b"From: owner", b"From: clerk"),
        first.replace(b"Subject: Re:", b"Subject: No:"),
        with_file.as_bytes(),
        with_file.as_bytes().replace(b"\r\nMQ==", b"\r\nMg=="),
    ]
    for raw in (first, *others):
        ok(hand_in(relay, raw), 201)
    assert Reply.objects.count() == 7


def test_an_approval_does_not_overtake_mail_whose_request_died(relay, offer, monkeypatch):
    monkeypatch.setattr(relays, "mail_judge_in_order", lambda **arguments: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        hand_in(relay, as_relayed(offer, "Wait, do not pay yet."))
    monkeypatch.undo()
    ok(hand_in(relay, as_relayed(offer)), 201)
    assert (Reply.objects.count(), Release.objects.count()) == (2, 0)


def test_unreadable_mail_is_kept_for_a_person(relay):
    ok(hand_in(relay, b"\0\xff not mail"), 201)
    assert Reply.objects.get().waiting


def test_a_relay_is_told_what_it_got_wrong(relay, offer):
    raw = as_relayed(offer)
    assert failure(hand_in(relay, raw, "")) == (400, "bad_recipient", "Envelope-To")
    assert failure(hand_in(relay, b""))[:2] == (400, "empty_mail")
    assert failure(relay.post("/relay/mail/", {"content": "From: a"}))[0] == 415
    Mailbox.objects.update(is_active=False)
    assert failure(hand_in(relay, raw))[:2] == (409, "mailbox_inactive")
    assert not InboundMail.objects.exists()


def test_an_upload_gets_a_verdict_and_never_pays(api, offer):
    raw = factories.reply_to(offer)
    reply = ok(upload(api, offer.claim, raw), 201)
    assert (reply["intent"], reply["outcome"], reply["reasons"]) == ("approve", "review", ["uploaded"])
    assert ok(upload(api, offer.claim, raw), 201)["id"] == reply["id"]
    assert AuditEntry.objects.get(action="mail.uploaded").chain == offer.claim.chain
    assert not Release.objects.exists()


def test_an_outlook_file_is_read_and_kept_as_it_came(api, claim):
    data = compound_file(properties(x001A="IPM.Note", x0037="Photos", x1000="See you."))
    reply = ok(upload(api, claim, data), 201)
    assert (reply["claim"], reply["subject"], reply["text"]) == ("CLM-1001", "Photos", "See you.")
    assert ok(upload(api, claim, data), 201)["id"] == reply["id"]
    assert bytes(UploadedOriginal.objects.get().content) == data


def test_uploading_what_graph_brought_adds_nothing(api, offer, mailbox):
    raw = factories.reply_to(offer)
    first = factories.receive(mailbox, raw)
    saved = re.sub(rb"\AReceived:", b"X-Mozilla-Status: 0001\r\nReceived:", raw)
    assert saved != raw
    assert [ok(upload(api, offer.claim, data), 201)["id"] for data in (raw, saved)] == [first.pk] * 2
    assert (Reply.objects.count(), Release.objects.count()) == (1, 1)


def test_what_graph_brings_after_an_upload_is_one_reply_and_still_waits(api, offer, mailbox):
    raw = factories.reply_to(offer)
    uploaded = ok(upload(api, offer.claim, raw), 201)
    assert factories.receive(mailbox, raw).pk == uploaded["id"]
    assert not Release.objects.exists()


def test_an_upload_that_belongs_elsewhere_is_refused(api, offer, mailbox, adjuster):
    other = factories.claim(mailbox, adjuster, "CLM-2")
    answer = upload(api, other, factories.reply_to(offer))
    assert (failure(answer)[:2], "CLM-1001" in answer.json()["error"]["message"]) == ((409, "other_claim"), True)
    assert failure(upload(api, other, b"%PDF-1.7"))[:2] == (400, "not_a_mail")
    assert not InboundMail.objects.exists()

    plain = b"From: a@stranger.example\r\nSubject: Photos\r\n\r\nSee you.\r\n"
    ok(upload(api, other, plain), 201)
    assert failure(upload(api, offer.claim, plain))[:2] == (409, "already_here")


def test_uploading_a_copy_does_not_bring_a_fetched_approval_forward(api, mailbox, claim, offer):
    sender, raw = factories.PARTY.email, factories.reply_to(offer)
    InboundMail.objects.create(mailbox=mailbox, graph_id="says-wait", sender=sender)
    mail_store(mail=InboundMail(mailbox=mailbox, graph_id="approves", sender=sender), raw=raw)

    answer = upload(api, claim, raw)

    assert not Release.objects.exists()
    assert failure(answer)[:2] == (409, "already_here")


def test_an_escaped_token_in_a_name_is_masked_as_on_the_pages(api, mailbox, offer):
    token = message_compose(offer.message).reply_to.partition("+")[2].partition("@")[0]
    escaped = token.replace(".", "%2E")
    mail = message_from_bytes(factories.reply_to(offer), policy=policy.SMTP)
    mail.replace_header("From", f"{escaped} <{factories.PARTY.email}>")
    mail.add_attachment(b"sample", "application", "pdf", filename=f"{escaped}.pdf")
    reply = factories.receive(mailbox, mail.as_bytes())

    shown = ok(api.get(f"/replies/{reply.pk}/"))

    assert "attachment" in shown["reasons"]
    assert token.rpartition(".")[2] not in str(shown)
