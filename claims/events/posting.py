"""The HTTP request of one attempt: bounded in time and in what it reads, and never redirected."""

import asyncio
import socket
import time
from contextlib import suppress
from dataclasses import replace

import aiohttp
from aiohttp.abc import ResolveResult

from claims.events.addresses import address_problem
from claims.events.attempts import Attempt, AttemptResult
from mailsec.tokens import mask_tokens

TOTAL_SECONDS = 10.0
CONNECT_SECONDS = 5.0
BODY_SECONDS = 1.0
BODY_BYTES = 200


class CheckedResolver(aiohttp.ThreadedResolver):
    """The connection goes to the addresses that were checked, so a name cannot be pointed elsewhere in between."""

    def __init__(self, *, secure: bool) -> None:
        super().__init__()
        self._secure = secure

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        found = await super().resolve(host, port, family)
        for each in found:
            if problem := address_problem(each["host"], secure=self._secure):
                raise OSError(None, f"{host} resolves to {each['host']}. {problem}")
        return found


class Poster:
    """Posts events from one event loop, and reuses its connections between them."""

    def __init__(self) -> None:
        self._sessions: dict[bool, aiohttp.ClientSession] = {}

    async def post(self, attempt: Attempt) -> AttemptResult:
        if attempt.problem:
            return AttemptResult(attempt.problem, may_have_arrived=False)
        started = time.monotonic()
        try:
            async with asyncio.timeout(TOTAL_SECONDS):
                result = await self._exchange(attempt)
        except aiohttp.ClientConnectorError as error:
            result = AttemptResult(
                f"Could not connect: {error.os_error.strerror or error.os_error}", may_have_arrived=False
            )
        except aiohttp.ConnectionTimeoutError:
            result = AttemptResult(f"Could not connect within {CONNECT_SECONDS:g} s.", may_have_arrived=False)
        except TimeoutError:
            result = AttemptResult(f"No answer within {TOTAL_SECONDS:g} s.")
        except Exception as error:  # Whatever broke the exchange, it is an attempt to log and to repeat.
            result = AttemptResult(f"No answer ({type(error).__name__}).")
        return replace(result, duration_ms=int((time.monotonic() - started) * 1000))

    async def _exchange(self, attempt: Attempt) -> AttemptResult:
        session = self._session(secure=attempt.url.lower().startswith("https:"))
        async with session.post(
            attempt.url, data=attempt.body, headers=attempt.headers, allow_redirects=False
        ) as answer:
            status, start = answer.status, b""
            # Only the status decides the outcome, so a body that is slow or endless is not a failure.
            with suppress(TimeoutError, aiohttp.ClientError):
                start = await asyncio.wait_for(answer.content.read(BODY_BYTES), BODY_SECONDS)
        if 200 <= status < 300:
            return AttemptResult(status=status)
        words = " ".join(start.decode(errors="replace").split())
        said = "Redirects are not followed." if 300 <= status < 400 else "".join(filter(str.isprintable, words))
        wait = answer.headers.get("Retry-After", "")[:6]
        error = f"The endpoint answered {status}. {mask_tokens(said)}".strip()
        return AttemptResult(error, status, retry_after=int(wait) if wait.isdecimal() else 0)

    def _session(self, *, secure: bool) -> aiohttp.ClientSession:
        if secure not in self._sessions:
            self._sessions[secure] = aiohttp.ClientSession(
                # No shared limit on connections, or one endpoint could use them all. The dispatcher limits each.
                connector=aiohttp.TCPConnector(limit=0, resolver=CheckedResolver(secure=secure)),
                timeout=aiohttp.ClientTimeout(connect=CONNECT_SECONDS),
                cookie_jar=aiohttp.DummyCookieJar(),
                skip_auto_headers=["Accept-Encoding"],
                auto_decompress=False,
            )
        return self._sessions[secure]

    async def close(self) -> None:
        for session in self._sessions.values():
            await session.close()
