import pytest

from mailsec.reading.types import ReadingOptions
from tests.mailsec.reading.samples import ATTRIBUTION, CLIENTS, LETTER, SUBJECT, gmail, mail, marked, plain, read

SIGNATURES = [
    "Sam Sample\nQuill, Marrow & Vane\n9 Sample Lane\nVoice: 202/555-0142",
    "Sam Q. Sample\nVice President, Upland North America\n(202) 555-0143, ext. 4",
    "Sam Sample\nUniversity of Sampleton\nDepartment of Estates and Facilities",
    "Sam\n\nThis message may hold privileged material, and any stray copy should be erased by its reader.",
]


def flags(reading):
    return reading.is_courtesy, reading.is_routine


@pytest.mark.parametrize(
    "text",
    [
        *("Thanks!", "OK", "Thank you, received.", "Got it, thanks", "Payment received, thank you", "Noted."),
        *("Gracias, recibido", "No problem, thanks", "Hi Dana,\n\nThank you for the payment.\n\nSam Sample"),
    ],
)
@pytest.mark.parametrize("client", CLIENTS)
def test_everyday_thanks_are_a_courtesy_and_pay_nothing(client, text):
    reading = read(client(text))

    assert (*flags(reading), reading.has_objection, reading.intent) == (True, True, False, "other")


@pytest.mark.parametrize(
    "text",
    [
        *("", "Sam Sample", "Sent from my iPhone", "No thanks", "Thanks?", "Thanks...", "Thanks for nothing"),
        *("Payment not received, thanks", "Received 900, thanks", "OK if you add the towing", "Please send the terms"),
        *("Thanks. That was my brother answering.", "Thanks. Wrong Person\nSam", "Gracias, pero falta la grúa"),
        *(
            "Approve\nSam\nSubject To Inspection",
            "Thanks\nSam\nRoof Leaking",
            "Thanks\nSam\n$1,500",
            "Thanks\nSam\n900",
        ),
        *("Thanks\nSam\nCALL ME", "Thanks\nSam\nIBAN DE89 3704 0044 0532 0130 00", "Thanks\nSam\nthe roof leaks"),
        "Thanks\nSam\nThe sender of this confidential email was not authorised to send it.",
    ],
)
def test_anything_more_is_neither_a_courtesy_nor_routine(text):
    assert flags(read(gmail(text))) == (False, False)


@pytest.mark.parametrize("text", ["Yes, received", "Approve. Got it", "Sí, recibido"])
def test_an_acknowledgement_does_not_widen_what_pays(text):
    assert read(plain(text)).intent == "other"


@pytest.mark.parametrize("opening", ["Approved.", "Thanks,"])
@pytest.mark.parametrize("signature", SIGNATURES)
def test_an_unknown_signature_is_routine_but_no_courtesy(opening, signature):
    reading = read(gmail(f"{opening}\n\n{signature}"))

    assert (*flags(reading), reading.intent) == (False, True, "other")


def test_a_plain_yes_is_routine():
    assert flags(read(gmail("Approve"))) == (False, True)


@pytest.mark.parametrize(
    "message",
    [
        mail("Thanks", "<p>Thanks. It is 200 short.</p>"),
        mail(html='Thanks<p style="display:none">It is 200 short.</p>'),
        mail(f"Thanks\n\n{ATTRIBUTION}\n{marked(LETTER)}\n\nIt is 200 short."),
        mail("Thanks", subject=f"Re: {SUBJECT} - 200 short"),
        mail("Thanks", subject="Please review the amount"),
    ],
)
def test_words_anywhere_in_the_mail_count(message):
    assert flags(read(message)) == (False, False)


@pytest.mark.parametrize("text", ["Thanks", "Approve"])
def test_a_file_may_say_anything(text):
    message = mail(text)
    message.add_attachment(b"%PDF", maintype="application", subtype="pdf", filename="letter.pdf")

    assert flags(read(message)) == (False, False)


@pytest.mark.parametrize(
    ("subject", "harmless"),
    [
        *((it, True) for it in ("", "Thanks", "Re: my claim", f"RE: {SUBJECT}", "CLM-1001", "Claim 204518")),
        *((it, False) for it in ("Re: too low", "Re: where is it?", "1500", "Complaint", "Re: only if towing is paid")),
    ],
)
def test_the_whole_subject_of_fresh_mail_is_the_writers(subject, harmless):
    assert flags(read(mail("Thanks", subject=subject), ReadingOptions())) == (harmless, harmless)
    assert read(mail("Approve", subject=subject), ReadingOptions()).is_routine == harmless
