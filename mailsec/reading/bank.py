"""Spotting talk of bank details, or of sending the money somewhere else."""

import re
from collections.abc import Iterator

from mailsec.reading.types import PhraseKind, ReadingOptions
from mailsec.reading.wording.answers import BANK_DETAILS, IBAN_COUNTRIES
from mailsec.reading.words import URL, words_of

_WINDOW = 50_000
_OVERLAP = 500
_TALK = re.compile(f" (?:{'|'.join(BANK_DETAILS)}) ")
_IBAN = re.compile(rf" ((?:{'|'.join(IBAN_COUNTRIES)})\d\d(?: ?[a-z0-9]{{4}}){{2,7}}(?: ?\d{{1,3}})?) ")


def find_bank_details(text: str, options: ReadingOptions) -> str:
    """The words that mention them, or nothing."""
    if not text.strip():
        return ""
    phrases = (words_of(phrase) for kind, phrase in options.phrases if kind == PhraseKind.BANK_DETAILS)
    extra = [f" {' '.join(words)} " for words in phrases if words]
    for words in _windows(text):
        if talk := _TALK.search(words):
            return talk[0].strip()
        if phrase := next((phrase for phrase in extra if phrase in words), ""):
            return phrase.strip()
        if any(sum(map(str.isdigit, number)) >= 12 for number in _IBAN.findall(words)):
            return "a number shaped like an IBAN"
    return ""


def _windows(text: str) -> Iterator[str]:
    """A list of all the words of a long text would take many times its size."""
    for start in range(0, len(text), _WINDOW):
        yield f" {' '.join(words_of(URL.sub(' ', text[start : start + _WINDOW + _OVERLAP])))} "
