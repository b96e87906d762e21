"""Where the work with Microsoft 365 has got to, for each mailbox."""

from django.db import models
from django.utils import timezone

from mailsec.models.mailboxes import Mailbox


class JobKind(models.TextChoices):
    SEND = "send"
    LIST = "list"
    FETCH = "fetch"
    SUBSCRIBE = "subscribe"


class Duty(models.Model):
    """The state of one job in one mailbox. Each backs off by itself, so a missing Mail.Send does not stop reading."""

    mailbox = models.ForeignKey(Mailbox, models.CASCADE, related_name="duties", db_index=False)
    kind = models.CharField(max_length=10, choices=JobKind)
    not_before = models.DateTimeField(default=timezone.now)
    failures = models.PositiveIntegerField(default=0, help_text="In a row.")
    denied = models.BooleanField(default=False, help_text="The problem is the credential, a permission or the address.")
    problem = models.CharField(max_length=500, blank=True)
    remedy = models.CharField(max_length=500, blank=True)

    class Meta:
        verbose_name_plural = "duties"
        constraints = [models.UniqueConstraint(fields=["mailbox", "kind"], name="duty_once")]

    def __str__(self) -> str:
        return f"{self.kind} in mailbox {self.mailbox_id}"


class Allowance(models.Model):
    """What a mailbox has used of Microsoft's limits. It is here so that losing Redis forgets none of it."""

    mailbox = models.OneToOneField(Mailbox, models.CASCADE, primary_key=True, related_name="allowance")
    paused_until = models.DateTimeField(default=timezone.now)
    used = models.JSONField(default=dict)  # {limit: [[until, amount]]}, oldest first

    def __str__(self) -> str:
        return f"Allowance of mailbox {self.pk}"


class WatchedFolder(models.Model):
    class Name(models.TextChoices):
        INBOX = "inbox", "Inbox"
        JUNK = "junkemail", "Junk"

    mailbox = models.ForeignKey(Mailbox, models.CASCADE, related_name="folders", db_index=False)
    name = models.CharField(max_length=10, choices=Name)
    graph_id = models.CharField(max_length=512, blank=True)

    link = models.TextField(blank=True, help_text="Delta's next call, without the host.")
    list_at = models.DateTimeField(default=timezone.now)
    listed_at = models.DateTimeField(null=True, blank=True, help_text="When the last complete round began.")
    gap_since = models.DateTimeField(null=True, blank=True, help_text="Delta may have missed mail from here on.")
    # Delta can run behind. Before a payment goes, a plain listing checks that it has missed nothing.
    check_wanted = models.BooleanField(default=False)
    checked_at = models.DateTimeField(null=True, blank=True, help_text="When the last round with that check began.")

    subscription_id = models.CharField(max_length=100, blank=True)
    subscription_url = models.CharField(max_length=2000, blank=True)
    subscription_expires_at = models.DateTimeField(null=True, blank=True)
    renew_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["mailbox", "name"], name="watched_folder_once")]

    def __str__(self) -> str:
        return f"{self.name} of mailbox {self.mailbox_id}"


class Notice(models.Model):
    """A Graph message still to be looked up: a notification named it, or delta reported only that it had left."""

    folder = models.ForeignKey(WatchedFolder, models.CASCADE, related_name="notices", db_index=False)
    graph_id = models.CharField(max_length=512)
    arrived = models.BooleanField(default=True, help_text="It is known to be new mail, not old mail being tidied.")
    created_at = models.DateTimeField(default=timezone.now)
    due_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["folder", "graph_id"], name="notice_once")]

    def __str__(self) -> str:
        return f"Notice {self.pk}"


class Heartbeat(models.Model):
    class Name(models.TextChoices):
        WORKER = "worker"
        BEAT = "beat"
        SWEEP = "sweep"  # A call from beat reached a worker.

    name = models.CharField(max_length=10, choices=Name, primary_key=True)
    at = models.DateTimeField()

    def __str__(self) -> str:
        return self.name
