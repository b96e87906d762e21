"""Who may pay on a held reply. Every entry point goes through `review_approve`, and no role is exempt."""

import hashlib
import hmac
import json
from collections.abc import Iterator
from decimal import Decimal

from django.db import transaction
from django.db.models import Q

from accounts.errors import Conflict, Forbidden, Refused
from accounts.models import User
from audit.trail import chain_lock
from claims.access import ensure_may_decide
from claims.gate import holds
from claims.gate.totals import claim_paid_with
from claims.models import Payment
from claims.services.payments import ensure_payable, payment_release
from mailsec.models import InboundMail, OutboundMessage, SigningKey
from mailsec.money import money_text
from mailsec.ordering import UNJUDGED
from mailsec.transport.catching_up import listed_until, listing_request
from mailsec.verdicts.types import Confidence
from reviewqueue.models import Decision, ReviewItem
from reviewqueue.services.decisions import ensure_not_denied
from reviewqueue.services.items import item_audit, item_close, item_lock
from reviewqueue.services.notes import clean_note


@transaction.atomic
def review_approve(*, item: ReviewItem, confirmation: str, note: str = "", actor: User) -> ReviewItem:
    """Approve the payment that `confirmation_for` described. It is released unless a second person is needed."""
    item = item_lock(item, actor)
    chain_lock(item.mailbox.chain)  # As the gate does, so that no key is revoked and no duplicate missed meanwhile.
    for refusal in approval_refusals(item, actor):
        raise refusal
    if not hmac.compare_digest(confirmation.encode(errors="replace"), confirmation_for(item).encode()):
        news = f"{item.first_approver} has given a first approval" if item.first_approver else "Something has changed"
        raise Conflict("changed_since_shown", f"{news} since you opened this. Read it again before you approve.")
    payment = item.reply.payment
    assert payment is not None  # noqa: S101  Refused above.
    decision = Decision(item=item, action=Decision.Action.APPROVE, actor=actor, note=clean_note(note))

    first = standing_approver(item)
    if needs_two_people(payment) and first is None:
        decision.save()
        item.state, item.first_approver, item.assignee = ReviewItem.State.SECOND_APPROVAL, actor, None
        item.save(update_fields=["state", "first_approver", "assignee"])
        item_audit("review.first_approval", item, actor, note=decision.note)
        return item
    item_close(item, ReviewItem.State.APPROVED, decision)
    payment_release(payment=payment, reply=item.reply, approvers=(first, actor) if first else (actor,))
    return item


def approval_refusals(item: ReviewItem, actor: User) -> Iterator[Refused]:
    """Everything that stops `actor` approving, so that a page can say so before the click."""
    payment = item.reply.payment
    if item.state == ReviewItem.State.QUARANTINED:
        yield Conflict("quarantined", "This mail was tampered with. Nobody can pay on it.")
    elif payment is None:
        yield Conflict("no_payment", "This reply answers no offer, so there is nothing to pay.")
    else:
        try:
            ensure_payable(payment)
        except Refused as refusal:
            yield refusal
        yield from _personal_refusals(payment, actor)
        if item.first_approver_id == actor.pk:
            yield Forbidden("same_approver", "You gave the first approval. The second must be someone else's.")
        yield from _call_back_refusals(item, payment)
        if item.reply.mail.source == InboundMail.Source.PAGE and not _has_read_up_to(item.reply.mail):
            # Its code may have come back in a bounce, where anybody with the mailbox open could read it.
            yield Conflict("mailbox_unread", "Mail from before this answer is still being read. Try again in a moment.")


def confirmation_for(item: ReviewItem) -> str:
    """A digest of all that an approver relies on. It changes when any of that does."""
    payment = item.reply.payment
    facts: list[object] = [item.pk, item.state, item.first_approver_id, item.reply.verdict_id]
    if payment:
        party = payment.party
        facts += [payment.pk, payment.state, payment.money, payment.payee, party.name, party.email, party.phone]
        facts += [payment.claim.state, payment.claim.replies.count(), payment.call_backs.count()]
        facts += [holds.holds_on(payment).count(), claim_paid_with(payment)]
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()


def standing_approver(item: ReviewItem) -> User | None:
    """The first approver, unless they have since lost the right: then the next approval is a first one again."""
    first, payment = item.first_approver, item.reply.payment
    return first if first and payment and not any(_personal_refusals(payment, first)) else None


def needs_two_people(payment: Payment) -> bool:
    limit = payment.claim.mailbox.limits.filter(currency=payment.currency).first()
    return limit is None or claim_paid_with(payment) > limit.dual_control


def needs_call_back(item: ReviewItem) -> bool:
    reply, verdict = item.reply, item.reply.verdict
    return (
        verdict.confidence in (Confidence.LOW, Confidence.NONE)
        or verdict.mentions_bank_details
        # Confidence does not cover an offer that a person linked by hand, or a file that a person uploaded.
        or reply.linked_by_hand
        or reply.mail.source == InboundMail.Source.UPLOAD
        or _revoked_since(verdict.message_id)
    )


def _has_read_up_to(mail: InboundMail) -> bool:
    listing_request(mail.mailbox_id, after=mail.received_at)  # Does nothing if there has been one.
    listed = listed_until(mail.mailbox_id)
    unjudged = InboundMail.objects.filter(
        mailbox=mail.mailbox_id, state__in=UNJUDGED, received_at__lte=mail.received_at
    )
    return listed is not None and listed >= mail.received_at and not unjudged.exists()


def _revoked_since(message_id: int | None) -> bool:
    """Whether the message or its key is revoked now. A verdict is never edited, so it may still say `high`."""
    revoked = Q(revoked_at__isnull=False) | Q(key__state=SigningKey.State.REVOKED)
    return message_id is not None and OutboundMessage.objects.filter(revoked, pk=message_id).exists()


def _personal_refusals(payment: Payment, user: User) -> Iterator[Refused]:
    mailbox = payment.claim.mailbox
    try:
        ensure_may_decide(user, mailbox.pk)
    except Refused as refusal:
        yield refusal
    if user.is_service:
        yield Forbidden("needs_a_person", "Approving a payment always needs a person, signed in to the portal.")
    if payment.requested_by_id == user.pk and not mailbox.allow_self_approval:
        yield Forbidden("own_request", "You requested this payment, so someone else must approve it.")
    authority = user.authority_for(payment.currency)
    limit = authority.approve_limit if authority else Decimal(0)
    total = claim_paid_with(payment)
    if total > limit:
        others = f" on one claim in 30 days, and this would make {money_text(total, payment.currency)}"
        yield Forbidden(
            "over_authority",
            f"You can approve up to {money_text(limit, payment.currency)}{others if total > payment.amount else ''}. "
            "Hand this to someone with a higher limit.",
        )


def _call_back_refusals(item: ReviewItem, payment: Payment) -> Iterator[Refused]:
    try:
        ensure_not_denied(payment)
    except Refused as refusal:
        yield refusal
        return
    calls = payment.call_backs.filter(confirmed=True)
    if not payment.claim.mailbox.allow_self_approval:
        calls = calls.exclude(actor=payment.requested_by_id)
    # Bank details in any of the party's mail need a call that was made afterwards, from whichever item.
    mention = holds.holds_on(payment).filter(holds.bank_details(payment)).order_by("created_at").last()
    if (needs_call_back(item) and not calls.filter(item=item).exists()) or (
        mention and not calls.filter(created_at__gte=mention.created_at).exists()
    ):
        yield Conflict("call_back_needed", f"Call {payment.party} on the number on file and record the call first.")
