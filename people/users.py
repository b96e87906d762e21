"""Making and changing users: their role, mailboxes, authority and credentials."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Any

from allauth.mfa.models import Authenticator
from allauth.socialaccount.models import SocialAccount
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction

from accounts.errors import Conflict, Forbidden, Invalid
from accounts.models import Role, User
from audit.trail import Actor, audit_record
from mailsec.mailboxes import membership_set
from mailsec.models import Mailbox
from mailsec.money import MAX_AMOUNT, currencies
from mailsec.proposals import mailboxes_with_another_admin
from mailsec.validation import clean_text, validate_model
from people.second_admin import (
    ensure_manages,
    granted,
    lock_users,
    require_confirmation,
)

DETAILS = ("name", "email")
RIGHTS = ("role", "is_active", "may_download_mail")


@dataclass(frozen=True, slots=True, order=True)
class AuthorityLimit:
    currency: str  # Empty for every currency not listed.
    request_limit: Decimal
    approve_limit: Decimal


def limits_of(user: User) -> list[AuthorityLimit]:
    return [AuthorityLimit(*row) for row in user.authorities.values_list("currency", "request_limit", "approve_limit")]


def requester_limits_of(user: User) -> dict[str, Decimal | None]:
    """By currency. None leaves it to the mailbox's limit."""
    return dict(user.authorities.values_list("currency", "requester_limit"))


@transaction.atomic
def user_save(
    *,
    user: User,
    mailboxes: Collection[Mailbox] | None = None,
    limits: Iterable[AuthorityLimit] | None = None,
    requester_limits: Mapping[str, Decimal | None] | None = None,
    password: str | None = None,
    actor: Actor,
) -> User:
    """Create or change a user.

    An argument that is `None` changes nothing. The user keeps any mailbox that the actor does not have, and the
    requester limit of any currency that `requester_limits` does not name.
    """
    lock_users(user, actor)
    stored = User.objects.filter(pk=user.pk).first()
    had, old_limits = granted(user), _clean_limits(limits_of(stored) if stored else [])
    new_limits = old_limits if limits is None else _clean_limits(limits)
    old_own = requester_limits_of(stored) if stored else {}
    new_own = _requester_limits_wanted(old_own, requester_limits or {}, new_limits)
    changes_limits = (new_limits, new_own) != (old_limits, old_own)
    has = _mailboxes_wanted(had, mailboxes, actor)
    user.name = clean_text(user.name, field="name", limit=150, required=False)
    if user.is_service and user.role == Role.ADMIN:
        raise Invalid("service_admin", "A service user cannot be an admin.", field="role")

    if stored is None:
        user.set_password(_clean_password(password, user) if password else None)
        validate_model(user)
        user.save()
    else:
        if (user.username, user.is_service) != (stored.username, stored.is_service):
            raise Invalid("user_fixed", "A user keeps their username, and stays a person or a service user.")
        changes_rights = changes_limits or _values(user, RIGHTS) != _values(stored, RIGHTS)
        if changes_rights or (has != had if actor == user else _values(user, DETAILS) != _values(stored, DETAILS)):
            ensure_manages(actor, stored)
        _ensure_second_admin_stays(stored, keeps=has if user.role == Role.ADMIN else set(), actor=actor)
        validate_model(user)
        user.unconfirmed_by_id = stored.unconfirmed_by_id
        user.save(update_fields=[*DETAILS, *RIGHTS])
    if changes_limits:
        user.authorities.all().delete()
        for limit in new_limits:
            user.authorities.create(**asdict(limit), requester_limit=new_own[limit.currency])

    before, after = _state(stored, old_limits, old_own) if stored else None, _state(user, new_limits, new_own)
    if before != after:
        action = "user.changed" if stored else "user.created"
        audit_record(action, chain=user.chain, actor=actor, subject=user, before=before, after=after)
    for mailbox in Mailbox.objects.filter(pk__in=has ^ had).order_by("pk"):
        membership_set(mailbox=mailbox, user=user, member=mailbox.pk in has, actor=actor)
    frees_offers = _any_requester_limit_granted(new_own, old_own)
    if stored is None or has - had or _gains(stored, user) or _any_higher(new_limits, old_limits) or frees_offers:
        require_confirmation(user, actor, offers=frees_offers)
    return user


@transaction.atomic
def user_password_set(*, user: User, password: str, actor: Actor) -> None:
    """For a forgotten password. It ends the user's sessions."""
    _lock(user, actor)
    if not signs_in_by_password(user):
        raise Conflict("no_password", f"{user} does not sign in with a password.")
    user.set_password(_clean_password(password, user))
    user.save(update_fields=["password"])
    audit_record("user.password_set", chain=user.chain, actor=actor, subject=user, after={"username": user.username})
    require_confirmation(user, actor, credentials=True)


@transaction.atomic
def user_totp_reset(*, user: User, actor: Actor) -> None:
    """For a lost phone. The recovery codes go too."""
    _lock(user, actor)
    if not Authenticator.objects.filter(user=user).delete()[0]:
        raise Conflict("no_totp", f"{user} has no authenticator app.")
    audit_record("user.totp_removed", chain=user.chain, actor=actor, subject=user, after={"username": user.username})
    require_confirmation(user, actor, credentials=True)


