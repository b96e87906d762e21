"""What was typed into a reply's subject. People put conditions there too."""

import re

from mailsec.reading.courtesy import asks_nothing
from mailsec.reading.doubt import is_prose
from mailsec.reading.intent import Interpreter
from mailsec.reading.objections import is_objection, objects
from mailsec.reading.types import Intent, ReadingOptions
from mailsec.reading.wording.machines import RECALL_SUBJECT
from mailsec.reading.wording.quoting import SUBJECT_TAGS, SUBJECT_TOPICS
from mailsec.reading.words import fold, words_of

_REPLY_PREFIX = re.compile(r"\b(?:re|aw|sv|res|antw) ?:", re.IGNORECASE)
# What gateways, ticket systems and mail programs add. Bare numbers are left in, because they may be amounts.
_TAG = re.compile(r"\[([^\[\]]{1,60})\]|\*\*++([^*]{1,60})\*\*++|\{([^{}]{1,60})\}")
_IDENTIFIER = re.compile(r"#\d++|(?<![\w.,$€£-])(?!(?:usd|eur|gbp)\d|[\d.,]++(?:k|usd|eur|gbp)\b)[a-z\d][\w-]*+")
_TICKET = re.compile(r"(?:ticket|case|request|incident|ref|id|caso)(?: id| no)?[ #:.]{0,3}[a-z-]{0,6}\d[\w-]*+")
_CLAIM_NUMBER = re.compile(r"\b(claim|ref|reference|reclamo|siniestro)(?: no| number)?[ #:.]{1,3}\d[\d/-]{3,20}+(?!\S)")
_DECORATION = re.compile(r"\bre[\[(]\d\d?[\])]|⚠")
_ALARMING = re.compile(r"[?$€£%]|\d[.,]\d\d|[^\x00-\u024f\u2010-\u2027：]")


def subject_addition(subject: str, options: ReadingOptions) -> tuple[str, bool]:
    """What the reply's subject has and ours did not, folded, and whether ours is still in it whole."""
    if not options.subject and _REPLY_PREFIX.search(subject):
        return "", False
    subject, ours = fold(subject), " ".join(fold(options.subject).split())
    if ours and ours in subject:
        return subject.replace(ours, " ", 1), True
    words = words_of(ours)
    spelled = " ".join(words_of(subject))
    if words and f" {' '.join(words)} " in f" {spelled} ":
        return f" {spelled} ".replace(f" {' '.join(words)} ", " ", 1), True
    known = {*words, *ours.split()}
    return " ".join(word for word in subject.split() if word not in known and word.strip(".,:;") not in known), False


def subject_hedges(added: str, intent: Intent, interpreter: Interpreter, *, kept: bool) -> bool:
    """Beside our own subject every word must be explained. In place of it, so must all but a mere topic."""
    text = _without_tags(added)
    if not text:
        return False
    said = interpreter.read(text)
    if said.is_quiet or (said.intent is intent and intent is not Intent.OTHER):
        return False
    return kept or bool(_ALARMING.search(text)) or not SUBJECT_TOPICS.issuperset(words_of(text))


def subject_is_harmless(subject: str, options: ReadingOptions, interpreter: Interpreter, *, may_approve: bool) -> bool:
    """Whether the writer's part of it only names the claim or says thanks."""
    added = subject_addition(subject, options)[0] if options.subject else fold(subject)
    said = interpreter.read(_without_tags(_CLAIM_NUMBER.sub(r"\1", added)))
    return (said.is_quiet and asks_nothing(said)) or (may_approve and said.intent is Intent.APPROVE)


def subject_objects(subject: str, options: ReadingOptions, interpreter: Interpreter) -> bool:
    if RECALL_SUBJECT.match(_TAG.sub("", subject).strip().lower()):
        return True
    added, kept = subject_addition(subject, options)
    # What is left of "Stop the payment" without the words of "The payment for your claim" would say too little.
    if not kept and not is_objection(options.subject):
        added = fold(subject)
    return is_objection(added) or objects(interpreter.read(_without_tags(added)))


def _without_tags(added: str) -> str:
    text = _IDENTIFIER.sub(_drop_identifier, _TAG.sub(_drop_tag, _DECORATION.sub(" ", added)))
    words = (word.strip("()<>-") for word in text.replace(":", " ").split())
    return " ".join(word for word in words if word and word not in SUBJECT_TAGS)


def _drop_tag(match: re.Match[str]) -> str:
    text = (match[1] or match[2] or match[3]).removesuffix("?")
    return " " if _TICKET.fullmatch(text) else f" {text} "


def _drop_identifier(match: re.Match[str]) -> str:
    name = match[0]
    # No amount has as many digits as a ticket number or a time stamp.
    mixed = any(map(str.isdigit, name)) and (not name.replace("-", "").isdigit() or (name.isdigit() and len(name) > 8))
    words = (word for word in words_of(name) if word not in SUBJECT_TAGS)
    return " " if mixed and not any(map(is_prose, words)) else name
