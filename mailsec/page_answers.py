"""Our own record of what a visitor did on the answer page, and the judgement on it.

The record is written as a plain-text mail, so that it is stored, shown and exported like any reply. Its first line is a
MAC over the rest and over its row. A stored record must stay readable, so labels are added and never renamed.
"""

import hmac
import json
from dataclasses import asdict, dataclass
from datetime import UTC
from email.utils import format_datetime
from enum import StrEnum

from accounts.vault import derived_key
from mailsec.findings import Finding
from mailsec.masking import mask_written_text
from mailsec.models import InboundMail, PageCode
from mailsec.outbound import message_is_intact
from mailsec.reading.types import Intent, Kind, Reading
from mailsec.records import MailboxRecords
from mailsec.verdicts import Confidence, Judgement, Result, Sent, TokenStatus, VerdictReason
from mailsec.verdicts.evidence import check, finding

_SEAL = b"X-Countersign-Seal: "
_SHOWN = "The page showed:"
_LABELS = {
    "action": "Action",
    "name": "Name typed",
    "at": "Time",
    "network_address": "Network address",
    "browser": "Browser",
    "message": "Message",
    "link": "Link",
    "code_sent_to": "Code sent to",
    "language": "Language",
}


class Action(StrEnum):
    ACCEPT = "accept"
    DECLINE = "decline"
    LOCK = "lock"  # The wrong guess that locked the page. It is recorded so that it reaches the queue.


_SUBJECTS = {
    Action.ACCEPT: "Accepted on the answer page",
    Action.DECLINE: "Declined on the answer page",
    Action.LOCK: "The answer page was locked",
}


@dataclass(frozen=True, slots=True)
class PageAnswer:
    action: Action
    name: str
    at: str
    network_address: str
    browser: str
    message: str  # The reference of the letter whose link was opened.
    link: str  # With its token masked.
    code_sent_to: str
    language: str
    shown: str  # The terms and the wording, as the visitor saw them.


def answer_bytes(answer: PageAnswer, mail: InboundMail) -> bytes:
    """The sealed record. `mail` has been saved, since the seal covers its id."""
    values = asdict(answer)
    lines = [
        # Whoever locked the page proved nothing, so that record is from nobody.
        *([] if answer.action == Action.LOCK else [f"From: {answer.code_sent_to}"]),
        f"To: {mail.mailbox.address}",
        f"Subject: {_SUBJECTS[answer.action]}",
        f"Date: {format_datetime(mail.received_at)}",
        "Content-Type: text/plain; charset=utf-8",
        "Content-Transfer-Encoding: 8bit",
        "",
        # Each on one line, or a visitor could write a line of their own.
        *(f"{label}: {mask_written_text(' '.join(values[name].split()))}" for name, label in _LABELS.items()),
        "",
        _SHOWN,
        *answer.shown.splitlines(),
        "",
    ]
    content = "\r\n".join(lines).encode()
    return _seal(content, mail) + b"\r\n" + content


def answer_read(raw: bytes, mail: InboundMail) -> PageAnswer | None:
    """The record, if we wrote these very bytes for this very row."""
    seal, _, content = raw.partition(b"\r\n")
    if not hmac.compare_digest(seal, _seal(content, mail)):
        return None
    _, facts, shown = content.decode().replace("\r\n", "\n").split("\n\n", 2)
    by_label = dict(line.split(": ", 1) for line in facts.split("\n"))
    values = {name: by_label[label] for name, label in _LABELS.items()}
    return PageAnswer(Action(values.pop("action")), **values, shown=shown.removeprefix(_SHOWN).strip())


