"""The example payment system, as a process of its own, given events as Countersign delivers them."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import timedelta

import httpx
import pytest
from django.db import transaction
from django.utils import timezone

from claims.events.attempts import attempt_begin
from claims.events.delivery import delivery_redeliver, disputes_dispatch
from claims.models import EventDelivery
from config.local.processes import free_port
from tests import factories
from tests.claims.events.working import edit, sweep
from tests.demo import ROOT, clean_environment, eventually


@pytest.fixture
def example(listen, receivers, admin, tmp_path):
    """The payer, with `rows` to read its ledger and `reports` for what it told the API."""
    payer, api, port = listen(pays=True), receivers(), free_port()
    edit(payer, admin, url=f"http://127.0.0.1:{port}/")
    environment = clean_environment(COUNTERSIGN_URL=api.url, COUNTERSIGN_TOKEN="sample", WEBHOOK_SECRET=payer.secret)
    command = [sys.executable, ROOT / "examples" / "payment_receiver.py", f"--port={port}"]

    def rows(query):
        with closing(sqlite3.connect(tmp_path / "ledger.sqlite3", timeout=30)) as ledger, ledger:
            return ledger.execute(query).fetchall()

    payer.rows, payer.reports = rows, api.received
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "Waiting" in process.stderr.readline()
            yield payer
        finally:
            process.terminate()


def test_a_dispute_recalls_a_transfer_once_however_often_it_comes(example, offer, admin):
    factories.answer(offer)
    sweep()
    eventually(lambda: example.reports)
    assert example.rows("SELECT * FROM recalls") == []

    for _ in range(2):
        factories.answer(offer, "DECLINE")
    sweep()
    for delivery in EventDelivery.objects.all():
        delivery_redeliver(delivery=delivery, actor=admin)
    sweep()

    eventually(lambda: example.rows("SELECT handled FROM disputes") == [(1,), (1,)])
    order = str(EventDelivery.objects.get(pays=True).event_id)
    assert example.rows("SELECT key FROM recalls") == example.rows("SELECT key FROM transfers") == [(order,)]


def assert_not_paid(example):
    assert b'"failed"' in eventually(lambda: example.reports)[0].body
    assert example.rows("SELECT * FROM transfers") == example.rows("SELECT * FROM recalls") == []


def test_a_release_that_arrives_after_its_dispute_is_not_paid(example, offer):
    factories.answer(offer)
    with transaction.atomic():  # The order has been signed and is on its way, but slowly.
        slow = attempt_begin(EventDelivery(event=offer.payment.release.event, endpoint=example.endpoint, pays=True))
    factories.answer(offer, "DECLINE")
    disputes_dispatch()
    eventually(lambda: example.rows("SELECT * FROM disputes WHERE handled"))

    httpx.post(slow.url, content=slow.body, headers=slow.headers, trust_env=False).raise_for_status()

    assert b"disputed" not in slow.body
    assert_not_paid(example)


def test_a_disputed_release_is_not_paid_although_it_arrives_first(example, offer, admin):
    edit(example, admin, is_active=False)
    factories.answer(offer)
    factories.answer(offer, "DECLINE")
    sweep()
    EventDelivery.objects.update(next_attempt_at=timezone.now() + timedelta(seconds=60))
    edit(example, admin, is_active=True)
    sweep()

    assert_not_paid(example)
    assert example.rows("SELECT * FROM disputes") == []
