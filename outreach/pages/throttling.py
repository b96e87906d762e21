"""Each visitor's requests in a minute, counted in Redis. While that is down, each process counts for itself.

This only keeps the load down. The limits on codes and guesses are in PostgreSQL, and do not depend on it.
"""

import ipaddress
import logging
import time
from contextlib import suppress

from django.conf import settings
from django.core.cache import BaseCache, cache
from django.core.cache.backends.locmem import LocMemCache
from django.http import HttpRequest
from redis import RedisError

logger = logging.getLogger(__name__)

WINDOW_SECONDS = 60
# How long Redis is skipped after it fails, so that each request does not wait for its own timeout.
RETRY_SECONDS = 10
_local = LocMemCache("answer-page", {"OPTIONS": {"MAX_ENTRIES": 10_000}})


def network_address(request: HttpRequest) -> str:
    """The visitor's address. Only the entries of X-Forwarded-For that our own proxies appended are believed."""
    proxies, forwarded = settings.ALLAUTH_TRUSTED_PROXY_COUNT, request.headers.get("x-forwarded-for", "").split(",")
    if 0 < proxies <= len(forwarded):
        given = forwarded[-proxies].strip()
        for text in (given, given.rpartition(":")[0].strip("[]")):  # Some proxies add the port.
            with suppress(ValueError):
                return str(ipaddress.ip_address(text))
    return str(request.META.get("REMOTE_ADDR", ""))


def is_over_limit(request: HttpRequest, ref: str) -> bool:
    """Count a request for the letter `ref`, or with none for a wrong link.

    Each letter is counted apart, since many parties can share the address of one phone network or mail gateway.
    """
    # The minute is in the key, so that a count which loses its expiry cannot shut anybody out for good.
    key = f"answer-page:{_network(network_address(request))}:{ref}:{int(time.time() // WINDOW_SECONDS)}"
    if not _local.get("redis-is-down"):
        try:
            return _is_over(cache, key)
        except RedisError:
            logger.warning("Redis does not answer, so the answer page's visits are counted in this process alone.")
            _local.set("redis-is-down", True, RETRY_SECONDS)
    return _is_over(_local, key)


def _is_over(counts: BaseCache, key: str) -> bool:
    counts.add(key, 0, 2 * WINDOW_SECONDS)
    try:
        return bool(counts.incr(key) > settings.ANSWER_RATE_LIMIT)
    except ValueError:  # The cache dropped the count between the two calls.
        return False


def _network(address: str) -> str:
    """With IPv6, one subscriber has a whole /64."""
    with suppress(ValueError):
        parsed = ipaddress.IPv6Address(address)
        return str(parsed.ipv4_mapped or ipaddress.IPv6Network((int(parsed), 64), strict=False))
    return address
