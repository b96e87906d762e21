"""Word search that an index can serve. The index and the query must be built from the same expression."""

import re
from typing import Any

from django.contrib.postgres.search import SearchQuery, SearchVector
from django.db.models import BooleanField, Func, Q, QuerySet, TextField, Value
from django.db.models.functions import Coalesce

# PostgreSQL's parser would keep an address or a path whole, and read the dash in CLM-1001 as a minus sign.
SEPARATORS = "@.-_/+:<>'&~,"
_FEW = 1000
_SAMPLE, _COMMON = 200, 5


def search_vector(*fields: str) -> SearchVector:
    spaces = Value(" " * len(SEPARATORS))
    parts = (Func(field, Value(SEPARATORS), spaces, function="translate", output_field=TextField()) for field in fields)
    return SearchVector(*parts, config="simple")


def search_condition(text: str, *, rows: QuerySet[Any], words: SearchVector, key: str = "pk") -> Q:
    """Matches the `key` of those `rows` that have every word of `text`. The last word may be only begun."""
    typed = re.findall(r"[^\W_]+", text)[:12]
    if not typed:
        return Q(pk__in=[])
    query = SearchQuery(" & ".join(typed) + ":*", config="simple", search_type="raw")
    matches = rows.alias(words=words).filter(words=query).order_by().values_list(key, flat=True)
    # The index reads every match before it returns one, so a common word is better found by walking the table.
    # COALESCE keeps PostgreSQL from using the index for this condition.
    hit = Coalesce(
        Func(words, query, template="%(expressions)s", arg_joiner=" @@ ", output_field=BooleanField()), False
    )
    if sum(rows.order_by("-pk").values_list(hit, flat=True)[:_SAMPLE]) > _COMMON:
        return Q(hit) if key == "pk" else Q(pk__in=matches)
    # Given a subquery, PostgreSQL may scan the whole table for a rare word. So a few matches are fetched and listed by
    # id.
    few = list(matches[: _FEW + 1])
    return Q(pk__in=few if len(few) <= _FEW else matches)
