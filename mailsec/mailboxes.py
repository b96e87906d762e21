"""Connecting a mailbox, changing its policy, and granting it to users."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.utils import timezone

from accounts.errors import Forbidden, Invalid
from accounts.models import User
from audit.trail import Actor, audit_record, chain_lock
from mailsec.access import ensure_admin_of
from mailsec.keys import key_add
from mailsec.letterheads import checked_logo, clean_letterhead
from mailsec.models import CurrencyLimit, Logo, Mailbox
from mailsec.money import currencies
from mailsec.phrase_rules import ensure_hides_no_doubt
from mailsec.validation import clean_text, validate_model

DEFAULT_LIMIT = {
    "currency": "USD",
    "automatic": Decimal(5_000),
    "dual_control": Decimal(25_000),
    "payee_limit": Decimal(10_000),
    "requester_limit": Decimal(25_000),
}
_FIXED = ("id", "address", "connected_at", "releases_resumed_at")


@transaction.atomic
def mailbox_connect(*, mailbox: Mailbox, actor: Actor) -> Mailbox:
    """Save a new mailbox with the default limits and its first key. The admin who connects it is granted it."""
    if isinstance(actor, User) and not actor.is_staff:
        raise Forbidden("wrong_role", "Only admins can connect a mailbox.")
    _validate(mailbox)
    mailbox.save()
    mailbox.limits.create(**DEFAULT_LIMIT)
    after = {"address": mailbox.address, "connected_at": mailbox.connected_at, **_policy(mailbox)}
    audit_record("mailbox.connected", chain=mailbox.chain, actor=actor, subject=mailbox, after=after)
    key_add(mailbox=mailbox, actor=actor)
    if isinstance(actor, User):
        membership_set(mailbox=mailbox, user=actor, member=True, actor=actor)
    return mailbox


@transaction.atomic
def mailbox_update(
    *, mailbox: Mailbox, limits: Iterable[CurrencyLimit] | None = None, logo: bytes | None = None, actor: Actor
) -> Mailbox:
    """Save a changed policy or letterhead. `limits` and `logo`, if given, replace the mailbox's. `b""` is no logo."""
    ensure_admin_of(actor, mailbox.pk)
    chain_lock(mailbox.chain)
    stored = Mailbox.objects.get(pk=mailbox.pk)
    if mailbox.address != stored.address:
        raise Invalid("address_fixed", "Every token covers the address, so it cannot be changed.", field="address")
    before = _policy(stored)
    mailbox.logo = stored.logo if logo is None else _kept_logo(mailbox, logo)
    _validate(mailbox)
    mailbox.save(update_fields=before.keys() - {"limits"})
    if stored.releases_paused and not mailbox.releases_paused:
        mailbox.releases_resumed_at = timezone.now()
        mailbox.save(update_fields=["releases_resumed_at"])
    if limits is not None:
        _replace_limits(mailbox, limits)
    after = _policy(mailbox)
    if changed := [name for name in after if after[name] != before[name]]:
        was, now = ({name: policy[name] for name in changed} for policy in (before, after))
        audit_record("mailbox.changed", chain=mailbox.chain, actor=actor, subject=mailbox, before=was, after=now)
    return mailbox


def membership_set(*, mailbox: Mailbox, user: User, member: bool, actor: Actor) -> None:
    """A step of other services, which check the actor and hold the lock.

    The entry goes in the mailbox's chain and not the user's, so admins of the user's other mailboxes do not see it.
    """
    (mailbox.members.add if member else mailbox.members.remove)(user)
    action = "mailbox.granted" if member else "mailbox.withdrawn"
    audit_record(action, chain=mailbox.chain, actor=actor, subject=user, after={"username": user.username})


def _validate(mailbox: Mailbox) -> None:
    clean_letterhead(mailbox)
    mailbox.banners = clean_text(mailbox.banners, field="banners", limit=20_000, required=False, multiline=True)
    mailbox.address = mailbox.address.lower()
    validate_model(mailbox)
    # A banner's text is ignored wherever it appears in a reply, so a banner such as "do not pay" would hide a no.
    for line in filter(str.strip, mailbox.banners.splitlines()):
        ensure_hides_no_doubt(line, field="banners")


def _kept_logo(mailbox: Mailbox, content: bytes) -> Logo | None:
    if not content:
        return None
    logo = checked_logo(content)
    if earlier := mailbox.logos.filter(sha256=logo.sha256).first():
        return earlier
    mailbox.logos.add(logo, bulk=False)
    return logo


def _replace_limits(mailbox: Mailbox, limits: Iterable[CurrencyLimit]) -> None:
    rows = [CurrencyLimit(mailbox=mailbox, **{name: getattr(each, name) for name in DEFAULT_LIMIT}) for each in limits]
    mailbox.limits.all().delete()
    for row in rows:
        row.currency = currency = row.currency.strip().upper()
        if currency not in currencies():
            raise Invalid("unknown_currency", f"{currency} is not an ISO 4217 currency code, such as USD.")
        validate_model(row)
        row.save()


def _policy(mailbox: Mailbox) -> dict[str, Any]:
    limits = [
        {name: f"{value.normalize():f}" if isinstance(value, Decimal) else value for name, value in row.items()}
        for row in mailbox.limits.order_by("currency").values(*DEFAULT_LIMIT)
    ]
    names = [field.name for field in mailbox._meta.get_fields() if not field.is_relation and field.name not in _FIXED]
    return {**{name: getattr(mailbox, name) for name in names}, "logo": str(mailbox.logo or ""), "limits": limits}
