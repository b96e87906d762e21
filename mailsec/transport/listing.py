"""Finding out what has arrived. Delta over Inbox and Junk is the record, and notifications only bring it forward."""

import logging
import time
from collections.abc import Sequence
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.db.models.functions import Lower
from django.utils import timezone

from mailsec.graph.errors import GraphError
from mailsec.graph.shapes import Item
from mailsec.models import InboundMail, JobKind, Mailbox, Notice, OutboundMessage, WatchedFolder
from mailsec.ordering import UNJUDGED
from mailsec.transport.jobs import TimeSlice, after, run_job, stopping, task_for
from mailsec.transport.limits import Wait
from mailsec.transport.losses import loss_record
from mailsec.wakeups import wake

logger = logging.getLogger(__name__)

POLL_SECONDS = 30
# Under load one round serves every notification of this long, so a reply costs little more than its own download.
ROUND_SECONDS = 0.45
# A round of the other folder this recent is good enough to judge by.
FRESH = timedelta(seconds=4)
# Delta's pages come in no order, so what they list is held until the round is complete, or for this long.
HOLD_SECONDS = 60
# A notification can be ahead of the mailbox's own replicas.
NOTIFICATION_PATIENCE = timedelta(seconds=20)
GAP_MARGIN = timedelta(hours=1)
LONGEST_LAG = timedelta(minutes=10)
LOOKUPS_A_ROUND = 50


def mailbox_list(*, mailbox_id: int) -> None:
    run_job(JobKind.LIST, mailbox_id, _round, folders_due().filter(mailbox_id=mailbox_id).exists)


def folders_due() -> QuerySet[WatchedFolder]:
    now = timezone.now()
    notified = Exists(Notice.objects.filter(folder=OuterRef("pk"), due_at__lte=now))
    return WatchedFolder.objects.filter(Q(list_at__lte=now) | Q(check_wanted=True) | Q(notified))


def _round(work: TimeSlice) -> bool:
    mailbox = work.mailbox
    _clear_notifications(mailbox)
    due = set(folders_due().filter(mailbox=mailbox).values_list("pk", flat=True))
    if not due:
        return False
    folders = list(mailbox.folders.order_by("name"))
    last = max((folder.listed_at for folder in folders if folder.listed_at), default=None)
    if last:
        time.sleep(min(max(ROUND_SECONDS - (timezone.now() - last).total_seconds(), 0), ROUND_SECONDS))
    began = timezone.now()
    newest = mailbox.mails.filter(source=InboundMail.Source.GRAPH).order_by("-pk").values_list("received_at").first()
    wanted = [each for each in folders if each.pk in due or not each.listed_at or began - each.listed_at > FRESH]
    for folder in wanted:
        _follow_delta(work, folder)
    if gaps := [folder.gap_since for folder in folders if folder.gap_since]:
        _fill_gap(work, folders, min(gaps))
    if checks := any(folder.check_wanted for folder in folders):
        checked = min(folder.checked_at or mailbox.connected_at for folder in folders)
        _fill_gap(work, folders, max(checked - FRESH, began - LONGEST_LAG, mailbox.connected_at))
    _clear_notifications(mailbox)
    if Notice.objects.filter(folder__in=wanted, arrived=True, due_at__lte=began).exists():
        # Delta is behind. What came just before the notified mail may be hidden too, and may have said "wait".
        _fill_gap(work, folders, max(newest[0] - FRESH if newest else mailbox.connected_at, began - LONGEST_LAG))
        _clear_notifications(mailbox)
    _look_up_notifications(work, folders, wanted, began)

    with transaction.atomic():
        for folder in wanted:
            row = WatchedFolder.objects.filter(pk=folder.pk)
            row.update(listed_at=began, gap_since=None)
            # Unless a lifecycle event has asked for another round since this one began.
            row.filter(list_at=folder.list_at).update(list_at=after(POLL_SECONDS))
        if checks:
            mailbox.folders.update(checked_at=began, check_wanted=False)
        held = InboundMail.objects.filter(mailbox=mailbox, state=InboundMail.State.LISTED, attempts=0)
        if count := held.filter(next_attempt_at__gt=timezone.now()).update(next_attempt_at=began):
            for _ in range(min(count, 3)):
                wake(task_for(JobKind.FETCH), mailbox.pk)
    work.succeeded()
    return True


def _follow_delta(work: TimeSlice, folder: WatchedFolder) -> None:
    mailbox, row, may_restart = work.mailbox, WatchedFolder.objects.filter(pk=folder.pk), True
    if not folder.graph_id:
        folder.graph_id = work.graph.folder_id(folder.name)
        row.update(graph_id=folder.graph_id)
    while True:
        if not folder.link:
            since = folder.listed_at - GAP_MARGIN if folder.listed_at else mailbox.connected_at
            folder.gap_since = folder.gap_since or max(since, mailbox.connected_at)
        try:
            page = work.graph.delta(folder.name, since=mailbox.connected_at, link=folder.link)
        except GraphError as error:
            # An expired link is refused in several ways, and starting again is right for any refusal.
            if not (error.is_final and folder.link and may_restart):
                raise
            logger.info("The delta link of folder %s has expired (%s); starting again.", folder.pk, error.status)
            folder.link, may_restart = "", False
            continue
        with transaction.atomic():
            described = [item for item in page.items if item.received_at and not item.removed]
            new = _list_items(mailbox, described, junk=folder.name == WatchedFolder.Name.JUNK)
            if new and folder.subscription_id and not folder.notices.exists():
                # Mail with no notification may mean that the subscription has vanished without a word.
                mailbox.folders.filter(renew_at__gt=after(POLL_SECONDS)).update(renew_at=after(POLL_SECONDS))
            # Mail can come and go between two rounds, leaving only its id.
            bare = [item.id for item in page.items if item.removed or not item.received_at]
            notifications = [Notice(folder=folder, graph_id=graph_id, arrived=False) for graph_id in bare]
            Notice.objects.bulk_create(notifications, ignore_conflicts=True)
            folder.link = page.link
            row.update(link=folder.link, gap_since=folder.gap_since)
        if not page.more:
            return
        if stopping.is_set():
            raise Wait(0, "The worker is stopping.")


