"""A person or a machine? A person taken for a machine is never read, so wording alone is not enough."""

import re
from dataclasses import dataclass

from mailsec.reading.reasons import excerpt
from mailsec.reading.types import Kind, Mail
from mailsec.reading.wording import machines as wording

_OPENING = 6_000  # A report states its business at once.
_FIRST_WORDS = 400  # Characters.

_GATEWAY_TAGS = re.compile(r"(?:(?:\[[^\]]{1,30}\]|\*+[^*]{1,30}\*+|external:|ext:)\s*){0,3}")
_DAEMON = re.compile(r"mail(?:er)?[-_ .]?daemon|mail delivery (?:sub)?(?:system|service)|microsoftexchange[0-9a-f]{32}")
_ROLE_ADDRESS = re.compile(r"post[-_]?master|no[-_.]?reply|do[-_.]?not[-_.]?reply|bounce|-(?:admin|owner|request)@|^$")
_STATUS_FIELDS = re.compile(r"^final-recipient:.{1,300}\n(?:.{1,300}\n){0,3}?action:", re.MULTILINE)
_AUTO_HEADERS = ("x-autoreply", "x-autorespond", "x-autoresponder", "x-auto-reply", "x-autoreply-from", "x-vacation")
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
    if any(name in headers for name in _COMPLAINT_HEADERS) or wording.COMPLAINT_SUBJECT.match(subject):
        return Origin(Kind.REPORT)
    if "notificationType" in typed[:_OPENING] and _FEEDBACK_JSON.search(typed[:_OPENING]):
        return Origin(Kind.REPORT)
    opening = " ".join(typed[:_FIRST_WORDS].lower().split())
    calendar = wording.CALENDAR_SUBJECT.match(subject)
    if _answers_invitation(mail, content_type) or (calendar and wording.CALENDAR_TEXT.search(opening)):
        return Origin(Kind.REPORT)

    no_return_path = headers.get("return-path", "").replace(" ", "") == "<>"
    automatic = _declares_itself_automatic(headers)
    if wording.AUTO_SUBJECT.match(subject) or wording.AUTO_TAG.match(mail.subject.lower()):
        return Origin(Kind.AUTO_REPLY)
    if wording.RECEIPT_SUBJECT.match(subject) and (
        automatic or no_return_path or wording.RECEIPT_TEXT.search(body.lower())
    ):
        return Origin(Kind.REPORT)
    if _is_bounce(mail, headers, subject, body, typed[:_OPENING], no_return_path=no_return_path, automatic=automatic):
        return _delivery(mail, subject, body)
    if automatic or no_return_path or _reads_as_automatic(headers, subject, opening):
        return Origin(Kind.AUTO_REPLY)
    return Origin(Kind.HUMAN, suspicion=_suspicion(mail, headers, subject))


def _reads_as_automatic(headers: dict[str, str], subject: str, opening: str) -> bool:
    if "?" in opening:
        return False
    hinted = wording.AWAY_SUBJECT.match(subject) or headers.get("x-auto-response-suppress") == "all"
    return bool(wording.CONFESSION.search(opening) or (hinted and wording.AWAY_TEXT.search(opening)))


def _suspicion(mail: Mail, headers: dict[str, str], subject: str) -> str:
    titles = (wording.BOUNCE_SUBJECT, wording.RECEIPT_SUBJECT, wording.CALENDAR_SUBJECT)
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
    # X-Auto-Response-Suppress and List-Id are only suspicious: mail from people carries them too.
    return (
        not re.match(r"no\b|$", headers.get("auto-submitted", ""))
        or any(headers.get(name, "no") not in ("no", "false") for name in _AUTO_HEADERS)
        or any(
            headers.get(name) in ("auto_reply", "auto-reply", "bulk", "junk") for name in ("precedence", "x-precedence")
        )
        or headers.get("x-apple-action") == "vacation"
        or headers.get("x-autogenerated") == "reply"
        or headers.get("x-post-messageclass", "").endswith("autoresponder")
        or headers.get("x-ms-exchange-generated-message-source", "").startswith("mailbox rules agent")
    )


def _is_bounce(
    mail: Mail, headers: dict[str, str], subject: str, body: str, typed: str, *, no_return_path: bool, automatic: bool
) -> bool:
    if any(name in headers for name in _BOUNCE_HEADERS) or _DAEMON.search(headers.get("from", "")):
        return True
    titled = bool(wording.BOUNCE_SUBJECT.match(subject))
    role = bool(_ROLE_ADDRESS.search(mail.sender.lower()))
    opening = typed[:_FIRST_WORDS].lower()
    if not (titled or role or no_return_path or automatic):
        coded = _FAILURE_CODE.search(opening)
        return bool(coded and wording.BOUNCE_TEXT.search(opening) and not wording.PERSONAL.search(opening))
    if _STATUS_FIELDS.search(typed.lower()) or (titled and (role or no_return_path or automatic)):
        return True
    if titled:
        # "Delivery failed" is also what a claim about a lost parcel is called.
        impersonal = wording.ABOUT_MAIL.search(opening) and not wording.PERSONAL.search(opening)
        return bool((impersonal or _SMTP_ANSWER.search(typed)) and wording.BOUNCE_TEXT.search(typed.lower()))
    postmaster = bool(re.match(r"post[-_]?master@", mail.sender.lower()))
    if postmaster and (no_return_path or not headers.keys() & {"in-reply-to", "references"}):
        return True
    return (role or no_return_path) and bool(wording.BOUNCE_TEXT.search((body if postmaster else typed).lower()))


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
