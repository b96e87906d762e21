from dataclasses import replace

import pytest

from tests.mailsec.reading.samples import (
    ATTRIBUTION,
    CLIENTS,
    LETTER,
    OPTIONS,
    codes,
    gmail,
    mail,
    marked,
    plain,
    read,
    wrapped,
)
from tests.mailsec.reading.test_likely import CLOSINGS, FOOTER, SIGNATURE


def asked(first_reply, **more):
    return replace(OPTIONS, confirms=True, first_reply=first_reply, **more)


@pytest.mark.parametrize(
    "typed", ["CONFIRM", "Confirmed, thanks", "I confirm the payment", "CONFIRMO", "Lo confirmo", "Confirm $1,200.50"]
)
def test_the_word_is_a_plain_yes_only_when_we_asked_for_it(typed):
    reading = read(gmail(typed), asked("Looks good"))

    assert (reading.intent, codes(reading)) == ("approve", [])
    assert read(gmail(typed)).intent == "other"


@pytest.mark.parametrize(
    "typed",
    [
        *("Please confirm", "Confirm the amount", "Confirm?", "I cannot confirm", "I confirm receipt", "No confirmo"),
        *("I confirm I have read the offer", "CONFIRM if you add the towing", "Confirm $1,500", "OK", "yep"),
    ],
)
def test_other_uses_of_the_word_confirm_nothing(typed):
    assert read(gmail(typed), asked("Looks good")).intent == "other"


@pytest.mark.parametrize("client", CLIENTS)
@pytest.mark.parametrize("closing", CLOSINGS)
def test_lines_that_closed_the_first_reply_too_are_a_signature(client, closing):
    first = read(plain(wrapped(f"Approved.\n\n{closing}", 50))).text

    reading = read(client(f"CONFIRM\n{closing}"), asked(first))

    assert (reading.intent, codes(reading)) == ("approve", [])
    assert reading.learned_signature.split()[-2:] == closing.split()[-2:]
    assert "CONFIRM" not in reading.learned_signature
    assert read(client(f"CONFIRM\n{closing}"), asked("Looks good")).intent == "other"


def test_links_and_pictures_that_one_version_spells_out_do_not_count():
    first = "OK\n\n*Sam Sample*\n[image: logo]\nQuill, Marrow & Vane<https://client.example/>"

    assert read(gmail("CONFIRM\n\nSam Sample\nQuill, Marrow & Vane"), asked(first)).intent == "approve"


def test_a_footer_below_the_quote_is_learned_with_the_signature_above_it():
    def reply(word):
        return mail(f"{word}\n\n{SIGNATURE}\n\n{ATTRIBUTION}\n{marked(LETTER)}\n\n{FOOTER}")

    reading = read(reply("CONFIRM"), asked(read(reply("Approved")).text))

    assert (reading.intent, reading.learned_signature) == ("approve", f"{SIGNATURE}\n\n{FOOTER}")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (f"OK\n{SIGNATURE}", f"CONFIRM\nGutters Too\n{SIGNATURE}"),
        (f"OK\n{SIGNATURE}", f"CONFIRM\n{SIGNATURE}\nGutters Too"),
        (f"OK\n{SIGNATURE}", f"CONFIRM\n{SIGNATURE}?"),
        (f"OK\n{SIGNATURE}", f"CONFIRM\n{SIGNATURE} 👎"),
        ("OK\nSam\nVoice: 202/555-1500", "CONFIRM\n1500"),
        ("OK\nSam\nLake Casino", "CONFIRM\nno"),
        ("Yep that is lovely", "CONFIRM\nYep that is lovely"),
        *(
            (f"OK\nSam\n{line}", f"CONFIRM\nSam\n{line}")
            for line in ("Stop the payment", "IBAN DE89 3704 0044 0532 0130 00", "only if you add the towing")
        ),
    ],
)
def test_nothing_else_becomes_a_signature(first, second):
    reading = read(gmail(second), asked(first))

    assert (reading.intent, reading.learned_signature) == ("other", "")


def test_a_learned_signature_counts_in_later_mail():
    options = replace(OPTIONS, signatures=(f"Thanks\n{SIGNATURE}",))

    assert read(gmail(f"Approve\n\n{SIGNATURE}"), options).intent == "approve"
    assert read(gmail(f"Decline\n\n{SIGNATURE}"), options).intent == "decline"
    assert read(gmail(f"Thanks\n{SIGNATURE}"), options).is_courtesy
    assert read(gmail(f"Approve half\n{SIGNATURE}"), options).intent == "other"
    assert read(gmail(f"STOP\n{SIGNATURE}"), options).has_objection


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("CONFIRM", "CONFIRM"),
        (f"Approved\n{SIGNATURE}", f"approved!\n{SIGNATURE}"),
        ("Good morning,\nCONFIRM\nThanks, Maria", "Good evening,\nConfirm.\nRegards, Sam"),
        ("Confirmed\nSam\nTicket 4411 of 5 January", "Confirmed\nSam"),
        ("CONFIRM", "CONFIRM CLM-1001"),
    ],
)
def test_an_answer_that_repeats_the_first_reply_is_at_most_likely(first, second):
    reading = read(gmail(second), asked(first))

    assert (reading.intent, codes(reading)[:1], reading.learned_signature) == ("other", ["likely_yes"], "")


def test_an_echo_of_our_subject_or_text_is_not_plain():
    ours = asked("OK", subject="Re: Payment confirmed", letter="You seem to accept the offer.")

    for typed in ("Payment confirmed", "accept the offer"):
        assert read(mail(typed, subject=ours.subject), ours).intent == "other"
    assert read(mail("CONFIRM", subject=ours.subject), ours).intent == "approve"


@pytest.mark.parametrize(
    "text", [LETTER, f"{ATTRIBUTION}\n{marked(LETTER)}", f"Outside sender - be alert\n\n{LETTER}\n\n{FOOTER}"]
)
def test_a_copy_of_our_automatic_mail_is_filed(text):
    assert read(mail(text, x_countersign_kind="reminder")).kind == "auto_reply"
    assert read(mail(text)).kind == "human"


@pytest.mark.parametrize(
    "text",
    [f"Where is it?\n\n{LETTER}", f"Sam\n\n{LETTER}", f"{LETTER}\n\nSTOP", f"{LETTER}\n\nWhere is it?", "Hello", ""],
)
def test_a_persons_mail_with_our_header_is_read(text):
    assert read(mail(text, x_countersign_kind="reminder")).kind == "human"
