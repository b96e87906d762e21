"""Statements that share round trips must behave as they do one by one."""

import threading
import time
from contextlib import suppress

import psycopg
import pytest
from django.db import DataError, Error, IntegrityError, OperationalError, connection, transaction
from django.db.models import F

from accounts.errors import Conflict
from audit.batches import require, send_ahead, submit, together
from audit.models import AuditEntry
from audit.statements import execute, insert, key_reserve
from audit.trail import SYSTEM, audit_record, chain_lock
from mailsec.models import InboundMail, Phrase
from tests.threads import at_once
from tests.wire import round_trips

pytestmark = pytest.mark.django_db(transaction=True)
either_way = pytest.mark.parametrize("ahead", [lambda: None, send_ahead], ids=["waiting", "sent ahead"])


def add(text):
    return insert(Phrase(kind="approve", text=text), wait=False)


def stored():
    return sorted(Phrase.objects.values_list("text", flat=True))


def elsewhere(sql, *values):
    params = connection.get_connection_params()
    with psycopg.connect(**params, autocommit=True) as other:
        return other.execute(sql, values).fetchall()


def in_a_block(*steps):
    """Returns what the steps raised. No commit hook may run then."""
    hooks = []
    try:
        with together():
            transaction.on_commit(lambda: hooks.append("committed"))
            for step in steps:
                step()
    except Exception as error:
        assert hooks == []
        return error
    assert hooks == ["committed"]
    return None


def test_a_block_is_one_round_trip_and_is_committed_before_its_hooks_run():
    seen = []
    with round_trips() as trips, together() as batch:
        rows = [add("ja"), add("oui")]
        count = batch.afterwards("SELECT count(*), pg_current_xact_id_if_assigned() FROM mailsec_phrase", [])
        transaction.on_commit(lambda: seen.extend(elsewhere("SELECT count(*) FROM mailsec_phrase")))

    assert (len(trips), seen, count.rows) == (1, [(2,)], [(2, None)])
    assert [Phrase.objects.get(pk=row.pk).text for row in rows] == ["ja", "oui"]


@either_way
def test_the_orm_sees_what_waits(ahead):
    with together():
        add("ja")
        ahead()
        assert Phrase.objects.update(text="oui") == 1
        add("ja")
        assert elsewhere("SELECT FROM mailsec_phrase") == []

    assert stored() == ["ja", "oui"]


@either_way
def test_an_exception_leaves_nothing_and_frees_the_connection(ahead):
    error = in_a_block(lambda: add("ja"), ahead, lambda: add("oui"), lambda: 1 / 0)
    backend = connection.connection

    assert isinstance(error, ZeroDivisionError)
    assert (stored(), execute("SELECT 'mine'"), connection.connection) == ([], [("mine",)], backend)


@either_way
def test_a_refused_statement_stops_the_commit_that_travels_with_it(ahead):
    error = in_a_block(lambda: add("oui"), lambda: add("ja"), lambda: add("ja"), ahead, lambda: add("si"))

    assert (type(error), stored()) == (IntegrityError, [])
    assert in_a_block(lambda: add("ja")) is None


def test_a_refusal_that_somebody_swallows_still_fails_the_block():
    def careless():
        with suppress(Exception):
            execute("SELECT 1")

    error = in_a_block(lambda: add("oui"), lambda: add("ja"), lambda: add("ja"), careless)

    assert (type(error), stored()) == (transaction.TransactionManagementError, [])


def test_so_does_a_failed_query_of_the_orms():
    def careless():
        with suppress(DataError):
            list(Phrase.objects.filter(pk=F("pk") / 0))

    assert isinstance(in_a_block(lambda: add("ja"), careless), Error)
    assert stored() == []


def test_a_commit_that_fails_is_an_error():
    def orphan():
        insert(InboundMail(mailbox_id=404), wait=False)  # Foreign keys are checked at the commit.

    assert (type(in_a_block(lambda: add("ja"), orphan)), stored()) == (IntegrityError, [])
    assert type(in_a_block(orphan, lambda: send_ahead(check_keys=True))) is IntegrityError
    with pytest.raises(IntegrityError):
        orphan()


@either_way
@pytest.mark.parametrize("inner", [transaction.atomic, together])
def test_a_savepoint_takes_back_only_its_own(inner, ahead):
    def give_up():
        with suppress(ZeroDivisionError), inner():
            add("non")
            ahead()
            _ = 1 / 0

    assert in_a_block(lambda: add("ja"), give_up, lambda: add("oui")) is None
    assert stored() == ["ja", "oui"]


