"""What django-allauth is told: nobody signs themselves up, programs do not sign in, and TOTP secrets are sealed."""

import base64
import copy
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.mfa.adapter import DefaultMFAAdapter
from django.conf import settings
from django.http import HttpRequest, HttpResponse

from accounts.models import User
from accounts.vault import seal, unseal

_TOTP_CONTEXT = "totp"


class AccountAdapter(DefaultAccountAdapter):
    error_messages = {
        **DefaultAccountAdapter.error_messages,
        "username_password_mismatch": "That username and password do not match.",
        "too_many_login_attempts": "Too many failed attempts. Wait five minutes, then try again.",
    }

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def pre_login(self, request: HttpRequest, user: User, **options: Any) -> HttpResponse | None:
        if user.is_service:
            return self.respond_user_inactive(request, user)
        return super().pre_login(request, user, **options)

    def get_client_ip(self, request: HttpRequest) -> str:
        """As allauth does, but a request that passed fewer proxies than expected is not an error."""
        proxies = settings.ALLAUTH_TRUSTED_PROXY_COUNT
        hops = [hop.strip() for hop in request.headers.get("x-forwarded-for", "").split(",") if hop.strip()]
        address: str = hops[-proxies] if 0 < proxies <= len(hops) else request.META.get("REMOTE_ADDR", "")
        # Azure's gateways add the client's port, which changes with every connection.
        return address.partition(":")[0] if address.count(":") == 1 else address.lstrip("[").partition("]")[0]

    def pre_authenticate(self, request: HttpRequest, **credentials: Any) -> None:
        """allauth counts a name's failures for each Host, so a guesser would get new tries with each spelling of it."""
        one_host = copy.copy(request)
        one_host.META = {**request.META, "HTTP_HOST": "localhost"}
        super().pre_authenticate(one_host, **credentials)


class TotpAdapter(DefaultMFAAdapter):
    def encrypt(self, text: str) -> str:
        return base64.b64encode(seal(text.encode(), context=_TOTP_CONTEXT)).decode()

    def decrypt(self, encrypted_text: str) -> str:
        return unseal(base64.b64decode(encrypted_text), context=_TOTP_CONTEXT).decode()

    def can_delete_authenticator(self, authenticator: Any) -> bool:
        return not (settings.TOTP_REQUIRED and authenticator.user.has_usable_password())
