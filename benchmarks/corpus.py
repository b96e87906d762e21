"""Measures the mail reader against public sample mail: ``python -m benchmarks.corpus PATH``.

PATH holds `kinds.tsv` and the folders named in benchmarks/README.md. The exit status is 1 if a target is missed.
"""

import argparse
import csv
import json
import re
import sys
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from mailsec.reading import mail_parse, mail_read
from mailsec.reading.reasons import ReadingReason
from mailsec.reading.types import Intent, Kind, Mail, Reading, ReadingOptions
from mailsec.tokens import Terms

FORWARDED_WORDS = "Aenean quis diam"
HTML_REPLY = "Hi. I am fine. Thanks, Alex"
OFFER = ReadingOptions(terms=Terms(Decimal("1200.50"), "USD", "Sample Roofing LLC"), subject="Your claim")
OPENS_LIKE_A_YES = re.compile(r"(?:yes|yep|yup|yeah|ok|okay|sure|agreed|i agree|great|good|fine|sounds)\b", re.I)
FOOTER_WORDS = re.compile(
    r"intended (?:\w+ ){0,3}(?:recipient|for)|confidential|privileged|addressee|in error|liability", re.I
)
MOST_SIGNATURE_LINES = 12


@dataclass
class Measure:
    name: str
    results: dict[Path, bool]
    allowed_misses: float | None = 0  # None for a figure that has no target.

    @property
    def misses(self) -> list[Path]:
        return [path for path, right in self.results.items() if not right]

    @property
    def met(self) -> bool:
        return self.allowed_misses is None or (bool(self.results) and len(self.misses) <= self.allowed_misses)


def read(path: Path, body_type: str = "") -> Reading:
    headers = f"From: sample@sender.example\nContent-Type: {body_type}; charset=utf-8\n\n" if body_type else ""
    return mail_read(mail_parse(headers.encode() + path.read_bytes()))


def same_words(text: str, expected: str) -> bool:
    return text.split() == expected.split()


def talon_reply(path: Path) -> str:
    expected = path.with_name(f"{path.stem}_reply_text")
    return expected.read_text(encoding="utf-8") if expected.exists() else "Hello"


def measures(root: Path) -> list[Measure]:
    with (root / "kinds.tsv").open(encoding="utf-8") as file:
        kinds = {root / row["path"]: row["kind"] for row in csv.DictReader(file, delimiter="\t")}
    mails = {path: read(path) for path in kinds}
    forwards = {path: read(path, "text/plain") for path in sorted(root.glob("crisp-forwards/bodies/*"))}
    trimmed = {path: read(path, "text/plain") for path in sorted(root.glob("discourse-trimmer/emails/*"))}
    html = {path: read(path, "text/html") for path in sorted(root.glob("talon/html_replies/*"))}
    everything = mails | forwards | trimmed | html
    machines = [path for path, kind in kinds.items() if kind != Kind.HUMAN]
    talon = {path: same_words(read(path).text, talon_reply(path)) for path in root.glob("talon/standard_replies/*.eml")}
    talon |= {path: same_words(reading.text, HTML_REPLY) for path, reading in html.items()}
    return [
        Measure(
            "Read without a crash",
            {
                path: all(found.reason is not ReadingReason.READER_FAILED for found in reading.findings)
                for path, reading in everything.items()
            },
        ),
        Measure(
            "Machine mail recognised", {path: mails[path].kind != Kind.HUMAN for path in machines}, len(machines) * 0.02
        ),
        Measure(
            "Machine mail of the labelled kind", {path: mails[path].kind == kinds[path] for path in machines}, None
        ),
        Measure(
            "People taken for people",
            {path: mails[path].kind == Kind.HUMAN for path, kind in kinds.items() if kind == Kind.HUMAN},
            1,
        ),
        Measure(
            "Forwards with no quoted text leaked",
            {path: FORWARDED_WORDS not in it.text for path, it in forwards.items()},
        ),
        Measure("Talon replies with the right text", talon),
        Measure(
            "Same text as Discourse",
            {
                path: same_words(
                    reading.text, (path.parent.with_name("trimmed") / path.name).read_text(encoding="utf-8")
                )
                for path, reading in trimmed.items()
            },
            None,
        ),
    ]


