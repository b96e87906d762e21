"""Several prepared statements in one round trip, through libpq's pipeline mode.

psycopg converts the values and waits on the socket. Its own pipeline needs a cursor for each statement, which costs
more than the round trip that it saves.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import count
from typing import Any, NamedTuple, TypeAlias

import psycopg
from psycopg import errors, generators
from psycopg.abc import Buffer, PQGen
from psycopg.adapt import PyFormat, Transformer
from psycopg.pq import ExecStatus, Format, TransactionStatus
from psycopg.pq.abc import PGresult
from psycopg.types.datetime import TimestamptzLoader

Rows: TypeAlias = list[tuple[Any, ...]]
Values: TypeAlias = Sequence[Any] | Mapping[str, Any]
_Key: TypeAlias = tuple[bytes, tuple[int, ...]]  # A statement's text and the types of its values.

_PLACEHOLDER = re.compile(r"%(?:\((\w+)\))?([sb%])")


class Statement(NamedTuple):
    key: _Key
    values: Sequence[Buffer | None] = ()
    formats: Sequence[Format] | None = None


_BEGIN, COMMIT = Statement((b"BEGIN", ())), Statement((b"COMMIT", ()))


class Wire:
    """One connection, and the statements that have been prepared on it."""

    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        self.connection = connection
        context = connection.cursor()
        # The same values as from Django's loader, which is Python. It has set the session to UTC.
        context.adapters.register_loader("timestamptz", TimestamptzLoader)
        self._transformer = Transformer(context)
        self._names: dict[_Key, bytes] = {}
        self._preparing: dict[_Key, bytes] = {}
        self._numbers = count()
        # For each result to come: its statement, and the name that it confirms if it is that of a preparation.
        self._expected: list[tuple[_Key, bytes | None]] = []

    def statement(self, sql: str, values: Values) -> Statement:
        """`sql` has psycopg's placeholders. The values travel apart from it, as they are at this moment."""
        text, names, formats = _numbered(sql)
        ordered = [values[name] for name in names] if isinstance(values, Mapping) else values
        if len(ordered) != len(formats):
            raise errors.ProgrammingError(f"The statement has {len(formats)} placeholders and {len(ordered)} values.")
        dumped = self._transformer.dump_sequence(ordered, formats)
        return Statement((text, self._transformer.types or ()), dumped, self._transformer.formats)

    def send(self, statements: Sequence[Statement]) -> None:
        """Have PostgreSQL start on them. Until `receive` is called, the connection is good for nothing else.

        They get no sync of their own, so that an error among them, even in `BEGIN`, stops all that are sent later.
        """
        with self._closed_on_failure():
            self._queue(statements)
            self.connection.pgconn.flush()

    def receive(self, statements: Sequence[Statement] = ()) -> list[Rows]:
        """The rows of all that were sent and then of `statements`. After an error, those that follow do not run.

        An error after a `COMMIT` is not raised, or the caller would take it for a rollback. The list ends there.
        """
        with self._closed_on_failure():
            self._queue(statements)
            expected, self._expected, self._preparing = self._expected, [], {}
            self.connection.pgconn.pipeline_sync()
            results = self.connection.wait(self._results())
        answers: list[Rows] = []
        committed = False
        for number, result in enumerate(results):
            if result.status == ExecStatus.FATAL_ERROR:  # Beyond the expected results, autocommit has failed.
                error = errors.error_from_result(result, self.connection.info.encoding)
                if _is_stale(error):
                    self._names.clear()
                if committed:
                    break
                raise error
            key, name = expected[number]
            if name:
                self._names[key] = name
            elif key is COMMIT.key and result.command_status != b"COMMIT":
                raise errors.InFailedSqlTransaction("An earlier statement failed, so nothing was committed.")
            elif key is not _BEGIN.key:
                answers.append(self._rows(result))
                committed = committed or key is COMMIT.key
        return answers

    @contextmanager
    def _closed_on_failure(self) -> Iterator[None]:
        if self.connection.closed:
            raise errors.OperationalError("the connection is closed")
        try:
            yield
        except BaseException:
            self.connection.close()  # Answers may be outstanding, and the next caller would take them for its own.
            raise

    def _queue(self, statements: Sequence[Statement]) -> None:
        pgconn = self.connection.pgconn
        if not self._expected:
            if not self.connection.autocommit and pgconn.transaction_status == TransactionStatus.IDLE:
                statements = [_BEGIN, *statements]
            pgconn.enter_pipeline_mode()
        for key, values, formats in statements:
            if (name := self._names.get(key) or self._preparing.get(key)) is None:
                name = self._preparing[key] = b"countersign_%d" % next(self._numbers)
                pgconn.send_prepare(name, key[0], key[1])
                self._expected.append((key, name))
            pgconn.send_query_prepared(name, values, formats)
            self._expected.append((key, None))

    def _results(self) -> PQGen[list[PGresult]]:
        pgconn = self.connection.pgconn
        results: list[PGresult] = []
        yield from generators.send(pgconn)
        while True:
            # libpq puts one None after each statement's result. Two in a row mean that nothing more will come.
            result = (yield from generators.fetch(pgconn)) or (yield from generators.fetch(pgconn))
            if result is None:
                raise errors.OperationalError("the connection was lost")
            if result.status == ExecStatus.PIPELINE_SYNC:
                pgconn.exit_pipeline_mode()
                return results
            results.append(result)

    def _rows(self, result: PGresult) -> Rows:
        if not result.ntuples:
            return []
        self._transformer.set_pgresult(result)
        return self._transformer.load_rows(0, result.ntuples, tuple)


def _is_stale(error: psycopg.Error) -> bool:
    """Whether the session's statements were dropped, or a migration changed the type of a column that one returns."""
    return isinstance(error, errors.InvalidSqlStatementName) or error.diag.source_function == "RevalidateCachedQuery"


@cache
def _numbered(sql: str) -> tuple[bytes, list[str], list[PyFormat]]:
    """`sql` with PostgreSQL's own placeholders, and the name and format of the value for each."""
    names: list[str] = []
    formats: list[PyFormat] = []

    def number(match: re.Match[str]) -> str:
        name, letter = match.groups("")
        if letter == "%":
            return "%"
        if name and name in names:
            return f"${names.index(name) + 1}"
        names.append(name)
        formats.append(PyFormat(letter))
        return f"${len(names)}"

    return _PLACEHOLDER.sub(number, sql).encode(), names, formats