def test_inside_a_transaction_a_block_commits_nothing():
    with transaction.atomic():
        with together():
            add("ja")
        assert stored() == ["ja"]
        transaction.set_rollback(True)

    assert stored() == []


@either_way
def test_a_required_row_that_is_missing_raises_its_own_error_and_commits_nothing(ahead):
    def needs(text):
        sql = "UPDATE mailsec_phrase SET kind = 'decline' WHERE text = %s RETURNING id"
        return lambda: require(sql, [text], or_else=Conflict(text, "It has changed."))

    error = in_a_block(lambda: add("ja"), needs("ja"), needs("oui"), ahead, lambda: add("si"))

    assert (error.code, stored()) == ("oui", [])
    with pytest.raises(Conflict):
        needs("oui")()


@either_way
def test_a_lost_connection_commits_nothing_and_the_next_one_works(ahead):
    def cut():
        elsewhere("SELECT pg_terminate_backend(%s, 5000)", connection.connection.info.backend_pid)

    error = in_a_block(lambda: add("ja"), ahead, cut, lambda: add("oui"))
    connection.close_if_unusable_or_obsolete()

    assert (type(error), stored()) == (OperationalError, [])
    assert in_a_block(lambda: add("ja")) is None


def test_a_read_behind_a_lock_sees_what_its_last_holder_committed():
    held = threading.Event()

    def first():
        with transaction.atomic():
            audit_record("first", chain="shared", actor=SYSTEM, subject=add("ja"))
            held.set()
            while not elsewhere("SELECT FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"):
                time.sleep(0.01)

    def second():
        held.wait()
        with round_trips() as trips, together():
            chain_lock("shared")
            seen = execute("SELECT text FROM mailsec_phrase")
            assert len(trips) == 1
            audit_record("second", chain="shared", actor=SYSTEM, subject=Phrase(pk=1))
        return seen

    assert at_once(first, second) == [None, [("ja",)]]
    assert list(AuditEntry.objects.order_by("pk").values_list("action", "position")) == [("first", 1), ("second", 2)]


def test_a_reserved_key_is_the_rows_and_nobody_elses():
    with together():
        key = key_reserve(Phrase).rows[0][0]
        other = Phrase.objects.create(kind="approve", text="oui")
        insert(Phrase(pk=key, kind="approve", text="ja"))

    assert (Phrase.objects.get(text="ja").pk, other.pk) == (key, key + 1)


def test_large_values_flow_both_ways_at_once():
    texts = [letter * 3_000_000 for letter in "abc"]
    with together():
        answers = []
        for text in texts:
            answers.append(submit("SELECT %s::text", [text]))
            send_ahead()

    assert [answer.rows[0][0] for answer in answers] == texts


def test_a_value_that_cannot_be_sent_is_refused_where_it_is_given():
    with together():
        add("ja")
        with pytest.raises(DataError):
            add("\0")

    assert stored() == ["ja"]


def test_if_the_transaction_cannot_begin_nothing_runs_without_one():
    in_a_block(lambda: execute("SELECT 1"))
    with connection.cursor() as cursor:
        cursor.execute("SELECT name FROM pg_prepared_statements WHERE statement = 'BEGIN'")
        cursor.execute(f"DEALLOCATE {cursor.fetchone()[0]}")

    error = in_a_block(lambda: submit("SELECT 1"), send_ahead, lambda: add("ja"))

    assert (isinstance(error, Error), stored()) == (True, [])


def test_statements_are_prepared_again_after_the_session_has_dropped_them():
    execute("SELECT 'again'")
    with connection.cursor() as cursor:
        cursor.execute("DEALLOCATE ALL")

    with pytest.raises(Error):
        execute("SELECT 'again'")
    assert execute("SELECT 'again'") == [("again",)]


def test_a_statement_is_prepared_again_after_a_column_has_changed_its_type_and_after_no_other_error():
    def prepared():
        return execute("SELECT count(*) FROM pg_prepared_statements")[0][0]

    execute("CREATE TEMPORARY TABLE changing AS SELECT 1 AS value")
    execute("TABLE changing")
    before = prepared()
    with pytest.raises(Error):
        execute("SELECT count(*) FROM changing FOR UPDATE")
    assert (execute("TABLE changing"), prepared()) == ([(1,)], before)

    execute("ALTER TABLE changing ALTER value TYPE text")
    with pytest.raises(Error, match="must not change result type"):
        execute("TABLE changing")
    assert execute("TABLE changing") == [("1",)]
