"""The record of each message that we send. Its tokens are recomputed from it, never stored."""

from django.conf import settings
from django.db import models
from django.db.models.functions import Lower
from django.utils import timezone

from mailsec.chains import claim_chain
from mailsec.models.mailboxes import Logo, Mailbox, SigningKey
from mailsec.tokens import MAC_LENGTH, REF_LENGTH, SignedFields, Terms


class Language(models.TextChoices):
    ENGLISH = "en"
    SPANISH = "es"


class OutboundMessage(models.Model):
    class Kind(models.TextChoices):
        LETTER = "letter"  # From a person or a program.
        COPY = "copy"  # Of a letter to another party. It has no terms, so no answer to it can pay.
        CONFIRMATION = "confirmation"
        RECEIPT = "receipt"
        NOTICE = "notice"
        REMINDER = "reminder"
        CODE = "code"

    AUTOMATIC = (Kind.CONFIRMATION, Kind.RECEIPT, Kind.NOTICE, Kind.REMINDER, Kind.CODE)

    class State(models.TextChoices):
        QUEUED = "queued"
        SENT = "sent"
        FAILED = "failed"
        UNKNOWN = "unknown"  # It may or may not have left, and only a person can decide what to do.
        UNDELIVERED = "undelivered"
        CANCELLED = "cancelled"  # Withdrawn before it left.

    ref = models.CharField(max_length=REF_LENGTH, unique=True)
    mailbox = models.ForeignKey(Mailbox, models.PROTECT, related_name="messages")
    key = models.ForeignKey(SigningKey, models.PROTECT, related_name="messages")
    claim_ref = models.CharField("claim", max_length=40)
    recipient = models.EmailField()
    recipient_name = models.CharField(max_length=200)
    kind = models.CharField(max_length=12, choices=Kind, default=Kind.LETTER)
    language = models.CharField(max_length=2, choices=Language, default=Language.ENGLISH)
    restates = models.BooleanField(default=False, help_text="It is about something else, and repeats an open offer.")
    links_to_page = models.BooleanField(default=False)
    subject = models.CharField(max_length=255)
    body = models.TextField()
    html = models.TextField(help_text="The letter as it was worded for sending, with its tokens masked.")
    logo = models.ForeignKey(Logo, models.PROTECT, null=True, blank=True, db_index=False, related_name="+")
    follows = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="+")
    # Of a confirmation: what the party typed before it, and the lines that closed both that and their answer to it.
    first_reply = models.TextField(blank=True)
    learned_signature = models.TextField(blank=True)
    # For automatic mail, the author of the message that led to it.
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    amount = models.DecimalField(max_digits=16, decimal_places=4, null=True, blank=True)
    currency = models.CharField(max_length=3, blank=True)
    payee = models.CharField(max_length=200, blank=True)
    expires_at = models.DateTimeField(null=True, blank=True)
    revoked_at = models.DateTimeField(null=True, blank=True)
    # A MAC over the signed fields that is never mailed. It shows an edit of this row in the database, even when a
    # reviewer approves a reply that has no token to check.
    seal = models.CharField(max_length=MAC_LENGTH, editable=False)

    state = models.CharField(max_length=12, choices=State, default=State.QUEUED)
    cause = models.CharField(max_length=500, blank=True, help_text="Why it is waiting, failed or came back.")
    sent_at = models.DateTimeField(null=True, blank=True)
    graph_id = models.CharField(max_length=512, blank=True)
    internet_message_id = models.CharField(max_length=512, blank=True)
    conversation_id = models.CharField(max_length=512, blank=True)

    # An optimistic lock. A worker adds one before each step of sending, and writes only if the count is unchanged
    # since. So when two workers take the same message, one of them stops.
    steps = models.PositiveIntegerField(default=0)
    failures = models.PositiveIntegerField(default=0, help_text="Steps in a row that got nowhere.")
    next_step_at = models.DateTimeField(default=timezone.now, null=True, blank=True)
    draft_ready = models.BooleanField(default=False)
    submitted_at = models.DateTimeField(null=True, blank=True, help_text="Committed before Graph is told to send.")
    submission_refused = models.BooleanField(default=False)

    class Meta:
        indexes = [
            models.Index(
                fields=["mailbox", "next_step_at"], condition=models.Q(next_step_at__isnull=False), name="outbound_due"
            ),
            models.Index(Lower("internet_message_id"), name="outbound_message_id"),
            models.Index(fields=["conversation_id"], name="outbound_conversation"),
            models.Index(fields=["mailbox", "state"], condition=~models.Q(state="sent"), name="outbound_not_sent"),
            models.Index(fields=["claim_ref"], condition=~models.Q(learned_signature=""), name="outbound_signatures"),
        ]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(amount__isnull=True) | models.Q(amount__gt=0, expires_at__isnull=False),
                name="outbound_offer_is_positive_and_expires",
            )
        ]

    def __str__(self) -> str:
        return self.ref

    @property
    def chain(self) -> str:
        return claim_chain(self.mailbox_id, self.claim_ref)

    @property
    def is_automatic(self) -> bool:
        return self.kind in self.AUTOMATIC

    @property
    def terms(self) -> Terms | None:
        return None if self.amount is None else Terms(self.amount, self.currency, self.payee)

    def signed_fields(self) -> SignedFields:
        return SignedFields(
            key_number=self.key.number,
            mailbox=self.mailbox.address,
            ref=self.ref,
            recipient=self.recipient,
            claim=self.claim_ref,
            expires_at=self.expires_at,
            terms=self.terms,
        )


class OutboundAttachment(models.Model):
    message = models.ForeignKey(OutboundMessage, models.PROTECT, related_name="attachments")
    filename = models.CharField(max_length=255)
    content_type = models.CharField(max_length=255)
    size = models.PositiveIntegerField()
    content = models.BinaryField()

    def __str__(self) -> str:
        return self.filename
