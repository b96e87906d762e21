"""Sending mail on a claim, with or without a payment request."""

import json
from dataclasses import replace
from datetime import timedelta
from uuid import UUID, uuid5

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from accounts.errors import Conflict, Invalid
from accounts.models import User
from audit.trail import audit_record
from claims.access import ensure_may_decide, ensure_may_request
from claims.events.payloads import payment_data
from claims.gate.facts import read_offer
from claims.gate.rules import bars_to_paying
from claims.gate.totals import WINDOW, alike, known_payee, latest, name_payments
from claims.matching import address_key, payee_key
from claims.models import Claim, ClaimMessage, Party, Payment
from claims.services.claims import claim_lock
from claims.services.payments import ensure_payable, payment_close
from mailsec.access import ensure_may_edit
from mailsec.findings import Finding
from mailsec.models import OutboundMessage
from mailsec.money import amount_text
from mailsec.outbound import MAX_LIFETIME_SECONDS, Draft, message_build, message_queue

# Payment ids are derived from this, so it never changes.
_PAYMENT_IDS = UUID("7c0e5f0a-3b1d-4c59-9d57-6a1f4e2b8c33")


def message_preview(
    *, claim: Claim, to: str, draft: Draft, replaces: Payment | None = None, actor: User
) -> OutboundMessage:
    """What `message_send` would send, after the same checks. Nothing is saved."""
    ensure_may_edit(actor, claim.mailbox_id)
    return _checked(claim, _party(claim, to), draft, actor, replaces)


def offer_warnings(*, claim: Claim, message: OutboundMessage, replaces: Payment | None = None) -> list[Finding]:
    """Why a plain yes to a previewed message would go to a person, and which offers or payments it may duplicate."""
    payment = _offer(claim, _party(claim, message.recipient), message)
    if payment is None:
        return []
    live = Payment.objects.filter(Q(state=Payment.State.OPEN) | Q(release__created_at__gte=timezone.now() - WINDOW))
    live = live.exclude(pk=replaces.pk) if replaces else live
    same = name_payments(latest(alike(payment, live, known=known_payee(payment) is not None)), claim.mailbox_id)
    return list(bars_to_paying(replace(read_offer(payment), duplicates=same)))


@transaction.atomic
def message_send(
    *,
    claim: Claim,
    to: str,
    draft: Draft,
    follows: ClaimMessage | None = None,
    replaces: Payment | None = None,
    submission: UUID | None = None,
    idempotency_key: str = "",
    actor: User,
) -> ClaimMessage:
    """Queue a message to a party. `follows` keeps it in that message's thread; `replaces` closes that offer.

    An offer's id is derived from `idempotency_key`, or from `submission`, which names the form that was sent.
    """
    ensure_may_edit(actor, claim.mailbox_id)
    claim_lock(claim)
    if submission and (first := ClaimMessage.objects.filter(submission=submission).first()):
        if first.claim_id != claim.pk:
            raise Conflict("already_sent", "This form was sent on another claim. Start a new message from this one.")
        return first
    party = _party(claim, to)
    message = _checked(claim, party, draft, actor, replaces)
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
    payment = _payment_request(claim, party, message, idempotency_key or str(submission or ""))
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
    payment.claim = claim
    ensure_may_repeat(payment, actor)
    party, first = payment.party, payment.message
    # The repeat lasts as long as the offer was given, so asking again never stretches a short deadline to months.
    lifetime = first.expires_at - first.created_at  # type: ignore[operator]
    if actor.is_service:  # Only a person can put the deadline back. Lifetimes are rounded up by a second.
        lifetime = payment.expires_at - timezone.now() - timedelta(seconds=1)
    seconds = min(max(int(lifetime.total_seconds()), 1), MAX_LIFETIME_SECONDS)
    message = message_to(claim, party, Draft(subject, body, payment.terms, seconds), actor)
    if payment.message.recipient == party.email:
        message.follows = payment.message
    message_queue(message=message)
    expires_at = payment.expires_at if actor.is_service else message.expires_at
    Payment.objects.filter(pk=payment.pk).update(expires_at=expires_at, recipient_key=address_key(party.email))
    return ClaimMessage.objects.create(message=message, claim=claim, party=party, payment=payment)


def ensure_may_repeat(payment: Payment, user: User) -> None:
    ensure_payable(payment)
    if user.is_service and payment.expires_at <= timezone.now():
        raise Conflict("offer_expired", "This offer has expired. Only a person can ask the party about it again.")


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


def _checked(claim: Claim, party: Party, draft: Draft, actor: User, replaces: Payment | None = None) -> OutboundMessage:
    if claim.state == Claim.State.CLOSED:
        raise Conflict("claim_closed", f"Claim {claim} is closed. Reopen it to send mail.")
    message = message_to(claim, party, draft, actor)
    if message.terms:
        if claim.state == Claim.State.ON_HOLD:
            raise Conflict("claim_on_hold", f"Claim {claim} is on hold. Lift the hold to make an offer.")
        ensure_may_request(actor, claim, message.terms, replaces=replaces)
    return message


def message_to(claim: Claim, party: Party, draft: Draft, author: User) -> OutboundMessage:
    """A signed record for `party` that is not yet saved. The caller checks the author."""
    return message_build(
        mailbox=claim.mailbox,
        claim_ref=claim.reference,
        recipient=party.email,
        recipient_name=party.name,
        language=party.language,
        # The page needs a code, which is automatic mail.
        links_to_page=claim.mailbox.answer_page and not party.represented,
        draft=draft,
        actor=author,
    )


def _offer(claim: Claim, party: Party, message: OutboundMessage) -> Payment | None:
    """The payment that `message` offers, not yet saved."""
    if message.amount is None or message.expires_at is None:
        return None
    return Payment(
        claim=claim,
        party=party,
        amount=message.amount,
        currency=message.currency,
        payee=message.payee,
        payee_key=payee_key(message.payee),
        recipient_key=address_key(message.recipient),
        requested_by=message.created_by,
        expires_at=message.expires_at,
    )


def _payment_id(payment: Payment, key: str) -> UUID:
    """The same request gives the same id, and so the same event id, even if a restore has lost the first."""
    claim, amount = payment.claim, amount_text(payment.amount, payment.currency)
    request = [payment.requested_by.username, key, claim.mailbox.address, claim.reference.upper(), payment.party.email]
    payment_id = uuid5(_PAYMENT_IDS, json.dumps([*request, amount, payment.currency, payment.payee]))
    while Payment.objects.filter(pk=payment_id).exists():  # A key may be used again once it has been forgotten.
        payment_id = uuid5(payment_id, "again")
    return payment_id


def _payment_request(claim: Claim, party: Party, message: OutboundMessage, key: str) -> Payment | None:
    payment = _offer(claim, party, message)
    if payment is None:
        return None
    payment.message, payment.pk = message, _payment_id(payment, key) if key else payment.pk
    payment.save(force_insert=True)
    after = {**payment_data(payment), "message": message.ref}
    audit_record("payment.requested", chain=claim.chain, actor=message.created_by, subject=payment, after=after)
    return payment