def list_mail(root: Path, *, held_out: bool) -> Iterator[tuple[Path, Mail, str]]:
    """People's mail with its typed text. All of one sender's mail is on the same side of the split."""
    for path in sorted(root.glob("spamassassin/easy-ham-*/*.txt")):
        mail = mail_parse(path.read_bytes())
        if zlib.crc32(mail.sender.lower().encode()) % 2 == held_out and not mail.sender.startswith("rssfeeds@"):
            reading = mail_read(mail)
            if reading.kind == Kind.HUMAN and reading.text:
                yield path, mail, reading.text


def signature_of(mail: Mail, typed: str) -> str:
    """From "-- " or a line that is the sender's name, to the end or to what a mailing list added."""
    lines = re.split(r"\n(?:[-_]{20,}|-- ?\nIrish Linux)", typed)[0].rstrip().split("\n")
    names = {mail.sender_name.lower(), *mail.sender_name.lower().split()[:1], "--"} - {""}
    starts = (at for at, line in enumerate(lines) if at and line.strip().lower() in names)
    start = next((at for at in starts if 1 < len(lines) - at <= MOST_SIGNATURE_LINES), len(lines))
    return "\n".join(lines[start:])


def footer_of(typed: str) -> str:
    """The paragraphs in the second half of a mail that have two of a legal footer's words."""
    paragraphs = re.split(r"\n\s*\n", typed)
    return "\n\n".join(it for it in paragraphs[len(paragraphs) // 2 :] if len(FOOTER_WORDS.findall(it)) > 1)


def answer(mail: Mail, text: str) -> Reading:
    return mail_read(Mail(subject="Re: Your claim", sender=mail.sender, sender_name=mail.sender_name, text=text), OFFER)


def likely_measures(root: Path, *, held_out: bool) -> list[Measure]:
    """Real closings are put beside a yes, each one once. Real mail is read as if it answered an offer."""
    beside: dict[str, dict[str, tuple[Path, Reading]]] = {"Signatures": {}, "Footers": {}}
    others, lookalikes = {}, {}
    for path, mail, typed in list_mail(root, held_out=held_out):
        if signature := signature_of(mail, typed):
            beside["Signatures"].setdefault(mail.sender, (path, answer(mail, f"Approved.\n\n{signature}")))
        if footer := footer_of(typed):
            beside["Footers"].setdefault(footer[:60], (path, answer(mail, f"Approved.\n\n{footer}")))
        others[path] = answer(mail, typed)
        if OPENS_LIKE_A_YES.match(typed):
            lookalikes[path] = others[path]
    for path in sorted(root.glob(f"closings/{'held-out' if held_out else 'tuning'}/*.json")):
        for number, row in enumerate(json.loads(path.read_text(encoding="utf-8"))):
            text = f"{row['text']}\n\nApproved." if row["kind"] == "Banners" else f"Approved.\n\n{row['text']}"
            reading = answer(Mail(sender_name=row.get("name", "")), text)
            beside.setdefault(row["kind"], {})[text] = (path / str(number), reading)
    yeses = {
        kind: {path: it.intent == Intent.APPROVE or it.is_likely_yes for path, it in rows.values()}
        for kind, rows in beside.items()
    }
    return [
        *(Measure(f"{kind}: a plain or likely yes", rows, len(rows) * 0.05) for kind, rows in yeses.items()),
        Measure("Other mail: no plain yes", {path: it.intent != Intent.APPROVE for path, it in others.items()}),
        *(
            Measure(
                f"{kind}: no likely yes", {path: not it.is_likely_yes for path, it in rows.items()}, len(rows) * 0.05
            )
            for kind, rows in (("Other mail", others), ("Opens like a yes", lookalikes))
        ),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.corpus", description="Measure the mail reader.")
    parser.add_argument("path", type=Path, help="the corpus folder")
    parser.add_argument("--misses", action="store_true", help="name each file that was missed")
    parser.add_argument("--tuning", action="store_true", help="measure the likely yes on the half that it is tuned on")
    arguments = parser.parse_args()
    if not (arguments.path / "kinds.tsv").is_file():
        parser.error(f"{arguments.path} has no kinds.tsv")
    results = measures(arguments.path)
    if (arguments.path / "spamassassin").is_dir():
        results += likely_measures(arguments.path, held_out=not arguments.tuning)
    for measure in results:
        total = len(measure.results)
        verdict = "no target" if measure.allowed_misses is None else "met" if measure.met else "MISSED"
        print(f"{measure.name:<38}{total - len(measure.misses):>4} of {total:<5}{verdict}")
        for path in measure.misses if arguments.misses else ():
            print(f"    {path.relative_to(arguments.path)}")
    return 0 if all(measure.met for measure in results) else 1


if __name__ == "__main__":
    sys.exit(main())
