"""Letting prepared statements share their round trips to PostgreSQL, which cost more than the statements do.

Inside `together()` a statement waits until some answer is needed or the ORM has a query, and then all that wait are
sent. PostgreSQL runs the same statements in the same order as it would without, each with a snapshot of its own.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from weakref import WeakKeyDictionary

import psycopg
from django.db import DEFAULT_DB_ALIAS, connections, transaction
from django.db.backends.base.base import BaseDatabaseWrapper

from audit.wire import COMMIT, Rows, Statement, Values, Wire

# The commit may be on its way before the answer is back, so it is PostgreSQL that has to fail when there is no row.
_SOME_ROW = "WITH found AS ({}) SELECT 1 / count(*) FROM found"


class Answer:
    """The rows of a statement that may still be waiting. Reading them sends it."""

    __slots__ = ("_batch", "_rows", "_then")

    def __init__(self, batch: "Batch", then: Callable[[Rows], None] | None = None) -> None:
        self._batch, self._then = batch, then
        self._rows: Rows | None = None

    @property
    def rows(self) -> Rows:
        if self._rows is None:
            self._batch.send()
        if self._rows is None:
            raise transaction.TransactionManagementError("This statement has not run.")
        return self._rows

    @property
    def arrived(self) -> bool:
        return self._rows is not None

    def arrive(self, rows: Rows) -> None:
        self._rows = rows
        if self._then:
            self._then(rows)


class Batch:
    """The statements of one `together()` block, or a single one outside any."""

    def __init__(self) -> None:
        self.connection = connection = connections[DEFAULT_DB_ALIAS]
        connection.close_if_health_check_failed()
        connection.ensure_connection()
        if (wire := _wires.get(connection)) is None or wire.connection is not connection.connection:
            with connection.wrap_database_errors:
                wire = _wires[connection] = Wire(connection.connection)
        self._wire = wire
        self.commits = not connection.in_atomic_block and connection.get_autocommit()
        self._unsent: list[Statement] = []
        self._awaited: list[Answer] = []  # Of those sent ahead, and then of the unsent.
        self._trailing: list[tuple[Statement, Answer]] = []
        self._refusal: Exception | None = None

    def add(self, sql: str, values: Values, then: Callable[[Rows], None] | None = None) -> Answer:
        self._unsent.append(self._statement(sql, values))
        self._awaited.append(answer := Answer(self, then))
        return answer

    def require(self, sql: str, values: Values, or_else: Exception) -> None:
        if self._refusal:
            self.send()  # A failure does not say which statement it belongs to.
        self.add(_SOME_ROW.format(sql), values)
        self._refusal = or_else

    def afterwards(self, sql: str, values: Values) -> Answer:
        """A read that runs right after the commit, in the same round trip. If it fails, it has not `arrived`."""
        self._trailing.append((self._statement(sql, values), answer := Answer(self)))
        return answer

    def send_ahead(self) -> None:
        if self._unsent:
            unsent, self._unsent = self._unsent, []
            with self.connection.wrap_database_errors:
                self._wire.send(unsent)

    def send(self) -> None:
        unsent, awaited, refusal = self._unsent, self._awaited, self._refusal
        self._unsent, self._awaited, self._refusal = [], [], None
        if not awaited:
            return
        try:
            with self.connection.wrap_database_errors:
                results = self._wire.receive(unsent)
        except BaseException as error:
            # It surfaces far from the code that made the statement, so no `except` there may save the transaction.
            self.connection.needs_rollback |= _open.batch is self
            if refusal and isinstance(error.__cause__, psycopg.errors.DivisionByZero):
                raise refusal from None
            raise
        for answer, rows in zip(awaited, results, strict=False):
            answer.arrive(rows)

    def finish(self) -> None:
        self.connection.validate_no_broken_transaction()
        # Django then finds nothing left to commit, and runs its hooks.
        for statement, answer in [(COMMIT, Answer(self)), *self._trailing] if self.commits else self._trailing:
            self._unsent.append(statement)
            self._awaited.append(answer)
        self.send()

    def abandon(self) -> None:
        """Before a rollback, which needs the connection free."""
        sent_ahead = len(self._awaited) > len(self._unsent)
        self._unsent, self._awaited = [], []
        if sent_ahead:
            with suppress(psycopg.Error):
                self._wire.receive()

    def _statement(self, sql: str, values: Values) -> Statement:
        connection = self.connection
        connection.validate_no_broken_transaction()
        if connection.queries_logged:  # So that a test which pins a query count sees these too.
            connection.queries_log.append({"sql": sql, "time": "0.000"})
        with connection.wrap_database_errors:
            return self._wire.statement(sql, values)


class _Open(threading.local):
    batch: Batch | None = None


_open = _Open()
_wires: WeakKeyDictionary[BaseDatabaseWrapper, Wire] = WeakKeyDictionary()


@contextmanager
def together() -> Iterator[Batch]:
    """`transaction.atomic`, in which statements share round trips. One that fails takes the whole block with it."""
    batch = Batch()
    connection = batch.connection

    def send_first(run: Callable[..., Any], *query: Any) -> Any:
        batch.send()
        return run(*query)

    # The wrapper sees every query of the ORM's, and every savepoint.
    with transaction.atomic(), connection.execute_wrapper(send_first):
        outer, _open.batch = _open.batch, batch
        try:
            yield batch
            batch.finish()
        finally:
            _open.batch = outer
            batch.abandon()


def is_gathering() -> bool:
    return _open.batch is not None


def submit(sql: str, values: Values = (), *, then: Callable[[Rows], None] | None = None) -> Answer:
    """Run `sql` in Django's own connection and transaction. `then` gets its rows, perhaps only after the commit."""
    if _open.batch:
        return _open.batch.add(sql, values, then)
    answer = (batch := Batch()).add(sql, values, then)
    batch.send()
    return answer


def require(sql: str, values: Values, *, or_else: Exception) -> None:
    """Run `sql`, which must return a row. Inside `together()`, `or_else` may be raised as late as the block's end."""
    if _open.batch:
        _open.batch.require(sql, values, or_else)
    elif not submit(sql, values).rows:
        raise or_else


def send_ahead(*, check_keys: bool = False) -> None:
    """Let PostgreSQL work on the statements that wait, while this process makes the next ones.

    With `check_keys` it checks foreign keys from here on, and not in the commit, which has to be waited for.
    """
    if batch := _open.batch:
        if check_keys and batch.commits:  # It would outlast a block that is inside another transaction.
            batch.add("SET CONSTRAINTS ALL IMMEDIATE", ())
        batch.send_ahead()
