"""Our own letter as a reply quotes it. We know what we sent, so any other word in it was typed there."""

import re
from functools import cached_property, lru_cache
from html import unescape
from itertools import accumulate

from mailsec.reading.doubt import is_second_thought
from mailsec.reading.guessing import FIXED_TEXT, guess_letter
from mailsec.reading.links import unwrap_addresses, without_links
from mailsec.reading.types import ReadingOptions
from mailsec.reading.wording.letters import CODE_PLACEHOLDER
from mailsec.reading.words import squash

# After a passage that was trimmed away, this many characters must match, so that a typed "no" never does.
_RESUME = 12
_TELLING = 30  # This many characters of one of our lines show that a quote is of our letter.
_NUMBER = re.compile(r"\d[\d.,]{0,24}\d")
_OBJECTION = re.compile("[?\u0335\u0336\u2600-\u27bf\U0001f300-\U0001faff]")  # Also strokes and emoji.
_SYMBOL = re.compile(r"[^\w\x00-\x7f]")
_ADDRESS = re.compile(r"https?://([^\s<>\"?•]++)")
_WRITTEN_OUT = re.compile(r"https?://[^\s<>•]{1,300}+(?!\S)")
_MOST_WRITTEN_OUT = 20
_OUR_MARKUP = re.compile(
    r"</?(?:html|head|meta|body|div|p|br|table|tr|td|a|span|img)"
    r'(?: (?:style|href|charset|data-msg-ref|lang|role|width|height|alt(?=="")|src(?=="cid:))="[^"<>\n]*+")*+>'
    r"|<!-- msg-ref:[\w.•]++ -->"
)


def remove_markup(text: str) -> str:
    """A program that quotes our HTML as it is leaves the tags, which are not typed words."""
    return _OUR_MARKUP.sub("", text) if 'data-msg-ref="' in text else text


def is_our_markup(html: str) -> bool:
    return "<" not in _OUR_MARKUP.sub("", html) and "url(" not in "".join(_OUR_MARKUP.findall(html)).lower()


def letter_text(html: str) -> str:
    """A letter of ours as plain text, with each link after its label, as Exchange writes it."""
    html = re.sub(r'<a href="([^"]*+)"[^>]*+>([^<]*+)</a>', r"\2 &lt;\1&gt;", html.replace("\n", ""))
    text = _OUR_MARKUP.sub("", re.sub("<br>|</tr>", "\n", re.sub("</p>|</table>", "\n\n", html)))
    return re.sub(r"\n{3,}", "\n\n", unescape(text)).strip()


class SentLetter:
    """What stood between the marker and the last line of a message that we sent."""

    def __init__(self, html: str) -> None:
        text = letter_text(html).partition("\n")[2].rpartition("msg-ref:")[0]
        self.addresses = sorted({address.rstrip("./") for address in _ADDRESS.findall(text)}, key=len, reverse=True)
        self.addresses += [address.partition("/")[0] for address in self.addresses]
        self.written_out = _WRITTEN_OUT.findall(text)[-_MOST_WRITTEN_OUT:]
        self.text = without_links(text, self.addresses)
        self.squashed = squash(self.text)


@lru_cache(maxsize=8)  # Each version of a body quotes the same letters.
def _parsed(html: str) -> SentLetter:
    return SentLetter(html)


def sent_letter(options: ReadingOptions, ref: str) -> SentLetter | None:
    return next((_parsed(html) for each, html in options.sent if each == ref and html), None)


