"""Messages, the mail that arrived, and its verdicts."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.contrib import admin, messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from accounts.errors import Refused
from claims.admin.finding import ClaimRecordAdmin, claims_named, messages_named
from claims.gate.catalogue import REASONS
from claims.models import Reply
from mailsec.intake import mail_reprocess
from mailsec.masking import mask_text
from mailsec.models import InboundMail, OutboundMessage, Verdict
from mailsec.money import money_text
from portal.admin.base import Button, user_of
from portal.admin.display import badge, lines, link, moment, nowrap, plural, table, two_lines, typed
from portal.admin.records import MailboxFilter, as_number

REPROCESS_AT_ONCE = 100


def reply_matches(request: HttpRequest, term: str, reply: str) -> Iterator[Q]:
    """For rows from which the path `reply` leads to a `Reply`."""
    if claims := claims_named(request, term):
        yield Q(**{f"{reply}__claim__in": claims})
    if links := messages_named(request, term):
        yield Q(**{f"{reply}__verdict__message__in": [each.pk for each in links]})
    if term.startswith("<"):
        yield Q(**{f"{reply}__verdict__internet_message_id": term})
    if number := as_number(term):
        yield Q(**{f"{reply}__pk": number})


@admin.register(OutboundMessage)
class MessageAdmin(ClaimRecordAdmin):
    mailbox_path = "mailbox"
    intro = "Everything that was sent or is waiting to be. Tokens are masked."
    list_display = ("ref", "about", "offer", "standing", "written")
    list_filter = (MailboxFilter, "state")
    list_select_related = ("key",)
    ordering = ("-pk",)
    search_fields = ("subject", "recipient", "recipient_name", "payee", "claim_ref")
    fieldsets = (
        (None, {"fields": ("claim_ref", "recipient", "subject", "text", "offer", "payee", "author", "written")}),
        ("Delivery", {"fields": ("standing", "cause", "sent_at", "message_id")}),
        ("Tokens", {"fields": ("signed_with", "expires_at", "revoked_at")}),
    )

    def get_queryset(self, request: HttpRequest) -> QuerySet[OutboundMessage]:
        return super().get_queryset(request).defer("html", "body")

    def identified(self, request: HttpRequest, term: str) -> Iterable[Q]:
        yield Q(claim_message__claim__in=claims_named(request, term))
        yield Q(pk__in=[each.pk for each in messages_named(request, term)])

    def links(self, request: HttpRequest, row: OutboundMessage) -> Iterable[tuple[str, str]]:
        yield "Open in the portal", reverse("message_detail", args=[row.pk])

    def title_of(self, row: OutboundMessage) -> str:
        return f"Message {row}"

    @admin.display(description="subject and recipient")
    def about(self, message: OutboundMessage) -> str:
        return two_lines(message.subject, message.recipient)

    def text(self, message: OutboundMessage) -> str:
        return typed(mask_text(message.body))

    def offer(self, message: OutboundMessage) -> str:
        return nowrap(money_text(message.amount, message.currency)) if message.amount else "-"

    def author(self, message: OutboundMessage) -> str:
        return str(message.created_by)

    @admin.display(description="state")
    def standing(self, message: OutboundMessage) -> str:
        return badge(message.state)

    @admin.display(description="key")
    def signed_with(self, message: OutboundMessage) -> str:
        return link(message.key)

    def written(self, message: OutboundMessage) -> str:
        return moment(message.created_at)

    @admin.display(description="Message-ID")
    def message_id(self, message: OutboundMessage) -> str:
        return mask_text(message.internet_message_id) or "-"


@admin.register(InboundMail)
class MailAdmin(ClaimRecordAdmin):
    mailbox_path = "mailbox"
    intro = "Every mail that arrived, judged or not. Reprocessing adds a fresh verdict, and never pays by itself."
    list_display = ("number", "received", "about", "claim", "outcome")
    list_filter = (MailboxFilter, "state", "source")
    list_select_related = ("reply__verdict", "reply__claim")
    ordering = ("-pk",)
    search_fields = ("reply__verdict__subject", "reply__verdict__sender")
    fields = (
        *("received", "about", "claim", "state", "outcome", "source", "from_junk"),
        *("size", "sha256", "attempts", "all_verdicts"),
    )
    actions = ("reprocess_selected",)
    buttons = (Button("reprocess", "Reprocess", lambda user, mail: mail.state == InboundMail.State.JUDGED),)

    def identified(self, request: HttpRequest, term: str) -> Iterable[Q]:
        return [*reply_matches(request, term, "reply"), Q(pk=as_number(term) or 0)]

    def chain_of(self, row: InboundMail) -> str:
        return reply.chain if (reply := _reply(row)) else row.chain

    def links(self, request: HttpRequest, row: InboundMail) -> Iterable[tuple[str, str]]:
        if reply := _reply(row):
            yield "Open in the portal", reverse("reply_detail", args=[reply.pk])

    def has_reprocess_permission(self, request: HttpRequest) -> bool:
        return user_of(request).is_staff

    def reprocess(self, request: HttpRequest, mail: InboundMail) -> HttpResponse:
        if request.method != "POST":
            effect = "It is read again with today's settings. A decision or a quarantine stands, and nothing is paid."
            return self.ask(request, mail, f"Reprocess mail {mail.pk}?", effect, verb="Reprocess")
        return self.done(request, mail_reprocess(mail=mail, actor=user_of(request)), "Here is the new verdict.")

    @admin.action(description="Reprocess the selected mail", permissions=["reprocess"])
    def reprocess_selected(self, request: HttpRequest, queryset: QuerySet[InboundMail]) -> None:
        chosen, done = list(queryset.select_related(None)[: REPROCESS_AT_ONCE + 1]), 0
        if len(chosen) > REPROCESS_AT_ONCE:
            messages.error(request, f"Select at most {REPROCESS_AT_ONCE} mails at a time.")
            return
        for mail in reversed(chosen):
            try:
                mail_reprocess(mail=mail, actor=user_of(request))
                done += 1
            except Refused as refusal:
                messages.warning(request, refusal.message)
        messages.success(request, f"Reprocessed {plural(done, 'mail')}.")

    def received(self, mail: InboundMail) -> str:
        return moment(mail.received_at)

    @admin.display(description="mail")
    def number(self, mail: InboundMail) -> int:
        return mail.pk

    @admin.display(description="subject and sender")
    def about(self, mail: InboundMail) -> str:
        return _heading(reply.verdict) if (reply := _reply(mail)) else "-"

    def claim(self, mail: InboundMail) -> str:
        return nowrap(reply.claim.reference) if (reply := _reply(mail)) and reply.claim else "-"

    def outcome(self, mail: InboundMail) -> str:
        return badge(reply.outcome if (reply := _reply(mail)) else mail.state)

    @admin.display(description="verdicts")
    def all_verdicts(self, mail: InboundMail) -> str:
        rows = ((link(v), moment(v.created_at), badge(v.confidence), v.intent) for v in mail.verdicts.order_by("pk"))
        return table(("Verdict", "Made", "Confidence", "Intent"), rows)


@admin.register(Verdict)
class VerdictAdmin(ClaimRecordAdmin):
    mailbox_path = "mail__mailbox"
    intro = "What was made of each mail. A verdict is never edited: reprocessing adds another."
    list_display = ("id", "made", "about", "proof", "token", "intent")
    list_filter = (MailboxFilter, "confidence", "token_status", "kind", "intent")
    ordering = ("-pk",)
    search_fields = ("subject", "sender", "sender_name")
    fieldsets = (
        (None, {"fields": ("of_mail", "answers", "made", "sender", "heading", "message_id", "wrote")}),
        ("Verdict", {"fields": ("proof", "token", "kind", "intent", "warnings")}),
        ("Evidence", {"fields": ("found", "checked")}),
    )

    def get_queryset(self, request: HttpRequest) -> QuerySet[Verdict]:
        return super().get_queryset(request).defer("text", "checks", "findings")

    def identified(self, request: HttpRequest, term: str) -> Iterable[Q]:
        return [*reply_matches(request, term, "mail__reply"), Q(pk=as_number(term) or 0)]

    def chain_of(self, row: Verdict) -> str:
        return reply.chain if (reply := _reply(row.mail)) else row.mail.chain

    def made(self, verdict: Verdict) -> str:
        return moment(verdict.created_at)

    @admin.display(description="subject and sender")
    def about(self, verdict: Verdict) -> str:
        return _heading(verdict)

    def warnings(self, verdict: Verdict) -> str:
        raised = (name for name in ("tampered", "conflict", "mentions_bank_details") if getattr(verdict, name))
        return lines(badge(name, "bad") for name in raised) or "None"

    @admin.display(description="subject")
    def heading(self, verdict: Verdict) -> str:
        return mask_text(verdict.subject)

    @admin.display(description="confidence")
    def proof(self, verdict: Verdict) -> str:
        return badge(verdict.confidence)

    def token(self, verdict: Verdict) -> str:
        return badge(verdict.token_status)

    @admin.display(description="mail")
    def of_mail(self, verdict: Verdict) -> str:
        return link(verdict.mail)

    def answers(self, verdict: Verdict) -> str:
        return link(verdict.message)

    @admin.display(description="Message-ID")
    def message_id(self, verdict: Verdict) -> str:
        return mask_text(verdict.internet_message_id) or "-"

    @admin.display(description="typed text")
    def wrote(self, verdict: Verdict) -> str:
        return typed(mask_text(verdict.text))

    @admin.display(description="findings")
    def found(self, verdict: Verdict) -> str:
        rows = ((_title(f["code"]), f["expected"], mask_text(f["observed"])) for f in verdict.findings)
        return table(("Finding", "Expected", "Observed"), rows)

    @admin.display(description="checks")
    def checked(self, verdict: Verdict) -> str:
        rows = ((c["label"], badge(c["result"]), c["expected"], mask_text(c["observed"])) for c in verdict.checks)
        return table(("Check", "Result", "Expected", "Observed"), rows)


def _reply(mail: Any) -> Reply | None:
    return getattr(mail, "reply", None)


def _heading(verdict: Verdict) -> str:
    return two_lines(mask_text(verdict.subject), mask_text(verdict.sender))


def _title(code: str) -> str:
    return REASONS[code].title if code in REASONS else code
