"""Adding up payments, so that splitting one gains nothing. Every total is in one currency."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from django.db.models import Q, QuerySet, Sum
from django.utils import timezone

from claims.gate.reasons import GateReason
from claims.gate.rules import Total
from claims.models import Claim, KnownPayee, Payment
from mailsec.models import CurrencyLimit
from mailsec.money import money_text

WINDOW = timedelta(days=30)
REQUESTER_WINDOW = timedelta(hours=24)
_MOST_NAMED = 5


def payments_counted(currency: str, *, automatic: bool = False, window: timedelta = WINDOW) -> QuerySet[Payment]:
    """Those released within `window`, and those in their waiting period. A failed one counts: it can be tried again."""
    since = timezone.now() - window
    released = Q(release__created_at__gte=since) & (Q(release__automatic=True) if automatic else Q())
    # A payment changes when it is approved or released, and `changed_at` is in the indexes.
    return Payment.objects.filter(released | Q(release_at__isnull=False), currency=currency, changed_at__gte=since)


def payments_live(at: datetime) -> QuerySet[Payment]:
    """The open offers, and the payments released in the 30 days before `at` or since."""
    return Payment.objects.filter(Q(state=Payment.State.OPEN) | Q(release__created_at__gte=at - WINDOW))


def sum_of(payments: QuerySet[Payment]) -> Decimal:
    return payments.aggregate(total=Sum("amount"))["total"] or Decimal(0)


def claim_paid_with(payment: Payment) -> Decimal:
    """What an approver's authority and the dual-control limit are compared with."""
    return payment.amount + sum_of(_others(payment).filter(claim=payment.claim_id))


def claim_offered(claim: Claim, currency: str, *, besides: Payment | None = None) -> Decimal:
    """The claim's open offers and recent releases, which count against the authority of whoever offers more."""
    live = payments_live(timezone.now()).filter(claim=claim, currency=currency)
    return sum_of(live.exclude(pk__in=[besides.pk] if besides else []))


def claim_total(payment: Payment, limit: Decimal) -> Total:
    return _total(
        GateReason.OVER_LIMIT, limit, payment, _others(payment, automatic=True).filter(claim=payment.claim_id)
    )


def payee_totals(payment: Payment, limit: Decimal | None) -> Iterator[Total]:
    """One for the payee and one for the address, since a thief can vary either."""
    if limit is not None:
        others = _others(payment, automatic=True).filter(claim__mailbox=payment.claim.mailbox_id)
        reason = GateReason.OVER_PAYEE_LIMIT
        by_payee = _total(reason, limit, payment, others.filter(payee_key=payment.payee_key))
        by_address = _total(reason, limit, payment, others.filter(recipient_key=payment.recipient_key))
        yield max(by_payee, by_address, key=lambda total: total.earlier)


def requester_totals(payment: Payment, limit: Decimal | None) -> Iterator[Total]:
    """Counted across mailboxes, or a user with several would have the limit in each."""
    if limit is not None:
        others = _others(payment, automatic=True, window=REQUESTER_WINDOW).filter(requested_by=payment.requested_by_id)
        yield _total(GateReason.OVER_REQUESTER_LIMIT, limit, payment, others)


def requester_limit(payment: Payment, limits: CurrencyLimit | None) -> Decimal | None:
    user, usual = payment.requested_by, limits.requester_limit if limits else None
    if user.unconfirmed_by_id:  # Their figure may have been raised, and a second admin has not yet agreed.
        return Decimal(0)
    rows = user.authorities.filter(currency__in=[payment.currency, ""]).order_by("-currency")
    own = rows.values_list("requester_limit", flat=True).first()
    return usual if own is None else own


def known_payee(payment: Payment) -> KnownPayee | None:
    known = KnownPayee.objects.filter(mailbox=payment.claim.mailbox_id, currency=payment.currency)
    return known.filter(key=payment.payee_key).first()


def alike(payment: Payment, payments: QuerySet[Payment], *, known: bool) -> QuerySet[Payment]:
    """Those of `payments` that `payment` may duplicate."""
    where = Q(claim=payment.claim_id) if known else Q(claim__mailbox=payment.claim.mailbox_id)
    same = payments.filter(where, payee_key=payment.payee_key, amount=payment.amount, currency=payment.currency)
    return same.exclude(pk=payment.pk)


def name_payments(payments: Sequence[Payment], mailbox_id: int) -> str:
    """The first few in words, as a user of the mailbox may see them."""
    names = [_name(payment, mailbox_id) for payment in payments[:_MOST_NAMED]]
    return "; ".join(names) + ("; and more" if len(payments) > _MOST_NAMED else "")


def latest(payments: QuerySet[Payment]) -> list[Payment]:
    """As many as `name_payments` needs."""
    return list(payments.select_related("claim", "release").order_by("-changed_at")[: _MOST_NAMED + 1])


def _others(payment: Payment, *, automatic: bool = False, window: timedelta = WINDOW) -> QuerySet[Payment]:
    return payments_counted(payment.currency, automatic=automatic, window=window).exclude(pk=payment.pk)


def _total(reason: GateReason, limit: Decimal, payment: Payment, others: QuerySet[Payment]) -> Total:
    earlier = sum_of(others)
    shown = earlier and earlier + payment.amount > limit
    return Total(reason, limit, earlier, name_payments(latest(others), payment.claim.mailbox_id) if shown else "")


def _name(payment: Payment, mailbox_id: int) -> str:
    where = f"on {payment.claim}" if payment.claim.mailbox_id == mailbox_id else "in another mailbox"
    if payment.state == Payment.State.OPEN:
        when = "about to be released" if payment.release_at else "on offer"
    else:
        when = f"released {payment.release.created_at:%-d %b}"
    return f"{money_text(payment.amount, payment.currency)} {where} ({when})"
