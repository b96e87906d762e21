"""Warnings that somebody has seen to."""

from django.db import models
from django.utils import timezone

from mailsec.models import OutboundMessage


class Dismissal(models.Model):
    """Somebody has seen to a warning about a message or its offer, so Home stops showing it."""

    class Topic(models.TextChoices):
        MAIL = "mail", "Mail that did not arrive"
        EXPIRY = "expiry", "Offer about to expire"
        PAYMENT = "payment", "Payment that failed"

    message = models.ForeignKey(OutboundMessage, models.CASCADE, related_name="+", db_index=False)
    topic = models.CharField(max_length=8, choices=Topic)
    dismissed_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["message", "topic"], name="dismissal_once_per_topic")]

    def __str__(self) -> str:
        return f"{self.get_topic_display()}: message {self.message_id}"
