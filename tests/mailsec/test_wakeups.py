"""Wake-up calls from callers that must not wait for the broker."""

import threading
from queue import Queue

import pytest
from celery import current_app

from mailsec import wakeups
from mailsec.wakeups import wake_soon


@pytest.fixture
def sent(monkeypatch):
    calls = Queue()
    monkeypatch.setattr(current_app, "send_task", lambda task, args, **options: task == "sample" and calls.put(args[0]))
    return calls


def test_repeats_go_as_one_later_and_hold_up_no_other_row(sent, monkeypatch):
    monkeypatch.setattr(wakeups, "GATHER_SECONDS", 2)
    before = set(threading.enumerate())
    wake_soon("sample", 1)
    assert sent.get(timeout=30) == 1

    for row_id in (1, 1, 1, 2):
        wake_soon("sample", row_id)

    assert [sent.get(timeout=30), sent.get(timeout=30)] == [2, 1]
    for thread in set(threading.enumerate()) - before:
        thread.join(30)
        assert not thread.is_alive()
    assert sent.empty()
    wake_soon("sample", 1)
    assert sent.get(timeout=30) == 1
