import pytest

from mailsec.transport import jobs
from tests.answer_page.visiting import Visitor
from tests.mailsec.transport.conftest import office_new, pytest_itemcollected, server, unused_mailboxes

__all__ = ["office_new", "pytest_itemcollected", "server", "unused_mailboxes"]


@pytest.fixture
def office(office_new, settings, monkeypatch):
    """A mailbox with the page on, whose mail goes through the sandbox."""
    settings.ANSWER_RATE_LIMIT = 10_000
    monkeypatch.setattr(jobs, "SLICE_SECONDS", 600)  # One call does all that is due, however slow the machine.
    made = office_new()
    made.mailbox.answer_page, made.mailbox.phone = True, "+1 202 555 0199"
    made.mailbox.save()
    made.list()
    return made


@pytest.fixture
def offer(office):
    return office.offer()


@pytest.fixture
def party(office, offer):
    return Visitor(office, offer)
