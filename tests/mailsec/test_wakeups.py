"""Wake-up calls from callers that must not wait for the broker."""

from queue import Queue

import pytest

from mailsec import wakeups
from mailsec.wakeups import wake_soon


@pytest.fixture
def sent(monkeypatch):
    calls = Queue()
    monkeypatch.setattr(wakeups, "_send", lambda task, args, countdown: task == "sample" and calls.put(args[0]))
    return calls


def test_repeats_go_as_one_later_and_hold_up_no_other_row(sent, monkeypatch):
    monkeypatch.setattr(wakeups, "GATHER_SECONDS", 2)
    wake_soon("sample", 1)
    assert sent.get(timeout=30) == 1

    for row_id in (1, 1, 1, 2):
        wake_soon("sample", row_id)
    couriers = list(wakeups._courier)

    assert [sent.get(timeout=30), sent.get(timeout=30)] == [2, 1]
    couriers[0].join(30)
    assert (sent.empty(), couriers[0].is_alive()) == (True, False)
    wake_soon("sample", 3)
    assert sent.get(timeout=30) == 3
