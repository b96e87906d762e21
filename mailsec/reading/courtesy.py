"""Mail that asks nothing of us: thanks, or a yes said again."""

from itertools import takewhile

from mailsec.reading.closings import is_standard
from mailsec.reading.intent import Said
from mailsec.reading.layout import Part
from mailsec.reading.outline import Outline
from mailsec.reading.wording.answers import AGREEMENT
from mailsec.reading.wording.likely import INFORMAL_YESES, NODS
from mailsec.reading.words import fold

_POLITE = frozenset({Part.COURTESY, Part.GREETING, Part.AGREEMENT})
_ANSWERS = frozenset(map(fold, INFORMAL_YESES)) - NODS - frozenset(map(fold, AGREEMENT))
_SIGNED = frozenset({Part.NAME, Part.GIVEN_NAME, Part.STRANGER, Part.OWN_FIRM, Part.ROLE, Part.DETAIL})


def asks_nothing(said: Said) -> bool:
    """Known words can still make a request: "Please send the terms"."""
    return Part.YES in said.parts or not {Part.AGREEMENT, Part.OBJECT} <= said.parts


def is_courtesy(said: Said, yeses: list[str]) -> bool:
    """An "OK" or a "Sounds good" may be mere politeness. An "I'll take it" is an answer, which must not be lost."""
    return said.is_quiet and not _POLITE.isdisjoint(said.parts) and asks_nothing(said) and _ANSWERS.isdisjoint(yeses)


def is_routine(said: Said, outline: Outline) -> bool:
    """A courtesy or a yes, and whatever else is shaped like a footer, or like a signature and stands in one."""
    if Part.NO in said.parts or said.parts.isdisjoint({*_POLITE, Part.YES}) or not asks_nothing(said):
        return False
    # With no name, job title or address that we know, a few capitalised words may be a remark.
    unsigned = takewhile(lambda it: _SIGNED.isdisjoint(it.parts), outline.closing)
    is_signed = not said.parts.isdisjoint({Part.ROLE, Part.DETAIL})
    return (
        all(Part.UNKNOWN not in it.parts for it in outline.body)
        and all(map(is_standard, outline.closing))
        and (is_signed or all(Part.UNKNOWN not in it.parts or it.is_boilerplate for it in unsigned))
    )
