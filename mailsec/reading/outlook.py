"""An Outlook .msg file (MS-OXMSG) rebuilt as MIME. The same file always gives the same bytes."""

import base64
import hashlib
import io
import mimetypes
import re
import struct
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from enum import IntEnum
from urllib.parse import quote

import olefile

from mailsec.reading import limits
from mailsec.reading.decoding import decode_text
from mailsec.reading.rtf import decompress_rtf, rtf_to_html

OLE_MAGIC = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"

_PROPERTIES = "__properties_version1.0"
_EMBEDDED = "__substg1.0_3701000D"
_FILETIME_EPOCH = datetime(1601, 1, 1, tzinfo=UTC)
_MIME_HEADER = re.compile(r"^(?:content-[\w-]++|mime-version):.*+\n(?:[ \t].*+\n)*+", re.IGNORECASE | re.MULTILINE)
_CODE_PAGES = {65001: "utf-8", 20127: "ascii", 28591: "latin1", 28592: "latin2", 50220: "iso-2022-jp", 20866: "koi8-r"}
# Outlook keeps what kind of item a mail is in its class, and drops the MIME structure that said so.
_REPORT_TYPES = {".ndr": "delivery-status", "report.": "disposition-notification", ".resp.": "calendar-reply"}


class OutlookError(ValueError):
    pass


class _Tag(IntEnum):
    MESSAGE_CLASS = 0x001A
    SUBJECT = 0x0037
    SUBMIT_TIME = 0x0039
    TRANSPORT_HEADERS = 0x007D
    RECIPIENT_TYPE = 0x0C15
    SENDER_NAME = 0x0C1A
    SENDER_ADDRESS = 0x0C1F
    BODY = 0x1000
    RTF = 0x1009
    HTML = 0x1013
    MESSAGE_ID = 0x1035
    REFERENCES = 0x1039
    IN_REPLY_TO = 0x1042
    DISPLAY_NAME = 0x3001
    ADDRESS = 0x3003
    DATA = 0x3701
    SHORT_FILENAME = 0x3704
    FILENAME = 0x3707
    MEDIA_TYPE = 0x370E
    CONTENT_ID = 0x3712
    SMTP_ADDRESS = 0x39FE
    INTERNET_CODE_PAGE = 0x3FDE
    MESSAGE_CODE_PAGE = 0x3FFD
    SENDER_SMTP_ADDRESS = 0x5D01


def outlook_to_mime(data: bytes) -> bytes:
    try:
        with olefile.OleFileIO(io.BytesIO(data), raise_defects=olefile.DEFECT_INCORRECT) as file:
            if not file.exists(_PROPERTIES):
                raise OutlookError("The file is an Office document, not an Outlook message.")
            return _message(_Storage(_Container(file, len(data)), (), header_size=32))
    except OutlookError:
        raise
    except limits.LimitError as error:
        raise OutlookError(f"The Outlook message has {error}.") from error
    except Exception as error:  # olefile raises many kinds of error on damaged files.
        raise OutlookError("The Outlook message is damaged or cut off.") from error


class _Container:
    def __init__(self, file: olefile.OleFileIO, size: int) -> None:
        self.file = file
        self.storages = [tuple(path) for path in file.listdir(streams=False, storages=True)]
        limits.PARTS.check(len(self.storages))
        self._unread = size

    def read(self, path: tuple[str, ...]) -> bytes | None:
        if not self.file.exists(list(path)):
            return None
        # Streams that share sectors could otherwise add up to far more than the file holds.
        self._unread -= self.file.get_size(list(path))
        if self._unread < 0:
            raise OutlookError("The Outlook message is damaged: its parts are larger than the file.")
        content: bytes = self.file.openstream(list(path)).read()
        return content


