from dataclasses import replace

import pytest

from mailsec.reading.types import ReadingOptions
from tests.mailsec.reading.samples import (
    ATTRIBUTION,
    CLIENTS,
    LETTER,
    LETTER_HTML,
    OPTIONS,
    OUTLOOK_HEADERS,
    as_html,
    as_text,
    codes,
    letter_html,
    mail,
    marked,
    outlook_plain,
    read,
)

every_client = pytest.mark.parametrize("client", CLIENTS)
DISCLAIMER = "This email is confidential. If you received it in error, please notify the sender."
OPENINGS = [
    "El lun, 5 ene 2026 a las 10:00, Sample Claims (<claims@tpa.example>)\nescribió:",
    "Le 5 janv. 2026 à 10:00, Sample Claims\n<claims@tpa.example>\na écrit :",
    "Sample Claims <claims@tpa.example> schrieb am Mo., 5.\nJan. 2026, 10:00:",
    "пн, 5 янв. 2026 г. в 10:00, Sample Claims <claims@tpa.example>:",
    "2026年1月5日(月) 10:00 Sample Claims <claims@tpa.example>:",
    "Ar 5 Ion 2026 am 10:00, ysgrifennodd Sample Claims <claims@tpa.example>:",
    "On Tue, May 5, 2026 at 10:00 AM Sample Claims <\n"
    "claims+k1.a2b3c4d5e6f7.aaaaaaaaaaaaaaaaaaaaaaaaaa@tpa.example> wrote:",
    "---- On Mon, 05 Jan 2026 10:00:00 +0000 claims@tpa.example wrote ----",
    "De: Sample Claims <claims@tpa.example>\nEnviado el: lunes, 5 de enero de 2026 10:00\nPara: Sam\nAsunto: Oferta",
    "*From:* Sample Claims\n*Sent:* 05 January 2026 10:00\n*To:* Sam Sample\n*Subject:* Offer\n*Importance:* High",
    "Oddi wrth: Sample Claims <claims@tpa.example>\nAnfonwyd: 5 Ionawr 2026 10:00\nAt: Sam\nPwnc: Cynnig",
    "发件人: Sample Claims <claims@tpa.example>\n发送时间: 2026年1月5日 10:00\n收件人: Sam\n主题: Offer",
    f"---------- Forwarded message ---------\n{OUTLOOK_HEADERS}",
    f"Begin forwarded message:\n\n{OUTLOOK_HEADERS}",
]


@every_client
@pytest.mark.parametrize("options", [OPTIONS, ReadingOptions()])
def test_only_the_typed_text_is_read(client, options):
    reading = read(client("Approve\n\nSam"), options)

    assert (reading.intent, reading.text, reading.findings) == ("approve", "Approve\n\nSam", ())


@every_client
def test_our_own_letter_approves_nothing(client):
    reading = read(client(""))

    assert (reading.intent, reading.text, codes(reading)) == ("other", "", ["nothing_typed"])


@pytest.mark.parametrize("opening", OPENINGS)
@pytest.mark.parametrize("quote", [LETTER, marked(LETTER), "APPROVE", "> APPROVE"], ids=range(4))
def test_a_quote_is_cut_in_any_language_with_or_without_marks(opening, quote):
    assert read(mail(f"{opening}\n\n{quote}")).text == ""
    assert read(mail(f"Acepto\n{opening}\n\n{quote}")).intent == "approve"


@pytest.mark.parametrize(
    "typed",
    [
        f"but not before 1/2/2027\n{ATTRIBUTION}",
        f"Grudgingly {ATTRIBUTION}",
        "On condition that you pay by 1/2/2027 10:00, as dana@tpa.example wrote:",
        f"--- not the original message ---\n{OUTLOOK_HEADERS}",
        f"{OUTLOOK_HEADERS}\nNote: add the towing",
        f"{ATTRIBUTION}\nadd the towing first",
        f"> add the towing first\n\n{ATTRIBUTION}",
    ],
)
def test_typed_words_are_never_taken_for_the_heading_of_the_quote(typed):
    assert read(mail(f"Approve\n{typed}\n{marked(LETTER)}")).intent == "other"


@every_client
@pytest.mark.parametrize("words", ["No", "DECLINE", "the fence is missing from this", "???", "Sam"])
@pytest.mark.parametrize("before", ["<p>Dana Adjuster", "<table", "<p>To accept", "any deductible"])
def test_words_typed_into_our_letter_are_found(client, words, before):
    reading = read(client("Approve", LETTER_HTML.replace(before, f"<p>{words}</p>{before}")))

    assert reading.intent == "other"
    assert "text_inside_quote" in codes(reading)


@every_client
@pytest.mark.parametrize(("ours", "theirs"), [("1,200.50", "2,200.50"), ("1,200.50", "200.50"), ("Roofing", "Boats")])
def test_changed_terms_in_the_quote_are_found(client, ours, theirs):
    assert "text_inside_quote" in codes(read(client("Approve", LETTER_HTML.replace(ours, theirs))))


@every_client
def test_the_fixed_wording_is_checked_even_when_the_letter_is_unknown(client):
    letter = LETTER_HTML.replace("<p>To accept", "<p>the fence is missing</p><p>To accept")

    assert read(client("Approve", letter), ReadingOptions()).intent == "other"


@every_client
def test_words_typed_after_our_last_line_are_found(client):
    assert read(client("Approve", f"{LETTER_HTML}<p>the fence is missing</p>")).intent == "other"


