"""What typed text says. Every word must be accounted for: one that is not makes the answer something else."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from mailsec.reading.doubt import is_prose
from mailsec.reading.footers import is_footer, remove_copyright, remove_footers, warns_of_fraud
from mailsec.reading.layout import Part, misplaced, says_yes
from mailsec.reading.lines import is_wrapped
from mailsec.reading.signatures import CONTACT, Signatures, is_stock_line, mark_contacts
from mailsec.reading.types import Intent, Mail, PhraseKind, ReadingOptions
from mailsec.reading.wording import answers
from mailsec.reading.wording.likely import INFORMAL_YESES
from mailsec.reading.wording.signatures import HONORIFICS, NAME_PARTICLES
from mailsec.reading.words import unaccent, words_of
from mailsec.tokens import Terms

MAX_PLAIN_LENGTH = 20_000  # No plain answer is longer, even with its footers in several languages.

_AGREED = "\ue001"  # Stands for the offer's own amount, claim or payee.
_TOKEN = re.compile(r"[^\W_]++(?:'[^\W_]++)*+|\S")
_HARMLESS = frozenset(f".,;:!¡-–—_=*\"'“”«»()[]<>|#👍🙏🙂😊☺✅✔✓🏻🏼🏽🏾🏿{CONTACT}")
_HESITATION = re.compile(r"\.\.\.|[:;]-?[(|]|\):(?!\S)|\[[ _]*+\]|\([ _]*+\)|\b_{2,}+ (?i:approve|accept)")
_SENTENCE_END = re.compile(
    r"(?<=[.!])(?<!\b[A-Za-z]\.)(?<!\b(?:Co|No|St|Mr|Ms|Dr|Sr)\.)(?<!\b(?:Inc|Ltd|Mrs|Sra)\.)(?!(?<=\bno\.) \d)\s+"
    r"|(?<=\b(?:Inc|Ltd)\.) (?!All rights)(?=[A-Z])"
)
_MONEY = re.compile(
    r"(?<![\w.,$€£-])(?:(?P<before>US\$|(?:[A-Z]{3}|usd) ?\$|[A-Z]{3}|usd|[$€£]) ?)?(?P<number>\d(?:[\d.,]{0,20}\d)?)"
    r"(?: ?(?P<after>[A-Z]{3}\b|usd\b|[$€£]|(?i:dollars|dolares|euros|pounds|pesos)\b))?(?![\w%])"
)
_DIGIT = re.compile(r"\d")
_NUMBER = re.compile(r"(\d+|\d{1,3}(?:,\d{3})+|\d{1,3}(?:\.\d{3})+)(?:[.,](\d{1,2}))?")
_CURRENCY_NAMES = {
    "$": ("USD", "CAD", "AUD", "NZD", "MXN"),
    "US$": ("USD",),
    "DOLLARS": ("USD", "CAD", "AUD", "NZD"),
    "DOLARES": ("USD",),
    "PESOS": ("MXN", "COP", "ARS", "CLP"),
    "€": ("EUR",),
    "EUROS": ("EUR",),
    "£": ("GBP",),
    "POUNDS": ("GBP",),
}


@dataclass(frozen=True, slots=True)
class Said:
    intent: Intent
    unexplained: str = ""  # All that is neither an answer, a courtesy, a signature nor a footer.
    answers: bool = False  # It says yes or no, plainly or not.
    placed: tuple[tuple[Part, str], ...] = ()  # Each part in order, with the line or sentence that it is in.

    @property
    def parts(self) -> set[Part]:
        return {part for part, _ in self.placed}

    @property
    def is_quiet(self) -> bool:
        return not self.unexplained and not self.answers


@dataclass(slots=True)
class _Phrases:
    """A tree of words. The path to a node with a `part` is a phrase."""

    part: Part | None
    rest: dict[str, "_Phrases"]

    def longest(self, names: list[str], start: int) -> tuple[Part | None, int]:
        node = self
        best: tuple[Part | None, int] = (None, start)
        for index in range(start, len(names)):
            if names[index] not in node.rest:
                break
            node = node.rest[names[index]]
            if node.part:
                best = (node.part, index + 1)
        return best


@lru_cache(maxsize=64)
def _phrases(extra: tuple[tuple[PhraseKind, str], ...], *, confirms: bool, lenient: bool) -> _Phrases:
    parts = {
        PhraseKind.APPROVE: Part.YES,
        PhraseKind.DECLINE: Part.NO,
        PhraseKind.GREETING: Part.GREETING,
        PhraseKind.COURTESY: Part.COURTESY,
    }
    lists = (
        (Part.AGREEMENT, INFORMAL_YESES if lenient else ()),
        (Part.COURTESY, answers.ACKNOWLEDGEMENTS if lenient else ()),
        (Part.AGREEMENT, answers.AGREEMENT),
        (Part.PREAMBLE, answers.PREAMBLES),
        (Part.OBJECT, (*answers.OBJECTS, _AGREED)),
        (Part.LINK, answers.LINKS),
        (Part.CONJUNCTION, answers.CONJUNCTIONS),
        (Part.GREETING, answers.GREETINGS),
        (Part.COURTESY, answers.COURTESIES),
        (Part.DEVICE, answers.DEVICE_LEADS),
        (Part.YES, answers.APPROVE),
        (Part.YES, answers.CONFIRMATIONS if confirms else ()),
        (Part.NO, answers.DECLINE),
        *((parts[kind], (phrase,)) for kind, phrase in extra if kind in parts),
    )
    root = _Phrases(None, {})
    for part, phrases in lists:
        for phrase in phrases:
            node = root
            for name in _TOKEN.findall(unaccent(phrase).lower().strip(" .,!")):
                node = node.rest.setdefault(name, _Phrases(None, {}))
            # An admin's phrase may promote "OK" to a yes, but never turns a no into anything else.
            node.part = node.part if node.part is Part.NO else part
    return root


class Interpreter:
    def __init__(self, mail: Mail, options: ReadingOptions, *, lenient: bool = False) -> None:
        """A lenient one also knows "yep" and "received". What it reads must never pay."""
        self._phrases = _phrases(options.phrases, confirms=options.confirms, lenient=lenient)
        self._confirms = options.confirms
        self._footers = tuple(phrase for kind, phrase in options.phrases if kind == PhraseKind.FOOTER)
        self._signatures = Signatures(mail, options)
        self._terms = options.terms
        self._claim = options.claim
        self._said: dict[str, Said] = {}
        self._lines: dict[str, list[Part] | None] = {}  # The plain and HTML bodies mostly share their lines.
        self._budget = MAX_PLAIN_LENGTH * 10

    def read(self, text: str) -> Said:
        if text not in self._said:
            self._budget -= len(text)
            too_long = len(text) > MAX_PLAIN_LENGTH or self._budget < 0
            self._said[text] = Said(Intent.OTHER, text) if too_long else self._read(text)
        return self._said[text]

    def phrases_in(self, sentence: str) -> list[tuple[Part | None, str]]:
        """Its phrases, names and other words in order, folded, with no regard to whether they fit together."""
        names = _TOKEN.findall(unaccent(sentence).lower())
        found: list[tuple[Part | None, str]] = []
        index = 0
        while index < len(names):
            part, end = self._phrases.longest(names, index)
            if part or names[index] not in _HARMLESS:
                part = part or (Part.NAME if self._signatures.is_name_word(names[index]) else None)
                found.append((part, " ".join(names[index : max(end, index + 1)])))
            index = max(end, index + 1)
        return found

    def _read(self, text: str) -> Said:
        if not text:
            return Said(Intent.OTHER)
        text = remove_copyright(remove_footers(text, self._footers))
        text = text.replace(CONTACT, "\ufffd").replace(_AGREED, "\ufffd")
        lines = [line.strip() for line in text.split("\n")]
        fraud_warning = warns_of_fraud(text)
        placed: list[tuple[Part, str]] = []
        unexplained: list[str] = []
        index = 0
        while index < len(lines):
            end = index + 1
            if lines[index] and not self._line(lines[index], placed):
                while end < len(lines) and is_wrapped(lines[end - 1], lines[end]):
                    end += 1
                unexplained += self._sentences(lines[index:end], placed, fraud_warning=fraud_warning)
            index = end
        parts = [part for part, _ in placed]
        # Beside words that we cannot read, the layout is unknown, and those words are what a person should be shown.
        unexplained = unexplained or list(dict.fromkeys(placed[index][1] for index in misplaced(parts)))

        yes, no = Part.YES in parts, Part.NO in parts
        if not unexplained and yes != no and (says_yes(parts) if yes else Part.AGREEMENT not in parts):
            return Said(Intent.APPROVE if yes else Intent.DECLINE, answers=True, placed=tuple(placed))
        answered = yes or no or any(map(self._opens_with_answer, unexplained))
        return Said(Intent.OTHER, "\n".join(unexplained), answered, tuple(placed))

    def _sentences(self, lines: list[str], placed: list[tuple[Part, str]], *, fraud_warning: bool) -> list[str]:
        """Those of a wrapped passage that cannot be explained."""
        # A footer that ends without a full stop must not take in the line that was typed under it.
        if len(lines) > 1 and lines[-1][0].isupper() and _starts_sentence(lines[-1]):
            passages = [" ".join(lines[:-1]), lines[-1]]
        else:
            passages = [" ".join(lines)]
        unexplained = []
        for sentence in (sentence for passage in passages for sentence in _SENTENCE_END.split(passage)):
            if is_footer(mark_contacts(sentence), fraud_warning=fraud_warning):
                placed.append((Part.FOOTER, sentence))
            elif not self._line(sentence, placed):
                placed.append((Part.UNKNOWN, sentence))
                unexplained.append(sentence)
        return unexplained

    def _line(self, line: str, placed: list[tuple[Part, str]]) -> bool:
        """Whether the line is known phrases, then at most a signature. If so, adds its parts to `placed`."""
        if len(line) > 500:
            return False
        if line not in self._lines:
            self._lines[line] = self._read_line(line)
        found = self._lines[line]
        placed += [(part, line) for part in found or ()]
        return found is not None

    def _read_line(self, line: str) -> list[Part] | None:
        line = mark_contacts(unaccent(line))
        if _HESITATION.search(line):
            return None
        if is_stock_line(line):
            return []
        marked = self.without_terms(line)
        tokens = list(_TOKEN.finditer(marked))
        found, stop, may_sign = self._statement([token[0] for token in tokens])
        # The payee's name with nothing said about it is part of a signature.
        if set(found) <= {Part.OBJECT} and (signature := self._signatures.parts(line)) is not None:
            return signature
        if stop == len(tokens):
            return found
        if may_sign and (signature := self._signatures.parts(marked[tokens[stop].start() :].replace(_AGREED, CONTACT))):
            return found + signature
        return self._signatures.parts(line) if found else None

    def _statement(self, tokens: list[str]) -> tuple[list[Part], int, bool]:
        """What the leading phrases are, where they stop, and whether a signature may start there."""
        names = [token.lower() for token in tokens]
        found: list[Part] = []
        index, may_sign = 0, False
        while index < len(names):
            announces = names[index] == ":" and found[-1:] in ([Part.OBJECT], [Part.AGREEMENT])
            if announces and names[index + 1 : index + 2] not in ([_AGREED], [")"]):
                return found, index, False  # "Please pay:" makes a payee of whatever name comes next.
            if names[index] in _HARMLESS:
                index, may_sign = index + 1, True
                continue
            part, end = self._phrases.longest(names, index)
            if part is None or not self._fits(part, names, index, end, found):
                break
            found += [part, Part.ASSENT] if part is Part.YES and names[index] in ("yes", "si") else [part]
            if self._confirms and " ".join(names[index:end]) in answers.CONFIRMATIONS:
                found.append(Part.CONFIRMATION)
            if part in (Part.GREETING, Part.COURTESY):
                end = self._addressee_end(names, end)
            while part is Part.DEVICE and end < len(names) and _is_device_word(names[end]):
                end += 1
            index, may_sign = end, part is Part.COURTESY
        return found, index, may_sign and bool(found)

    def _fits(self, part: Part, names: list[str], start: int, end: int, found: list[Part]) -> bool:
        following = self._phrases.longest(names, end)[0]
        if part is Part.LINK:
            return following is Part.OBJECT
        if part is Part.CONJUNCTION:
            return following is not None
        if names[start:end] == ["no"]:
            return end == len(names) or names[end] in _HARMLESS or following is Part.COURTESY
        if names[start:end] in (["confirm"], ["confirmar"]):
            # "Confirm the amount" asks us to.
            return following not in (Part.OBJECT, Part.LINK) or names[end] == _AGREED
        if names[start:end] == ["si"]:
            # Without its accent this is also "if".
            return set(found) <= {Part.GREETING} and following in (None, Part.YES, Part.COURTESY)
        return True

    def _addressee_end(self, names: list[str], start: int) -> int:
        """Past the name in "Hi Dana," or "Thanks Dana!", which must end its clause: "Hi, Dana approved" is not ours."""
        titled = False  # Only an honorific vouches for a word that we do not know.
        for index, name in enumerate(names[start : start + 6], start):
            if titled and (name == "." or name in NAME_PARTICLES):
                continue
            if name in _HARMLESS:
                return index
            known = name in answers.ADDRESSEES or self._signatures.is_name_word(name)
            if self._phrases.longest([name], 0)[0] in (Part.YES, Part.NO) or not (
                known or name in HONORIFICS or (titled and name.isalpha() and not is_prose(name))
            ):
                return start
            titled = name in HONORIFICS
        return len(names) if len(names) <= start + 6 else start

    def without_terms(self, line: str) -> str:
        """With a mark, which reads as an object, for the offer's own amount, claim and payee."""
        line = unaccent(line)
        for name in (self._claim, self._terms.payee if self._terms else ""):
            if name and (name := unaccent(name).rstrip(".")) and name.lower() in line.lower():
                line = re.sub(rf"(?<![\w-]){re.escape(name)}(?![\w-])", _AGREED, line, flags=re.IGNORECASE)
        terms = self._terms
        if terms is None or not _DIGIT.search(line):
            return line
        return _MONEY.sub(lambda match: _AGREED if _is_offered(match, terms) else match[0], line)

    def _opens_with_answer(self, sentence: str) -> bool:
        names = words_of(sentence[:200])
        for start in range(min(len(names), 4)):
            part, end = self._phrases.longest(names, start)
            if part in (Part.YES, Part.NO) and answers.EVERYDAY.isdisjoint((names[start], names[end - 1])):
                return True
            if part is None and not self._signatures.is_name_word(names[start]):
                break
        return False


def _starts_sentence(line: str) -> bool:
    return not line.isupper() and any(map(is_prose, words_of(line)[:1]))


def _is_device_word(name: str) -> bool:
    return name in answers.DEVICES or name in (",", "-", "&", "®", "™") or bool(re.fullmatch(r"[sa]\d\d?|1?\d", name))


def _is_offered(match: re.Match[str], terms: Terms) -> bool:
    for written in filter(None, (match["before"], match["after"])):
        name = written.upper() if written.upper() in _CURRENCY_NAMES else written.upper().rstrip(" $")
        if terms.currency not in _CURRENCY_NAMES.get(name, (name,)):
            return False
    number = _NUMBER.fullmatch(match["number"])
    return number is not None and Decimal(f"{re.sub('[.,]', '', number[1])}.{number[2] or 0}") == terms.amount
