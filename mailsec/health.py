"""Whether things work, from what the workers have recorded. Nothing here calls Graph, so a page may show it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

import redis
from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Count, Min
from django.utils import timezone
from django.utils.module_loading import import_string
from django.utils.timesince import timesince

from accounts.vault import DamagedSecret, RootKeyError
from mailsec.graph.config import ConfigError, read_config
from mailsec.models import Duty, Heartbeat, InboundMail, JobKind, Mailbox, OutboundMessage, SigningKey, WatchedFolder
from mailsec.ordering import UNJUDGED

SILENT_AFTER = timedelta(seconds=45)
BEHIND_AFTER = timedelta(minutes=2)
WAITING_AFTER = timedelta(minutes=10)
LOSSES_SHOWN_FOR = timedelta(days=7)
_SEE_WORKER = "See that the worker and beat are running, and read the worker's log."


@dataclass(frozen=True, slots=True)
class HealthCheck:
    name: str
    ok: bool
    detail: str
    remedy: str = ""  # On a check that is ok, it is a recommendation.

    @property
    def state(self) -> str:
        return "fail" if not self.ok else "note" if self.remedy else "ok"


def installation_checks() -> list[HealthCheck]:
    """The database comes first. If that fails, only what does not need it follows."""
    database = _database()
    if not database.ok:
        return [database, _broker(), _settings()]
    return [database, _broker(), *_heartbeats(), _settings()]


def mailbox_checks(mailbox: Mailbox) -> list[HealthCheck]:
    others = [check for name in settings.MAILSEC_MAILBOX_CHECKS for check in import_string(name)(mailbox)]
    if not mailbox.is_active:
        return [HealthCheck("Mailbox", True, "Switched off: it neither sends nor fetches."), *others]
    jobs = {job.kind: job for job in mailbox.duties.all() if job.failures}
    folders = list(mailbox.folders.all())
    return [
        _keys(mailbox),
        _credential(jobs, folders),
        _subscription(jobs.get(JobKind.SUBSCRIBE), folders),
        _sync(jobs.get(JobKind.LIST), folders),
        _backlog(mailbox, jobs.get(JobKind.FETCH)),
        _sending(mailbox, jobs.get(JobKind.SEND)),
        *others,
    ]


def mail_last_fetched(mailbox_ids: Iterable[int]) -> datetime | None:
    """The time up to which every one of these mailboxes has been looked at. None if one of them never has."""
    active = Mailbox.objects.filter(pk__in=mailbox_ids, is_active=True)
    times = list(active.values_list("folders__listed_at", flat=True))
    return None if None in times else min(filter(None, times), default=None)


def _database() -> HealthCheck:
    try:
        executor = MigrationExecutor(connection)
        missing = executor.migration_plan(executor.loader.graph.leaf_nodes())
    except (DatabaseError, InterfaceError):
        return HealthCheck("Database", False, "PostgreSQL does not answer.", "Start it, and check DATABASE_URL.")
    if missing:
        return HealthCheck("Database", False, "The schema is out of date.", "Run `countersign migrate`.")
    return HealthCheck("Database", True, "PostgreSQL answers, and the schema is up to date.")


def _broker() -> HealthCheck:
    try:
        with redis.Redis.from_url(settings.REDIS_URL, socket_connect_timeout=1, socket_timeout=1) as client:
            client.ping()
    except redis.RedisError:
        remedy = "Start it, and check REDIS_URL. Nothing is lost: the work waits in PostgreSQL."
        return HealthCheck("Broker", False, "Redis does not answer.", remedy)
    return HealthCheck("Broker", True, "Redis answers.")


def _heartbeats() -> list[HealthCheck]:
    beats = dict(Heartbeat.objects.values_list("name", "at"))

    def check(title: str, name: Heartbeat.Name, what: str, remedy: str) -> HealthCheck:
        at = beats.get(name)
        ok = at is not None and timezone.now() - at < SILENT_AFTER
        return HealthCheck(title, ok, f"{what}: {_ago(at)}.", "" if ok else remedy)

    same_broker = "Run both the worker and beat, with the same REDIS_URL."
    return [
        check("Worker", Heartbeat.Name.WORKER, "Last heard from", "Start `countersign worker`."),
        check("Beat", Heartbeat.Name.BEAT, "Last heard from", "Start `countersign beat`."),
        check("Schedule", Heartbeat.Name.SWEEP, "A worker last ran beat's sweep", same_broker),
    ]


def _settings() -> HealthCheck:
    try:
        config = read_config(settings.GRAPH)
    except ConfigError as error:
        return HealthCheck("Microsoft 365", False, "The settings are not usable.", str(error))
    return HealthCheck("Microsoft 365", True, f"{config.url}, by {config.kind.lower().replace('_', ' ')}.")


def _keys(mailbox: Mailbox) -> HealthCheck:
    keys = list(mailbox.keys.exclude(state=SigningKey.State.REVOKED))
    try:
        for key in keys:
            key.secret()
    except (RootKeyError, DamagedSecret) as error:
        return HealthCheck("Keys", False, "A signing key cannot be opened.", str(error))
    active = next((key for key in keys if key.state == SigningKey.State.ACTIVE), None)
    if active is None:
        return HealthCheck("Keys", False, "No key is signing.", f"Run `countersign keys rotate {mailbox}`.")
    return HealthCheck("Keys", True, f"{active} signs, made {_ago(active.created_at)}.")


def _credential(jobs: dict[str, Duty], folders: list[WatchedFolder]) -> HealthCheck:
    for job in jobs.values():
        if job.denied and job.kind != JobKind.SUBSCRIBE:
            return HealthCheck("Credential", False, job.problem, job.remedy)
    used = max((folder.listed_at for folder in folders if folder.listed_at), default=None)
    if used is None:
        return _failed("Credential", "It has not been accepted yet.", jobs.get(JobKind.LIST))
    return HealthCheck("Credential", True, f"Last accepted {_ago(used)}.")


def _subscription(trouble: Duty | None, folders: list[WatchedFolder]) -> HealthCheck:
    if not settings.GRAPH_WEBHOOK_URL:
        return HealthCheck("Subscription", True, "None, as there is no public address. Mail is looked for every 30 s.")
    ends = [folder.subscription_expires_at for folder in folders if folder.subscription_expires_at]
    if len(ends) < len(WatchedFolder.Name) or min(ends) < timezone.now() + timedelta(days=1):
        return _failed("Subscription", "It is missing or running out, so replies can take 30 s to show.", trouble)
    return HealthCheck("Subscription", True, f"Inbox and Junk, until {min(ends):%Y-%m-%d %H:%M} UTC.")


def _sync(trouble: Duty | None, folders: list[WatchedFolder]) -> HealthCheck:
    times = [folder.listed_at for folder in folders if folder.listed_at]
    last = min(times) if len(times) == len(WatchedFolder.Name) else None
    detail = f"Inbox and Junk were last listed: {_ago(last)}."
    if last is None or timezone.now() - last > BEHIND_AFTER:
        return _failed("Last sync", detail, trouble)
    return HealthCheck("Last sync", True, detail)


def _backlog(mailbox: Mailbox, trouble: Duty | None) -> HealthCheck:
    now = timezone.now()
    waiting = mailbox.mails.filter(state__in=UNJUDGED).aggregate(count=Count("pk"), oldest=Min("received_at"))
    detail = "No mail is waiting for a verdict."
    if waiting["count"]:
        detail = f"Waiting for a verdict: {waiting['count']:,}. The oldest came {_ago(waiting['oldest'])}."
    if gone := mailbox.mails.filter(state=InboundMail.State.GONE, received_at__gt=now - LOSSES_SHOWN_FOR).count():
        detail += f" Deleted in Outlook this week without being seen, most likely old mail: {gone:,}."
    if waiting["count"] and now - waiting["oldest"] > WAITING_AFTER:
        return _failed("Backlog", detail, trouble)
    return HealthCheck("Backlog", True, detail)


def _sending(mailbox: Mailbox, trouble: Duty | None) -> HealthCheck:
    messages, now = mailbox.messages, timezone.now()
    if unknown := list(messages.filter(state=OutboundMessage.State.UNKNOWN).values_list("claim_ref", flat=True)):
        detail = f"Messages that may or may not have left: {len(unknown):,}, on {', '.join(sorted(set(unknown))[:5])}."
        return HealthCheck("Sending", False, detail, "Open each claim, and record whether its message was sent.")
    queued = messages.filter(state=OutboundMessage.State.QUEUED).aggregate(count=Count("pk"), oldest=Min("created_at"))
    if not queued["count"]:
        return HealthCheck("Sending", True, "No message is waiting to leave.")
    detail = f"Waiting to leave: {queued['count']:,}. The oldest was written {_ago(queued['oldest'])}."
    # A large batch is slow by Microsoft's rule, and that is no fault as long as it moves.
    if now - queued["oldest"] > WAITING_AFTER and not messages.filter(sent_at__gt=now - BEHIND_AFTER).exists():
        return _failed("Sending", detail, trouble)
    return HealthCheck("Sending", True, detail)


def _failed(name: str, detail: str, trouble: Duty | None) -> HealthCheck:
    if trouble:
        return HealthCheck(name, False, f"{detail} {trouble.problem}", trouble.remedy)
    return HealthCheck(name, False, detail, _SEE_WORKER)


def _ago(moment: datetime | None) -> str:
    if moment is None:
        return "never"
    seconds = max((timezone.now() - moment).total_seconds(), 0)
    return f"{seconds:.0f} s ago" if seconds < 120 else f"{timesince(moment, depth=1)} ago".replace("\xa0", " ")
