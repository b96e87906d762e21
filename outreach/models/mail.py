"""Why each automatic mail was sent, and which review items the party's confirmation would settle."""

from django.db import models
from django.utils import timezone

from claims.models import ClaimMessage, Payment, Reply
from mailsec.models import OutboundMessage
from reviewqueue.models import ReviewItem


class Topic(models.TextChoices):
    CONFIRM = "confirm", "Asked to confirm"
    ACCEPTED = "accepted", "Receipt for a yes"
    DECLINED = "declined", "Receipt for a no"
    QUEUED = "queued", "Notice that a person will read their mail"
    PAID = "paid", "Notice of payment"
    WITHDRAWN = "withdrawn", "Notice that the offer was withdrawn"
    REPLACED = "replaced", "Notice that the offer was replaced"
    ENDED = "ended", "Notice that the offer had ended"
    REMINDER = "reminder", "Reminder"
    CODE = "code", "Code for the answer page"

    @property
    def kind(self) -> OutboundMessage.Kind:
        kinds = {
            Topic.CONFIRM: OutboundMessage.Kind.CONFIRMATION,
            Topic.ACCEPTED: OutboundMessage.Kind.RECEIPT,
            Topic.DECLINED: OutboundMessage.Kind.RECEIPT,
            Topic.REMINDER: OutboundMessage.Kind.REMINDER,
            Topic.CODE: OutboundMessage.Kind.CODE,
        }
        return kinds.get(self, OutboundMessage.Kind.NOTICE)


class AutomaticMail(models.Model):
    link = models.OneToOneField(ClaimMessage, models.PROTECT, primary_key=True, related_name="automatic")
    topic = models.CharField(max_length=12, choices=Topic)
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, blank=True, related_name="automatic_mails")
    reply = models.ForeignKey(Reply, models.PROTECT, null=True, blank=True, related_name="automatic_mails")
    address = models.CharField(max_length=254, help_text="As `address_key` spells it.")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        indexes = [models.Index(fields=["address", "created_at"], name="automatic_by_address")]

    def __str__(self) -> str:
        return self.get_topic_display()


class AwaitedItem(models.Model):
    """A reply that is likely a yes to `payment`. The party's proven answer to that offer settles its item."""

    item = models.OneToOneField(ReviewItem, models.PROTECT, primary_key=True, related_name="awaited")
    payment = models.ForeignKey(Payment, models.PROTECT, related_name="awaited_items")

    def __str__(self) -> str:
        return f"Confirmation of review {self.pk}"
