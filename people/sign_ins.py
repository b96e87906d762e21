"""What django-allauth does to an account goes in the trail too. It offers these moments only as signals."""

from typing import Any

from allauth.account import signals as account
from allauth.account.adapter import get_adapter
from allauth.core import context
from allauth.mfa import signals as mfa
from allauth.mfa.models import Authenticator
from django.contrib.auth.signals import user_login_failed
from django.db import transaction
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.http import HttpRequest

from accounts.models import User
from audit.trail import SYSTEM, Actor, audit_record


@receiver(account.user_logged_in)
def signed_in(request: HttpRequest, user: User, sociallogin: Any = None, **kwargs: Any) -> None:
    _record("user.signed_in", request, user, user, method=sociallogin.account.provider if sociallogin else "password")


@receiver(user_login_failed)
def password_refused(request: HttpRequest | None, credentials: dict[str, Any], **kwargs: Any) -> None:
    # An unknown username is not recorded: it may be a password typed in the wrong box.
    if request and (user := User.objects.filter(username__iexact=credentials.get("username", "")).first()):
        _record("user.sign_in_failed", request, user, SYSTEM, factor="password")


@receiver(mfa.authentication_failed)
def code_refused(request: HttpRequest, user: User, **kwargs: Any) -> None:
    _record("user.sign_in_failed", request, user, SYSTEM, factor="code")


@receiver(account.password_changed)
def password_changed(request: HttpRequest, user: User, **kwargs: Any) -> None:
    _record("user.password_changed", request, user, user)


# allauth's own signal for this comes after the commit, too late to write the audit entry in the same transaction.
@receiver(post_save, sender=Authenticator)
def authenticator_added(instance: Authenticator, created: bool, **kwargs: Any) -> None:
    if created and context.request:
        action = "user.totp_added" if instance.type == "totp" else "user.recovery_codes_made"
        _record(action, context.request, instance.user, instance.user)


@receiver(mfa.authenticator_removed)
def authenticator_removed(request: HttpRequest, user: User, authenticator: Any, **kwargs: Any) -> None:
    if authenticator.type == "totp":
        _record("user.totp_removed", request, user, user)


@transaction.atomic
def _record(action: str, request: HttpRequest, user: User, actor: Actor, **facts: str) -> None:
    after = {"username": user.username, "address": get_adapter().get_client_ip(request)[:64], **facts}
    audit_record(action, chain=user.chain, actor=actor, subject=user, after=after)
