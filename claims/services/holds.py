"""Placing, moving and keeping the holds of a reply that waits for a person. The callers hold the claims' locks."""

from collections.abc import Collection
from typing import Any

from django.utils import timezone

from audit.trail import SYSTEM
from claims.gate.conversation import Conversation
from claims.gate.holds import offers_held_by
from claims.gate.reasons import GateReason
from claims.gate.rules import Hold
from claims.matching import address_key
from claims.models import Party, Reply
from claims.services.payments import payment_dispute
from claims.services.stops import wait_end
from mailsec.findings import Finding
from mailsec.reading.types import Intent


def holds_place(*, reply: Reply, hold: Hold, conversation: Conversation) -> None:
    """Hold what the gate ruled, end the waiting period of those offers, and dispute what an urgent reply denies."""
    if hold == Hold.NOTHING:
        return
    scopes = set(conversation.scopes) if hold == Hold.PARTY else set()
    # Anyone who has seen our message can make an item urgent. Only mail from the party's address stops a transfer.
    if disputed := [each for each in conversation.released if reply.urgent and conversation.sender in each.addresses]:
        scopes |= {(address, None) for payment in disputed for address in payment.addresses}
    for address, claim_id in scopes:
        _add(reply, address=address, claim_id=claim_id)
    if reply.payment_id:
        _add(reply, payment_id=reply.payment_id)
    _stop_waiting(reply, {*conversation.locked, reply.claim_id})
    for payment in disputed:
        payment_dispute(payment=payment, reply=reply)


def holds_move(*, reply: Reply, by_person: bool) -> None:
    """The reply has been attached to a claim. A person's word narrows its holds to that claim, and a program's adds."""
    addresses = set(reply.holds.exclude(address="").values_list("address", flat=True))
    parties = list(Party.objects.filter(claim=reply.claim_id))
    is_partys = any(addresses & party.addresses for party in parties)
    if by_person:  # Bank details, and a dispute's hold on every claim, stay wherever the mail is filed.
        movable = reply.holds.filter(bank_details=False)
        (movable.exclude(payment=None, claim=None) if reply.urgent else movable).delete()
    if not is_partys and reply.verdict.intent != Intent.APPROVE:  # It may be a party, writing from another address.
        addresses |= {address_key(party.email) for party in ([reply.payment.party] if reply.payment else parties)}
    for address in addresses:
        _add(reply, address=address, claim_id=reply.claim_id)
    if reply.payment_id:
        _add(reply, payment_id=reply.payment_id)
    _stop_waiting(reply, {reply.claim_id})


def holds_keep(*, reply: Reply) -> None:
    """The reply leaves the queue with no person's decision, so the offers that it held are never paid automatically."""
    reply.holds.update(kept_at=timezone.now())


def _add(reply: Reply, **target: Any) -> None:
    empty: dict[str, Any] = {"payment_id": None, "address": "", "claim_id": None}
    reply.holds.get_or_create(**empty | target, bank_details=reply.verdict.mentions_bank_details)


def _stop_waiting(reply: Reply, locked: Collection[int | None]) -> None:
    """An offer on any other claim is stopped by the gate, when its waiting period ends."""
    for payment in offers_held_by(reply).filter(release_at__isnull=False, claim__in=locked):
        cause = f"Mail from {reply.verdict.sender or 'an unknown sender'} needs a person first"
        wait_end(payment=payment, cause=cause, findings=[Finding(GateReason.OTHER_REPLY_WAITING)], actor=SYSTEM)
