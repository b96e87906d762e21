from dataclasses import replace

import pytest

from tests.mailsec.reading.samples import (
    ATTRIBUTION,
    CLIENTS,
    LETTER,
    OPTIONS,
    SUBJECT,
    codes,
    gmail,
    mail,
    marked,
    plain,
    read,
    wrapped,
)
from tests.mailsec.reading.test_intent import PLACES, SECOND_THOUGHTS

SIGNATURE = "Sam Sample\nQuill, Marrow & Vane\nVoice: 202/555-0142"
FOOTER = (
    "If this note has strayed to you and you are not its addressee, kindly erase it. We cannot promise that email is "
    "free of viruses, and take no responsibility unless the law requires it."
)
CLOSINGS = [
    SIGNATURE,
    f"{SIGNATURE}\n\n{FOOTER}",
    "Sam\n\nFences that last a lifetime.",
    "Cheers,\nzed",
    "-- \nSam Sample\nIf you don't know where you are going, any road will do",
    'Sam Sample\n"It is not the years that count, but the miles."',
    "Sam\n\nNothing in this email or message constitutes an offer or an acceptance that binds the firm unless signed.",
    "Saludos,\nSam\n\nSi este correo le llegó sin ser usted su destinatario, no lo difunda y avise al remitente.",
]
BANNERS = [
    "Outside sender - be alert",
    "[EXT] Don't open files from senders you don't know.",
    "Externo: cuidado",
]
YESES = [
    *("Looks good", "yep", "Yes, please.", "Confirmed", "CONFIRM", "Please proceed", "yeah i agree", "Approved..."),
    *("Hi Bartholomew,\n\nThat sounds fair to me, thanks!", "Sorry for the late reply. I accept.", "Dale, gracias"),
    *("Approved, and thanks for being so patient with us.", "I accept. The crew starts on Monday.", "Aproved"),
    *("Yes, $1,200.50 works for me", "Me parece perfecto, muchas gracias", "EXT: Approved", "I'll take it"),
]
NOT_YESES = [
    *("Good question", "Sure hope it is enough", "OK, received", "Yes, I have read it", "Please approve", "Ok so what"),
    *("Yes, I will send the photos tomorrow.", "OK. My brother handles these things.", "Great, another lowball"),
    *("John approved", "Is it approved", "I would approve", "Approve?", "Approved :(", "Approve $1,200", "Not OK"),
    *("Approve payment to Other Roofing LLC", "Approved, please pay: Acme Builders LLC", "Acepto si pagan hoy"),
    *("Approved, please pay\nAcme Builders LLC", "Approve payment to\nAcme Builders LLC", "Acepto si", "Thanks"),
    *("I accept. I expect the gutters to follow.", "I accept for the roof.", "Approved. The car is a separate matter."),
    *("The gutters leak.\nApproved", "Vale, lo consulto con mi abogado", "Confirm the amount", "Please confirm"),
    *("Correct the amount", "Deal with it"),
    "Approved.\nThis is not final until our legal department has checked it.",
    "I accept.\n\nThe other driver is liable for the rest of the damage.",
    "Approved\nSam\nPlease email the contractor before you do anything else.",
    *("Approved. Send it to my new bank account.", "Approve / Decline", "Si usted quiere", "Yes and no", "[ ] Approve"),
]


@pytest.mark.parametrize("typed", YESES)
def test_an_informal_or_chatty_yes_is_likely_and_never_plain(typed):
    reading = read(gmail(typed))

    assert (reading.intent, reading.is_likely_yes, codes(reading)[:1]) == ("other", True, ["likely_yes"])


@pytest.mark.parametrize("client", CLIENTS)
def test_unknown_closings_and_banners_leave_a_likely_yes(client):
    replies = [f"{yes}\n\n{closing}" for yes in ("Approved.", "OK") for closing in CLOSINGS]
    replies += [f"{banner}\n\nApproved." for banner in BANNERS]

    readings = {typed: read(client(typed)) for typed in replies}

    assert [typed for typed, it in readings.items() if it.intent != "other" or codes(it)[:1] != ["likely_yes"]] == []


