"""A person or a machine? A person taken for a machine is never read, so no single sign is enough."""

import re
from dataclasses import dataclass, replace

from mailsec.reading.reasons import excerpt
from mailsec.reading.types import Kind, Mail
from mailsec.reading.wording import machines as wording

_OPENING = 6_000  # A report states its business at once.
_FIRST_WORDS = 400  # Characters.

_GATEWAY_TAGS = re.compile(r"(?:(?:\[[^\]]{1,30}\]|\*+[^*]{1,30}\*+|external:|ext:)\s*){0,3}")
_DAEMON = re.compile(r"mail(?:er)?[-_ .]?daemon|mail delivery (?:sub)?(?:system|service)|microsoftexchange[0-9a-f]{32}")
_ROLE_ADDRESS = re.compile(
    r"post[-_]?master|no[-_.]?reply|do[-_.]?not[-_.]?reply|\bbounces?\b|-(?:admin|owner|request)@"
)
_STATUS_FIELDS = re.compile(r"^final-recipient:.{1,300}\n(?:.{1,300}\n){0,3}?action:", re.MULTILINE)
_AUTO_HEADERS = ("x-autoreply", "x-autorespond", "x-autoresponder", "x-auto-reply", "x-autoreply-from", "x-vacation")
_RELAY_MARKS = {
    "auto-submitted": re.compile(r"(?!no\b)."),
    "precedence": re.compile(r"bulk|junk"),
    "x-precedence": re.compile(r"bulk|junk"),
    "return-path": re.compile(r" *+< *+>|<?mailer-daemon"),
    "x-ms-exchange-generated-message-source": re.compile(r"mailbox rules agent"),
}
_BOUNCE_HEADERS = ("x-failed-recipients", "x-ms-exchange-message-is-ndr")
_COMPLAINT_HEADERS = ("x-hmxmroriginalrecipient", "x-apple-unsubscribe", "feedback-type")
_CALENDAR_ANSWER = re.compile(r"^method:\s?(?:reply|counter)", re.MULTILINE)
_ACTION = re.compile(r"^action:[ \t]*+(\w++)", re.MULTILINE)
_DIAGNOSTIC = re.compile(r"^diagnostic-code:[ \t]*+(?:[\w-]++;)?(.*+(?:\n[ \t].*+)*+)", re.MULTILINE | re.IGNORECASE)
_FAILURE_CODE = re.compile(r"\b[45]\d\d[ -]#?[45]\.\d{1,3}\.\d|>: [45][0-5]\d ")
_FEEDBACK_JSON = re.compile(r"notificationType\W{1,6}(?:Complaint|Delivery)\b")
_SMTP_ANSWER = re.compile(r"\b[45][0-5]\d[ -].{5,200}")


@dataclass(frozen=True, slots=True)
class Origin:
    kind: Kind
    delivery_failed: bool = False
    delivery_detail: str = ""
    suspicion: str = ""  # A sign of a machine that is too weak to file a mail, but too strong to pay on it.
    # Filed on signs that a person's mail can have too. An answer, an objection or bank details outweigh them.
    is_tentative: bool = False


def judge_origin(mail: Mail, body: str, typed: str) -> Origin:
    """`body` is all the visible text, and `typed` the part of it that is not quoted."""
    headers = {name: value[:500].lower() for name, value in reversed(mail.headers)}
    subject = mail.subject.lower()
    if tags := _GATEWAY_TAGS.match(subject):
        subject = subject[tags.end() :]
    content_type = headers.get("content-type", "")
    reports = " ".join(media_type for media_type, _ in mail.reports)
    body = body[:_OPENING]

    if "delivery-status" in reports or "delivery-status" in content_type:
        return _delivery(mail, subject, body)
    if "disposition-notification" in reports or "feedback-report" in reports or "multipart/report" in content_type:
        return Origin(Kind.REPORT)
    if any(name in headers for name in _COMPLAINT_HEADERS) or _answers_invitation(mail, content_type):
        return Origin(Kind.REPORT)
    if "notificationType" in typed[:_OPENING] and _FEEDBACK_JSON.search(typed[:_OPENING]):
        return Origin(Kind.REPORT)
    if any(name in headers for name in _BOUNCE_HEADERS) or _DAEMON.search(headers.get("from", "")):
        return _delivery(mail, subject, body)
    return _judge_signs(mail, headers, subject, body, typed[:_OPENING])


