"""Reading what the gate's rules need to know. The caller holds the claim's lock."""

from dataclasses import replace
from decimal import Decimal

from django.db.models import Count, Q

from accounts.models import User
from audit.trail import chain_lock
from claims.gate import holds, totals
from claims.gate.rules import Circumstances, Request
from claims.matching import address_key
from claims.models import Claim, ClaimMessage, Payment
from claims.services.payments import payment_is_intact
from mailsec.intake import Judged
from mailsec.models import CurrencyLimit, InboundMail, OutboundMessage, SigningKey
from mailsec.reading.types import Intent


def read_link(message: OutboundMessage) -> ClaimMessage | None:
    """The claim, party and payment that `message` was sent for."""
    link = (
        ClaimMessage.objects.select_related("claim", "party", "payment__requested_by").filter(message=message).first()
    )
    if link and link.payment:
        # The payment nearly always names these same rows. If it does not, they are loaded when they are used.
        for name, row in (("claim", link.claim), ("party", link.party), ("message", message)):
            if getattr(link.payment, f"{name}_id") == row.pk:
                setattr(link.payment, name, row)
    if link and link.claim.mailbox_id == message.mailbox_id:
        link.claim.mailbox = message.mailbox
    return link


def read_request(payment: Payment, message: OutboundMessage, judged: Judged) -> Request:
    """The payment that `message` offered, as it stands now that a mail answers it.

    For a yes, this takes the mailbox's lock, so that totals, keys and policy cannot change until the release is done.
    """
    intact = payment_is_intact(payment)
    if payment.state != Payment.State.OPEN:
        return Request(payment.terms, payment.standing, automatic_limit=None, intact=intact)
    may_release = judged.verdict.intent == Intent.APPROVE
    if may_release:
        chain_lock(message.mailbox.chain, patient=True)
    now = OutboundMessage.objects.select_related("mailbox", "key").defer("body", "html").get(pk=message.pk)
    payment.claim.mailbox = now.mailbox
    return replace(
        read_offer(payment, besides=judged.verdict.mail, lock=may_release),
        intact=intact,
        revoked=now.revoked_at is not None or now.key.state == SigningKey.State.REVOKED,
        address_changed=payment.party.email != message.recipient or payment.party.email_cooling_until is not None,
    )


def read_offer(payment: Payment, *, besides: InboundMail | None = None, lock: bool = False) -> Request:
    """What would count against a yes to an open offer, or to one that is not yet saved."""
    claim, party = payment.claim, payment.party
    limits = CurrencyLimit.objects.filter(mailbox_id=claim.mailbox_id, currency=payment.currency).first()
    known, requester_limit = totals.known_payee(payment), totals.requester_limit(payment, limits)
    if lock and requester_limit is not None:
        chain_lock(f"requester:{payment.requested_by_id}", patient=True)
    payee_limit = known.limit if known else limits.payee_limit if limits else None
    own = totals.claim_total(payment, limits.automatic) if limits else None
    alike = totals.alike(payment, totals.payments_counted(payment.currency), known=known is not None)
    held = holds.holds_on(payment).aggregate(
        waiting=Count("pk", filter=Q(reply__waiting=True) & ~Q(reply__mail=besides)),
        not_lifted=Count("pk", filter=holds.not_lifted(payment)),
        with_bank_details=Count("pk", filter=holds.bank_details(payment) & ~Q(reply__mail=besides)),
    )
    return Request(
        terms=payment.terms,
        standing=payment.standing,
        automatic_limit=own.limit if own else None,
        recent_automatic=own.earlier if own else Decimal(0),
        recent_payments=own.payments if own else "",
        totals=(*totals.payee_totals(payment, payee_limit), *totals.requester_totals(payment, requester_limit)),
        duplicates=totals.name_payments(totals.latest(alike), claim.mailbox_id)
        if claim.mailbox.duplicate_check
        else "",
        other_reply_waiting=held["waiting"] > 0,
        hold_not_lifted=held["not_lifted"] > 0 or payment.needs_person,
        call_back_needed=held["with_bank_details"] > 0,
        claim_on_hold=claim.state == Claim.State.ON_HOLD,
        claim_closed=claim.state == Claim.State.CLOSED,
        party_removed=party.removed_at is not None,
        address_changed=party.email_cooling_until is not None,
        staff_address=_is_staff_address(party.email),
        approved=payment.release_at is not None,
    )


def read_circumstances(judged: Judged) -> Circumstances:
    """Those of the mail itself. The caller adds what else is going on with the party."""
    mail = judged.verdict.mail
    return Circumstances(
        from_junk=mail.from_junk,
        uploaded=mail.source == InboundMail.Source.UPLOAD,
        reprocessed=judged.reprocessed,
        attachments=tuple(
            file["filename"] or file["content_type"] for file in judged.verdict.attachments if not file["harmless"]
        ),
    )


def _is_staff_address(address: str) -> bool:
    key = address_key(address)
    # The key may spell the rest of the address differently, but never its first letter.
    return key in map(address_key, User.objects.filter(email__istartswith=key[0]).values_list("email", flat=True))
