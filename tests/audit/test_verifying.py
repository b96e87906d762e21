"""`countersign audit verify`, after somebody got past the triggers."""

import json
import threading

import pytest
from django.db import DatabaseError, connection, transaction

from audit.checkpoints import statement_of
from audit.models import AuditEntry, Checkpoint
from audit.trail import audit_record
from claims.checkpoints import checkpoint_publish
from claims.models import Event
from reviewqueue.services.decisions import review_reject
from tests import factories
from tests.commands import command
from tests.refusals import refused
from tests.sql import sql, sql_past_triggers


@pytest.fixture
def entries(offer):
    factories.answer(offer)
    return list(AuditEntry.objects.filter(chain=offer.claim.chain).order_by("position"))


def first_fault(*options):
    status, output = command("audit", "verify", *options)
    assert status == 1, output
    return output.splitlines()[1]


def test_an_untouched_trail_verifies(entries):
    checkpoint_publish()

    status, output = command("audit", "verify")

    assert status == 0
    assert f"Entries: {AuditEntry.objects.count()}, of which 0 came after" in output


@pytest.mark.parametrize(
    "change",
    [
        "actor_name = 'somebody'",
        "actor_id = NULL",
        "at = at + interval '1 microsecond'",
        "action = 'claim.closed'",
        "subject_id = '0'",
        "before = '{\"x\": 1}'",
        "after = after || '{\"x\": 1}'",
        "after = '[]'",
        "hash = 'é'",
    ],
)
def test_an_edited_entry_is_named(entries, change):
    sql_past_triggers(f"UPDATE audit_auditentry SET {change} WHERE id = %s", entries[2].pk)

    assert first_fault().startswith(f"Entry {entries[2].pk} ({entries[2].chain} #3,")
    assert "was edited" in first_fault()


def test_the_earliest_of_several_faults_comes_first(entries):
    oldest = AuditEntry.objects.earliest("pk")
    sql_past_triggers("UPDATE audit_auditentry SET action = 'x' WHERE id IN (%s, %s)", oldest.pk, entries[1].pk)

    assert first_fault().startswith(f"Entry {oldest.pk} ")


@pytest.mark.parametrize("index", [0, 2])
def test_a_deleted_entry_is_named(entries, index):
    sql_past_triggers("DELETE FROM audit_auditentry WHERE id = %s", entries[index].pk)

    assert first_fault().startswith(f"{entries[0].chain} #{index + 1} was deleted.")


@pytest.mark.parametrize("column", ["position", "id"])
def test_reordered_entries_are_named(entries, column):
    one, other = (getattr(entry, column) for entry in entries[1:3])
    for old, new in ((one, 999_999), (other, one), (999_999, other)):
        statement = f"UPDATE audit_auditentry SET {column} = %s WHERE {column} = %s AND chain = %s"
        sql_past_triggers(statement, new, old, entries[0].chain)

    assert first_fault().endswith("was reordered.")


def test_a_checkpoint_shows_a_cut_off_tail(entries):
    checkpoint_publish()
    sql_past_triggers("DELETE FROM audit_auditentry WHERE id = %s", entries[-1].pk)

    assert first_fault().startswith(f"{entries[0].chain} #{len(entries)} was deleted: the end of the chain is cut off")


def test_a_checkpoint_shows_a_chain_deleted_whole(entries):
    checkpoint_publish()
    sql_past_triggers("DELETE FROM audit_auditentry WHERE chain = %s", entries[0].chain)

    assert "the whole chain is gone" in first_fault()


def test_a_cut_tail_still_shows_once_the_chain_has_grown_back(entries, offer, adjuster):
    checkpoint_publish()
    sql_past_triggers("DELETE FROM audit_auditentry WHERE id = %s", entries[-1].pk)
    audit_record("note.added", chain=offer.claim.chain, actor=adjuster, subject=offer.claim)

    assert "deleted or replaced" in first_fault()


@pytest.mark.parametrize("change", ["heads = '{}'", "entries = 1", "signature = 'x'"])
def test_an_edited_checkpoint_is_named(entries, change):
    checkpoint_publish()
    sql_past_triggers(f"UPDATE audit_checkpoint SET {change}")

    assert first_fault().startswith("Checkpoint 1 was edited")


def test_a_checkpoint_kept_outside_shows_what_deleting_the_checkpoints_would_hide(entries, tmp_path):
    checkpoint_publish()
    kept = tmp_path / "event.json"
    kept.write_text(Event.objects.get(type="audit.checkpoint").body)
    assert command("audit", "verify", f"--checkpoint={kept}")[0] == 0

    sql_past_triggers("DELETE FROM audit_auditentry WHERE id = %s", entries[-1].pk)
    sql_past_triggers("DELETE FROM audit_checkpoint")

    assert command("audit", "verify")[0] == 0
    assert first_fault(f"--checkpoint={kept}").startswith("Outside checkpoint 1 of")


def test_a_forged_outside_checkpoint_is_refused(entries, tmp_path):
    kept = tmp_path / "checkpoint.json"
    kept.write_text(json.dumps(statement_of(checkpoint_publish()) | {"entries": 1}))

    assert "was edited, or is another installation's" in first_fault(f"--checkpoint={kept}")


def test_every_mailbox_is_sent_each_checkpoint_once_and_learns_no_claim_from_it(entries, outsider, monkeypatch):
    monkeypatch.setattr("audit.checkpoints.MAX_ENTRIES", AuditEntry.objects.count() - 1)

    assert checkpoint_publish().number == 2
    assert checkpoint_publish() is None

    bodies = [event.body for event in Event.objects.filter(type="audit.checkpoint")]
    assert len(bodies) == 4
    assert not any("CLM" in body for body in bodies)
    assert command("audit", "verify")[0] == 0


def test_a_checkpoint_waits_for_a_writer_with_a_lower_id(transactional_db, mailbox):
    written, may_commit = threading.Event(), threading.Event()

    def slow_writer():
        with transaction.atomic():
            audit_record("test.slow", chain="slow", actor="Test", subject=mailbox)
            written.set()
            may_commit.wait(120)
        connection.close()

    writer = threading.Thread(target=slow_writer)
    writer.start()
    try:
        assert written.wait(120)
        with transaction.atomic():
            audit_record("test.quick", chain="quick", actor="Test", subject=mailbox)
        with refused("trail_busy"):
            checkpoint_publish(patience=0)
        assert not Checkpoint.objects.exists()
    finally:
        may_commit.set()
        writer.join()

    assert {"slow", "quick"} <= checkpoint_publish().heads.keys()
    assert command("audit", "verify")[0] == 0


@pytest.mark.parametrize("table", ["audit_auditentry", "audit_checkpoint", "mailsec_verdict", "reviewqueue_decision"])
def test_the_database_refuses_to_update_or_delete_evidence(offer, reviewer, table):
    review_reject(item=factories.answer(offer, "Maybe").review, ground="spam", actor=reviewer)
    checkpoint_publish()
    column = "number" if table == "audit_checkpoint" else "id"

    for statement in (f"UPDATE {table} SET {column} = {column}", f"DELETE FROM {table}"):
        with pytest.raises(DatabaseError, match="Cannot update or delete"):
            sql(statement)


@pytest.mark.parametrize("table", ["audit_auditentry", "audit_checkpoint"])
def test_the_database_refuses_to_truncate_the_trail(transactional_db, mailbox, table):
    with pytest.raises(DatabaseError, match="Cannot truncate"):
        sql(f"TRUNCATE {table}")
