"""A quote is compared with the letter that was sent, or with our fixed wording when that is not given."""

import re
import textwrap
from dataclasses import replace
from datetime import UTC, datetime
from urllib.parse import quote

import pytest

from mailsec.composing import Form, Letter, Letterhead, compose, letter_html
from mailsec.masking import mask_text, mask_written_text
from mailsec.reading.types import ReadingOptions
from mailsec.reading.wording.letters import CODE_PLACEHOLDER
from mailsec.tokens import Carrier, SignedFields, sign_token
from tests.mailsec.first_letter import first_letter
from tests.mailsec.reading.samples import (
    ATTRIBUTION,
    BODY,
    CLIENTS,
    OPTIONS,
    OUTLOOK_HEADERS,
    TERMS,
    as_text,
    codes,
    gmail,
    marked,
    plain,
    read,
    wrapped,
)

SECRET, PORTAL = b"sample secret", "https://claims-portal.tpa.example"
DEADLINE = datetime(2026, 4, 6, 4, 59, 59, tzinfo=UTC)
FIELDS = SignedFields(1, "claims-inbound@tpa.example", OPTIONS.ref, "sam@client.example", "CLM-1001", DEADLINE, TERMS)
LEGAL = "A false claim is a crime. Any doubts? See https://tpa.example/if-you-do-not-agree for your rights."
HEAD = Letterhead("Sample Claims", "+1 202 555 0199", "1 Sample Road\nSuite 2", LEGAL, "America/Chicago", (300, 80))
LETTER = Letter(BODY, HEAD, "Dana Adjuster", portal_url=PORTAL)
STORED = {
    "first release": first_letter(FIELDS, BODY),
    "English": letter_html(FIELDS, replace(LETTER, voids=TERMS)),
    "Spanish": letter_html(FIELDS, replace(LETTER, language="es", voids=TERMS)),
    "confirmation": letter_html(FIELDS, replace(LETTER, form=Form.CONFIRMATION, language="es")),
    "page only": letter_html(FIELDS, replace(LETTER, form=Form.PAGE_CONFIRMATION)),
}
PAGE_TOKEN = sign_token(FIELDS, Carrier.PAGE, SECRET)
PAGE = f"{PORTAL}/answer/{PAGE_TOKEN}/"
LINKS = {
    "ours": PAGE,
    "Safe Links": f"https://nam02.safelinks.protection.outlook.com/?url={quote(PAGE, safe='')}"
    "&data=05%7C02%7Csam%40client.example%7C0a1b2c&sdata=c2FtcGxl%2Bsample%3D&reserved=0",
    "Proofpoint 2": "https://urldefense.proofpoint.com/v2/url?u="
    + PAGE.replace("-", "-2D").replace(":", "-3A").replace("/", "_")
    + "&d=DwMFaQ&c=sample_if-no&r=sample&e=",
    "Proofpoint 3": f"https://urldefense.com/v3/__{PAGE}__;!!Sample!abc-if_no-Sample$",
}
every_client = pytest.mark.parametrize("client", CLIENTS)
every_letter = pytest.mark.parametrize("stored", STORED.values(), ids=STORED)


def received(stored, fields=FIELDS):
    html = compose(fields, SECRET, subject="", html=stored, portal_url=PORTAL).html
    return html.partition("<body>")[2].partition("</body>")[0]


def knowing(stored, *others):
    return replace(OPTIONS, sent=((OPTIONS.ref, stored), *others))


def quoting(text, typed="Approve"):
    return plain(f"{typed}\n\n{ATTRIBUTION}\n{marked(text)}")


@every_client
@every_letter
def test_every_letter_can_be_approved_with_or_without_the_sent_text(client, stored):
    reply = client("Approve", received(stored)).as_bytes()

    for options in (knowing(stored), OPTIONS, ReadingOptions()):
        reading = read(reply, options)
        assert (reading.intent, reading.text, reading.findings) == ("approve", "Approve", ())


@every_letter
@pytest.mark.parametrize("words", ["No", "the fence is missing from this", "???", "2000"])
def test_words_typed_between_any_two_lines_are_found(stored, words):
    lines = [line for line in as_text(received(stored)).split("\n") if line]

    for index in range(1, len(lines)):
        reply = quoting("\n".join([*lines[:index], words, *lines[index:]]))
        assert "text_inside_quote" in codes(read(reply, knowing(stored))), lines[index]


@every_letter
def test_without_the_sent_text_all_but_the_letterheads_small_print_is_checked(stored):
    lines = [line for line in as_text(received(stored)).split("\n") if line]
    sender = next(index for index, line in enumerate(lines) if line.startswith(("Sent by", "Enviado por")))

    for index in range(1, len(lines)):
        words = "the fence is missing" if index <= sender else "Actually, add the fence"
        assert read(quoting("\n".join([*lines[:index], words, *lines[index:]]))).intent == "other", lines[index]


@every_client
def test_wording_that_the_reader_has_never_seen_pays_because_it_was_sent(client):
    stored = (
        STORED["English"].replace("What happens next", "But wait: do not pay anyone who asks").replace("Paid", "Due")
    )
    reply = client("Approve", received(stored))

    assert read(reply, knowing(stored)).intent == "approve"
    assert read(reply, knowing(STORED["English"])).intent == "other"


@every_client
@every_letter
def test_a_quote_may_be_trimmed_or_lose_its_marker(client, stored):
    html = received(stored)

    assert read(client("Approve", html.partition("<table")[0]), knowing(stored)).intent == "approve"
    if client.__name__ != "marker_only":
        assert read(client("Approve", re.sub("-- .* --", "", html)), knowing(stored)).intent == "approve"


