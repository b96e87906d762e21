"""Reading what the gate's rules need to know. The caller holds the claim's lock."""

from datetime import timedelta

from django.utils import timezone

from audit.rows import assign
from audit.statements import Columns, execute
from claims.gate.rules import Circumstances, Request
from claims.models import Claim, ClaimMessage, Party, Payment
from claims.services.payments import payment_is_intact
from mailsec.intake import Judged
from mailsec.models import InboundMail, OutboundMessage
from mailsec.reading.types import Intent

AUTOMATIC_WINDOW = timedelta(days=30)

_LINK, _CLAIM = Columns(ClaimMessage, "link"), Columns(Claim, "claim")
_PARTY, _PAYMENT = Columns(Party, "party"), Columns(Payment, "payment")
_FACTS = f"""
    SELECT {_LINK}, {_CLAIM}, {_PARTY}, {_PAYMENT},
        (
            SELECT automatic FROM mailsec_currencylimit
            WHERE mailbox_id = claim.mailbox_id AND currency = payment.currency
        ),
        (
            SELECT coalesce(sum(other.amount), 0)
            FROM claims_payment other JOIN claims_release release ON release.payment_id = other.id
            WHERE other.claim_id = payment.claim_id AND other.currency = payment.currency
                AND release.automatic AND release.created_at >= %(since)s
        ),
        EXISTS (SELECT FROM claims_reply WHERE payment_id = payment.id AND waiting AND mail_id <> %(mail)s)
    FROM claims_claimmessage link
    JOIN claims_claim claim ON claim.id = link.claim_id
    JOIN claims_party party ON party.id = link.party_id
    LEFT JOIN claims_payment payment ON payment.id = link.payment_id
    WHERE link.message_id = %(message)s
"""  # noqa: S608


def read_facts(message: OutboundMessage, mail: InboundMail) -> tuple[ClaimMessage | None, Request | None]:
    """The claim, party and payment of `message`, and its request as the rules see it, in one query."""
    rows = execute(_FACTS, {"message": message.pk, "mail": mail.pk, "since": timezone.now() - AUTOMATIC_WINDOW})
    if not rows:
        return None, None
    values = iter(rows[0])
    link, claim, party, payment = _LINK.take(values), _CLAIM.take(values), _PARTY.take(values), _PAYMENT.take(values)
    limit, recent, others = values
    assign(link, claim=claim, party=party)
    if claim.mailbox_id == message.mailbox_id:
        assign(claim, mailbox=message.mailbox)
    if party.claim_id == claim.pk:
        assign(party, claim=claim)
    if link.payment_id is None:
        return link, None
    assign(link, payment=payment)
    # Spare a query for each row that is already here.
    for name, row in (("claim", claim), ("party", party), ("message", message)):
        if getattr(payment, f"{name}_id") == row.pk:
            assign(payment, **{name: row})
    return link, Request(
        terms=payment.terms,
        standing=payment.standing,
        intact=payment_is_intact(payment),
        automatic_limit=limit,
        recent_automatic=recent,
        other_reply_waiting=others,
        claim_on_hold=payment.claim.state == Claim.State.ON_HOLD,
        claim_closed=payment.claim.state == Claim.State.CLOSED,
        party_removed=payment.party.removed_at is not None,
        address_changed=payment.party.email != message.recipient or payment.party.email_cooling_until is not None,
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
