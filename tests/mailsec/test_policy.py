"""`countersign mailboxes`, and the settings behind it."""

import pytest
from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import ValidationError
from django.db import models

from accounts.errors import Invalid
from accounts.models import Role
from audit.models import AuditEntry
from mailsec.mailboxes import mailbox_update
from mailsec.models import CurrencyLimit, Mailbox, Proposal
from mailsec.policy import LIMITS, SETTINGS, as_text, read_value
from tests import factories
from tests.commands import command, run
from tests.refusals import refused

ADDRESS = "claims-inbound@tpa.example"


@pytest.fixture
def mailbox(db):
    return factories.guarded_mailbox()


def show(address=ADDRESS):
    return command("mailboxes", "show", address)[1].splitlines()


def test_every_field_has_a_line_in_the_tables():
    def editable(model):
        return {field.name for field in model._meta.get_fields() if field.editable and not field.is_relation}

    assert set(SETTINGS) == editable(Mailbox) - {"id", "address", "connected_at"}
    assert set(LIMITS) == editable(CurrencyLimit) - {"id", "currency"}


def test_show_gives_a_new_mailboxs_defaults(mailbox):
    assert set(show()) >= {
        *("release_wait_seconds=900", "releases_paused=false", "duplicate_check=true", "key_rotation_days="),
        *("payee_limit.USD=10000", "requester_limit.USD=25000", "automatic.USD=5000", "dual_control.USD=25000"),
    }


def test_what_show_prints_makes_another_mailbox_the_same(mailbox):
    other = factories.guarded_mailbox("other@tpa.example")
    changes = {"name": "A = B \\n Café", "banners": "External mail\nFrom outside", "payee_limit.USD": None}
    mailbox_update(mailbox=mailbox, changes=changes | {"automatic.eur": "1.50", "dual_control.EUR": 2}, actor="Test")

    command("mailboxes", "set", other.address, *show())

    other.refresh_from_db()
    assert (other.name, other.banners, show(other.address)) == (changes["name"], changes["banners"], show())
    entries = AuditEntry.objects.count()
    command("mailboxes", "set", ADDRESS, *show())
    assert AuditEntry.objects.count() == entries


def test_set_is_audited_and_needs_no_second_admin(mailbox):
    for name in ("first", "second"):
        factories.user(name, Role.ADMIN, mailbox)

    command("mailboxes", "set", ADDRESS, "release_wait_seconds=", "requester_limit.USD=", "duplicate_check=False")

    assert set(show()) >= {"release_wait_seconds=0", "requester_limit.USD=", "duplicate_check=false"}
    entry = AuditEntry.objects.get(action="mailbox.changed")
    assert (entry.actor_name, entry.before["duplicate_check"], entry.after["duplicate_check"]) == (
        *("Command line", True, False),
    )
    assert not Proposal.objects.exists()


def test_a_change_through_an_old_copy_of_the_row_keeps_a_pause(mailbox):
    command("mailboxes", "pause", ADDRESS)

    mailbox_update(mailbox=mailbox, changes={"name": "Renamed"}, actor="Test")

    assert set(show()) >= {"name=Renamed", "releases_paused=true"}


@pytest.mark.parametrize(
    ("pair", "complaint"),
    [
        ("release_wait=5", "Did you mean release_wait_seconds?"),
        ("address=else@tpa.example", "no setting 'address'"),
        ("releases_resumed_at=", "no setting"),
        ("duplicate_check", "not NAME=VALUE"),
        ("duplicate_check=maybe", "duplicate_check: Give true or false"),
        ("releases_paused=", "releases_paused: Give true or false"),
        ("release_wait_seconds=soon", "release_wait_seconds: Enter a whole number"),
        ("release_wait_seconds=-1", "release_wait_seconds: "),
        ("release_wait_seconds=99999999999", "less than or equal to 1209600"),
        ("token_lifetime_days=", "token_lifetime_days: "),
        ("name=", "name: Enter the name"),
        ("name=a\\nb", "one line"),
        ("trusted_receiver=a\udcffb", "trusted_receiver: "),
        ("address_form=other", "Give plus or domain"),
        ("address_form=domain", "reply_domain: This address form needs"),
        ("banners=but only half", "banners: "),
        ("payee_limit=5", "needs a currency"),
        ("payee_limit.XQQ=5", "not an ISO 4217"),
        ("payee_limit.EUR=5", "needs both automatic.EUR and dual_control.EUR"),
        ("payee_limit.USD=NaN", "payee_limit.USD: Enter a number"),
        ("payee_limit.USD=-5", "payee_limit.USD: "),
        ("payee_limit.USD=1e30", "payee_limit.USD: "),
        ("automatic.USD=", "needs both"),
        ("automatic.USD=25001", "between zero and the dual-control limit"),
        ("cool_off_days=8", "given twice"),
    ],
)
def test_one_bad_pair_gets_one_line_and_changes_nothing(mailbox, pair, complaint):
    before = show()

    with pytest.raises(Invalid) as caught:
        command("mailboxes", "set", ADDRESS, "cool_off_days=7", pair)

    [line] = caught.value.message.splitlines()
    assert complaint in line
    assert show() == before


def test_the_installed_command_ends_with_that_line(transactional_db, mailbox):
    ended = run("mailboxes", "set", ADDRESS, "duplicate_check=maybe")

    assert (ended.returncode, ended.stderr) == (1, "countersign: duplicate_check: Give true or false.\n")


def test_a_list_of_numbers_is_written_with_commas():
    days = ArrayField(models.PositiveSmallIntegerField(), name="days")

    assert (read_value(days, "7, 21"), read_value(days, ""), as_text([7, 21])) == ([7, 21], [], "7,21")
    with pytest.raises(ValidationError):
        read_value(days, "7,soon")


def test_pausing_all_reaches_a_mailbox_that_is_switched_off_and_refuses_an_empty_database(db):
    with refused("no_such_mailbox"):
        command("mailboxes", "pause", "--all")
    factories.mailbox()
    factories.mailbox("other@tpa.example", is_active=False)

    command("mailboxes", "pause", "--all")

    assert list(Mailbox.objects.values_list("releases_paused", flat=True)) == [True, True]


def test_the_command_line_lists_and_confirms_a_proposal(mailbox, capsys):
    first, _ = (factories.user(name, Role.ADMIN, mailbox) for name in ("first", "second"))
    proposal = mailbox_update(mailbox=mailbox, changes={"duplicate_check": False}, actor=first)
    assert "duplicate_check=true" in show()
    assert f"Proposed change {proposal.pk} waits" in capsys.readouterr().err

    with refused("no_such_proposal"):
        command("mailboxes", "confirm", ADDRESS, str(proposal.pk + 1))
    command("mailboxes", "confirm", ADDRESS, str(proposal.pk))

    assert "duplicate_check=false" in show()
