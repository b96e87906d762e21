from dataclasses import replace
from pathlib import Path

import pytest

from mailsec.reading.types import ReadingOptions
from mailsec.transport.losses import DELETED, UNREADABLE
from tests.mailsec.reading.samples import (
    ATTRIBUTION,
    CLIENTS,
    LETTER,
    LETTER_HTML,
    OPTIONS,
    SUBJECT,
    letter_html,
    mail,
    marked,
    plain,
    read,
)

STERN_LETTER = "Dear Sam,\n\nWe cannot accept the second invoice. Please do not pay the roofer yet.\n\nDana Adjuster"


def sentences(name):
    return (Path(__file__).parent / "sentences" / name).read_text(encoding="utf-8").splitlines()[1:]


def test_objections_are_found_and_never_routine():
    readings = {text: read(plain(text)) for text in sentences("objections.txt")}

    assert [text for text, it in readings.items() if not it.has_objection or it.is_routine or it.is_courtesy] == []


def test_ordinary_mail_and_footers_raise_no_alarm():
    assert [text for text in sentences("ordinary.txt") if read(plain(text)).has_objection] == []


@pytest.mark.parametrize(
    "message",
    [
        mail("Thanks", "<p>That wasn't me.</p>"),
        mail(f"{ATTRIBUTION}\n{marked(LETTER)}\n\nDECLINE"),
        mail(f"Hello\n\n{ATTRIBUTION}\n{marked(LETTER)}\n\nMy email was hacked."),
        mail("I am writing again because I really do not\nwant the payment."),
        mail("", subject=f"STOP - Re: {SUBJECT}"),
        mail("Thanks", subject="Cancel the settlement"),
        mail("", subject=f"[EXTERNAL] Recall: Re: {SUBJECT}"),
        mail(f"{'The roof is old. ' * 5000}\nStop the payment."),
    ],
)
def test_an_objection_is_found_wherever_it_is_typed(message):
    assert (read(message).kind, read(message).has_objection) == ("human", True)


@pytest.mark.parametrize("client", CLIENTS)
def test_an_objection_inside_the_quote_is_found_and_other_words_there_are_not_one(client):
    def typed_in(words):
        return read(client("See below", LETTER_HTML.replace("Dear Sam,", f"Dear Sam,</p><p>Hello.</p><p>{words}")))

    assert typed_in("I never approved this.").has_objection
    assert not typed_in("When will it arrive?").has_objection


@pytest.mark.parametrize("client", CLIENTS)
@pytest.mark.parametrize(
    "options", [replace(OPTIONS, letter=STERN_LETTER), replace(OPTIONS, ref="z2b3c4d5e6f7"), ReadingOptions()]
)
def test_our_own_quoted_words_are_no_objection(client, options):
    assert not read(client("When will it arrive?", letter_html(STERN_LETTER)), options).has_objection


def test_a_subject_objects_only_in_the_writers_words():
    ours = "Stop payment request, claim CLM-1001"
    message = mail("Thanks", subject=f"Re: {ours}")

    assert not read(message, replace(OPTIONS, subject=ours)).has_objection
    assert read(message, ReadingOptions()).has_objection


@pytest.mark.parametrize("why", [DELETED, UNREADABLE])
def test_a_note_in_place_of_lost_mail_is_neither_an_objection_nor_routine(why):
    reading = read(mail(why, subject="A mail could not be fetched"))

    assert (reading.kind, reading.has_objection, reading.is_routine) == ("human", False, False)


@pytest.mark.parametrize("client", CLIENTS)
@pytest.mark.parametrize("word", ["STOP", "DETENER", "Stop!\n\nSam", "Detener por favor", '"STOP"', "DETENER el pago"])
def test_the_word_that_a_receipt_asks_for_is_an_objection(client, word):
    assert read(client(word)).has_objection