def test_what_only_starts_like_a_yes_is_none():
    readings = {typed: read(plain(typed)) for typed in NOT_YESES}

    assert [typed for typed, it in readings.items() if it.is_likely_yes or it.intent != "other"] == []


def test_no_second_thought_passes_wherever_it_is_typed():
    places = [*PLACES, f"OK\n\n{SIGNATURE}\n{{}}", f"Approve\n\n{SIGNATURE}\n\n{FOOTER}\n{{}}"]
    places.append(f"Approve\n\n{ATTRIBUTION}\n{marked(LETTER)}\n\n{{}}")
    # These have the very form of a signature or a footer, so they are only kept from being plain.
    shapeless = {"Roof Repairs", "Owner, Poor Show", "Rates May Vary"}
    shapeless.add("This communication is confidential and for information only.")
    replies = [place.format(it) for it in SECOND_THOUGHTS for place in places if it not in shapeless and it[0] != ">"]

    assert [typed for typed in replies if read(plain(typed)).is_likely_yes] == []


@pytest.mark.parametrize("typed", ["OK", "OK, thanks", "Great, thank you!\nSam", "Vale, gracias"])
def test_a_bare_ok_stays_a_courtesy_with_no_finding(typed):
    reading = read(gmail(typed))

    assert (reading.is_likely_yes, reading.is_courtesy, codes(reading)) == (True, True, [])


def test_without_an_offer_it_adds_no_finding_to_mail_that_had_none():
    options = replace(OPTIONS, terms=None)

    assert (read(plain("Looks good"), options).is_likely_yes, codes(read(plain("Looks good"), options))) == (True, [])
    assert codes(read(plain(f"Approved\n{SIGNATURE}"), options)) == ["likely_yes", "hedged_answer"]


@pytest.mark.parametrize("typed", ["yep", "I'll take it", "Trato hecho"])
def test_an_informal_yes_to_another_letter_is_not_passed_over_as_thanks(typed):
    reading = read(plain(typed), replace(OPTIONS, terms=None))

    assert (reading.is_likely_yes, reading.is_courtesy) == (True, False)


def test_a_plain_yes_is_not_also_a_likely_one():
    assert not read(gmail("Approve")).is_likely_yes


@pytest.mark.parametrize(
    ("below", "found"),
    [
        (SIGNATURE, "likely_yes"),
        (wrapped(FOOTER), "likely_yes"),
        ("The gutters leak", "text_below_quote"),
        (f"{SIGNATURE}\nonly with the towing", "text_below_quote"),
    ],
)
def test_below_the_quote_only_a_signature_or_footer_may_stand(below, found):
    reading = read(mail(f"Approved\n\n{ATTRIBUTION}\n{marked(LETTER)}\n\n{below}"))

    assert (reading.intent, codes(reading)) == ("other", [found])
    assert below in reading.text


@pytest.mark.parametrize(
    "message",
    [
        mail("Looks good", subject=f"Re: {SUBJECT} - with the towing"),
        mail("Looks good", "<p>Looks good, but add the towing</p>"),
        mail(html='Looks good<p style="display:none">It is 200 short.</p>'),
        mail(f"Looks good\n\n{ATTRIBUTION}\n{marked(LETTER.replace('Dear Sam,', 'Dear Sam, add the shed'))}"),
        mail("Looks good", Precedence="bulk"),
        mail("Looks good", Auto_Submitted="auto-replied"),
    ],
)
def test_a_doubt_anywhere_in_the_mail_spoils_it(message):
    assert (read(message).is_likely_yes, "likely_yes" in codes(read(message))) == (False, False)


def test_a_signature_that_differs_between_the_versions_does_not():
    reading = read(mail(f"Approved\n\n{SIGNATURE}", "<p>Approved</p><p>Sam Sample</p>"))

    assert (reading.intent, codes(reading)) == ("other", ["likely_yes", "hedged_answer"])
