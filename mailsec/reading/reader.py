"""A parsed mail to a `Reading`: each version of the body is read by itself, and they must all agree."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from mailsec.findings import Finding
from mailsec.reading import limits
from mailsec.reading.bank import find_bank_details
from mailsec.reading.closings import is_harmless, is_standard
from mailsec.reading.confirmations import closing_of, is_echo, shared_closing
from mailsec.reading.courtesy import is_courtesy, is_routine
from mailsec.reading.doubt import is_second_thought
from mailsec.reading.footers import remove_banners
from mailsec.reading.intent import MAX_PLAIN_LENGTH, Interpreter, Said
from mailsec.reading.letter import OurWords, remove_markup
from mailsec.reading.likely import is_likely_yes, yeses_of
from mailsec.reading.lines import Line, is_wrapped, lines_text, text_lines
from mailsec.reading.machines import Origin, judge_origin
from mailsec.reading.markup import html_lines
from mailsec.reading.objections import objects, sentences_of
from mailsec.reading.outline import outline_of, sentences_in
from mailsec.reading.quotes import Cut, cut_quote
from mailsec.reading.reasons import ReadingReason, finding
from mailsec.reading.subjects import subject_addition, subject_hedges, subject_is_harmless, subject_objects
from mailsec.reading.types import REPLY_MARKER, Intent, Kind, Mail, Reading, ReadingOptions, TextPart
from mailsec.reading.wording.likely import BARE_YESES, NODS
from mailsec.reading.words import squash

_DEFAULTS = ReadingOptions()
_BODY_OPENING = 200  # Lines.
_SHORT = 20  # Characters.
_LETTER_OR_DIGIT = re.compile(r"[^\W_]")
_OPENING_YES = re.compile(r"(?:yes|sí|ok|okay|agreed)\b", re.IGNORECASE)
_OUR_LABEL = re.compile(r"msg-ref:\s?\w{2,5}\.\w{12}\.\w{26}")
_UNREAD = (ReadingReason.LIMIT_EXCEEDED, ReadingReason.READER_FAILED)
# An unknown signature can cause each of these.
_UNSURE = (ReadingReason.HEDGED_ANSWER, ReadingReason.TEXT_BELOW_QUOTE, ReadingReason.PARTS_DISAGREE)


@dataclass(slots=True)
class _Version:
    """One rendition of the body."""

    is_html: bool
    opening: list[Line]  # Quotes included.
    text: str
    said: Said
    cut: Cut
    typed: str  # The part of `text` that is above the quote.
    below: list[str] = field(default_factory=list)  # The parts of `text` that are below the quote.
    signature: str = ""  # The last lines of `text`, if they closed an earlier mail too. `said` is without them.
    findings: list[Finding] = field(default_factory=list)
    unexplained: list[str] = field(default_factory=list)  # Besides that of `said`.

    @property
    def unsigned(self) -> str:
        return self.text.removesuffix(self.signature).strip()


def mail_read(mail: Mail, options: ReadingOptions = _DEFAULTS) -> Reading:
    """Never raises. The intent is `other` whenever there is a finding."""
    try:
        return _read(mail, options)
    except limits.LimitError as error:
        problem = error.finding
    except Exception as error:  # Doubt never pays: a fault in the reader sends the mail to a person.
        problem = finding(ReadingReason.READER_FAILED, type(error).__name__)
    return Reading(Kind.HUMAN, Intent.OTHER, "", (*mail.problems, problem))


def _read(mail: Mail, options: ReadingOptions) -> Reading:
    interpreter = Interpreter(mail, options)
    lenient = Interpreter(mail, options, lenient=True)
    versions = [_read_version(parts, mail, options, interpreter, lenient) for parts in _renditions(mail)]
    shown = _version_to_show(versions)
    origin = judge_origin(mail, lines_text(shown.opening), shown.text)
    if origin.kind is Kind.HUMAN and _is_our_own(mail, versions, lenient):
        origin = Origin(Kind.AUTO_REPLY, suspicion="A header of our own automatic mail", is_tentative=True)
    if origin.kind is Kind.HUMAN or origin.is_tentative:
        reading = _read_person(mail, options, interpreter, lenient, versions, origin.suspicion)
        if origin.kind is Kind.HUMAN or any(it.reason is ReadingReason.POSSIBLY_AUTOMATIC for it in reading.findings):
            return reading
    # Bounces routinely cut off the mail that they return, which is no reason to trouble a person.
    unread = tuple(problem for problem in mail.problems if problem.reason in _UNREAD)
    return Reading(origin.kind, Intent.OTHER, shown.text, unread, False, origin.delivery_failed, origin.delivery_detail)


def _is_our_own(mail: Mail, versions: list[_Version], lenient: Interpreter) -> bool:
    """A copy of our automatic mail that a rule or a list sent back. Some programs copy the header into a reply."""
    return bool(mail.header_values("x-countersign-kind")) and all(
        squash(REPLY_MARKER) in squash(lines_text(version.opening))
        and not outline_of(version.typed, lenient).body
        and not any(found.reason is ReadingReason.TEXT_INSIDE_QUOTE for found in version.findings)
        and _is_only_signed_below(version, lenient)
        for version in versions
    )


def _read_person(
    mail: Mail,
    options: ReadingOptions,
    interpreter: Interpreter,
    lenient: Interpreter,
    versions: list[_Version],
    suspicion: str,
) -> Reading:
    shown = _version_to_show(versions)
    _reconcile(versions)
    findings = [*mail.problems, *(found for version in versions for found in version.findings)]
    if len({version.said.intent for version in versions}) > 1:
        other = next(version for version in versions if version.said.intent is not shown.said.intent)
        findings.append(finding(ReadingReason.PARTS_DISAGREE, other.text or "(nothing)", shown.text or "(nothing)"))
    if "\ufffd" in shown.text:
        findings.append(finding(ReadingReason.DAMAGED_MAIL, "characters that fit no charset"))
    if not shown.text and not mail.problems:
        findings.append(finding(ReadingReason.NOTHING_TYPED))
    if shown.said.answers and shown.said.intent is Intent.OTHER:
        findings.append(finding(ReadingReason.HEDGED_ANSWER, shown.said.unexplained or shown.text))
    added, kept = subject_addition(mail.subject, options)
    # Without our own subject there is no telling who wrote which words.
    intent = Intent.DECLINE if shown.said.intent is Intent.DECLINE else Intent.APPROVE
    subject_differs = bool(options.subject) and subject_hedges(added, intent, interpreter, kept=kept)
    if shown.said.answers and subject_differs:
        findings.append(finding(ReadingReason.HEDGED_ANSWER, f"Subject: {mail.subject}"))
    is_plain = shown.said.intent is not Intent.OTHER and not findings
    inconclusive = intent is Intent.APPROVE and any(_accepts_nothing(it, options, lenient) for it in versions)
    is_plain = is_plain and not inconclusive

    passages = dict.fromkeys(text for version in versions for text in (version.said.unexplained, *version.unexplained))
    bank_details = find_bank_details("\n".join((added, *passages)), options)
    # Every word of a plain yes to our own message, and of its subject, is already accounted for.
    is_settled = is_plain and intent is Intent.APPROVE and bool(options.subject)
    has_objection = not is_settled and (
        any(_objects(version, options, interpreter) for version in versions)
        or subject_objects(mail.subject, options, interpreter)
    )
    likely = not (is_plain or has_objection or bank_details or subject_differs) and _is_likely_yes(
        versions, findings, options, lenient
    )
    if suspicion and (likely or has_objection or bank_details or any(_answers(it, interpreter) for it in versions)):
        likely = False
        findings.append(finding(ReadingReason.POSSIBLY_AUTOMATIC, suspicion))
    if bank_details:
        findings.append(finding(ReadingReason.BANK_DETAILS, bank_details))
    had_findings = bool(findings) or inconclusive
    if likely:
        findings = [found for found in findings if found.reason is ReadingReason.HEDGED_ANSWER]
    courtesy = routine = False
    # A file may say anything.
    has_files = not all(file.harmless for file in mail.attachments)
    if not (has_objection or has_files) and all(it.reason is ReadingReason.HEDGED_ANSWER for it in findings):
        courtesy, routine = (False, True) if is_settled else _courtesy_and_routine(mail, options, versions, lenient)
    # A bare "OK, thanks" may only mean "received", and must not open an item after a payment.
    if likely and (had_findings or (options.terms and not (courtesy and _only_nods(shown, lenient)))):
        findings.insert(0, finding(ReadingReason.LIKELY_YES, shown.said.unexplained or shown.text))
    first_of_each = {found.reason: found for found in reversed(findings)}
    return Reading(
        kind=Kind.HUMAN,
        intent=Intent.OTHER if findings or inconclusive else shown.said.intent,
        text=shown.text,
        findings=tuple(first_of_each[reason] for reason in dict.fromkeys(found.reason for found in findings)),
        mentions_bank_details=bool(bank_details),
        is_courtesy=courtesy and not findings,
        is_routine=routine,
        has_objection=has_objection,
        is_likely_yes=likely,
        learned_signature=shown.signature if options.first_reply and is_plain and not findings else "",
    )


def _accepts_nothing(version: _Version, options: ReadingOptions, lenient: Interpreter) -> bool:
    """Whether a yes may be a responder's echo of a confirmation, or the answer to another question than the offer."""
    if options.restates and version.said.intent is Intent.APPROVE:
        words = {word for yes in yeses_of(outline_of(version.unsigned, lenient), lenient) for word in yes.split()}
        return BARE_YESES.issuperset(words - {"please"})
    return options.confirms and is_echo(version.unsigned, options, lenient)


