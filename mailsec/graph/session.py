"""The SDK's client, on the one event loop of this process: it breaks when it is used from a second loop."""

import asyncio
import json
import os
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import httpx
from kiota_authentication_azure.azure_identity_authentication_provider import AzureIdentityAuthenticationProvider
from msgraph import GraphRequestAdapter, GraphServiceClient

from mailsec.graph.config import GraphConfig, is_loopback
from mailsec.graph.credentials import Credential
from mailsec.graph.errors import GraphError, answer_error, network_error

_NEVER_LEFT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout, httpx.ProxyError)
_lock = threading.Lock()
_loops: dict[int, asyncio.AbstractEventLoop] = {}
_sessions: dict[tuple[int, GraphConfig], "Session"] = {}


class Session:
    def __init__(self, config: GraphConfig, credential: Credential | None = None) -> None:
        self.url = config.url
        self.credential = credential or Credential(config)
        # Without the SDK's middleware, which would follow redirects and repeat a POST after a 504.
        self.http = httpx.AsyncClient(
            timeout=httpx.Timeout(None, connect=10),
            limits=httpx.Limits(max_connections=None, keepalive_expiry=30),
            trust_env=not is_loopback(config.url),
        )
        hosts = [urlsplit(config.url).hostname or ""]
        provider = AzureIdentityAuthenticationProvider(self.credential, allowed_hosts=hosts)  # type: ignore[arg-type]
        self._tokens = provider.access_token_provider
        self.adapter = GraphRequestAdapter(provider, self.http)
        self.adapter.base_url = config.url
        self.sdk = GraphServiceClient(request_adapter=self.adapter)

    async def sign_in(self) -> None:
        """Fetch a token if none is in hand, so that the next request need not wait for one."""
        await self._tokens.get_authorization_token(self.url)

    def run(self, request: Callable[[], Awaitable[Any]], *, deadline: float, role: str) -> Any:
        """Call `request` on the loop: the SDK imports as it goes, which is only safe from one thread.

        A response comes back as its JSON. `deadline` is by `time.monotonic`, and nothing leaves after it, however long
        this process has been held up.
        """

        async def guarded() -> Any:
            try:
                if time.monotonic() >= deadline:
                    raise TimeoutError
                async with asyncio.timeout_at(deadline):
                    answer = await request()
                    if not isinstance(answer, httpx.Response):
                        return answer
                    await ensure_success(answer, role=role)
                    return answer.json() if answer.content else {}
            except GraphError:
                raise
            except Exception as error:  # Also an answer that cannot be read.
                raise network_error(error, left=not isinstance(error, _NEVER_LEFT)) from None

        return asyncio.run_coroutine_threadsafe(guarded(), _loop()).result()


async def ensure_success(response: httpx.Response, *, role: str) -> None:
    if not response.is_success:
        code = ""
        with suppress(ValueError, LookupError, TypeError):  # Gateways answer with HTML, or with nothing.
            code = str(json.loads(await response.aread())["error"]["code"])
        raise answer_error(response.status_code, code, response.headers.get("retry-after", ""), role=role)


def session_for(config: GraphConfig) -> Session:
    key = (os.getpid(), config)
    with _lock:
        if key not in _sessions:
            _sessions[key] = Session(config)
        return _sessions[key]


def _loop() -> asyncio.AbstractEventLoop:
    # By process id, since a forked child has its parent's loop but not the thread that runs it.
    with _lock:
        if os.getpid() not in _loops:
            loop = _loops[os.getpid()] = asyncio.new_event_loop()
            threading.Thread(target=loop.run_forever, name="graph", daemon=True).start()
        return _loops[os.getpid()]
