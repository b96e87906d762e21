"""Remarks made of words that are on no list, which only their place or their grammar gives away."""

import pytest

from tests.mailsec.reading.samples import SUBJECT, codes, gmail, mail, plain, read

SIGNED = "Approved\n\nSam Sample\n"
SIGNATURE = f"{SIGNED}Owner | Sample Roofing LLC\nTel: 555-010-0199\n"
FOOTER = "This email and any attachments are confidential and intended solely for the use of the named addressee"
PLACES = [
    "Hi {},\nApproved",
    "Hi Dana {}\nApproved",
    "{}\nApproved",
    "Approved - {}",
    "Approved\n\nThanks,\n{}",
    f"{SIGNED}{{}}",
    f"{SIGNED}{{}}\n555-010-0199",
    f"{SIGNED}Homeowner\n{{}}",
    f"{SIGNED}Owner\n{{}}\nSample Roofing LLC",
    f"{SIGNATURE}{{}}",
    f"{SIGNATURE}\n{FOOTER}, {{}}.",
    f"{SIGNATURE}\n{{}} - {FOOTER}.",
]


@pytest.mark.parametrize(
    "remark",
    [
        "Gutters Leak",
        "Sam Hesitates",
        "Maria Handles Finances",
        "Mold Restoration",
        "Acme Builders LLC",
        "Servicios Impagados",
        "2nd Floor Omitted",
        "House Worth 90000",
        "Attorney For Verification",
        "Lawyer At Lunch",
        "Shed Forgotten, OK",
        "Tylko Zaliczka",
        "@Maria",
    ],
)
def test_a_remark_that_looks_like_a_name_counts_wherever_it_stands(remark):
    replies = [place.format(remark) for place in PLACES]

    assert [typed for typed in replies if read(plain(typed)).intent != "other"] == []


@pytest.mark.parametrize(
    "typed",
    [
        "Yes, I have read the offer.",
        "Sí, he leído la oferta",
        "Yes, Sample Roofing LLC",
        "Approved, please pay: Acme Builders LLC",
        "Approved. Please send payment:\nMaria Example\nAttorney",
        "Approved\nAttorney",
        f"{SIGNED}Property Loss",
        f"{SIGNED}Terms: www.client.example/conditions",
        f"{SIGNATURE}Sales Tax",
        f"{SIGNATURE}Maria Example, Attorney",
        f"{SIGNATURE}\nPlease contact the sender immediately.",
        f"{SIGNATURE}\nThis email is confidential and was intended for another recipient.",
        f"{SIGNATURE}\nWe will take legal action for the other damage and this email is confidential.",
    ],
)
def test_known_words_in_the_wrong_order_go_to_a_person(typed):
    reading = read(gmail(typed))

    assert reading.intent == "other"
    assert "hedged_answer" in codes(reading)


def test_a_misplaced_line_is_what_the_reviewer_is_shown():
    assert {found.observed for found in read(gmail(f"{SIGNED}Mold Restoration")).findings} == {"Mold Restoration"}


@pytest.mark.parametrize(
    "reply",
    [
        {"html": '<p>Approved <img src="cid:emoji" alt="👎"></p>'},
        {"html": '<p><input type="checkbox"> Approved</p>'},
        {"html": "<ul style=\"list-style-type:'Not '\"><li>Approved</li></ul>"},
        {"text": "Approved", "subject": f"Re: [Roof Unfixed] {SUBJECT}"},
        {"text": "Approved", "subject": "Roof unfixed"},
    ],
)
def test_a_remark_outside_the_text_goes_to_a_person(reply):
    reading = read(mail(**reply))

    assert reading.intent == "other"
    assert reading.findings


@pytest.mark.parametrize(
    "typed",
    [
        "Yes, please send the payment.",
        "Approved for $1,200.50",
        "I have read the offer and I accept the $1,200.50 settlement.",
        "Por medio de la presente acepto la oferta.",
        "Dear Mrs. Example,\n\nWe accept.\n\nSam and Pat Sample",
        "Approved\n\nThanks,\nBob",
        "Approved\n\nSammy",
        "Approved\n\nThank you,\nThe Sample Roofing Team",
        "Approved\n\nThanks,\nAccounts Payable\nSample Roofing LLC",
        "Approved\n\nMaria Example\nOffice Administrator",
        "Approved\n\nSam Sample, Esq.\nExample Harbor LLP\nOne Sample Plaza, 30th Floor\nTulsa, OK 74107",
        f"{SIGNED}Red Fern Kennels\nwww.redfernkennels.example",
        f"{SIGNED}Paralegal to Alex Example\nExample Law Group",
        f"{SIGNED}Owner at Example Builders\n1200 County Road 12\nLicense #RC-448812",
        f"{SIGNED}Jefe de Obra\nTechos del Norte\nC/ Mayor 12, 2º B\nMóvil: 600 000 000",
        "Approved\n\nThis email has been checked for viruses by Example antivirus software.\nwww.scanner.example",
    ],
)
def test_a_signature_in_its_usual_order_goes_through(typed):
    reading = read(gmail(typed))

    assert (reading.intent, reading.findings) == ("approve", ())
