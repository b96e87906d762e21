"""An outbound record as the mail that its recipient gets, with a token in each of the four carriers. Pure."""

import re
from dataclasses import dataclass
from datetime import UTC
from html import escape
from urllib.parse import quote

from mailsec.money import money_text
from mailsec.reading.types import REPLY_MARKER
from mailsec.reading.wording.answers import APPROVE, DECLINE
from mailsec.reading.words import words_of
from mailsec.tokens import Carrier, SignedFields, Terms, sign_token

_FONT = "font-family:'Segoe UI',Helvetica,Arial,sans-serif;font-size:15px;line-height:1.5;color:#1b2430"
_SMALL = "font-size:12px;color:#5b6675"
_BUTTON = "display:inline-block;margin:0 8px 8px 0;padding:10px 16px;border-radius:6px;text-decoration:none"
_ANSWERS = frozenset(tuple(words_of(phrase)) for phrase in (*APPROVE, *DECLINE))


@dataclass(frozen=True, slots=True)
class Letter:
    """What the adjuster wrote, and who it is from."""

    subject: str
    body: str
    sender_name: str
    reply_domain: str = ""  # Set when the mailbox takes replies at TOKEN@reply_domain.


@dataclass(frozen=True, slots=True, repr=False)
class Composed:
    subject: str
    html: str
    reply_to: str
    message_id: str
    headers: tuple[tuple[str, str], ...]


def compose(fields: SignedFields, letter: Letter, secret: bytes) -> Composed:
    local, _, domain = fields.mailbox.rpartition("@")
    address_token = sign_token(fields, Carrier.ADDRESS, secret)
    reply_to = f"{address_token}@{letter.reply_domain}" if letter.reply_domain else f"{local}+{address_token}@{domain}"
    return Composed(
        subject=letter.subject,
        html=_html(fields, letter, reply_to, str(sign_token(fields, Carrier.BODY, secret))),
        reply_to=reply_to,
        message_id=f"<{sign_token(fields, Carrier.MESSAGE_ID, secret)}@{domain}>",
        headers=(("x-reply-token", str(sign_token(fields, Carrier.HEADER, secret))), ("x-claim-ref", fields.claim)),
    )


def _html(fields: SignedFields, letter: Letter, reply_to: str, token: str) -> str:
    offer = _terms(fields, fields.terms) + _instruction(letter.subject, reply_to) if fields.terms else ""
    return (
        '<html><head><meta charset="utf-8"></head><body>\n'
        f'<div style="{_FONT};max-width:600px">\n'
        f'<p style="{_SMALL}">-- {REPLY_MARKER} --</p>\n'
        f"{_paragraphs(letter.body)}{offer}"
        f'<p style="{_SMALL};border-top:1px solid #d9dee5;padding-top:12px">'
        f"Sent by {escape(letter.sender_name)} about claim {escape(fields.claim)}.<br>\n"
        f"msg-ref:{token}</p>\n"
        f"<!-- msg-ref:{token} -->\n"
        f'<span data-msg-ref="{token}" style="display:none"></span>\n'
        "</div>\n</body></html>"
    )


def _paragraphs(body: str) -> str:
    html = ""
    for paragraph in re.split(r"\n\s*\n", "\n".join(body.strip().splitlines())):
        lines: list[str] = []
        for line in paragraph.split("\n"):
            # A client that quotes without marks could make a bare "APPROVE" of ours look like the answer.
            if tuple(words_of(line)) not in _ANSWERS:
                lines.append(line)
            elif written := [index for index, earlier in enumerate(lines) if words_of(earlier)]:
                lines[written[-1] :] = [" ".join([*lines[written[-1] :], line.strip()])]
            else:
                lines.append(f"Please note: {line.strip()}")
        html += "<p>" + "<br>\n".join(map(escape, lines)) + "</p>\n"
    return html


def _terms(fields: SignedFields, terms: Terms) -> str:
    rows = [("Amount", money_text(terms.amount, terms.currency)), ("Paid to", terms.payee), ("Claim", fields.claim)]
    if fields.expires_at:
        expiry = fields.expires_at.astimezone(UTC)
        rows.append(("Reply by", f"{expiry.day} {expiry:%B %Y, %H:%M} UTC"))
    cells = "".join(
        f'<tr><td style="padding:6px 16px;color:#5b6675">{name}: </td>'
        f'<td style="padding:6px 16px;font-weight:600">{escape(value)}</td></tr>\n'
        for name, value in rows
    )
    return f'<table style="margin:20px 0;padding:8px 0;background:#f3f5f8;border-radius:8px">\n{cells}</table>\n'


def _instruction(subject: str, reply_to: str) -> str:
    def link(word: str, label: str, colours: str) -> str:
        href = f"mailto:{quote(reply_to, safe='@+')}?subject={quote(f'Re: {subject}', safe='')}&body={word}"
        return f'<a href="{escape(href)}" style="{_BUTTON};{colours}">{label}</a>'

    return (
        "<p>To take this payment, reply with the word APPROVE and nothing else. To turn it down, reply with the word "
        "DECLINE instead. If you have a question, just ask: a person will read it.</p>\n<p>"
        + link("APPROVE", "Approve by email", "background:#17563f;color:#ffffff;border:1px solid #17563f")
        + "\n"
        + link("DECLINE", "Decline by email", "color:#1b2430;border:1px solid #8792a2")
        + "</p>\n"
        "<p>Please reply from the address that received this message. We never ask for bank details by email, and "
        "nothing in a reply can change where the money goes.</p>\n"
    )
