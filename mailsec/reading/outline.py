"""Typed text in three stretches: what a gateway put above it, the writer's own words, and what closes the mail.

The writer's "if" is a condition and a footer's is not, so each stretch is judged by rules of its own.
"""

import re
from dataclasses import dataclass, field
from itertools import groupby

from mailsec.reading.closings import Sentence, resembles_banner, resembles_signature
from mailsec.reading.doubt import is_prose
from mailsec.reading.intent import Interpreter
from mailsec.reading.layout import Part
from mailsec.reading.words import words_of

_SEPARATOR = re.compile(r"^[ \t]*+(?:--|[-_=*~+#.—][-_=*~+#.— ]{3,}+)[ \t]*+$", re.MULTILINE)
_EXTENSION = re.compile(r"\bext\. (?=\d)", re.IGNORECASE)  # Its full stop ends no sentence.
_SPOKEN = frozenset({Part.YES, Part.NO, Part.AGREEMENT, Part.PREAMBLE, Part.OBJECT})
_POLITE = frozenset({Part.GREETING, Part.COURTESY})


@dataclass(slots=True)
class Outline:
    body: list[Sentence] = field(default_factory=list)
    closing: list[Sentence] = field(default_factory=list)


def sentences_in(text: str, interpreter: Interpreter) -> list[Sentence]:
    sentences = []
    for index, block in enumerate(_SEPARATOR.split(text)):
        said = interpreter.read(_EXTENSION.sub("ext ", block).strip())
        placed = said.placed or ([(Part.UNKNOWN, said.unexplained)] if said.unexplained else [])
        for words, group in groupby(placed, key=lambda it: it[1]):
            sentences.append(Sentence(words, frozenset(part for part, _ in group), block=index))
    return sentences


def outline_of(text: str, interpreter: Interpreter) -> Outline:
    """Banners are left out."""
    outline = Outline()
    has_spoken = False  # More than a greeting, so that a name is now the writer's and not ours.
    for sentence in sentences_in(text, interpreter):
        if outline.closing or (has_spoken and _starts_closing(sentence, outline.body[-1], interpreter)):
            outline.closing.append(sentence)
        elif has_spoken or not (Part.FOOTER in sentence.parts or resembles_banner(sentence)):
            outline.body.append(sentence)
            parts = {part for part, _ in interpreter.phrases_in(sentence.text)}
            has_spoken = has_spoken or not parts.isdisjoint({*_SPOKEN, Part.COURTESY})
    return outline


def _starts_closing(sentence: Sentence, previous: Sentence, interpreter: Interpreter) -> bool:
    if not _SPOKEN.isdisjoint(sentence.parts) or previous.text.endswith(":"):
        return False
    if sentence.block > previous.block:
        return True
    if Part.UNKNOWN not in sentence.parts:
        return not sentence.parts <= _POLITE
    if any(part in _SPOKEN for part, _ in interpreter.phrases_in(sentence.text)[:1]):
        return False
    words = words_of(sentence.text)
    is_signer = previous.text.endswith(",") and len(words) < 3 and not any(map(is_prose, words))
    return is_signer or resembles_signature(sentence.text) or sentence.is_boilerplate
