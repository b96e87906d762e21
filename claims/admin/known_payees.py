from typing import Any

from django.contrib import admin
from django.db import models
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from claims.admin.proposals import ProposingAdmin, SeenForm, show_proposal
from claims.models import KnownPayee
from claims.services.known_payees import known_payee_remove, known_payee_save, payee_revision
from mailsec.money import money_text
from portal.admin.base import Button, user_of
from portal.admin.display import AmountInput
from portal.admin.records import MailboxFilter


class KnownPayeeForm(SeenForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.initial["seen"] = payee_revision(self.instance)


@admin.register(KnownPayee)
class KnownPayeeAdmin(ProposingAdmin):
    mailbox_path = "mailbox"
    intro = (
        "Payees that are paid often, such as a repair shop. Each has its own limit, and no duplicate check across "
        "claims. If the mailbox has a second admin, they confirm a new payee, a new name or a higher limit."
    )
    form = KnownPayeeForm
    formfield_overrides = {models.DecimalField: {"widget": AmountInput}}
    list_display = ("name", "own_limit", "mailbox")
    list_filter = (MailboxFilter,)
    search_fields = ("name",)
    fields = ("mailbox", "name", "currency", "limit", "seen")
    fixed = ("mailbox", "currency")
    buttons = (Button("remove", "Remove"),)

    def chain_of(self, row: KnownPayee) -> str:
        return row.mailbox.chain

    def store(self, request: HttpRequest, form: Any, rows: list[Any] | None) -> None:
        seen = form.cleaned_data["seen"] or 0
        self.stored(request, known_payee_save(payee=form.instance, seen=seen, actor=user_of(request)))

    def remove(self, request: HttpRequest, payee: KnownPayee) -> HttpResponse:
        if request.method != "POST":
            effect = "The mailbox's payee limit and duplicate check then apply to it."
            second = "If that limit is higher than its own, a second admin must confirm this."
            return self.ask(request, payee, f"Remove “{payee}”?", effect, second, verb="Remove")
        if proposal := known_payee_remove(payee=payee, actor=user_of(request)):
            return show_proposal(request, proposal)
        self.message_user(request, "The payee is removed.")
        return redirect("admin:claims_knownpayee_changelist")

    @admin.display(description="limit in 30 days")
    def own_limit(self, payee: KnownPayee) -> str:
        return money_text(payee.limit, payee.currency)
