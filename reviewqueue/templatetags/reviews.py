"""Template filters for a held reply: whom it waits for, and which of its reasons are worth showing."""

from django import template
from django.utils.html import format_html

from claims.gate.reasons import GateReason
from claims.models import Reply
from claims.templatetags.claims import reply_badge
from mailsec.reading.reasons import ReadingReason
from reviewqueue.awaiting import is_with_party

register = template.Library()
register.filter("is_with_party", is_with_party)

# Every likely yes has these too, and beside it they only say the same less exactly.
_IMPLIED_BY_LIKELY_YES = (ReadingReason.HEDGED_ANSWER.code, GateReason.UNCLEAR_ANSWER.code)


@register.filter
def reply_status(reply: Reply) -> str:
    """Select `verdict` and `review` for a list."""
    if hasattr(reply, "review") and is_with_party(reply.review):
        return format_html('<span class="badge info">{}</span>', "Waiting for the party")
    return reply_badge(reply)


@register.filter
def reasons_shown(reply: Reply) -> list[str]:
    hidden = _IMPLIED_BY_LIKELY_YES if ReadingReason.LIKELY_YES.code in reply.reasons else ()
    return [code for code in reply.reasons if code not in hidden]


@register.filter
def findings_shown(reply: Reply) -> list[dict[str, str]]:
    shown = reasons_shown(reply)
    return [finding for finding in reply.findings if finding["code"] in shown]
