"""Paging and counting at a cost that does not grow with the table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpRequest

MOST_COUNTED = 999


@dataclass(frozen=True, slots=True)
class Page:
    rows: list[Any]
    after: int | None  # Where the next page starts, if there is one.


def count_text(rows: QuerySet[Any]) -> str:
    count = rows.order_by().values("pk")[: MOST_COUNTED + 1].count()
    return f"{MOST_COUNTED}+" if count > MOST_COUNTED else str(count)


def cursor_of(request: HttpRequest) -> int | None:
    text = request.GET.get("after", "")
    return int(text) if re.fullmatch("[0-9]{1,18}", text) else None


def page_of(
    rows: QuerySet[Any], *, order: str, after: int | None, size: int, any_of: Sequence[Q] = (Q(),), load: QuerySet[Any]
) -> Page:
    """The rows that follow row `after` and meet one of `any_of`. Only those on the page are read through `load`.

    Each condition gets a query of its own, as PostgreSQL cannot serve an OR across tables from indexes.
    """
    field, descending = order.lstrip("-"), order.startswith("-")
    past = "lt" if descending else "gt"
    if after and (value := load.filter(pk=after).values_list(field, flat=True).first()):
        rows = rows.filter(
            Q(**{f"{field}__{past}": value}) | Q(**{f"pk__{past}": after}), **{f"{field}__{past}e": value}
        )
    rows = rows.order_by(order, "-pk" if descending else "pk")
    keys = {key for condition in any_of for key in rows.filter(condition).values_list(field, "pk")[: size + 1]}
    ids = [pk for _, pk in sorted(keys, reverse=descending)]
    found = sorted(load.filter(pk__in=ids[:size]), key=attrgetter(field, "pk"), reverse=descending)
    return Page(found, ids[size - 1] if len(ids) > size else None)
