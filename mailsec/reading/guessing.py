"""What a quoted letter should say, worked out from our fixed wording when the text that was sent is not at hand.

All text here is squashed. What cannot be known, such as the letterhead's legal text, is taken from the quote itself.
"""

import re
from dataclasses import dataclass

from babel.dates import get_month_names

from mailsec.money import money_text
from mailsec.reading.links import without_links
from mailsec.reading.types import ReadingOptions
from mailsec.reading.wording.letters import RETIRED, WORDING, Wording
from mailsec.reading.words import squash

_MONEY = r"[a-z]{3}\d{1,16}"
_ZONE = r"(?:utc|msk|wib|wita|[a-z]{1,4}?t|\d\d(?:\d\d)?)"
_ENDING = 12_000  # Characters: room for the terms, the fixed wording and the longest letterhead.

_CURRENT = [sentence for words in WORDING.values() for sentence in words.sentences.values()]
FIXED_TEXT = "\n".join((*_CURRENT, *RETIRED))


def _pattern(sentence: str, **values: str) -> str:
    pieces = re.split(r"\{(\w+)\}", sentence)
    return "".join(values[piece] if index % 2 else squash(piece) for index, piece in enumerate(pieces))


_SENTENCE = re.compile("|".join(_pattern(sentence, amount=_MONEY) for sentence in (*_CURRENT, *RETIRED)))
_RETIRED = frozenset(map(squash, RETIRED))


class _Language:
    def __init__(self, code: str, words: Wording) -> None:
        self.words = words
        months = "|".join(squash(name) for name in get_month_names(locale=code).values())
        time = rf"(?:{squash(words.end_of_day)}|(?:at|alas)?\d{{4}}){_ZONE}"
        deadline = rf"{squash(words.deadline)}\d{{1,2}}(?:de)?(?:{months})(?:de)?\d{{4}}{time}"
        rows = rf"{squash(words.amount)}{_MONEY}{squash(words.payee)}.{{1,200}}?{squash(words.claim)}"
        self.terms = re.compile(rf"({rows})(.{{1,64}}?)(?={deadline}|{_SENTENCE.pattern}|$)")
        self.deadline = re.compile(deadline)
        self.sender = re.compile(_pattern(words.sender, name="(.{0,120}?)", claim=""))


_LANGUAGES = [_Language(code, words) for code, words in WORDING.items()]


@dataclass(frozen=True, slots=True)
class Guess:
    text: str
    footer: str  # The end of `text`, which was taken on trust.


def guess_letter(quote: str, options: ReadingOptions | None) -> Guess:
    """With `options`, the adjuster's words and the terms are known. Without, only the fixed wording is."""
    floor = max(len(quote) - _ENDING, 0)
    language = max(_LANGUAGES, key=lambda it: [bool(p.search(quote, floor)) for p in (it.terms, it.sender)])
    rows = _last(language.terms, quote, floor)
    after_rows = rows.end() if rows else floor
    sender = language.sender.search(quote, after_rows)
    end = sender.start() if sender else len(quote)
    deadline = language.deadline.search(quote, after_rows, end)
    sentences = list(_SENTENCE.finditer(quote, after_rows, end))
    fixed = [found for found in (rows, deadline, *sentences) if found]
    claim = squash(options.claim) if options and options.claim else rows[2] if rows else ""

    terms = rows[1] + claim if rows else ""
    if options and options.terms:
        words, amount = language.words, money_text(options.terms.amount, options.terms.currency)
        terms = squash(f"{words.amount} {amount} {words.payee} {options.terms.payee} {words.claim}") + claim
    offer = terms + "".join(found[0] for found in fixed if found is not rows)

    names = [sender[1]] if sender else [squash(name) for name in options.names] if options else []
    heading = max((name for name in names if quote.startswith(name)), key=len, default="")
    # The first release had no letterhead, and put the terms after the sign-off.
    has_letterhead = any(found[0] not in _RETIRED for found in sentences) if sentences else bool(heading)
    start, stop = (fixed[0].start(), fixed[-1].end()) if fixed else (end, end)
    if options:
        body, sign_off = _body(options.letter, quote, language.words), quote[stop:end]
        if not (has_letterhead and body.endswith(sign_off)):
            sign_off = ""
        body = body.removesuffix(sign_off)
        body = body if quote.startswith(body) else heading + body
    else:
        body, sign_off = quote[:start], quote[stop:end] if has_letterhead else ""
    if sender is None:
        return Guess(body + offer + sign_off, "")
    rest = quote[sender.end() :]
    claim = claim or rest[:64]
    footer = rest.removeprefix(claim) if has_letterhead else ""
    return Guess(f"{body}{offer}{sign_off}{sender[0]}{claim}{footer}", footer)


def _last(pattern: re.Pattern[str], text: str, start: int) -> re.Match[str] | None:
    """The adjuster's words come first, and may look like the terms."""
    last = None
    while found := pattern.search(text, start):
        last, start = found, found.start() + 1
    return last


def _body(letter: str, quote: str, words: Wording) -> str:
    note, opening = squash(words.note), quote[: len(letter) * 2 + 300]
    paragraphs = (squash(paragraph) for paragraph in re.split(r"\n\s*\n", without_links(letter)))
    return "".join(note + each if each and note + each[:30] in opening else each for each in paragraphs)
