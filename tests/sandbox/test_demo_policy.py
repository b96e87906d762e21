"""The demo mailbox's policy over several starts from one data folder."""

import pytest

from config.local.folder import Folder
from mailsec.mailboxes import mailbox_update
from mailsec.models import Mailbox
from sandbox.demo.policy import POLICY, demo_policy, set_policy
from tests import factories


@pytest.fixture
def start(db, tmp_path):
    address = factories.guarded_mailbox().address

    def start(*, limits):
        set_policy(Folder(tmp_path), address, demo_policy(limits=limits))
        mailbox = Mailbox.objects.get()
        totals = list(mailbox.limits.values_list("automatic", "payee_limit", "requester_limit"))
        return mailbox.release_wait_seconds, mailbox.duplicate_check, totals

    return start


def change(changes):
    mailbox_update(mailbox=Mailbox.objects.get(), changes=changes, actor="Test")


def test_each_start_has_the_policy_of_its_flag(start):
    usual, lifted = (10, True, [(5_000, 10_000, 25_000)]), (0, False, [(5_000, None, None)])
    assert [start(limits=limits) for limits in (True, False, True)] == [usual, lifted, usual]


def test_a_users_change_lasts_until_the_flag_changes(start):
    start(limits=True)
    change(
        {
            "release_wait_seconds": 60,
            "cool_off_days": 9,
            "automatic.USD": "",
            "dual_control.USD": "",
            "payee_limit.USD": "",
            "requester_limit.USD": "",
        }
    )
    assert start(limits=True) == (60, True, [])
    assert start(limits=False) == (0, False, [])
    assert Mailbox.objects.get().cool_off_days == 9


def test_a_row_that_a_newer_demo_adds_is_set_and_the_rest_are_left(start, monkeypatch):
    start(limits=True)
    change({"release_wait_seconds": 60})
    monkeypatch.setitem(POLICY, "cool_off_days", (1, 0))
    assert start(limits=True)[0] == 60
    assert Mailbox.objects.get().cool_off_days == 1
