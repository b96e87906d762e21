"""Template filters for claims, payments and mail."""

from dataclasses import dataclass
from typing import Any

from django import template
from django.utils.html import format_html, format_html_join

from claims.gate.catalogue import REASONS
from claims.models import Payment, Reply
from mailsec.masking import mask_text
from mailsec.money import money_text
from mailsec.reading.types import Kind
from mailsec.verdicts import Mark, address_pieces

register = template.Library()
register.filter("money", money_text)


@dataclass(frozen=True, slots=True)
class Status:
    tone: str
    words: str


_QUESTIONS = {
    "token": "Carries our signed token",
    "message": "Answers one message of ours",
    "sender": "Comes from the address we wrote to",
    "on_behalf": "Sent by the party themselves",
    "authentication": "Really sent from the address shown",
}
# The evidence that belongs in an item's headline, by the finding's code.
_HEADLINES = {
    "over_limit": "The claim's automatic limit is {limit} in 30 days. This payment makes {observed}.",
    "over_payee_limit": "The limit for one payee or address is {limit} in 30 days. This payment makes {observed}.",
    "over_requester_limit": "The limit for one user's offers is {limit} in 24 hours. This payment makes {observed}.",
    "possible_duplicate": "The same payee already has the same amount: {observed}.",
    "release_stopped": "{observed}.",
}
STATUSES = {
    "claim": {
        "open": Status("info", "Open"),
        "on_hold": Status("warn", "On hold"),
        "closed": Status("plain", "Closed"),
    },
    "payment": {
        "open": Status("info", "Offered"),
        "waiting": Status("info", "In its waiting period"),
        "disputed": Status("bad", "Disputed"),
        "released": Status("good", "Released"),
        "paid": Status("good", "Paid"),
        "failed": Status("bad", "Payment failed"),
    },
    "message": {
        "queued": Status("info", "Sending"),
        "failed": Status("bad", "Not sent"),
        "unknown": Status("warn", "May not have been sent"),
        "undelivered": Status("bad", "Bounced"),
    },
    "confidence": {
        "high": Status("good", "High confidence"),
        "medium": Status("info", "Medium confidence"),
        "low": Status("warn", "Low confidence"),
        "none": Status("plain", "Not proven"),
    },
    "kind": {"auto_reply": Status("plain", "Automatic reply"), "bounce": Status("bad", "Bounce")},
    "item": {
        "open": Status("warn", "Waiting for review"),
        "second_approval": Status("info", "Awaiting second approval"),
        "quarantined": Status("bad", "Quarantined"),
        "approved": Status("good", "Approved"),
        "accepted": Status("plain", "Accepted, not paid"),
        "declined": Status("plain", "Recorded as a decline"),
        "settled": Status("plain", "Settled by the party"),
    },
    # Of a reply that needed no decision. Proof of who wrote it is good news only if it says yes.
    "intent": {
        "approve": Status("good", "Proven yes"),
        "decline": Status("warn", "Says no"),
        "other": Status("plain", "Correspondence"),
    },
    "urgency": {"waiting": Status("bad", "Urgent"), "decided": Status("bad", "Was urgent")},
    "check": {"pass": Status("good", "Pass"), "fail": Status("bad", "Fail")},
}


@register.filter
def badge(state: str, kind: str) -> str:
    tone = STATUSES[kind][state].tone if state in STATUSES[kind] else "plain"
    return format_html('<span class="badge {}">{}</span>', tone, words(state, kind))


@register.filter
def payment_badge(payment: Payment) -> str:
    """Prefetch `disputes` for a list."""
    if not payment.disputes.all():
        return badge("waiting" if payment.release_at else payment.state, "payment")
    tone = "bad" if payment.state == Payment.State.FAILED else "plain"
    state = format_html('<span class="badge {}">{}</span>', tone, words(payment.state, "payment"))
    return format_html('<span class="nowrap">{} {}</span>', state, badge("disputed", "payment"))


@register.filter
def reply_badge(reply: Reply) -> str:
    """Select `verdict` and `review` for a list."""
    if not hasattr(reply, "review"):
        verdict = reply.verdict
        return badge(verdict.intent, "intent") if verdict.kind == Kind.HUMAN else badge(verdict.kind, "kind")
    state = badge(reply.review.state, "item")
    if not reply.urgent:
        return state
    return format_html("<span>{} {}</span>", badge("waiting" if reply.waiting else "decided", "urgency"), state)


@register.filter
def words(state: str, kind: str) -> str:
    return STATUSES[kind][state].words if state in STATUSES[kind] else state.replace("_", " ").capitalize()


@register.filter
def masked(text: object) -> str:
    """For any text that came from a mail."""
    return mask_text(str(text))


@register.filter
def reason(code: str) -> Any:
    return REASONS.get(code) or {"title": code.replace("_", " ").capitalize()}


@register.filter
def headline(finding: dict[str, str]) -> str:
    """A finding's evidence as a sentence, or nothing if it is not of the kind that a headline gives."""
    limit, seen = finding["expected"].removeprefix("At most "), finding["observed"].rstrip(".")
    return mask_text(_HEADLINES.get(finding["code"], "").format(limit=limit, observed=seen))


@register.inclusion_tag("portal/observed.html")
def observed(evidence: dict[str, str]) -> dict[str, Any]:
    """What a check saw. In the sender's address, each character that differs from the expected one is marked."""
    text = mask_text(evidence["observed"])
    if evidence["code"] != "sender":
        return {"text": text}
    pieces = address_pieces(text, evidence["expected"])
    marked = format_html_join(
        "",
        "{}",
        ((p.text if p.mark == Mark.SAME else format_html("<mark>{}</mark>", p.text or "‸"),) for p in pieces),
    )
    odd = [piece for piece in pieces if piece.mark != Mark.SAME]
    # Between two unrelated addresses, only the characters made to deceive are worth a note.
    if sum(len(piece.text) for piece in odd) > 6:
        odd = [piece for piece in odd if piece.mark != Mark.DIFFERENT and not piece.text.isascii()]
        if not odd:
            return {"address": text}
    return {"address": marked, "notes": odd[:6]}


@register.filter
def question(check: dict[str, str]) -> str:
    """A check's name, for someone who knows claims and not mail headers."""
    return _QUESTIONS.get(check["code"], check["label"])
