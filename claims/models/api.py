"""Records of the API and of uploads: relays, uploaded files, and the answers to calls that may be repeated."""

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone

from audit.immutable import append_only, never_truncated
from mailsec.models import InboundMail, Mailbox
from mailsec.verdicts.types import EXCHANGE


class Relay(models.Model):
    """A service user that hands in mail for one mailbox, and can do nothing else."""

    user = models.OneToOneField(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        related_name="relay",
        limit_choices_to={"is_service": True},
        verbose_name="service user",
        help_text="Its tokens can hand in mail and do nothing else. Whoever holds one can forge a proven reply.",
    )
    mailbox = models.ForeignKey(Mailbox, models.PROTECT, related_name="relays")
    trusted_receiver = models.CharField(
        max_length=200,
        help_text="The server id in the Authentication-Results header that this relay writes, such as amazonses.com.",
    )
    is_active = models.BooleanField("active", default=True)

    def __str__(self) -> str:
        return f"Relay {self.user}"

    def clean(self) -> None:
        self.trusted_receiver = self.trusted_receiver.strip().lower()
        # The name "exchange" makes us trust Exchange's own headers. A relay does not strip forged copies of those.
        if self.trusted_receiver in ("", EXCHANGE) or len(self.trusted_receiver.split()) > 1:
            raise ValidationError({"trusted_receiver": "Give the relay's own server id, such as amazonses.com."})


class MailFingerprint(models.Model):
    """Recognises a second copy of a mail that differs from the first only in its transport headers."""

    mail = models.OneToOneField(InboundMail, models.PROTECT, primary_key=True, related_name="+")
    digest = models.CharField(max_length=64)

    class Meta:
        indexes = [models.Index(fields=["digest"], name="fingerprint_by_digest")]

    def __str__(self) -> str:
        return f"Fingerprint of mail {self.pk}"


class UploadedOriginal(models.Model):
    """An uploaded file that had to be converted before it could be read, such as a .msg, byte for byte."""

    mail = models.OneToOneField(InboundMail, models.PROTECT, primary_key=True, related_name="original")
    sha256 = models.CharField(max_length=64)
    content = models.BinaryField()

    class Meta:
        triggers = [append_only(), never_truncated()]

    def __str__(self) -> str:
        return f"Original of mail {self.pk}"


class IdempotentCall(models.Model):
    """Written in the transaction of the change, so the two exist together or not at all."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+", db_index=False)
    key = models.CharField(max_length=255)
    digest = models.CharField(max_length=64, help_text="Of the method, the path and the body.")
    status = models.PositiveSmallIntegerField()
    answer = models.TextField()
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="idempotency_key_once")]

    def __str__(self) -> str:
        return f"Call {self.pk}"
