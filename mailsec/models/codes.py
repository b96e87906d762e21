"""The codes of the answer page. A code itself is stored nowhere."""

from django.db import models
from django.utils import timezone

from mailsec.models.inbound import InboundMail
from mailsec.models.outbound import OutboundMessage


class PageCode(models.Model):
    """One request for a code. It changes only under its claim's lock."""

    message = models.OneToOneField(OutboundMessage, models.PROTECT, primary_key=True, related_name="code")
    letter = models.ForeignKey(OutboundMessage, models.PROTECT, related_name="page_codes")  # Whose link was opened.
    browser = models.CharField(max_length=64, help_text="A keyed hash of the cookie of the browser that asked.")
    name = models.CharField(max_length=200, help_text="As the visitor typed it.")
    recognised = models.BooleanField(help_text="The visitor gave the party's name or address, as no scanner does.")

    # These three are set as the mail leaves. `digest` finds the code in other mail. `seal` checks a guess, and covers
    # the rest of this row, so that an edit cannot move a known code to another offer or browser.
    digest = models.CharField(max_length=64, blank=True)
    seal = models.CharField(max_length=64, blank=True)
    expires_at = models.DateTimeField(null=True, blank=True, db_index=True)

    wrong_guesses = models.PositiveSmallIntegerField(default=0)
    voided_at = models.DateTimeField(null=True, blank=True)
    used_at = models.DateTimeField(null=True, blank=True)
    answer = models.OneToOneField(InboundMail, models.PROTECT, null=True, blank=True, related_name="code")
    returned_in = models.ForeignKey(
        InboundMail,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="A mail that brought it back, or may have, before it was used.",
    )

    def __str__(self) -> str:
        return f"Code of message {self.pk}"

    @property
    def is_spent(self) -> bool:
        return bool(self.used_at or self.voided_at or (self.expires_at and self.expires_at <= timezone.now()))
