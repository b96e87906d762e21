"""How often Graph has failed, for the metrics. The counts are in Redis: Prometheus allows for a counter that resets."""

import contextlib

from django.core.cache import cache
from redis import RedisError

from mailsec.graph.errors import Failure


def count_failure(mailbox_id: int, failure: Failure) -> None:
    key = _key(mailbox_id, failure)
    with contextlib.suppress(RedisError, ValueError):  # ValueError: Redis was flushed between the two calls.
        if not cache.add(key, 1, timeout=None):
            cache.incr(key)


def read_failures(mailbox_id: int) -> dict[Failure, int]:
    """Empty while Redis is down."""
    try:
        counts = cache.get_many([_key(mailbox_id, failure) for failure in Failure])
    except RedisError:
        return {}
    return {failure: counts.get(_key(mailbox_id, failure), 0) for failure in Failure}


def _key(mailbox_id: int, failure: Failure) -> str:
    return f"graph-failures:{mailbox_id}:{failure.name}"
