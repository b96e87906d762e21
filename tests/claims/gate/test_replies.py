"""Raw MIME through the parser, the verdict and the gate: no false release, and no needless review."""

from datetime import timedelta
from decimal import Decimal

import pytest

from claims.gate.rules import Circumstances, Request, Standing, rule
from mailsec.reading import mail_parse
from mailsec.tokens import Carrier
from mailsec.verdicts import Arrival, judge
from tests.claims.gate.clients import CLIENTS, FORMS, HTML, PLAIN, THREAD, gmail, outlook_web, parts, reply
from tests.mailsec.verdicts.samples import (
    ACCEPTED,
    ANONYMOUS,
    DANA,
    FOLLOW_UP,
    INNER_HOP,
    INTERNAL,
    MAILBOX,
    NOW,
    OFFER,
    OTHER_CLAIM,
    POLICY,
    MemoryRecords,
    altered,
    auth_results,
    composed,
    delivered,
    label,
    multipart,
    plus,
    raw_mail,
    reply_address,
    token,
    token_id,
)

BANNER = (
    "CAUTION: This email originated from outside of the organization. Do not click links or open attachments unless "
    "you recognize the sender and know the content is safe."
)
FIRST_CONTACT = f"[You don't often get email from {DANA}. Learn why this is important at https://aka.example/Learn ]"
SIGNATURE = "Dana Sample\nOffice Manager | Sample Joinery Ltd\nTel: +1 555 010 0199\nwww.client.example"
LEGAL = (
    "This email and any attachments are confidential and intended solely for the addressee. If you have received it "
    "in error, please notify the sender and delete it."
)
APPROVE = reply("APPROVE")
TEXT, MARKUP = gmail("APPROVE", "en")


def ruling(mail, at=NOW):
    """What intake does, for a mailbox with the default limit whose offers are all open."""
    parsed = mail_parse(raw_mail(**mail))
    judgement = judge(parsed, policy=POLICY, arrival=Arrival(at), records=MemoryRecords())
    terms = judgement.message.fields.terms if judgement.message else None
    attachments = tuple(attachment.filename for attachment in parsed.attachments if not attachment.harmless)
    return rule(
        judgement, Circumstances(attachments=attachments), terms and Request(terms, Standing.OPEN, Decimal(5000))
    )


def summary(mail):
    result = ruling(mail)
    return result.outcome, result.action, [finding.reason.code for finding in result.findings]


def in_every_client(typed, language="en", forms=FORMS):
    return {
        f"{client.__name__} {form}": summary(reply(typed, client, form, language))
        for client in CLIENTS
        for form in forms
    }


def with_part(content_type, content, subtype="mixed"):
    return multipart(subtype, (PLAIN, TEXT), (content_type, content))


@pytest.mark.parametrize(
    ("language", "typed"),
    [
        ("en", "APPROVE"),
        ("en", "approve."),
        ("en", "Approved, thanks"),
        ("en", "I accept"),
        ("en", "Yes, I approve."),
        ("en", "I accept the offer of USD 1,200.50."),
        ("en", "Hi Alex,\n\nApproved. Thank you!\n\nKind regards,\nDana"),
        ("en", "Approve\n\nSent from my iPhone"),
        ("en", "APPROVE\n\nGet Outlook for Android"),
        ("en", f"I approve.\n\n-- \n{SIGNATURE}"),
        ("en", f"Good morning,\n\nApproved.\n\nBest regards,\n\n{SIGNATURE}\n\n{LEGAL}"),
        ("en", f"{BANNER}\n\nAPPROVE"),
        ("en", f"{FIRST_CONTACT}\n\nApproved, thanks\n\nDana"),
        ("es", "APROBADO"),
        ("es", "Acepto"),
        ("es", "Sí, apruebo. Gracias."),
        ("es", "Hola Alex:\n\nAcepto la oferta.\n\nSaludos cordiales,\nDana Sample"),
        ("es", "Aprobado, gracias\n\nEnviado desde mi iPhone"),
    ],
)
def test_plain_approval_pays_from_every_client(language, typed):
    results = in_every_client(typed, language)

    assert {name: result for name, result in results.items() if result != ("accepted", "release", [])} == {}


@pytest.mark.parametrize(("language", "typed"), [("en", "DECLINE"), ("en", "I decline, thanks"), ("es", "Rechazo")])
def test_plain_refusal_declines_from_every_client(language, typed):
    results = in_every_client(typed, language)

    assert {name: result for name, result in results.items() if result != ("accepted", "decline", [])} == {}


