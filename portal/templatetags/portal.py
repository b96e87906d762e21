"""Template filters for times and sentences."""

from datetime import datetime

from django import template
from django.utils import timezone
from django.utils.html import format_html

register = template.Library()


@register.filter
def when(moment: datetime) -> str:
    local = timezone.localtime(moment)
    year = "" if local.year == timezone.localdate().year else f" {local.year}"
    shown = f"{local.day} {local:%b}{year}, {local:%H:%M}"
    exact = f"{local:%A} {local.day} {local:%B %Y, %H:%M:%S %Z}"
    return format_html('<time class="nowrap" datetime="{}" title="{}">{}</time>', local.isoformat(), exact, shown)


@register.filter
def span(moment: datetime) -> str:
    """The time between now and `moment`, whichever is first."""
    minutes = round(abs((timezone.now() - moment).total_seconds()) / 60)
    if minutes < 60:
        return f"{max(minutes, 1)} min"
    return f"{round(minutes / 60)} h" if minutes < 48 * 60 else f"{round(minutes / 1440)} days"


@register.filter
def is_past(moment: datetime) -> bool:
    return moment <= timezone.now()


@register.filter
def opening(text: str) -> str:
    """The first sentence, without its full stop."""
    return text.partition(". ")[0].removesuffix(".")


@register.filter
def remainder(text: str) -> str:
    return text.partition(". ")[2]
