"""Spotting a no, a recall, a request to stop or a denial.

A miss only makes a queue item less urgent: whether mail holds an offer never depends on these words.
"""

import re

from mailsec.reading.footers import resembles_footer
from mailsec.reading.intent import MAX_PLAIN_LENGTH, Said
from mailsec.reading.layout import Part
from mailsec.reading.wording import objections as wording
from mailsec.reading.words import EMAIL, URL, any_of, fold

_OBJECTION = re.compile(rf"(?<!\S)(?:{'|'.join((*wording.NO, *wording.STOP, *wording.RECALL, *wording.DENIAL))})(?!\w)")
_HARMLESS = re.compile(rf"(?<!\S)(?:{'|'.join(wording.HARMLESS)})(?!\S)")
_WARNING = any_of(wording.WARNING)
_WRITER = re.compile(r" (?:i|i'm|i've|my|me|mi|yo) ")
_SENTENCE_BREAK = re.compile(r"(?<=[.!?])\s++|\n(?![a-z])")
_TOKEN = re.compile(r"([^\W_]++(?:'[^\W_]++)*+)|(?:[,.;:!?¡¿()\[\]*…–—]|(?<!\w)-|-(?!\w))++")
_CANNOT = re.compile(r"\b(?:can'?t|cannot|won'?t)\b")
_CONTRACTION = re.compile(r"\b(do|does|did|is|was|were|are|have|has|had|should|would|could|must)n'?t\b")


def sentences_of(text: str) -> list[str]:
    """Of a very long text, only those at its two ends."""
    if len(text) > 2 * MAX_PLAIN_LENGTH:
        text = f"{text[:MAX_PLAIN_LENGTH]}\n\n{text[-MAX_PLAIN_LENGTH:]}"
    return list(dict.fromkeys(_SENTENCE_BREAK.split(text)))


def objects(said: Said) -> bool:
    return Part.NO in said.parts or any(map(is_objection, sentences_of(said.unexplained)))


def is_objection(sentence: str) -> bool:
    text = _CONTRACTION.sub(r"\1 not", _CANNOT.sub("can not", fold(EMAIL.sub(" ", URL.sub(" ", sentence)))))
    words = " ".join(word or "," for word in _TOKEN.findall(text)).strip(", ")
    text = f", {words} , "
    if not _OBJECTION.search(_HARMLESS.sub("_", text)):
        return False
    return bool(_WRITER.search(text)) or not (_WARNING.search(text) or resembles_footer(sentence))
