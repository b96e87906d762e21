import time
from datetime import timedelta
from functools import partial

import pytest
from django.db import OperationalError, connection
from django.utils import timezone

from mailsec.graph.client import MailboxClient
from mailsec.graph.credentials import Credential
from mailsec.graph.errors import Failure, GraphError
from mailsec.models import Allowance
from mailsec.transport import limits
from mailsec.transport.counters import read_failures
from mailsec.transport.jobs import client_for
from mailsec.transport.sending import messages_due
from mailsec.transport.sweep import transport_start, transport_sweep
from tests.demo import eventually
from tests.mailsec.transport.office import now
from tests.threads import at_once


@pytest.mark.django_db(transaction=True)
def test_a_dozen_workers_make_four_requests_at_once(office):
    office.list()
    office.box.fault("slow", seconds=0.2)

    at_once(*[partial(client_for(office.mailbox).folder_id, "inbox")] * 12)

    stats = office.box.stats()
    assert 1 < stats["peak_concurrency"] <= 4
    assert stats["limit_429s"] == 0
    with connection.cursor() as cursor:
        cursor.execute("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND objsubid = 2")
        assert cursor.fetchone() == (0,)


@pytest.mark.django_db(transaction=True)
def test_competing_workers_send_and_judge_everything_once(office):
    office.box.switch(second_send_delivers=True)
    office.list()
    for _ in range(3):
        office.write()

    while messages_due().exists():
        at_once(*[office.send] * 4)
    for number in range(3):
        office.reply(to=number)
    office.list()
    while office.mailbox.mails.filter(state="listed").exists():
        at_once(*[office.fetch] * 5)

    assert (len(office.box.sent()), office.requests("get_mime"), len(office.replies()), office.paid()) == (3, 3, 3, 3)


@pytest.mark.parametrize(("limited", "sent"), [(True, 30), (False, 32)])
def test_thirty_messages_leave_in_a_minute_and_the_rest_say_why_they_wait(office, settings, limited, sent):
    settings.GRAPH_LIMITS = limited
    messages = [office.write(amount=None).message for _ in range(32)]

    for _ in range(32):
        office.send()

    assert [now(message) for message in messages] == ["sent"] * sent + ["queued"] * (32 - sent)
    assert ("30 messages a minute" in messages[-1].cause) == limited
    assert office.drafts() == []
    assert ("30 messages a minute" in office.offer(amount=None).message.cause) == limited


def test_the_window_of_requests_slides(office, monkeypatch):
    office.list()
    Allowance.objects.update(used={})
    clock = [1_000_000.0]
    monkeypatch.setattr(limits, "time", type("Clock", (), {"time": staticmethod(lambda: clock[0])}))
    spend = partial(limits.spend_allowance, office.mailbox.pk, limits.REQUESTS)
    spend(4_000)
    clock[0] += 300
    spend(limits.REQUESTS.most - 4_000)

    with pytest.raises(limits.Wait) as wait:
        spend(1)
    assert 300 <= wait.value.seconds <= 310
    clock[0] += wait.value.seconds
    spend(4_000)
    with pytest.raises(limits.Wait):
        spend(1)


def test_retry_after_stops_all_of_one_mailbox_s_work_and_none_of_another_s(office_new):
    throttled, other = office_new(), office_new()
    throttled.box.fault("throttled", retry_after=600.5, count=1)
    throttled.list()

    waiting = throttled.offer().message
    throttled.work(3, seconds=190)

    assert other.offer().message.state == "sent"
    assert (now(waiting), throttled.box.stats()["requests_total"]) == ("queued", 1)
    assert "slow down" in waiting.cause
    throttled.work(seconds=31)
    assert now(waiting) == "sent"


def test_a_short_retry_after_is_sat_out(office):
    office.list()
    office.box.fault("throttled", retry_after=0.75, count=1)
    began = time.monotonic()
    office.list()

    assert office.offer().message.state == "sent"
    assert time.monotonic() - began >= 0.75
    assert (office.box.stats()["early_requests"], office.box.stats()["requests_on_their_way"]) == (0, 0)
    assert read_failures(office.mailbox.pk)[Failure.THROTTLED] == 1


def pause_as_another_worker(office):
    def pause():
        Allowance.objects.filter(mailbox=office.mailbox).update(paused_until=timezone.now() + timedelta(minutes=10))

    at_once(pause)


@pytest.mark.django_db(transaction=True)
def test_a_retry_after_that_comes_while_a_send_is_being_recorded_stops_the_send(office, monkeypatch):
    office.list()
    message, real = office.write().message, MailboxClient.send

    def send(graph, draft_id, *, before):
        real(graph, draft_id, before=lambda: (before(), pause_as_another_worker(office)))

    with monkeypatch.context() as patch:
        patch.setattr(MailboxClient, "send", send)
        office.send()

    assert (now(message), message.submitted_at, office.requests("send")) == ("queued", None, 0)
    assert "slow down" in message.cause
    office.work(seconds=601)
    assert (now(message), office.requests("create_draft"), len(office.box.sent())) == ("sent", 1, 1)


@pytest.mark.django_db(transaction=True)
def test_a_retry_after_that_comes_while_a_token_is_being_fetched_stops_the_request(office, monkeypatch):
    office.list()
    made, real = office.box.stats()["requests_total"], Credential.get_token

    async def get_token(*scopes, **options):
        pause_as_another_worker(office)
        return await real(*scopes, **options)

    monkeypatch.setattr(Credential, "get_token", get_token)
    office.list()

    assert office.box.stats()["requests_total"] == made


@pytest.mark.django_db(transaction=True)
def test_a_retry_after_that_comes_while_postgresql_is_down_is_obeyed_and_passed_on_afterwards(office):
    office.list()
    office.box.fault("throttled", retry_after=600, count=1)
    graph = client_for(office.mailbox)

    def down_since_the_429(execute, *query):
        if office.box.stats()["statuses"].get("429"):
            raise OperationalError
        return execute(*query)

    with connection.execute_wrapper(down_since_the_429), pytest.raises(OperationalError):
        graph.folder_id("inbox")

    with pytest.raises(limits.Wait):
        graph.folder_id("inbox")
    assert Allowance.objects.get(mailbox=office.mailbox).paused_until > timezone.now() + timedelta(minutes=5)


@pytest.mark.django_db(transaction=True)
def test_however_long_a_pause_takes_to_save_only_the_three_other_slots_make_a_request(office):
    office.list()
    office.box.fault("throttled", retry_after=600, lasting=True, count=1)
    made, graph = office.box.stats()["requests_total"], client_for(office.mailbox)

    def slow_to_pause(execute, sql, *rest):
        if sql.startswith("UPDATE") and "paused_until" in sql:
            eventually(lambda: office.box.stats()["requests_total"] >= made + 4)
        return execute(sql, *rest)

    def request():
        with connection.execute_wrapper(slow_to_pause), pytest.raises((GraphError, limits.Wait)):
            graph.folder_id("inbox")

    at_once(*[request] * 12)

    assert office.box.stats()["requests_total"] == made + 4


def test_the_sweep_wakes_exactly_the_work_that_is_due(office, monkeypatch):
    woken = []
    monkeypatch.setattr("mailsec.transport.sweep.wake", lambda task, _: woken.append(task.rpartition("_")[2]))

    def swept(sweep=transport_sweep):
        woken.clear()
        sweep()
        return sorted(woken)

    assert swept() == ["list"]
    office.box.deliver()
    office.list()
    office.write()
    assert swept() == ["fetch", "send"]
    office.work()
    assert swept() == []
    assert swept(transport_start) == ["list"]
