"""The lines with which a mail program opens a quote: an attribution, a separator or a block of headers.

Whatever is taken for an opening is never read again, so anything that looks typed disqualifies it.
"""

import re
from collections.abc import Container, Iterable
from functools import lru_cache

from mailsec.reading import limits
from mailsec.reading.doubt import has_doubt, is_prose, is_second_thought
from mailsec.reading.lines import Line
from mailsec.reading.wording import quoting
from mailsec.reading.wording.signatures import CONTACT_LABELS
from mailsec.reading.words import EMAIL, URL, fold, squash, unaccent, words_of

_MAX_LINE = 1_000
_MAX_WRAPS = 3
_MAX_HEADER_LINES = 20
_LABELS = {
    fold(label): role
    for role, labels in (
        ("from", quoting.FROM_LABELS),
        ("date", quoting.DATE_LABELS),
        ("to", quoting.TO_LABELS),
        ("subject", quoting.SUBJECT_LABELS),
    )
    for label in labels
}
_LABEL = re.compile(r"[\s*]{0,8}+([^\W\d_][^:：*<@\d]{0,24}+)\*{0,2}\s?[:：]")
_RUN_ON_LABEL = re.compile(r"([^\W\d_]{1,20}) ?: ")
_RUN_ON_HEADING = re.compile(r"\s*+-{3,}+[^-]{3,50}+-{3,}+\s*+")
_RULE = re.compile(r"[\s*]*+[-_=—─]{5,}+[\s*]*+")
_TIME = re.compile(r"\d[:.h]\d\d(?!\d)")
_DATE = re.compile(r"(?<!\d)(?:(?:19|20)\d\d(?!\d)|\d{1,2}[/.-]\d{1,2}[/.-]\d\d|\d{1,2}:\d\d)")
_RUN_ON_OPENER = re.compile(r"\S\s*+(?:On|El) (?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun|lun|mar|mié|jue|vie|sáb|dom)|\w* ?\d)")
_CLOCK = r"\d\d?:\d\d(?::\d\d)?(?:\s?[AP]M)?"
_SENDER_AND_TIME = re.compile(rf"[^<>]{{1,80}}<[^\s<>@]++@[^\s<>]++>[^<>]{{6,40}}?{_CLOCK}(?: >>>)?")
_TIME_ALONE = re.compile(rf"[\d/.-]{{8,10}} {_CLOCK}")
_NO_REPLY = re.compile(r"(?:no|do not)[- ]reply", re.IGNORECASE)


def is_separator(text: str) -> bool:
    """Such as "-----Original Message-----" or "Begin forwarded message:"."""
    words = words_of(text)
    return (len(words) > 1 or not text.isascii()) and bool(words) and quoting.SEPARATOR_WORDS.issuperset(words)


def find_openings(lines: list[Line], subject: str, anchors: dict[int, int], names: Iterable[str]) -> dict[int, int]:
    """Where each opening starts, and the line after it. `anchors` are the same for text that is known to be quoted."""
    if pattern := _misleading_names(names):
        text = pattern.sub(lambda name: re.sub(r"\S+", "Xx", name[0]), "\n".join(line.text for line in lines))
        lines = [Line(each, line.depth) for each, line in zip(text.split("\n"), lines, strict=True)]
    found: dict[int, int] = {}
    floor = misses = 0
    subject = squash(subject)
    for index, line in enumerate(lines):
        text = line.text
        if index in anchors:
            floor = max(floor, anchors[index])
        if index < floor or not text or len(text) > _MAX_LINE:
            continue
        span = None
        has_colon = ":" in text or "：" in text
        if has_colon and (end := _header_block(lines, index, subject, anchors)):
            span = (_heading_start(lines, index, floor), end)
        elif (text.endswith((":", "--", "-*"))) and len(text) < 100 and is_separator(text):
            span = (_heading_start(lines, index, floor), index + 1)
        elif has_colon or text.endswith(("--", ">")):
            span = _attribution(lines, index, floor, anchors) or _letterhead(lines, index, floor)
        if span:
            found[span[0]] = floor = span[1]
        elif has_colon or text.endswith(("--", ">")):
            misses += 1
            limits.FALSE_OPENINGS.check(misses)
    return found


