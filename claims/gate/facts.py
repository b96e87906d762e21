"""Reading what the gate's rules need to know. The caller holds the claim's lock."""

from datetime import timedelta
from decimal import Decimal

from django.utils import timezone

from claims.gate.rules import Circumstances, Request
from claims.models import Claim, ClaimMessage, Payment
from claims.services.payments import payment_is_intact
from mailsec.intake import Judged
from mailsec.models import CurrencyLimit, InboundMail, OutboundMessage
from mailsec.reading.types import Intent

AUTOMATIC_WINDOW = timedelta(days=30)


def read_link(message: OutboundMessage) -> ClaimMessage | None:
    """The claim, party and payment that `message` was sent for."""
    link = ClaimMessage.objects.select_related("claim", "party", "payment").filter(message=message).first()
    if link and link.payment:
        # The payment nearly always names these same rows. If it does not, they are loaded when they are used.
        for name, row in (("claim", link.claim), ("party", link.party), ("message", message)):
            if getattr(link.payment, f"{name}_id") == row.pk:
                setattr(link.payment, name, row)
    if link and link.claim.mailbox_id == message.mailbox_id:
        link.claim.mailbox = message.mailbox
    return link


def read_request(payment: Payment, message: OutboundMessage, mail: InboundMail) -> Request:
    """The payment that `message` offered, as it stands now that `mail` answers it."""
    claim, party = payment.claim, payment.party
    limits = CurrencyLimit.objects.filter(mailbox_id=claim.mailbox_id, currency=payment.currency)
    recent = claim.payments.filter(
        currency=payment.currency, release__automatic=True, release__created_at__gte=timezone.now() - AUTOMATIC_WINDOW
    )
    return Request(
        terms=payment.terms,
        standing=payment.standing,
        intact=payment_is_intact(payment),
        automatic_limit=limits.values_list("automatic", flat=True).first(),
        recent_automatic=sum(recent.values_list("amount", flat=True), Decimal(0)),
        other_reply_waiting=payment.replies.filter(waiting=True).exclude(mail=mail).exists(),
        claim_on_hold=claim.state == Claim.State.ON_HOLD,
        claim_closed=claim.state == Claim.State.CLOSED,
        party_removed=party.removed_at is not None,
        address_changed=party.email != message.recipient or party.email_cooling_until is not None,
    )


def read_circumstances(judged: Judged, link: ClaimMessage | None) -> Circumstances:
    mail = judged.verdict.mail
    return Circumstances(
        from_junk=mail.from_junk,
        uploaded=mail.source == InboundMail.Source.UPLOAD,
        reprocessed=judged.reprocessed,
        attachments=tuple(
            file["filename"] or file["content_type"] for file in judged.verdict.attachments if not file["harmless"]
        ),
        other_offer_open=link is not None
        and link.payment is None
        and judged.verdict.intent == Intent.APPROVE
        and link.party.payments.filter(state=Payment.State.OPEN).exists(),
    )
