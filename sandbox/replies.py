"""What comes back for a message that was sent: replies as real clients write them, and as forgers would."""

import re
import textwrap
import time
from datetime import UTC, datetime
from enum import StrEnum
from html import escape, unescape
from urllib.parse import parse_qs, unquote

from sandbox.exchange_headers import exchange_headers
from sandbox.markup import RULE, html_body, html_strip, html_to_text, text_to_html
from sandbox.mime_reading import Address, Head, read_content
from sandbox.mime_writing import (
    Headers,
    addresses_text,
    alternative,
    encode_words,
    entity,
    multipart,
    new_message_id,
    text_part,
)
from sandbox.switches import Switches
from sandbox.times import time_header

STRANGER = ["Sample Stranger", "stranger@elsewhere.example"]

_AWAY = "I am out of the office until Monday and will answer when I am back."
_SIGNATURE_START = re.compile(r"(\b[a-z][0-9]{1,4}\.[a-z2-7]{12}\.)([a-z2-7])(?=[a-z2-7]{25})", re.I)
_OUTLOOK_FONT = "font-family:Aptos,Calibri,Helvetica,sans-serif;font-size:12pt;color:rgb(0,0,0)"


class Style(StrEnum):
    OUTLOOK = "outlook"
    GMAIL = "gmail"
    MAILTO = "mailto"
    STRANGER = "stranger"
    SPOOFED = "spoofed"
    TAMPERED = "tampered"
    OUT_OF_OFFICE = "out_of_office"
    BOUNCE = "bounce"


def reply_build(original: bytes, *, text: str, style: Style, switches: Switches | None = None) -> bytes:
    """The answer to `original` as it lies in the mailbox, with Exchange's headers. A bounce ignores `text`."""
    style, switches = Style(style), switches or Switches()
    if style is Style.BOUNCE:
        return build_bounce(
            original, status="5.1.1", reason="The recipient's mailbox does not exist", switches=switches
        )

    head = Head(original)
    html = html_body(read_content(original).as_html())
    author = STRANGER if style is Style.STRANGER else _first(head, "to")
    target = _first(head, "reply-to", "from")
    subject = re.sub(r"^(re:\s*)+", "", head.text("subject"), flags=re.I)
    threading = _threading(head)
    domain = author[1].rpartition("@")[2]
    extra: Headers = []

    if style is Style.MAILTO:
        # A new message, so the address is the only carrier. Letters of the first release had a link that starts one.
        target, subject = _mailto(html) or (target, f"Re: {subject}")
        threading, body = [], text_part("plain", f"{text}\n")
    elif style is Style.OUT_OF_OFFICE:
        subject, body = f"Automatic reply: {subject}", text_part("plain", f"{text or _AWAY}\n")
        extra = [("Auto-Submitted", "auto-replied"), ("X-Auto-Response-Suppress", "All")]
    elif style is Style.GMAIL:
        subject, body = f"Re: {subject}", _gmail_body(head, html, text)
    else:
        if style is Style.TAMPERED:
            target, html = [_tampered(each) for each in target], _tampered(html)
        extra = [("Thread-Topic", encode_words(subject)), ("Content-Language", "en-US")]
        subject, body = f"RE: {subject}", _outlook_body(head, html, text, switches)

    headers = [
        *exchange_headers(domain, switches, spoofed=style is Style.SPOOFED),
        ("From", addresses_text([author])),
        ("To", addresses_text([[target[0], _as_relayed(target[1], switches)]])),
        ("Subject", encode_words(subject)),
        ("Date", time_header(time.time())),
        ("Message-ID", new_message_id(f"mail.{domain}")),
        *threading,
        *extra,
        ("Return-Path", "<>" if style is Style.OUT_OF_OFFICE else f"<{author[1]}>"),
        ("MIME-Version", "1.0"),
    ]
    return entity(headers, body)


def build_bounce(original: bytes, *, status: str, reason: str, switches: Switches) -> bytes:
    """A delivery status notification (RFC 3464). It goes to the sender, never to the Reply-To."""
    head = Head(original)
    recipient = _first(head, "to")[1]
    domain = recipient.rpartition("@")[2]
    failure = [
        ("Final-Recipient", f"rfc822;{recipient}"),
        ("Action", "failed"),
        ("Status", status),
        ("Diagnostic-Code", f"smtp;550 {status} {reason}"),
    ]
    report = entity([("Reporting-MTA", f"dns;mail.{domain}")], b"\r\n") + entity(failure, b"")
    parts = [
        text_part("plain", f"Your message to {recipient} was not delivered.\n\n550 {status} {reason}\n"),
        entity([("Content-Type", "message/delivery-status")], b"\r\n" + report),
        entity([("Content-Type", "message/rfc822")], b"\r\n" + original),
    ]
    headers = [
        *exchange_headers(domain, switches),
        ("From", f"Mail Delivery System <postmaster@{domain}>"),
        ("To", _first(head, "from")[1]),
        ("Subject", encode_words(f"Undeliverable: {head.text('subject')}")),
        ("Date", time_header(time.time())),
        ("Message-ID", new_message_id(f"mail.{domain}")),
        *_threading(head),
        ("Auto-Submitted", "auto-replied"),
        ("Return-Path", "<>"),
        ("MIME-Version", "1.0"),
    ]
    return entity(headers, multipart("report; report-type=delivery-status", parts))


