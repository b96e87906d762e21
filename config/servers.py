"""`countersign web`, `worker` and `beat`: the three processes, each with the options that it is meant to run with."""

import os
import sys
from collections.abc import Sequence
from typing import NoReturn

_CELERY = ("celery", "--app=config.celery", "--quiet")
SERVERS = {
    # The application and the logger, which masks tokens, are named here so that they outlast an operator's --config.
    "web": (
        "gunicorn",
        "config.wsgi",
        "--logger-class=config.logs.GunicornLogger",
        "--config=python:config.gunicorn_conf",
    ),
    "worker": (*_CELERY, "worker", "--without-mingle", "--without-gossip"),
    # In memory: every schedule is an interval, so there is nothing worth keeping in a file.
    "beat": (*_CELERY, "beat", "--scheduler=celery.beat:Scheduler"),
}
_ENVIRONMENT = {
    # Otherwise glibc keeps, for each thread, the memory of the largest mail that the thread has handled.
    "MALLOC_ARENA_MAX": "2",
    "MALLOC_MMAP_THRESHOLD_": str(2**20),
}


def exec_server(name: str, arguments: Sequence[str]) -> NoReturn:
    """Replace this process, so that signals reach the server itself. `arguments` come last, and so override ours."""
    command = [sys.executable, "-P", "-m", *SERVERS[name], *arguments]
    os.execve(sys.executable, command, {**_ENVIRONMENT, **os.environ})  # noqa: S606
