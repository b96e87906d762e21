"""Finding work that is due. This is what makes a lost wake-up call harmless."""

from datetime import timedelta

from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from mailsec.models import Duty, Heartbeat, JobKind, Mailbox, WatchedFolder
from mailsec.transport.fetching import mails_due
from mailsec.transport.jobs import mailbox_prepare, task_for
from mailsec.transport.listing import folders_due
from mailsec.transport.sending import messages_due
from mailsec.transport.subscriptions import subscriptions_due
from mailsec.wakeups import wake

HEARTBEAT_SECONDS = 10


def transport_sweep() -> None:
    for mailbox_id in Mailbox.objects.filter(duties=None).values_list("pk", flat=True):
        mailbox_prepare(mailbox_id)
    work = {
        JobKind.SEND: messages_due(),
        JobKind.LIST: folders_due(),
        JobKind.FETCH: mails_due(),
        JobKind.SUBSCRIBE: subscriptions_due(),
    }
    has_work = Q()
    for kind, rows in work.items():
        has_work |= Q(Exists(rows.filter(mailbox=OuterRef("mailbox"))), kind=kind)
    due = Duty.objects.filter(has_work, mailbox__is_active=True, not_before__lte=timezone.now())
    for name, mailbox_id in due.values_list("kind", "mailbox_id"):
        wake(task_for(name), mailbox_id)
    recently = timezone.now() - timedelta(seconds=HEARTBEAT_SECONDS)
    if not Heartbeat.objects.filter(name=Heartbeat.Name.SWEEP, at__gt=recently).exists():
        heartbeat_record(Heartbeat.Name.SWEEP)


def transport_start() -> None:
    """When a worker starts: look at every mailbox now, and try again with what may be new settings."""
    now = timezone.now()
    WatchedFolder.objects.update(list_at=now, renew_at=now)
    Duty.objects.filter(Q(denied=True) | Q(kind=JobKind.SUBSCRIBE)).update(not_before=now)
    transport_sweep()


def heartbeat_record(name: Heartbeat.Name) -> None:
    beat = Heartbeat(name=name, at=timezone.now())
    Heartbeat.objects.bulk_create([beat], update_conflicts=True, unique_fields=["name"], update_fields=["at"])
