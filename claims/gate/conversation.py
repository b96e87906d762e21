"""Whose mail this is, and which claims and payments it may be about besides the offer that it answers."""

import re
from dataclasses import dataclass

from django.db.models import Q
from django.db.models.functions import Upper

from audit.trail import chain_lock
from claims.gate.facts import read_circumstances
from claims.gate.rules import is_harmless, would_dispute
from claims.gate.totals import payments_live
from claims.matching import address_key
from claims.models import Claim, ClaimMessage, Party, Payment, Reply
from mailsec.intake import Judged
from mailsec.reading.types import Kind
from mailsec.verdicts import VerdictReason

# Each claim takes a lock, and PostgreSQL has room for a few thousand. Holds go by address, so they reach the rest too.
MOST_PAYMENTS = 500


@dataclass(frozen=True, slots=True)
class Conversation:
    claim: Claim | None = None  # The one that the mail names, if it answers no message.
    sender: str = ""  # The key of the From address, unless DMARC failed.
    # Whose offers the mail may speak for: an address's key with a claim's id, or with None for every claim.
    scopes: frozenset[tuple[str, int | None]] = frozenset()
    offers: tuple[Payment, ...] = ()  # The open ones in those scopes.
    released: tuple[Payment, ...] = ()  # Within 30 days, in those scopes.
    locked: frozenset[int] = frozenset()  # The ids of these payments' claims, and of any others that it may stop.


def conversation_lock(judged: Judged) -> Conversation:
    """Lock every claim that ruling on this mail may change, and read the party's payments under those locks."""
    mail, reading = judged.verdict.mail, judged.judgement.reading
    named = None if judged.named else _claim_named(judged)
    chains = {each.chain for each in (judged.named, named) if each}
    earlier = Reply.objects.get(mail=mail) if judged.reprocessed else None
    if earlier:
        chains.add(earlier.chain)
    if reading.kind != Kind.HUMAN or is_harmless(judged.judgement, read_circumstances(judged)):
        _lock(chains)
        return Conversation(named)

    sender, scopes = _sender(judged), _scopes(judged, named)
    payments = _payments(judged, {address for address, _ in scopes})
    # "And do not pay CLM-1002 either" speaks for that claim too.
    text = f"{judged.verdict.subject}\n{reading.text}".upper()
    scopes |= {(sender, each.claim_id) for each in payments if sender and _mentions(text, each.claim.reference)}
    # An objection may turn out to be a dispute, which stops the address's payments on every claim.
    claims = {each.claim for each in payments if would_dispute(reading) or _in(scopes, each)}
    _lock(chains | {claim.chain for claim in claims})

    fresh = Payment.objects.filter(pk__in=[each.pk for each in payments if _in(scopes, each)]).order_by("-changed_at")
    rows = list(fresh.select_related("claim__mailbox", "party", "release"))
    released = [each for each in rows if hasattr(each, "release")]
    if earlier and earlier.waiting:  # Whoever paid while this mail was in the queue had it before them.
        released = [each for each in released if each.release.created_at <= earlier.verdict.created_at]
    return Conversation(
        claim=named,
        sender=sender,
        scopes=frozenset(scopes),
        offers=tuple(each for each in rows if each.state == Payment.State.OPEN),
        released=tuple(released),
        locked=frozenset(claim.pk for claim in claims),
    )


def _lock(chains: set[str]) -> None:
    # PostgreSQL serves waiters in order. A "do not pay" that gave up would let a later approval go first.
    for chain in sorted(chains):
        chain_lock(chain, patient=True)


def _claim_named(judged: Judged) -> Claim | None:
    """The claim that an upload was made to, or else the first that the plus tag or the subject names."""
    mail = judged.verdict.mail
    wanted = [hint.upper() for hint in (mail.claim_ref, *judged.judgement.claim_hints) if hint]
    claims = Claim.objects.alias(upper=Upper("reference")).filter(mailbox_id=mail.mailbox_id, upper__in=wanted)
    found = {claim.reference.upper(): claim for claim in claims}
    return next((found[hint] for hint in wanted if hint in found), None)


def _sender(judged: Judged) -> str:
    # Mail that could not be read has only the sender that Graph listed.
    address = judged.verdict.sender or judged.verdict.mail.sender
    return "" if _has(judged, VerdictReason.DMARC_FAILED) else address_key(address)


def _scopes(judged: Judged, named: Claim | None) -> set[tuple[str, int | None]]:
    scopes: set[tuple[str, int | None]] = set()
    sender, claim_id = _sender(judged), None
    answered = ClaimMessage.objects.select_related("party", "copy_of__party")
    if judged.named and (link := answered.filter(message=judged.named).first()):
        # Whoever answers has our message, and may be the party writing from another address. An attorney who answers
        # a copy speaks for the party who got the letter.
        addresses = [judged.named.recipient, link.party.email, *([link.copy_of.party.email] if link.copy_of else [])]
        scopes = {(address_key(address), link.claim_id) for address in addresses}
        guessed = judged.judgement.conflict or _has(judged, VerdictReason.CONVERSATION_ONLY)
        claim_id = None if guessed else link.claim_id
    elif named and any(sender in party.addresses for party in named.parties.all()):
        claim_id = named.pk
    if sender and not judged.named:  # Whoever was sent a copy speaks for the letter's party in fresh mail too.
        copied = Party.objects.filter(email=judged.verdict.sender.lower(), messages__copy_of__isnull=False)
        copied = copied.filter(Q(claim=claim_id) if claim_id else Q(claim__mailbox=judged.verdict.mail.mailbox_id))
        clients = ClaimMessage.objects.filter(copies__party__in=copied, payment__state=Payment.State.OPEN)
        scopes = set(clients.values_list("payment__recipient_key", "claim"))
    return scopes | {(sender, claim_id)} if sender else scopes


def _payments(judged: Judged, addresses: set[str]) -> list[Payment]:
    """The open and the recently released ones. One query finds both, so none is missed while it is being released."""
    mail = judged.verdict.mail
    # A party whose address was changed may write from another one than the offer went to.
    moved = Q(email=judged.verdict.sender.lower(), email_changed_at__isnull=False)
    parties = Party.objects.filter(moved | Q(earlier_addresses__overlap=list(addresses)))
    whose = Q(recipient_key__in=addresses) | Q(party__in=list(parties.values_list("pk", flat=True)))
    payments = (
        payments_live(mail.received_at).filter(whose, claim__mailbox=mail.mailbox_id).select_related("claim", "party")
    )
    found = list(payments.order_by("-changed_at")[:MOST_PAYMENTS])
    if judged.named and len(found) == MOST_PAYMENTS:
        found += payments.filter(claim__reference=judged.named.claim_ref)
    return found


def _in(scopes: set[tuple[str, int | None]], payment: Payment) -> bool:
    return any((address, claim) in scopes for address in payment.addresses for claim in (payment.claim_id, None))


def _mentions(text: str, reference: str) -> bool:
    return reference.upper() in text and bool(re.search(rf"(?<!\w){re.escape(reference.upper())}(?!\w)", text))


def _has(judged: Judged, reason: VerdictReason) -> bool:
    return any(finding.reason is reason for finding in judged.judgement.findings)