def answer_judge(raw: bytes, mail: InboundMail, records: MailboxRecords) -> Judgement:
    """What the record proves, given how its letter, its key and its code stand today."""
    answer = answer_read(raw, mail)
    found = records.messages(refs=[answer.message], message_ids=[], conversation_id="") if answer else []
    if not (answer and found and message_is_intact(records.rows[answer.message])):
        return Judgement(
            token_status=TokenStatus.INVALID_SIGNATURE,
            confidence=Confidence.NONE,
            reading=Reading(Kind.HUMAN, Intent.OTHER, text=""),
            tampered=True,
            suspected=found[0] if found else None,
            findings=(Finding(VerdictReason.PAGE_RECORD_ALTERED),),
            checks=(check("page_record", "Record is as we sealed it", Result.FAIL, "Our seal", "Not our seal"),),
        )
    sent = found[0]
    status, lapse = _standing(sent, mail, records)
    code_doubt, used = _code_doubt(answer, mail), f"Sent to {answer.code_sent_to}, and typed in the browser that asked"
    findings = tuple(filter(None, (code_doubt, lapse)))
    link = f"{status.capitalize()}: the link in {sent.fields.ref} on claim {sent.fields.claim}"
    code = code_doubt.observed if code_doubt else used
    return Judgement(
        token_status=status,
        confidence=Confidence.LOW if findings else Confidence.HIGH,
        reading=_reading(answer),
        message=sent,
        findings=findings,
        checks=(
            check("page_link", "Opened our signed link", _result(lapse), "A link that we signed, still in force", link),
            check("page_code", "Gave the emailed code", _result(code_doubt), "A code that only the party saw", code),
            check("page_record", "Record is as we sealed it", Result.PASS, "Our seal", "Our seal"),
            check("network_address", "Network address", Result.NOT_CHECKED, observed=answer.network_address),
            check("browser", "Browser", Result.NOT_CHECKED, observed=answer.browser),
        ),
    )


def _standing(sent: Sent, mail: InboundMail, records: MailboxRecords) -> tuple[TokenStatus, Finding | None]:
    key = records.key(sent.fields.key_number)
    if sent.revoked or key is None or key.revoked:
        cause = "The message was withdrawn" if sent.revoked else f"Key k{sent.fields.key_number} was revoked"
        return TokenStatus.REVOKED, finding(VerdictReason.TOKEN_REVOKED, observed=cause)
    if sent.fields.expires_at and mail.received_at > sent.fields.expires_at:
        return TokenStatus.EXPIRED, finding(VerdictReason.TOKEN_EXPIRED)
    return TokenStatus.VALID, None


def _code_doubt(answer: PageAnswer, mail: InboundMail) -> Finding | None:
    if answer.action == Action.LOCK:
        return finding(VerdictReason.PAGE_LOCKED, observed="Too many wrong codes")
    code = PageCode.objects.filter(answer=mail).select_related("returned_in").first()
    if code is None:
        return finding(VerdictReason.PAGE_RECORD_ALTERED, observed="Our record of the code is missing")
    if returned := code.returned_in:
        when = f"{returned.received_at:%Y-%m-%d %H:%M:%S} UTC"
        return finding(VerdictReason.CODE_RETURNED, observed=f"It was, or may have been, in a mail received {when}")
    return None


def _reading(answer: PageAnswer) -> Reading:
    if answer.action == Action.LOCK:
        return Reading(
            Kind.HUMAN, Intent.OTHER, f"A visitor who gave the name “{answer.name}” typed the last wrong code."
        )
    accepts = answer.action == Action.ACCEPT
    text = f"{_SUBJECTS[answer.action]}, and signed “{answer.name}”."
    intent = Intent.APPROVE if accepts else Intent.DECLINE
    return Reading(Kind.HUMAN, intent, text, is_routine=accepts, has_objection=not accepts)


def _result(doubt: Finding | None) -> Result:
    return Result.FAIL if doubt else Result.PASS


def _seal(content: bytes, mail: InboundMail) -> bytes:
    """It covers the row too, so that a copy of a stopped or rejected answer cannot be put through the gate again."""
    row = [mail.pk, mail.mailbox.address, mail.received_at.astimezone(UTC).isoformat(timespec="microseconds")]
    mac = hmac.digest(derived_key("page-answer"), json.dumps(row).encode() + b"\n" + content, "sha256")
    return _SEAL + mac.hex().encode()