def _fill_gap(work: TimeSlice, folders: Sequence[WatchedFolder], since: datetime) -> None:
    """List plainly what delta may not show: a first round stops at 5,000, and omits mail that has been moved away."""
    mailbox, link = work.mailbox, ""
    watched = {folder.graph_id: folder.name for folder in folders}
    while True:
        page = work.graph.received_since(since, link)
        # Elsewhere, mail from the mailbox's own address is a sent copy.
        items = [item for item in page.items if item.folder_id in watched or item.sender not in ("", mailbox.address)]
        for junk in (False, True):
            there = [item for item in items if (watched.get(item.folder_id) == WatchedFolder.Name.JUNK) == junk]
            _list_items(mailbox, there, junk=junk)
        if not page.more:
            return
        link = page.link


def _look_up_notifications(
    work: TimeSlice, folders: Sequence[WatchedFolder], listed: Sequence[WatchedFolder], began: datetime
) -> None:
    """Ask directly for what delta should have shown and did not."""
    junk_id = next(folder.graph_id for folder in folders if folder.name == WatchedFolder.Name.JUNK)
    overdue = Notice.objects.filter(Q(due_at__lte=began) | Q(arrived=False), folder__in=listed).select_related("folder")
    for notification in overdue.order_by("-arrived", "pk")[:LOOKUPS_A_ROUND]:
        try:
            item = work.graph.get(notification.graph_id)
        except GraphError as error:
            if not error.is_final:
                raise
            item = None
        junk = notification.folder.name == WatchedFolder.Name.JUNK
        with transaction.atomic():
            if item:
                _list_items(work.mailbox, [item], junk=junk or item.folder_id == junk_id)
            elif notification.arrived and timezone.now() - notification.created_at < NOTIFICATION_PATIENCE:
                Notice.objects.filter(pk=notification.pk).update(due_at=after(5))
                continue
            else:
                loss_record(mailbox=work.mailbox, notification=notification)
            notification.delete()


def _clear_notifications(mailbox: Mailbox) -> None:
    """Drop the notifications of mail that has been listed."""
    notifications = Notice.objects.filter(folder__mailbox=mailbox)
    # The empty id is named so that the planner may use the partial index.
    known = InboundMail.objects.filter(mailbox=mailbox, graph_id=OuterRef("graph_id")).exclude(graph_id="")
    # Mail that was written off as old is looked into again if a notification says that it was new.
    done = Q(Exists(known.exclude(state=InboundMail.State.GONE))) | Q(Exists(known), arrived=False)
    if settled := list(notifications.filter(done).values_list("pk", "graph_id", "folder__name")):
        _mark_junk(mailbox, [graph_id for _, graph_id, folder in settled if folder == WatchedFolder.Name.JUNK])
        Notice.objects.filter(pk__in=[pk for pk, _, _ in settled]).delete()


def _list_items(mailbox: Mailbox, items: Sequence[Item], *, junk: bool) -> bool:
    """Make a row for each item that is new mail. Returns whether any was."""
    start, ours = mailbox.connected_at.replace(microsecond=0), _sent_copies(mailbox, items)
    mails = {
        item.id: InboundMail(
            mailbox=mailbox,
            graph_id=item.id,
            received_at=item.received_at,
            conversation_id=item.conversation_id,
            sender=item.sender,
            from_junk=junk,
            next_attempt_at=after(HOLD_SECONDS),
        )
        for item in items
        if item.received_at and item.received_at >= start and not item.is_draft and item.id not in ours
    }
    if not mails:
        return False
    rows = InboundMail.objects.filter(mailbox=mailbox, graph_id__in=mails).exclude(graph_id="")
    known = dict(rows.values_list("graph_id", "state"))
    for graph_id in [graph_id for graph_id, state in known.items() if state == InboundMail.State.GONE]:
        # Restored from Recoverable Items, or only out of sight while it was being moved.
        back = {name: getattr(mails[graph_id], name) for name in ("received_at", "conversation_id", "sender")}
        rows.filter(graph_id=graph_id).update(state=InboundMail.State.LISTED, **back)
    new = [mail for graph_id, mail in mails.items() if graph_id not in known]
    InboundMail.objects.bulk_create(new, ignore_conflicts=True)
    _mark_junk(mailbox, list(known) if junk else [])
    return bool(new)


def _mark_junk(mailbox: Mailbox, graph_ids: Sequence[str]) -> None:
    unjudged = InboundMail.objects.filter(mailbox=mailbox, state__in=UNJUDGED, from_junk=False)
    unjudged.filter(graph_id__in=graph_ids).update(from_junk=True)


def _sent_copies(mailbox: Mailbox, items: Sequence[Item]) -> set[str]:
    """Our own messages, which somebody may have dragged into a watched folder."""
    own = {item.id: item.internet_message_id.lower() for item in items if item.sender == mailbox.address}
    messages = OutboundMessage.objects.annotate(message_id=Lower("internet_message_id"))
    wanted = [message_id for message_id in own.values() if message_id]
    sent = set(messages.filter(mailbox=mailbox, message_id__in=wanted).values_list("message_id", flat=True))
    return {graph_id for graph_id, message_id in own.items() if message_id in sent}
