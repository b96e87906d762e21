"""What a party's first reply tells about their later mail: how they sign, and what a responder of theirs would say."""

import re
from collections.abc import Iterable

from mailsec.reading.bank import find_bank_details
from mailsec.reading.intent import MAX_PLAIN_LENGTH, Interpreter
from mailsec.reading.layout import Part
from mailsec.reading.letter import OurWords
from mailsec.reading.likely import is_likely_yes, yeses_of
from mailsec.reading.objections import objects
from mailsec.reading.outline import outline_of
from mailsec.reading.signatures import CONTACT, mark_contacts
from mailsec.reading.types import ReadingOptions
from mailsec.reading.words import fold, squash, words_of

# What mail programs add or drop between HTML and text. A question mark, a currency sign or an emoji still counts.
_LAYOUT = re.compile(rf"[\s{CONTACT}.,;:!*_=~|/<>()\[\]'\"“”•·–—-]++")
_REPLY_PREFIXES = re.compile(r"^(?:\w{2,3}: ?)++")
_ANSWERS = frozenset({Part.YES, Part.NO})


def _spelling(text: str) -> str:
    return _LAYOUT.sub("", fold(mark_contacts(text)))


def closing_of(first_reply: str, interpreter: Interpreter) -> str:
    """All that follows the sentence with its yes."""
    if len(first_reply) > MAX_PLAIN_LENGTH:
        return ""
    for sentence in outline_of(first_reply, interpreter).body:
        if any(part in (Part.YES, Part.AGREEMENT) for part, _ in interpreter.phrases_in(sentence.text)):
            return _spelling(first_reply).partition(_spelling(sentence.text) or " ")[2]
    return ""


def shared_closing(text: str, closings: Iterable[str], options: ReadingOptions, interpreter: Interpreter) -> str:
    """The last lines of `text` that also end one of `closings`, if they could stand under a likely yes."""
    known = [_spelling(closing) for closing in closings if closing]
    if not known or len(text) > MAX_PLAIN_LENGTH:
        return ""
    lines = text.split("\n")
    start, ending = len(lines), ""
    while start > 1 and _ANSWERS.isdisjoint(interpreter.read(lines[start - 1]).parts):
        longer = _spelling(lines[start - 1]) + ending
        if not any(closing.endswith(longer) for closing in known):
            break
        start, ending = start - 1, longer
    closing = "\n".join(lines[start:]).strip()
    said = interpreter.read(closing)
    if not ending or objects(said) or find_bank_details(said.unexplained, options):
        return ""
    return closing if is_likely_yes(outline_of(f"Approved.\n\n{closing}", interpreter), interpreter) else ""


def is_echo(text: str, options: ReadingOptions, interpreter: Interpreter) -> bool:
    """Whether a responder could have written it: it has no yes that the first reply lacked, or has words of ours.

    Only the yeses are compared, because a responder may vary its greeting, its signer, a date or a ticket number.
    """
    outline = outline_of(text, interpreter)
    subject, ours = squash(_REPLY_PREFIXES.sub("", options.subject)), OurWords(options)
    for sentence in outline.body:
        if Part.YES in sentence.parts and (
            (subject and subject in squash(sentence.text))
            or (len(words_of(sentence.text)) > 1 and sentence.text in ours)
        ):
            return True
    first = outline_of(options.first_reply[:MAX_PLAIN_LENGTH], interpreter)
    said_before = {word for yes in yeses_of(first, interpreter) for word in yes.split()}
    return bool(said_before) and all(said_before.issuperset(yes.split()) for yes in yeses_of(outline, interpreter))
