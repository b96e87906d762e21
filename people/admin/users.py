import copy
from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.auth.forms import SetPasswordForm
from django.core.exceptions import PermissionDenied
from django.db import models
from django.db.models import Prefetch, QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from accounts.models import Authority, User
from accounts.sign_in.middleware import has_totp
from audit.models import AuditEntry
from audit.prose import entry_sentence
from mailsec.models import Mailbox
from people.second_admin import manages, may_confirm, revision, user_confirm
from people.users import (
    DETAILS,
    RIGHTS,
    AuthorityLimit,
    signs_in_by_password,
    user_password_set,
    user_save,
    user_totp_reset,
)
from portal.admin.base import AdminsInline, Button, EditableAdmin, mailbox_ids_of, user_of
from portal.admin.display import AmountInput, badge, lines, moment, table, two_lines
from portal.admin.records import as_number

SECOND_ADMIN = "If their mailbox has a second admin, their authority is suspended until that admin confirms this."


class UserForm(forms.ModelForm):
    mailboxes = forms.ModelMultipleChoiceField(
        Mailbox.objects.none(),
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="You can grant the mailboxes that you have yourself.",
    )
    # Not named `password`: a model form would copy the plain text into the column of that name.
    first_password = forms.CharField(
        label="Password",
        required=False,
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        help_text="At least 12 characters. Leave it empty for a service user.",
    )

    def clean(self) -> dict[str, Any] | None:
        if (
            "first_password" in self.fields
            and not self.data.get("first_password")
            and not self.cleaned_data.get("is_service")
        ):
            self.add_error("first_password", "A person needs a password.")
        return super().clean()


class AuthorityInline(AdminsInline):
    model = Authority
    verbose_name = "currency"
    verbose_name_plural = "Authority limits. With no row for a currency, the user can request and approve nothing."
    formfield_overrides = {models.DecimalField: {"widget": AmountInput}}


