"""Who may work in a mailbox. Services make these checks themselves, so that no entry point can forget one."""

from accounts.errors import Forbidden
from accounts.models import User
from audit.trail import Actor
from mailsec.models import Mailbox


def ensure_member(user: User, mailbox_id: int) -> None:
    if not user.is_active or not user.mailboxes.filter(pk=mailbox_id).exists():
        raise Forbidden("not_your_mailbox", "You have not been granted this mailbox. Ask an admin.")


def ensure_may_edit(user: User, mailbox_id: int) -> None:
    if not user.may_edit_claims:
        raise Forbidden("wrong_role", "Only adjusters and admins can change claims and send mail.")
    ensure_member(user, mailbox_id)


def ensure_admin_of(actor: Actor, mailbox_id: int | None) -> None:
    """With no mailbox the change reaches all of them, so the admin must have all of them.

    An actor that is not a user, such as the command line or the scheduler, always passes: it holds the root key.
    """
    if not isinstance(actor, User):
        return
    if not actor.is_staff:
        raise Forbidden("wrong_role", "Only admins can change this.")
    if mailbox_id is not None:
        ensure_member(actor, mailbox_id)
    elif not has_every_mailbox(actor):
        raise Forbidden("not_your_mailbox", "This applies to every mailbox, and some are not yours.")


def has_every_mailbox(user: User) -> bool:
    return not Mailbox.objects.filter(is_active=True).exclude(members=user).exists()
