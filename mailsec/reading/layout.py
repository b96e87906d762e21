"""The parts of a plain answer, and where each may stand.

No list holds every surname or company, so "Pat Differs" and "Mold Restoration" each look like one. What gives them
away is their place: a signature follows the answer, starts with its signer, and names one person and one company.
A person or a company that nothing in the mail vouches for must stand beside a job title.
"""

from collections.abc import Iterator, Sequence
from enum import Enum, auto


class Part(Enum):
    YES = auto()
    NO = auto()
    ASSENT = auto()  # Goes with the YES of a bare "yes", which may be answering something else.
    CONFIRMATION = auto()  # Goes with the YES of an "I confirm", which may be confirming something else.
    AGREEMENT = auto()
    PREAMBLE = auto()
    OBJECT = auto()
    LINK = auto()
    CONJUNCTION = auto()
    GREETING = auto()
    COURTESY = auto()
    DEVICE = auto()
    FOOTER = auto()
    NAME = auto()  # Of someone on the claim or in the From header.
    GIVEN_NAME = auto()  # A common one, such as "Bob" for Robert.
    STRANGER = auto()  # A common given name or an honorific, then words that we do not know.
    ROLE = auto()
    FIELD = auto()  # What a role is in: "Risk & Compliance".
    OWN_FIRM = auto()  # Spelled by the payee, the sender's name or a domain in the mail.
    FIRM = auto()  # Words that we do not know, with a trade or a legal form.
    DETAIL = auto()  # An address or a way to get in touch.
    UNKNOWN = auto()  # A sentence or a line that is none of these.


_OPENERS = (Part.COURTESY, Part.DEVICE, Part.FOOTER, Part.NAME, Part.GIVEN_NAME, Part.STRANGER, Part.OWN_FIRM)
_PEOPLE = (Part.NAME, Part.GIVEN_NAME, Part.STRANGER)
_TITLES = (Part.ROLE, Part.FIELD)


def says_yes(parts: Sequence[Part]) -> bool:
    """A bare yes must be about the offer: "Yes, I have read it" and "Yes, this claim" accept nothing."""
    if parts.count(Part.YES) > parts.count(Part.ASSENT) + parts.count(Part.CONFIRMATION):
        return True
    if Part.CONFIRMATION in parts:
        return Part.PREAMBLE not in parts
    only_names = Part.OBJECT in parts and Part.AGREEMENT not in parts and Part.LINK not in parts
    return Part.YES in parts and Part.PREAMBLE not in parts and not only_names


def misplaced(parts: Sequence[Part]) -> Iterator[int]:
    """The index of each piece that stands where a signature would not have it."""
    answer = max((index for index, part in enumerate(parts) if part in (Part.YES, Part.NO)), default=-1)
    firms = parts.count(Part.FIRM) + (Part.OWN_FIRM in parts)
    opened = signed = reachable = False
    for index, (before, part, after) in enumerate(zip([None, *parts], parts, [*parts[1:], None], strict=False)):
        match part:
            case Part.GIVEN_NAME:
                fits = not signed or before is Part.COURTESY
            case Part.STRANGER:
                fits = index > answer and not signed and after in (Part.ROLE, Part.OWN_FIRM)
            case Part.ROLE:
                fits = opened and (not reachable or after in (Part.DETAIL, Part.OWN_FIRM))
            case Part.DETAIL:
                fits = opened
            case Part.FIELD:
                fits = before in _TITLES
            case Part.FIRM:
                fits = opened and firms == 1 and (before in _TITLES or after is Part.ROLE)
            case _:
                fits = True
        if not fits:
            yield index
        if index > answer:
            opened, signed = opened or part in _OPENERS, signed or part in _PEOPLE
            reachable = reachable or part is Part.DETAIL