def test_each_letter_of_a_thread_is_compared_with_its_own_text():
    fields = [
        replace(FIELDS, ref=letter * 12, terms=terms) for letter, terms in zip("bcd", (None, None, TERMS), strict=True)
    ]
    older = [
        letter_html(fields[0], Letter("No se pagará nada. Responda DETENER.", HEAD, language="es")),
        letter_html(fields[1], Letter(f"Your code:\n\n{CODE_PLACEHOLDER}\n\nDo not share it.", HEAD, form=Form.CODE)),
        first_letter(fields[2], "Our first offer, without the gutters."),
    ]
    options = knowing(STORED["confirmation"], *((each.ref, html) for each, html in zip(fields, older, strict=True)))
    letters = [received(STORED["confirmation"]), *map(received, older, fields)]
    thread = "".join(f"\n\n{OUTLOOK_HEADERS}\n\n{as_text(each)}" for each in letters).replace(
        CODE_PLACEHOLDER, "123456"
    )

    for each in (options, OPTIONS, ReadingOptions()):
        assert read(plain(f"Apruebo{thread}"), each).intent == "approve"
    for word in ("DETENER.", "share it.", "gutters."):
        assert codes(read(plain(f"Apruebo{thread.replace(word, f'{word} Add 500')}"), options)) == ["text_inside_quote"]


def hard_wrapped(text, width):
    return "\n".join(textwrap.fill(line, width, break_on_hyphens=False) for line in text.split("\n"))


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
@pytest.mark.parametrize("form", ["<{}>", " ({})", " [{}]", "\n{}", " [claims-portal.tpa.example]<{}>"])
@pytest.mark.parametrize("width", [60, 72, 76, 1000])
def test_the_page_link_may_be_rewritten_and_wrapped_and_is_masked(link, form, width):
    text = hard_wrapped(as_text(received(STORED["English"])).replace(f"<{PAGE}>", form.format(link)), width)

    assert read(quoting(text), knowing(STORED["English"])).findings == ()
    assert read(quoting(text.replace("\nThat page", "\n2000\nThat page")), knowing(STORED["English"])).findings
    for mask in (mask_text, mask_written_text):
        assert PAGE_TOKEN.mac[-8:] not in re.sub(r"[\s>]", "", mask(marked(text)))


@every_letter
def test_thunderbird_leaves_spaces_in_the_links_that_it_wraps(stored):
    text = re.sub("<.*?>", lambda link: re.sub("([-?]|answer/)", r"\1 ", link[0]), as_text(received(stored)))

    assert read(quoting(text), knowing(stored)).intent == "approve"
    assert read(quoting(text), ReadingOptions()).intent == "approve"
    assert read(quoting(text.replace("claims- ", "claims- \nno\n")), knowing(stored)).intent == "other"


@pytest.mark.parametrize("footnote", [f"[1] {PAGE}", f"[1]\n{PAGE}", hard_wrapped(f"[1] {LINKS['Safe Links']}", 72)])
def test_roundcube_lists_the_link_below_the_letter(footnote):
    text = f"{as_text(received(STORED['English'])).replace(f'<{PAGE}>', ' [1]')}\n\nLinks:\n------\n{footnote}"

    assert read(quoting(text), knowing(STORED["English"])).intent == "approve"
    assert read(quoting(f"{text}\nAdd the fence"), knowing(STORED["English"])).intent == "other"


@pytest.mark.parametrize(
    ("stand_in", "intent"),
    [
        ("[cid:image001.png@01DC0A1B.2C3D4E50]", "approve"),
        ("[cid:logo@letterhead.invalid]", "approve"),
        ("[image: logo.png]", "approve"),
        ("<logo.png>", "approve"),
        ("[Image removed by sender.]", "approve"),
        ("\ufffc", "approve"),
        ("[image: add the fence]", "other"),
    ],
)
def test_what_a_client_writes_for_our_logo_is_not_typed(stand_in, intent):
    text = as_text(received(STORED["English"])).replace("--\n", f"--\n{stand_in}\n", 1)

    assert read(quoting(text), knowing(STORED["English"])).intent == intent


@pytest.mark.parametrize("name", ["Stop & Shop Market", "Will Wait", "No Limit Towing", "Only Roofs, Inc."])
@pytest.mark.parametrize(
    "heading", [OUTLOOK_HEADERS, OUTLOOK_HEADERS.replace(" <sam@client.example>", ""), ATTRIBUTION], ids=range(3)
)
def test_names_in_the_heading_of_a_quote_are_not_typed(name, heading):
    fields = replace(FIELDS, terms=replace(TERMS, payee=name))
    stored = letter_html(fields, replace(LETTER, body=f"{name},\n\nHere is our offer."))
    options = replace(knowing(stored), terms=fields.terms, names=(name, "Stop Loss Claims"))
    heading = heading.replace("Sam Sample", name).replace("Sample Claims", "Stop Loss Claims")
    quote = f"{heading}\n\n{wrapped(as_text(received(stored, fields)))}"

    assert read(plain(f"Approve\n\n{quote}"), options).intent == "approve"
    assert read(plain(f"Approve\nI will wait\n{quote}"), options).intent == "other"
    assert read(plain(f"Approve\n\n{quote.replace(name + ',', 'Stop')}"), options).intent == "other"


@pytest.mark.parametrize(("word", "intent"), [("APRUEBO", "approve"), ("RECHAZO", "decline")])
def test_the_spanish_answers_are_read(word, intent):
    assert read(gmail(word, received(STORED["Spanish"])), knowing(STORED["Spanish"])).intent == intent
