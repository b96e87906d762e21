"""Raw bytes to a `Mail`.

Parts are found by offset, because `email.parser` builds a string for every line of an attachment before any limit
could stop it. `email` (compat32) reads the parameters of each part's headers.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from email.message import Message
from email.utils import parseaddr
from urllib.parse import unquote

from mailsec.findings import Finding
from mailsec.reading import limits
from mailsec.reading.decoding import decode_text, decode_transfer, decode_words, unflow
from mailsec.reading.reasons import ReadingReason, finding
from mailsec.reading.types import Attachment, Mail, TextPart

_Headers = list[tuple[str, str]]
_Renditions = list[list[TextPart]]

_FIELD = re.compile(rb"([!-9;-~]{1,200}+)[ \t]{0,20}+:([^\n]*+(?:\n[ \t][^\n]*+)*+)\n?")
# What is left of a folded header whose indent was lost, when real headers go on after it.
_STRAY_LINES = re.compile(rb"(?:[^\r\n][^\n]{0,998}+\n){1,3}?(?=(?:[A-Z]\w*+-[\w-]++|From|To|Date|Subject):)")
_BLANK_LINE = re.compile(rb"\r*+\n")
_DELIMITER_END = re.compile(rb"(--)?[ \t\r]*+(?:\n|\Z)")
_ONE_PARAMETER = re.compile(r'[\w/-]++;\s*+(\w++)=("?)([\w=.+-]++)\2')  # The usual case, which needs no parser.
_MESSAGE_ID = re.compile(r"<[^<>\s]++>")
_PGP_SIGNED = re.compile(r"\s*+-----BEGIN PGP SIGNED MESSAGE-----\n(?:Hash: [\w, -]++\n)*+\n")
_PGP_SIGNATURE = re.compile(
    r"^-----BEGIN PGP SIGNATURE-----\n(?:(?:Version|Comment|Charset): .{0,100}\n){0,4}[\w+/=\n]*+"
    r"-----END PGP SIGNATURE-----$",
    re.MULTILINE,
)
_MAX_DISPLAY = 2_000
_MAX_ENCLOSED = 1024 * 1024

_SIGNATURES = ("application/pkcs7-signature", "application/x-pkcs7-signature", "application/pgp-signature")
_SEALED = (
    "application/pkcs7-mime",
    "application/x-pkcs7-mime",
    "application/pgp-encrypted",
    "application/x-microsoft-rpmsg-message",
)
_PICTURES = ("image/png", "image/jpeg", "image/jpg", "image/pjpeg", "image/gif", "image/bmp", "image/webp")
_REPORTS = ("delivery-status", "disposition-notification", "feedback-report", "/calendar", "/ics")
_ENCLOSURES = ("message/", "text/rfc822-headers")


def mail_parse(raw: bytes) -> Mail:
    """Never raises. What could not be read is named in `Mail.problems`."""
    parser = _Parser(raw)
    try:
        return parser.parse()
    except limits.LimitError as error:
        problem = error.finding
    except Exception as error:  # One mail must never block the next, whatever is in it.
        problem = finding(ReadingReason.READER_FAILED, type(error).__name__)
    return replace(_envelope(parser.headers), problems=(problem,))


def _envelope(headers: _Headers) -> Mail:
    first = {name: value[:_MAX_DISPLAY] for name, value in reversed(headers)}
    try:
        name, address = parseaddr(first.get("from", ""))
    except RecursionError:  # Comments nest.
        name = address = ""
    if "@" not in address and (bracketed := _MESSAGE_ID.search(first.get("from", ""))):
        name, address = bracketed.string[: bracketed.start()].strip(' "'), bracketed[0][1:-1]
    message_id = _MESSAGE_ID.search(first.get("message-id", "")) or _MESSAGE_ID.fullmatch(
        f"<{first.get('message-id', '')}>"
    )
    return Mail(
        headers=tuple(headers),
        subject=" ".join(decode_words(first.get("subject", "")).split()),
        sender=address,
        sender_name=" ".join(decode_words(name).split()),
        message_id=message_id[0] if message_id else "",
    )


def _parameter(part: Message, name: str, header: str = "content-type") -> str:
    written = str(part.get(header, ""))
    if name not in written.lower():
        return ""
    if simple := _ONE_PARAMETER.fullmatch(written):
        return simple[3] if simple[1].lower() == name else ""
    try:
        value = part.get_param(name, "", header)
    except (TypeError, ValueError):  # RFC 2231 continuations that are numbered wrongly.
        return ""
    if isinstance(value, tuple):
        return decode_text(value[2].encode("raw-unicode-escape"), value[0] or "")
    return value.replace("\0", "")


def _unwrap_pgp(text: str) -> str:
    opening = _PGP_SIGNED.match(text)
    if opening is None:
        return text
    return re.sub(r"(?m)^- ", "", _PGP_SIGNATURE.sub("", text[opening.end() :], count=1))


class _Parser:
    def __init__(self, raw: bytes) -> None:
        self.raw = raw
        self.headers: _Headers = []
        self.texts: list[TextPart] = []
        self.attachments: list[Attachment] = []
        self.named_pictures: dict[int, str] = {}  # Content-ID by place in `attachments`.
        self.enclosed: list[str] = []
        self.reports: list[tuple[str, str]] = []
        self.problems: dict[ReadingReason, Finding] = {}
        self.parts = self.header_bytes = self.text_bytes = self.lines = 0

    def parse(self) -> Mail:
        if self.raw.find(b"\n", 0, 4096) < 0 <= self.raw.find(b"\r", 0, 4096):
            self.raw = self.raw.replace(b"\r", b"\n")
        start = 3 if self.raw.startswith(b"\xef\xbb\xbf") else 0
        if self.raw.startswith(b"From ", start) and not _FIELD.match(self.raw, start, start + 100):
            start = self.raw.find(b"\n") + 1
        start = self._read_headers(self.headers, start, len(self.raw))
        limits.MAIL_BYTES.check(len(self.raw))
        renditions = self._read_part(self.headers, start, len(self.raw), depth=0)
        plain = [part.text for part in self.texts if not part.is_html]
        html = [part.text for part in self.texts if part.is_html]
        self._clear_shown_pictures(html)
        return replace(
            _envelope(self.headers),
            text="\n".join(plain) if plain else None,
            html="\n".join(html) if html else None,
            attachments=tuple(self.attachments),
            enclosed=tuple(self.enclosed),
            problems=tuple(self.problems.values()),
            renditions=tuple(map(tuple, renditions)),
            reports=tuple(self.reports),
        )

    def _note(self, reason: ReadingReason, observed: str) -> None:
        self.problems.setdefault(reason, finding(reason, observed))

    def _read_headers(self, headers: _Headers, position: int, end: int) -> int:
        """Fills `headers`, so that those before a limit are kept, and returns where the body starts."""
        while True:
            stop = min(end, position + limits.HEADER_BYTES.most + 1)
            if field := _FIELD.match(self.raw, position, stop):
                self.header_bytes += field.end() - position
                limits.HEADER_BYTES.check(self.header_bytes)
                limits.HEADERS.check(len(headers) + 1)
                value = field[2].translate(None, b"\r\n\0").strip()
                headers.append((field[1].decode().lower(), value.decode() if value.isascii() else decode_text(value)))
                position = field.end()
            elif blank := _BLANK_LINE.match(self.raw, position, end):
                return blank.end()
            elif headers and (stray := _STRAY_LINES.match(self.raw, position, stop)):
                self._note(ReadingReason.DAMAGED_MAIL, "a line among the headers is not a header")
                self.header_bytes += stray.end() - position
                limits.HEADER_BYTES.check(self.header_bytes)
                position = stray.end()
            else:
                return position

    def _describe(self, headers: _Headers) -> Message:
        part = Message()
        for name, value in headers:
            if name not in ("content-type", "content-transfer-encoding", "content-disposition", "content-id"):
                continue
            limits.PARAMETERS.check(value.count(";"))
            if name not in part:
                part[name] = value
            elif str(part[name]).lower() != value.lower() and name in ("content-type", "content-transfer-encoding"):
                # Mail programs differ on which one counts, so the sender may have seen other text than we do.
                self._note(ReadingReason.DAMAGED_MAIL, f"two different {name} headers")
        return part

    def _read_part(self, headers: _Headers, start: int, end: int, depth: int, digest: bool = False) -> _Renditions:
        self.parts += 1
        limits.PARTS.check(self.parts)
        limits.NESTING.check(depth)
        part = self._describe(headers)
        if digest:
            part.set_default_type("message/rfc822")
        media_type = (part.get_content_type().split() or ["text/plain"])[0]
        if not media_type.startswith("multipart/"):
            return self._read_leaf(part, media_type, start, end)

        children = []
        parts_before = self.parts
        for child_start, child_end in self._split(_parameter(part, "boundary").rstrip(), start, end):
            child: _Headers = []
            body = self._read_headers(child, child_start, child_end)
            if renditions := self._read_part(child, body, child_end, depth + 1, media_type == "multipart/digest"):
                children.append(renditions)
        if self.parts == parts_before:
            return self._read_leaf(part, "text/plain", start, end)
        if media_type == "multipart/alternative":
            alternatives = [rendition for renditions in children for rendition in renditions]
            limits.ALTERNATIVES.check(len(alternatives))
            return alternatives
        return [
            [text for renditions in children for text in renditions[min(index, len(renditions) - 1)]]
            for index in range(max(map(len, children), default=0))
        ]

    def _split(self, boundary: str, start: int, end: int) -> Iterator[tuple[int, int]]:
        delimiter = b"\n--" + boundary.encode(errors="replace")
        position, opened, misses = max(start - 1, 0), None, 0
        while boundary and (found := self.raw.find(delimiter, position, end)) >= 0:
            position = found + len(delimiter)
            tail = _DELIMITER_END.match(self.raw, position, end)
            if tail is None:
                misses += 1
                limits.PARTS.check(misses // 2)
                continue
            if opened is not None:
                yield opened, max(opened, found - (self.raw[found - 1] == ord("\r")))
            if tail[1]:
                return
            opened, position = tail.end(), tail.end() - 1
        self._note(ReadingReason.DAMAGED_MAIL, "a multipart body has no closing boundary")
        if opened is not None:
            yield opened, end

    def _read_leaf(self, part: Message, media_type: str, start: int, end: int) -> _Renditions:
        filename = _parameter(part, "filename", "content-disposition") or _parameter(part, "name")
        filename = " ".join(decode_words(filename[:_MAX_DISPLAY]).split())
        attached = part.get_content_disposition() == "attachment"
        encoding = str(part.get("content-transfer-encoding", "")).strip('"; ').lower()
        content, whole = decode_transfer(self.raw[start:end], encoding)
        if media_type in ("text/plain", "text/html") and not attached and not filename:
            if not whole:
                self._note(ReadingReason.DAMAGED_MAIL, f"text that is not valid {encoding}")
            return [[self._read_text(part, content, is_html=media_type == "text/html")]]

        if media_type.endswith(_REPORTS):
            self.reports.append((media_type, decode_text(content[:_MAX_ENCLOSED])))
        if media_type.startswith(_ENCLOSURES):
            self.enclosed.append(_enclosed_text(content[:_MAX_ENCLOSED]))
        if media_type in _SEALED or filename.lower().endswith((".p7m", ".rpmsg")):
            self._note(ReadingReason.ENCRYPTED_MAIL, media_type)
        if media_type.endswith("ms-tnef") or filename.lower() == "winmail.dat":
            self._note(ReadingReason.WINMAIL_DAT, filename or media_type)
        content_id = str(part.get("content-id", "")).strip("<> ")
        if media_type in _PICTURES and content_id:
            self.named_pictures[len(self.attachments)] = content_id
        inline = part.get_content_disposition() == "inline" or bool(content_id and not attached)
        harmless = media_type in _SIGNATURES or (media_type in _PICTURES and inline)
        self.attachments.append(Attachment(filename, media_type, content, harmless))
        return []

    def _read_text(self, part: Message, content: bytes, *, is_html: bool) -> TextPart:
        self.text_bytes += len(content)
        limits.TEXT_BYTES.check(self.text_bytes)
        text = decode_text(content, _parameter(part, "charset")).replace("\r\n", "\n").replace("\r", "\n")
        if not is_html:
            self.lines += text.count("\n")
            limits.LINES.check(self.lines)
            text = _unwrap_pgp(text)
            if _parameter(part, "format").lower() == "flowed":
                text = unflow(text, delete_space=_parameter(part, "delsp").lower() == "yes")
        if "-----BEGIN PGP MESSAGE-----" in text:
            self._note(ReadingReason.ENCRYPTED_MAIL, "an inline PGP message")
        self.texts.append(TextPart(text, is_html))
        return self.texts[-1]

    def _clear_shown_pictures(self, html: list[str]) -> None:
        """Some clients call a signature's logo an attachment, although the body shows it."""
        if self.named_pictures:
            shown = {unquote(name) for text in html for name in re.findall(r"cid:([^\s\"'>)]++)", text)}
            for index, content_id in self.named_pictures.items():
                if content_id in shown:
                    self.attachments[index] = replace(self.attachments[index], harmless=True)


def _enclosed_text(content: bytes) -> str:
    """An attached message's own text, then its decoded bodies. Messages inside it stay as they came."""
    parser = _EnclosedParser(content)
    try:
        parser.parse()
    except limits.LimitError:
        parser.texts.clear()
    source = decode_text(content)
    return "\n".join([source, *(part.text for part in parser.texts if part.text[:200] not in source)])


class _EnclosedParser(_Parser):
    def _read_leaf(self, part: Message, media_type: str, start: int, end: int) -> _Renditions:
        is_text = media_type in ("text/plain", "text/html")
        return super()._read_leaf(part, media_type, start, end) if is_text else []

    def _read_text(self, part: Message, content: bytes, *, is_html: bool) -> TextPart:
        self.texts.append(TextPart(decode_text(content, _parameter(part, "charset")), is_html))
        return self.texts[-1]