@pytest.mark.parametrize(
    "typed",
    [
        "",
        "Thanks",
        "Sent from my iPhone",
        BANNER,
        "I do not approve",
        "I can't accept this",
        "Not approved",
        "Disapprove",
        "No apruebo",
        "Approve?",
        "¿Aprobado?",
        "Should I reply APPROVE",
        'You wrote "APPROVE"',
        "> APPROVE",
        "I will approve tomorrow",
        "Approve if the deductible is waived",
        "Approved, subject to my lawyer's review",
        "Acepto si pagan el lunes",
        "Approved for USD 2,100.50",
        "I accept EUR 1,200.50",
        "Approve half",
        "APPROVE\nDECLINE",
        "APPROVE\n\nActually, wait.",
        "Approved.\n\nThanks,\nDana\n\nP.S. Only as a first instalment.",
        "Approved.\n\nDana Sample\nHold Until Monday",
        f"Approved.\n\n-- \n{SIGNATURE}\nbut only if you cover the carpet too",
        f"Approved.\n\n{SIGNATURE}\n\n{LEGAL} Do not pay before I call.",
        "Approve\n\nSent from my iPhone\n\nOn second thought, no.",
        "Approved. Please pay my brother instead.",
        "APPROVE\n\nMy bank details have changed.",
        "Approved\n\nDana Sample\nIBAN GB00 SAMP 0000 0000 0000 00",
        "Acepto. Mi nueva cuenta bancaria es 0000 0000.",
    ],
)
def test_anything_but_a_plain_yes_pays_from_no_client(typed):
    # With both bodies, each must say yes by itself.
    results = in_every_client(typed, forms=("text", "html"))

    assert [name for name, (_, action, _) in results.items() if action == "release"] == []


PAYS = {
    "case folded by a relay": {**APPROVE, "to": reply_address(OFFER).upper(), "sender": DANA.upper()},
    "plus tag stripped": {**APPROVE, "to": MAILBOX},
    "only the quoted token left": {**APPROVE, "to": MAILBOX, "headers": ""},
    "reply to all": {**APPROVE, "to": "sam@client.example", "headers": f"Cc: {reply_address(OFFER)}"},
    "header with a server id": {**APPROVE, "trace": delivered(prefix="mx.microsoft.com 1; ")},
    "internal to the tenant": {**APPROVE, "trace": INNER_HOP + INTERNAL},
    "subject tagged as external": {**APPROVE, "subject": f"[EXTERNAL] RE: {OFFER.subject}"},
    "body token wrapped": parts(TEXT.replace(label(OFFER), f"{label(OFFER)[:-9]}\n> {label(OFFER)[-9:]}")),
    "our markup quoted as text": parts("APPROVE\n\n> " + composed(OFFER).html.replace("\n", "\n> ")),
    "only the end of our letter quoted": parts("APPROVE\n\n" + TEXT[TEXT.index("> If you have a question") :]),
    "our label in a hidden element": parts(html=f'<p>APPROVE</p><p style="display:none">{label(OFFER)}</p>'),
    "payee signs above a linked firm": parts("Approved\n\nDana Sample\nOwner | Blue Heron\nwww.blueheron.example"),
    "inline logo": multipart("related", (HTML, MARKUP), ("image/png\nContent-ID: <logo@client.example>", "sample")),
    "clear-signed": with_part("application/pkcs7-signature; name=smime.p7s", "sample", "signed"),
}


@pytest.mark.parametrize("mail", PAYS.values(), ids=PAYS)
def test_approval_survives_the_journey(mail):
    assert summary(mail) == ("accepted", "release", [])


def html_typed(markup):
    return parts(html=gmail("TYPED", "en")[1].replace("TYPED", markup))


