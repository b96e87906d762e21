import time
from functools import partial

import pytest
from django.db import connection

from mailsec.graph.errors import Failure
from mailsec.models import Allowance
from mailsec.transport import limits
from mailsec.transport.counters import read_failures
from mailsec.transport.jobs import client_for
from mailsec.transport.sending import messages_due
from mailsec.transport.sweep import transport_start, transport_sweep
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
    assert office.box.stats()["early_requests"] == 0
    assert read_failures(office.mailbox.pk)[Failure.THROTTLED] == 1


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
