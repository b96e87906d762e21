"""Bytes to text: charsets, transfer encodings and encoded words, as they come and not as they should."""

import binascii
import codecs
import re
from contextlib import suppress
from encodings.aliases import aliases
from itertools import groupby

_SURROGATE = re.compile("[\ud800-\udfff]")
_ENCODED_WORD = re.compile(r"=\?([^?\s]{1,40})\?([bq])\?([^?]*+)\?=(?:\s++(?==\?))?", re.IGNORECASE)
_NOT_BASE64 = bytes(set(range(256)) - set(b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"))
_AFTER_PADDING = re.compile(rb"=[=\s]*+[^=\s]")
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python also has codecs that are no charsets (punycode, which is quadratic, or rot13), so a mail cannot name just any.
_CHARSETS = {
    name.replace("_", ""): codec
    for name, codec in (*aliases.items(), *((codec, codec) for codec in aliases.values()))
    if not codec.endswith("_codec") and codec not in ("rot_13", "mbcs", "tactis")
} | {
    "koi8u": "koi8_u",
    "windows874": "cp874",
    "windows31j": "cp932",
    "xsjis": "cp932",
    "iso88598i": "iso8859_8",
    "cp874": "cp874",
}
# Clients write the larger set under the smaller one's name.
_SUPERSETS = {"ascii": "cp1252", "latin_1": "cp1252", "gb2312": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949"}


def bom_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _BOMS if data.startswith(mark)), None)


def decode_text(data: bytes, charset: str = "") -> str:
    """Text that PostgreSQL can store, whatever the bytes and whatever `charset` claims."""
    codec = _CHARSETS.get(re.sub("[^a-z0-9]", "", charset[:40].lower()), "utf_8")
    codec = bom_encoding(data) or _SUPERSETS.get(codec, codec)
    if codec.startswith(("utf_16", "utf_32")) and b"\0" not in data:
        codec = "utf_8"
    # 8-bit text is almost never valid UTF-8 by chance, and is often UTF-8 under another name.
    candidates = (codec,) if data.isascii() or codec.startswith("utf") else ("utf_8", codec)
    for candidate in candidates:
        with suppress(UnicodeError):
            return _storable(data.decode(candidate))
    text = data.decode(codec, "replace")
    if codec == "utf_8" and text.replace("\ufffd", "").isascii():
        text = data.decode("cp1252", "replace")
    return _storable(text)


def _storable(text: str) -> str:
    text = text.replace("\0", "")
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)


def decode_transfer(data: bytes, encoding: str) -> tuple[bytes, bool]:
    """The content, and whether all of it could be decoded."""
    if encoding == "quoted-printable":
        return binascii.a2b_qp(data), True
    if encoding != "base64":
        return data, encoding in ("", "7bit", "8bit", "binary", "7-bit", "8-bit")
    # Decoders stop at padding, so text after it would be lost without a word.
    padding = data.find(b"=")
    whole = padding < 0 or not _AFTER_PADDING.match(data, padding)
    with suppress(binascii.Error):
        return binascii.a2b_base64(data), whole
    digits = data.translate(None, _NOT_BASE64)
    if len(digits) % 4 == 1:
        digits, whole = digits[:-1], False
    return binascii.a2b_base64(digits + b"=="), whole


def decode_words(value: str) -> str:
    """A header value with its RFC 2047 encoded words decoded. `email.header` does this in quadratic time."""
    pieces: list[tuple[str, bytes]] = []
    position = 0
    for match in _ENCODED_WORD.finditer(value):
        if match.start() > position:
            pieces.append(("", value[position : match.start()].encode()))
        data = match[3].encode()
        data = decode_transfer(data, "base64")[0] if match[2] in "bB" else binascii.a2b_qp(data, header=True)
        pieces.append((match[1].partition("*")[0].lower(), data))
        position = match.end()
    # Neighbours are joined first, because some clients split a character between two words.
    runs = groupby(pieces, key=lambda piece: piece[0])
    return "".join(decode_text(b"".join(data for _, data in run), charset) for charset, run in runs) + value[position:]


def unflow(text: str, *, delete_space: bool) -> str:
    """Join the soft line breaks of format=flowed (RFC 3676), never across a change in quoting."""
    pieces: list[str] = []
    open_depth = None
    for line in text.split("\n"):
        content = line.lstrip(">")
        depth = len(line) - len(content)
        content = content.removeprefix(" ")
        if depth != open_depth or content == "-- ":
            pieces.append("\n" + (">" * depth + " " if depth else ""))
        soft = content.endswith(" ") and content != "-- "
        pieces.append(content[:-1] if soft and delete_space else content)
        open_depth = depth if soft else None
    return "".join(pieces)[1:]
