"""The token inspector: what a pasted address or header is a token for, and whether it still works."""

from dataclasses import dataclass

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.views.decorators.debug import sensitive_post_parameters

from accounts.models import User
from claims.access import messages_visible
from claims.models import ClaimMessage
from mailsec.models import SigningKey
from mailsec.outbound import message_is_intact
from mailsec.tokens import FORMAT, Carrier, Token, mask_tokens, verify_token
from mailsec.verdicts import TokenStatus, find_token
from portal.admin.base import user_of
from portal.admin.display import badge, link, moment

_CARRIERS = {
    Carrier.ADDRESS: "The reply address",
    Carrier.MESSAGE_ID: "The Message-ID",
    Carrier.BODY: "The body",
    Carrier.HEADER: "The x-reply-token header",
}


@dataclass(frozen=True, slots=True)
class Inspection:
    status: TokenStatus
    meaning: str
    sent: ClaimMessage | None = None
    carrier: Carrier | None = None


def inspect_token(token: Token, user: User) -> Inspection:
    if token.format != FORMAT:
        return Inspection(TokenStatus.UNSUPPORTED_VERSION, "This version of Countersign issues no such token.")
    sent = messages_visible(user).filter(message__ref=token.ref).first()
    if sent is None:
        return Inspection(TokenStatus.UNKNOWN_MESSAGE, "No message in your mailboxes has this reference.")
    message = sent.message
    fields, secret = message.signed_fields(), message.key.secret()
    carrier = next((each for each in _CARRIERS if verify_token(token, fields, each, secret)), None)
    if carrier is None:
        altered = "The token was" if message_is_intact(message) else "The message's record was"
        return Inspection(TokenStatus.INVALID_SIGNATURE, f"{altered} altered. A reply with it is quarantined.", sent)
    if message.revoked_at or message.key.state == SigningKey.State.REVOKED:
        what = "The message" if message.revoked_at else "Its key"
        return Inspection(TokenStatus.REVOKED, f"{what} was revoked. A reply with it goes to review.", sent, carrier)
    if message.expires_at and message.expires_at < timezone.now():
        return Inspection(TokenStatus.EXPIRED, "A reply that arrives with it now goes to review.", sent, carrier)
    return Inspection(TokenStatus.VALID, "It proves which message is answered, not who answers.", sent, carrier)


@sensitive_post_parameters()
def inspector_view(request: HttpRequest) -> HttpResponse:
    """It takes a POST and never shows the text back, so the token reaches no address bar, log or page."""
    facts: list[tuple[str, object]] = []
    token = find_token(request.POST.get("text", "")[:100_000])
    if token:
        found = inspect_token(token, user_of(request))
        facts = [
            ("Token", mask_tokens(str(token))),
            ("Status", format_html("{} {}", badge(found.status), found.meaning)),
        ]
        facts += [("Made for", _CARRIERS[found.carrier])] if found.carrier else []
        facts += _message_facts(found.sent) if found.sent else []
    context = {"title": "Token inspector", "facts": facts, "nothing_found": request.method == "POST" and not token}
    return TemplateResponse(request, "admin/countersign/inspector.html", admin.site.each_context(request) | context)


def _message_facts(sent: ClaimMessage) -> list[tuple[str, object]]:
    message, payment = sent.message, sent.payment
    return [
        ("Message", link(message, f"{message.ref}: {message.subject}")),
        ("Claim", format_html('<a href="{}">{}</a>', reverse("claim_detail", args=[sent.claim_id]), sent.claim)),
        ("Sent to", message.recipient),
        ("Mailbox", message.mailbox.address),
        ("Key", format_html("{} {}", link(message.key), badge(message.key.state))),
        ("Expires", moment(message.expires_at) if message.expires_at else "Never"),
        ("Payment", format_html("{} {}", link(payment), badge(payment.state)) if payment else "None"),
    ]
