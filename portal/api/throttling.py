"""Each service user's calls in a minute, counted in Redis. While Redis is away nobody is limited."""

import logging
import math
import time
from functools import cache
from typing import Any

import redis
from django.conf import settings
from redis.backoff import NoBackoff
from redis.retry import Retry
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

logger = logging.getLogger(__name__)

WINDOW_SECONDS = 60
# How long Redis is skipped after it fails, so that each API call does not wait for its own timeout.
REST_SECONDS = 10
_resting_until: dict[str, float] = {}


class UserRate(BaseThrottle):
    def allow_request(self, request: Request, view: Any) -> bool:
        limit, url = settings.API_RATE_LIMIT, settings.REDIS_URL
        if not limit or not request.user.is_authenticated or time.monotonic() < _resting_until.get(url, 0):
            return True
        key = f"api-calls:{request.user.pk}"
        try:
            calls = _client(url).pipeline()
            calls.set(key, 0, ex=WINDOW_SECONDS, nx=True)
            calls.incr(key)
            calls.pttl(key)
            _, count, self.milliseconds_left = calls.execute()
        except redis.RedisError as error:
            logger.warning("API calls are not being limited: Redis did not answer (%s).", type(error).__name__)
            _resting_until[url] = time.monotonic() + REST_SECONDS
            return True
        return bool(count <= limit)

    def wait(self) -> int:
        return max(math.ceil(self.milliseconds_left / 1000), 1)


@cache
def _client(url: str) -> redis.Redis:
    return redis.Redis.from_url(url, socket_connect_timeout=0.5, socket_timeout=0.5, retry=Retry(NoBackoff(), 0))
