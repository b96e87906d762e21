"""Signatures, footers and banners in words that we do not know, told from the writer's remarks by their shape.

Shape alone never makes an answer plain. For that, the party must also have closed two mails in the same way.
"""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from mailsec.reading.doubt import is_doubt, is_prose, is_second_thought
from mailsec.reading.layout import Part
from mailsec.reading.signatures import CONTACT, mark_contacts, mark_phones
from mailsec.reading.wording import footers, likely, signatures
from mailsec.reading.words import any_of, fold, unaccent, words_of

_MAX_SENTENCE = 1_500
_SHORTEST_SAYING = 5  # Words. Anything shorter with a "not" or an "if" is a remark.
_SHORTEST_FOOTER = 6
_SHORTEST_DISCLAIMER = 14  # From here on, a sentence may have any words.
_WORD = re.compile(r"[^\W_]++(?:'[^\W_]++)*+")
_REMARK = re.compile(rf"[^\w\s{CONTACT}|•·,;/()\[\]<>:–—.&'\"#*+=®™©-]|\d,\d{{3}}|\d\.\d\d\b|^\W*+\d{{3,}}+\W*+$|\.\.")
_USUAL_WORDS = (
    signatures.ROLES
    | signatures.ROLE_WORDS
    | signatures.TRADES
    | signatures.LEGAL_FORMS
    | signatures.CONNECTORS
    | signatures.NAME_PARTICLES
    | signatures.CONTACT_LABELS
    | signatures.UNITS
    | signatures.PLACE_PREFIXES
    | {"bank", "first", "high"}
) - {"it", "payable"}
# An amount, a date or a bare number, a postscript, a frown, or a question mark by itself.
_ALARM = re.compile(
    r"\b\d\d? ?%"
    r"|[$€£] ?\d|\d ?(?:[€£]|k\b|usd|eur|dollars|dolares|pesos)|\b(?:usd|eur|gbp) ?\d|(?<![\d.,])\d{1,3}(?:,\d{3})+\b"
    r"|(?:^|\|)\W*+\d[\d., -]{2,}+\W*+$|^\W*+p\.? ?[sd]\b|[👎❌⛔🚫🛑✋😡😠🙄🤔\u0335\u0336\u202d\u202e]|^\W*\?\W*+$"
)
_IDIOMS = re.compile(likely.IDIOMS)
_THE_CLAIM = re.compile(likely.THE_CLAIM)
_NO_CONTRACT = re.compile(likely.NO_CONTRACT)
_CONTRACT_WORDS = re.compile(likely.CONTRACT_WORDS)
_LEGAL_TERM = re.compile(likely.LEGAL_TERMS)
_MAIL_TERM = re.compile(likely.MAIL_TERMS)
_BANNER = re.compile(likely.BANNER)
_RETRACTION = re.compile(likely.RETRACTIONS)
_NO_CONSENT = re.compile(likely.NO_CONSENT)
_WRONG_READER = any_of(footers.WRONG_READER)
_WRITER = frozenset({"i", "i'm", "i'll", "i'd", "i've", "my", "me", "yo", "mi"})
_ABOUT_ANSWER = any_of((likely.RETRACTIONS, likely.REQUESTS))
_QUOTATION = re.compile(r"^\W{0,3}[\"“«]")


