"""The Celery app, which `countersign worker` and `countersign beat` run."""

import logging
import os
from importlib import import_module
from typing import Any

from celery import Celery, signals

logging.captureWarnings(True)  # So that Python's warnings are logged as JSON lines too.
os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")

app = Celery("countersign")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
# Services wake tasks through `current_app`, which in any thread but this one falls back to the default.
app.set_default()


@signals.setup_logging.connect
def _keep_logging(**_: Any) -> None:
    """Having a receiver is what stops Celery from replacing the logging that the settings describe."""


@signals.task_prerun.connect
def _check_connections(**_: Any) -> None:
    """As Django does for each request. Without it, a thread would keep a dead connection after PostgreSQL restarts."""
    from django.db import close_old_connections

    close_old_connections()


# These import models, so they wait until Celery has set Django up.


@signals.worker_ready.connect
def _start_worker(**_: Any) -> None:
    import_module("mailsec.transport.lifetime").start_worker()


@signals.worker_shutting_down.connect
def _stop_worker(**_: Any) -> None:
    import_module("mailsec.transport.lifetime").stop_worker()


@signals.beat_init.connect
def _start_beat(**_: Any) -> None:
    import_module("mailsec.transport.lifetime").start_beat()
