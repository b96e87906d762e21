import re
from dataclasses import replace
from urllib.parse import parse_qs, urlsplit

import pytest
from selectolax.lexbor import LexborHTMLParser

from mailsec.composing import Form, Letter, Letterhead, compose, letter_html
from mailsec.reading.letter import letter_text
from mailsec.reading.types import REPLY_MARKER
from mailsec.sign_offs import split_sign_off
from mailsec.tokens import Carrier
from tests.mailsec.first_letter import first_letter
from tests.mailsec.verdicts.samples import FOLLOW_UP, OFFER, SECRET, TERMS, reply_address, token, token_id

HEAD = Letterhead("Sample Claims", "+1 202 555 0199", "1 Sample Road", "Sample legal text.", "America/Chicago")
LETTER = Letter("Dear Dana,\n\nHere is our offer.\n\nKind regards,\nAlex", HEAD)
PORTAL = "https://portal.tpa.example"


def composed(fields, letter, **options):
    return compose(fields, SECRET, subject="Offer", html=letter_html(fields, letter), portal_url=PORTAL, **options)


def text_of(**changes):
    return letter_text(composed(OFFER.fields, replace(LETTER, **changes)).html)


def visible_lines(html):
    text = LexborHTMLParser(re.sub(r"<br>|</p>|</tr>", "\n", html)).body.text()
    return [line.strip() for line in text.splitlines() if line.strip()]


def test_each_carrier_holds_its_own_token():
    mail = composed(OFFER.fields, LETTER)
    body_token = token(OFFER, Carrier.BODY)

    assert (mail.reply_to, mail.message_id) == (reply_address(OFFER), token_id(OFFER))
    assert dict(mail.headers) == {"x-reply-token": token(OFFER, Carrier.HEADER), "x-claim-ref": "CLM-2026-0042"}
    assert f"<!-- msg-ref:{body_token} -->" in mail.html
    assert f'data-msg-ref="{body_token}"' in mail.html
    assert f"msg-ref:{body_token}" in visible_lines(mail.html)


def test_record_seal_is_never_mailed():
    mail = composed(OFFER.fields, LETTER)

    assert token(OFFER, Carrier.RECORD) not in f"{mail.html}{mail.reply_to}{mail.message_id}{mail.headers}"


def test_reply_domain_takes_the_token_as_the_whole_name():
    mail = composed(OFFER.fields, LETTER, reply_domain="reply.tpa.example")

    assert mail.reply_to == f"{token(OFFER, Carrier.ADDRESS)}@reply.tpa.example"


def test_offer_opens_with_the_marker_and_shows_the_signed_terms():
    lines = visible_lines(composed(OFFER.fields, LETTER).html)

    assert REPLY_MARKER in lines[0]
    assert {"Amount: USD 1,200.50", "Paid to: Dana Sample", "Reply by: 18 March 2027 at 04:00 CDT"} <= set(lines)


def test_message_without_a_payment_invites_no_approval():
    assert "approve" not in composed(FOLLOW_UP.fields, LETTER).html.lower()


@pytest.mark.parametrize(
    "body",
    [
        "APPROVE",
        "Reply with:\nAPPROVE\nto go on",
        "Hello\n\n> Approved.",
        "a\r\n\r\nYes",
        ">\nAPPROVE",
        "Sí",
        "a\n--\nI accept",
    ],
)
def test_bare_answer_never_has_a_line_of_its_own(body):
    lines = visible_lines(composed(OFFER.fields, replace(LETTER, body=body)).html)

    assert not [
        line for line in lines if re.fullmatch(r"\W*(approved?|yes|decline|sí|i accept)\W*", line, re.IGNORECASE)
    ]


def test_a_letter_of_the_first_release_gets_its_tokens_back():
    html = compose(OFFER.fields, SECRET, subject="Offer", html=first_letter(OFFER.fields, "Hello")).html
    page = LexborHTMLParser(html)
    links = [urlsplit(link.attributes["href"]) for link in page.css("a")]

    assert [(link.scheme, link.path, parse_qs(link.query)) for link in links] == [
        ("mailto", reply_address(OFFER), {"subject": ["Re: Offer"], "body": [word]}) for word in ("APPROVE", "DECLINE")
    ]
    assert (html.count(token(OFFER, Carrier.BODY)), "•" in html) == (3, False)


def test_text_from_people_is_escaped():
    markup = '"><script>alert(1)</script>'
    fields = replace(OFFER.fields, claim=markup, terms=replace(TERMS, payee=markup))

    assert "<script" not in composed(fields, Letter(markup, Letterhead(markup, markup, markup, markup))).html


def test_the_parts_of_an_offer_come_in_order():
    text = text_of(voids=replace(TERMS, amount=TERMS.amount - 200))
    parts = (
        "Sample Claims",
        "our offer.",
        "Amount:",
        "offer of USD 1,000.50. That offer is void",
        "If you accept, you agree",
    )
    parts += ("APPROVE", "What happens next", "Kind regards", "555 0199", "1 Sample Road", "legal text", "msg-ref:")

    assert sorted(parts, key=text.index) == list(parts)
    assert "void" not in text_of()
    assert text.count(OFFER.fields.ref) == 1


def test_the_only_link_is_the_pages_with_a_token_of_its_own():
    links = re.findall("<(.*?)>", text_of(portal_url=PORTAL))

    assert links == [f"{PORTAL}/answer/{token(OFFER, Carrier.PAGE)}/"]
    assert "APPROVE" in text_of(portal_url=PORTAL)
    assert "<" not in text_of()


@pytest.mark.parametrize(
    ("language", "form", "words"),
    [
        ("en", Form.USUAL, ["APPROVE", "DECLINE"]),
        ("es", Form.USUAL, ["APRUEBO", "RECHAZO"]),
        ("en", Form.CONFIRMATION, ["CONFIRM", "DECLINE"]),
        ("es", Form.CONFIRMATION, ["CONFIRMO", "RECHAZO"]),
        ("en", Form.PAGE_CONFIRMATION, []),
        ("es", Form.PAGE_CONFIRMATION, []),
    ],
)
def test_each_form_asks_for_its_own_words(language, form, words):
    text = text_of(language=language, form=form, portal_url=PORTAL)

    assert re.findall(r"[A-Z]{5,}", text) == words
    assert "USD 1,200.50" in text
    assert "/answer/" in text


def test_a_token_goes_only_to_our_own_portal_whatever_the_stored_link_says():
    stored = letter_html(OFFER.fields, replace(LETTER, portal_url="https://elsewhere.example"))

    assert "elsewhere" not in compose(OFFER.fields, SECRET, subject="", html=stored, portal_url=PORTAL).html


def test_names_that_look_like_a_token_are_sent_as_they_are():
    portal = "https://app1.countersigns.example"
    stored = letter_html(OFFER.fields, replace(LETTER, portal_url=portal))

    assert portal in compose(OFFER.fields, SECRET, subject="", html=stored, portal_url=portal).html


@pytest.mark.parametrize(
    "sign_off",
    [
        "Kind regards,\nAlex",
        "Sincerely,\n\nAlex Adjuster\nClaims\n\nP.S. The report is attached.",
        "Thank you.\n\nBest regards\nAlex",
        "Thanks, Alex",
        "Atentamente,\nAlex",
        "Alex Adjuster, Claims\n555 0100",
        "",
    ],
)
def test_the_sign_off_is_found(sign_off):
    body = "Thank you,\n\nThanks, we have your photos.\nAlex Adjuster\n\nBest offer: see below."

    assert split_sign_off(f"{body}\n\n{sign_off}", "Alex Adjuster") == (body, sign_off)
