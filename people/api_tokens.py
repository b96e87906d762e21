"""Issuing and revoking the tokens that service users call the API with."""

from datetime import timedelta

from django.db import transaction

from accounts.errors import Invalid
from accounts.models import ApiToken, User
from audit.trail import Actor, audit_record
from people.second_admin import ensure_manages, lock_users, require_confirmation

MAX_DAYS = 730


@transaction.atomic
def api_token_issue(*, user: User, days: int, actor: Actor) -> str:
    """Returns the token, which is never shown again."""
    lock_users(user, actor)
    user.refresh_from_db()
    if not user.is_service or not user.is_active:
        raise Invalid("not_a_service", "Tokens are for active service users. A person signs in.", field="user")
    ensure_manages(actor, user)
    if not 1 <= days <= MAX_DAYS:
        raise Invalid("bad_lifetime", f"A token lasts between 1 and {MAX_DAYS} days.", field="days")
    row, token = ApiToken.objects.create(user, expiry=timedelta(days=days))
    _record("api_token.created", row, actor)
    require_confirmation(user, actor, credentials=True)
    return str(token)


@transaction.atomic
def api_token_revoke(*, token: ApiToken, actor: Actor) -> None:
    lock_users(token.user, actor)
    ensure_manages(actor, token.user)
    if ApiToken.objects.filter(pk=token.pk).delete()[0]:
        _record("api_token.revoked", token, actor)


def _record(action: str, token: ApiToken, actor: Actor) -> None:
    after = {"username": token.user.username, "token": str(token), "expiry": token.expiry}
    audit_record(action, chain=token.user.chain, actor=actor, subject=token.user, after=after)
