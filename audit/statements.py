"""Prepared statements, for the queries that run for every mail. Everything else uses the ORM.

The ORM spends about a millisecond building each query and PostgreSQL half of one planning it, which is several times
the cost of running it. Column lists come from the models, so a new field needs no change here or in a caller.
"""

import json
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cache
from itertools import islice
from types import NoneType
from typing import Any, Generic, TypeAlias, TypeVar
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS, connections, models

from audit.batches import Answer, submit
from audit.rows import row_of
from audit.wire import Rows, Values

M = TypeVar("M", bound=models.Model)
_Field: TypeAlias = "models.Field[Any, Any]"

# Fields that hand these values to psycopg as they are. Django takes four calls to find that out.
_AS_THEY_ARE: dict[type, tuple[type, ...]] = {
    models.CharField: (str,),
    models.TextField: (str,),
    models.BooleanField: (bool,),
    models.DateTimeField: (datetime, NoneType),
    models.UUIDField: (UUID,),
    **dict.fromkeys([models.ForeignKey, models.OneToOneField], (int, UUID, NoneType)),
    **dict.fromkeys([models.BigAutoField, models.PositiveIntegerField, models.PositiveSmallIntegerField], (int,)),
}


def execute(sql: str, values: Values = ()) -> Rows:
    """Run `sql` in Django's own connection and transaction, and return its rows."""
    return submit(sql, values).rows


def key_reserve(model: type[models.Model]) -> Answer:
    """Draw the key of a row to come. A row that has its key can be named in others before it has been sent."""
    return submit(f"SELECT nextval(pg_get_serial_sequence('{model._meta.db_table}', '{model._meta.pk.column}'))")


def insert(row: M, *, also: str = "", values: Sequence[Any] = (), wait: bool = True) -> M:
    """`row.save()` for a new row whose model has no logic in `save` and no signal receivers.

    `also` is a second INSERT for the same statement, with its `values`. It finds the row's key in `inserted`.
    Without `wait`, a row inside `together()` may have no key until the block ends.
    """
    has_key = row.pk is not None
    sql, fields = _insert_of(type(row), has_key, also)
    state = vars(row)
    own = [value if isinstance(value := state[name], plain) else _prepared(row, field) for name, plain, field in fields]
    answer = submit(sql, [*own, *values], then=None if has_key else lambda rows: setattr(row, "pk", rows[0][0]))
    if wait and not has_key:
        _ = answer.rows
    row._state.adding, row._state.db = False, DEFAULT_DB_ALIAS
    return row


class Columns(Generic[M]):
    """A model's columns in a SELECT, and the way back from them to an instance. Fields left out load on first use."""

    def __init__(self, model: type[M], alias: str, *, without: Sequence[str] = ()) -> None:
        fields = [field for field in model._meta.concrete_fields if field.name not in without]
        if converted := [field.name for field in fields if hasattr(field, "from_db_value")]:
            raise TypeError(f"Leave {converted} out: only the ORM can read them.")
        self._model, self._names = model, [field.attname for field in fields]
        self._sql = ", ".join(f'{alias}."{field.column}"' for field in fields)

    def __str__(self) -> str:
        return self._sql

    def take(self, values: Iterator[Any]) -> M:
        """The instance whose columns come next. After an outer join that found nothing, its `pk` is None."""
        row = row_of(self._model, zip(self._names, islice(values, len(self._names)), strict=True))
        row._state.adding, row._state.db = False, DEFAULT_DB_ALIAS
        return row


def _prepared(row: models.Model, field: _Field) -> Any:
    value = field.pre_save(row, True)
    if type(field) is models.JSONField and field.encoder is None and isinstance(value, (list, dict)):
        return json.dumps(value)
    return field.get_db_prep_save(value, connections[DEFAULT_DB_ALIAS])


@cache
def _insert_of(
    model: type[models.Model], has_key: bool, also: str
) -> tuple[str, list[tuple[str, tuple[type, ...], _Field]]]:
    meta = model._meta
    fields = [field for field in meta.concrete_fields if has_key or field is not meta.auto_field]
    columns, places = ", ".join(f'"{field.column}"' for field in fields), ", ".join(["%s"] * len(fields))
    sql = f"INSERT INTO {meta.db_table} ({columns}) VALUES ({places})"  # noqa: S608
    sql += f' RETURNING "{meta.pk.column}"' if also or not has_key else ""
    sql = f"WITH inserted AS ({sql}), also AS ({also}) TABLE inserted" if also else sql
    stamped = [field for field in fields if getattr(field, "auto_now", False) or getattr(field, "auto_now_add", False)]
    return sql, [(each.attname, () if each in stamped else _AS_THEY_ARE.get(type(each), ()), each) for each in fields]
