"""Letters as the services make them, and what becomes of replies to them."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from email import message_from_bytes, policy
from zoneinfo import ZoneInfo

import pytest

from accounts.errors import Invalid
from claims.models import MessageTemplate
from claims.services.messages import message_send, message_to
from claims.services.parties import PartyDetails
from claims.services.templates import template_save
from mailsec import outbound
from mailsec.dates import deadline_text, end_of_day
from mailsec.mailboxes import mailbox_update
from mailsec.models import Logo, OutboundMessage
from mailsec.outbound import Draft, Kind, message_compose, message_is_intact, page_url
from mailsec.pictures import Picture, read_picture
from mailsec.reading.letter import letter_text
from mailsec.reading.wording.letters import CODE_PLACEHOLDER
from mailsec.tokens import Terms
from tests import factories
from tests.pictures import jpeg, png

TERMS = Terms(Decimal("1200.50"), "USD", "Sample Bakery LLC")
LETTERHEAD = {
    "phone": "2025550199",
    "postal_address": "1 Sample Road",
    "time_zone": "Pacific/Auckland",
    "legal_text": "Subject to law. See https://tpa.example/rights",
    "legal_text_es": "Texto legal de ejemplo.",
    "answer_page": True,
}


def change(mailbox, logo=None, **values):
    mailbox_update(mailbox=mailbox, changes=values, logo=logo, actor="Test")


@pytest.fixture
def mailbox(mailbox):
    change(mailbox, png(), **LETTERHEAD)
    return mailbox


@pytest.fixture
def build(claim, adjuster):
    def build(body="Hello", terms=TERMS, subject="Offer", **draft):
        return message_to(claim, claim.parties.get(), Draft(subject, body, terms, **draft), adjuster)

    return build


@pytest.mark.parametrize("style", ["outlook", "gmail", "mailto"])
@pytest.mark.parametrize(("language", "word"), [("en", "APPROVE"), ("es", "APRUEBO")])
def test_a_letter_pays_after_the_letterhead_has_changed(mailbox, claim, adjuster, style, language, word):
    claim.parties.update(language=language)
    offer = factories.offer(claim, adjuster)
    sent = message_compose(offer.message).html
    change(mailbox, b"", name="Another Name", legal_text="Other words.", legal_text_es="", time_zone="UTC")

    assert message_compose(OutboundMessage.objects.get()).html == sent
    assert ("Texto legal" in sent, "Subject to law" in sent) == (language == "es", language == "en")
    assert factories.answer(offer, word, style).reasons == []
    assert factories.state_of(offer) == "released"


@pytest.mark.parametrize("style", ["outlook", "gmail"])
@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("name", ["Stop & Shop Market", "Will Wait"])
def test_an_offer_to_a_party_whose_name_sounds_like_a_no_pays(mailbox, adjuster, name, signed, style):
    claim = factories.claim(mailbox, adjuster, parties=[PartyDetails(name, factories.PARTY.email, "")])
    offer = factories.offer(claim, adjuster, payee=name)
    raw = factories.as_received(offer).replace(
        b"To: owner@bakery.example", f'To: "{name}" <owner@bakery.example>'.encode()
    )

    factories.receive(mailbox, factories.reply_build(raw, text=f"Approve\n\n{name if signed else ''}", style=style))

    assert factories.state_of(offer) == "released"


@pytest.mark.parametrize("damage", [str, lambda url: url[:-9] + "aaaaaaaa/"])
def test_the_page_link_neither_proves_nor_quarantines(mailbox, offer, damage):
    reply = factories.write_in(mailbox, f"APPROVE\n\n> {damage(page_url(offer.message))}")

    assert (reply.verdict.token_status, reply.verdict.tampered) == ("missing", False)
    assert factories.state_of(offer) == "open"


@pytest.mark.parametrize(
    ("content", "filename", "state"),
    [(png(), "image001.png", "released"), (png(9, 9), "logo.png", "open"), (png(), "do not pay.png", "open")],
    ids=["ours", "another picture", "a name that speaks"],
)
def test_our_logo_may_come_back_as_an_attachment(mailbox, offer, content, filename, state):
    change(mailbox, jpeg())
    reply = message_from_bytes(factories.reply_to(offer), policy=policy.SMTP.clone(refold_source="none"))
    reply.add_attachment(content, "application", "octet-stream", filename=filename)

    factories.receive(mailbox, reply.as_bytes())

    assert factories.state_of(offer) == state


@pytest.mark.parametrize(("days", "expected"), [(None, 90), (7, 7)])
def test_a_lifetime_in_days_runs_to_the_end_of_the_day_that_is_shown(build, days, expected):
    message, zone = build(days=days), ZoneInfo(LETTERHEAD["time_zone"])
    last = message.expires_at.astimezone(zone)

    assert (last.date() - message.created_at.astimezone(zone).date(), f"{last:%X}") == (timedelta(expected), "23:59:59")
    assert f"Reply by: {last.day} {last:%B %Y} (end of day, {last:%Z})" in letter_text(message.html)


def test_an_exact_lifetime_is_kept_and_shows_the_time(build):
    message = build(ttl_seconds=3600)
    last = message.expires_at.astimezone(ZoneInfo(LETTERHEAD["time_zone"]))

    assert 3600 <= (message.expires_at - message.created_at).total_seconds() <= 3601
    assert f"at {last:%H:%M %Z}" in message.html


@pytest.mark.parametrize(("day", "last"), [((4, 4), (4, 5, 3)), ((9, 5), (9, 6, 3))], ids=["repeated", "skipped"])
def test_a_day_ends_at_its_last_second_when_clocks_change_at_midnight(day, last):
    end = end_of_day(datetime(2026, *day, 15, tzinfo=UTC), "America/Santiago")

    assert end == datetime(2026, *last, 59, 59, tzinfo=UTC)
    assert deadline_text(end, "America/Santiago", "es", in_sentence=True).startswith(f"{day[1]} de ")


@pytest.mark.parametrize("kind", [Kind.RECEIPT, Kind.NOTICE, Kind.COPY, Kind.CODE])
def test_only_an_offer_has_terms_or_a_link(build, kind):
    assert not re.search("<a |<table|APPROVE", build(terms=None, kind=kind).html)
    with pytest.raises(Invalid, match="cannot offer a payment"):
        build(kind=kind)


def test_a_code_mail_has_no_link_no_logo_and_nothing_like_a_code(build, monkeypatch):
    refs = iter(["ab234567abcd", "abcdefghijkl", "bcdefghijklm", "cdefghijklmn"])
    monkeypatch.setattr(outbound, "new_ref", lambda: next(refs))

    message = build(f"Claim 20260042: {CODE_PLACEHOLDER}", None, "Code for 20260042", kind=Kind.CODE)
    mail = message_compose(message)

    assert not re.search(r"\d{6}|https?:|mailto:|<a |<img", mail.subject + mail.html + mail.reply_to)
    assert (message.logo, mail.html.count(CODE_PLACEHOLDER)) == (None, 1)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("1,200.50", "9,200.50"), ("<table", '<img src="https://elsewhere.example/"><table'), ("#f3f5f8", "url(x)")],
)
def test_a_stored_letter_that_was_edited_is_not_fit_to_send(build, ours, theirs):
    message = build("See url(x) and <b>")
    assert message_is_intact(message)

    message.html = message.html.replace(ours, theirs)

    assert not message_is_intact(message)


def test_placeholders_are_filled_from_the_signed_terms(build):
    body = "{party}: {amount} to { Payee } by {deadline}. {other}"
    template_save(template=MessageTemplate(name="Offer", subject="{amount}", body="{payee} {deadline}"), actor="Test")

    message = build(
        body, Terms(Decimal(5), "usd", "{amount}"), "{claim}", expires_at=datetime(2031, 1, 9, 10, 59, 59, tzinfo=UTC)
    )

    assert message.body == "Sample Bakery: USD 5.00 to {amount} by 9 January 2031. {other}"
    assert message.subject == "CLM-1001"


@pytest.mark.parametrize("field", ["subject", "body"])
@pytest.mark.parametrize("placeholder", ["{amount}", "{payee}", "{deadline}"])
def test_a_placeholder_that_cannot_be_filled_stops_the_message(claim, adjuster, field, placeholder):
    draft = Draft(**{"subject": "Hello", "body": "Hello", field: placeholder})

    with pytest.raises(Invalid, match="offers no payment") as refusal:
        message_send(claim=claim, to=factories.PARTY.email, draft=draft, actor=adjuster)

    assert (refusal.value.field, OutboundMessage.objects.exists()) == (field, False)


@pytest.mark.parametrize("text", ["{total}", "{{amount}}", "{due date}"])
def test_a_template_with_an_unknown_placeholder_is_refused(db, text):
    with pytest.raises(Invalid, match="is not filled in"):
        template_save(template=MessageTemplate(name="Offer", subject="Offer", body=text), actor="Test")


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"<svg xmlns='http://www.w3.org/2000/svg'/>", "PNG or JPEG"),
        (png() + b"<script>", "PNG or JPEG"),
        (png().replace(b"IDAT", b"IDAt"), "damaged"),
        (png(2001, 1), "2001 by 1"),
        (png() + bytes(200_000), "100 KB"),
    ],
    ids=range(5),
)
def test_a_bad_logo_is_refused(mailbox, content, complaint):
    with pytest.raises(Invalid, match=complaint):
        change(mailbox, content)

    assert Logo.objects.count() == 1


@pytest.mark.parametrize(
    ("content", "picture"), [(png(3, 2), ("image/png", 3, 2)), (jpeg(), ("image/jpeg", 8, 8))], ids=range(2)
)
def test_only_a_whole_picture_is_read(content, picture):
    assert read_picture(content) == Picture(*picture)
    assert not any(read_picture(content[:length]) for length in range(len(content)))
