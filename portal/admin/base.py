"""The base of every model's admin: scoped to the user's mailboxes, and writing only through services."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, cast

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils.http import urlencode

from accounts.errors import Refused
from accounts.models import User

COUNT_UP_TO = 5_000


def user_of(request: HttpRequest) -> User:
    return cast(User, request.user)


def mailbox_ids_of(request: HttpRequest) -> list[int]:
    return list(user_of(request).mailboxes.values_list("pk", flat=True))


def page_of(row: Any, view: str = "change") -> str:
    return reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_{view}", args=[row.pk])


@dataclass(frozen=True, slots=True)
class Button:
    """At the top of a row's page. It leads to the admin's method `name`, which asks on GET and acts on POST."""

    name: str
    label: str
    offered: Callable[[User, Any], object] = lambda user, row: True


class CappedPaginator(Paginator):
    """Stops counting at `COUNT_UP_TO`, because counting a million rows takes longer than showing a page of them."""

    @cached_property
    def count(self) -> int:
        return cast(QuerySet[Any], self.object_list).values("pk")[:COUNT_UP_TO].count()


class BaseAdmin(admin.ModelAdmin):
    mailbox_path: str | None  # How a row's mailbox is reached, or None for rows that belong to none.
    intro = ""
    buttons: Sequence[Button] = ()
    lookups: Sequence[str] = ()  # Allowed in the list's address, besides its filters.

    actions: Any = None
    change_form_template = "admin/countersign/change_form.html"
    change_list_template = "admin/countersign/change_list.html"
    list_per_page = 50
    paginator = CappedPaginator
    show_facets = admin.ShowFacets.NEVER
    show_full_result_count = False
    sortable_by = ()

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        rows = super().get_queryset(request)
        return rows.filter(**{f"{self.mailbox_path}__in": mailbox_ids_of(request)}) if self.mailbox_path else rows

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        # Django allows any lookup on a row's own columns. With `?password__startswith=`, a user could read a hash or a
        # token one letter at a time.
        filters = [entry for entry in self.list_filter if isinstance(entry, str)]
        named = [getattr(entry, "parameter_name", None) for entry in self.list_filter]
        return lookup in (*self.lookups, *named, *(f"{name}__exact" for name in filters))

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        query = QueryDict(request.GET.urlencode().replace("%00", ""), mutable=True)  # PostgreSQL refuses a NUL.
        # `o` is the sort order. Django obeys it even for columns that are not offered, and those have no index.
        query.pop("o", None)
        request.GET = cast(Any, query)
        return super().get_changelist_instance(request)

    def get_object(self, request: HttpRequest, object_id: str, from_field: str | None = None) -> Any:
        return None if "\x00" in object_id else super().get_object(request, object_id, from_field)

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return user_of(request).may_open_admin

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_urls(self) -> list[URLPattern]:
        prefix = f"{self.opts.app_label}_{self.opts.model_name}"
        own = [
            path(
                f"<str:object_id>/{button.name.replace('_', '-')}/",
                self.admin_site.admin_view(partial(self._button_view, button)),
                name=f"{prefix}_{button.name}",
            )
            for button in self.buttons
        ]
        return [*own, *super().get_urls()]

    def links(self, request: HttpRequest, row: Any) -> Iterable[tuple[str, str]]:
        """Labels and addresses to show beside the buttons."""
        return ()

    def chain_of(self, row: Any) -> str | None:
        return getattr(row, "chain", None)

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        title = str(self.opts.verbose_name_plural)
        own = {"title": title[0].upper() + title[1:], "intro": self.intro, "count_up_to": COUNT_UP_TO}
        return super().changelist_view(request, own | (extra_context or {}))

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        context |= {"intro": self.intro, "show_save_and_add_another": False}
        if row := kwargs.get("obj"):
            user = user_of(request)
            offered = [button for button in self.buttons if user.is_staff and button.offered(user, row)]
            context["tools"] = [*((b.label, page_of(row, b.name)) for b in offered), *self.links(request, row)]
            if self.chain_of(row):
                context["tools"].append(("Audit trail", page_of(row, "history")))
            context |= {"title": self.title_of(row), "subtitle": None, "intro": ""}
        return super().render_change_form(request, context, *args, **kwargs)

    def title_of(self, row: Any) -> str:
        return str(row)

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        """Django's History button leads to the audit trail, since Django's own log is not kept."""
        chain = self.chain_of(self._row(request, object_id))
        if chain is None:
            raise Http404
        return redirect(f"{reverse('admin:audit_auditentry_changelist')}?{urlencode({'chain': chain})}")

    def ask(
        self, request: HttpRequest, row: Any, title: str, *paragraphs: str, verb: str = "", **context: Any
    ) -> HttpResponse:
        """A page that says what a button will do. `context` may give a `form`, `facts`, a `secret` and `danger`."""
        back = page_of(row) if row else reverse(f"admin:{self.opts.app_label}_{self.opts.model_name}_changelist")
        context |= {"title": title, "paragraphs": filter(None, paragraphs), "verb": verb, "back": back}
        context |= {**self.admin_site.each_context(request), "opts": self.opts, "original": row}
        return TemplateResponse(request, "admin/countersign/ask.html", context)

    def done(self, request: HttpRequest, row: Any, news: str) -> HttpResponse:
        messages.success(request, news)
        return redirect(page_of(row))

    def _row(self, request: HttpRequest, object_id: str) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if (row := self.get_object(request, object_id)) is None:
            raise Http404
        return row

    def _button_view(self, button: Button, request: HttpRequest, object_id: str) -> HttpResponse:
        row = self._row(request, object_id)
        if not user_of(request).is_staff:
            raise PermissionDenied
        try:
            return cast(HttpResponse, getattr(self, button.name)(request, row))
        except Refused as refusal:
            messages.error(request, refusal.message)
            return redirect(page_of(row))


class EditableAdmin(BaseAdmin):
    """For admins only. A form is handed to `store`, and a service's refusal is shown on that form."""

    fixed: Sequence[str] = ()  # Read-only once saved.

    def store(self, request: HttpRequest, form: Any, rows: list[Any] | None) -> None:
        """`rows` are the inline's, unsaved and as they should now be, or None if it could not be edited."""
        raise NotImplementedError

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return user_of(request).is_staff

    def has_add_permission(self, request: HttpRequest) -> bool:
        return user_of(request).is_staff

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return user_of(request).is_staff

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return [*self.readonly_fields, *(self.fixed if obj else ())]

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "mailbox":
            kwargs["queryset"] = user_of(request).mailboxes.all()
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if field and db_field.is_relation:
            field.widget = field.widget.widget  # Without the icons that open related rows in pop-ups.
        return field

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            return super().changeform_view(request, *args, **kwargs)
        except Refused as refusal:
            # All of it was rolled back. Going through the form again shows the refusal with the input kept.
            request.refusal = refusal  # type: ignore[attr-defined]
            return super().changeform_view(request, *args, **kwargs)

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        base: Any = super().get_form(request, obj, change, **kwargs)
        refusal: Refused | None = getattr(request, "refusal", None)
        if refusal is None:
            return base

        def clean(form: forms.ModelForm) -> None:
            form.add_error(refusal.field if refusal.field in form.fields else None, refusal.message)

        return type(base.__name__, (base,), {"clean": clean})

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        """`save_related` stores the row together with its inline."""

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        rows = None
        for formset in formsets:
            deleted = formset.deleted_forms
            rows = [
                each.instance for each in formset if each not in deleted and (each.instance.pk or each.has_changed())
            ]
        self.store(request, form, rows)

    def construct_change_message(self, *args: Any, **kwargs: Any) -> list[Any]:
        return []

    def _log_nothing(self, *args: Any, **kwargs: Any) -> Any:
        """The service has already written the audit entry, so Django's own log is not kept."""

    log_addition = log_change = log_deletions = _log_nothing


class _LabelledRows(forms.BaseInlineFormSet):
    deletion_widget: Any = forms.CheckboxInput({"aria-label": "Delete"})


class AdminsInline(admin.TabularInline):
    extra = 0
    formset = _LabelledRows

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if field:  # A column's heading is no label to a screen reader.
            field.widget.attrs["aria-label"] = field.label
        return field

    def _for_admins(self, request: HttpRequest, obj: Any = None) -> bool:
        return user_of(request).is_staff

    has_view_permission = has_add_permission = has_change_permission = has_delete_permission = _for_admins
