"""A claim and the people on it."""

from datetime import datetime, timedelta

from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.db.models.functions import Upper
from django.utils import timezone

from audit.immutable import append_only, never_truncated
from claims.matching import address_key
from mailsec.chains import claim_chain
from mailsec.models import Language, Mailbox
from portal.search import search_vector

CLAIM_WORDS = search_vector("reference", "title")
PARTY_WORDS = search_vector("name", "email")


class Claim(models.Model):
    class State(models.TextChoices):
        OPEN = "open"
        ON_HOLD = "on_hold", "On hold"
        CLOSED = "closed"

    mailbox = models.ForeignKey(Mailbox, models.PROTECT, related_name="claims")
    reference = models.CharField(max_length=40, help_text="Every token covers it, so it cannot be changed later.")
    title = models.CharField(max_length=200, blank=True)
    state = models.CharField(max_length=8, choices=State, default=State.OPEN)
    hold_reason = models.CharField(max_length=500, blank=True)
    assignee = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="claims")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            # Mail servers may change the case of `mailbox+REFERENCE@`, so references that differ only in case would be
            # confused.
            models.UniqueConstraint(Upper("reference"), "mailbox", name="claim_reference_any_case")
        ]
        indexes = [
            GinIndex(CLAIM_WORDS, name="claim_words"),
            models.Index(fields=["state", "id"], name="claim_by_state"),
            models.Index(fields=["assignee", "state", "id"], name="claim_by_assignee"),
            models.Index(fields=["created_at"], name="claim_by_creation"),
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def chain(self) -> str:
        return claim_chain(self.mailbox_id, self.reference)


class Party(models.Model):
    class Role(models.TextChoices):
        CLAIMANT = "claimant"
        POLICYHOLDER = "policyholder"
        ATTORNEY = "attorney"
        CONTRACTOR = "contractor"
        BROKER = "broker"
        OTHER = "other"

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="parties")
    name = models.CharField(max_length=200)
    role = models.CharField(max_length=16, choices=Role, default=Role.CLAIMANT)
    email = models.EmailField()
    phone = models.CharField(max_length=40, blank=True)
    language = models.CharField(max_length=2, choices=Language, default=Language.ENGLISH)
    represented = models.BooleanField(default=False, help_text="An attorney acts for them. They get no automatic mail.")
    # As `address_key` spells them. Mail from one of these still holds the party's offers and disputes their payments.
    earlier_addresses = ArrayField(models.CharField(max_length=254), default=list, blank=True, editable=False)
    email_changed_at = models.DateTimeField(null=True, blank=True)
    phone_changed_at = models.DateTimeField(null=True, blank=True)
    removed_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        verbose_name_plural = "parties"
        indexes = [
            GinIndex(PARTY_WORDS, name="party_words"),
            models.Index(fields=["email"], name="party_by_address"),
            GinIndex(fields=["earlier_addresses"], name="party_by_earlier_address"),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["claim", "email"], condition=models.Q(removed_at=None), name="party_address_once_per_claim"
            )
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def addresses(self) -> set[str]:
        """The keys of the address on file and of every earlier one."""
        return {address_key(self.email), *self.earlier_addresses}

    @property
    def email_cooling_until(self) -> datetime | None:
        return self._cooling_until(self.email_changed_at)

    @property
    def phone_cooling_until(self) -> datetime | None:
        return self._cooling_until(self.phone_changed_at)

    def _cooling_until(self, changed_at: datetime | None) -> datetime | None:
        if changed_at is None:
            return None
        until = changed_at + timedelta(days=self.claim.mailbox.cool_off_days)
        return until if until > timezone.now() else None


class Note(models.Model):
    """For colleagues. Never mailed."""

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="notes")
    author = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    text = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        triggers = [append_only(), never_truncated()]

    def __str__(self) -> str:
        return f"Note {self.pk}"


class MessageTemplate(models.Model):
    name = models.CharField(max_length=100)
    mailbox = models.ForeignKey(
        Mailbox, models.CASCADE, null=True, blank=True, related_name="+", help_text="Leave empty for every mailbox."
    )
    subject = models.CharField(max_length=255)
    body = models.TextField(help_text="{party}, {claim} and {adjuster} are filled in, here and in the subject.")

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name