@admin.register(User)
class UserAdmin(EditableAdmin):
    mailbox_path = None
    intro = "People and programs. Users are switched off, never deleted, and nobody changes their own powers."
    form = UserForm
    list_display = ("who", "role", "standing", "granted", "authority")
    list_filter = ("role", "is_active", "is_service")
    ordering = ("username",)
    search_fields = ("username", "name", "email")
    buttons = (
        Button("confirm", "Confirm the change", may_confirm),
        Button("password", "Set password", lambda actor, user: manages(actor, user) and signs_in_by_password(user)),
        Button("reset_totp", "Reset authenticator", lambda actor, user: manages(actor, user) and has_totp(user)),
    )

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        shared = Prefetch("mailboxes", Mailbox.objects.filter(pk__in=mailbox_ids_of(request)), to_attr="shared")
        return super().get_queryset(request).prefetch_related("authorities", shared)

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        sign_in = ["standing", "sign_in", "last_signed_in"] if obj else ["is_service", "first_password"]
        rights = ["granted" if obj == request.user else "mailboxes", "may_download_mail", "is_active"]
        if obj and not manages(user_of(request), obj):
            rights.append("authority")
        return [
            (None, {"fields": ["username", *DETAILS, *sign_in]}),
            ("Role and rights", {"fields": ["role", *rights]}),
        ]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        if obj is None:
            return []
        fixed = ["username", "is_service", "standing", "sign_in", "last_signed_in", "granted", "authority"]
        if not manages(user_of(request), obj):
            return [*fixed, *RIGHTS, *(() if obj == request.user else DETAILS)]
        # The provider's groups decide the role at every sign-in.
        return fixed if obj.is_service or signs_in_by_password(obj) else [*fixed, "role"]

    def get_inlines(self, request: HttpRequest, obj: Any) -> Any:
        return [AuthorityInline] if obj is None or manages(user_of(request), obj) else []

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        form = super().get_form(request, obj, change, **kwargs)
        fields = form.base_fields = copy.deepcopy(form.base_fields)  # Declared fields are shared between requests.
        own = user_of(request).mailboxes.all()
        fields["mailboxes"].queryset, fields["mailboxes"].initial = own, obj.shared if obj else None
        if obj:
            del fields["first_password"]
        if obj == request.user:
            del fields["mailboxes"]
        return form

    def links(self, request: HttpRequest, row: User) -> Iterable[tuple[str, str]]:
        if row.is_service:
            yield "Issue API token", f"{reverse('admin:accounts_apitoken_add')}?user={row.pk}"

    def store(self, request: HttpRequest, form: Any, rows: list[Any] | None) -> None:
        user = user_save(
            user=form.instance,
            mailboxes=form.cleaned_data.get("mailboxes"),
            limits=None
            if rows is None
            else [AuthorityLimit(r.currency, r.request_limit, r.approve_limit) for r in rows],
            requester_limits={row.currency: row.requester_limit for row in rows or ()},
            password=form.cleaned_data.get("first_password"),
            actor=user_of(request),
        )
        warn_if_unconfirmed(request, user)

    def confirm(self, request: HttpRequest, user: User) -> HttpResponse:
        if request.method == "POST":
            user_confirm(user=user, seen=as_number(request.POST.get("seen", "")) or 0, actor=user_of(request))
            return self.done(request, user, f"Confirmed. {user} has their authority.")
        if not may_confirm(user_of(request), user):
            raise PermissionDenied
        changes = AuditEntry.objects.filter(chain=user.chain).exclude(action__startswith="user.sign").order_by("-pk")
        return self.ask(
            request,
            user,
            f"Confirm the change to {user}?",
            f"{user.unconfirmed_by} made it. Check with the user or the program's owner that they asked for it.",
            facts=[
                ("Role", user.get_role_display()),
                ("Mailboxes", self.granted(user)),
                ("Authority", self.authority(user)),
                ("Latest changes", table((), ((moment(entry.at), entry_sentence(entry)) for entry in changes[:6]))),
            ],
            hidden={"seen": revision(user)},
            verb="Confirm",
        )

    def password(self, request: HttpRequest, user: User) -> HttpResponse:
        form = SetPasswordForm(user, request.POST if request.method == "POST" else None)
        if not form.is_valid():
            title = f"Set the password of {user}"
            return self.ask(request, user, title, "This ends their sessions.", SECOND_ADMIN, form=form, verb="Set it")
        user_password_set(user=user, password=form.cleaned_data["new_password1"], actor=user_of(request))
        warn_if_unconfirmed(request, user)
        return self.done(request, user, "The password is set.")

    def reset_totp(self, request: HttpRequest, user: User) -> HttpResponse:
        if request.method != "POST":
            effect = "Their app and recovery codes stop working, and they can set up a new app when they sign in."
            return self.ask(request, user, f"Reset the authenticator of {user}?", effect, SECOND_ADMIN, verb="Reset")
        user_totp_reset(user=user, actor=user_of(request))
        warn_if_unconfirmed(request, user)
        return self.done(request, user, "The authenticator is reset.")

    @admin.display(description="user")
    def who(self, user: User) -> str:
        return two_lines(user.username, user.name)

    def standing(self, user: User) -> str:
        if not user.is_active:
            return badge("switched off")
        return badge("awaits a second admin", "warn") if user.unconfirmed_by_id else badge("active")

    @admin.display(description="mailboxes")
    def granted(self, user: Any) -> str:
        return lines(user.shared) or "-"

    @admin.display(description="may request / approve")
    def authority(self, user: User) -> str:
        limits = (
            f"{row.currency or 'Other'} {row.request_limit.normalize():,f} / {row.approve_limit.normalize():,f}"
            + ("" if row.requester_limit is None else f", requester limit {row.requester_limit.normalize():,f}")
            for row in user.authorities.all()
            if row.request_limit or row.approve_limit or row.currency or row.requester_limit is not None
        )
        return lines(limits) or "Nothing"

    @admin.display(description="signs in with")
    def sign_in(self, user: User) -> str:
        if user.is_service:
            return "API tokens only"
        first = "A password" if signs_in_by_password(user) else "Your organisation's sign-in, which also sets the role"
        return f"{first} and an authenticator app" if has_totp(user) else first

    def last_signed_in(self, user: User) -> str:
        return moment(user.last_login)


def warn_if_unconfirmed(request: HttpRequest, user: User) -> None:
    if user.unconfirmed_by_id:
        messages.warning(
            request,
            f"{user} has no authority until another admin confirms the change on their page. If none can, run "
            f"“countersign users confirm {user.username}”.",
        )
