"""``countersign inspect``: what the mail reader makes of mail files. It needs no database and no settings."""

import argparse
import io
import json
import re
import sys
import textwrap
from pathlib import Path
from typing import Any

from mailsec.masking import mask_written_text
from mailsec.reading import limits, mail_parse, mail_read
from mailsec.reading.files import MailFileError, load_mail_file

# A mail must not be able to move the cursor or reorder what the terminal shows.
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_ALWAYS_GIVEN = ("from", "subject", "kind", "intent", "likely_yes", "text")


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="countersign inspect",
        description="Show who or what wrote each mail, the newly typed text and what it says. "
        "Tokens and senders are not checked.",
    )
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="an .eml or Outlook .msg file, or - for standard input"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object a line, in the order of the files")
    arguments = parser.parse_intermixed_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")

    status = 0
    for name in arguments.files:
        try:
            report = _report(name, load_mail_file(_read(name)))
        except (OSError, MailFileError) as error:
            cause = f"{error.strerror}." if isinstance(error, OSError) else str(error)
            print(f"{parser.prog}: {name}: {cause}", file=sys.stderr)
            report = {"file": name, **dict.fromkeys(_ALWAYS_GIVEN), "error": cause}
            status = 1
        if arguments.json:
            print(json.dumps(report))
        elif "error" not in report:
            print(_CONTROL.sub("\ufffd", _readable(report)), end="\n\n")
    return status


def _read(name: str) -> bytes:
    enough = limits.MAIL_BYTES.most + 1
    if name == "-":
        return sys.stdin.buffer.read(enough)
    with Path(name).open("rb") as file:
        return file.read(enough)


def _report(name: str, raw: bytes) -> dict[str, Any]:
    mail = mail_parse(raw)
    reading = mail_read(mail)
    return {
        "file": name,
        "from": mask_written_text(mail.sender),
        "subject": mask_written_text(mail.subject),
        "kind": reading.kind.value,
        "intent": reading.intent.value,
        "likely_yes": reading.is_likely_yes,
        "text": mask_written_text(reading.text),
        "findings": [
            {"code": found.reason.code, "sentence": found.reason.sentence, "observed": found.observed}
            for found in reading.findings
        ],
        "attachments": [mask_written_text(file.filename or file.content_type) for file in mail.attachments],
        "delivery_detail": reading.delivery_detail,
    }


def _readable(report: dict[str, Any]) -> str:
    rows = [(label, report[label.lower()] or "(none)") for label in ("From", "Subject", "Kind", "Intent")]
    rows += [("Likely", "yes, which the party would be asked to confirm")] if report["likely_yes"] else []
    rows += [("Delivery", report["delivery_detail"])] if report["delivery_detail"] else []
    rows += [("Attached", name) for name in report["attachments"]]
    for found in report["findings"]:
        rows.append(("Finding", f"{found['sentence']} ({found['code']})"))
        rows += [("", f"Seen: {found['observed']}")] if found["observed"] else []
    rows.append(("Text", textwrap.indent(report["text"], " " * 12).lstrip() or "(nothing typed)"))
    return "\n".join([report["file"], *(f"  {label:<10}{value}" for label, value in rows)])
