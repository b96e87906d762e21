import os
import subprocess
import sys
import threading
from datetime import timedelta

import psycopg
import pytest
from celery import current_app
from django.db import close_old_connections, connection
from django.test import Client
from django.utils import timezone

from mailsec.health import mailbox_checks
from mailsec.models import Notice
from mailsec.transport.listing import mailbox_list
from tests.demo import ROOT
from tests.mailsec.transport.office import post
from tests.queries import queries_run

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


def test_a_real_notification_leads_to_payment_and_calls_nothing(office, endpoint):
    office.offer()
    office.subscribe()
    office.list()
    office.reply()
    [item] = endpoint.items(1)
    before = office.box.stats()["requests_total"]

    assert post([item, item]).status_code == 202
    assert office.box.stats()["requests_total"] == before
    mailbox_list(mailbox_id=office.mailbox.pk)
    office.fetch()

    assert office.paid() == 1


def test_the_queries_do_not_grow_with_the_notifications(office):
    office.list(), office.notify("first")
    counts = []
    for size in (1, 50):
        with queries_run() as queries:
            office.notify(*(f"{size}-{number}" for number in range(size)))
        counts.append(len(queries))

    assert (counts[0], Notice.objects.count()) == (counts[1], 52)


def test_a_notification_under_a_replaced_subscription_is_ignored(office):
    office.list(), office.notify("first")
    inbox = office.mailbox.folders.get(name="inbox")
    office.mailbox.folders.filter(pk=inbox.pk).update(subscription_id="its-successor")

    office.notify("outdated", subscriptionId=inbox.subscription_id)

    assert Notice.objects.get().graph_id == "first"


def test_a_host_that_is_not_ours_is_refused(client):
    assert client.post(f"{URL}?validationToken=a", headers={"Host": "elsewhere.example"}).status_code == 400


def test_graph_needs_no_csrf_token_and_is_never_redirected(settings):
    settings.SECURE_SSL_REDIRECT = True
    strict = Client(enforce_csrf_checks=True)

    assert strict.post(f"{URL}?validationToken=a").status_code == 200
    assert strict.post("/accounts/login/").status_code == 301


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
        close_old_connections()  # As at the end of a request. The test client leaves that out.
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
