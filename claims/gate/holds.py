"""Which mail holds which offers."""

from datetime import timedelta

from django.db.models import Q, QuerySet

from claims.gate.reasons import GateReason
from claims.models import OfferHold, Payment, Reply

# Bank details, and a dispute that no person decided, also count against an offer that is made this soon afterwards.
LINGERS = timedelta(days=30)


def holds_on(payment: Payment) -> QuerySet[OfferHold]:
    """Every hold that names this offer or its party, whether or not it is still in force."""
    claim = Q(claim=payment.claim_id) | Q(claim=None)
    by_address = Q(claim, address__in=payment.addresses, reply__mailbox=payment.claim.mailbox_id)
    return OfferHold.objects.filter(Q(payment=payment.pk) | by_address)


def not_lifted(payment: Payment) -> Q:
    """Holds that ended with no person's decision. They last as long as the offers that they held."""
    return Q(kept_at__gte=payment.created_at) | Q(reply__urgent=True, kept_at__gte=payment.created_at - LINGERS)


def bank_details(payment: Payment) -> Q:
    return Q(Q(created_at__gte=payment.created_at - LINGERS) | Q(reply__waiting=True), bank_details=True)


def follows_held_offer(payment: Payment) -> bool:
    """Whether a recent offer to the same party was stopped, or held, in a way that no person has lifted."""
    unpaid = payment.party.payments.filter(release=None, changed_at__gte=payment.created_at - LINGERS)
    stopped = Q(reply__waiting=True, reply__findings__contains=[{"code": GateReason.RELEASE_STOPPED.code}])
    return any(each.needs_person or holds_on(each).filter(not_lifted(each) | stopped).exists() for each in unpaid)


def offers_held_by(reply: Reply) -> QuerySet[Payment]:
    """The open offers that `reply` holds while it waits."""
    held = Q(pk__in=[])
    for hold in reply.holds.all():
        if hold.payment_id:
            held |= Q(pk=hold.payment_id)
        elif hold.claim_id:
            moved = Q(party__earlier_addresses__contains=[hold.address])
            held |= Q(Q(recipient_key=hold.address) | moved, claim=hold.claim_id)
        else:
            held |= Q(recipient_key=hold.address)
    return Payment.objects.filter(held, claim__mailbox=reply.mailbox_id, state=Payment.State.OPEN)
