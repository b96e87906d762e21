"""Every run of six digits in a mail, however it was encoded, wrapped or attached. Pure."""

import binascii
import html
import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import unquote

from mailsec.reading.decoding import decode_text, decode_transfer, decode_words
from mailsec.reading.mime import mail_parse
from mailsec.reading.outlook import OLE_MAGIC, OutlookError, outlook_to_mime

MOST_BYTES = 128 * 2**20  # Of all that is decoded and unpacked.
TEXT_COST = 16  # A character of text counts as this many bytes, since it is searched several times over.
MOST_LAYERS = 6
# Spaces, line wraps with their quote marks, and characters that take up no room.
_GAP = r"[\s>\u00ad\u200b-\u200f\u2060\ufeff-]"
_SPREAD_CODE = re.compile(rf"(?<!\d)(?=(\d(?:{_GAP}{{0,8}}+\d){{5}})(?!\d))")
_TAG = re.compile(r"<[^<>]{0,2000}+>")
# Whole lines of base64, as in a bounce that pastes the source of our mail into its text.
_BASE64 = re.compile(r"^(?:[> ]{0,20}+[A-Za-z0-9+/]{40,}+\r?\n)++(?:[> ]{0,20}+[A-Za-z0-9+/=]++\r?$)?", re.MULTILINE)
_PRINTABLE = re.compile(rb"[\t\r\n -~]{6,}+")
_ZIP_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


@dataclass(slots=True)
class Search:
    """Make one with the references of our code mails, and `read` a mail."""

    refs: Collection[str]
    numbers: set[str] = field(default_factory=set)
    refs_named: set[str] = field(default_factory=set)
    complete: bool = True  # False if the mail holds more than could be searched.
    _room: int = field(default_factory=lambda: MOST_BYTES)

    def read(self, raw: bytes, layer: int = 0) -> None:
        mail = mail_parse(raw)
        if not self._admits(len(raw), layer):
            return
        headers = "\n".join(decode_words(value) for _, value in mail.headers)
        # What the parser could not take apart is searched as it came.
        for text in (headers, mail.text or "", mail.html or "", decode_text(raw) if mail.problems else ""):
            self._read_text(text, layer)
        for file in mail.attachments:
            if file.content_type.startswith("message/") or file.filename.lower().endswith(".eml"):
                self.read(file.content, layer + 1)
            elif not file.content_type.startswith(("image/", "audio/", "video/")):
                self._read_file(file.content, layer + 1)

    def _read_file(self, content: bytes, layer: int) -> None:
        if not self._admits(len(content), layer):
            return
        self._read_text(_text_in(content), layer)
        if content.startswith(OLE_MAGIC):
            with suppress(OutlookError):
                self.read(outlook_to_mime(content), layer + 1)
        for part in self._unpacked(content):
            self._read_file(part, layer + 1)
            if not self.complete:
                return

    def _unpacked(self, content: bytes) -> Iterator[bytes]:
        """One byte more than there is room for is enough to know that a file is too large."""
        if content.startswith(b"PK\x03\x04"):
            with suppress(*_ZIP_DAMAGE), zipfile.ZipFile(io.BytesIO(content)) as archive:
                for entry in archive.infolist():
                    if entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                        with archive.open(entry) as file:
                            yield file.read(self._room + 1)
        elif content.startswith(b"\x1f\x8b"):
            with suppress(zlib.error):
                yield zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(content, self._room + 1)

    def _read_text(self, text: str, layer: int) -> None:
        if not self._admits(len(text) * TEXT_COST, layer):
            return
        unescaped = unquote(html.unescape(text))
        unquoted = decode_text(binascii.a2b_qp(text.encode())) if "=" in text else text
        for version in {text, unescaped, unquoted, _TAG.sub("", unescaped), html.unescape(_TAG.sub("", unquoted))}:
            plain = version.lower()
            # `int` reads the digits of every script.
            self.numbers.update(f"{int(re.sub(_GAP, '', found)):06}" for found in set(_SPREAD_CODE.findall(plain)))
            self.refs_named.update(ref for ref in self.refs if ref in plain)
        for block in _BASE64.findall(text):
            if self.complete:
                self._read_file(decode_transfer(block.encode(), "base64")[0], layer + 1)

    def _admits(self, size: int, layer: int) -> bool:
        self._room = max(self._room - size, 0)
        self.complete = self.complete and self._room > 0 and layer <= MOST_LAYERS
        return self.complete


def _text_in(content: bytes) -> str:
    """All of a text file, or the readable stretches of any other. Dropping the zero bytes makes UTF-16 readable too."""
    content = content.replace(b"\0", b"")
    try:
        return content.decode()
    except UnicodeError:
        return b"|".join(_PRINTABLE.findall(content)).decode()
