"""The RTF body of an Outlook message, as HTML: the HTML that it wraps (MS-OXRTFEX), or else its own text."""

import re
import struct
from html import escape
from typing import NamedTuple

from mailsec.reading import limits
from mailsec.reading.decoding import decode_text

# The dictionary that every compressed body starts from (MS-OXRTFCP, section 2.1.2.1).
_DICTIONARY = (
    rb"{\rtf1\ansi\mac\deff0\deftab720{\fonttbl;}"
    rb"{\f0\fnil \froman \fswiss \fmodern \fscript \fdecor MS Sans SerifSymbol"
    rb"ArialTimes New RomanCourier{\colortbl\red0\green0\blue0" + b"\r\n" + rb"\par \pard\plain\f0\fs20\b\i\u\tab\tx"
)
_WINDOW = 4096
_TOKEN = re.compile(
    rb"\\([a-z]{1,32})(-?\d{1,10})? ?|((?:\\'[0-9a-fA-F]{2})++)|\\(.)|([{}])|([^\\{}\r\n]++)", re.DOTALL
)
_NOT_TEXT = frozenset({b"fonttbl", b"colortbl", b"stylesheet", b"info", b"pict", b"object", b"header", b"footer"})
_CHARACTERS = {
    b"par": "\n",
    b"line": "\n",
    b"row": "\n",
    b"tab": "\t",
    b"cell": "\t",
    b"lquote": "‘",
    b"rquote": "’",
    b"ldblquote": "“",
    b"rdblquote": "”",
    b"endash": "–",
    b"emdash": "—",
    b"bullet": "•",
    b"~": "\xa0",
    b"_": "-",
    b"\\": "\\",
    b"{": "{",
    b"}": "}",
    b"\n": "\n",
    b"\r": "\n",
}


class _Group(NamedTuple):
    skipped: bool = False
    markup: bool = False  # Inside \htmltag.
    rtf_only: bool = False  # Between \htmlrtf and \htmlrtf0.
    hidden: bool = False
    struck: bool = False
    fallback: int = 1  # Characters that follow each \u, for readers that do not know it.


def decompress_rtf(data: bytes) -> bytes:
    """Raises `ValueError` if the data is cut off or of another format."""
    if len(data) < 16 or data[8:12] not in (b"LZFu", b"MELA"):
        raise ValueError("not compressed RTF")
    if data[8:12] == b"MELA":
        return data[16:]
    out = bytearray(_WINDOW) + _DICTIONARY
    start, position = len(out), 16
    while position < len(data):
        limits.TEXT_BYTES.check(len(out) - start)
        flags = data[position]
        position += 1
        for bit in range(8):
            if not flags >> bit & 1:
                out += data[position : position + 1]
                position += 1
                continue
            if position + 2 > len(data):
                break
            offset, length = divmod(struct.unpack_from(">H", data, position)[0], 16)
            position += 2
            distance = (len(out) - offset) % _WINDOW
            if distance == 0:
                return bytes(out[start:])
            for _ in range(length + 2):
                out.append(out[-distance])
    raise ValueError("compressed RTF with no end mark")


def rtf_to_html(rtf: bytes) -> str:
    wraps_html = b"\\fromhtml" in rtf[:500]
    page = re.search(rb"\\ansicpg(\d{1,5})", rtf[:500])
    charset = f"cp{page[1].decode()}" if page else "cp1252"
    groups = [_Group()]
    pieces: list[str] = []
    optional, skip = False, 0
    for token in _TOKEN.finditer(rtf):
        word, number, escaped, symbol, brace, literal = token.groups()
        group, text = groups[-1], ""
        if brace == b"{":
            groups.append(group)
            limits.TAG_NESTING.check(len(groups))
        elif brace and len(groups) > 1:
            groups.pop()
        elif escaped or literal:
            data = bytes.fromhex(escaped.replace(b"\\'", b"").decode()) if escaped else literal
            text, skip = decode_text(data[skip:], charset), max(skip - len(data), 0)
        elif word == b"u" and number:
            text, skip = chr(int(number) % 0x10000), group.fallback
        elif (word or symbol) in _CHARACTERS:
            text = _CHARACTERS[word or symbol]
        elif word:
            groups[-1] = _apply(group, word, number, optional=optional)
        optional = symbol == b"*"
        if text and not group.skipped and (group.markup or not group.rtf_only):
            pieces.append(text if group.markup else _shown(text, group, wraps_html=wraps_html))
    # \u writes a character beyond the first plane as two halves.
    return "".join(pieces).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _apply(group: _Group, word: bytes, number: bytes | None, *, optional: bool) -> _Group:
    on = number != b"0"
    if word == b"htmltag":
        return group._replace(markup=True)
    if optional or word in _NOT_TEXT:
        return group._replace(skipped=True)
    match word:
        case b"htmlrtf":
            return group._replace(rtf_only=on)
        case b"v":
            return group._replace(hidden=on)
        case b"strike" | b"striked":
            return group._replace(struck=on)
        case b"plain":
            return group._replace(hidden=False, struck=False)
        case b"uc":
            return group._replace(fallback=max(int(number or 1), 0))
    return group


def _shown(text: str, group: _Group, *, wraps_html: bool) -> str:
    html = escape(text, quote=False)
    if wraps_html:
        return html
    html = html.replace("\n", "<br>")
    return f"<span hidden>{html}</span>" if group.hidden else f"<s>{html}</s>" if group.struck else html
