"""The queue: replies that wait for a person, and what people did about them."""

from django.conf import settings
from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.utils import timezone

from audit.immutable import append_only, never_truncated
from claims.models import ClaimMessage, Payment, Reply
from mailsec.models import Mailbox
from portal.search import search_vector

ITEM_WORDS = search_vector("search_text")
_WAITING = models.Q(decided_at=None)


class ReviewItem(models.Model):
    class State(models.TextChoices):
        OPEN = "open"
        SECOND_APPROVAL = "second_approval", "Awaiting second approval"
        QUARANTINED = "quarantined"
        APPROVED = "approved"
        ACCEPTED = "accepted", "Accepted as correspondence"
        DECLINED = "declined", "Recorded as a decline"
        REJECTED = "rejected"
        SETTLED = "settled", "Settled by the party"

    PAYABLE = (State.OPEN, State.SECOND_APPROVAL)
    WAITING = (*PAYABLE, State.QUARANTINED)

    reply = models.OneToOneField(Reply, models.PROTECT, related_name="review")
    mailbox = models.ForeignKey(Mailbox, models.PROTECT, related_name="+", db_index=False)
    state = models.CharField(max_length=16, choices=State)
    assignee = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+")
    first_approver = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+", db_index=False
    )
    # Copied from the reply, so that the queue can be searched and filtered by index.
    reason = models.CharField("main reason", max_length=40, blank=True)
    confidence = models.CharField(max_length=8, blank=True)
    urgent = models.BooleanField(default=False)
    search_text = models.TextField(blank=True, editable=False)
    opened_at = models.DateTimeField(default=timezone.now)
    due_at = models.DateTimeField()
    awaited_until = models.DateTimeField(
        null=True, blank=True, help_text="The party has been asked to confirm. Until then, no reviewer need look."
    )
    overdue_announced = models.BooleanField(default=False)
    decided_at = models.DateTimeField(null=True, blank=True)
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+", db_index=False
    )

    class Meta:
        indexes = [
            models.Index(fields=["mailbox", "due_at"], condition=_WAITING, name="review_waiting"),
            models.Index(fields=["due_at", "id"], condition=_WAITING, name="review_waiting_by_deadline"),
            models.Index(fields=["state", "due_at"], condition=_WAITING, name="review_waiting_by_state"),
            models.Index(fields=["assignee", "due_at"], condition=_WAITING, name="review_waiting_by_assignee"),
            models.Index(fields=["due_at"], condition=_WAITING & models.Q(urgent=True), name="review_urgent"),
            models.Index(fields=["reason", "decided_at"], name="review_by_reason"),
            models.Index(fields=["confidence", "decided_at"], name="review_by_confidence"),
            GinIndex(ITEM_WORDS, name="review_words"),
            models.Index(fields=["decided_at"], name="review_decided"),
        ]

    def __str__(self) -> str:
        return f"Review {self.pk}"


class Decision(models.Model):
    class Action(models.TextChoices):
        APPROVE = "approve"
        ACCEPT = "accept"
        DECLINE = "decline"
        REJECT = "reject"
        SETTLE = "settle"

    class Ground(models.TextChoices):
        SUSPECTED_FRAUD = "suspected_fraud", "Suspected fraud"
        WRONG_SENDER = "wrong_sender", "Not from the party"
        NOT_AN_APPROVAL = "not_an_approval", "Not an approval"
        SPAM = "spam", "Spam or unrelated"
        OTHER = "other", "Something else"

    item = models.ForeignKey(ReviewItem, models.PROTECT, related_name="decisions")
    action = models.CharField(max_length=8, choices=Action)
    # Empty when the party's own answer settled the item.
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False)
    ground = models.CharField(max_length=16, choices=Ground, blank=True)
    note = models.TextField(blank=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        triggers = [append_only(), never_truncated()]

    def __str__(self) -> str:
        return f"{self.get_action_display()} on review {self.item_id}"


class CallBack(models.Model):
    """A call to the number on file, about one payment."""

    item = models.ForeignKey(ReviewItem, models.PROTECT, related_name="call_backs")
    payment = models.ForeignKey(Payment, models.PROTECT, related_name="call_backs")
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", db_index=False)
    phone = models.CharField(max_length=40)
    answered = models.BooleanField(default=True, help_text="A call that nobody answered neither confirms nor denies.")
    spoke_to = models.CharField(max_length=200, blank=True)
    confirmed = models.BooleanField()
    note = models.TextField(blank=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name = "call-back"
        triggers = [append_only(), never_truncated()]

    def __str__(self) -> str:
        return f"Call-back on review {self.item_id}"


class Challenge(models.Model):
    item = models.ForeignKey(ReviewItem, models.PROTECT, related_name="challenges")
    message = models.OneToOneField(ClaimMessage, models.PROTECT, related_name="challenge")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        triggers = [append_only(), never_truncated()]

    def __str__(self) -> str:
        return f"Challenge on review {self.item_id}"


class Tally(models.Model):
    """One day of one mailbox, counted for the dashboard. It can be deleted at any time, and is then counted again."""

    mailbox = models.ForeignKey(Mailbox, models.CASCADE, related_name="+", db_index=False)
    time_zone = models.CharField(max_length=64)
    day = models.DateField()
    counted_at = models.DateTimeField()
    figures = models.JSONField()  # {"group:name": "number"}

    class Meta:
        verbose_name_plural = "tallies"
        constraints = [models.UniqueConstraint(fields=["mailbox", "time_zone", "day"], name="tally_once_per_day")]

    def __str__(self) -> str:
        return f"Mailbox {self.mailbox_id} on {self.day}"
