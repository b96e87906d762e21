"""Connecting a mailbox, changing its policy, and granting it to users."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.utils import timezone

from accounts.errors import Conflict, Forbidden, Invalid
from accounts.models import User
from audit.models import AuditEntry
from audit.trail import Actor, audit_record, chain_lock
from mailsec.access import ensure_admin_of
from mailsec.keys import key_add
from mailsec.letterheads import checked_logo, clean_letterhead
from mailsec.models import CurrencyLimit, Mailbox, Proposal
from mailsec.phrase_rules import ensure_hides_no_doubt
from mailsec.policy import PAUSED, SETTINGS, as_text, label_of, limits_in, loosens, read_settings, settings_of
from mailsec.proposals import needs_second_admin, proposal_open, proposals_outdate
from mailsec.validation import clean_text, validate_model

DEFAULT_LIMIT = {
    "currency": "USD",
    "automatic": Decimal(5_000),
    "dual_control": Decimal(25_000),
    "payee_limit": Decimal(10_000),
    "requester_limit": Decimal(25_000),
}


@transaction.atomic
def mailbox_connect(*, mailbox: Mailbox, actor: Actor) -> Mailbox:
    """Save a new mailbox with the default limits and its first key. The admin who connects it is granted it."""
    if isinstance(actor, User) and not actor.is_staff:
        raise Forbidden("wrong_role", "Only admins can connect a mailbox.")
    _validate(mailbox)
    mailbox.save()
    mailbox.limits.create(**DEFAULT_LIMIT)
    after = {"address": mailbox.address, "connected_at": mailbox.connected_at, **_as_audited(settings_of(mailbox))}
    audit_record("mailbox.connected", chain=mailbox.chain, actor=actor, subject=mailbox, after=after)
    key_add(mailbox=mailbox, actor=actor)
    if isinstance(actor, User):
        membership_set(mailbox=mailbox, user=actor, member=True, actor=actor)
    return mailbox


@transaction.atomic
def mailbox_update(
    *, mailbox: Mailbox, changes: Mapping[str, Any], logo: bytes | None = None, seen: int | None = None, actor: Actor
) -> Proposal | None:
    """Change the named settings (see `mailsec.policy`) and no others.

    What tightens takes effect now. If the mailbox has another admin, what loosens is returned as a proposal for them
    to confirm. `seen` is the `policy_revision` that the actor was shown. `logo` replaces the logo, and
    `b""` removes it.
    """
    ensure_admin_of(actor, mailbox.pk)
    changes = read_settings(changes)
    chain_lock(mailbox.chain)
    mailbox.refresh_from_db()
    old, new = settings_of(mailbox), _with_changes(mailbox, changes)
    changed = [name for name in old | new if old.get(name) != new.get(name)]
    if (changed or logo is not None) and seen is not None and seen != policy_revision(mailbox):
        raise Conflict("changed_since_shown", "Somebody changed this mailbox since you opened the page. Open it again.")
    held = [name for name in changed if loosens(name, old, new)] if needs_second_admin(actor, mailbox.pk) else []
    _apply(mailbox, {name: value for name, value in changes.items() if name not in held}, actor)
    if logo is not None:
        _replace_logo(mailbox, logo, actor)
    if not held:
        return None
    # A new currency's empty limits are part of what is confirmed too.
    held += [name for name in new if name not in old and name not in held]
    before, after = ({name: as_text(policy.get(name)) for name in held} for policy in (old, new))
    summary = (
        "resume automatic releases" if held == [PAUSED] else f"loosen the policy ({', '.join(map(label_of, held))})"
    )
    return proposal_open(
        mailbox=mailbox, target=Proposal.POLICY, summary=summary, before=before, after=after, actor=actor
    )


def policy_proposal_apply(*, proposal: Proposal, actor: Actor) -> None:
    """A step of `proposal_confirm`, which checks the actor and holds the lock."""
    _apply(Mailbox.objects.get(pk=proposal.mailbox_id), read_settings(proposal.after), actor)


def policy_revision(mailbox: Mailbox) -> int:
    changes = ("mailbox.changed", "mailbox.paused", "mailbox.resumed")
    return AuditEntry.objects.filter(chain=mailbox.chain, action__in=changes).count()


def membership_set(*, mailbox: Mailbox, user: User, member: bool, actor: Actor) -> None:
    """A step of other services, which check the actor and hold the lock.

    The entry goes in the mailbox's chain and not the user's, so admins of the user's other mailboxes do not see it.
    """
    (mailbox.members.add if member else mailbox.members.remove)(user)
    action = "mailbox.granted" if member else "mailbox.withdrawn"
    audit_record(action, chain=mailbox.chain, actor=actor, subject=user, after={"username": user.username})


def _apply(mailbox: Mailbox, changes: Mapping[str, Any], actor: Actor) -> None:
    old, new = settings_of(mailbox), _with_changes(mailbox, changes)
    changed = {name for name in old | new if old.get(name) != new.get(name)}
    if changes.get(
        PAUSED
    ):  # Pausing a paused mailbox is a new pause: a resume that was proposed before must not end it.
        changed.add(PAUSED)
    fields = {name: new[name] for name in changed & SETTINGS.keys()}
    if old[PAUSED] and not new[PAUSED]:
        fields["releases_resumed_at"] = timezone.now()
    Mailbox.objects.filter(pk=mailbox.pk).update(**fields)
    mailbox.refresh_from_db()
    if (limits := limits_in(new)) != limits_in(old):
        mailbox.limits.exclude(currency__in=limits).delete()
        for currency, row in limits.items():
            mailbox.limits.update_or_create(currency=currency, defaults=row)

    before, after = _as_audited(old), _as_audited(new)
    entries = {"mailbox.changed": [name for name in after if after[name] != before[name] and name != PAUSED]}
    entries["mailbox.paused" if new[PAUSED] else "mailbox.resumed"] = [PAUSED] if PAUSED in changed else []
    for action, names in entries.items():
        if names:
            was, now = ({name: policy[name] for name in names} for policy in (before, after))
            audit_record(action, chain=mailbox.chain, actor=actor, subject=mailbox, before=was, after=now)
    proposals_outdate(mailbox=mailbox, target=Proposal.POLICY, names=changed, actor=actor)


def _replace_logo(mailbox: Mailbox, content: bytes, actor: Actor) -> None:
    old, new = mailbox.logo, checked_logo(content) if content else None
    if new and (earlier := mailbox.logos.filter(sha256=new.sha256).first()):
        new = earlier
    elif new:
        mailbox.logos.add(new, bulk=False)
    if new != old:
        mailbox.logo = new
        mailbox.save(update_fields=["logo"])
        was, now = ({"logo": str(logo or "")} for logo in (old, new))
        audit_record("mailbox.changed", chain=mailbox.chain, actor=actor, subject=mailbox, before=was, after=now)


def _with_changes(mailbox: Mailbox, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The settings as they would be stored. Nothing is written."""
    wanted, draft = settings_of(mailbox) | dict(changes), Mailbox.objects.get(pk=mailbox.pk)
    for name in SETTINGS:
        setattr(draft, name, wanted[name])
    try:
        _validate(draft, known_banners=mailbox.banners)
    except Invalid as error:
        raise Invalid(error.code, f"{error.field or 'address_form'}: {error.message}", field=error.field) from None
    limits = limits_in(wanted)
    for name, value in changes.items():
        currency = name.partition(".")[2]
        row = limits.get(currency, {})
        is_used = currency and (row or value is not None)
        if is_used and None in (row.get("automatic"), row.get("dual_control")):
            needed = f"automatic.{currency} and dual_control.{currency}"
            raise Invalid("limit_missing", f"{currency} needs both {needed}. Empty both to remove the currency.")
    for currency, row in limits.items():
        if not 0 <= row["automatic"] <= row["dual_control"]:
            raise Invalid(
                "invalid", f"The automatic limit in {currency} must be between zero and the dual-control limit."
            )
    return settings_of(draft, [CurrencyLimit(currency=currency, **row) for currency, row in limits.items()])


def _validate(mailbox: Mailbox, *, known_banners: str = "") -> None:
    clean_letterhead(mailbox)
    mailbox.banners = clean_text(mailbox.banners, field="banners", limit=20_000, required=False, multiline=True)
    mailbox.trusted_receiver = clean_text(mailbox.trusted_receiver, field="trusted_receiver", limit=200)
    mailbox.address = mailbox.address.lower()
    validate_model(mailbox)
    # A banner's text is ignored wherever it appears in a reply, so a banner such as "do not pay" would hide a no.
    # Only new lines are checked: one that an older version accepted must not get in the way of a pause.
    for line in filter(str.strip, mailbox.banners.splitlines()):
        if line not in known_banners.splitlines():
            ensure_hides_no_doubt(line, field="banners")


def _as_audited(settings: Mapping[str, Any]) -> dict[str, Any]:
    limits = [
        {"currency": currency, **{name: as_text(amount) for name, amount in row.items() if amount is not None}}
        for currency, row in limits_in(settings).items()
    ]
    return {**{name: settings[name] for name in SETTINGS}, "limits": limits}
