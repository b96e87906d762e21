"""Small pieces of admin pages. Every value is escaped."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.html import format_html, format_html_join

from portal.admin.base import page_of

_TONES = {
    "good": ("active", "sent", "high", "valid", "accepted", "released", "paid", "delivered", "approve", "pass", "ok"),
    "warn": ("review", "medium", "low", "queued", "unknown", "expired", "retrying", "unconfirmed", "waiting", "warn"),
    "bad": ("revoked", "failed", "fail", "undelivered", "quarantined", "invalid_signature", "malformed", "held"),
}


def badge(value: str, tone: str = "") -> str:
    tone = tone or next((name for name, values in _TONES.items() if value in values), "plain")
    return format_html('<span class="badge {}">{}</span>', tone, value.replace("_", " "))


def link(row: Any, label: object = None) -> str:
    return format_html('<a href="{}">{}</a>', page_of(row), label or row) if row else "-"


def typed(text: str) -> str:
    return format_html('<div class="typed">{}</div>', text) if text else "-"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    rows = list(rows)
    return render_to_string("admin/countersign/table.html", {"headings": headings, "rows": rows}) if rows else "-"


def nowrap(text: object) -> str:
    return format_html('<span class="nowrap">{}</span>', text)


def lines(texts: Iterable[object]) -> str:
    return format_html_join("", '<div class="nowrap">{}</div>', ((text,) for text in texts))


def two_lines(first: object, second: object) -> str:
    """For a cell of a list. What does not fit is cut."""
    return format_html('<span class="clip">{}</span><span class="clip second">{}</span>', first, second)


def moment(at: datetime | None) -> str:
    return nowrap(f"{timezone.localtime(at):%d %b %Y, %H:%M}") if at else "-"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class AmountInput(forms.NumberInput):
    """Shows a stored amount without its trailing zeros: 5000, not 5000.0000."""

    def format_value(self, value: Any) -> str | None:
        return f"{value.normalize():f}" if isinstance(value, Decimal) else super().format_value(value)
