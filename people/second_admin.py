"""What one admin may do to a user, and when a second admin must confirm it.

An admin who could make a user, give it limits and know its password would have those limits themselves. So in a
mailbox with two admins, such a change takes both. The command line is not bound: whoever runs it holds the root key.
"""

from django.db import transaction
from django.db.models import Q

from accounts.errors import Conflict, Forbidden
from accounts.models import Role, User
from audit.models import AuditEntry
from audit.trail import Actor, audit_record, chain_lock
from mailsec.proposals import mailboxes_with_another_admin


def lock_users(user: User, actor: Actor) -> None:
    """One lock for all users, so that two admins cannot switch each other off at the same moment."""
    chain_lock("members")
    if isinstance(actor, User) and not User.objects.get(pk=actor.pk).is_staff:
        raise Forbidden("wrong_role", "Only admins can change users.")
    if user.pk:
        chain_lock(user.chain)


def granted(user: User) -> set[int]:
    return set(user.mailboxes.values_list("pk", flat=True)) if user.pk else set()


def manages(actor: Actor, user: User) -> bool:
    return not isinstance(actor, User) or (actor.pk != user.pk and granted(user) <= granted(actor))


def ensure_manages(actor: Actor, user: User) -> None:
    if actor == user:
        raise Forbidden(
            "own_powers", "You cannot change your own role, limits, mailboxes or rights. Ask another admin."
        )
    if not manages(actor, user):
        raise Forbidden(
            "not_your_user", f"{user} also works in a mailbox that is not yours. Ask an admin who has both."
        )


def require_confirmation(user: User, actor: Actor, *, credentials: bool = False, offers: bool = False) -> None:
    """Suspend `user`'s authority until a second admin confirms, if their mailboxes have one.

    A step of the services that give `user` more rights or, with `credentials`, let `actor` learn how to act as them.
    Those check the actor and hold `lock_users`. With `offers`, the change reaches offers that the user has already
    made, so it needs confirming even if they have no authority left.
    """
    has_authority = user.authorities.filter(Q(request_limit__gt=0) | Q(approve_limit__gt=0)).exists()
    if not isinstance(actor, User) or not (has_authority or offers or user.role == Role.ADMIN):
        return
    # When the user is the only other admin, a grant to them needs no third. A reset of their password or authenticator
    # still waits, or the actor could sign in as both.
    if mailboxes_with_another_admin(
        granted(user) & granted(actor), besides=[actor.pk] if credentials else [actor.pk, user.pk]
    ):
        if user.unconfirmed_by_id not in (None, actor.pk):
            # Only one changer is recorded. Replacing the first would let them confirm their own change.
            raise Conflict("change_waiting", f"Another admin's change to {user} must be confirmed first.")
        user.unconfirmed_by = actor
        user.save(update_fields=["unconfirmed_by"])
        audit_record("user.unconfirmed", chain=user.chain, actor=actor, subject=user, after={"username": user.username})


def may_confirm(actor: Actor, user: User) -> bool:
    changer = user.unconfirmed_by
    if changer is None or not isinstance(actor, User):
        return changer is not None
    shared = mailboxes_with_another_admin(granted(user), besides=[changer.pk, user.pk]) & granted(changer)
    return actor not in (changer, user) and bool(granted(actor) & granted(user)) and shared <= granted(actor)


@transaction.atomic
def user_confirm(*, user: User, seen: int | None = None, actor: Actor) -> None:
    """`seen` is the `revision` that the confirming admin was shown."""
    lock_users(user, actor)
    user.refresh_from_db()
    if user.unconfirmed_by is None:
        raise Conflict("nothing_to_confirm", f"No change to {user} is waiting.")
    if not may_confirm(actor, user):
        raise Forbidden("needs_second_admin", "Another admin of this user's mailboxes must confirm this change.")
    if seen is not None and seen != revision(user):
        raise Conflict("changed_since_shown", f"{user} was changed again since you opened this. Read it again.")
    after = {"username": user.username, "changed_by": user.unconfirmed_by.username}
    user.unconfirmed_by = None
    user.save(update_fields=["unconfirmed_by"])
    audit_record("user.confirmed", chain=user.chain, actor=actor, subject=user, after=after)


def revision(user: User) -> int:
    return AuditEntry.objects.filter(chain=user.chain, action="user.unconfirmed").count()