@dataclass(frozen=True)
class Sentence:
    """A sentence, or a line that is none."""

    text: str
    parts: frozenset[Part]
    block: int  # How many separators, such as "-- " or a row of dashes, are above it.

    @cached_property
    def bare(self) -> str:
        """Folded, and without links, phone numbers and harmless idioms."""
        return without_idioms(mark_phones(mark_contacts(unaccent(self.text[:_MAX_SENTENCE]))))

    @cached_property
    def is_boilerplate(self) -> bool:
        """It speaks of mail and the law in the usual words, and not of the writer or the claim."""
        words = words_of(self.bare)
        text = " ".join(words)
        if len(words) < _SHORTEST_FOOTER or not (_LEGAL_TERM.search(text) or len(_MAIL_TERM.findall(text)) > 1):
            return False
        unusual = [word for word in words if word not in footers.VOCABULARY]
        if len(words) < _SHORTEST_DISCLAIMER and any(map(is_reservation, unusual)):
            return False
        return (len(unusual) <= len(words) // 2 or bool(_LEGAL_TERM.search(text))) and _is_impersonal(self)


def without_idioms(text: str) -> str:
    return _IDIOMS.sub(" ", fold(text))


def is_reservation(word: str) -> bool:
    return word in likely.RESERVATIONS or is_doubt(word) or word.endswith("n't")


def resembles_banner(sentence: Sentence) -> bool:
    if Part.UNKNOWN not in sentence.parts or not _is_impersonal(sentence):
        return False
    return bool(_BANNER.search(sentence.bare)) or sentence.is_boilerplate


def resembles_signature(line: str) -> bool:
    line = mark_phones(mark_contacts(unaccent(line[:_MAX_SENTENCE])))
    words = _WORD.findall(line)
    if _REMARK.search(line) or len(words) > 20:
        return False
    unusual = [word for word in words if word.lower() not in _USUAL_WORDS and not word[0].isdigit()]
    if any(not word[0].isupper() or is_prose(word.lower()) for word in unusual):
        return False
    return not (unusual and unusual[-1] == words[-1] and words[-1].lower().endswith(("ed", "ing")))  # "Roof Leaking"


def is_standard(sentence: Sentence) -> bool:
    """Known, or shaped like a line of a signature or a footer. A slogan is not."""
    if Part.UNKNOWN not in sentence.parts:
        return Part.NO not in sentence.parts
    return sentence.is_boilerplate or (resembles_signature(sentence.text) and not _ALARM.search(sentence.bare))


def is_harmless(sentence: Sentence) -> bool:
    """Whether a sentence under the writer's name shows no sign of being about their answer."""
    if is_standard(sentence):
        return True
    if " | " in sentence.text:
        return all(is_harmless(replace(sentence, text=piece)) for piece in sentence.text.split(" | "))
    bare = sentence.bare
    words = words_of(bare)
    text = " ".join(words)
    if len(sentence.text) > _MAX_SENTENCE or Part.NO in sentence.parts or not all(map(_is_latin, words)):
        return False
    if _ALARM.search(bare) or is_second_thought(bare) or any(it.search(text) for it in (_THE_CLAIM, _ABOUT_ANSWER)):
        return False
    # Sayings and advertisements use any words, but are set apart from what was typed.
    if (sentence.block or _QUOTATION.match(sentence.text)) and len(words) >= _SHORTEST_SAYING:
        return True
    return not ("?" in bare or any(is_reservation(it) or (it in _WRITER and not sentence.block) for it in words))


def _is_latin(word: str) -> bool:
    """In another script we would not know a no."""
    return max(word) < "\u0250"


def _is_remark(word: str) -> bool:
    is_unusual = word not in footers.VOCABULARY or word in ("no", "not", "reserved")
    return is_unusual and (is_reservation(word) or word.isdigit() or not _is_latin(word))


def _is_impersonal(sentence: Sentence) -> bool:
    bare = sentence.bare
    words = words_of(bare)
    text = " ".join(words)
    if len(words) >= _SHORTEST_DISCLAIMER and _NO_CONTRACT.search(text):
        text = _CONTRACT_WORDS.sub("", text)
    if len(sentence.text) > _MAX_SENTENCE or _ALARM.search(bare) or _THE_CLAIM.search(text):
        return False
    # A footer that ends without a full stop takes in the line that was typed under it.
    if bare[-1:].isalnum() and any(_is_remark(word) for word in words[-2:]):
        return False
    if _WRONG_READER.search(text):
        return _WRITER.isdisjoint(set(words) - {"me"}) and not _NO_CONSENT.search(text)
    is_remark = "?" in bare or (len(words) < _SHORTEST_DISCLAIMER and is_second_thought(bare))
    return _WRITER.isdisjoint(words) and not (is_remark or _RETRACTION.search(text))
