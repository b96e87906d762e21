"""Paging and counting at a cost that does not grow with the table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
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
    rows: QuerySet[Any],
    *,
    order: str,
    after: int | None,
    size: int,
    any_of: Sequence[Q] = (Q(),),
    first: Q | None = None,
    load: QuerySet[Any],
) -> Page:
    """The rows that follow row `after` and meet one of `any_of`. Only those on the page are read through `load`.

    Rows that meet `first` come before all others. Each condition gets a query of its own, as PostgreSQL cannot serve an
    OR across tables from indexes.
    """
    field, descending = order.lstrip("-"), order.startswith("-")
    past = "lt" if descending else "gt"
    rows = rows.order_by(order, "-pk" if descending else "pk")
    parts = [rows.filter(first), rows.exclude(first)] if first else [rows]
    if after and (value := load.filter(pk=after).values_list(field, flat=True).first()):
        if first and not load.filter(first, pk=after).exists():
            del parts[0]
        parts[0] = parts[0].filter(
            Q(**{f"{field}__{past}": value}) | Q(**{f"pk__{past}": after}), **{f"{field}__{past}e": value}
        )
    ids: list[int] = []
    for part in parts:
        keys = {key for condition in any_of for key in part.filter(condition).values_list(field, "pk")[: size + 1]}
        ids += [pk for _, pk in sorted(keys, reverse=descending)]
    found = sorted(load.filter(pk__in=ids[:size]), key=lambda row: ids.index(row.pk))
    return Page(found, ids[size - 1] if len(ids) > size else None)
