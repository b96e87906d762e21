"""Deciding a change that waits for a second admin, whether to a mailbox's policy or to its known payees."""

from django.db import transaction

from accounts.errors import Conflict, Forbidden
from accounts.models import User
from audit.trail import Actor, chain_lock
from claims.services.known_payees import payee_proposal_apply
from mailsec.access import ensure_admin_of
from mailsec.mailboxes import policy_proposal_apply
from mailsec.models import Proposal
from mailsec.proposals import proposal_close


@transaction.atomic
def proposal_confirm(*, proposal: Proposal, actor: Actor) -> None:
    _lock(proposal, actor)
    author = proposal.proposed_by
    if actor == author:
        raise Forbidden("needs_second_admin", "Another admin of this mailbox must confirm your change.")
    # Switching off an account that was taken over must also stop what was proposed with it.
    if not (author.is_staff and author.mailboxes.filter(pk=proposal.mailbox_id).exists()):
        raise Conflict("proposer_gone", f"{author} proposed this, and cannot act as an admin of the mailbox now.")
    proposal_close(proposal=proposal, state=Proposal.State.CONFIRMED, actor=actor)
    apply = policy_proposal_apply if proposal.target == Proposal.POLICY else payee_proposal_apply
    apply(proposal=proposal, actor=actor)


@transaction.atomic
def proposal_drop(*, proposal: Proposal, actor: Actor) -> None:
    """Its author withdraws it, or another admin refuses it."""
    _lock(proposal, actor)
    state = Proposal.State.WITHDRAWN if actor == proposal.proposed_by else Proposal.State.REFUSED
    proposal_close(proposal=proposal, state=state, actor=actor)


def _lock(proposal: Proposal, actor: Actor) -> None:
    chain_lock(proposal.mailbox.chain)
    ensure_admin_of(User.objects.get(pk=actor.pk) if isinstance(actor, User) else actor, proposal.mailbox_id)
    proposal.refresh_from_db()
    if proposal.state == Proposal.State.OUTDATED:
        raise Conflict("proposal_outdated", f"This is out of date, as {proposal.closed_by} has made a later change.")
    if proposal.state != Proposal.State.WAITING:
        raise Conflict("proposal_closed", f"This has already been {proposal.state} by {proposal.closed_by}.")