class _Storage:
    """The properties of a message, a recipient or an attachment."""

    def __init__(self, container: _Container, path: tuple[str, ...], header_size: int, charset: str = "cp1252") -> None:
        self.container, self.path = container, path
        table = (container.read((*path, _PROPERTIES)) or b"")[header_size:]
        self.numbers: dict[int, int] = {
            tag: value if kind == 0x40 else value & 0xFFFFFFFF
            for kind, tag, _, value in struct.iter_unpack("<HHIQ", table[: len(table) // 16 * 16])
        }
        self.charset = self.code_page(_Tag.MESSAGE_CODE_PAGE) or self.code_page(_Tag.INTERNET_CODE_PAGE) or charset

    def code_page(self, tag: _Tag) -> str:
        page = self.numbers.get(tag)
        return _CODE_PAGES.get(page, f"cp{page}") if page else ""

    def binary(self, tag: _Tag, kind: str = "0102") -> bytes | None:
        return self.container.read((*self.path, f"__substg1.0_{tag:04X}{kind}"))

    def text(self, tag: _Tag) -> str:
        if (wide := self.binary(tag, "001F")) is not None:
            return wide.decode("utf-16-le", "replace").replace("\0", "")
        return decode_text(self.binary(tag, "001E") or b"", self.charset)

    def children(self, prefix: str) -> list["_Storage"]:
        paths = (path for path in self.container.storages if path[:-1] == self.path and path[-1].startswith(prefix))
        return [_Storage(self.container, path, 8, self.charset) for path in sorted(paths)]


def _message(message: _Storage) -> bytes:
    limits.NESTING.check(len(message.path))
    item_class = message.text(_Tag.MESSAGE_CLASS).lower()
    headers = _headers(message)
    if "ooftemplate" in item_class or "replytemplate" in item_class:
        headers += "Auto-Submitted: auto-replied\n"
    head = f"{headers}MIME-Version: 1.0\n".encode()
    attachments = message.children("__attach_version1.0_")
    if item_class.endswith("multipartsigned") and len(attachments) == 1:
        # The one attachment of a clear-signed mail is its whole MIME body.
        return head + (attachments[0].binary(_Tag.DATA) or b"\n")

    parts = [_multipart("alternative", _bodies(message)), *map(_attachment, attachments)]
    report = next((name for mark, name in _REPORT_TYPES.items() if mark in item_class), None)
    return head + _multipart(f"report; report-type={report}" if report else "mixed", parts)


def _headers(message: _Storage) -> str:
    received = message.text(_Tag.TRANSPORT_HEADERS).replace("\r\n", "\n").lstrip()
    received = received.removeprefix("Microsoft Mail Internet Headers Version 2.0\n").partition("\n\n")[0].rstrip()
    headers = _MIME_HEADER.sub("", f"{received}\n") if received else ""
    present = set(re.findall(r"^([\w-]++):", headers.lower(), re.MULTILINE))
    recipients = message.children("__recip_version1.0_")
    sent = message.numbers.get(_Tag.SUBMIT_TIME)

    def addressed(kind: int) -> str:
        chosen = (person for person in recipients if person.numbers.get(_Tag.RECIPIENT_TYPE, 1) == kind)
        return ", ".join(_mailbox(person, _Tag.DISPLAY_NAME, _Tag.SMTP_ADDRESS, _Tag.ADDRESS) for person in chosen)

    own = {
        "From": _mailbox(message, _Tag.SENDER_NAME, _Tag.SENDER_SMTP_ADDRESS, _Tag.SENDER_ADDRESS),
        "To": addressed(1),
        "Cc": addressed(2),
        "Subject": message.text(_Tag.SUBJECT),
        "Date": format_datetime(_FILETIME_EPOCH + timedelta(microseconds=sent // 10)) if sent else "",
        "Message-ID": message.text(_Tag.MESSAGE_ID),
        "In-Reply-To": message.text(_Tag.IN_REPLY_TO),
        "References": message.text(_Tag.REFERENCES),
    }
    missing = ((name, value) for name, value in own.items() if value and name.lower() not in present)
    return headers + "".join(f"{name}: {' '.join(value.split())}\n" for name, value in missing)


def _mailbox(storage: _Storage, name_tag: _Tag, *address_tags: _Tag) -> str:
    name = re.sub(r'["\\]', "", storage.text(name_tag))
    # Inside an Exchange organisation the address may be a directory path.
    address = next((address for address in map(storage.text, address_tags) if "@" in address), "")
    return f'"{name}" <{address}>' if name else address


def _bodies(message: _Storage) -> list[bytes]:
    text = message.text(_Tag.BODY)
    charset = message.code_page(_Tag.INTERNET_CODE_PAGE) or message.charset
    html = decode_text(message.binary(_Tag.HTML) or b"", charset) or message.text(_Tag.HTML)
    if not html and (rtf := message.binary(_Tag.RTF)):
        html = rtf_to_html(decompress_rtf(rtf))
    bodies = [(subtype, body) for subtype, body in (("plain", text), ("html", html)) if body] or [("plain", "")]
    return [_part(f"Content-Type: text/{subtype}; charset=utf-8\n", body.encode()) for subtype, body in bodies]


def _attachment(attachment: _Storage) -> bytes:
    if (path := (*attachment.path, _EMBEDDED)) in attachment.container.storages:
        return b"Content-Type: message/rfc822\n\n" + _message(_Storage(attachment.container, path, header_size=24))
    name = attachment.text(_Tag.FILENAME) or attachment.text(_Tag.SHORT_FILENAME) or "attachment"
    media_type = attachment.text(_Tag.MEDIA_TYPE)
    if not re.fullmatch(r"(?!multipart/)[\w.+-]+/[\w.+-]+", media_type, re.ASCII | re.IGNORECASE):
        media_type = mimetypes.guess_type(name)[0] or "application/octet-stream"
    headers = f"Content-Type: {media_type}\nContent-Disposition: attachment; filename*=utf-8''{quote(name, safe='')}\n"
    if content_id := "".join(attachment.text(_Tag.CONTENT_ID).split()).strip("<>"):
        headers += f"Content-ID: <{content_id}>\n"
    return _part(headers, attachment.binary(_Tag.DATA) or b"")


def _part(headers: str, content: bytes) -> bytes:
    return f"{headers}Content-Transfer-Encoding: base64\n\n".encode() + base64.encodebytes(content)


def _multipart(subtype: str, parts: list[bytes]) -> bytes:
    boundary = hashlib.sha256(b"".join(parts)).hexdigest()[:32]
    opening = f"\n--{boundary}\n".encode()
    head = f'Content-Type: multipart/{subtype}; boundary="{boundary}"\n'.encode()
    return head + opening + opening.join(parts) + f"\n--{boundary}--\n".encode()
