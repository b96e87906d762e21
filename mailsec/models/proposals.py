"""A change that loosens a mailbox's policy, and so waits for a second admin."""

from django.conf import settings
from django.db import models
from django.utils import timezone

from mailsec.models.mailboxes import Mailbox


class Proposal(models.Model):
    """What is proposed never changes, so whoever confirms a row confirms what they were shown."""

    class State(models.TextChoices):
        WAITING = "waiting"
        CONFIRMED = "confirmed"
        REFUSED = "refused"
        WITHDRAWN = "withdrawn"
        OUTDATED = "outdated"  # What it would change has been changed since.

    POLICY = "policy"

    mailbox = models.ForeignKey(Mailbox, models.PROTECT, related_name="proposals")
    target = models.CharField(max_length=250, help_text="The mailbox's policy, or one known payee.")
    summary = models.TextField()
    # Names with their values as text. `before` is empty for an addition, and `after` for a removal.
    before = models.JSONField()
    after = models.JSONField()
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    proposed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    closed_by = models.CharField(max_length=150, blank=True)
    closed_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        verbose_name = "proposed change"

    def __str__(self) -> str:
        return f"Proposed change {self.pk}"
