"""Our own letter as a reply quotes it. We know what we wrote, so any other word in it was typed there."""

import re
from functools import cached_property
from html import unescape

from mailsec.money import money_text
from mailsec.reading.doubt import link_speaks
from mailsec.reading.types import ReadingOptions
from mailsec.reading.wording.quoting import OFFER_INSTRUCTIONS
from mailsec.reading.words import squash

_INSTRUCTIONS = squash(OFFER_INSTRUCTIONS)
# After a passage that was trimmed away, this many characters must match, so that a typed "no" never does.
_RESUME = 12
_MONTHS = "january|february|march|april|may|june|july|august|september|october|november|december"
_TERMS = re.compile(r"amount[a-z]{3}\d{1,16}paidto.{1,200}?claim(.{1,64}?)(?=replyby\d|totakethis)")
_DEADLINE = re.compile(rf"replyby\d{{1,2}}(?:{_MONTHS})\d{{8}}utc")
_SENDER = re.compile(r"(sentby.{0,120}?aboutclaim)(.{0,64})")
_BUTTON_END = "|".join("\n?".join(f"body={word}") for word in ("APPROVE", "DECLINE"))
# The addresses that clients write out when they turn links into text, which wrapping may break anywhere.
_LINK = re.compile(
    rf"mailto:[^ :]{{1,3000}}?(?:{_BUTTON_END})|<(?:https?|mailto|tel):[^ <>]*+>|<[^ <>@]*+@[^ <>]*+>"
    r"|(?:https?://|mailto:)[^\s<>]++|\[\d\d?\]"
)
_OBJECTION = re.compile("[?\u0335\u0336\u2600-\u27bf\U0001f300-\U0001faff]")  # Also strokes and emoji.
_OUR_MARKUP = re.compile(
    r'</?(?:html|head|meta|body|div|p|br|table|tr|td|a|span)(?: (?:style|href|charset|data-msg-ref)="[^"\n]*+")*+>'
    r"|<!-- msg-ref:[\w.]++ -->"
)


class OurWords:
    """Whether a line is a piece of what we wrote. A short one must be a whole line of ours: "no" is in "now"."""

    def __init__(self, letter: str) -> None:
        self._letter = letter

    @cached_property
    def _lines(self) -> list[str]:
        return [squash(line) for line in self._letter.splitlines()]

    @cached_property
    def _whole(self) -> str:
        return "".join(self._lines) + _INSTRUCTIONS

    def __contains__(self, text: str) -> bool:
        line = squash(text)
        return line in self._whole if len(line) >= _RESUME else not line or line in self._lines


def remove_markup(text: str) -> str:
    """A program that quotes our HTML as it is leaves the tags, which are not typed words."""
    return _OUR_MARKUP.sub("", text) if 'data-msg-ref="' in text else text


class QuotedLetter:
    def __init__(self, lines: list[str]) -> None:
        self._written = _without_links("\n".join(lines)).split("\n")
        self._lines = [squash(line) for line in self._written]
        self._whole = "".join(self._lines)

    def start(self, options: ReadingOptions) -> int | None:
        """The line where our letter starts in a quote that has lost the marker, if it is there at all."""
        body = squash(_without_links(options.letter))
        if _INSTRUCTIONS[:30] not in self._whole and not (len(body) >= 30 and body[:30] in self._whole):
            return None
        known = body + _INSTRUCTIONS
        return (
            next((index for index, line in enumerate(self._lines) if len(line) > 5 and line in known), 0) if body else 0
        )

    def first_foreign_line(self, options: ReadingOptions | None) -> int | None:
        """Without `options`, the adjuster's words are unknown and only the fixed wording after them is checked."""
        expected = self._expected(options)
        ours = f"{options.letter} {options.terms.payee if options.terms else ''}" if options else ""
        # A client that cannot write a character puts a question mark in its place.
        objections = len(_OBJECTION.findall(ours)) + (0 if ours.isascii() else sum(ord(it) > 127 for it in ours))
        cursor = offset = 0
        for index, line in enumerate(self._lines):
            if not expected.startswith(line, cursor):
                ahead = self._whole[offset : offset + max(len(line), _RESUME)]
                cursor = expected.find(ahead, cursor) if len(ahead) >= _RESUME else -1
            objections -= len(_OBJECTION.findall(self._written[index])) if options else 0
            if cursor < 0 or objections < 0:
                return index
            cursor += len(line)
            offset += len(line)
        return None

    def _body(self, letter: str) -> str:
        """`compose` puts "Please note:" before a paragraph that is a bare answer."""
        paragraphs = [squash(paragraph) for paragraph in re.split(r"\n\s*\n", _without_links(letter))]
        opening = self._whole[: len(letter) * 2 + 100]
        return "".join(
            f"pleasenote{paragraph}" if paragraph and f"pleasenote{paragraph[:30]}" in opening else paragraph
            for paragraph in paragraphs
        )

    def _expected(self, options: ReadingOptions | None) -> str:
        ending = self._whole[-3000:]
        rows = _TERMS.search(ending)
        deadline = _DEADLINE.search(ending)
        sender = _SENDER.match(ending, max(ending.rfind("sentby"), 0))
        claim = squash(options.claim) if options else ""
        claim = claim or (rows[1] if rows else sender[2] if sender else "")
        terms = rows[0] if rows else ""
        if options and options.terms:
            amount = money_text(options.terms.amount, options.terms.currency)
            terms = squash(f"Amount {amount} Paid to {options.terms.payee} Claim") + claim
        if options:
            body = self._body(options.letter)
        else:
            fixed = (ending.find(wording) for wording in (terms, _INSTRUCTIONS[:30], sender and sender[1]) if wording)
            body = self._whole[
                : len(self._whole) - len(ending) + min((at for at in fixed if at >= 0), default=len(ending))
            ]
        return f"{body}{terms}{deadline[0] if deadline else ''}{_INSTRUCTIONS}{sender[1] if sender else ''}{claim}"


def _without_links(text: str) -> str:
    """Keeps the number of lines."""
    if "&" in text:
        text = re.sub(r"&#?\w{2,8};", lambda entity: unescape(entity[0]).replace("\n", " "), text)
    return _LINK.sub(_drop_link, text) if "<" in text or ":" in text or "[" in text else text


def _drop_link(link: re.Match[str]) -> str:
    return link[0] if link[0].startswith("http") and link_speaks(link[0]) else "\n" * link[0].count("\n")
