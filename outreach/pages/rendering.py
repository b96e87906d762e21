"""The answer page's HTML. Its style sheet is inline, so that it needs nothing from outside /answer/."""

import base64
import hashlib
from functools import cache
from typing import Any

from django.http import HttpResponse
from django.template.loader import render_to_string

from outreach.pages.wording import WORDING


def render_page(template: str, values: dict[str, Any], *, status: int = 200) -> HttpResponse:
    return HttpResponse(render_to_string(f"answer/{template}.html", {**values, "style": _style()}), status=status)


def render_for_anyone(topic: str, *, status: int) -> HttpResponse:
    """A page that names no firm and no offer, in every language. It needs no database."""
    parts = [
        {"language": language, "title": words[f"{topic}_title"], "text": words[topic]}
        for language, words in WORDING.items()
    ]
    return render_page("anyone", {"language": "en", "title": parts[0]["title"], "parts": parts}, status=status)


@cache
def content_security_policy() -> str:
    digest = base64.b64encode(hashlib.sha256(_style().encode()).digest()).decode()
    return (
        f"default-src 'none'; style-src 'sha256-{digest}'; img-src data:; form-action 'self'; base-uri 'none'; "
        "frame-ancestors 'none'"
    )


@cache
def _style() -> str:
    return render_to_string("answer/page.css")
