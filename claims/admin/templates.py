from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from claims.models import MessageTemplate
from claims.services.templates import template_chain, template_delete, template_save
from portal.admin.base import Button, EditableAdmin, mailbox_ids_of, user_of


@admin.register(MessageTemplate)
class TemplateAdmin(EditableAdmin):
    mailbox_path = None
    intro = (
        "Wording that adjusters start from. A payment's terms and the instruction to approve are added when it is sent."
    )
    list_display = ("name", "subject", "used_in")
    search_fields = ("name", "subject", "body")
    fields = ("name", "mailbox", "subject", "body")
    fixed = ("mailbox",)
    buttons = (Button("remove", "Remove"),)

    def get_queryset(self, request: HttpRequest) -> QuerySet[MessageTemplate]:
        return super().get_queryset(request).filter(Q(mailbox=None) | Q(mailbox__in=mailbox_ids_of(request)))

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if db_field.name == "body":
            field.help_text += " So are {amount}, {payee} and {deadline}, in a message that offers a payment."
        return field

    def chain_of(self, row: MessageTemplate) -> str:
        return template_chain(row)

    def store(self, request: HttpRequest, form: Any, rows: list[Any] | None) -> None:
        template_save(template=form.instance, actor=user_of(request))

    def remove(self, request: HttpRequest, template: MessageTemplate) -> HttpResponse:
        if request.method != "POST":
            return self.ask(request, template, f"Remove “{template}”?", "Mail already sent is kept.", verb="Remove")
        template_delete(template=template, actor=user_of(request))
        self.message_user(request, "The template is removed.")
        return redirect("admin:claims_messagetemplate_changelist")

    def used_in(self, template: MessageTemplate) -> str:
        return str(template.mailbox or "Every mailbox")
