"""The sandbox has no sign-in, so it must refuse what another site's page sends to loopback through a browser."""

import re

from aiohttp import web
from aiohttp.typedefs import Handler

from sandbox.refusals import refusal

_LOOPBACK_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.I)
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; img-src 'self'; frame-src 'self'; form-action 'self'; "
        "base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",  # With no-referrer, browsers send "Origin: null" for our own form.
    "Cache-Control": "no-store",
}


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    # A site can point its own name at 127.0.0.1, but it cannot choose the Host header.
    if not _LOOPBACK_HOST.fullmatch(request.host):
        raise refusal("The sandbox answers only as 127.0.0.1 or localhost.", web.HTTPForbidden)
    if request.method not in ("GET", "HEAD"):
        # Browsers always send one of these with a post. Plain HTTP clients send neither.
        own = f"http://{request.host}"
        site = request.headers.get("Sec-Fetch-Site", "none")
        if request.headers.get("Origin", own) != own or site not in ("same-origin", "none"):
            raise refusal("Another site's page may not post to the sandbox.", web.HTTPForbidden)
    return await handler(request)


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
