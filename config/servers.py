"""`countersign web`, `worker` and `beat`: the three processes, each with the options that it is meant to run with."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

_CELERY = ("celery", "--app=config.celery", "--quiet")
SERVERS = {
    "web": ("gunicorn", "--config=python:config.gunicorn_conf"),
    "worker": (*_CELERY, "worker", "--without-mingle", "--without-gossip"),
    # In memory: every schedule is an interval, so there is nothing worth keeping in a file.
    "beat": (*_CELERY, "beat", "--scheduler=celery.beat:Scheduler"),
}
_NICENESS = 12
_ENVIRONMENT = {
    # Otherwise glibc keeps, for each thread, the memory of the largest mail that the thread has handled.
    "MALLOC_ARENA_MAX": "2",
    "MALLOC_MMAP_THRESHOLD_": str(2**20),
}


def exec_server(name: str, arguments: Sequence[str]) -> NoReturn:
    """Replace this process, so that signals reach the server itself. `arguments` come last, and so override ours."""
    if name == "worker":
        _step_back()
    command = [sys.executable, "-P", "-m", *SERVERS[name], *arguments]
    os.execve(sys.executable, command, {**_ENVIRONMENT, **os.environ})  # noqa: S606


def _step_back() -> None:
    """On a shared machine, people and Graph's three-second deadline come before a backlog."""
    os.nice(_NICENESS)
    # Linux may weigh whole sessions against each other, and then looks only at this. The session must be our own.
    if os.getsid(0) == os.getpid():
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(_NICENESS))
