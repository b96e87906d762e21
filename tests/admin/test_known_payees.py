"""A known payee is a grant of power, so the gate must not see it before a second admin has."""

import pytest

from audit.models import AuditEntry
from claims.models import KnownPayee
from claims.services.known_payees import known_payee_remove, known_payee_save
from claims.services.proposals import proposal_confirm
from mailsec.models import Proposal
from portal.admin.base import page_of
from tests import factories
from tests.admin.forms import fill_in, submit
from tests.commands import command
from tests.refusals import refused

ADD = "/admin/claims/knownpayee/add/"


@pytest.fixture
def mailbox(db):
    return factories.guarded_mailbox(release_wait_seconds=0)


@pytest.fixture
def garage(mailbox):
    known_payee_save(payee=KnownPayee(mailbox=mailbox, name="Sample Garage", limit=50_000), actor="Test")
    return KnownPayee.objects.get()


def rows():
    return list(KnownPayee.objects.values_list("name", "key", "limit"))


def test_a_new_payee_counts_at_the_gate_only_once_confirmed(client, client_of, second, mailbox, adjuster):
    def outcome(number):
        party = factories.PartyDetails("Sample Driver", f"driver@{number}.example", "")
        claim = factories.claim(mailbox, adjuster, f"CLM-{number}", [party])
        return factories.answer(factories.offer(claim, adjuster, "400", to=party.email, payee="SAMPLE CAFE")).outcome

    page = submit(client, ADD, mailbox=mailbox.pk, name="Sample Café", currency="usd", limit=50_000)

    assert "when another admin confirms" in page.text
    assert (rows(), outcome(1), outcome(2)) == ([], "accepted", "review")

    submit(client_of(second), page_of(Proposal.objects.get(), "confirm"))

    assert (rows(), outcome(3)) == ([("Sample Café", "samplecafe", 50_000)], "accepted")
    assert AuditEntry.objects.get(action="known_payee.added").actor == second


def test_the_only_admin_adds_renames_and_removes_at_once(client, mailbox):
    submit(client, ADD, mailbox=mailbox.pk, name="Sample Garage", limit=1)
    submit(client, page_of(KnownPayee.objects.get()), name="Sample Motors", limit=2)
    assert rows() == [("Sample Motors", "samplemotors", 2)]

    submit(client, page_of(KnownPayee.objects.get(), "remove"))
    assert (rows(), Proposal.objects.count()) == ([], 0)


def test_a_lower_limit_holds_at_once_and_a_new_name_waits(client, second, garage):
    submit(client, page_of(garage), name="Sample Motors", limit=20_000)
    assert rows() == [("Sample Garage", "samplegarage", 20_000)]

    proposal_confirm(proposal=Proposal.objects.get(), actor=second)
    assert rows() == [("Sample Motors", "samplemotors", 20_000)]


@pytest.mark.parametrize("later", ["lowered", "removed"])
def test_a_higher_limit_waits_and_cannot_undo_a_later_change(client, second, garage, later):
    submit(client, page_of(garage), limit=90_000)
    assert KnownPayee.objects.get().limit == 50_000
    submit(client, page_of(garage), limit=100) if later == "lowered" else submit(client, page_of(garage, "remove"))

    with refused("proposal_outdated"):
        proposal_confirm(proposal=Proposal.objects.get(), actor=second)
    assert rows() == ([("Sample Garage", "samplegarage", 100)] if later == "lowered" else [])


@pytest.mark.parametrize(("usual", "waits"), [("49999", False), ("50000", False), ("50001", True), ("", True)])
def test_removing_waits_if_the_mailboxs_limit_is_higher(admin, second, mailbox, garage, usual, waits):
    command("mailboxes", "set", mailbox.address, f"payee_limit.USD={usual}")

    proposal = known_payee_remove(payee=garage, actor=admin)

    assert (proposal is not None, bool(rows())) == (waits, waits)
    if proposal:
        proposal_confirm(proposal=proposal, actor=second)
    assert (rows(), AuditEntry.objects.filter(action="known_payee.removed").count()) == ([], 1)


def test_a_form_left_open_does_not_raise_a_lowered_limit(client, garage):
    form = fill_in(client, page_of(garage), name="Sample Motors")
    submit(client, page_of(garage), limit=100)

    assert "since you opened it" in client.post(page_of(garage), form).text
    assert rows() == [("Sample Garage", "samplegarage", 100)]


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"name": "sample-garage."}, "already listed in USD"),
        ({"name": "..."}, "a letter or a digit"),
        ({"currency": "XQQ"}, "ISO 4217"),
        ({"limit": -1}, "greater than or equal to 0"),
    ],
)
def test_bad_input_is_not_even_proposed(client, second, mailbox, garage, values, complaint):
    assert complaint in submit(client, ADD, **{"mailbox": mailbox.pk, "name": "Other", "limit": 5} | values).text
    assert (len(rows()), Proposal.objects.count()) == (1, 0)