def next_written(lines: list[Line], index: int) -> int:
    """The first line from `index` on that is not blank, or the number of lines."""
    while index < len(lines) and not lines[index].text:
        index += 1
    return index


def _misleading_names(names: Iterable[str]) -> re.Pattern[str] | None:
    """Names such as "Stop & Shop Market", which would make the heading that they stand in look typed.

    Only beside an address, or where a client puts a name without one. A typed "Will Wait" stays what it is.
    """
    misleading = sorted({name for name in names if 0 < len(name) <= 200 and _looks_typed(name)}, key=len, reverse=True)
    if not misleading:
        return None
    name = "|".join(r"\s{1,9}".join(map(re.escape, each.split())) for each in misleading)
    verbs = "|".join(sorted(quoting.WROTE))
    before_address = rf"""(?<!\w)(?:{name})(?=["']?\s{{0,9}}(?:[(<\[]|(?:{verbs})\b))"""
    after_label = rf"""(?:(?<=: )|(?<=:\* )|(?<=: ["']))(?:{name})(?!\w)"""
    return re.compile(f"{before_address}|{after_label}")


def _heading_start(lines: list[Line], index: int, floor: int) -> int:
    """Takes in the rule above a block, or a separator in a language that we do not know."""
    above = index - 1
    while above >= floor and not lines[above].text:
        above -= 1
    if above < floor or len(text := lines[above].text.strip()) > 100:
        return index
    dashed = text.startswith("---") and text.endswith("---") and not any(map(is_prose, words_of(text)))
    return above if dashed or _RULE.fullmatch(text) else index


def _header_block(lines: list[Line], start: int, subject: str, anchors: Container[int]) -> int | None:
    first = lines[start].text
    if (heading := _RUN_ON_HEADING.match(first)) and not _looks_typed(heading[0]):
        first = first[heading.end() :]
    label = _LABEL.match(first)
    if label is None:
        return None
    if _LABELS.get(fold(label[1]).strip()) == "from" and len(_run_on_roles(first)) > 2:
        return start + 1
    role = _role(first, subject)
    if role is None or (role == "" and "@" not in first and not (start and _RULE.fullmatch(lines[start - 1].text))):
        return None
    roles, end = [role], start + 1
    for index in range(start + 1, min(start + _MAX_HEADER_LINES, len(lines))):
        text = lines[index].text
        if lines[index].depth != lines[start].depth and text:
            break
        role = _role(text, subject)
        after_gap = index > end
        if role is not None and roles.count(role) >= (4 if role in ("", "to") else 1):
            break
        if role is not None and (not after_gap or (role and role not in roles)):
            roles.append(role)
            end = index + 1
        elif text and (after_gap or not _is_wrapped_value(text, roles[-1], subject)):
            break
        elif text:
            end = index + 1
    block = " ".join(line.text[:_MAX_LINE] for line in lines[start:end])
    known = set(roles) - {""}
    # Two lines alone could be someone signing with their name and the date.
    confirmed = "@" in block or next_written(lines, end) in anchors
    if "from" in known and len(known) >= (2 if confirmed else 3):
        return end
    return end if len(roles) > 2 and "@" in block and _TIME.search(block) and _DATE.search(block) else None


def _run_on_roles(text: str) -> set[str]:
    """Some phones write the whole block on one line, with not even a space between a value and the next label."""
    labels = tuple(map(fold, _RUN_ON_LABEL.findall(text)[:8]))
    if len(labels) < 3:
        return set()
    return {role for name, role in _LABELS.items() if len(name) > 1 and any(it.endswith(name) for it in labels)}


def _role(text: str, subject: str) -> str | None:
    """Which header the line is: "" for one whose label we do not know, and None if it is not one."""
    label = _LABEL.match(text)
    if label is None:
        return None
    name = fold(label[1]).strip()
    if name in _LABELS:
        role = _LABELS[name]
        return role if role == "subject" or not _value_doubts(text[label.end() : _MAX_LINE]) else None
    words = words_of(name)
    if len(words) > 3 or any(is_prose(word) or word in CONTACT_LABELS for word in words):
        return None
    value = text[label.end() : _MAX_LINE]
    return "" if squash(value) in subject or not _looks_typed(value) else None


