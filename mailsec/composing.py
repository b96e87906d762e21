"""An outbound record as the mail that its recipient gets. Pure.

A letter is worded once, with its tokens masked, and stored. `compose` puts the tokens into that stored text, so what
leaves is what was previewed.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto
from html import escape
from urllib.parse import quote

from mailsec.dates import deadline_text
from mailsec.masking import MASK
from mailsec.money import money_text
from mailsec.reading.letter import is_our_markup
from mailsec.reading.wording.answers import APPROVE, DECLINE
from mailsec.reading.wording.letters import WORDING, Wording
from mailsec.reading.words import words_of
from mailsec.sign_offs import split_sign_off
from mailsec.tokens import FORMAT, Carrier, SignedFields, Terms, sign_token

LOGO_ID = "logo@letterhead.invalid"
SIX_DIGITS = re.compile(r"\d{6,}")

# Each colour has a letter in it, since a code mail may hold no other run of six digits.
_FONT = "font-family:'Segoe UI',Helvetica,Arial,sans-serif;font-size:15px;line-height:1.5;color:#1b2430"
_SMALL = "font-size:12px;color:#5b6675"
_RULE = "1px solid #d9dee5"
_BUTTON = (
    "display:inline-block;padding:12px 18px;border-radius:6px;text-decoration:none;font-weight:600;"
    "background:#17563f;color:#ffffff"
)
_LOGO_BOX = (240, 64)  # Pixels.
_ANSWERS = frozenset(tuple(words_of(phrase)) for phrase in (*APPROVE, *DECLINE, "confirm", "confirmo"))


class Form(Enum):
    USUAL = auto()  # An offer if the record has terms, and plain correspondence if not.
    CONFIRMATION = auto()
    PAGE_CONFIRMATION = auto()  # To a party whose mail cannot be proven.
    CODE = auto()


@dataclass(frozen=True, slots=True)
class Letterhead:
    name: str
    phone: str = ""
    postal_address: str = ""
    legal_text: str = ""
    time_zone: str = "UTC"
    logo_size: tuple[int, int] | None = None


@dataclass(frozen=True, slots=True)
class Letter:
    """What a message says besides its signed fields."""

    body: str
    head: Letterhead
    author: str = ""
    language: str = "en"
    form: Form = Form.USUAL
    portal_url: str = ""  # Set when it links to the answer page.
    voids: Terms | None = None


@dataclass(frozen=True, slots=True, repr=False)
class Composed:
    subject: str
    html: str
    reply_to: str
    message_id: str
    headers: tuple[tuple[str, str], ...]


def letter_html(fields: SignedFields, letter: Letter) -> str:
    """The whole letter, with its tokens masked."""
    words, head, token = WORDING[letter.language], letter.head, _masked(fields)
    is_code = letter.form is Form.CODE
    body, sign_off = split_sign_off(letter.body, letter.author) if fields.terms else (letter.body, "")
    footer = [words.sender.format(name=head.name, claim=fields.claim)]
    footer += [words.phone.format(phone=head.phone)] if head.phone else []
    # Mail programs turn a postal address into a link, and legal text may hold one.
    small_print = "" if is_code else f"{head.postal_address}\n\n{head.legal_text}"
    content = (
        ("" if is_code else _logo(head))
        + f'<p style="font-size:19px;font-weight:600;margin:8px 0 20px;padding-bottom:12px;border-bottom:{_RULE}">'
        f"{escape(head.name)}</p>\n"
        + _paragraphs(body, words)
        + (_offer(fields, fields.terms, letter) if fields.terms else "")
        + _paragraphs(sign_off, words)
        + f'<div style="{_SMALL};border-top:{_RULE};margin:24px 0 0">\n'
        + _paragraphs("\n".join(footer), words)
        + _paragraphs(small_print, words)
    )
    return (
        f'<html lang="{letter.language}"><head><meta charset="utf-8"></head><body>\n'
        f'<div style="{_FONT};max-width:600px;overflow-wrap:anywhere">\n'
        f'<p style="{_SMALL}">-- {words.marker} --</p>\n'
        f"{spaced_digits(content) if is_code else content}"
        f"<p>msg-ref:{token}</p>\n</div>\n"
        f"<!-- msg-ref:{token} -->\n"
        f'<span data-msg-ref="{token}" style="display:none"></span>\n'
        "</div>\n</body></html>"
    )


def compose(
    fields: SignedFields, secret: bytes, *, subject: str, html: str, reply_domain: str = "", portal_url: str = ""
) -> Composed:
    """`html` is from `letter_html`, of this release or an earlier one. Each of the four carriers gets its token.

    `reply_domain` is set when the mailbox takes replies at TOKEN@reply_domain.
    """
    local, _, domain = fields.mailbox.rpartition("@")
    address_token, body_token = (sign_token(fields, carrier, secret) for carrier in (Carrier.ADDRESS, Carrier.BODY))
    reply_to = f"{address_token}@{reply_domain}" if reply_domain else f"{local}+{address_token}@{domain}"
    # Text from people is escaped, so only our own markup matches. Links are replaced whole: wherever the stored one
    # leads, a token goes only to an address of ours.
    masked, page = _masked(fields), page_link(portal_url, str(sign_token(fields, Carrier.PAGE, secret)))
    for place in ("msg-ref:{}</p>", "<!-- msg-ref:{} -->", 'data-msg-ref="{}"'):
        html = html.replace(place.format(masked), place.format(body_token))
    html = re.sub(rf'href="[^"]*/answer/{re.escape(masked)}/"', lambda _: f'href="{escape(page)}"', html)
    html = re.sub(r'href="mailto:[^"?]*', lambda _: f'href="mailto:{quote(reply_to, safe="@+")}', html)
    return Composed(
        subject=subject,
        html=html,
        reply_to=reply_to,
        message_id=f"<{sign_token(fields, Carrier.MESSAGE_ID, secret)}@{domain}>",
        headers=(("x-reply-token", str(sign_token(fields, Carrier.HEADER, secret))), ("x-claim-ref", fields.claim)),
    )


def letter_is_sound(fields: SignedFields, html: str) -> bool:
    """Whether a stored letter still shows the signed terms, and holds nothing that would run or load."""
    terms = fields.terms
    shown = (money_text(terms.amount, terms.currency), terms.payee) if terms else ()
    # The first release masked anything shaped like a token, even in a payee's name.
    cells = (f">{escape(value)}</td>" in html or f"{MASK}</td>" in html for value in shown)
    return _masked(fields) in html and all(cells) and is_our_markup(html)


def page_link(portal_url: str, token: str) -> str:
    return f"{portal_url}/answer/{token}/"


def spaced_digits(text: str) -> str:
    """Long numbers in groups of four, so that no person or phone takes one for the code."""
    return SIX_DIGITS.sub(lambda run: " ".join(re.findall(r"\d{1,4}", run[0])), text)


def _masked(fields: SignedFields) -> str:
    return f"{FORMAT}{fields.key_number}.{fields.ref}.{MASK}"


def _logo(head: Letterhead) -> str:
    if head.logo_size is None:
        return ""
    scale = min(1, *(most / size for most, size in zip(_LOGO_BOX, head.logo_size, strict=True)))
    width, height = (max(round(size * scale), 1) for size in head.logo_size)
    # The name follows as text, so the picture needs no words of its own.
    return f'<div><img src="cid:{LOGO_ID}" alt="" width="{width}" height="{height}"></div>\n'


def _paragraphs(text: str, words: Wording) -> str:
    html = ""
    for paragraph in filter(None, re.split(r"\n\s*\n", "\n".join(text.strip().splitlines()))):
        lines: list[str] = []
        for line in paragraph.split("\n"):
            # A client that quotes without marks could make a bare "APPROVE" of ours look like the answer.
            if tuple(words_of(line)) not in _ANSWERS:
                lines.append(line)
            elif written := [index for index, earlier in enumerate(lines) if words_of(earlier)]:
                lines[written[-1] :] = [" ".join([*lines[written[-1] :], line.strip()])]
            else:
                lines.append(f"{words.note}: {line.strip()}")
        html += "<p>" + "<br>\n".join(map(escape, lines)) + "</p>\n"
    return html


def _offer(fields: SignedFields, terms: Terms, letter: Letter) -> str:
    says = WORDING[letter.language].sentences
    confirms = letter.form is not Form.USUAL
    page_only = letter.form is Form.PAGE_CONFIRMATION and bool(letter.portal_url)
    html = _terms(fields, terms, letter)
    if letter.voids:
        earlier = money_text(letter.voids.amount, letter.voids.currency)
        html += f'<p style="font-weight:600">{says["voids"].format(amount=earlier)}</p>\n'
    if not confirms:  # The body of a confirmation says it.
        html += f"<p>{says['meaning']}</p>\n"
    html += _heading(says["how"])
    if letter.portal_url:
        href = escape(page_link(letter.portal_url, _masked(fields)))
        html += f'<p><a href="{href}" style="{_BUTTON}">{says["link"]}</a></p>\n'
        html += f"<p>{says['page_only' if page_only else 'page']}</p>\n"
    if not page_only:
        html += f"<p>{says['confirm' if confirms else 'approve']} {says['decline']}</p>\n"
    return html + _heading(says["next"]) + f"<p>{says['steps']}</p>\n<p>{says['questions']}</p>\n"


def _heading(text: str) -> str:
    return f'<p style="font-size:17px;font-weight:600;margin:24px 0 8px">{text}</p>\n'


def _terms(fields: SignedFields, terms: Terms, letter: Letter) -> str:
    words = WORDING[letter.language]
    rows = [(words.amount, money_text(terms.amount, terms.currency)), (words.payee, terms.payee)]
    rows.append((words.claim, fields.claim))
    if fields.expires_at:
        rows.append((words.deadline, deadline_text(fields.expires_at, letter.head.time_zone, letter.language)))
    cells = "".join(
        f'<tr><td style="padding:6px 0 6px 16px;color:#5b6675;white-space:nowrap;vertical-align:top">{name}: </td>'
        f'<td style="padding:6px 16px;font-weight:600">{escape(value)}</td></tr>\n'
        for name, value in rows
    )
    return f'<table style="margin:20px 0;padding:8px 0;background:#f3f5f8;border-radius:8px">\n{cells}</table>\n'
