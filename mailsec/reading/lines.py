"""A body as lines, the one shape in which both plain text and HTML are cut into typed and quoted."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from mailsec.reading.words import visible

_WRAP = 45
_NARROW_WRAP = 20
_BLANK_LINES = re.compile(r"\n\n\n+")
_QUOTE_MARKS = re.compile(r"(?:[ \t]{0,4}+>)++ ?")


@dataclass(slots=True)
class Line:
    text: str
    depth: int = 0  # Levels of quoting that the client marked, with ">" or <blockquote>.
    hidden: str = ""
    struck: str = ""
    ends_quote: bool = False  # A MIME part or the client's quote container ends here.


def line_of(text: str, depth: int = 0) -> Line:
    if ">" not in text:
        return Line(text.rstrip(), depth)
    # GroupWise puts its attribution between these, and does not mark what it quotes.
    if text.startswith(">>> ") and text.endswith(" >>>"):
        return Line(text[4:], depth)
    if marks := _QUOTE_MARKS.match(text):
        return Line(text[marks.end() :].rstrip(), depth + marks[0].count(">"))
    return Line(text.rstrip(), depth)


def text_lines(text: str) -> list[Line]:
    return [line_of(line) for line in visible(text).split("\n")]


def lines_text(lines: Iterable[Line]) -> str:
    return _BLANK_LINES.sub("\n\n", "\n".join([line.text for line in lines])).strip()


def is_wrapped(line: str, following: str) -> bool:
    """Whether a sentence seems to run on from one line to the next."""
    width = _NARROW_WRAP if following[:1].islower() else _WRAP
    return bool(following) and len(line) >= width and not line.endswith((".", "!", "?"))
