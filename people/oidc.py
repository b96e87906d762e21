"""Signing in through Microsoft Entra or Auth0. The provider says who somebody is and, by their groups, their role."""

import re
import secrets
from typing import Any, NoReturn

from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialAccount, SocialLogin
from django.db import transaction
from django.http import HttpRequest
from django.shortcuts import render

from accounts.models import User
from audit.trail import audit_record, chain_lock


class OidcAdapter(DefaultSocialAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest, sociallogin: SocialLogin) -> bool:
        return False

    def authenticate_by_email(self, sociallogin: SocialLogin) -> None:
        """Never match an account by email: whoever can set their email at the provider could take over that account."""

    def pre_social_login(self, request: HttpRequest, sociallogin: SocialLogin) -> None:
        app = sociallogin.provider.app
        claims: dict[str, Any] = sociallogin.account.extra_data.get("id_token") or {}
        if sociallogin.state.get("process", "login") != "login":
            _refuse(request, "An account here cannot be linked to another sign-in.")
        if not claims or claims.get("tid") != app.settings.get("tenant", claims.get("tid")):
            _refuse(request, "That account belongs to another organisation.")
        role, actor = _role(request, claims, app.settings), f"{app.name} sign-in"
        with transaction.atomic():
            chain_lock(f"oidc:{app.provider_id}:{sociallogin.account.uid}")
            known = SocialAccount.objects.filter(provider=app.provider_id, uid=sociallogin.account.uid).first()
            if known:
                sociallogin.account = known
                _follow_role(known.user, role, actor)
            else:
                sociallogin.account.user = _create_user(claims, role, actor)
                sociallogin.account.save()
        sociallogin.user = sociallogin.account.user


def _role(request: HttpRequest, claims: dict[str, Any], options: dict[str, Any]) -> str:
    """The role of the first group in the setting that this person is in."""
    name = options["groups_claim"]
    groups = claims.get(name)
    groups = groups if isinstance(groups, list) else [groups]
    for group, role in options["roles"].items():
        if group in groups:
            return str(role)
    if name in claims.get("_claim_names", ()):
        _refuse(request, "You are in more groups than Entra will list. Ask an admin to send only the app's own groups.")
    return _refuse(request, "None of your groups has a role in Countersign. Ask an admin to add you to one.")


def _create_user(claims: dict[str, Any], role: str, actor: str) -> User:
    """The new user has no mailbox and no authority until an admin grants them."""
    email = str(claims.get("email") or "")[:254]
    username = re.sub(r"[^A-Za-z0-9@.+_-]", "", str(claims.get("preferred_username") or email))[:140] or "user"
    if User.objects.filter(username__iexact=username).exists():
        username = f"{username}-{secrets.token_hex(3)}"
    user = User.objects.create_user(username, name=str(claims.get("name") or "")[:150], email=email, role=role)
    after = {"username": username, "name": user.name, "email": email, "role": role}
    audit_record("user.created", chain=user.chain, actor=actor, subject=user, after=after)
    return user


def _follow_role(user: User, role: str, actor: str) -> None:
    chain_lock(user.chain)
    user.refresh_from_db()
    if user.role != role:
        before, user.role = {"username": user.username, "role": user.role}, role
        user.save(update_fields=["role"])
        after = {**before, "role": role}
        audit_record("user.changed", chain=user.chain, actor=actor, subject=user, before=before, after=after)


def _refuse(request: HttpRequest, cause: str) -> NoReturn:
    raise ImmediateHttpResponse(
        render(request, "socialaccount/authentication_error.html", {"cause": cause}, status=403)
    )
