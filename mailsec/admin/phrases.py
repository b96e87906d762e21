from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from audit.trail import SYSTEM_CHAIN
from mailsec.access import has_every_mailbox
from mailsec.models import Phrase
from mailsec.phrases import phrase_add, phrase_delete
from portal.admin.base import Button, EditableAdmin, user_of


@admin.register(Phrase)
class PhraseAdmin(EditableAdmin):
    mailbox_path = None
    intro = (
        "Wording that the reader knows besides its own, in every mailbox. An approve phrase lets a proven reply pay "
        "with no person looking, so add only what can mean nothing else."
    )
    fields = list_display = ("text", "kind")
    list_filter = ("kind",)
    ordering = ("kind", "text")
    search_fields = ("text",)
    buttons = (Button("remove", "Remove", lambda user, phrase: has_every_mailbox(user)),)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def chain_of(self, row: Phrase) -> str:
        return SYSTEM_CHAIN

    def store(self, request: HttpRequest, form: Any, rows: list[Any] | None) -> None:
        phrase_add(phrase=form.instance, actor=user_of(request))

    def remove(self, request: HttpRequest, phrase: Phrase) -> HttpResponse:
        if request.method != "POST":
            return self.ask(request, phrase, "Remove this phrase?", "Verdicts already made stand.", verb="Remove")
        phrase_delete(phrase=phrase, actor=user_of(request))
        self.message_user(request, "The phrase is removed.")
        return redirect("admin:mailsec_phrase_changelist")
