"""What tightens a mailbox's policy takes effect at once. What loosens it takes two admins."""

import pytest

from accounts.errors import Conflict
from accounts.models import Role
from audit.models import AuditEntry
from audit.prose import entry_sentence
from claims.models import Release
from claims.services.proposals import proposal_confirm, proposal_drop
from mailsec.mailboxes import mailbox_update
from mailsec.models import Mailbox, Proposal
from mailsec.policy import as_text, settings_of
from portal.admin.base import page_of
from tests import factories
from tests.admin.forms import fill_in, submit
from tests.commands import command
from tests.refusals import refused
from tests.threads import at_once


@pytest.fixture
def mailbox(db):
    return factories.guarded_mailbox()


def policy():
    return {name: as_text(value) for name, value in settings_of(Mailbox.objects.get()).items()}


def change(actor, changes):
    return mailbox_update(mailbox=Mailbox.objects.get(), changes=changes, actor=actor)


def trail():
    return [entry_sentence(entry) for entry in AuditEntry.objects.order_by("pk")]


# A setting, a value, and a looser one.
LOOSER = [
    ("release_wait_seconds", "900", "899"),
    ("releases_paused", "true", "false"),
    ("duplicate_check", "true", "false"),
    ("is_active", "false", "true"),
    ("allow_self_approval", "false", "true"),
    ("cool_off_days", "3", "2"),
    ("trust_best_guess", "false", "true"),
    ("trusted_receiver", "exchange", "gateway.example"),
    ("reply_domain", "", "reply.tpa.example"),
    ("banners", "External mail", "External mail\nFrom outside"),
    ("token_lifetime_days", "90", "91"),
    ("key_rotation_days", "30", ""),
    ("automatic.USD", "5000", "5000.01"),
    ("dual_control.USD", "25000", "30000"),
    ("payee_limit.USD", "0", "1"),
    ("payee_limit.USD", "10000", ""),
    ("requester_limit.USD", "25000", "26000"),
    ("requester_limit.USD", "25000", ""),
]


@pytest.mark.parametrize(("name", "tight", "loose"), LOOSER)
def test_loosening_waits_for_the_second_admin_and_tightening_does_not(admin, second, name, tight, loose):
    change("Test", {name: loose})
    assert change(admin, {name: tight}) is None
    before = policy()
    assert before[name] == tight

    proposal = change(admin, {name: loose})
    with refused("needs_second_admin"):
        proposal_confirm(proposal=proposal, actor=admin)
    assert policy() == before

    proposal_confirm(proposal=proposal, actor=second)
    assert policy() == before | {name: loose}


def test_the_only_admin_needs_nobody_but_one_who_is_switched_off_still_counts(admin, mailbox):
    assert change(admin, {"duplicate_check": False}) is None
    factories.user("second", Role.ADMIN, mailbox, is_active=False)

    assert change(admin, {"allow_self_approval": True})
    assert (policy()["duplicate_check"], policy()["allow_self_approval"]) == ("false", "false")


def test_one_form_tightens_now_and_loosens_once_confirmed(client, client_of, second, mailbox):
    before, other = policy(), client_of(second)
    form = fill_in(client, page_of(mailbox), cool_off_days=7, release_wait_seconds=60, limits__0__payee_limit="")

    assert "when another admin confirms" in client.post(page_of(mailbox), form, follow=True).text
    client.post(page_of(mailbox), form)  # A double click.

    proposal = Proposal.objects.get()
    assert policy() == before | {"cool_off_days": "7"}
    for browser in (client, other):
        assert all(page_of(proposal) in browser.get(page).text for page in ("/admin/", page_of(mailbox)))
    assert client.get(page_of(proposal, "confirm")).status_code == 403
    assert "Another admin" in client.post(page_of(proposal, "confirm"), follow=True).text
    assert "Payee limit in USD" in other.get(page_of(proposal, "confirm")).text

    submit(other, page_of(proposal, "confirm"))

    assert policy() == before | {"cool_off_days": "7", "release_wait_seconds": "60", "payee_limit.USD": ""}
    assert page_of(proposal) not in other.get("/admin/").text
    assert trail()[-4:] == [
        "admin changed the mailbox's cool off days.",
        "admin proposed to loosen the policy (waiting period, payee limit in USD).",
        "second confirmed the proposal of admin to loosen the policy (waiting period, payee limit in USD).",
        "second changed the mailbox's limits, release wait seconds.",
    ]


def test_a_new_currency_waits_and_a_removed_one_goes_at_once(client, second, mailbox):
    submit(client, page_of(mailbox), limits__0__currency="eur", limits__0__requester_limit="")
    assert not mailbox.limits.exists()

    proposal = Proposal.objects.get()
    assert (proposal.after["automatic.EUR"], proposal.after["requester_limit.EUR"]) == ("5000", "")
    proposal_confirm(proposal=proposal, actor=second)
    assert list(mailbox.limits.values_list("currency", "payee_limit", "requester_limit")) == [("EUR", 10_000, None)]

    submit(client, page_of(mailbox), limits__0__DELETE="on")
    assert not mailbox.limits.exists()


def test_a_currency_given_twice_is_refused(client, mailbox):
    row = {"limits__1__currency": "usd", "limits__1__automatic": 1, "limits__1__dual_control": 2}

    assert "each currency once" in submit(client, page_of(mailbox), limits__TOTAL_FORMS=2, **row).text
    assert mailbox.limits.get().automatic == 5000


