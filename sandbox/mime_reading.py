"""Reading MIME well enough to show it as Graph does. Anything may be delivered, so nothing here raises."""

import re
from dataclasses import dataclass, field
from email import message_from_bytes
from email.errors import MessageError
from email.header import decode_header, make_header
from email.message import Message
from email.parser import HeaderParser
from email.utils import getaddresses, parsedate_to_datetime

from sandbox.markup import html_to_text, text_to_html

Address = list[str]  # Display name and address. A list, so that it comes back from JSON unchanged.

MAX_HEADER_BYTES = 256 * 1024


@dataclass(frozen=True)
class Attachment:
    name: str
    content_type: str
    content: bytes
    inline: bool = False
    content_id: str = ""


@dataclass
class Content:
    text: str | None = None
    html: str | None = None
    attachments: list[Attachment] = field(default_factory=list)

    def as_text(self) -> str:
        return html_to_text(self.html or "") if self.text is None else self.text

    def as_html(self) -> str:
        return text_to_html(self.text or "") if self.html is None else self.html


class Head:
    """A message's headers, read without touching its body."""

    def __init__(self, raw: bytes) -> None:
        block = re.split(rb"\r?\n\r?\n", raw[:MAX_HEADER_BYTES], maxsplit=1)[0].decode(errors="replace")
        parsed = HeaderParser().parsestr(block)
        self.items = [(name, re.sub(r"\r?\n", "", str(value)).strip()) for name, value in parsed.items()]

    def get(self, name: str) -> str:
        return next((value for key, value in self.items if key.lower() == name), "")

    def text(self, name: str) -> str:
        return _decode_words(self.get(name))

    def addresses(self, name: str) -> list[Address]:
        try:
            return [[_decode_words(label), address] for label, address in getaddresses([self.get(name)]) if address]
        except RecursionError:
            return []

    def message_ids(self, name: str) -> list[str]:
        return re.findall(r"<[^<>\s]+>", self.get(name))

    def date(self) -> float | None:
        try:
            moment = parsedate_to_datetime(self.get("date"))
        except (ValueError, OverflowError):
            return None
        return moment.timestamp() if 1970 <= moment.year <= 9000 else None


def _decode_words(value: str) -> str:
    try:
        return str(make_header(decode_header(value))) if "=?" in value else value
    except (ValueError, LookupError, MessageError):
        return value


def read_content(raw: bytes) -> Content:
    content = Content()
    try:
        _collect(message_from_bytes(raw), content)
    except (RecursionError, ValueError, LookupError, TypeError, MessageError):
        return content  # Show what came before the damage.
    return content


def _collect(part: Message, content: Content) -> None:
    payload = part.get_payload()
    children = [each for each in payload if isinstance(each, Message)] if isinstance(payload, list) else []
    if part.get_content_maintype() == "multipart":
        for child in children:
            _collect(child, content)
        return
    decoded = part.get_payload(decode=True)
    data = decoded if isinstance(decoded, bytes) else b"".join(child.as_bytes() for child in children)
    kind, disposition = part.get_content_type(), part.get_content_disposition()
    if kind == "text/plain" and disposition != "attachment" and content.text is None:
        content.text = _decode(data, part)
    elif kind == "text/html" and disposition != "attachment" and content.html is None:
        content.html = _decode(data, part)
    else:
        name = _decode_words(part.get_filename() or "attachment")
        content_id = str(part.get("content-id", "")).strip("<> ")
        content.attachments.append(Attachment(name, kind, data, disposition == "inline", content_id))


def _decode(data: bytes, part: Message) -> str:
    try:
        text = data.decode(part.get_content_charset() or "utf-8", errors="replace")
    except (LookupError, ValueError):
        text = data.decode(errors="replace")
    return text.replace("\r\n", "\n")