def _judge_signs(mail: Mail, headers: dict[str, str], subject: str, body: str, typed: str) -> Origin:
    """For mail whose structure is not that of a report."""
    opening = " ".join(typed[:_FIRST_WORDS].lower().split())
    marks = _relay_marks(headers)
    declared = _declares_itself_automatic(headers)
    role = bool(_ROLE_ADDRESS.search(mail.sender.lower()))
    titled = bool(wording.AUTO_SUBJECT.match(subject) or wording.AUTO_TAG.match(mail.subject.lower()))
    confession = wording.CONFESSION.search(opening)
    suspicions = (
        *marks,
        _suspicion(mail, headers, subject),
        f"Subject: {mail.subject}" if titled or declared else "",
        f"From: {mail.sender}" if role else "",
        confession[0] if confession else "",
    )
    person = Origin(Kind.HUMAN, suspicion=next(filter(None, suspicions), ""))
    marked = bool(marks) or declared

    if wording.RECALL_SUBJECT.match(subject):
        return person
    if titled and (marked or headers.get("x-auto-response-suppress") == "all"):
        return Origin(Kind.AUTO_REPLY)
    if wording.CALENDAR_SUBJECT.match(subject) and wording.CALENDAR_TEXT.search(opening):
        return Origin(Kind.REPORT)
    if wording.RECEIPT_SUBJECT.match(subject) and (declared or wording.RECEIPT_TEXT.search(body.lower())):
        return Origin(Kind.REPORT)
    if wording.COMPLAINT_SUBJECT.match(subject) or (wording.RECEIPT_SUBJECT.match(subject) and marked):
        return replace(person, kind=Kind.REPORT, is_tentative=True)
    if not titled and _is_bounce(mail, headers, subject, body, typed, marked=marked):
        is_certain = declared or _STATUS_FIELDS.search(typed.lower()) or _FAILURE_CODE.search(typed)
        suspicion = person.suspicion or opening
        return replace(_delivery(mail, subject, body), suspicion=suspicion, is_tentative=not is_certain)
    if declared:
        return Origin(Kind.AUTO_REPLY)

    away = wording.AWAY_TEXT.search(opening) and "?" not in opening
    signs = (
        titled or wording.AWAY_SUBJECT.match(subject),
        away,
        confession,
        marks or (headers.get("x-auto-response-suppress") == "all" and (away or confession)),
        # One ticket system adds several marks, so a second counts only if nobody speaks in the text.
        (len(marks) > 1 or role) and not wording.PERSONAL.search(opening),
    )
    return replace(person, kind=Kind.AUTO_REPLY, is_tentative=True) if sum(map(bool, signs)) > 1 else person


def _suspicion(mail: Mail, headers: dict[str, str], subject: str) -> str:
    titles: tuple[re.Pattern[str], ...] = (wording.BOUNCE_SUBJECT, wording.RECEIPT_SUBJECT, wording.CALENDAR_SUBJECT)
    titles += (wording.AWAY_SUBJECT, wording.COMPLAINT_SUBJECT)
    if subject.startswith(("auto:", "out of office", "out of the office")) or any(it.match(subject) for it in titles):
        return f"Subject: {mail.subject}"
    signs = {
        "list-id": True,
        "precedence": headers.get("precedence") == "list",
        "x-auto-response-suppress": headers.get("x-auto-response-suppress") == "all",
        # Our own mailbox's rules add this too, with our address.
        "x-ms-exchange-inbox-rules-loop": headers.get("x-ms-exchange-inbox-rules-loop") == mail.sender.lower(),
    }
    return next((f"{name.title()}: {headers[name]}" for name, holds in signs.items() if holds and name in headers), "")


