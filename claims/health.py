"""What `doctor` checks of a mailbox's payments. `MAILSEC_MAILBOX_CHECKS` names it."""

from collections.abc import Iterator
from datetime import timedelta

from django.db.models import Count, QuerySet, Sum
from django.utils import timezone

from claims.events.disputes import IS_DISPUTE
from claims.models import Event, EventDelivery, Payment
from mailsec.health import HealthCheck
from mailsec.mailboxes import DEFAULT_LIMIT
from mailsec.models import Mailbox
from mailsec.money import money_text
from mailsec.policy import as_text, label_of
from portal.admin.display import plural

LATE_AFTER = timedelta(minutes=5)
OVERDUE_AFTER = timedelta(minutes=10)


def payment_checks(mailbox: Mailbox) -> list[HealthCheck]:
    releases = release_check(mailbox)
    if not mailbox.is_active:
        return [] if releases.ok else [releases]
    return [_delivery(mailbox), releases, *recommendations(mailbox)]


def payments_waiting(mailbox: Mailbox) -> QuerySet[Payment]:
    return Payment.objects.filter(claim__mailbox=mailbox, release_at__isnull=False)


def count_and_sum(payments: QuerySet[Payment]) -> str:
    """Such as ``3 payments (EUR 80.00, USD 1,200.50)``."""
    rows = list(payments.values_list("currency").annotate(Count("pk"), Sum("amount")).order_by("currency"))
    sums = ", ".join(money_text(total, currency) for currency, _, total in rows)
    return f"{plural(sum(count for _, count, _ in rows), 'payment')} ({sums})" if rows else "no payment"


def release_check(mailbox: Mailbox) -> HealthCheck:
    waiting, before = payments_waiting(mailbox), timezone.now() - OVERDUE_AFTER
    if mailbox.releases_paused:
        detail = f"Automatic releases are paused, with {count_and_sum(waiting)} waiting."
        return HealthCheck("Releases", True, detail, "Resume them on the mailbox's page in the admin.")
    overdue = waiting.filter(release_at__lt=before)
    just_resumed = mailbox.releases_resumed_at is not None and mailbox.releases_resumed_at > before
    if not just_resumed and overdue.exists():
        detail = f"Still not released ten minutes after the waiting period: {count_and_sum(overdue)}."
        remedy = "A release waits until the mailbox's mail has been read. Mend the other checks, and read the log."
        return HealthCheck("Releases", False, detail, remedy if mailbox.is_active else "Switch the mailbox on.")
    return HealthCheck("Releases", True, f"In the waiting period: {count_and_sum(waiting)}.")


def recommendations(mailbox: Mailbox) -> Iterator[HealthCheck]:
    """The safeguards that are off, as they are after an upgrade. None of them is a failure."""

    def recommend(name: str, detail: str, **settings: object) -> HealthCheck:
        pairs = " ".join(f"{setting}={as_text(value)}" for setting, value in settings.items())
        return HealthCheck(
            name, True, detail, f"Turn it on in the admin, or run: countersign mailboxes set {mailbox} {pairs}"
        )

    if not mailbox.release_wait_seconds:
        detail = "There is no waiting period, so nobody can stop a payment after a yes."
        yield recommend("Waiting period", detail, release_wait_seconds=Mailbox().release_wait_seconds)
    for row in mailbox.limits.filter(automatic__gt=0).order_by("currency"):
        for name, whose in (("payee_limit", "one payee can be paid"), ("requester_limit", "one user can have paid")):
            if getattr(row, name) is None:
                setting = f"{name}.{row.currency}"
                detail = f"There is no {label_of(setting)}, so {whose} any total across claims without a person."
                usual = DEFAULT_LIMIT[name] if row.currency == DEFAULT_LIMIT["currency"] else "AMOUNT"
                yield recommend(name.replace("_", " ").capitalize(), detail, **{setting: usual})
    if not mailbox.duplicate_check:
        detail = "The duplicate check is off, so the same amount can go to the same payee twice."
        yield recommend("Duplicates", detail, duplicate_check=True)
    if not mailbox.confirmations:
        detail = "Parties are not asked to confirm, so every yes with an unknown signature waits for a reviewer."
        yield recommend("Confirmations", detail, confirmations=True)
    if not mailbox.receipts:
        yield recommend(
            "Receipts", "Parties get no receipt, so they cannot stop a yes that was not theirs.", receipts=True
        )
    if not mailbox.reminder_days:
        yield recommend("Reminders", "An unanswered offer is never sent again.", reminder_days=Mailbox().reminder_days)
    if not mailbox.answer_page and Mailbox().answer_page:  # It is recommended only over https.
        detail = "There is no answer page, so a party whose domain has no DMARC record always needs a reviewer."
        yield recommend("Answer page", detail, answer_page=True)


def _delivery(mailbox: Mailbox) -> HealthCheck:
    payer = mailbox.endpoints.filter(pays=True, is_active=True).first()
    if payer is None:
        remedy = "In the admin, add an active event endpoint that carries out payments. Releases wait until then."
        return HealthCheck("Payments", False, "No endpoint carries out this mailbox's payments.", remedy)
    before = timezone.now() - LATE_AFTER
    unsent = mailbox.events.filter(type=Event.Type.PAYMENT_RELEASED, dispatched_at=None, created_at__lt=before)
    unpaid = EventDelivery.objects.filter(
        pays=True, delivered_at=None, event__mailbox=mailbox, event__created_at__lt=before
    )
    unheard = payer.deliveries.filter(IS_DISPUTE, delivered_at=None, event__created_at__lt=before).count()
    if unheard:
        detail = f"Disputes that the payment system has not taken after five minutes: {unheard:,}."
        return HealthCheck("Payments", False, detail, f"Ask the payment team to stop them, and check {payer}.")
    if late := unsent.count() + unpaid.count():
        error = unpaid.values_list("last_error", flat=True).last() or ""
        detail = f"Releases that the payment system has not taken after five minutes: {late:,}. {error}".strip()
        return HealthCheck("Payments", False, detail, f"Check {payer}, and its event deliveries in the admin.")
    return HealthCheck("Payments", True, f"Releases go to {payer}, and none is late.")
