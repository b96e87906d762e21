"""Every secret that is stored under the root key: finding them, checking the key, and moving them to a new one."""

import base64
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from allauth.mfa.models import Authenticator
from django.apps import apps
from django.db import connection, models, transaction

from accounts.models import SealedField
from accounts.root_keys import RootKeyError, source_name
from accounts.vault import reseal, root_key_ids, sealed_under


@dataclass(frozen=True, slots=True)
class SealedColumn:
    """A column of sealed values or, with `entry`, one entry of a JSON column that holds them in base64."""

    model: type[models.Model]
    column: str
    entry: str = ""

    def __str__(self) -> str:
        return f"{self.model._meta.db_table}.{self.entry or self.column}"

    def values(self) -> Iterator[tuple[Any, bytes]]:
        for pk, stored in self.model._base_manager.values_list("pk", self.column):
            if sealed := self._sealed(stored):
                yield pk, sealed

    @transaction.atomic
    def reseal(self, pk: Any) -> None:
        # Read again under a lock: the secret may have been replaced since it was listed.
        row = self.model._base_manager.filter(pk=pk)
        stored: Any = row.select_for_update(no_key=True).values_list(self.column, flat=True).first()
        if sealed := self._sealed(stored):
            fresh = reseal(sealed)
            row.update(
                **{self.column: {**stored, self.entry: base64.b64encode(fresh).decode()} if self.entry else fresh}
            )

    def _sealed(self, stored: Any) -> bytes:
        if not stored:
            return b""
        return base64.b64decode(stored.get(self.entry, "")) if self.entry else bytes(stored)


def sealed_columns() -> list[SealedColumn]:
    columns = [
        SealedColumn(model, field.name)
        for model in apps.get_models()
        for field in model._meta.local_fields
        if isinstance(field, SealedField)
    ]
    return [SealedColumn(Authenticator, "data", "secret"), SealedColumn(Authenticator, "data", "seed"), *columns]


def secrets_by_root_key() -> Counter[str]:
    """How many stored secrets each root key opens, by its id."""
    tables = connection.introspection.table_names()
    return Counter(
        sealed_under(sealed)
        for sealed_column in sealed_columns()
        if _exists(sealed_column, tables)
        for _, sealed in sealed_column.values()
    )


def check_root_key() -> None:
    """Raises `RootKeyError` unless the keys at hand open everything that is stored."""
    known = root_key_ids()
    if needed := sorted(secrets_by_root_key().keys() - set(known)):
        raise RootKeyError(
            f"Wrong root key: the stored secrets need the key with id {', '.join(needed)}, and {source_name()} gives "
            f"{', '.join(known)}. The data is unharmed; start again with the right key."
        )


def secrets_reencrypt() -> int:
    """Seal everything under the first root key, a row at a time, so that nothing else waits. Safe to repeat."""
    current, moved = root_key_ids()[0], 0
    for sealed_column in sealed_columns():
        for pk, sealed in sealed_column.values():
            if sealed_under(sealed) != current:
                sealed_column.reseal(pk)
                moved += 1
    return moved


def _exists(sealed_column: SealedColumn, tables: list[str]) -> bool:
    """Whether the column's table exists. The root key is checked before `migrate` too, when it may not."""
    table = sealed_column.model._meta.db_table
    if table not in tables:
        return False
    with connection.cursor() as cursor:
        return any(
            column.name == sealed_column.column
            for column in connection.introspection.get_table_description(cursor, table)
        )
