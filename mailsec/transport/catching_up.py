"""Whether the mail that had arrived by a given moment has been read. Until then, a "wait" may be on its way to us."""

from collections.abc import Callable, Collection
from datetime import datetime

from django.db.models import Exists, OuterRef, Q

from mailsec.codes import CLOCK_SKEW, LIFETIME
from mailsec.models import InboundMail, JobKind, Notice, PageCode, WatchedFolder
from mailsec.ordering import STUCK_ATTEMPTS, UNJUDGED
from mailsec.transport.jobs import task_for
from mailsec.wakeups import wake


def listed_until(mailbox_id: int) -> datetime | None:
    """The moment up to which all mail has been listed, if any has."""
    folders = list(WatchedFolder.objects.filter(mailbox_id=mailbox_id))
    moments = [moment for folder in folders for moment in (folder.gap_since or folder.listed_at, folder.checked_at)]
    if len(folders) < len(WatchedFolder.Name) or not all(moments):
        return None
    # A notification that is still here names a mail that no listing has shown.
    notifications = Notice.objects.filter(folder__in=folders)
    if notifications.filter(arrived=False).exists():  # The mail has left its folder, and nothing says when it came.
        return None
    moments.append(notifications.order_by("created_at").values_list("created_at", flat=True).first())
    return min(filter(None, moments))


def listing_request(mailbox_id: int, *, after: datetime) -> None:
    """Bring the next listing forward and have it checked, unless such a one has begun since `after`."""
    behind = Q(checked_at=None) | Q(checked_at__lt=after) | Q(listed_at__lt=after)
    folders = WatchedFolder.objects.filter(behind, mailbox_id=mailbox_id, check_wanted=False)
    if folders.update(check_wanted=True):
        wake(task_for(JobKind.LIST), mailbox_id)


def has_unjudged_mail(
    mailbox_id: int, *, until: datetime, threads: Collection[str], is_party: Callable[[str], bool]
) -> bool:
    """Whether a listed mail that may be from the party, or about one of their `threads`, is still to be judged.

    What a mail answers is known only once it is read, so anybody's mail from before `until` counts, unless it is stuck.
    A stuck mail still counts if it came between the sending and the use of their code, since it may be its bounce.
    """
    unjudged = InboundMail.objects.filter(mailbox_id=mailbox_id, state__in=UNJUDGED)
    earlier = Q(received_at__lte=until, attempts__lt=STUCK_ATTEMPTS)
    if unjudged.filter(earlier | Q(conversation_id__in=[thread for thread in threads if thread])).exists():
        return True
    around = unjudged.filter(
        received_at__gte=OuterRef("expires_at") - LIFETIME - CLOCK_SKEW,
        received_at__lte=OuterRef("used_at") + CLOCK_SKEW,
    )
    codes = PageCode.objects.filter(Exists(around), letter__conversation_id__in=threads, letter__mailbox=mailbox_id)
    if codes.exists():
        return True
    return any(not sender or is_party(sender) for sender in unjudged.values_list("sender", flat=True).distinct())
