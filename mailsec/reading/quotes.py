"""Cutting a body into what was typed above the quote, what was added further down, and what was only quoted."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from mailsec.reading.doubt import has_condition
from mailsec.reading.letter import OurWords, QuotedLetter, sent_letter
from mailsec.reading.lines import Line
from mailsec.reading.links import link_list_end
from mailsec.reading.openings import find_openings, is_separator, next_written
from mailsec.reading.types import REPLY_MARKER, Mail, ReadingOptions
from mailsec.reading.wording.letters import WORDING
from mailsec.reading.words import any_of

_MARKER = any_of(r"\s{1,9}+".join(words.marker.split()) for words in WORDING.values())
_LAST_LINE = re.compile(r"msg-\n?ref:\s{0,3}+(?:\w\d{1,4}\.(?:\n?\w){12}\n?\.(?:\n?\w){26}|[^\s<>]{0,60}+)")
_SEPARATOR = re.compile(r"--(?<!---)-*+ ?([^\W\d_][^\n-]{3,50}+)--++")
_OUR_DASHES = " -–—*"


@dataclass(slots=True)
class Cut:
    typed: list[Line] = field(default_factory=list)
    # Passages that are not part of any quote. A signature or a gateway's footer is normal there.
    inside: list[list[Line]] = field(default_factory=list)
    below: list[list[Line]] = field(default_factory=list)
    # Lines of our quoted letter that we did not write like that.
    altered: list[Line] = field(default_factory=list)
    # Quoted, as far as anyone can tell: the client marked no end, or nothing says whose words they are.
    unproven: list[Line] = field(default_factory=list)
    # Our letter from its first altered line on. More may have been typed there.
    after_altered: list[Line] = field(default_factory=list)
    has_unknown_letter: bool = False  # Then `unproven` holds words of ours that we cannot tell from the writer's.


def cut_quote(lines: list[Line], mail: Mail, options: ReadingOptions) -> Cut:
    return _Cutter(lines, mail, options).run()


def _landmarks(text: str) -> Iterator[tuple[int, int, str]]:
    found = [(match.start(), match.end(), REPLY_MARKER) for match in _MARKER.finditer(text)]
    found += [(match.start(), match.end(), "".join(match[0].split())) for match in _LAST_LINE.finditer(text)]
    found += [(match.start(), match.end(), match[0]) for match in _SEPARATOR.finditer(text) if is_separator(match[1])]
    return iter(sorted(found))


def _isolate_landmarks(lines: list[Line]) -> list[Line]:
    """Gives our marker, our last line and each separator a line of its own, however they were wrapped or run on."""
    text = "\n".join(line.text for line in lines)
    landmarks = _landmarks(text)
    landmark = next(landmarks, None)
    result: list[Line] = []
    start = taken = 0
    trim = " "
    for line in lines:
        end = start + len(line.text)
        if taken <= start and (landmark is None or landmark[0] >= end):
            result.append(line)
        else:
            if line.hidden or line.struck:
                result.append(replace(line, text=""))
            taken = max(taken, start)
            while landmark and landmark[0] < end:
                before = text[taken : landmark[0]].lstrip(trim)
                trim = _OUR_DASHES if landmark[2] == REPLY_MARKER else " *"
                if before := before.rstrip(trim):
                    result.append(Line(before, line.depth))
                result.append(Line(landmark[2], line.depth))
                taken, landmark = max(taken, landmark[1]), next(landmarks, None)
            if after := text[taken:end].lstrip(trim):
                result.append(Line(after, line.depth))
        start = end + 1
    return result


class _Cutter:
    def __init__(self, lines: list[Line], mail: Mail, options: ReadingOptions) -> None:
        self.lines = _isolate_landmarks(lines)
        self.options = options
        self.letter = OurWords(options)
        self.markers = {index for index, line in enumerate(self.lines) if line.text == REPLY_MARKER}
        letters = {marker: (self._last_line(marker) or marker) + 1 for marker in self.markers}
        names = (*options.names, options.terms.payee if options.terms else "", mail.sender_name)
        self.openings = find_openings(self.lines, mail.subject, letters, names)
        self.cut = Cut()
        self.quoted: list[Line] = []  # The quoted message that is being read.
        self.added = self.cut.typed  # The passage that is being read.
        self.introduced = False  # An opening has said whose words are quoted.
        self.unmarked = False  # In a quote that the client did not mark, so that it has no end but our last line.
        self.letter_depth: int | None = None  # Of the letter that has just ended.
        self.letters = 0
        self.others: list[list[Line]] = []

    def run(self) -> Cut:
        index = 0
        while index < len(self.lines):
            index = self._step(index)
        self._end_message()
        if self.added is not self.cut.typed and self.added:
            self.cut.below.append(self.added)
        self._sort_other_messages()
        return self.cut

    def _step(self, index: int) -> int:
        line = self.lines[index]
        if index in self.markers:
            return self._read_letter(index)
        if index in self.openings:
            return self._read_opening(index)
        if line.ends_quote:
            self._end_message()
            self.unmarked = False
        elif line.text.startswith("msg-ref:"):
            if self.quoted:
                self._end_message()
                self.unmarked, self.letter_depth = False, line.depth
                return link_list_end(self.lines, index + 1, ())
        elif line.depth == self.letter_depth or not (line.depth or self.unmarked):
            self.added.append(line)
        elif line.text or line.struck:
            self._end_passage()
            self.quoted.append(line)
        elif self.quoted:
            self.quoted.append(line)
        return index + 1

    def _read_opening(self, index: int) -> int:
        if self.quoted and not self.introduced and not self.lines[index].depth:
            # The real quote only starts here, so the ">" above it was typed.
            self.cut.inside.append(self.quoted)
            self.quoted = []
        self._end_message()
        self._end_passage()
        end = self.openings[index]
        first = next_written(self.lines, end)
        self.unmarked = self.unmarked or (first < len(self.lines) and self.lines[first].depth == 0)
        self.introduced, self.letter_depth = True, None
        return end

    def _end_passage(self) -> None:
        if self.added is self.cut.typed:
            self.added = []
        elif self.added:
            self.cut.inside.append(self.added)
            self.added = []

    def _end_message(self) -> None:
        quoted, self.quoted = self.quoted, []
        if not quoted:
            return
        start = self.letter.start_in([line.text for line in quoted]) if self.letters == 0 else None
        if start is not None:
            self.cut.inside.append(quoted[:start])
            self._check_letter(quoted[start:], ref="", whole=False)
        elif self.introduced:
            self.others.append(quoted)
        else:
            new = [line for line in quoted if line.text not in self.letter]
            hedges = not self.letters and any(has_condition(line.text) for line in new)
            if hedges:
                self.cut.inside.append(new)
            self.cut.unproven += new

    def _sort_other_messages(self) -> None:
        """Beside our letter they are the thread's history. In its place, they may be anything."""
        if not self.letters:
            known = bool(self.options.letter)
            self.cut.unproven += [line for message in self.others for line in message if known or not line.depth]
        elif self.unmarked and self.others:
            written = [line for line in self.others[-1] if line.text and not line.depth]
            self.cut.unproven += written[-2:]

    def _read_letter(self, marker: int) -> int:
        depth = self.lines[marker].depth
        self._end_passage()
        # Some people take "above this line" at its word, and type between the quote's heading and our marker.
        self.cut.inside.append([line for line in self.quoted if line.depth in (0, depth)])
        self.quoted = []
        end = self._last_line(marker)
        if end is not None:
            ref = self.lines[end].text.partition(".")[2][:12].lower()
            self._check_letter(self.lines[marker + 1 : end], ref, whole=True, marked=depth > 0)
            sent = sent_letter(self.options, ref)
            end = link_list_end(self.lines, end + 1, sent.addresses if sent else ())
        else:
            end = marker + 1
            while end < len(self.lines) and not self._ends_trimmed_letter(end, depth):
                end += 1
            self._check_letter(self.lines[marker + 1 : end], ref="", whole=False)
        self.unmarked, self.letter_depth = False, depth
        return end

    def _last_line(self, marker: int) -> int | None:
        for index in range(marker + 1, len(self.lines)):
            if index in self.markers:
                break
            if self.lines[index].text.startswith("msg-ref:"):
                return index
        return None

    def _ends_trimmed_letter(self, index: int, depth: int) -> bool:
        line = self.lines[index]
        leaves = bool(line.text) and line.depth < depth
        return leaves or line.ends_quote or index in self.markers or index in self.openings

    def _check_letter(self, lines: list[Line], ref: str, *, whole: bool, marked: bool = False) -> None:
        options = self.options
        is_answered = ref == options.ref if len(ref) == len(options.ref) > 0 else self.letters == 0
        sent = sent_letter(options, options.ref if is_answered else ref)
        known = sent is not None or (is_answered and bool(options.letter))
        self.letters += 1
        foreign, unchecked = QuotedLetter([line.text for line in lines], sent).compare(options if known else None)
        self.cut.altered += [line for line in lines if line.struck]
        if known and unchecked < len(lines):
            self.cut.unproven += lines[unchecked:]
            self.cut.has_unknown_letter = True
        if known and foreign is None:
            return
        if foreign is not None:
            self.cut.after_altered += lines[foreign:]
        if marked and (unquoted := [line for line in lines if line.text and not line.depth]):
            self.cut.altered += unquoted
        elif foreign is not None and whole:
            self.cut.altered.append(lines[foreign])
        elif foreign is not None:
            self.cut.below.append(lines[foreign:])
        if not known and self.letters == 1:
            self.cut.unproven += lines
            self.cut.has_unknown_letter = True
