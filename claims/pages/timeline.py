"""A claim's story, newest first. It follows the claim's audit chain, which has every change in its true order."""

from dataclasses import dataclass, field
from datetime import datetime

from django.utils import timezone

from audit.models import AuditEntry
from audit.prose import entry_changes, entry_sentence
from claims.models import Claim, ClaimMessage, Reply
from claims.pages.mail import messages_shown
from portal.pages.listing import Page

PAGE_SIZE = 40

# Audit actions that get no line, because the card of their message or reply already shows them.
_LEFT_OUT = ("message.sent", "message.revoked", "payment.requested", "review.opened")
_BRINGS_A_REPLY = ("reply.received", "reply.reprocessed", "review.attached")
_TONES = {
    **dict.fromkeys(("payment.released", "payment.paid", "review.approved", "review.settled"), "good"),
    **dict.fromkeys(("claim.held", "party.changed", "message.unknown", "review.overdue"), "warn"),
    **dict.fromkeys(("payment.stopped", "review.call_unanswered"), "warn"),
    "payment.scheduled": "info",
    "payment.disputed": "bad",
    **dict.fromkeys(("payment.failed", "message.failed", "message.undelivered", "review.rejected"), "bad"),
}


@dataclass(slots=True)
class Moment:
    at: datetime
    who: str
    sentence: str = ""
    tone: str = ""
    details: list[str] = field(default_factory=list)
    note: str = ""
    sent: ClaimMessage | None = None
    reply: Reply | None = None


def timeline_of(claim: Claim, *, after: int | None) -> Page:
    rows = AuditEntry.objects.filter(chain=claim.chain).exclude(action__in=_LEFT_OUT).select_related("actor")
    entries = list((rows.filter(position__lt=after) if after else rows).order_by("-position")[: PAGE_SIZE + 1])
    shown = entries[:PAGE_SIZE]
    sent = (
        messages_shown(claim.messages.all())
        .defer("message__html")
        .in_bulk([int(entry.subject_id) for entry in shown if entry.action == "message.queued"])
    )
    replies = claim.replies.select_related("verdict", "mail", "review").in_bulk(filter(None, map(_reply_id, shown)))
    moments = []
    for entry in reversed(shown):
        moment = moment_of(entry)
        if entry.action == "message.queued":
            moment.sent = sent.get(int(entry.subject_id))
        elif entry.action == "note.added":
            moment.note = entry.after["text"]
        moment.reply = replies.pop(_reply_id(entry), None)
        if moment.sent or moment.note or (moment.reply and entry.action == "reply.received"):
            moment.sentence = ""
        moments.append(moment)
    return Page(moments[::-1], shown[-1].position if len(entries) > PAGE_SIZE else None)


def moment_of(entry: AuditEntry) -> Moment:
    who = str(entry.actor or entry.actor_name)
    moment = Moment(
        entry.at, who, entry_sentence(entry).replace(entry.actor_name, who, 1), _TONES.get(entry.action, "")
    )
    if ref := entry.after.get("ref"):
        # No page shows a message's reference, so it would mean nothing here.
        moment.sentence = moment.sentence.replace(f"message {ref}", "a message")
    if entry.action == "party.changed":
        moment.details = [f"{old or 'Nothing'} → {new or 'nothing'}" for _, old, new in entry_changes(entry)]
    if entry.action == "payment.scheduled":
        due = timezone.localtime(datetime.fromisoformat(entry.after["release_at"]))
        moment.details.append(f"Not to be released before {due:%-d %b, %H:%M}.")
    if entry.action == "payment.stopped":
        # The cause gets a line of its own, without saying a second time who pressed Stop.
        cause = entry.after["cause"]
        moment.sentence = moment.sentence.removesuffix(f" {cause.rstrip('.')}.")
        reason = cause.removeprefix(f"{who} stopped it").removeprefix(": ")
        moment.details = [reason] if reason else []
        return moment
    if ground := entry.after.get("ground"):
        moment.details.append(f"Reason: {ground.replace('_', ' ')}")
    moment.details += [entry.after[name] for name in ("note", "detail", "cause") if entry.after.get(name)]
    return moment


def _reply_id(entry: AuditEntry) -> int:
    return int(entry.after.get("reply_id") or entry.subject_id) if entry.action in _BRINGS_A_REPLY else 0
