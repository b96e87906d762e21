"""The rules of a session: it ends when idle or old, and may need a second factor first."""

import time
from collections.abc import Callable
from typing import Any

from allauth.mfa.models import Authenticator
from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth.signals import user_logged_in
from django.db import transaction
from django.dispatch import receiver
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from requests import RequestException

from accounts.models import User

STARTED, SEEN = "started_at", "seen_at"
# Activity is recorded only this often, which saves a write on most requests. So a session may end this much early.
SEEN_EVERY_SECONDS = 30

_BEFORE_TOTP = {"account_logout", "account_reauthenticate", "mfa_activate_totp"}
# allauth also has pages that reset a password by mail, manage addresses and link accounts. None of that is offered.
_OFFERED = _BEFORE_TOTP | {
    "account_change_password",
    "account_inactive",
    "account_login",
    "account_signup",  # It says that sign-up is closed.
    "mfa_authenticate",
    "mfa_deactivate_totp",
    "mfa_download_recovery_codes",
    "mfa_generate_recovery_codes",
    "mfa_index",
    "mfa_reauthenticate",
    "mfa_view_recovery_codes",
    "openid_connect_callback",
    "openid_connect_login",
    "socialaccount_login_cancelled",
}
# These allauth pages run in one transaction, so that each change commits together with its audit entry.
_AUDITED = ("/accounts/password/", "/accounts/2fa/")


@receiver(user_logged_in)
def session_start(request: HttpRequest, **kwargs: Any) -> None:
    request.session[STARTED] = request.session[SEEN] = int(time.time())


class SignInMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if user := _session_user(request):
            _keep_or_end_session(request, user)
        if request.method != "POST" or not request.path_info.startswith(_AUDITED):
            return self.get_response(request)
        with transaction.atomic():
            response = self.get_response(request)
            if response.status_code >= 500:
                transaction.set_rollback(True)
            return response

    def process_view(self, request: HttpRequest, view: Any, *arguments: Any) -> HttpResponse | None:
        name, user = _page_name(request), _session_user(request)
        if view.__module__.startswith("allauth.") and name not in _OFFERED:
            raise Http404
        if user is None:
            return None
        if not user.has_usable_password():
            if name == "account_change_password":
                messages.info(request, "You sign in through your organisation, so you have no password here.")
                return redirect("mfa_index")
        elif settings.TOTP_REQUIRED and name not in _BEFORE_TOTP and not has_totp(user):
            return redirect("mfa_activate_totp")
        return None

    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponse | None:
        if _page_name(request).startswith("openid_connect_") and isinstance(exception, RequestException):
            cause = "The sign-in provider does not answer. Try again in a minute."
            return render(request, "socialaccount/authentication_error.html", {"cause": cause}, status=502)
        return None


def has_totp(user: User) -> bool:
    return bool(Authenticator.objects.filter(user=user, type=Authenticator.Type.TOTP).exists())


def _page_name(request: HttpRequest) -> str:
    return (request.resolver_match and request.resolver_match.url_name) or ""


def _session_user(request: HttpRequest) -> User | None:
    # The API's callers and Graph send no cookie, and are spared the query.
    return request.user if settings.SESSION_COOKIE_NAME in request.COOKIES and request.user.is_authenticated else None


def _keep_or_end_session(request: HttpRequest, user: User) -> None:
    now, session = int(time.time()), request.session
    idle, age = now - session.get(SEEN, 0), now - session.get(STARTED, 0)
    if idle > settings.SESSION_IDLE_SECONDS or age > settings.SESSION_COOKIE_AGE or user.is_service:
        auth.logout(request)
        messages.info(request, "Your session has ended. Sign in again to carry on.")
    # A page's background polling does not count as activity, or an unattended tab would keep its session alive.
    elif idle >= SEEN_EVERY_SECONDS and request.headers.get("sec-fetch-mode", "navigate") == "navigate":
        session[SEEN] = now
