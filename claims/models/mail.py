"""Mail as a claim sees it. `mailsec` knows a claim only by its reference; these rows tie the two together."""

from django.conf import settings
from django.db import models
from django.utils import timezone

from claims.gate.rules import Outcome
from claims.models.claims import Claim, Party
from claims.models.payments import Payment
from mailsec.chains import mail_chain
from mailsec.models import InboundMail, Mailbox, OutboundMessage, Verdict
from mailsec.models.inbound import choices_of

# A person's reply on a claim that nobody has opened since.
UNREAD = models.Q(read_at=None, claim__isnull=False) & ~models.Q(outcome=Outcome.FILED.value)


class ClaimMessage(models.Model):
    message = models.OneToOneField(OutboundMessage, models.PROTECT, primary_key=True, related_name="claim_message")
    claim = models.ForeignKey(Claim, models.PROTECT, related_name="messages")
    party = models.ForeignKey(Party, models.PROTECT, related_name="messages")
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, blank=True, related_name="messages")
    copy_of = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="copies")
    # Made when a compose form is shown, so that sending the form twice sends one message.
    submission = models.UUIDField(null=True, blank=True, unique=True)

    def __str__(self) -> str:
        return f"Message {self.message_id} on {self.claim}"


class Reply(models.Model):
    """A judged mail and the gate's ruling on it. There is one for each mail, whether or not it answers anything."""

    mail = models.OneToOneField(InboundMail, models.PROTECT, related_name="reply")
    verdict = models.OneToOneField(Verdict, models.PROTECT, related_name="reply")
    mailbox = models.ForeignKey(Mailbox, models.PROTECT, related_name="replies", db_index=False)
    claim = models.ForeignKey(Claim, models.PROTECT, null=True, blank=True, related_name="replies")
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, blank=True, related_name="replies")
    linked_by_hand = models.BooleanField(default=False, help_text="A person chose the claim and the payment.")
    received_at = models.DateTimeField()
    outcome = models.CharField(max_length=12, choices=choices_of(Outcome))
    findings = models.JSONField(default=list)  # The verdict's and the gate's: [{code, expected, observed}]
    waiting = models.BooleanField(help_text="In review or quarantine, and not yet decided.")
    urgent = models.BooleanField(default=False, help_text="It objects to a payment that has been released.")
    read_at = models.DateTimeField(null=True, blank=True)
    # The claim's assignee, copied while the reply is unread so that one index lists a person's unread replies.
    reader = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+", db_index=False
    )

    class Meta:
        verbose_name_plural = "replies"
        indexes = [
            models.Index(fields=["mailbox", "received_at"], name="reply_by_arrival"),
            models.Index(fields=["id"], condition=models.Q(waiting=True), name="reply_waiting"),
            models.Index(fields=["reader", "received_at"], condition=UNREAD, name="reply_unread"),
            models.Index(fields=["received_at"], condition=UNREAD & models.Q(reader=None), name="reply_unread_shared"),
        ]

    def __str__(self) -> str:
        return f"Reply {self.pk}"

    @property
    def chain(self) -> str:
        return self.claim.chain if self.claim else mail_chain(self.mail_id)

    @property
    def reasons(self) -> list[str]:
        return list(dict.fromkeys(finding["code"] for finding in self.findings))


class OfferHold(models.Model):
    """A reply keeps offers from being paid automatically while it waits in the queue.

    A row names one offer, or all offers to an address: on one claim or, with no claim, on every claim of the mailbox.
    """

    reply = models.ForeignKey(Reply, models.PROTECT, related_name="holds")
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, blank=True, related_name="holds")
    address = models.CharField(max_length=320, blank=True, help_text="As `address_key` spells it.")
    claim = models.ForeignKey(Claim, models.PROTECT, null=True, blank=True, related_name="+")
    bank_details = models.BooleanField(help_text="These offers need a call-back, even once the reply is decided.")
    created_at = models.DateTimeField(default=timezone.now)
    kept_at = models.DateTimeField(
        null=True, blank=True, help_text="When the reply left the queue, if no person decided it."
    )

    class Meta:
        indexes = [models.Index(fields=["address"], name="hold_by_address")]

    def __str__(self) -> str:
        return f"Hold by reply {self.reply_id}"
