"""A chain's lock: when it is held, and what each entry point does when it cannot be had."""

from contextlib import suppress
from functools import partial

import pytest
from django.db import OperationalError, connection, transaction
from django.urls import reverse
from django.utils import timezone

from audit.models import AuditEntry
from audit.trail import audit_record, chain_lock, entry_hash, is_lock_timeout
from claims.models import Claim, Release
from mailsec.intake import MAX_ATTEMPTS, mail_store
from mailsec.models import InboundMail, Verdict
from mailsec.ordering import mail_retry
from people.api_tokens import api_token_issue
from tests import factories
from tests.locks import held_elsewhere
from tests.threads import at_once

pytestmark = pytest.mark.django_db(transaction=True)


def locks_held():
    with connection.cursor() as cursor:
        cursor.execute("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()")
        return cursor.fetchone()[0]


@pytest.fixture(autouse=True)
def _short_timeouts(monkeypatch):
    monkeypatch.setattr("audit.trail.LOCK_TIMEOUT_SECONDS", 0.2)
    monkeypatch.setattr("audit.trail.PATIENT_LOCK_TIMEOUT_SECONDS", 0.2)


@transaction.atomic
def record(subject, times=1):
    for _ in range(times):
        audit_record("test.changed", chain="test", actor="Test", subject=subject)


def assert_unbroken(length):
    entries = list(AuditEntry.objects.filter(chain="test").order_by("position"))
    assert [entry.position for entry in entries] == list(range(1, length + 1))
    for entry, previous in zip(entries, ["", *(entry.hash for entry in entries)], strict=False):
        assert entry.hash == entry_hash(entry, previous=previous)


def test_a_lock_lost_with_its_savepoint_is_taken_again():
    with transaction.atomic():
        with suppress(ZeroDivisionError), transaction.atomic():
            chain_lock("test")
            raise ZeroDivisionError
        assert locks_held() == 0

        chain_lock("test")
        assert locks_held() == 1


def test_an_entry_lost_with_its_savepoint_leaves_no_gap(mailbox):
    with transaction.atomic():
        record(mailbox)
        with suppress(ZeroDivisionError), transaction.atomic():
            record(mailbox)
            raise ZeroDivisionError
        record(mailbox)

    assert_unbroken(2)


def test_writers_at_once_make_one_unbroken_chain(mailbox):
    for _ in range(2):
        at_once(*[partial(record, mailbox, 3)] * 4)

    assert_unbroken(24)


def test_new_claims_use_up_no_locks(mailbox, adjuster):
    with transaction.atomic():
        factories.claim(mailbox, adjuster)

        assert locks_held() == 0


def test_the_trail_cannot_be_written_outside_a_transaction(mailbox):
    with pytest.raises(transaction.TransactionManagementError):
        audit_record("test.changed", chain="test", actor="Test", subject=mailbox)


def test_a_lock_that_is_held_elsewhere_times_out_and_other_chains_do_not():
    with held_elsewhere("test"):
        with pytest.raises(OperationalError) as raised, transaction.atomic():
            chain_lock("test")
        with transaction.atomic():
            chain_lock("another")
            assert locks_held() == 1

    assert is_lock_timeout(raised.value)
    assert not is_lock_timeout(OperationalError("the connection is closed"))


def test_a_reply_to_a_locked_claim_waits_however_long_and_then_pays_once(offer, mailbox):
    mail = mail_store(mail=InboundMail(mailbox=mailbox), raw=factories.reply_to(offer))

    def retry():
        InboundMail.objects.update(next_attempt_at=timezone.now())
        mail_retry(mail_id=mail.pk)

    with held_elsewhere(offer.claim.chain):
        for _ in range(MAX_ATTEMPTS + 1):
            with pytest.raises(OperationalError, match="lock timeout"):
                retry()
    assert not Verdict.objects.exists()
    retry()

    assert Release.objects.get().automatic


def test_the_api_says_that_a_claim_is_busy_and_the_same_call_then_succeeds(claim, mailbox, client):
    user = factories.user("claims-system", "adjuster", mailbox, is_service=True)
    headers = {"Authorization": f"Bearer {api_token_issue(user=user, days=1, actor='Test')}", "Idempotency-Key": "one"}
    body = {"claim": claim.reference, "to": factories.PARTY.email, "subject": "News", "body": "Hello."}
    send = partial(client.post, "/api/v1/messages/", body, content_type="application/json", headers=headers)

    with held_elsewhere(claim.chain):
        busy = send()

    assert (busy.status_code, busy["Retry-After"], busy.json()["error"]["code"]) == (503, "5", "busy")
    assert (send().status_code, claim.messages.count()) == (202, 1)


def test_a_page_says_that_a_claim_is_busy_and_changes_nothing(claim, adjuster, client):
    client.force_login(adjuster)
    hold = partial(client.post, reverse("claim_hold", args=[claim.pk]), {"reason": "Checking"})

    with held_elsewhere(claim.chain):
        busy = hold()

    assert (busy.status_code, Claim.objects.get().state) == (503, "open")
    assert "your change was not made" in busy.text
    assert (hold().status_code, Claim.objects.get().state) == (302, "on_hold")
