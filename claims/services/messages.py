"""Sending mail on a claim, with or without a payment request."""

from uuid import UUID

from django.db import transaction

from accounts.errors import Conflict, Invalid
from accounts.models import User
from audit.trail import audit_record
from claims.access import ensure_may_decide, ensure_may_request
from claims.events.payloads import payment_data
from claims.models import Claim, ClaimMessage, Party, Payment
from claims.services.claims import claim_lock
from claims.services.payments import ensure_intact, ensure_open, payment_close
from mailsec.access import ensure_may_edit
from mailsec.models import OutboundMessage
from mailsec.outbound import Draft, message_build, message_queue


def message_preview(*, claim: Claim, to: str, draft: Draft, actor: User) -> OutboundMessage:
    """What `message_send` would send, after the same checks. Nothing is saved."""
    ensure_may_edit(actor, claim.mailbox_id)
    return _checked(claim, _party(claim, to), draft, actor)


@transaction.atomic
def message_send(
    *,
    claim: Claim,
    to: str,
    draft: Draft,
    follows: ClaimMessage | None = None,
    replaces: Payment | None = None,
    submission: UUID | None = None,
    actor: User,
) -> ClaimMessage:
    """Queue a message to a party. `follows` keeps it in that message's thread; `replaces` closes that offer."""
    ensure_may_edit(actor, claim.mailbox_id)
    claim_lock(claim)
    if submission and (first := ClaimMessage.objects.filter(submission=submission).first()):
        if first.claim_id != claim.pk:
            raise Conflict("already_sent", "This form was sent on another claim. Start a new message from this one.")
        return first
    party = _party(claim, to)
    message = _checked(claim, party, draft, actor)
    if follows:
        # Graph builds a follow-up as a reply to the earlier message, whose content must not reach anybody else.
        if follows.claim_id != claim.pk or follows.message.recipient != party.email:
            raise Invalid("wrong_thread", "A follow-up goes to the same address on the same claim.", field="follows")
        message.follows = follows.message
    if replaces:
        if replaces.claim_id != claim.pk or not message.terms:
            raise Invalid("bad_replacement", "Replace an offer with another on the same claim.", field="replaces")
        payment_close(
            payment=replaces, state=Payment.State.REPLACED, detail=f"Replaced by message {message.ref}.", actor=actor
        )
    message_queue(message=message, files=draft.files)
    payment = _payment_request(claim, party, message)
    return ClaimMessage.objects.create(
        message=message, claim=claim, party=party, payment=payment, submission=submission
    )


@transaction.atomic
def offer_repeat(*, payment: Payment, subject: str, body: str, actor: User) -> ClaimMessage:
    """Ask for the same payment again, with fresh tokens, at the address now on file. It still pays only once."""
    claim = payment.claim
    ensure_may_decide(actor, claim.mailbox_id)
    claim_lock(claim)
    payment.refresh_from_db()
    ensure_open(payment)
    ensure_intact(payment)
    party = payment.party
    if party.removed_at:
        raise Conflict("party_removed", f"{party} has been removed from this claim.")
    # The repeat lasts as long as the offer was given, so asking again never stretches a short deadline to months.
    lifetime = int((payment.message.expires_at - payment.message.created_at).total_seconds())  # type: ignore[operator]
    message = _build(claim, party, Draft(subject, body, payment.terms, max(lifetime, 1)), actor)
    if payment.message.recipient == party.email:
        message.follows = payment.message
    message_queue(message=message)
    Payment.objects.filter(pk=payment.pk).update(expires_at=message.expires_at)
    return ClaimMessage.objects.create(message=message, claim=claim, party=party, payment=payment)


@transaction.atomic
def question_send(*, party: Party, subject: str, body: str, actor: User) -> ClaimMessage:
    """A message with no payment, which reviewers may send too."""
    claim = party.claim
    ensure_may_decide(actor, claim.mailbox_id)
    claim_lock(claim)
    message = _checked(claim, _party(claim, party.email), Draft(subject, body), actor)
    message_queue(message=message)
    return ClaimMessage.objects.create(message=message, claim=claim, party=party)


def _party(claim: Claim, address: str) -> Party:
    for party in claim.parties.filter(removed_at=None):
        if party.email == address.strip().lower():
            return party
    raise Invalid("not_a_party", f"Mail goes only to a party to claim {claim}. Add them first.", field="to")


def _checked(claim: Claim, party: Party, draft: Draft, actor: User) -> OutboundMessage:
    if claim.state == Claim.State.CLOSED:
        raise Conflict("claim_closed", f"Claim {claim} is closed. Reopen it to send mail.")
    message = _build(claim, party, draft, actor)
    if message.terms:
        if claim.state == Claim.State.ON_HOLD:
            raise Conflict("claim_on_hold", f"Claim {claim} is on hold. Lift the hold to make an offer.")
        ensure_may_request(actor, message.terms)
    return message


def _build(claim: Claim, party: Party, draft: Draft, actor: User) -> OutboundMessage:
    return message_build(
        mailbox=claim.mailbox,
        claim_ref=claim.reference,
        recipient=party.email,
        recipient_name=party.name,
        draft=draft,
        actor=actor,
    )


def _payment_request(claim: Claim, party: Party, message: OutboundMessage) -> Payment | None:
    if message.amount is None or message.expires_at is None:
        return None
    payment = Payment.objects.create(
        claim=claim,
        party=party,
        message=message,
        amount=message.amount,
        currency=message.currency,
        payee=message.payee,
        requested_by=message.created_by,
        expires_at=message.expires_at,
    )
    after = {**payment_data(payment), "message": message.ref}
    audit_record("payment.requested", chain=claim.chain, actor=message.created_by, subject=payment, after=after)
    return payment
