"""Mail that asks nothing of us: thanks, or a yes said again."""

import re

from mailsec.reading.doubt import is_prose
from mailsec.reading.footers import resembles_footer
from mailsec.reading.intent import Said
from mailsec.reading.layout import Part
from mailsec.reading.signatures import CONTACT, mark_contacts, mark_phones
from mailsec.reading.wording import signatures as wording
from mailsec.reading.words import unaccent

_POLITE = frozenset({Part.COURTESY, Part.GREETING, Part.AGREEMENT})
_SIGNERS = frozenset({Part.NAME, Part.GIVEN_NAME, Part.STRANGER, Part.OWN_FIRM})
_WORD = re.compile(r"[^\W_]++(?:'[^\W_]++)*+")
_REMARK = re.compile(rf"[^\w\s{CONTACT}|•·,;/()\[\]<>:–—.&'\"#*+=®™©-]|\d,\d{{3}}|\d\.\d\d\b|^\W*+\d{{3,}}+\W*+$|\.\.")
_USUAL_WORDS = (
    wording.ROLES
    | wording.ROLE_WORDS
    | wording.TRADES
    | wording.LEGAL_FORMS
    | wording.CONNECTORS
    | wording.NAME_PARTICLES
    | wording.CONTACT_LABELS
    | wording.UNITS
    | wording.PLACE_PREFIXES
    | {"bank", "first", "high"}
) - {"it", "payable"}


def asks_nothing(said: Said) -> bool:
    """Known words can still make a request: "Please send the terms"."""
    return Part.YES in said.parts or not {Part.AGREEMENT, Part.OBJECT} <= said.parts


def is_courtesy(said: Said) -> bool:
    return said.is_quiet and not _POLITE.isdisjoint(said.parts) and asks_nothing(said)


def is_routine(said: Said) -> bool:
    """A courtesy or a yes, and whatever else is shaped like a footer, or like a signature and stands in one."""
    if Part.NO in said.parts or said.parts.isdisjoint({*_POLITE, Part.YES}) or not asks_nothing(said):
        return False
    # With no signer whom we know, a job title or an address shows that there is a signature.
    signed = _SIGNERS.isdisjoint(said.parts) and not said.parts.isdisjoint({Part.ROLE, Part.DETAIL})
    closed = False
    for part, text in said.placed:
        if part in _POLITE or part is Part.YES:
            closed = True
        elif part in _SIGNERS:
            signed = signed or closed
        elif part is Part.UNKNOWN and not (
            resembles_footer(text) or (closed and signed and _resembles_signature(text))
        ):
            return False
    return True


def _resembles_signature(line: str) -> bool:
    line = mark_phones(mark_contacts(unaccent(line)))
    words = _WORD.findall(line)
    if _REMARK.search(line) or len(words) > 20:
        return False
    unusual = [word for word in words if word.lower() not in _USUAL_WORDS and not word[0].isdigit()]
    if any(not word[0].isupper() or is_prose(word.lower()) for word in unusual):
        return False
    return not (unusual and unusual[-1] == words[-1] and words[-1].lower().endswith(("ed", "ing")))  # "Roof Leaking"
