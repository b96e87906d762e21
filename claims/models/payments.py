"""A payment request, and the one release that it can have."""

import uuid

from django.conf import settings
from django.db import models
from django.utils import timezone

from audit.immutable import append_only, never_truncated
from claims.gate.rules import Standing
from claims.models.claims import Claim, Party
from mailsec.models import OutboundMessage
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

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(amount__gt=0), name="payment_is_positive")]
        indexes = [
            models.Index(fields=["expires_at"], condition=models.Q(state="open"), name="payment_open_by_expiry"),
            models.Index(fields=["changed_at"], condition=models.Q(state="failed"), name="payment_failed"),
            models.Index(fields=["changed_at"], name="payment_by_change"),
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