def signs_in_by_password(user: User) -> bool:
    return not user.is_service and not SocialAccount.objects.filter(user=user).exists()


def _lock(user: User, actor: Actor) -> None:
    lock_users(user, actor)
    user.refresh_from_db()
    ensure_manages(actor, user)


def _mailboxes_wanted(had: set[int], mailboxes: Collection[Mailbox] | None, actor: Actor) -> set[int]:
    if mailboxes is None:
        return had
    wanted = {mailbox.pk for mailbox in mailboxes}
    if not isinstance(actor, User):
        return wanted
    own = granted(actor)
    if wanted - own - had:
        raise Forbidden("not_your_mailbox", "You can grant only mailboxes that you have yourself.", field="mailboxes")
    return wanted | (had - own)


def _ensure_second_admin_stays(stored: User, *, keeps: set[int], actor: Actor) -> None:
    # An admin who removed the only other confirmed admin of a mailbox would need nobody to confirm their later changes.
    # Unconfirmed admins do not count, since one admin can make those alone.
    if isinstance(actor, User) and stored.role == Role.ADMIN:
        leaves = granted(stored) - keeps
        if leaves - mailboxes_with_another_admin(leaves, besides=[actor.pk, stored.pk], confirmed=True):
            raise Forbidden(
                "last_other_admin",
                f"{stored} is the only other admin of a mailbox, and confirms your changes. You can switch them off "
                "now, and change the rest once there is another.",
            )


def _clean_password(password: str, user: User) -> str:
    if user.is_service:
        raise Invalid("no_password", "A service user has API tokens, not a password.")
    try:
        validate_password(password, user)
    except ValidationError as error:
        raise Invalid("weak_password", " ".join(error.messages)) from None
    return password


def _clean_limits(limits: Iterable[AuthorityLimit]) -> list[AuthorityLimit]:
    clean = sorted(AuthorityLimit(row.currency.strip().upper(), row.request_limit, row.approve_limit) for row in limits)
    for row in clean:
        if row.currency and row.currency not in currencies():
            raise Invalid("unknown_currency", f"{row.currency} is not an ISO 4217 currency code, such as USD.")
        if not all(
            amount.is_finite() and 0 <= amount <= MAX_AMOUNT for amount in (row.request_limit, row.approve_limit)
        ):
            raise Invalid("bad_amount", f"A limit must be between zero and {MAX_AMOUNT:,}.")
    if len({row.currency for row in clean}) < len(clean):
        raise Invalid("currency_twice", "Give each currency once.")
    return clean


def _any_higher(new: list[AuthorityLimit], old: list[AuthorityLimit]) -> bool:
    """Whether a limit rises in any currency. Deleting a currency's row can raise it: the default row then applies."""

    def amounts(limits: list[AuthorityLimit], currency: str) -> tuple[Decimal, Decimal]:
        rows = {row.currency: (row.request_limit, row.approve_limit) for row in limits}
        return rows.get(currency) or rows.get("") or (Decimal(0), Decimal(0))

    named = {row.currency for row in (*new, *old)}
    return any(now > was for each in named for now, was in zip(amounts(new, each), amounts(old, each), strict=True))


def _requester_limits_wanted(
    old: Mapping[str, Decimal | None], given: Mapping[str, Decimal | None], limits: list[AuthorityLimit]
) -> dict[str, Decimal | None]:
    """One for each row of `limits`. A new currency's row keeps the figure that applied to that currency before."""
    given = {currency.strip().upper(): amount for currency, amount in given.items()}
    if given.keys() - {row.currency for row in limits}:
        raise Invalid("no_authority", "A requester limit needs authority limits in the same currency.")
    if not all(amount is None or (amount.is_finite() and 0 <= amount <= MAX_AMOUNT) for amount in given.values()):
        raise Invalid("bad_amount", f"A limit must be between zero and {MAX_AMOUNT:,}.")
    return {row.currency: given.get(row.currency, old.get(row.currency, old.get(""))) for row in limits}


def _any_requester_limit_granted(new: Mapping[str, Decimal | None], old: Mapping[str, Decimal | None]) -> bool:
    """Setting or emptying one counts too, since a mailbox's own limit may be lower or higher."""
    pairs = ((new.get(each, new.get("")), old.get(each, old.get(""))) for each in {*new, *old})
    return any(now != was and (now is None or was is None or now > was) for now, was in pairs)


def _gains(stored: User, user: User) -> bool:
    ranks = [Role.AUDITOR, Role.REVIEWER, Role.ADJUSTER, Role.ADMIN]
    return user.is_active > stored.is_active or ranks.index(Role(user.role)) > ranks.index(Role(stored.role))


def _values(user: User, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(user, name) for name in names}


def _state(user: User, limits: list[AuthorityLimit], own: Mapping[str, Decimal | None]) -> dict[str, Any]:
    shown = [
        {
            "currency": row.currency or "other",
            "request": f"{row.request_limit.normalize():f}",
            "approve": f"{row.approve_limit.normalize():f}",
            **({} if (amount := own[row.currency]) is None else {"requester_limit": f"{amount.normalize():f}"}),
        }
        for row in limits
    ]
    return {**_values(user, ("username", "is_service", *DETAILS, *RIGHTS)), "limits": shown}
