"""Making a change wait for a second admin. These are steps of services, which check the actor and hold the lock.

The command line is not bound: whoever runs it holds the root key.
"""

from collections.abc import Collection, Mapping

from django.db.models import QuerySet
from django.utils import timezone

from accounts.models import Role, User
from audit.trail import Actor, audit_record
from mailsec.models import Mailbox, Proposal


def mailboxes_with_another_admin(
    mailbox_ids: Collection[int], *, besides: Collection[int], confirmed: bool = False
) -> set[int]:
    # An admin who is switched off still counts. Otherwise one admin could switch the other off and then act alone.
    admins = User.objects.filter(role=Role.ADMIN, is_service=False).exclude(pk__in=besides)
    if confirmed:
        admins = admins.filter(unconfirmed_by=None)
    return set(admins.filter(mailboxes__in=mailbox_ids).values_list("mailboxes", flat=True))


def needs_second_admin(actor: Actor, mailbox_id: int) -> bool:
    return isinstance(actor, User) and bool(mailboxes_with_another_admin([mailbox_id], besides=[actor.pk]))


def proposals_waiting(mailbox_ids: Collection[int]) -> QuerySet[Proposal]:
    waiting = Proposal.objects.filter(mailbox__in=mailbox_ids, state=Proposal.State.WAITING)
    return waiting.select_related("mailbox", "proposed_by").order_by("pk")


def proposal_open(
    *, mailbox: Mailbox, target: str, summary: str, before: Mapping[str, str], after: Mapping[str, str], actor: Actor
) -> Proposal:
    """A form that is sent twice makes one proposal."""
    change = {"mailbox": mailbox, "target": target, "before": before, "after": after, "proposed_by": actor}
    proposal, is_new = Proposal.objects.get_or_create(**change, state="waiting", defaults={"summary": summary})
    if is_new:
        _record("proposal.made", proposal, actor)
    return proposal


def proposal_close(*, proposal: Proposal, state: Proposal.State, actor: Actor) -> None:
    proposal.state, proposal.closed_at = state, timezone.now()
    proposal.closed_by = actor.username if isinstance(actor, User) else actor
    proposal.save(update_fields=["state", "closed_at", "closed_by"])
    _record(f"proposal.{state}", proposal, actor)


def proposals_outdate(*, mailbox: Mailbox, target: str, names: Collection[str] | None = None, actor: Actor) -> None:
    """Call this with every change to `target`, so that no earlier proposal can undo it.

    Comparing values at confirmation would not do: a mailbox that was resumed and paused again looks as it did before.
    """
    for proposal in proposals_waiting([mailbox.pk]).filter(target=target):
        if names is None or proposal.after.keys() & names:
            proposal_close(proposal=proposal, state=Proposal.State.OUTDATED, actor=actor)


def _record(action: str, proposal: Proposal, actor: Actor) -> None:
    about = {"summary": proposal.summary, "proposed_by": proposal.proposed_by.username}
    after = about | {"from": proposal.before, "to": proposal.after}
    audit_record(action, chain=proposal.mailbox.chain, actor=actor, subject=proposal, after=after)
