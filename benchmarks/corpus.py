"""Measures the mail reader against public sample mail: ``python -m benchmarks.corpus PATH``.

PATH holds `kinds.tsv` and the folders named in benchmarks/README.md. The exit status is 1 if a target is missed.
"""

import argparse
import csv
import sys
from dataclasses import dataclass
from pathlib import Path

from mailsec.reading import mail_parse, mail_read
from mailsec.reading.reasons import ReadingReason
from mailsec.reading.types import Kind, Reading

FORWARDED_WORDS = "Aenean quis diam"
HTML_REPLY = "Hi. I am fine. Thanks, Alex"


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


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.corpus", description="Measure the mail reader.")
    parser.add_argument("path", type=Path, help="the corpus folder")
    parser.add_argument("--misses", action="store_true", help="name each file that was missed")
    arguments = parser.parse_args()
    if not (arguments.path / "kinds.tsv").is_file():
        parser.error(f"{arguments.path} has no kinds.tsv")
    results = measures(arguments.path)
    for measure in results:
        total = len(measure.results)
        verdict = "no target" if measure.allowed_misses is None else "met" if measure.met else "MISSED"
        print(f"{measure.name:<38}{total - len(measure.misses):>4} of {total:<5}{verdict}")
        for path in measure.misses if arguments.misses else ():
            print(f"    {path.relative_to(arguments.path)}")
    return 0 if all(measure.met for measure in results) else 1


if __name__ == "__main__":
    sys.exit(main())