class OurWords:
    """Whether a line is a piece of the message answered. A short one must be a whole line of it: "no" is in "now"."""

    def __init__(self, options: ReadingOptions) -> None:
        self._options = options

    @cached_property
    def _lines(self) -> list[str]:
        sent = sent_letter(self._options, self._options.ref)
        text = sent.text if sent else f"{self._options.letter}\n{FIXED_TEXT}"
        return [squash(line) for line in text.splitlines()]

    @cached_property
    def _whole(self) -> str:
        return "".join(self._lines)

    def __contains__(self, text: str) -> bool:
        line = squash(text)
        return line in self._whole if len(line) >= _RESUME else not line or line in self._lines

    def start_in(self, lines: list[str]) -> int | None:
        """The line where our letter starts in a quote that has lost the marker, if it is there at all."""
        quote = squash(without_links("\n".join(lines)))
        openings = [self._whole, *(line for line in self._lines[-100:] if len(line) >= _TELLING)]
        if not any(opening[:_TELLING] in quote for opening in openings):
            return None
        if not self._options.letter:
            return 0
        names = set(map(squash, self._options.names))
        ours = (
            index
            for index, line in enumerate(map(squash, lines))
            if (len(line) > 5 and line in self._whole) or (line and (line == self._whole[: len(line)] or line in names))
        )
        return next(ours, 0)


class QuotedLetter:
    def __init__(self, lines: list[str], sent: SentLetter | None) -> None:
        self._sent = sent
        text = unwrap_addresses("\n".join(lines), sent.written_out if sent else ())
        self._written = without_links(text, sent.addresses if sent else ()).split("\n")
        self._lines = [squash(line) for line in self._written]
        self._whole = "".join(self._lines)

    def compare(self, options: ReadingOptions | None) -> tuple[int | None, int]:
        """The first line that we did not write like that, and the line from which nothing could be checked.

        With no sent letter it goes by `options`. With neither, only the fixed wording is checked.
        """
        if self._sent:
            return self._first_foreign(self._with_code(self._sent), self._sent.text), len(self._lines)
        guess = guess_letter(self._whole, options)
        checked = len(self._whole) - len(guess.footer)
        unchecked = sum(end <= checked for end in accumulate(map(len, self._lines)))
        if options is None:
            return self._first_foreign(guess.text, None), unchecked
        payee = options.terms.payee if options.terms else ""
        return self._first_foreign(
            guess.text, "\n".join((options.letter, payee, *self._written[unchecked:]))
        ), unchecked

    def _with_code(self, sent: SentLetter) -> str:
        """A code is put in as its mail leaves, so the quote has to say which it was."""
        before, placeholder, after = sent.text.partition(CODE_PLACEHOLDER)
        if placeholder and (code := re.search(rf"{squash(before)[-_RESUME:]}(\d{{6}})", self._whole)):
            return squash(before) + code[1] + squash(after)
        return sent.squashed

    def _first_foreign(self, expected: str, ours: str | None) -> int | None:
        """`ours` is the text with its punctuation, if that is known."""
        objections = 0
        if ours is not None:
            # A client that cannot write a symbol puts a question mark in its place.
            lost = len(_SYMBOL.findall(ours)) - len(_SYMBOL.findall("".join(self._written)))
            objections = len(_OBJECTION.findall(ours)) + max(lost, 0)
        # Lines are compared without punctuation, which would let 1,200.50 pass as 120,050.
        numbers = set(_NUMBER.findall(ours or ""))
        digits = {squash(number) for number in numbers if not number.isdecimal()}
        cursor = offset = previous = 0
        for index, line in enumerate(self._lines):
            if not expected.startswith(line, cursor):
                # A typed "No" in place of a passage that starts "Nothing" is not what trimming leaves.
                if len(self._lines[previous]) < _RESUME and is_second_thought(self._written[previous]):
                    return previous
                ahead = self._whole[offset : offset + max(len(line), _RESUME)]
                cursor = expected.find(ahead, cursor) if len(ahead) >= _RESUME else -1
            objections -= 0 if ours is None else len(_OBJECTION.findall(self._written[index]))
            changed = any(squash(it) in digits for it in set(_NUMBER.findall(self._written[index])) - numbers)
            if cursor < 0 or objections < 0 or changed:
                return index
            cursor += len(line)
            offset += len(line)
            previous = index if line else previous
        return None
