"""The likely yes: text that opens with a yes, and has nothing in it that speaks against one.

It never pays. But once the party has confirmed it no reviewer reads it, so the writer's own words get little room.
"""

import re
from itertools import pairwise

from mailsec.reading.closings import Sentence, is_harmless, is_reservation, without_idioms
from mailsec.reading.intent import Interpreter
from mailsec.reading.layout import Part
from mailsec.reading.outline import Outline
from mailsec.reading.wording import likely as wording
from mailsec.reading.wording.answers import ACKNOWLEDGEMENTS, ADDRESSEES
from mailsec.reading.words import fold

Phrases = list[tuple[Part | None, str]]

_YESES = (Part.YES, Part.AGREEMENT)
_ALSO_ORDERS = ("confirm", "confirmar", "correct", "deal")
_MOST_NAME_WORDS = 3
_MOST_OWN_WORDS = 40
_CLAUSE = re.compile(r"[,;.!:](?!\d)|\s[-–—]+\s|[()]")
_GATEWAY_TAG = re.compile(r"^\W*+(?:ext|external|externo)(?: e?mail| sender)?[\]:*]++", re.IGNORECASE)
_DOUBTFUL_MARK = re.compile(r"[?¿~]|[:;]-?[(|/](?!/)|\[[ _]*+\]|\([ _]*+\)|__")
# "Please pay:" makes a payee of whatever name comes next.
_NAMES_PAYEE = re.compile(r"\b(?:pay\w*|pag\w+|to|a):|\b(?:to|for|para)$| a$", re.IGNORECASE)
_PLEASANTRY = re.compile(wording.PLEASANTRIES)
_THE_CLAIM = re.compile(wording.THE_CLAIM)
_RETRACTION = re.compile(wording.RETRACTIONS)
_RECEIPT = re.compile("receiv|receipt|got |noted|arrived|recib|acknowledged|understood|entendido|enterad")
_RECEIPTS = frozenset(fold(phrase) for phrase in ACKNOWLEDGEMENTS if _RECEIPT.search(phrase))


def yeses_of(outline: Outline, interpreter: Interpreter) -> list[str]:
    """Each phrase in the writer's own words that says yes, formally or not."""
    return [words for it in outline.body for part, words in interpreter.phrases_in(it.text) if part in _YESES]


def is_likely_yes(outline: Outline, interpreter: Interpreter) -> bool:
    clauses = [clause for sentence in outline.body for clause in _clauses(sentence, interpreter)]
    opening = next((index for index, clause in enumerate(clauses) if any(part in _YESES for part, _ in clause)), None)
    if opening is None or any(_DOUBTFUL_MARK.search(it.text) for it in outline.body if Part.UNKNOWN in it.parts):
        return False
    signs = bool(outline.closing) and Part.NAME in outline.closing[0].parts
    if any(_NAMES_PAYEE.search(it.text) for it in outline.body) or (
        outline.closing and not signs and outline.body[-1].text.lower().endswith(" pay")
    ):
        return False
    phrases = [phrase for clause in clauses for phrase in clause]
    firm = {part for part, words in phrases if part in _YESES and words not in wording.BARE_YESES}
    if not firm and any(part is Part.PREAMBLE or words in _RECEIPTS for part, words in phrases):
        return False  # "Yes, I have read it" and "OK, received" accept nothing.
    # After a mere "OK", a sentence about something else may be what the "OK" is for.
    may_chat = Part.YES in firm
    return (
        sum(part is None for part, _ in phrases) <= _MOST_OWN_WORDS
        and all(_is_address(it) or _is_agreeable(it, may_chat=False) for it in clauses[:opening])
        and all(_is_agreeable(it, may_chat=may_chat) for it in clauses[opening:])
        and all(map(is_harmless, outline.closing))
    )


def _clauses(sentence: Sentence, interpreter: Interpreter) -> list[Phrases]:
    if Part.UNKNOWN not in sentence.parts:
        return [[(part, words) for part, words in interpreter.phrases_in(sentence.text) if part]]
    text = without_idioms(interpreter.without_terms(_GATEWAY_TAG.sub("", sentence.text)))
    return [interpreter.phrases_in(clause) for clause in _CLAUSE.split(text)]


def _is_address(clause: Phrases) -> bool:
    """A greeting to somebody whose name we do not know."""
    names = [words for part, words in clause if part is None and words not in ADDRESSEES]
    is_short = len(names) <= (_MOST_NAME_WORDS if clause and clause[0][0] is Part.GREETING else 1)
    return is_short and {part for part, _ in clause} <= {None, Part.GREETING, Part.NAME} and _are_harmless(names)


def _is_agreeable(clause: Phrases, *, may_chat: bool) -> bool:
    parts = {part for part, _ in clause}
    unknown = [words for part, words in clause if part is None and words not in wording.FILLERS]
    if Part.NO in parts or not _are_harmless(unknown):
        return False
    if not parts.isdisjoint(_YESES):
        return not unknown and not _is_about_others(clause)
    text = " ".join(words for part, words in clause)
    if _RETRACTION.search(text):
        return False
    if Part.COURTESY in parts or _PLEASANTRY.search(text):
        return True
    return not _THE_CLAIM.search(text) and (may_chat or not unknown)


def _is_about_others(clause: Phrases) -> bool:
    """As in "Please approve", "Is it approved", "Confirm the amount", "John approved" and "Acepto si"."""
    start = next(index for index, (part, _) in enumerate(clause) if part in _YESES)
    before = [words for _, words in clause[:start]]
    asks = before[:1] in (["is"], ["are"], ["has"], ["have"]) or not {"please", "pls", "you"}.isdisjoint(before[-1:])
    parts = [None, *(part for part, _ in clause)]
    names = any(part is Part.NAME and lead in (None, Part.GREETING, Part.LINK) for lead, part in pairwise(parts))
    asks = asks or (clause[start][1] in _ALSO_ORDERS and len(clause) > start + 1)
    return asks or names or any(words == "si" for _, words in clause[start + 1 :])


def _are_harmless(words: list[str]) -> bool:
    return all(word.isascii() and word.replace("'", "").isalpha() and not is_reservation(word) for word in words)