def test_words_typed_just_above_the_marker_are_found():
    reading = read(outlook_plain("", f"<p>Approve</p>{LETTER_HTML}"))

    assert (reading.intent, reading.text, codes(reading)) == ("other", "Approve", ["text_inside_quote"])


@every_client
def test_the_recipients_own_banner_in_the_quote_is_normal(client):
    banner = "<p>[EXTERNAL EMAIL] Do not click links or open attachments unless you trust the sender.</p>"

    assert read(client("Approve", banner + LETTER_HTML)).intent == "approve"


@every_client
def test_a_trimmed_quote_is_normal(client):
    assert read(client("Approve", LETTER_HTML.partition("<table")[0])).intent == "approve"


@pytest.mark.parametrize("quote", [f"{ATTRIBUTION}\n{marked(LETTER)}", f"{OUTLOOK_HEADERS}\n\n{LETTER}"], ids=range(2))
class TestBelowTheQuote:
    def test_an_answer_goes_to_review(self, quote):
        reading = read(mail(f"{quote}\n\nApprove"))

        assert (reading.intent, reading.text, codes(reading)) == ("other", "Approve", ["text_below_quote"])

    def test_a_condition_stops_the_answer_above(self, quote):
        reading = read(mail(f"Approve\n\n{quote}\n\n{DISCLAIMER}\n\nAdd the towing."))

        assert (reading.intent, codes(reading)) == ("other", ["text_below_quote"])

    def test_a_signature_and_a_disclaimer_are_normal(self, quote):
        reading = read(mail(f"Approve\n\n{quote}\n\n-- \nSam Sample\n555-010-0100\n\n{DISCLAIMER}"))

        assert (reading.intent, reading.text) == ("approve", "Approve")

    def test_a_letter_that_lost_its_marker_is_still_checked(self, quote):
        quote = quote.replace("-- Please write your reply above this line --", "")

        assert read(mail(f"Approve\n\n{quote}")).intent == "approve"
        assert read(mail(f"Approve\n\n{quote.replace('Dana Adjuster', 'Dana, add the fence')}")).intent == "other"


def test_two_header_lines_open_a_quote_only_above_our_letter():
    heading = "Approve\n\nFrom: Sample Claims\nSent: Monday\n\n"

    assert read(mail(heading + LETTER)).intent == "approve"
    assert read(mail(heading + "Add the towing.")).intent == "other"


def test_an_answer_between_quoted_lines_goes_to_review():
    reading = read(mail(f"{ATTRIBUTION}\n> Do you accept?\nYes\n> Is the fence included?\n"))

    assert (reading.intent, reading.text, codes(reading)) == ("other", "Yes", ["text_inside_quote"])


def test_older_messages_of_a_thread_are_normal():
    older = as_text(letter_html("Our first offer, without the gutters.", ref="zzzzzzzzzzzz"))
    own = OUTLOOK_HEADERS.replace("Sample Claims <claims@tpa.example>", "Sam Sample <sam@client.example>")
    thread = f"{OUTLOOK_HEADERS}\n\n{LETTER}\n\n{own}\n\nI decline. Add the gutters.\n\n{OUTLOOK_HEADERS}\n\n{older}"

    assert read(mail(f"Approve\n\n{thread}")).intent == "approve"
    assert read(mail(f"Approve\n\n{thread}"), replace(OPTIONS, ref="")).intent == "approve"
    assert read(mail(f"Approve\n\n{thread}\n\nAdd the fence too.")).intent == "other"


def test_a_second_thought_under_an_unmarked_quote_that_is_not_ours_is_found():
    reply = mail(f"Approve\n\n{OUTLOOK_HEADERS}\n\nHere is the offer.\n\nActually, add the towing.")

    assert codes(read(reply, ReadingOptions())) == ["text_inside_quote"]


def test_an_indented_paragraph_is_not_a_quote():
    indented = '<blockquote style="margin:0 0 0 40px;border:none">add the towing</blockquote>'

    assert read(mail(html=as_html("Approve") + indented)).text == "Approve\n\nadd the towing"


def test_plain_text_that_lost_its_line_breaks_follows_the_html():
    text = f"ApproveSent from my Galaxy\n-------- Original message --------{' '.join(OUTLOOK_HEADERS.split())} "
    html = as_html(f"Approve\nSent from my Galaxy\n-------- Original message --------\n{OUTLOOK_HEADERS}") + LETTER_HTML

    assert read(mail(text + LETTER.replace("\n", ""), html)).intent == "approve"


@pytest.mark.parametrize(
    "heading",
    [
        "Quoting Claims <claims@tpa.example>:",
        ">>> Claims <claims@tpa.example> 1/5/2026 9:00 AM >>>",
        '"Claims" <claims@tpa.example> – January 5, 2026 9:00 AM',
        "Claims/TPA@TPA\n01/05/2026 09:00 AM\n\nTo\nSam\n\nSubject\nOffer",
        "Από: Claims <claims@tpa.example>\nΣτάλθηκε: 5 Ιανουαρίου 2026\nΠρος: Sam\nΘέμα: Offer",
        "----- Sampla téacs ----- From: <claims@tpa.example>To: <sam@client.example>Sent: 5.1.2026Subject: Offer",
    ],
)
def test_rarer_headings_start_a_quote(heading):
    assert read(mail(f"See this.\n\n{heading}\n\nOlder words.")).text == "See this."
