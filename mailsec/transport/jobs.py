"""Running one job of one mailbox for a time slice: taking its lock slot, and recording how it went."""

import logging
import threading
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING

from django.conf import settings
from django.db import InterfaceError, OperationalError, transaction
from django.utils import timezone

from mailsec.graph.config import ConfigError, read_config
from mailsec.graph.errors import Failure, GraphError
from mailsec.models import Allowance, Duty, JobKind, Mailbox, WatchedFolder
from mailsec.transport.counters import count_failure
from mailsec.transport.limits import Wait, admit_request
from mailsec.transport.locks import Slots, take_slot
from mailsec.wakeups import wake

if TYPE_CHECKING:
    from mailsec.graph.client import MailboxClient

logger = logging.getLogger(__name__)

# After this long a job with work left queues itself again, so that another worker can pick it up.
SLICE_SECONDS = 3
LONGEST_BACKOFF = 30
LONGEST_SUBSCRIBE_BACKOFF = 300  # Without a subscription, mail is still found by polling.
stopping = threading.Event()


class TimeSlice:
    def __init__(self, job: Duty) -> None:
        self.job, self.mailbox = job, job.mailbox
        self._ends = time.monotonic() + SLICE_SECONDS

    @property
    def graph(self) -> "MailboxClient":
        return client_for(self.mailbox)

    @property
    def over(self) -> bool:
        return stopping.is_set() or time.monotonic() > self._ends

    def succeeded(self) -> None:
        if self.job.failures:
            self.job.failures = 0
            Duty.objects.filter(pk=self.job.pk).update(failures=0, denied=False, problem="", remedy="")

    def failed(self, error: GraphError) -> float:
        """Record it, and return how long the work now waits."""
        job = self.job
        job.failures += 1
        job.denied, job.problem, job.remedy = error.failure == Failure.DENIED, error.problem, error.remedy
        longest = LONGEST_SUBSCRIBE_BACKOFF if job.kind == JobKind.SUBSCRIBE else LONGEST_BACKOFF
        seconds = error.retry_after or backoff(job.failures, longest)
        job.not_before = after(seconds)
        job.save(update_fields=["failures", "denied", "problem", "remedy", "not_before"])
        if job.kind == JobKind.SUBSCRIBE:  # `admit_request` counts the other jobs' failures.
            count_failure(job.mailbox_id, error.failure)
        logger.warning("Mailbox %s cannot %s for now: %s", job.mailbox_id, job.kind, error.problem)
        return seconds


def run_job(kind: JobKind, mailbox_id: int, step: Callable[[TimeSlice], bool], due: Callable[[], bool]) -> None:
    """Call `step` until it finds nothing to do, unless the job has no free lock slot or is backing off."""
    with take_slot(Slots[kind.name], mailbox_id) as has_slot:
        job = _job(kind, mailbox_id) if has_slot else None
        if job is None or job.not_before > timezone.now():
            return
        work = TimeSlice(job)
        try:
            while not work.over and step(work):
                pass
        except Wait as wait:
            Duty.objects.filter(pk=job.pk).update(not_before=after(wait.seconds))
            return
        except GraphError as error:
            seconds = work.failed(error)
            if seconds < 1:
                wake(task_for(kind), mailbox_id, countdown=seconds)
            return
        except (OperationalError, InterfaceError):
            raise
        except Exception as error:  # Recorded, so that it shows in `doctor` and is not repeated every second.
            problem = f"The work stopped with {type(error).__name__}."
            work.failed(GraphError(Failure.UNANSWERED, problem, "Read the worker's log."))
            raise
    # A wake-up that came while we held the lock slot did nothing, so look for its work now that the slot is free.
    if due():
        wake(task_for(kind), mailbox_id)


def task_for(kind: JobKind | str) -> str:
    return f"mailsec.mailbox_{kind}"


def client_for(mailbox: Mailbox) -> "MailboxClient":
    try:
        config = read_config(settings.GRAPH)
    except ConfigError as error:
        raise GraphError(Failure.DENIED, "Microsoft 365 is not set up.", str(error)) from None
    from mailsec.graph.client import MailboxClient
    from mailsec.graph.session import session_for

    admit = partial(admit_request, mailbox.pk)
    return MailboxClient(session_for(config), mailbox.address, admit, settings.GRAPH_SETTLE_SECONDS / 3)


@transaction.atomic
def mailbox_prepare(mailbox_id: int) -> None:
    """Make the rows in which the mailbox's jobs record their progress."""
    Allowance.objects.bulk_create([Allowance(mailbox_id=mailbox_id)], ignore_conflicts=True)
    folders = [WatchedFolder(mailbox_id=mailbox_id, name=name) for name in WatchedFolder.Name]
    WatchedFolder.objects.bulk_create(folders, ignore_conflicts=True)
    Duty.objects.bulk_create([Duty(mailbox_id=mailbox_id, kind=kind) for kind in JobKind], ignore_conflicts=True)


def backoff(failures: int, longest: float) -> float:
    return float(min(0.25 * 2 ** min(failures - 1, 20), longest))


def after(seconds: float) -> datetime:
    return timezone.now() + timedelta(seconds=seconds)


def _job(kind: JobKind, mailbox_id: int) -> Duty | None:
    jobs = Duty.objects.select_related("mailbox").filter(mailbox_id=mailbox_id, kind=kind)
    job = jobs.first()
    if job is None and Mailbox.objects.filter(pk=mailbox_id).exists():
        mailbox_prepare(mailbox_id)
        job = jobs.first()
    return job if job and job.mailbox.is_active else None
