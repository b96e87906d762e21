from django.conf import settings
from django.contrib.postgres.indexes import BrinIndex
from django.db import models

from audit.immutable import append_only, never_truncated


class AuditEntry(models.Model):
    """One change. Each entry's hash covers the one before it in its chain."""

    chain = models.CharField(max_length=100)
    position = models.PositiveIntegerField()
    at = models.DateTimeField()
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False)
    actor_name = models.CharField(max_length=150)
    action = models.CharField(max_length=64)
    subject_type = models.CharField(max_length=64)
    subject_id = models.CharField(max_length=64)
    before = models.JSONField(default=dict)
    after = models.JSONField(default=dict)
    hash = models.CharField(max_length=64)

    class Meta:
        verbose_name_plural = "audit entries"
        constraints = [models.UniqueConstraint(fields=["chain", "position"], name="audit_chain_has_no_fork")]
        # Neither index slows intake: the first leaves out its entries, which have no user, and BRIN is cheap to write.
        indexes = [
            models.Index(fields=["actor", "id"], condition=models.Q(actor__isnull=False), name="audit_by_user"),
            BrinIndex(fields=["at"], autosummarize=True, name="audit_by_time"),
        ]
        triggers = [append_only(), never_truncated()]

    def __str__(self) -> str:
        return f"{self.chain} #{self.position} {self.action}"


class Checkpoint(models.Model):
    """A signed statement of the whole trail up to one entry. A chain's hashes cannot show that its end is missing."""

    number = models.PositiveIntegerField(primary_key=True)
    at = models.DateTimeField()
    last_entry = models.PositiveBigIntegerField(help_text="It covers every entry with this id or a lower one.")
    entries = models.PositiveBigIntegerField(help_text="How many those are.")
    digest = models.CharField(max_length=64)
    # The last position of each chain that grew since the checkpoint before, so that a lost entry can be named.
    heads = models.JSONField()
    heads_digest = models.CharField(max_length=64)
    signature = models.CharField(max_length=88)

    class Meta:
        triggers = [append_only(), never_truncated()]

    def __str__(self) -> str:
        return f"Checkpoint {self.number}"
