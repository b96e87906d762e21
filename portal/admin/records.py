"""Lists of records that can be read and searched, never changed, and that stay quick with millions of rows."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_
from typing import Any
from uuid import UUID

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from portal.admin.base import COUNT_UP_TO, BaseAdmin, user_of

TEXT_WINDOW = 10_000


class RecordAdmin(BaseAdmin):
    """Text search scans `search_fields` in the newest rows only. `identified` finds a row of any age by index."""

    identifiers = ""

    @property
    def search_help_text(self) -> str:  # type: ignore[override]
        return f"{self.identifiers} finds any row. Other text is looked for in the newest {TEXT_WINDOW:,}."

    def identified(self, request: HttpRequest, term: str) -> Iterable[Q]:
        return ()

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        term = self.clean_term(search_term.strip()[:600])
        if not term:
            return queryset, False
        found: set[Any] = set()
        # One query for each: PostgreSQL can use no index for an OR across tables.
        for match in self.identified(request, term):
            found.update(queryset.filter(match).order_by().values_list("pk", flat=True)[:COUNT_UP_TO])
        # Fetched, not nested: given a subquery, PostgreSQL may choose to match the text in every row first.
        newest = list(queryset.order_by(*self.ordering or ()).values_list("pk", flat=True)[:TEXT_WINDOW])
        text = reduce(or_, (Q(**{f"{name}__icontains": term}) for name in self.search_fields))
        found.update(self.model.objects.filter(text, pk__in=newest).values_list("pk", flat=True))
        return queryset.filter(pk__in=found), False

    def clean_term(self, term: str) -> str:
        return term


class MailboxFilter(admin.SimpleListFilter):
    title = parameter_name = "mailbox"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Sequence[tuple[str, str]]:
        self.model_admin = model_admin
        own = [(str(pk), address) for pk, address in user_of(request).mailboxes.values_list("pk", "address")]
        return own if len(own) > 1 else []

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.value() is None:
            return queryset
        if self.value() not in dict(self.lookup_choices):
            return queryset.none()
        return self.narrow(queryset, int(str(self.value())))

    def narrow(self, queryset: QuerySet[Any], mailbox_id: int) -> QuerySet[Any]:
        return queryset.filter(**{self.model_admin.mailbox_path: mailbox_id})


def as_number(term: str) -> int | None:
    return int(term) if term.isascii() and term.isdecimal() and len(term) < 18 else None


def as_uuid(term: str) -> UUID | None:
    try:
        return UUID(term)
    except ValueError:
        return None
