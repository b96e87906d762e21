"""Keeping a subscription alive for each watched folder, with nobody watching."""

import hmac
from datetime import timedelta

from django.conf import settings
from django.db.models import Q, QuerySet
from django.utils import timezone

from accounts.vault import derived_key
from mailsec.graph.errors import Failure, GraphError
from mailsec.graph.shapes import Subscribed
from mailsec.models import JobKind, WatchedFolder
from mailsec.transport.jobs import TimeSlice, run_job, task_for
from mailsec.wakeups import wake

# Within even the shortest lifetime that Microsoft has documented for mail, 4,230 minutes.
LIFETIME = timedelta(minutes=4_000)
# Far earlier than needed, because renewing is also how we learn that a subscription has vanished.
RENEW_EVERY = timedelta(minutes=15)
_UNREACHED = "Check that Microsoft can reach {url} over HTTPS, with no sign-in in front of it."


def mailbox_subscribe(*, mailbox_id: int) -> None:
    run_job(JobKind.SUBSCRIBE, mailbox_id, _step, subscriptions_due().filter(mailbox_id=mailbox_id).exists)


def subscriptions_due() -> QuerySet[WatchedFolder]:
    url = settings.GRAPH_WEBHOOK_URL
    moved = ~Q(subscription_url=url)
    return WatchedFolder.objects.filter(moved | Q(renew_at__lte=timezone.now()) if url else moved)


def client_state(folder: WatchedFolder) -> str:
    """Derived, so that there is no secret to store and a subscription found again can be recognised as ours."""
    return hmac.digest(derived_key("graph-client-state"), f"{folder.mailbox_id}:{folder.name}".encode(), "sha256").hex()


def _step(work: TimeSlice) -> bool:
    folder = subscriptions_due().filter(mailbox=work.mailbox).order_by("name").first()
    if folder is None:
        return False
    row, url = WatchedFolder.objects.filter(pk=folder.pk), settings.GRAPH_WEBHOOK_URL
    current = (
        _renew(work, folder.subscription_id) if folder.subscription_id and folder.subscription_url == url else None
    )
    if current is None:
        if folder.subscription_id:
            work.graph.unsubscribe(folder.subscription_id)
            row.update(subscription_id="", subscription_url="", subscription_expires_at=None)
        if not url:
            return True
        current = _create(work, folder, url)
        # Whatever came while there was no subscription was announced to nobody.
        row.update(subscription_id=current.id, subscription_url=url, list_at=timezone.now())
        wake(task_for(JobKind.LIST), folder.mailbox_id)
    row.update(subscription_expires_at=current.expires_at)
    # Unless a lifecycle event has asked for another look in the meantime.
    row.filter(renew_at=folder.renew_at).update(renew_at=timezone.now() + RENEW_EVERY)
    work.succeeded()
    return True


def _renew(work: TimeSlice, subscription_id: str) -> Subscribed | None:
    try:
        return work.graph.subscription_renew(subscription_id, until=timezone.now() + LIFETIME)
    except GraphError as error:
        if not error.is_final:
            raise
        return None


def _create(work: TimeSlice, folder: WatchedFolder, url: str) -> Subscribed:
    graph, state = work.graph, client_state(folder)
    try:
        return graph.subscribe(folder.name, url=url, client_state=state, until=timezone.now() + LIFETIME)
    except GraphError as error:
        if error.failure == Failure.REFUSED and error.status != 409:
            error.remedy = _UNREACHED.format(url=url)
        if error.status != 409:
            raise
    for found in map(graph.subscription_get, graph.subscription_ids(folder.name)):
        ours = (found.url, found.lifecycle_url, found.client_state) == (url, url, state)
        if ours and (adopted := _renew(work, found.id)):
            return adopted
        graph.unsubscribe(found.id)
    return graph.subscribe(folder.name, url=url, client_state=state, until=timezone.now() + LIFETIME)
