"""Telling one visitor's browser from another, and refusing forms that were not posted from our page.

Django's CSRF check cannot be used here. With no referrer, browsers post `Origin: null` and no `Referer`, and it refuses
both. So each form carries a MAC of the browser's cookie, which another site can neither read nor work out.
"""

import hmac
import json
import re
import secrets
from dataclasses import dataclass

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from accounts.vault import derived_key

COOKIE_SECONDS = 86_400


@dataclass(frozen=True, slots=True, repr=False)
class Browser:
    cookie: str

    @property
    def key(self) -> str:
        """What is stored. Whoever reads the database cannot make the cookie from it."""
        return self._mac("key")

    def form_token(self, ref: str) -> str:
        return self._mac("form", ref)

    def remember(self, response: HttpResponse) -> None:
        # Lax, because a party who comes back through the link in their mail comes from another site.
        response.set_cookie(
            settings.ANSWER_COOKIE_NAME,
            self.cookie,
            max_age=COOKIE_SECONDS,
            path="/answer/",
            secure=settings.SESSION_COOKIE_SECURE,
            httponly=True,
            samesite="Lax",
        )

    def _mac(self, *values: str) -> str:
        return hmac.digest(derived_key("page-browser"), json.dumps([self.cookie, *values]).encode(), "sha256").hex()


def browser_of(request: HttpRequest) -> Browser:
    cookie = request.COOKIES.get(settings.ANSWER_COOKIE_NAME, "")
    return Browser(cookie if re.fullmatch(r"[0-9a-f]{64}", cookie) else secrets.token_hex(32))


def came_from_our_page(request: HttpRequest, browser: Browser, ref: str) -> bool:
    ours = ("null", f"{request.scheme}://{request.get_host()}", *settings.CSRF_TRUSTED_ORIGINS)
    if request.headers.get("origin", "null") not in ours:
        return False
    # A sibling domain could plant a cookie whose token it knows. Current browsers say where a form was posted from.
    if request.headers.get("sec-fetch-site") in ("cross-site", "same-site"):
        return False
    given = request.POST.get("form_token", "").encode(errors="replace")
    return hmac.compare_digest(given, browser.form_token(ref).encode())
