"""Model instances for the rows that every mail reads and writes, at a third of the usual cost.

`Model.__init__` sets each field through its descriptor, and setting a relation asks the database routers. Neither
matters for a model that has no `__init__` of its own and no receivers of `pre_init` or `post_init`.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple, TypeVar

from django.db import models
from django.db.models.base import ModelState

M = TypeVar("M", bound=models.Model)


class _Fields(NamedTuple):
    defaults: dict[str, Any]
    made: dict[str, Callable[[], Any]]  # Defaults that are made for each row.
    relations: dict[str, Any]


def row_new(model: type[M], **values: Any) -> M:
    """`model(**values)`."""
    fields = _fields_of(model)
    row = row_of(model, fields.defaults.items())
    for name, make in fields.made.items():
        vars(row)[name] = None if name in values else make()
    return assign(row, **values)


def row_of(model: type[M], columns: Iterable[tuple[str, Any]]) -> M:
    """An instance with just these values, made as unpickling makes one."""
    row = model.__new__(model)
    vars(row).update(columns, _state=ModelState())
    return row


def assign(row: M, **values: Any) -> M:
    """`setattr` for each field. A related row must have its key."""
    relations, state = _fields_of(type(row)).relations, vars(row)
    for name, value in values.items():
        if field := relations.get(name):
            state[field.attname], row._state.fields_cache[name] = None if value is None else value.pk, value
            if value is not None and field.one_to_one:
                field.remote_field.set_cached_value(value, row)
        elif name in state:
            state[name] = value
        else:
            raise TypeError(f"{type(row).__name__} has no field {name}, or has not loaded it.")
    return row


@cache
def _fields_of(model: type[models.Model]) -> _Fields:
    fields = model._meta.concrete_fields
    made = {field.attname: field.default for field in fields if field.has_default() and callable(field.default)}
    defaults = {field.attname: field.get_default() for field in fields if field.attname not in made}
    return _Fields(defaults, made, {field.name: field for field in fields if field.is_relation})
