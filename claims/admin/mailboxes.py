from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import admin
from django.db import models
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.html import format_html

from accounts.errors import Invalid
from claims.admin.proposals import ProposingAdmin, SeenForm, show_proposal
from claims.health import count_and_sum, payments_waiting
from mailsec.admin.letterheads import letterhead_page, letterhead_preview
from mailsec.health import HealthCheck, mailbox_checks
from mailsec.keys import rotation_due_at
from mailsec.mailboxes import mailbox_connect, mailbox_update, policy_revision
from mailsec.models import CurrencyLimit, Mailbox, SigningKey
from mailsec.money import money_text
from mailsec.policy import PAUSED, SETTINGS, settings_of
from mailsec.proposals import needs_second_admin, proposals_waiting
from portal.admin.base import AdminsInline, Button, user_of
from portal.admin.display import AmountInput, badge, link, moment, table
from portal.admin.records import as_number

_LOOSENING = "If the mailbox has a second admin, a change that loosens its policy waits until they confirm it."


def checks_table(checks: Iterable[HealthCheck]) -> str:
    rows = ((c.name, badge(c.state, "warn" if c.state == "note" else ""), f"{c.detail} {c.remedy}") for c in checks)
    return table(("Check", "State", "Detail"), rows)


def waiting_page(mailbox: Mailbox) -> str:
    """The list of its payments that wait to be released."""
    return f"{reverse('admin:claims_payment_changelist')}?only=waiting&mailbox={mailbox.pk}"


class MailboxForm(SeenForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.initial["seen"] = self.instance.revision


class LimitInline(AdminsInline):
    model = CurrencyLimit
    verbose_name = "currency"
    verbose_name_plural = "Payment limits. A currency with no row is never automatic, and always takes two people."
    formfield_overrides = {
        models.DecimalField: {"widget": AmountInput},
        models.CharField: {"widget": forms.TextInput({"size": 4})},
    }


@admin.register(Mailbox)
class MailboxAdmin(ProposingAdmin):
    mailbox_path = "pk"
    intro = "The Microsoft 365 mailboxes that you have been granted. Whoever connects one is granted it."
    list_display = ("address", "name", "is_active", "releases", "automatic_limits", "signing_key")
    readonly_fields = ("health", "proposed", "releases", "signing_key", "connected_at", "people")
    fixed = ("address",)
    form = MailboxForm
    buttons = (
        Button("pause", "Pause automatic releases", lambda user, mailbox: not mailbox.releases_paused),
        Button("resume", "Resume automatic releases", lambda user, mailbox: mailbox.releases_paused),
        Button("letterhead", "Letterhead"),
        Button("letterhead_preview", "Preview", lambda user, mailbox: False),  # For the frame on that page.
    )

    def get_object(self, request: HttpRequest, object_id: str, from_field: str | None = None) -> Any:
        if mailbox := super().get_object(request, object_id, from_field):
            # The values are read after the revision, so that they are never the older of the two.
            mailbox.revision = policy_revision(mailbox)
            mailbox.refresh_from_db()
        return mailbox

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        sections = {"Mailbox": ["address"], "Payments": ["releases"] if obj else []}
        for name, setting in SETTINGS.items():
            if setting.section:
                sections.setdefault(setting.section, []).append(name)
        if obj is None:
            return [(title, {"fields": names}) for title, names in sections.items()]
        sections["Mailbox"] += ["connected_at", "people", "seen"]
        sections["Tokens"].insert(0, "signing_key")
        panels = {"Waiting for a second admin": "proposed"} if proposals_waiting([obj.pk]).exists() else {}
        panels["Health"] = "health"
        return [
            *((title, {"fields": [name], "classes": ["bare"]}) for title, name in panels.items()),
            *(
                (title, {"fields": names, "description": _LOOSENING if title == "Payments" else None})
                for title, names in sections.items()
            ),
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
        if not form.instance.pk:
            mailbox_connect(mailbox=form.instance, actor=user_of(request))
            return
        if len({row.currency.strip().upper() for row in rows or ()}) < len(rows or ()):
            raise Invalid("currency_twice", "Give each currency once.")
        for row in rows or ():
            row.currency = row.currency.strip().upper()
        # The limits of a currency whose row was deleted stay empty.
        changes = dict.fromkeys(settings_of(form.instance)) | settings_of(form.instance, rows)
        del changes[PAUSED]
        seen = form.cleaned_data["seen"] or 0
        self.stored(request, mailbox_update(mailbox=form.instance, changes=changes, seen=seen, actor=user_of(request)))

    def pause(self, request: HttpRequest, mailbox: Mailbox) -> HttpResponse:
        if request.method == "POST":
            mailbox_update(mailbox=mailbox, changes={PAUSED: True}, actor=user_of(request))
            return self.done(request, mailbox, "Automatic releases are paused.")
        return self.ask(
            request,
            mailbox,
            f"Pause the automatic releases of {mailbox}?",
            "Proven approvals wait until you resume. People can still approve payments in the queue, and what has "
            "been released still goes to the payment system.",
            "Resuming will take a second admin." if needs_second_admin(user_of(request), mailbox.pk) else "",
            facts=[("Waiting now", _waiting(mailbox))],
            verb="Pause",
            danger=True,
        )

    def resume(self, request: HttpRequest, mailbox: Any) -> HttpResponse:
        if request.method == "POST":
            seen = as_number(request.POST.get("seen", "")) or 0
            if proposal := mailbox_update(mailbox=mailbox, changes={PAUSED: False}, seen=seen, actor=user_of(request)):
                return show_proposal(request, proposal)
            return self.done(request, mailbox, "Automatic releases are running.")
        return self.ask(
            request,
            mailbox,
            f"Resume the automatic releases of {mailbox}?",
            "Each waiting payment is checked again, and released if its waiting period is over. Stop any that must "
            "not go first.",
            "Another admin must confirm this." if needs_second_admin(user_of(request), mailbox.pk) else "",
            facts=[("Waiting now", _waiting(mailbox))],
            hidden={"seen": mailbox.revision},
            verb="Resume",
        )

    def letterhead(self, request: HttpRequest, mailbox: Any) -> HttpResponse:
        return letterhead_page(self, request, mailbox, revision=mailbox.revision)

    def letterhead_preview(self, request: HttpRequest, mailbox: Mailbox) -> HttpResponse:
        return letterhead_preview(request, mailbox)

    def proposed(self, mailbox: Mailbox) -> str:
        waiting = proposals_waiting([mailbox.pk])
        return table((), ((moment(p.created_at), link(p, f"{p.proposed_by} proposes to {p.summary}")) for p in waiting))

    @admin.display(description="automatic releases")
    def releases(self, mailbox: Mailbox) -> str:
        state = badge("paused", "warn") if mailbox.releases_paused else badge("running", "good")
        state = state if mailbox.is_active else badge("switched off")
        return format_html("{} with {} waiting", state, _waiting(mailbox))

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


def _waiting(mailbox: Mailbox) -> str:
    return format_html('<a href="{}">{}</a>', waiting_page(mailbox), count_and_sum(payments_waiting(mailbox)))


def _active_key(mailbox: Mailbox) -> SigningKey | None:
    return mailbox.keys.filter(state=SigningKey.State.ACTIVE).first()
