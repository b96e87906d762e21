"""What depends on a signing key, and sending its offers again once it is revoked."""

from dataclasses import dataclass, field
from datetime import datetime

from django.db import transaction
from django.db.models import Count, Exists, Max, OuterRef, Q, QuerySet

from accounts.errors import Conflict, Refused
from accounts.models import User
from audit.trail import audit_record
from claims.models import Claim, Payment
from claims.services.claims import claim_lock
from claims.services.messages import offer_repeat
from mailsec.access import ensure_admin_of
from mailsec.keys import messages_in_force
from mailsec.models import SigningKey

_PREFACE = {
    "en": "This replaces our earlier message about the same offer. Please answer this one instead.",
    "es": "Este mensaje sustituye al anterior sobre la misma oferta. Responda a este y no a aquel.",
}


@dataclass(frozen=True, slots=True)
class Dependents:
    messages: int  # Still in force, and not about an offer that is closed.
    offers: int
    last_expiry: datetime | None
    never_expiring: int


@dataclass(slots=True)
class Reissued:
    sent: int = 0
    refused: list[str] = field(default_factory=list)
    more: bool = False


def key_dependents(key: SigningKey) -> Dependents:
    is_open = Q(claim_message__payment=None) | Q(claim_message__payment__state=Payment.State.OPEN)
    counts = messages_in_force().filter(is_open, key=key)
    return Dependents(
        **counts.aggregate(
            messages=Count("pk"),
            offers=Count("claim_message__payment", distinct=True),
            last_expiry=Max("expires_at"),
            never_expiring=Count("pk", filter=Q(expires_at=None)),
        )
    )


def offers_stranded(key: SigningKey) -> QuerySet[Payment]:
    """Open offers that `key` signed, and that have no message under a key that is still trusted."""
    messages = messages_in_force().filter(claim_message__payment=OuterRef("pk"))
    trusted = messages.exclude(key__state=SigningKey.State.REVOKED)
    return Payment.objects.filter(Exists(messages.filter(key=key)), ~Exists(trusted), state=Payment.State.OPEN)


def offers_reissue(*, key: SigningKey, most: int | None = None, actor: User) -> Reissued:
    """Send each stranded offer again under the active key. Repeating this sends nothing twice."""
    ensure_admin_of(actor, key.mailbox_id)
    key.refresh_from_db()
    if key.state != SigningKey.State.REVOKED:
        raise Conflict("key_not_revoked", f"{key} still verifies, so its offers need no reissue.")
    result = Reissued()
    for payment_id in offers_stranded(key).order_by("created_at").values_list("pk", flat=True):
        if result.sent == most:
            result.more = True
            break
        payment = Payment.objects.select_related("claim__mailbox").get(pk=payment_id)
        try:
            result.sent += _reissue(payment, key, actor)
        except Refused as refusal:
            result.refused.append(f"Claim {payment.claim}: {refusal.message}")
    return result


@transaction.atomic
def _reissue(payment: Payment, key: SigningKey, actor: User) -> bool:
    claim, first = payment.claim, payment.message
    claim_lock(claim)
    if not offers_stranded(key).filter(pk=payment.pk).exists():
        return False
    if claim.state != Claim.State.OPEN:
        raise Conflict("claim_on_hold", "It is on hold. Lift the hold, then reissue.")
    body = f"{_PREFACE[payment.party.language]}\n\n{first.body}"
    link = offer_repeat(payment=payment, subject=first.subject, body=body, actor=actor)
    after = {"ref": link.message.ref, "key": str(key), "payment_id": payment.pk}
    audit_record("message.reissued", chain=claim.chain, actor=actor, subject=link.message, after=after)
    return True
