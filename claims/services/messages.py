"""Sending mail on a claim, with or without a payment request."""

import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from uuid import UUID, uuid5

from django.db import transaction
from django.utils import timezone

from accounts.errors import Conflict, Invalid
from accounts.models import User
from audit.trail import audit_record
from claims.access import ensure_may_decide, ensure_may_request
from claims.events.payloads import payment_data
from claims.gate.facts import read_offer
from claims.gate.holds import follows_held_offer
from claims.gate.rules import bars_to_paying
from claims.gate.totals import alike, known_payee, latest, name_payments, payments_live
from claims.matching import address_key, payee_key
from claims.models import Claim, ClaimMessage, Party, Payment
from claims.services.claims import claim_lock
from claims.services.copies import MAX_COPIES, draft_copy
from claims.services.payments import ensure_open, ensure_payable, offer_is_live, payment_close
from mailsec.access import ensure_may_edit
from mailsec.findings import Finding
from mailsec.models import OutboundMessage
from mailsec.money import amount_text
from mailsec.outbound import MAX_LIFETIME_SECONDS, Draft, File, message_build, message_queue

# Payment ids are derived from this, so it never changes.
_PAYMENT_IDS = UUID("7c0e5f0a-3b1d-4c59-9d57-6a1f4e2b8c33")


def message_preview(
    *,
    claim: Claim,
    to: str,
    draft: Draft,
    follows: ClaimMessage | None = None,
    replaces: Payment | None = None,
    repeats: Payment | None = None,
    copies: Sequence[str] = (),
    actor: User,
) -> OutboundMessage:
    """What `message_send` would send, after the same checks. Nothing is saved."""
    ensure_may_edit(actor, claim.mailbox_id)
    letter, *_ = _prepared(claim, to, draft, follows, replaces, repeats, copies, actor)
    return letter.message


def offer_warnings(
    *, claim: Claim, message: OutboundMessage, replaces: Payment | None = None, repeats: Payment | None = None
) -> list[Finding]:
    """Why a plain yes to a previewed message would go to a person, and which offers or payments it may duplicate."""
    if repeats:
        return list(bars_to_paying(read_offer(repeats)))
    payment = _offer(claim, _party(claim, message.recipient), message)
    if payment is None:
        return []
    live = payments_live(timezone.now())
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
    repeats: Payment | None = None,
    copies: Sequence[str] = (),
    submission: UUID | None = None,
    idempotency_key: str = "",
    actor: User,
) -> ClaimMessage:
    """Queue a message to a party. `follows` keeps it in that message's thread; `replaces` closes that offer.

    With `repeats`, the message restates that offer: a yes to either pays it, once. `copies` are parties' addresses.

    An offer's id is derived from `idempotency_key`, or from `submission`, which names the form that was sent.
    """
    ensure_may_edit(actor, claim.mailbox_id)
    claim_lock(claim)
    if submission and (first := ClaimMessage.objects.filter(submission=submission).first()):
        if first.claim_id != claim.pk:
            raise Conflict("already_sent", "This form was sent on another claim. Start a new message from this one.")
        return first
    letter, *its_copies = _prepared(claim, to, draft, follows, replaces, repeats, copies, actor)
    if replaces:
        detail = f"Replaced by message {letter.message.ref}."
        payment_close(payment=replaces, state=Payment.State.REPLACED, detail=detail, actor=actor)
    message_queue(message=letter.message, files=draft.files)
    key = idempotency_key or str(submission or "")
    letter.payment, letter.submission = (
        repeats or _payment_request(claim, letter.party, letter.message, key),
        submission,
    )
    letter.save(force_insert=True)
    for copy in its_copies:
        message_queue(message=copy.message, files=draft.files)
        copy.copy_of = letter
        copy.save(force_insert=True)
    return letter


def offer_files(payment: Payment) -> list[File]:
    """What was attached to an offer, for the one that replaces it."""
    attached = payment.message.attachments.order_by("pk")
    return [File(file.filename, file.content_type, bytes(file.content)) for file in attached]