def _first(head: Head, *names: str) -> Address:
    return next((each for name in names for each in head.addresses(name)), ["", "undisclosed@unknown.example"])


def _threading(head: Head) -> Headers:
    parent = head.get("message-id")
    return [("References", " ".join([*head.message_ids("references"), parent]).strip()), ("In-Reply-To", parent)]


def _mailto(html: str) -> tuple[Address, str] | None:
    link = re.search(r'href="mailto:([^"?]+)\??([^"]*)"', html, re.I)
    if link is None:
        return None
    return ["", unquote(unescape(link[1]))], parse_qs(unescape(link[2])).get("subject", [""])[0]


def _tampered(text: str) -> str:
    """Changes the signature's first character. Its last is partly padding, which a lenient reader might ignore."""
    return _SIGNATURE_START.sub(lambda match: match[1] + ("b" if match[2].lower() == "a" else "a"), text)


def _as_relayed(address: str, switches: Switches) -> str:
    if not switches.plus_tag_in_mime:
        address = re.sub(r"\+[^@]*", "", address)
    return address.lower() if switches.plus_tag_lower_cased else address


def _shown(address: Address) -> str:
    return f"{address[0] or address[1]} <{address[1]}>"


def _sent_at(head: Head) -> datetime:
    date = head.date()
    return datetime.now(UTC) if date is None else datetime.fromtimestamp(date, UTC)


def outlook_quote(head: Head, html: str) -> str:
    """The rule, the block of headers and the original, as Outlook puts them under a reply."""
    sent = _sent_at(head)
    fields = {
        "From": _shown(_first(head, "from")),
        "Sent": f"{sent:%A, %B} {sent.day}, {sent.year} {sent.hour % 12 or 12}:{sent:%M %p}",
        "To": _shown(_first(head, "to")),
        "Subject": head.text("subject"),
    }
    block = "<br>\n".join(f"<b>{name}:</b> {escape(value)}" for name, value in fields.items())
    return (
        '<div id="appendonsend"></div>\n<hr style="display:inline-block;width:98%" tabindex="-1">\n'
        '<div id="divRplyFwdMsg" dir="ltr"><font face="Calibri, sans-serif" style="font-size:11pt" color="#000000">'
        f"{block}</font>\n<div>&nbsp;</div>\n</div>\n<div>{html}</div>\n"
    )


def _outlook_body(head: Head, html: str, text: str, switches: Switches) -> bytes:
    kept = html_strip(
        html,
        comments=switches.comments_survive,
        data_attributes=switches.data_attributes_survive,
        hidden=switches.hidden_elements_survive,
    )
    quoted = outlook_quote(head, kept)
    typed = "".join(
        f'<div class="elementToProof" style="{_OUTLOOK_FONT}">{escape(line) or "<br>"}</div>\n'
        for line in text.splitlines()
    )
    return alternative(
        f"{text}\n{RULE}{html_to_text(quoted).removeprefix(RULE)}",
        '<html>\n<head>\n<meta http-equiv="Content-Type" content="text/html; charset=utf-8">\n</head>\n'
        f'<body dir="ltr">\n{typed}{quoted}</body>\n</html>\n',
    )


def _gmail_body(head: Head, html: str, text: str) -> bytes:
    sent = _sent_at(head)
    when = f"{sent:%a, %b} {sent.day}, {sent.year} at {sent.hour % 12 or 12}:{sent:%M}\u202f{sent:%p}"
    attribution = f"On {when} {_shown(_first(head, 'from'))} wrote:"
    kept = html_strip(html, comments=False, data_attributes=False, hidden=True)
    quoted = [f"> {piece}".rstrip() for line in html_to_text(kept).splitlines() for piece in _wrapped(line)]
    return alternative(
        "\n".join([text, "", *_wrapped(attribution), "", *quoted, ""]),
        f'<div dir="ltr">{text_to_html(text)}</div><br><div class="gmail_quote gmail_quote_container">'
        f'<div dir="ltr" class="gmail_attr">{escape(attribution)}<br></div><blockquote class="gmail_quote" '
        'style="margin:0px 0px 0px 0.8ex;border-left:1px solid rgb(204,204,204);padding-left:1ex">'
        f"{kept}</blockquote></div>\n",
    )


def _wrapped(line: str) -> list[str]:
    return textwrap.wrap(line, 76, break_long_words=False, break_on_hyphens=False) or [""]