def _is_likely_yes(
    versions: list[_Version], findings: list[Finding], options: ReadingOptions, lenient: Interpreter
) -> bool:
    if any(found.reason not in _UNSURE for found in findings):
        return False
    outlines = [outline_of(version.unsigned, lenient) for version in _distinct(versions)]
    return (
        all(is_likely_yes(outline, lenient) for outline in outlines)
        and len({tuple(yeses_of(outline, lenient)) for outline in outlines}) == 1
        and all(version.typed and _is_only_signed_below(version, lenient) for version in versions)
        and not any(_second_thought(version.cut.unproven, options) for version in versions)
    )


def _is_only_signed_below(version: _Version, lenient: Interpreter) -> bool:
    """Below the quote, a free sentence is a slogan or an advertisement only under a separator."""
    sentences = (sentence for text in version.below for sentence in sentences_in(text, lenient))
    return all(is_harmless(it) if it.block else is_standard(it) for it in sentences)


def _only_nods(version: _Version, lenient: Interpreter) -> bool:
    return NODS.issuperset(yeses_of(outline_of(version.unsigned, lenient), lenient))


def _distinct(versions: list[_Version]) -> list[_Version]:
    """Where the versions differ only in white space, the HTML has kept the line breaks: see `_reconcile`."""
    return list({"".join(it.text.split()): it for it in sorted(versions, key=lambda it: it.is_html)}.values())


