"""Mail that arrived: where it came from, its bytes, and each verdict on it."""

from enum import StrEnum

from django.conf import settings
from django.db import models
from django.utils import timezone

from audit.immutable import append_only, never_truncated
from mailsec.chains import mail_chain
from mailsec.models.mailboxes import Mailbox
from mailsec.models.outbound import OutboundMessage
from mailsec.reading.types import Intent, Kind
from mailsec.tracing import trace_of
from mailsec.verdicts.types import Confidence, TokenStatus


def choices_of(values: type[StrEnum]) -> list[tuple[str, str]]:
    return [(value.value, value.value.replace("_", " ").capitalize()) for value in values]


class InboundMail(models.Model):
    """How far a mail has got. What we make of it is in `Verdict`."""

    class Source(models.TextChoices):
        GRAPH = "graph"
        RELAY = "relay"
        UPLOAD = "upload"
        PAGE = "page"  # Our own record of an answer on the answer page.

    class State(models.TextChoices):
        LISTED = "listed"  # Graph named it, and its bytes are still to be fetched.
        STORED = "stored"
        JUDGED = "judged"
        DUPLICATE = "duplicate"  # The same mail had arrived before.
        GONE = "gone"  # Deleted before it was fetched, and never seen to arrive: most likely old mail.

    mailbox = models.ForeignKey(Mailbox, models.PROTECT, related_name="mails", db_index=False)
    source = models.CharField(max_length=8, choices=Source, default=Source.GRAPH)
    state = models.CharField(max_length=10, choices=State, default=State.LISTED)
    received_at = models.DateTimeField(default=timezone.now)
    graph_id = models.CharField(max_length=512, blank=True)
    conversation_id = models.CharField(max_length=512, blank=True)
    sender = models.CharField(max_length=320, blank=True, help_text="As Graph listed it. Used only for ordering.")
    goes_last = models.BooleanField(default=False, help_text="An approval, among mail that came in the same second.")
    defect = models.CharField(max_length=200, blank=True, help_text="Why the stored bytes are not the whole mail.")
    from_junk = models.BooleanField(default=False)
    envelope_recipient = models.CharField(max_length=320, blank=True)
    trusted_receiver = models.CharField(max_length=200, blank=True, help_text="A relay's own, if it came from one.")
    submitted_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+", db_index=False
    )
    claim_ref = models.CharField("uploaded to claim", max_length=40, blank=True)

    sha256 = models.CharField(max_length=64, blank=True)
    size = models.PositiveIntegerField(default=0)
    attempts = models.PositiveSmallIntegerField(default=0)
    next_attempt_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name_plural = "inbound mail"
        constraints = [
            models.UniqueConstraint(
                fields=["mailbox", "graph_id"], condition=~models.Q(graph_id=""), name="inbound_graph_id_once"
            ),
            models.UniqueConstraint(
                fields=["mailbox", "sha256"], condition=~models.Q(sha256=""), name="inbound_content_once"
            ),
        ]
        indexes = [
            models.Index(
                fields=["mailbox", "received_at", "goes_last", "id"],
                condition=models.Q(state__in=["listed", "stored"]),
                name="inbound_backlog",
            ),
            models.Index(fields=["mailbox", "received_at"], condition=models.Q(state="stored"), name="inbound_stored"),
        ]

    def __str__(self) -> str:
        return f"Mail {self.pk}"

    @property
    def trace(self) -> str:
        return trace_of(self.graph_id or self.sha256)

    @property
    def chain(self) -> str:
        return mail_chain(self.pk)


class RawMail(models.Model):
    """The bytes as they arrived, in a table of their own so that no list ever loads them."""

    mail = models.OneToOneField(InboundMail, models.PROTECT, primary_key=True, related_name="raw")
    content = models.BinaryField()

    class Meta:
        triggers = [append_only(), never_truncated()]

    def __str__(self) -> str:
        return f"Bytes of mail {self.pk}"


class Verdict(models.Model):
    """Never edited: reprocessing adds another. Tokens in its text and evidence are masked."""

    mail = models.ForeignKey(InboundMail, models.PROTECT, related_name="verdicts")
    message = models.ForeignKey(OutboundMessage, models.PROTECT, null=True, blank=True, related_name="verdicts")
    created_at = models.DateTimeField(default=timezone.now)

    token_status = models.CharField(max_length=20, choices=choices_of(TokenStatus))
    confidence = models.CharField(max_length=8, choices=choices_of(Confidence))
    kind = models.CharField(max_length=12, choices=choices_of(Kind))
    intent = models.CharField(max_length=8, choices=choices_of(Intent))
    tampered = models.BooleanField()
    conflict = models.BooleanField()
    mentions_bank_details = models.BooleanField()
    findings = models.JSONField(default=list)  # [{code, expected, observed}]
    checks = models.JSONField(default=list)  # [{code, label, result, expected, observed}]

    internet_message_id = models.CharField(max_length=512, blank=True)
    sender = models.CharField(max_length=320, blank=True)
    sender_name = models.CharField(max_length=200, blank=True)
    subject = models.CharField(max_length=500, blank=True)
    text = models.TextField(blank=True)
    attachments = models.JSONField(default=list)  # [{filename, content_type, size, harmless}], in `Mail`'s order

    class Meta:
        indexes = [models.Index(fields=["internet_message_id"], name="verdict_message_id")]
        triggers = [append_only(), never_truncated()]

    def __str__(self) -> str:
        return f"Verdict {self.pk} on mail {self.mail_id}"
