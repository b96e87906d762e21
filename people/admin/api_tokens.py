from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from accounts.errors import Refused
from accounts.models import ApiToken, User
from mailsec.models import Mailbox
from people.admin.users import SECOND_ADMIN, warn_if_unconfirmed
from people.api_tokens import MAX_DAYS, api_token_issue, api_token_revoke
from portal.admin.base import Button, EditableAdmin, mailbox_ids_of, user_of
from portal.admin.display import badge, link, moment


def services_managed(request: HttpRequest) -> QuerySet[User]:
    foreign = Mailbox.objects.exclude(pk__in=mailbox_ids_of(request))
    return User.objects.filter(is_service=True).exclude(mailboxes__in=foreign).order_by("username")


class IssueForm(forms.Form):
    user = forms.ModelChoiceField(User.objects.none(), label="Service user", help_text="Add one under Users first.")
    days = forms.IntegerField(label="Lasts for", help_text="Days.", initial=365, min_value=1, max_value=MAX_DAYS)


@admin.register(ApiToken)
class ApiTokenAdmin(EditableAdmin):
    mailbox_path = None
    intro = "A token acts as its service user. To replace one, issue the new token, deploy it, then revoke the old."
    fields = list_display = ("begins", "service_user", "state", "issued", "expires")
    list_select_related = ("user",)
    ordering = ("-created",)
    buttons = (Button("revoke", "Revoke"),)

    def get_queryset(self, request: HttpRequest) -> QuerySet[ApiToken]:
        return super().get_queryset(request).filter(user__in=services_managed(request))

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def chain_of(self, row: ApiToken) -> str:
        return str(row.user.chain)

    def title_of(self, row: ApiToken) -> str:
        return f"API token {row}"

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        form: Any = IssueForm(request.POST or None, initial={"user": request.GET.get("user")})
        form.fields["user"].queryset = services_managed(request).filter(is_active=True)
        if form.is_valid():
            user = form.cleaned_data["user"]
            try:
                token = api_token_issue(user=user, days=form.cleaned_data["days"], actor=user_of(request))
            except Refused as refusal:
                form.add_error(None, refusal.message)
            else:
                warn_if_unconfirmed(request, user)
                return self.ask(request, None, f"New API token for {user}", secret=token)
        return self.ask(request, None, "Issue an API token", SECOND_ADMIN, form=form, verb="Issue")

    def revoke(self, request: HttpRequest, token: ApiToken) -> HttpResponse:
        if request.method != "POST":
            effect = f"Every call that {token.user} makes with it fails from now on."
            return self.ask(request, token, f"Revoke token {token}?", effect, verb="Revoke", danger=True)
        api_token_revoke(token=token, actor=user_of(request))
        self.message_user(request, "The token is revoked.")
        return redirect("admin:accounts_apitoken_changelist")

    def begins(self, token: ApiToken) -> str:
        return str(token)

    def service_user(self, token: ApiToken) -> str:
        return link(token.user, token.user.username)

    def state(self, token: ApiToken) -> str:
        return badge("expired" if token.expiry and token.expiry < timezone.now() else "active")

    def issued(self, token: ApiToken) -> str:
        return moment(token.created)

    def expires(self, token: ApiToken) -> str:
        return moment(token.expiry)
