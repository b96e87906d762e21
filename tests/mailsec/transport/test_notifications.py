import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from types import SimpleNamespace

import psycopg
import pytest
from celery import current_app
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from config.web_hooks import post_worker_init
from mailsec.health import mailbox_checks
from mailsec.models import Notice
from mailsec.transport.listing import mailbox_list
from mailsec.transport.subscriptions import client_state
from tests.demo import ROOT
from tests.mailsec.transport.office import post

URL = "/webhooks/graph-mail"


def theirs(office):
    listed = office.box.graph("GET", "/v1.0/subscriptions").json()["value"]
    return {each["id"]: each for each in listed if office.box.address in each["resource"]}


def ours(office):
    return set(office.mailbox.folders.values_list("subscription_id", flat=True))


def test_the_handshake_is_echoed_as_plain_text(client):
    response = client.post(f"{URL}?validationToken=Validation%3A+%3Cscript%3E")

    assert (response.status_code, response.content) == (200, b"Validation: <script>")
    assert response["Content-Type"].startswith("text/plain")
    assert response["X-Content-Type-Options"] == "nosniff"


@pytest.mark.parametrize(
    ("body", "status"),
    [
        *((body, 400) for body in (b"", b"{", b"[]", b'{"value": 1}', b'{"value": [1]}', b"\xff\xfe", b"[" * 100_000)),
        (b" " * (2**20 + 1), 413),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_malformed_or_oversized_body_is_refused_without_the_database(client, body, status):
    assert client.post(URL, body, content_type="application/json").status_code == status


def test_a_real_notification_leads_to_payment_in_two_queries(office, endpoint, django_assert_max_num_queries):
    office.offer()
    office.subscribe()
    office.list()
    office.reply()
    [item] = endpoint.items(1)
    before = office.box.stats()["requests_total"]

    with django_assert_max_num_queries(3):  # The third reads the installation's secret, which a server does once.
        assert post([item, item]).status_code == 202
    assert office.box.stats()["requests_total"] == before
    mailbox_list(mailbox_id=office.mailbox.pk)
    office.fetch()

    assert office.paid() == 1


def test_under_a_subscription_seen_before_it_is_one_query_and_checked_all_the_same(office):
    office.list(), office.notify("first")
    inbox = office.mailbox.folders.get(name="inbox")
    item = {"subscriptionId": inbox.subscription_id, "clientState": client_state(inbox)}

    with CaptureQueriesContext(connection) as queries:
        post([item | {"resourceData": {"id": "second"}}])
    statements = [query for query in queries if "installationsecret" not in query["sql"]]
    post([item | {"resourceData": {"id": "forged"}, "clientState": "wrong"}])
    office.mailbox.folders.filter(pk=inbox.pk).update(subscription_id="its successor")
    post([item | {"resourceData": {"id": "outdated"}}])

    assert len(statements) == 1
    assert set(Notice.objects.values_list("graph_id", flat=True)) == {"first", "second"}


@pytest.mark.parametrize(
    "change",
    [
        *({"clientState": state} for state in ("wrong", "", None, 7, "é\ud800", ["x"])),
        *({"subscriptionId": name} for name in ("unknown", "", None, {}, "a\0b")),
    ],
    ids=ascii,
)
def test_a_forged_notification_is_answered_and_ignored(office, change):
    office.list()

    assert office.notify("AAMk", **change).status_code == 202
    assert not Notice.objects.exists()


def test_a_new_web_process_opens_a_connection_for_each_thread_and_records_nothing(transactional_db):
    def connected():
        everyone.wait(30)
        was_open = connection.connection is not None
        connection.close()
        return was_open

    everyone = threading.Barrier(3)
    with ThreadPoolExecutor(3) as pool:
        post_worker_init(SimpleNamespace(tpool=pool, cfg=SimpleNamespace(threads=3)))

        assert [each.result() for each in [pool.submit(connected) for _ in range(3)]] == [True] * 3
    assert not Notice.objects.exists()


def test_one_mailbox_s_client_state_is_no_good_for_another(office_new):
    one, other = office_new(), office_new()
    one.list(), other.list(), other.notify()

    one.notify("AAMk", subscriptionId=other.mailbox.folders.get(name="inbox").subscription_id)

    assert not Notice.objects.exists()


def test_the_answer_does_not_wait_for_the_broker(office, monkeypatch):
    office.list()
    called, release = threading.Event(), threading.Event()
    monkeypatch.setattr(current_app, "send_task", lambda *args, **options: (called.set(), release.wait(60)))

    try:
        assert office.notify("AAMk").status_code == 202
        assert called.wait(30)
        assert office.notify("AAMl").status_code == 202
    finally:
        release.set()
    assert Notice.objects.count() == 2


def test_only_with_the_database_down_is_graph_asked_to_come_back(transactional_db, monkeypatch):
    def cut_off():
        connection.ensure_connection()
        with psycopg.connect(os.environ["DATABASE_URL"]) as other:
            other.execute("SELECT pg_terminate_backend(%s, 30000)", [connection.connection.info.backend_pid])

    cut_off()
    assert post([{"subscriptionId": "any"}]).status_code == 202

    cut_off()
    with monkeypatch.context() as patch:
        patch.setitem(connection.settings_dict, "NAME", "no_such_database")
        assert post([{"subscriptionId": "any"}]).status_code == 503


def test_the_web_process_never_loads_the_sdk():
    code = (
        "import sys, django; django.setup(); import config.urls, mailsec.health, mailsec.resending, mailsec.tasks;"
        "print([name for name in sys.modules if name.startswith(('msgraph', 'kiota', 'azure'))])"
    )
    loaded = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)

    assert loaded.stdout.strip() == "[]"


def test_inbox_and_junk_are_subscribed_to_and_renewed_early(office, endpoint):
    office.subscribe()
    first = theirs(office)
    office.later(16 * 60)
    office.subscribe()

    assert set(first) == set(theirs(office)) == ours(office)
    assert len(first) == 2
    assert all(theirs(office)[key]["expirationDateTime"] > first[key]["expirationDateTime"] for key in first)


def test_a_subscription_whose_creation_went_unanswered_is_adopted(office, endpoint):
    office.box.fault("gateway_timeout", operation="create_subscription", after=True, count=1)
    office.subscribe()
    [orphan] = theirs(office)

    office.later(5)
    office.subscribe()

    assert orphan in ours(office)
    assert set(theirs(office)) == ours(office)


def test_a_duplicate_with_another_secret_is_replaced(office, endpoint):
    foreign = office.box.subscribe(endpoint).json()["id"]

    office.subscribe()

    assert foreign not in theirs(office)
    assert set(theirs(office)) == ours(office)


@pytest.mark.parametrize(
    "action",
    [
        {"action": "remove_subscriptions"},
        {"action": "lifecycle", "event": "reauthorizationRequired"},
        {"action": "lifecycle", "event": "missed"},
    ],
    ids=lambda action: action.get("event", "removed"),
)
def test_each_lifecycle_event_is_repaired_and_what_was_missed_is_found(office, endpoint, action):
    office.offer()
    office.subscribe()
    office.list()
    office.box.act(**action)
    office.reply(notify=False)

    assert post(endpoint.items(2)).status_code == 202
    office.subscribe()
    mailbox_list(mailbox_id=office.mailbox.pk)
    office.fetch()

    assert office.paid() == 1
    newest = office.box.deliver()
    assert endpoint.items(3)[-1]["resourceData"]["id"] == newest


def test_mail_with_no_notification_brings_the_next_renewal_forward(office, endpoint):
    office.subscribe()
    office.list()
    office.box.act("expire_subscriptions")
    office.box.deliver()

    office.receive()
    office.later(31)
    office.subscribe()

    assert set(theirs(office)) == ours(office)


def test_subscriptions_follow_the_portal_to_another_address_or_to_none(office, endpoint, settings):
    office.subscribe()

    settings.GRAPH_WEBHOOK_URL = f"{endpoint.url}/moved"
    office.subscribe()
    assert [each["notificationUrl"] for each in theirs(office).values()] == [settings.GRAPH_WEBHOOK_URL] * 2

    settings.GRAPH_WEBHOOK_URL = ""
    office.subscribe()
    assert (theirs(office), ours(office)) == ({}, {""})


def test_a_failed_handshake_is_reported_and_tried_again_later(office, endpoint, settings):
    settings.GRAPH_WEBHOOK_URL = f"{endpoint.url}/undecoded"

    office.subscribe()

    check = next(check for check in mailbox_checks(office.mailbox) if check.name == "Subscription")
    assert not check.ok
    assert f"can reach {settings.GRAPH_WEBHOOK_URL}" in check.remedy
    assert office.mailbox.duties.get(kind="subscribe").not_before < timezone.now() + timedelta(minutes=1)
