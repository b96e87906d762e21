"""The parts of RFC 5322 that a verdict rests on: comments, quoted strings and addresses.

`email.utils` is not used, because it guesses. It reads ``a@good.example <b@evil.example>`` as coming from the first
address, while mail servers authenticate the second.
"""

import re
import string
from collections.abc import Iterator
from dataclasses import dataclass

MAX_ADDRESS = 254  # RFC 5321, section 4.5.3.1.3

_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)
_DELIMITER = re.compile(r'\\.|[()"]', re.DOTALL)
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")
_ATOM = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~\x80-\U0010ffff-]+"
_LABEL = r"[A-Za-z0-9\x80-\U0010ffff-]+"
_ADDRESS = re.compile(rf"{_ATOM}(?:\.{_ATOM})*@{_LABEL}(?:\.{_LABEL})+")
_NAME_AND_ADDRESS = re.compile(r"([^<>]*)<([^<>]*)>[ \t]*")
_NOT_IN_A_NAME = re.compile(r"[@,;:\\]")
_ENTRY = re.compile(r"[^,;]+")
_BRACKETED = re.compile(r"<([^<>]*)>")
_BARE = re.compile(r"[^\s:<>]+")
_QUOTED_LOCAL_PART = re.compile(r'"([^"\\]*)"(@.*)')


@dataclass(frozen=True, slots=True)
class Blanked:
    """A header with spaces for its comments and underscores inside its quotes. Positions are unchanged."""

    text: str
    balanced: bool


def fold(text: str) -> str:
    """Lower case for ASCII only: `str.lower` would turn the Kelvin sign into a "k"."""
    return text.lower() if text.isascii() else text.translate(_LOWER)


def domain_of(address: str) -> str:
    return address.rpartition("@")[2]


def blank_header(value: str) -> Blanked:
    parts: list[str] = []
    done = depth = 0
    quoted = stray = False
    for match in _DELIMITER.finditer(value):
        mark = match[0]
        if quoted:
            if mark == '"':
                parts.append("_" * (match.start() - done))
                done, quoted = match.start(), False
        elif depth:
            depth += (mark == "(") - (mark == ")")
            if not depth:
                parts.append(" " * (match.end() - done))
                done = match.end()
        elif mark == '"':
            parts.append(value[done : match.end()])
            done, quoted = match.end(), True
        elif mark == "(":
            parts.append(value[done : match.start()])
            done, depth = match.start(), 1
        else:
            stray = True
    unclosed = quoted or depth > 0
    parts.append(" " * (len(value) - done) if unclosed else value[done:])
    return Blanked("".join(parts), balanced=not (unclosed or stray))


def sole_address(value: str) -> str | None:
    """The one address of a From header, folded. None for a list, a group or anything open to two readings."""
    blanked = blank_header(value)
    if not blanked.balanced or _CONTROL.search(value):
        return None
    named = _NAME_AND_ADDRESS.fullmatch(blanked.text)
    start, end = named.span(2) if named else (0, len(value))
    address = fold(_written_at(value, blanked.text, start, end))
    if len(address) > MAX_ADDRESS or not _ADDRESS.fullmatch(address):
        return None
    # Some programs repeat the address, unquoted, as the name. That has only one reading.
    if named and _NOT_IN_A_NAME.search(named[1]) and fold(named[1].strip(" \t")) != address:
        return None
    return address


def listed_addresses(value: str) -> Iterator[str]:
    """The addresses of a To header or the like, in their own case. Names and comments are skipped, faults forgiven."""
    text = blank_header(value).text
    for entry in _ENTRY.finditer(text):
        if "@" not in entry[0]:
            continue
        spans = [match.span(1) for match in _BRACKETED.finditer(text, *entry.span())]
        for start, end in spans or [match.span() for match in _BARE.finditer(text, *entry.span())]:
            address = "".join(_written_at(value, text, start, end).split())
            if "@" in address:
                yield address.removeprefix("mailto:")


def _written_at(value: str, blanked: str, start: int, end: int) -> str:
    """What stands between two positions, less the comments around it and needless quotes."""
    span = blanked[start:end]
    bare = span.strip(" \t")
    if not bare.startswith('"'):
        return bare
    start += len(span) - len(span.lstrip(" \t"))
    quoted = _QUOTED_LOCAL_PART.fullmatch(value, start, start + len(bare))
    return quoted[1] + quoted[2] if quoted else bare
