"""Copies of mail that any mail program opens, with every token masked."""

import html
import re
from collections.abc import Iterable
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime
from urllib.parse import unquote

from mailsec.composing import LOGO_ID
from mailsec.masking import mask_text
from mailsec.models import OutboundMessage
from mailsec.reading.decoding import decode_words
from mailsec.reading.types import Mail

_REF = re.compile(r"[a-z][0-9]{1,4}\.([a-z2-7]{12})\.", re.IGNORECASE | re.ASCII)
_HEADER_NAME = re.compile(r"[!-9;-~]+")
# These describe, or quote in base64, bytes that a copy does not have.
_NOT_COPIED = ("content-", "mime-version", "x-microsoft-antispam", "x-ms-exchange-antispam")


def sent_copy(message: OutboundMessage) -> bytes:
    headers = [
        ("From", message.mailbox.address),
        ("To", message.recipient),
        ("Subject", message.subject),
        ("Date", format_datetime(message.sent_at or message.created_at)),
        ("Message-ID", message.internet_message_id),
    ]
    body = EmailMessage(policy=SMTP)
    body.set_content(message.html, subtype="html")
    if logo := message.logo:
        body.add_related(bytes(logo.content), *logo.content_type.split("/"), cid=f"<{LOGO_ID}>")
    for file in message.attachments.order_by("pk"):
        body.add_attachment(bytes(file.content), "application", "octet-stream", filename=file.filename)
    return _with_headers(headers, body)


def received_copy(mail: Mail) -> bytes:
    """Headers and text. Attachments are left out: there is no telling which formats could hold a token."""
    body = EmailMessage(policy=SMTP)
    body.set_content(mask_text(mail.text or ""))
    if mail.html is not None:
        body.add_alternative(mask_text(mail.html), subtype="html")
    headers = ((name.title(), decode_words(value)) for name, value in mail.headers if not name.startswith(_NOT_COPIED))
    return _with_headers(headers, body)


def refs_named(mail: Mail, raw: bytes) -> set[str]:
    """The message of each token that can be found in a mail, however it is encoded."""
    files = (content.decode("latin-1") for content in (raw, *(file.content for file in mail.attachments)))
    headers = (decode_words(value) for _, value in mail.headers)
    texts = (mail.text or "", mail.html or "", *mail.enclosed, *headers, *files)
    return {ref.lower() for text in texts for ref in _REF.findall(_unescaped(text))}


def _unescaped(text: str) -> str:
    """`text` with its HTML and URL escapes decoded, and with the line wraps that could split a token removed."""
    return re.sub(r"=\r?\n|[\s>]", "", unquote(unquote(html.unescape(text))))


def _with_headers(headers: Iterable[tuple[str, str]], body: EmailMessage) -> bytes:
    # Written as UTF-8 (RFC 6532) and not parsed: the email package raises on some headers that real mail has.
    lines = (
        f"{name}: {mask_text(' '.join(value.split()))}\r\n"
        for name, value in headers
        if value and _HEADER_NAME.fullmatch(name)
    )
    return "".join(lines).encode() + body.as_bytes()