def _answers(version: _Version, interpreter: Interpreter) -> bool:
    """Also below the quote, and also with a "Yes" or an "OK" that opens a longer sentence."""
    return version.said.answers or interpreter.read(version.text).answers or bool(_OPENING_YES.match(version.text))


def _objects(version: _Version, options: ReadingOptions, interpreter: Interpreter) -> bool:
    if objects(version.said):
        return True
    cut = version.cut
    # Where the client marked no end to the quote, its last lines may have been typed below it.
    ending = [] if cut.has_unknown_letter or not options.letter else [it for it in cut.unproven if it.text][-2:]
    lines = (*cut.after_altered, *(line for line in ending if not line.depth))
    further_down = "\n\n".join((version.text.removeprefix(version.typed), *version.unexplained, lines_text(lines)))
    ours = OurWords(options)
    return objects(interpreter.read("\n".join(it for it in sentences_of(further_down) if it not in ours)))


def _courtesy_and_routine(
    mail: Mail, options: ReadingOptions, versions: list[_Version], lenient: Interpreter
) -> tuple[bool, bool]:
    if any(_second_thought(version.cut.unproven, options) for version in versions):
        return False, False
    read = [(lenient.read(it.unsigned), outline_of(it.unsigned, lenient)) for it in _distinct(versions)]
    return (
        all(is_courtesy(said, yeses_of(outline, lenient)) for said, outline in read)
        and subject_is_harmless(mail.subject, options, lenient, may_approve=False),
        all(is_routine(said, outline) for said, outline in read)
        and subject_is_harmless(mail.subject, options, lenient, may_approve=True),
    )


def _renditions(mail: Mail) -> tuple[tuple[TextPart, ...], ...]:
    bodies = (TextPart(text, is_html) for text, is_html in ((mail.text, False), (mail.html, True)) if text is not None)
    return mail.renditions or tuple((body,) for body in bodies) or ((),)


def _read_version(
    parts: tuple[TextPart, ...], mail: Mail, options: ReadingOptions, interpreter: Interpreter, lenient: Interpreter
) -> _Version:
    lines: list[Line] = []
    tags = 0
    for part in parts:
        tags += part.text.count("<") if part.is_html else 0
        limits.TAGS.check(tags)
        lines += html_lines(part.text) if part.is_html else text_lines(remove_markup(part.text))
        limits.LINES.check(len(lines))
        lines.append(Line("", ends_quote=True))
    limits.SHORT_LINES.check(sum(0 < len(line.text) < _SHORT for line in lines))
    cut = cut_quote(lines, mail, options)
    typed = _new_text(cut.typed, options)
    is_html = any(part.is_html for part in parts)
    version = _Version(is_html, lines[:_BODY_OPENING], typed, interpreter.read(typed), cut, typed)
    _read_additions(version, cut, options, interpreter, lenient)
    _read_concealed(version, cut, options, interpreter)
    return version