def ensure_may_restate(payment: Payment) -> None:
    """Restating gives the party nothing that they do not hold already. A challenge, `offer_repeat`, can give more."""
    ensure_payable(payment)
    if payment.release_at:
        raise Conflict("offer_accepted", f"{payment.party} has accepted this offer, and it is in its waiting period.")
    if payment.expires_at <= timezone.now():
        raise Conflict("offer_expired", "This offer has expired, so it cannot be restated. Replace it with a new one.")
    if not offer_is_live(payment):
        raise Conflict("offer_revoked", "This offer's tokens or key have been revoked, so it cannot be restated.")
    if not payment.messages.filter(message__recipient=payment.party.email, message__revoked_at=None).exists():
        raise Conflict("address_changed", f"The address of {payment.party} has changed since this offer. Replace it.")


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


def _prepared(
    claim: Claim,
    to: str,
    draft: Draft,
    follows: ClaimMessage | None,
    replaces: Payment | None,
    repeats: Payment | None,
    copies: Sequence[str],
    actor: User,
) -> list[ClaimMessage]:
    """The letter and then its copies, checked and not yet saved."""
    party = _party(claim, to)
    if repeats:
        draft = _restating(claim, party, draft, repeats, replaces)
    elif replaces and replaces.party_id == party.pk:  # What one party was offered is not for another to read.
        draft = replace(draft, voids=replaces.terms)
    # An offer that is restated was within its requester's authority, and asks for nothing more.
    message = message_to(claim, party, draft, actor) if repeats else _checked(claim, party, draft, actor, replaces)
    if follows:
        _ensure_may_follow(claim, party, follows)
        message.follows = follows.message
    if replaces:
        if replaces.claim_id != claim.pk or not message.terms:
            raise Invalid("bad_replacement", "Replace an offer with another on the same claim.", field="replaces")
        ensure_open(replaces)
    links = [ClaimMessage(message=message, claim=claim, party=party, payment=repeats)]
    # A copy never follows its letter: the threading headers would hand it the token in the letter's Message-ID.
    for other in _copied(claim, party, copies):
        copy = message_to(claim, other, draft_copy(message, draft, other.language), actor)
        links.append(ClaimMessage(message=copy, claim=claim, party=other))
    return links


def _restating(claim: Claim, party: Party, draft: Draft, offer: Payment, replaces: Payment | None) -> Draft:
    if draft.terms or replaces or draft.days or draft.ttl_seconds is not None:
        raise Invalid(
            "bad_repeat",
            "A message that restates an offer keeps its terms and deadline. It cannot also make or replace one.",
            field="repeats_offer",
        )
    if offer.party_id != party.pk:
        raise Invalid("wrong_party", f"That offer was made to {offer.party}, and is restated only to them.", field="to")
    offer.refresh_from_db()
    offer.claim, offer.party = claim, party
    ensure_may_restate(offer)
    return replace(draft, terms=offer.terms, expires_at=offer.expires_at, restates=True)


def _ensure_may_follow(claim: Claim, party: Party, follows: ClaimMessage) -> None:
    # Graph builds a follow-up as a reply to the earlier message, whose content must not reach anybody else.
    if follows.claim_id != claim.pk or follows.message.recipient != party.email:
        raise Invalid("wrong_thread", "A follow-up goes to the same address on the same claim.", field="follows")
    if follows.message.kind == OutboundMessage.Kind.CODE:
        raise Invalid("wrong_thread", "Nothing can follow a mail with a code. Follow the offer.", field="follows")


def _copied(claim: Claim, recipient: Party, addresses: Sequence[str]) -> list[Party]:
    if len(addresses) > MAX_COPIES:
        raise Invalid("too_many_copies", f"Send at most {MAX_COPIES} copies.", field="copies")
    parties = list(dict.fromkeys(_party(claim, address, field="copies") for address in addresses))
    if recipient in parties:
        raise Invalid("copy_to_recipient", f"{recipient} gets the letter itself, and needs no copy.", field="copies")
    return parties


def _party(claim: Claim, address: str, *, field: str = "to") -> Party:
    for party in claim.parties.filter(removed_at=None):
        if party.email == address.strip().lower():
            return party
    raise Invalid("not_a_party", f"Mail goes only to a party to claim {claim}. Add them first.", field=field)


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
    # Otherwise a program could close a "do not pay", make the offer afresh, and have the next yes paid.
    payment.needs_person = message.created_by.is_service and follows_held_offer(payment)
    payment.save(force_insert=True)
    after = {**payment_data(payment), "message": message.ref}
    audit_record("payment.requested", chain=claim.chain, actor=message.created_by, subject=payment, after=after)
    return payment
