import io
from datetime import timedelta

import pytest
from django.core.management import call_command
from django.db import OperationalError, connection
from django.utils import timezone

from accounts.errors import Invalid
from claims.events.endpoints import endpoint_save, new_secret
from claims.models import EventEndpoint
from config.local.processes import free_port
from mailsec.health import installation_checks, mail_last_fetched, mailbox_checks
from mailsec.management.commands import doctor
from mailsec.models import Heartbeat, OutboundMessage
from mailsec.transport.sweep import heartbeat_record

HOUR = timedelta(hours=1)


@pytest.fixture
def healthy(office):
    url = f"{office.box.url}/sandbox/payments/events/"
    payer = EventEndpoint(mailbox=office.mailbox, name="Payer", url=url, pays=True)
    endpoint_save(endpoint=payer, secret=new_secret(), actor="Test")
    office.list()
    for name in Heartbeat.Name:
        heartbeat_record(name)
    return office


def run(*arguments):
    output = io.StringIO()
    try:
        call_command("doctor", *arguments, stdout=output)
    except SystemExit as stop:
        return stop.code, output.getvalue()
    return 0, output.getvalue()


def failing(office):
    failed = [check for check in (*installation_checks(), *mailbox_checks(office.mailbox)) if not check.ok]
    assert all(check.remedy for check in failed)
    return [check.name for check in failed]


def test_a_healthy_installation_passes(healthy):
    status, output = run()

    assert (status, output.splitlines()[-1]) == (0, "All is well.")
    assert "Live call" in output


def test_a_pause_and_the_recommendations_are_shown_and_fail_nothing(healthy):
    call_command("mailboxes", "pause", "--all", stdout=io.StringIO())

    status, output = run()

    notes = [line.split()[1] for line in output.splitlines() if line.startswith("  note ")]
    assert (status, notes) == (
        0,
        ["Releases", "Waiting", "Payee", "Requester", "Duplicates", "Confirmations", "Receipts", "Reminders"],
    )
    assert f"countersign mailboxes set {healthy.mailbox} duplicate_check=true" in output


def backlog(office, _):
    office.box.deliver()
    office.list()
    office.mailbox.mails.update(received_at=timezone.now() - HOUR)


def stuck(office, _):
    OutboundMessage.objects.filter(pk=office.write().message.pk).update(created_at=timezone.now() - HOUR)


def denied(office, _):
    office.box.fault("forbidden")
    office.list()


BREAKS = {
    "Broker": lambda _, settings: setattr(settings, "REDIS_URL", f"redis://127.0.0.1:{free_port()}"),
    "Worker": lambda *_: Heartbeat.objects.filter(name="worker").update(at=timezone.now() - HOUR),
    "Beat": lambda *_: Heartbeat.objects.filter(name="beat").delete(),
    "Schedule": lambda *_: Heartbeat.objects.filter(name="sweep").delete(),
    "Microsoft 365": lambda _, settings: setattr(settings, "GRAPH", {}),
    "Keys": lambda office, _: office.mailbox.keys.update(sealed=b"\x01" * 80),
    "Credential": denied,
    "Subscription": lambda _, settings: setattr(settings, "GRAPH_WEBHOOK_URL", "http://127.0.0.1/webhooks/graph-mail"),
    "Last sync": lambda office, _: office.mailbox.folders.filter(name="junkemail").update(listed_at=None),
    "Backlog": backlog,
    "Sending": stuck,
    "Payments": lambda office, _: office.mailbox.endpoints.update(is_active=False),
}


@pytest.mark.parametrize("name", BREAKS)
def test_each_fault_fails_its_own_check_with_a_remedy(healthy, settings, name):
    BREAKS[name](healthy, settings)

    assert failing(healthy) == [name]


def test_a_release_that_the_payment_system_has_not_taken_is_reported(healthy, monkeypatch):
    healthy.offer()
    healthy.reply()
    healthy.receive()
    assert failing(healthy) == []

    monkeypatch.setattr("claims.health.LATE_AFTER", timedelta(0))
    assert failing(healthy) == ["Payments"]


def test_with_the_database_down_it_still_reports(healthy):
    def down(*args):
        raise OperationalError

    with connection.execute_wrapper(down):
        status, output = run()

    assert status == 1
    assert "PostgreSQL does not answer" in output
    assert "Redis answers" in output


def test_the_live_call_finds_what_the_records_do_not_show_yet(healthy):
    healthy.box.fault("forbidden")

    status, output = run()

    assert status == 1
    assert "Remedy: Assign the Exchange role Application Mail.ReadWrite" in output


def test_the_dashboard_s_time_is_that_of_the_mailbox_furthest_behind(office_new):
    one, other = office_new(), office_new()
    both = [one.mailbox.pk, other.mailbox.pk]
    one.list()
    assert mail_last_fetched(both) is None

    other.list()
    assert mail_last_fetched(both) == mail_last_fetched(both[:1]) < mail_last_fetched(both[1:])


def round_trip(office, monkeypatch, style):
    def meanwhile(seconds):
        office.send()
        office.reply("Got it.", style)
        office.receive()

    monkeypatch.setattr(doctor, "time", type("Clock", (), {"sleep": meanwhile, "monotonic": lambda: 0}))
    status, output = run("--round-trip", "pat@client.example")
    return status, {line.rpartition("(")[2][:-1]: line.split()[0] for line in output.splitlines() if line[-1:] == ")"}


@pytest.mark.parametrize("on", [True, False])
def test_a_round_trip_reports_each_switch_as_it_is(healthy, monkeypatch, on):
    names = ["message_id_survives_transport", "comments_survive", "plus_tag_in_mime", "stamp_names_server"]
    healthy.box.switch(**dict.fromkeys([*names, "hidden_elements_survive"], on))

    status, seen = round_trip(healthy, monkeypatch, "outlook")

    assert status == 0
    assert {seen[name] for name in [*names, "data_attributes_survive, hidden_elements_survive"]} == {
        "yes" if on else "no"
    }
    assert [(reply.claim, reply.waiting) for reply in healthy.replies()] == [(None, False)]


def test_a_round_trip_fails_when_the_reply_is_not_proven(healthy, monkeypatch):
    assert round_trip(healthy, monkeypatch, "spoofed")[0] == 1


def test_a_round_trip_with_no_answer_or_a_bad_address_says_so(healthy):
    status, output = run("--round-trip", "pat@client.example", "--wait", "0")

    assert status == 1
    assert "The probe is queued." in output
    with pytest.raises(Invalid, match="not an email address"):
        run("--round-trip", "pat")
