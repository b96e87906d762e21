"""The outbox: what other systems are told, and each attempt to tell them."""

import uuid

import pgtrigger
from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone

from accounts.models import SealedField
from claims.events.addresses import url_problem
from mailsec.models import Mailbox, OutboundMessage


class Event(models.Model):
    class Type(models.TextChoices):
        MESSAGE_SENT = "message.sent"
        MESSAGE_UNDELIVERED = "message.undelivered"
        REPLY_RECEIVED = "reply.received"
        REVIEW_OPENED = "review.opened"
        REVIEW_OVERDUE = "review.overdue"
        REVIEW_DECIDED = "review.decided"
        PAYMENT_RELEASED = "payment.released"
        PAYMENT_DECLINED = "payment.declined"
        PAYMENT_DISPUTED = "payment.disputed"
        AUDIT_CHECKPOINT = "audit.checkpoint"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    mailbox = models.ForeignKey(Mailbox, models.PROTECT, related_name="events", db_index=False)
    type = models.CharField(max_length=32, choices=Type)
    body = models.TextField(help_text="The JSON that is sent, the same on every attempt.")
    # A keyed hash of the rest, so that a row written or edited in SQL is never signed and sent.
    seal = models.CharField(max_length=64, editable=False)
    # The trace id of the mail behind this event, for the logs.
    trace = models.CharField(max_length=16, blank=True, editable=False)
    created_at = models.DateTimeField(default=timezone.now)
    dispatched_at = models.DateTimeField(null=True, blank=True, help_text="When its deliveries were made out.")

    class Meta:
        indexes = [models.Index(fields=["created_at"], condition=models.Q(dispatched_at=None), name="event_waiting")]

    def __str__(self) -> str:
        return f"{self.type} {self.pk}"


class EventEndpoint(models.Model):
    mailbox = models.ForeignKey(Mailbox, models.PROTECT, related_name="endpoints")
    name = models.CharField(max_length=100)
    url = models.URLField(max_length=500)
    is_active = models.BooleanField("active", default=True)
    pays = models.BooleanField(
        "carries out payments", default=False, help_text="One endpoint for each mailbox. Releases wait until it exists."
    )
    event_types = ArrayField(models.CharField(max_length=32, choices=Event.Type), default=list, blank=True)
    sealed_secret = SealedField()
    sealed_old_secret = SealedField(null=True)
    old_secret_until = models.DateTimeField(
        null=True, editable=False, help_text="After a rotation, events carry both signatures until then."
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["mailbox"],
                condition=models.Q(pays=True),
                name="endpoint_one_pays",
                violation_error_message="Another endpoint already carries out this mailbox's payments.",
            )
        ]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        if self.url and (problem := url_problem(self.url)):
            raise ValidationError({"url": problem})

    @property
    def context(self) -> str:
        return f"event-endpoint:{self.mailbox_id}"


class EventDelivery(models.Model):
    event = models.ForeignKey(Event, models.PROTECT, related_name="deliveries", db_index=False)
    endpoint = models.ForeignKey(EventEndpoint, models.PROTECT, related_name="deliveries")
    pays = models.BooleanField(default=False, help_text="The one delivery of a release that is an order to pay.")
    bound_url = models.CharField(
        max_length=500,
        blank=True,
        help_text="The address that may have received this order to pay. Only a person can send it to another.",
    )
    attempts = models.PositiveIntegerField(default=0)
    next_attempt_at = models.DateTimeField(
        null=True,
        default=timezone.now,
        help_text="Empty once it is delivered or given up. A release is never given up.",
    )
    in_flight = models.BooleanField(default=False, help_text="An attempt has begun, and has until `next_attempt_at`.")
    delivered_at = models.DateTimeField(null=True, blank=True)
    last_error = models.CharField(max_length=300, blank=True)

    class Meta:
        verbose_name_plural = "event deliveries"
        constraints = [
            models.UniqueConstraint(fields=["event", "endpoint"], name="delivery_once_per_endpoint"),
            models.UniqueConstraint(fields=["event"], condition=models.Q(pays=True), name="delivery_one_payer"),
        ]
        indexes = [
            models.Index(
                fields=["endpoint", "pays", "next_attempt_at"],
                condition=models.Q(next_attempt_at__isnull=False),
                name="delivery_waiting",
            ),
            models.Index(fields=["event"], condition=models.Q(pays=True, delivered_at=None), name="delivery_unpaid"),
        ]

    def __str__(self) -> str:
        return f"{self.event} to {self.endpoint}"


class DeliveryAttempt(models.Model):
    """The delivery log. A missing number is an attempt whose worker died, or one pruned from a very long run."""

    delivery = models.ForeignKey(EventDelivery, models.CASCADE, related_name="log", db_index=False)
    number = models.PositiveIntegerField()
    url = models.CharField(max_length=500)
    started_at = models.DateTimeField()
    duration_ms = models.PositiveIntegerField("duration in ms")
    status = models.PositiveSmallIntegerField(null=True, blank=True, help_text="Empty if there was no answer.")
    error = models.CharField(max_length=300, blank=True, help_text="Empty if the endpoint accepted the event.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["delivery", "number"], name="attempt_number_once")]

    def __str__(self) -> str:
        return f"Attempt {self.number}"


class SentNotice(models.Model):
    """A message that has left, and whose `message.sent` event is still to be written. Writing it deletes this row."""

    message = models.OneToOneField(OutboundMessage, models.CASCADE, primary_key=True, related_name="+")

    def __str__(self) -> str:
        return f"Notice of message {self.pk}"


class WatchedMessage(OutboundMessage):
    """Only carries the trigger that writes a `SentNotice`, since `mailsec` cannot call up into `claims`."""

    class Meta:
        proxy = True
        triggers = [
            pgtrigger.Trigger(
                name="notice_when_sent",
                when=pgtrigger.After,
                operation=pgtrigger.Update,
                condition=pgtrigger.Q(old__sent_at__isnull=True, new__sent_at__isnull=False),
                func="INSERT INTO claims_sentnotice (message_id) VALUES (NEW.id) ON CONFLICT DO NOTHING; RETURN NULL;",
            )
        ]