def _new_text(lines: list[Line], options: ReadingOptions) -> str:
    if not (text := lines_text(lines)):
        return ""
    return (remove_banners(text[:MAX_PLAIN_LENGTH], options.banners) + text[MAX_PLAIN_LENGTH:]).strip()


def _read_additions(
    version: _Version, cut: Cut, options: ReadingOptions, interpreter: Interpreter, lenient: Interpreter
) -> None:
    """Text further down is part of what was typed, unless it is only a signature or a footer."""
    additions = []
    if cut.altered:
        altered = "\n".join(filter(None, (line.text for line in cut.altered)))
        additions.append((ReadingReason.TEXT_INSIDE_QUOTE, altered, altered))
    for reason, passages in (
        (ReadingReason.TEXT_INSIDE_QUOTE, cut.inside),
        (ReadingReason.TEXT_BELOW_QUOTE, cut.below),
    ):
        for passage in filter(None, passages):
            text = _new_text(passage, options)
            if not (said := interpreter.read(text)).is_quiet or (
                text and not version.text and passage in cut.below[-1:]
            ):
                additions.append((reason, text, said.unexplained))
    version.text = "\n\n".join(filter(None, (version.text, *(text for _, text, _ in additions))))

    if version.typed and (options.first_reply or options.signatures):
        closings = (closing_of(options.first_reply, lenient), *options.signatures)
        version.signature = shared_closing(version.text, closings, options, lenient)
        # Words typed into our letter are nobody's signature, and nor is part of a passage further down.
        if cut.altered or len(version.unsigned) > len(version.typed):
            version.signature = ""
        if version.signature:
            version.said, additions = interpreter.read(version.unsigned), []

    version.below = [text for reason, text, _ in additions if reason is ReadingReason.TEXT_BELOW_QUOTE]
    for reason, text in {reason: text for reason, text, _ in reversed(additions)}.items():
        version.findings.append(finding(reason, text))
    version.unexplained += [unexplained for _, _, unexplained in additions]

    if version.said.intent is not Intent.OTHER and (thought := _second_thought(cut.unproven, options)):
        version.findings.append(finding(ReadingReason.TEXT_INSIDE_QUOTE, thought))


def _second_thought(lines: list[Line], options: ReadingOptions) -> str:
    ours = OurWords(options)
    for above, line in pairwise([Line(""), *lines]):
        text = f"{above.text[-20:]} {line.text}" if is_wrapped(above.text, line.text) else line.text
        if text and is_second_thought(text) and line.text not in ours:
            return line.text
    return ""


def _read_concealed(version: _Version, cut: Cut, options: ReadingOptions, interpreter: Interpreter) -> None:
    lines = [line for passage in (cut.typed, *cut.inside, *cut.below, cut.altered) for line in passage]
    if struck := "\n".join(line.struck for line in lines if line.struck):
        version.findings.append(finding(ReadingReason.STRUCK_TEXT, struck))
        version.unexplained.append(struck)
    hidden = _new_text([Line(_OUR_LABEL.sub("", line.hidden)) for line in lines if line.hidden], options)
    # Signatures and banners often carry a hidden copy of themselves for small screens and previews.
    if _LETTER_OR_DIGIT.search(hidden) and not interpreter.read(hidden).is_quiet:
        version.findings.append(finding(ReadingReason.HIDDEN_TEXT, hidden))
        version.unexplained.append(hidden)


def _version_to_show(versions: list[_Version]) -> _Version:
    """Plain text, unless it is empty or has lost the difference between visible, hidden and struck words."""
    concealing = (ReadingReason.HIDDEN_TEXT, ReadingReason.STRUCK_TEXT)
    return min(
        versions,
        key=lambda version: (
            not any(found.reason in concealing for found in version.findings),
            not version.text,
            version.is_html,
        ),
    )


def _reconcile(versions: list[_Version]) -> None:
    """Some phones make their plain text by dropping the tags, line breaks and all ("ApproveSent from my Galaxy")."""
    html = next((version for version in versions if version.is_html), None)
    if html is None or html.said.intent is Intent.OTHER:
        return
    for version in versions:
        if not version.is_html and version.said.intent is Intent.OTHER and len(version.text) <= MAX_PLAIN_LENGTH:
            same = "".join(version.text.split()) == "".join(html.text.split())
            version.said = html.said if same else version.said
