"""A stored message's body, attachments and MIME, whether it is still a draft or already bytes."""

from sandbox.journal import Journal, Json
from sandbox.mime_reading import Attachment, Content, read_content
from sandbox.mime_writing import (
    addresses_text,
    alternative,
    attachment_part,
    encode_words,
    entity,
    multipart,
    text_part,
)
from sandbox.store import Message
from sandbox.times import time_header

_INTERNET_HEADERS = "string {00020386-0000-0000-c000-000000000046} name "


def body_of(message: Message, journal: Journal) -> Content:
    """Like `content_of`, but a draft's attachments stay on disk."""
    if message.raw:
        return read_content(journal.blob_read(message.raw))
    body = journal.blob_read(message.body).decode() if message.body else ""
    return Content(html=body) if message.body_type == "html" else Content(text=body)


def content_of(message: Message, journal: Journal) -> Content:
    content = body_of(message, journal)
    if not message.raw:
        content.attachments = [load_attachment(each, journal) for each in message.attachments]
    return content


def load_attachment(stored: Json, journal: Journal) -> Attachment:
    data = b"".join(journal.blob_read(chunk) for chunk in stored["chunks"])
    return Attachment(stored["name"], stored["content_type"], data, stored["inline"], stored["content_id"])


def mime_of(message: Message, journal: Journal) -> bytes:
    if message.raw:
        return journal.blob_read(message.raw)
    content = content_of(message, journal)
    body = (
        text_part("plain", content.as_text()) if content.html is None else alternative(content.as_text(), content.html)
    )
    for subtype, inline in (("related", True), ("mixed", False)):
        if parts := [attachment_part(each) for each in content.attachments if each.inline == inline]:
            body = multipart(subtype, [body, *parts])
    headers = [
        ("From", addresses_text([message.sender or ["", message.mailbox]])),
        ("To", addresses_text(message.to)),
        ("CC", addresses_text(message.cc)),
        ("Subject", encode_words(message.subject)),
        ("Thread-Topic", encode_words(message.subject.removeprefix("RE: "))),
        ("Importance", "" if message.importance == "normal" else message.importance),
        ("Date", time_header(message.sent)),
        ("Message-ID", message.internet_message_id),
        ("References", " ".join(message.references)),
        ("In-Reply-To", "".join(message.references[-1:])),
        ("Reply-To", addresses_text(message.reply_to)),
        ("Content-Language", "en-US"),
        ("X-MS-Has-Attach", "yes" if content.attachments else ""),
        *((name, encode_words(value)) for name, value in _custom_headers(message)),
        ("MIME-Version", "1.0"),
    ]
    return entity(headers, body)


def _custom_headers(message: Message) -> list[list[str]]:
    """Exchange keeps each as a property named after it, so setting that property also makes the header."""
    named = [key for key in message.properties if key.lower().startswith(_INTERNET_HEADERS)]
    extra = [[key[len(_INTERNET_HEADERS) :], message.properties[key]] for key in named]
    replaced = {name.lower() for name, _ in extra}
    return [*(header for header in message.headers if header[0].lower() not in replaced), *extra]
