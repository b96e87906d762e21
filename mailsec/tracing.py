"""The one id that a mail's log lines share, from its notification to its payment."""

import hashlib
import logging

from django.db import transaction


def trace_of(name: str) -> str:
    """A hash of the mail's Graph id. The webhook and the worker both know that id, so neither has to pass it on."""
    return hashlib.sha256(name.encode()).hexdigest()[:16]


def log_committed(logger: logging.Logger, trace: str, message: str, *values: object) -> None:
    """Log after the transaction commits, so that the log never reports a change that was rolled back."""
    transaction.on_commit(lambda: logger.info(message, *values, extra={"trace": trace}))