def _is_wrapped_value(text: str, role: str, subject: str) -> bool:
    if len(text) > _MAX_LINE:
        return False
    if role in ("subject", "") and squash(text) and subject.endswith(squash(text)):
        return True
    is_value = "@" in text or (role == "date" and (_DATE.search(text) or text.strip() in ("AM", "PM")))
    return bool(is_value) and not _looks_typed(text)


def _attribution(lines: list[Line], last: int, floor: int, anchors: Container[int]) -> tuple[int, int] | None:
    """Looks back from the line that may end one, over as few lines as make it whole."""
    text = lines[last].text.strip(" *-")
    following = next_written(lines, last + 1)
    introduces = following < len(lines) and (lines[following].depth > lines[last].depth or following in anchors)
    colon = text.endswith((":", "："))
    if not (colon or introduces or lines[last].text.endswith("--")):
        return None

    start, evidence = last, _evidence(text)
    joined = text
    for index in range(last - 1, max(floor, last - _MAX_WRAPS) - 1, -1):
        above = lines[index].text.strip(" *-")
        if "date" in evidence and (_has_opener(text) or {"verb", "address"} <= evidence):
            break
        if not above or len(above) > _MAX_LINE or lines[index].depth != lines[last].depth:
            break
        joined = f"{above} {joined}"
        more = _evidence(joined)
        if "date" in more and (more > evidence or _has_opener(above)) and not _looks_typed(joined):
            start, evidence, text = index, more, joined

    if introduces:
        enough = len(evidence) > 1 or (colon and ("verb" in evidence or bool(evidence and _TIME.search(text))))
    else:
        enough = ("verb" in evidence and len(evidence) > 1) or (
            colon and len(evidence) > 1 and bool(_TIME.search(text))
        )
    if not enough or _looks_typed(text) or _RUN_ON_OPENER.search(text):
        return None
    return _heading_start(lines, start, floor), last + 1


def _letterhead(lines: list[Line], index: int, floor: int) -> tuple[int, int] | None:
    """A sender and a time with no verb, as GroupWise, Notes and some phone apps write them."""
    text = lines[index].text.strip()
    if _SENDER_AND_TIME.fullmatch(text) and not _looks_typed(text):
        return _heading_start(lines, index, floor), index + 1
    if index > floor and _TIME_ALONE.fullmatch(text) and "@" in (above := lines[index - 1].text[:_MAX_LINE]):
        labels = {line.text.strip() for line in lines[index : index + _MAX_HEADER_LINES]}
        if {"To", "Subject"} <= labels and not _looks_typed(above):
            return index - 1, index + 1
    return None


def _has_opener(text: str) -> bool:
    return text[:1] == text[:1].upper() and fold(text[:8]).replace(".", " ").partition(" ")[0] in quoting.OPENERS


def _evidence(text: str) -> set[str]:
    verb = not quoting.WROTE.isdisjoint(words_of(text)) or any(word in text for word in quoting.WROTE_UNSPACED)
    return {name for name, found in (("verb", verb), ("date", _DATE.search(text)), ("address", "@" in text)) if found}


def _without_addresses(text: str) -> str:
    text = URL.sub(" ", text)
    return _NO_REPLY.sub(" ", EMAIL.sub(" ", text) if "@" in text else text)


@lru_cache(maxsize=16)  # The text and the HTML have the same header block.
def _value_doubts(text: str) -> bool:
    return has_doubt(words_of(_without_addresses(text)))


def _looks_typed(text: str) -> bool:
    text = unaccent(_without_addresses(text))
    if is_second_thought(text):
        return True
    # Short words of English are other words in other languages, and capitals are how names are written.
    lower = (word for word in re.findall(r"\b[a-z]{4,}", text) if word not in ("mail", "from"))
    words = words_of(text.removeprefix("No dia"))
    return "?" in text or "$" in text or has_doubt(words) or any(map(is_prose, lower))
