"""Celery. Every piece of work is a row first, so a task is only a wake-up call and may be lost or repeated."""

from config.settings.api import EVENTS_SCHEDULE
from config.settings.base import REDIS_URL
from config.settings.graph import GRAPH_SCHEDULE

CELERY_BROKER_URL = REDIS_URL
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_TRANSPORT_OPTIONS = {
    "socket_connect_timeout": 1,
    "socket_timeout": 5,
    "max_retries": 0,  # A caller is not kept waiting for a broker that is down.
}
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_POOL = "threads"
# Threads start only when needed. A mailbox that hangs holds six at most, which leaves the rest to the others.
CELERY_WORKER_CONCURRENCY = 24
# At its prefetch limit the threads pool stops reading for a second or two, so the limit is more than that much work.
CELERY_WORKER_PREFETCH_MULTIPLIER = 40
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
# Without this Celery closes the database connection after every task.
CELERY_DB_REUSE_MAX = 10_000

CELERY_BEAT_SCHEDULE = {
    "intake-sweep": {"task": "mailsec.intake_sweep", "schedule": 5},
    "waiting-sweep": {"task": "claims.waiting_sweep", "schedule": 1, "options": {"expires": 5}},
    "outreach-sweep": {"task": "outreach.sweep", "schedule": 30, "options": {"expires": 30}},
    "review-overdue": {"task": "reviewqueue.overdue_announce", "schedule": 60},
    "review-tallies": {"task": "reviewqueue.tallies_refresh", "schedule": 30, "options": {"expires": 30}},
    **GRAPH_SCHEDULE,
    **EVENTS_SCHEDULE,
}