REVIEWED = {
    "forwarded token": {**APPROVE, "sender": "mallory@evil.example", "trace": delivered(domain="evil.example")},
    "colleague": {**APPROVE, "sender": "sam@client.example"},
    "delegate": {**APPROVE, "headers": "Sender: sam@client.example"},
    "look-alike": {**APPROVE, "sender": "dana@c1ient.example", "trace": delivered(domain="c1ient.example")},
    "address as a name": {**APPROVE, "sender": f'"{DANA}" <m@evil.example>', "trace": delivered(domain="evil.example")},
    "two from headers": {**APPROVE, "headers": "From: sam@client.example"},
    "spoofed": {**APPROVE, "trace": delivered("fail")},
    "no dmarc": {**APPROVE, "trace": delivered("none")},
    "pass for another domain": {**APPROVE, "trace": delivered(domain="evil.example")},
    "sender's own header": {**APPROVE, "trace": INNER_HOP + ACCEPTED + auth_results() + ANONYMOUS},
    "a pass above a fail": {**APPROVE, "trace": auth_results() + delivered("fail")},
    "emoji inside the quote": parts(TEXT.replace("> Paid to", "🙄\n> Paid to")),
    "a no that our letter spells inside a word": parts("APPROVE\n\n> no"),
    "condition as a picture's text": html_typed('APPROVE<img src="cid:a" alt="only if you add 500">'),
    "forged internal marker": {**APPROVE, "trace": INNER_HOP + ACCEPTED + INTERNAL},
    "no token": {"to": MAILBOX},
    "claim reference for a token": {"to": plus(OFFER.fields.claim)},
    "thread only": {"to": MAILBOX, "headers": f"References: {token_id(OFFER)}"},
    "our address as a prefix": {"to": f"{reply_address(OFFER)}.evil.example"},
    "another claim's address": {**APPROVE, "to": reply_address(OTHER_CLAIM)},
    "address and thread disagree": {**APPROVE, "headers": f"In-Reply-To: {token_id(FOLLOW_UP)}"},
    "our letter sent back whole": parts(html=composed(OFFER).html),
    "answer only in the subject": {**reply(""), "subject": "APPROVE"},
    "typed below the quote": parts(f"{gmail('', 'en')[0]}\n\nAPPROVE"),
    "condition below the quote": parts(f"{TEXT}\n\nOnly if you add the carpet."),
    "condition inside the quote": parts(TEXT.replace("> Paid to", "This should be 2,000.\n> Paid to")),
    "condition inside Outlook's quote": parts(outlook_web("APPROVE", "en")[0].replace("Paid to", "Too low!\nPaid to")),
    "amount changed in the quote": parts(TEXT.replace("1,200.50", "4,200.50")),
    "parts disagree": parts(TEXT, gmail("I do not approve", "en")[1]),
    "parts disagree the other way": parts(gmail("Let me think", "en")[0], MARKUP),
    "hidden yes": html_typed('Thanks<span style="display:none"> APPROVE</span>'),
    "hidden no": html_typed('<span style="font-size:0">I do not </span>approve'),
    "struck out": html_typed("<s>APPROVE</s>"),
    "yes in a comment": html_typed("<!-- APPROVE -->"),
    "attachment": with_part('application/pdf; name="conditions.pdf"', "sample"),
    "winmail.dat": with_part('application/ms-tnef; name="winmail.dat"', "sample"),
    "approval only in an attached message": multipart(
        "mixed", (PLAIN, ""), ("message/rfc822", f"From: {DANA}\n\nAPPROVE")
    ),
    "encrypted": {"body": "APPROVE", "content_type": "application/pkcs7-mime; smime-type=enveloped-data"},
}
QUARANTINED = {
    "address altered": {**APPROVE, "to": plus(altered(token(OFFER, Carrier.ADDRESS)))},
    "address cut": {**APPROVE, "to": plus(token(OFFER, Carrier.ADDRESS)[:-4])},
    "message-id moved into the address": {**APPROVE, "to": plus(token(OFFER, Carrier.MESSAGE_ID))},
    "body token altered": parts(TEXT.replace(label(OFFER), altered(label(OFFER)))),
}
FILED = {
    "out of office": {**APPROVE, "headers": f"{THREAD}\nAuto-Submitted: auto-replied"},
    "out of office known by its subject and a weak header": {
        **APPROVE,
        "subject": f"Automatic reply: {OFFER.subject}",
        "headers": f"{THREAD}\nAuto-Submitted: auto-generated",
    },
    "read receipt": with_part(
        "message/disposition-notification",
        "Disposition: manual-action/MDN-sent-manually; displayed",
        "report; report-type=disposition-notification",
    ),
    "calendar answer": multipart(
        "alternative", (PLAIN, "Accepted"), ("text/calendar; method=REPLY", "BEGIN:VCALENDAR\nMETHOD:REPLY")
    ),
    "bounce": with_part("message/delivery-status", "Action: failed", "report; report-type=delivery-status"),
}


@pytest.mark.parametrize(
    ("outcome", "mail"),
    [
        pytest.param(outcome, mail, id=name)
        for outcome, table in (("review", REVIEWED), ("quarantined", QUARANTINED), ("filed", FILED))
        for name, mail in table.items()
    ],
)
def test_doubt_never_pays(outcome, mail):
    result = ruling(mail)

    assert (result.outcome, result.action) == (outcome, "none")
    assert result.findings or outcome == "filed"


def test_late_approval_goes_to_review():
    result = ruling(APPROVE, at=OFFER.fields.expires_at + timedelta(minutes=1))

    assert (result.outcome, result.action) == ("review", "none")


@pytest.mark.parametrize("to", [reply_address(FOLLOW_UP), MAILBOX])
def test_yes_to_a_follow_up_does_not_pay_the_offer_quoted_below_it(to):
    body = TEXT.replace("> --", f"> {FOLLOW_UP.body}\n> {label(FOLLOW_UP)}\n>\n> --", 1)

    assert ruling({"body": body, "to": to, "headers": f"In-Reply-To: {token_id(FOLLOW_UP)}"}).action == "none"
