"""The base of every page's form. A form reads what was typed; a service decides whether it is right."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from django import forms
from django.db.models import QuerySet

from accounts.errors import Refused
from accounts.models import Role, User


def colleagues(mailbox_ids: Sequence[int]) -> QuerySet[User]:
    """Those who can be given a claim or an item."""
    people = User.objects.filter(mailboxes__in=mailbox_ids, is_active=True, is_service=False)
    return people.exclude(role=Role.AUDITOR).distinct().order_by("name", "username")


def text_area(label: str, *, rows: int = 2, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, widget=forms.Textarea({"rows": rows}), **options)


class PageForm(forms.Form):
    use_required_attribute = False
    fields: dict[str, Any]

    def __init__(self, data: Any = None, *arguments: Any, **options: Any) -> None:
        # Several forms on one page have fields of the same name, so each form prefixes its HTML ids.
        options.setdefault("auto_id", f"{type(self).__name__.removesuffix('Form').lower()}_%s")
        super().__init__(data, *arguments, **options)
        for field in self.fields.values():
            if field.error_messages["required"] == forms.Field.default_error_messages["required"]:
                chosen = isinstance(field, forms.ChoiceField)
                field.error_messages["required"] = "Choose one." if chosen else "Fill this in."

    def has_field_errors(self) -> bool:
        return any(name in self.fields for name in self.errors)

    @contextmanager
    def refusals(self) -> Iterator[None]:
        """Put a service's refusal beside the field that it names, and carry on to show the form again."""
        try:
            yield
        except Refused as refusal:
            shown = refusal.field in self.fields and not self[str(refusal.field)].is_hidden
            self.add_error(refusal.field if shown else None, refusal.message)