@pytest.mark.parametrize(("who", "button", "state"), [(0, "withdraw", "withdrawn"), (1, "refuse", "refused")])
def test_a_dropped_proposal_cannot_be_confirmed(client_of, admin, second, who, button, state):
    proposal = change(admin, {"duplicate_check": False})

    submit(client_of([admin, second][who]), page_of(proposal, button))

    assert f"already been {state}" in client_of(second).post(page_of(proposal, "confirm"), follow=True).text
    assert policy()["duplicate_check"] == "true"
    assert AuditEntry.objects.latest("pk").action == f"proposal.{state}"


@pytest.mark.parametrize(
    "later",
    [
        [{"automatic.USD": 100}],
        [{"automatic.USD": 100}, {"automatic.USD": 5000}],
        [{"automatic.USD": None, "dual_control.USD": None}],
    ],
)
def test_a_proposal_cannot_undo_a_later_change(admin, second, later):
    proposal, unrelated = change(admin, {"automatic.USD": 9000}), change(admin, {"cool_off_days": 0})
    for changes in later:
        change("Test", changes)
    before = policy()

    with refused("proposal_outdated"):
        proposal_confirm(proposal=proposal, actor=second)
    proposal_confirm(proposal=unrelated, actor=second)

    assert policy() == before | {"cool_off_days": "0"}


def test_a_proposal_that_no_longer_fits_the_other_limits_changes_nothing(admin, second):
    proposal = change(admin, {"automatic.USD": 9000})
    change(second, {"dual_control.USD": 6000})

    with refused("invalid"):
        proposal_confirm(proposal=proposal, actor=second)

    assert (policy()["automatic.USD"], Proposal.objects.get().state) == ("5000", "waiting")


@pytest.mark.parametrize("later", [["pause"], ["resume", "pause"]])
def test_a_proposed_resume_cannot_end_a_later_pause(admin, second, mailbox, later):
    change(admin, {"releases_paused": True})
    proposal = change(admin, {"releases_paused": False})
    for action in later:
        command("mailboxes", action, mailbox.address)

    with refused("proposal_outdated"):
        proposal_confirm(proposal=proposal, actor=second)
    assert policy()["releases_paused"] == "true"


def test_the_proposal_of_an_admin_who_was_switched_off_can_only_be_refused(admin, second):
    proposal = change(admin, {"duplicate_check": False})
    admin.is_active = False
    admin.save()

    with refused("proposer_gone"):
        proposal_confirm(proposal=proposal, actor=second)
    proposal_drop(proposal=proposal, actor=second)

    assert (policy()["duplicate_check"], proposal.state) == ("true", "refused")


def test_a_confirmation_that_races_a_pause_leaves_the_mailbox_paused(transactional_db, admin, second):
    for _ in range(5):
        change(admin, {"releases_paused": True})
        proposal = change(admin, {"releases_paused": False})

        confirmed, _ = at_once(
            lambda proposal=proposal: proposal_confirm(proposal=proposal, actor=second),
            lambda: change("Test", {"releases_paused": True}),
        )

        assert confirmed is None or isinstance(confirmed, Conflict)
        assert policy()["releases_paused"] == "true"


@pytest.mark.parametrize("later", ["releases_paused=true", "payee_limit.USD=5", "release_wait_seconds=3600"])
def test_a_form_left_open_undoes_nothing(client, mailbox, later):
    form = fill_in(client, page_of(mailbox), name="Renamed")
    command("mailboxes", "set", mailbox.address, later)
    before = policy()

    page = client.post(page_of(mailbox), form)
    assert "since you opened the page" in page.text
    assert str(page.context["adminform"].form["seen"].value()) == form["seen"][0]  # So saving again is refused too.
    assert policy() == before

    submit(client, page_of(mailbox), name="Renamed")
    assert policy() == before | {"name": "Renamed"}


def test_a_resume_page_left_open_does_not_end_a_later_pause(client, mailbox):
    submit(client, page_of(mailbox, "pause"))
    form = fill_in(client, page_of(mailbox, "resume"))
    command("mailboxes", "pause", "--all")

    assert "since you opened the page" in client.post(page_of(mailbox, "resume"), form, follow=True).text
    assert policy()["releases_paused"] == "true"

    submit(client, page_of(mailbox, "resume"))
    assert policy()["releases_paused"] == "false"


def test_one_admin_pauses_and_two_resume_seeing_what_waits(client, client_of, second, mailbox, claim, adjuster):
    change("Test", {"release_wait_seconds": 0})
    assert "Resume automatic" not in client.get(page_of(mailbox)).text
    submit(client, page_of(mailbox, "pause"))
    for amount in ("100", "250.50"):
        factories.answer(factories.offer(claim, adjuster, amount))

    submit(client, page_of(mailbox, "resume"))

    proposal, other = Proposal.objects.get(), client_of(second)
    for page in ("/admin/", page_of(mailbox), page_of(mailbox, "resume"), page_of(proposal, "confirm")):
        assert "2 payments (USD 350.50)" in other.get(page).text, page
    assert (policy()["releases_paused"], Release.objects.count()) == ("true", 0)

    submit(other, page_of(proposal, "confirm"))

    mailbox.refresh_from_db()
    assert (mailbox.releases_paused, mailbox.releases_resumed_at is None) == (False, False)
    assert {"admin paused automatic releases.", "second resumed automatic releases."} <= set(trail())


def test_a_banner_that_would_be_refused_today_does_not_block_a_pause(admin):
    Mailbox.objects.update(banners="but only half")

    change(admin, {"releases_paused": True})

    assert policy()["releases_paused"] == "true"
