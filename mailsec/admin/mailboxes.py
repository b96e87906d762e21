from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.db import models
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.html import format_html

from mailsec.admin.letterheads import letterhead_page, letterhead_preview
from mailsec.health import HealthCheck, mailbox_checks
from mailsec.keys import rotation_due_at
from mailsec.mailboxes import mailbox_connect, mailbox_update
from mailsec.models import CurrencyLimit, Mailbox, SigningKey
from mailsec.money import money_text
from portal.admin.base import AdminsInline, Button, EditableAdmin, user_of
from portal.admin.display import AmountInput, badge, link, moment, table


def checks_table(checks: Iterable[HealthCheck]) -> str:
    rows = ((c.name, badge("ok" if c.ok else "fail"), f"{c.detail} {'' if c.ok else c.remedy}") for c in checks)
    return table(("Check", "State", "Detail"), rows)


class LimitInline(AdminsInline):
    model = CurrencyLimit
    verbose_name = "currency"
    verbose_name_plural = "Payment limits. A currency with no row is never automatic, and always takes two people."
    formfield_overrides = {models.DecimalField: {"widget": AmountInput}}


@admin.register(Mailbox)
class MailboxAdmin(EditableAdmin):
    mailbox_path = "pk"
    intro = "The Microsoft 365 mailboxes that you have been granted. Whoever connects one is granted it."
    list_display = ("address", "name", "is_active", "automatic_limits", "signing_key")
    readonly_fields = ("health", "signing_key", "connected_at", "people")
    fixed = ("address",)
    buttons = (Button("letterhead", "Letterhead"), Button("letterhead_preview", "Preview", lambda user, row: False))

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        saved = (lambda *names: names) if obj else (lambda *names: ())
        return [
            *([("Health", {"fields": ["health"], "classes": ["bare"]})] if obj else []),
            ("Mailbox", {"fields": ["address", "name", "is_active", *saved("connected_at", "people")]}),
            (
                "Replies",
                {"fields": ["address_form", "reply_domain", "trusted_receiver", "trust_best_guess", "banners"]},
            ),
            ("Tokens", {"fields": [*saved("signing_key"), "key_rotation_days", "token_lifetime_days"]}),
            ("Policy", {"fields": ["cool_off_days", "review_deadline_hours", "allow_self_approval"]}),
        ]

    def get_inlines(self, request: HttpRequest, obj: Any) -> Any:
        return [LimitInline] if obj else []

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if db_field.name == "banners":
            field.widget.attrs["rows"] = 3
        return field

    def links(self, request: HttpRequest, row: Mailbox) -> Iterable[tuple[str, str]]:
        if key := _active_key(row):
            yield "Rotate key", reverse("admin:mailsec_signingkey_rotate", args=[key.pk])

    def store(self, request: HttpRequest, form: Any, rows: list[Any] | None) -> None:
        if form.instance.pk:
            mailbox_update(mailbox=form.instance, limits=rows, actor=user_of(request))
        else:
            mailbox_connect(mailbox=form.instance, actor=user_of(request))

    def letterhead(self, request: HttpRequest, mailbox: Mailbox) -> HttpResponse:
        return letterhead_page(self, request, mailbox)

    def letterhead_preview(self, request: HttpRequest, mailbox: Mailbox) -> HttpResponse:
        return letterhead_preview(request, mailbox)

    def health(self, mailbox: Mailbox) -> str:
        return checks_table(mailbox_checks(Mailbox.objects.get(pk=mailbox.pk)))

    def automatic_limits(self, mailbox: Mailbox) -> str:
        return ", ".join(money_text(row.automatic, row.currency) for row in mailbox.limits.all()) or "None"

    def people(self, mailbox: Mailbox) -> str:
        members = mailbox.members.filter(is_active=True).order_by("username")
        return ", ".join(f"{user.username} ({user.role})" for user in members)

    def signing_key(self, mailbox: Mailbox) -> str:
        key = _active_key(mailbox)
        due = rotation_due_at(mailbox) if key else None
        return format_html("{}, next rotated {}", link(key), moment(due)) if due else link(key)


def _active_key(mailbox: Mailbox) -> SigningKey | None:
    return mailbox.keys.filter(state=SigningKey.State.ACTIVE).first()
