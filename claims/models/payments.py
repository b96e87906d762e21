"""A payment request, the one release that it can have, and what counts for or against paying it."""

import uuid

from django.conf import settings
from django.core.validators import MinValueValidator
from django.db import models
from django.utils import timezone

from audit.immutable import append_only, never_truncated
from claims.gate.rules import Standing
from claims.models.claims import Claim, Party
from mailsec.models import Mailbox, OutboundMessage
from mailsec.money import money_text
from mailsec.tokens import Terms


class Payment(models.Model):
    class State(models.TextChoices):
        OPEN = "open"
        RELEASED = "released"
        PAID = "paid"  # The payment system said so.
        FAILED = "failed"  # The payment system said that it could not pay.
        DECLINED = "declined"
        WITHDRAWN = "withdrawn"
        REPLACED = "replaced"

    # Every legal change of state. Nothing leads back to OPEN.
    MOVES: dict[str, set[str]] = {
        State.OPEN: {State.RELEASED, State.DECLINED, State.WITHDRAWN, State.REPLACED},
        State.RELEASED: {State.PAID, State.FAILED},
        State.PAID: {State.FAILED},  # A bank can return a payment.
        State.FAILED: {State.PAID},  # The payment system can try again under the same event.
    }

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    claim = models.ForeignKey(Claim, models.PROTECT, related_name="payments")
    party = models.ForeignKey(Party, models.PROTECT, related_name="payments")
    # The message that first made the offer. Challenges and reissues repeat it: see `ClaimMessage.payment`.
    message = models.OneToOneField(OutboundMessage, models.PROTECT, related_name="+")
    amount = models.DecimalField(max_digits=16, decimal_places=4)
    currency = models.CharField(max_length=3)
    payee = models.CharField(max_length=200)
    state = models.CharField(max_length=10, choices=State, default=State.OPEN)
    detail = models.CharField(max_length=500, blank=True, help_text="Why it was closed, or the payment system's word.")
    requested_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    changed_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()

    # What totals and holds go by: see `claims.matching`. The recipient is the address that the offer last went to.
    payee_key = models.CharField(max_length=200, blank=True, editable=False)
    recipient_key = models.CharField(max_length=254, blank=True, editable=False)
    # Both are set during the waiting period, and only then.
    release_at = models.DateTimeField(null=True, blank=True, help_text="When the waiting period ends.")
    approval = models.OneToOneField("claims.Reply", models.PROTECT, null=True, blank=True, related_name="+")
    needs_person = models.BooleanField(
        default=False, help_text="A program reopened its claim, or made it in place of an offer that was held."
    )

    class Meta:
        constraints = [
            models.CheckConstraint(condition=models.Q(amount__gt=0), name="payment_is_positive"),
            models.CheckConstraint(
                condition=models.Q(release_at=None, approval=None)
                | models.Q(release_at__isnull=False, approval__isnull=False, state="open"),
                name="payment_waits_only_open_and_approved",
            ),
        ]
        indexes = [
            models.Index(fields=["expires_at"], condition=models.Q(state="open"), name="payment_open_by_expiry"),
            models.Index(fields=["changed_at"], condition=models.Q(state="failed"), name="payment_failed"),
            models.Index(fields=["changed_at"], name="payment_by_change"),
            models.Index(fields=["release_at"], condition=models.Q(release_at__isnull=False), name="payment_waiting"),
            models.Index(fields=["payee_key", "changed_at"], name="payment_by_payee"),
            models.Index(fields=["recipient_key", "changed_at"], name="payment_by_recipient"),
            models.Index(fields=["requested_by", "changed_at"], name="payment_by_requester"),
        ]

    def __str__(self) -> str:
        return f"{self.money} to {self.payee}"

    @property
    def money(self) -> str:
        return money_text(self.amount, self.currency)

    @property
    def terms(self) -> Terms:
        return Terms(self.amount, self.currency, self.payee)

    @property
    def addresses(self) -> set[str]:
        return {self.recipient_key, *self.party.addresses}

    @property
    def standing(self) -> Standing:
        if self.state == self.State.OPEN:
            return Standing.OPEN
        released = self.state in (self.State.RELEASED, self.State.PAID, self.State.FAILED)
        return Standing.RELEASED if released else Standing.CLOSED


class Release(models.Model):
    """Many replies, one payment: the primary key allows one release for each request."""

    payment = models.OneToOneField(Payment, models.PROTECT, primary_key=True, related_name="release")
    reply = models.OneToOneField("claims.Reply", models.PROTECT, related_name="release")
    event = models.OneToOneField("claims.Event", models.PROTECT, related_name="release")
    automatic = models.BooleanField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        triggers = [append_only(), never_truncated()]

    def __str__(self) -> str:
        return f"Release of {self.payment_id}"


class Dispute(models.Model):
    """The party objected to a payment after its release, and the payment system was told."""

    payment = models.ForeignKey(Payment, models.PROTECT, related_name="disputes", db_index=False)
    reply = models.ForeignKey("claims.Reply", models.PROTECT, related_name="disputes")
    event = models.OneToOneField("claims.Event", models.PROTECT, related_name="dispute")
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["payment", "reply"], name="dispute_once_per_reply")]
        triggers = [append_only(), never_truncated()]

    def __str__(self) -> str:
        return f"Dispute of {self.payment_id}"


class KnownPayee(models.Model):
    """A payee that is paid often, such as a repair shop. It has its own limit, and no duplicate check across claims."""

    mailbox = models.ForeignKey(Mailbox, models.CASCADE, related_name="known_payees", db_index=False)
    name = models.CharField(max_length=200, help_text="Compared without case, accents, punctuation or spacing.")
    key = models.CharField(max_length=200, editable=False)
    currency = models.CharField(max_length=3, default="USD")
    limit = models.DecimalField(
        max_digits=16,
        decimal_places=4,
        validators=[MinValueValidator(0)],
        help_text="Paid without a person in 30 days, in place of the mailbox's payee limit.",
    )

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["mailbox", "key", "currency"], name="known_payee_once")]

    def __str__(self) -> str:
        return self.name
