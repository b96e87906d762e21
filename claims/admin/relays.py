from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from claims.models import Relay
from claims.services.relays import relay_save
from people.admin.api_tokens import services_managed
from portal.admin.base import EditableAdmin, user_of


@admin.register(Relay)
class RelayAdmin(EditableAdmin):
    mailbox_path = "mailbox"
    intro = "Gateways that hand mail in through the API. A relay's word on who sent a mail is believed."
    fields = list_display = ("user", "mailbox", "trusted_receiver", "is_active")
    fixed = ("user", "mailbox")

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "user":
            kwargs["queryset"] = services_managed(request)
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def chain_of(self, row: Relay) -> str:
        return row.mailbox.chain

    def store(self, request: HttpRequest, form: Any, rows: list[Any] | None) -> None:
        relay_save(relay=form.instance, actor=user_of(request))
