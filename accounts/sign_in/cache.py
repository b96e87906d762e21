"""Sign-in's counters live in Redis. While that is down each process counts for itself, so people can still sign in."""

import logging
import time
from typing import Any

from django.core.cache.backends.locmem import LocMemCache
from django.core.cache.backends.redis import RedisCache
from redis import RedisError

logger = logging.getLogger(__name__)

# How long Redis is skipped after it fails. One sign-in makes a dozen calls, and each would wait for its own timeout.
RETRY_SECONDS = 10
_local = LocMemCache("sign-in", {"OPTIONS": {"MAX_ENTRIES": 100_000}})


class SignInSafeRedisCache(RedisCache):
    """Only django-allauth's keys fall back. Any other caller still learns that Redis is down."""

    _retry_at = 0.0

    def add(self, key: Any, *args: Any, **kwargs: Any) -> Any:
        return self._call("add", key, *args, **kwargs)

    def get(self, key: Any, *args: Any, **kwargs: Any) -> Any:
        return self._call("get", key, *args, **kwargs)

    def set(self, key: Any, *args: Any, **kwargs: Any) -> Any:
        return self._call("set", key, *args, **kwargs)

    def delete(self, key: Any, *args: Any, **kwargs: Any) -> Any:
        return self._call("delete", key, *args, **kwargs)

    def _call(self, method: str, key: Any, *args: Any, **kwargs: Any) -> Any:
        shared = getattr(super(), method)
        if not str(key).startswith("allauth"):
            return shared(key, *args, **kwargs)
        if time.monotonic() >= self._retry_at:
            try:
                return shared(key, *args, **kwargs)
            except RedisError:
                logger.warning("Redis does not answer, so sign-in attempts are counted in this process alone.")
                self._retry_at = time.monotonic() + RETRY_SECONDS
        return getattr(_local, method)(key, *args, **kwargs)