def _answers_invitation(mail: Mail, content_type: str) -> bool:
    return "method=reply" in content_type.replace('"', "") or any(
        _CALENDAR_ANSWER.search(text[:_OPENING].lower()) for _, text in mail.reports
    )


def _declares_itself_automatic(headers: dict[str, str]) -> bool:
    return (
        headers.get("auto-submitted", "").startswith("auto-replied")
        or any(headers.get(name, "no") not in ("no", "false") for name in _AUTO_HEADERS)
        or any(headers.get(name) in ("auto_reply", "auto-reply") for name in ("precedence", "x-precedence"))
        or headers.get("x-apple-action") == "vacation"
        or headers.get("x-autogenerated") == "reply"
        or headers.get("x-post-messageclass", "").endswith("autoresponder")
    )


def _relay_marks(headers: dict[str, str]) -> list[str]:
    """Headers of machine mail that ticket systems, groups and forwarding rules put on people's mail too."""
    return [
        f"{name.title()}: {headers[name]}"
        for name, value in _RELAY_MARKS.items()
        if name in headers and value.match(headers[name])
    ]


def _is_bounce(mail: Mail, headers: dict[str, str], subject: str, body: str, typed: str, *, marked: bool) -> bool:
    """Two of: its subject, its wording, a failure code, and a machine's address or headers."""
    sender = mail.sender.lower()
    postmaster = bool(re.match(r"post[-_]?master@", sender))
    by_machine = marked or "@" not in sender or bool(_ROLE_ADDRESS.search(sender))
    titled = bool(wording.BOUNCE_SUBJECT.match(subject))
    opening = typed[:_FIRST_WORDS].lower()
    if (titled or by_machine) and _STATUS_FIELDS.search(typed.lower()):
        return True
    if postmaster and (titled or marked):
        return True
    text = (body if postmaster else typed).lower()
    worded = wording.BOUNCE_TEXT.search(text)
    coded = bool(_FAILURE_CODE.search(text))
    if titled and coded:
        return True
    # "Delivery failed" is also what a claim about a lost parcel is called.
    if wording.PERSONAL.search(opening) and not postmaster:
        return False
    if titled:
        about_mail = wording.ABOUT_MAIL.search(opening) or (worded and _SMTP_ANSWER.search(typed))
        is_stock = by_machine and (not opening or subject.startswith(("undeliverable:", "returned mail")))
        return bool(is_stock or (about_mail and (by_machine or worded)))
    if worded and by_machine:
        # Up to the end of that line only, because a signature further down has an address too.
        statement = text[: worded.end()] + text[worded.end() :].partition("\n")[0]
        return postmaster or coded or bool(wording.ABOUT_MAIL.search(statement))
    return bool(_FAILURE_CODE.search(opening) and wording.BOUNCE_TEXT.search(opening))


def _delivery(mail: Mail, subject: str, body: str) -> Origin:
    status = "\n".join(text[:_OPENING] for media_type, text in mail.reports if "delivery-status" in media_type) or body
    actions = set(_ACTION.findall(status.lower()))
    if actions and actions <= {"delivered", "relayed", "expanded", "deliverable"}:
        return Origin(Kind.REPORT)
    if actions:
        failed = actions != {"delayed"}
    else:
        report = f"{subject}\n{body[:1000].lower()}"
        failed = not wording.DELAY.search(report) or bool(wording.GAVE_UP.search(report))
    return Origin(Kind.BOUNCE, failed, excerpt(_explanation(status, body) or mail.subject))


def _explanation(status: str, body: str) -> str:
    if diagnostic := _DIAGNOSTIC.search(status):
        return diagnostic[1]
    if answer := _SMTP_ANSWER.search(body):
        return answer[0]
    return next((line for line in body.split("\n") if wording.BOUNCE_TEXT.search(line.lower())), "")
