"""An admin runs the office, and cannot use that to give themselves more rights."""

import re
from decimal import Decimal

import pytest
from django.test import Client

from accounts.models import ApiToken, Role, User
from audit.models import AuditEntry
from claims.models import EventEndpoint
from mailsec.models import Mailbox
from people.second_admin import user_confirm
from people.users import AuthorityLimit, limits_of, requester_limits_of, user_password_set, user_save
from portal.admin.base import page_of
from tests import factories
from tests.admin.forms import limit, submit
from tests.commands import command
from tests.refusals import refused
from tests.threads import at_once
from tests.totp import totp_set_up

PASSWORD = "a long sample phrase"
MILLION = [AuthorityLimit("", Decimal(10**6), Decimal(10**6))]


def user_add(client, username, mailbox, role="reviewer", **fields):
    rows = limit("authorities", currency="usd", request_limit=0, approve_limit=50_000)
    form = {"username": username, "first_password": PASSWORD, "role": role, "mailboxes": [mailbox.pk], **rows, **fields}
    return submit(client, "/admin/accounts/user/add/", **form)


def fresh(user):
    return User.objects.get(pk=user.pk)


def test_the_first_admin_sets_up_everything(db, client_of):
    command("createsuperuser", "--username=first", "--noinput")
    client = client_of(User.objects.get())
    assert "You have no mailbox yet" in client.get("/admin/").text

    submit(client, "/admin/mailsec/mailbox/add/", address="Claims@TPA.example", name="Sample Claims")
    mailbox = Mailbox.objects.get(members__username="first")
    user_add(client, "reviewer", mailbox)
    page = submit(
        client,
        "/admin/claims/eventendpoint/add/",
        name="Payer",
        mailbox=mailbox.pk,
        url="http://127.0.0.1:9/pay",
        pays="on",
    )

    reviewer = User.objects.get(username="reviewer")
    assert reviewer.check_password(PASSWORD)
    assert reviewer.authority_for("USD").approve_limit == 50_000
    assert list(reviewer.mailboxes.all()) == [mailbox]
    assert "whsec_" in page.text
    assert "whsec_" not in client.get(page_of(EventEndpoint.objects.get())).text
    assert [entry.action for entry in AuditEntry.objects.order_by("pk")] == [
        *("user.created", "mailbox.connected", "key.created", "mailbox.granted"),
        *("user.created", "mailbox.granted", "endpoint.created"),
    ]


def test_a_change_records_before_and_after_and_an_idle_save_records_nothing(client, admin, reviewer):
    entries = AuditEntry.objects.count()
    submit(client, page_of(reviewer))
    assert (AuditEntry.objects.count(), reviewer.mailboxes.count()) == (entries, 1)

    submit(client, page_of(reviewer), role="adjuster", authorities__0__approve_limit=7)

    entry = AuditEntry.objects.get(chain=reviewer.chain)
    assert (entry.actor, entry.before["role"], entry.after["role"]) == (admin, "reviewer", "adjuster")
    assert [state["limits"][0]["approve"] for state in (entry.before, entry.after)] == ["100000", "7"]
    assert fresh(reviewer).check_password(factories.PASSWORD)


def test_a_refusal_is_shown_on_the_form_with_the_input_kept(client, mailbox):
    page = user_add(client, "newcomer", mailbox, first_password="short").text

    assert "too short" in page
    assert 'value="newcomer"' in page
    assert not User.objects.filter(username="newcomer").exists()


def test_an_admins_own_form_changes_none_of_their_rights(client, admin, outsider, mailbox):
    rows = limit("authorities", currency="EUR", request_limit=10**6, approve_limit=10**6)
    everything = [row.pk for row in Mailbox.objects.all()]

    submit(client, page_of(admin), name="Renamed", may_download_mail="on", mailboxes=everything, **rows)

    assert (fresh(admin).name, fresh(admin).may_download_mail) == ("Renamed", False)
    assert (limits_of(admin), list(admin.mailboxes.all())) == ([AuthorityLimit("", 1000, 1000)], [mailbox])


def test_nor_does_the_service(admin):
    with refused("own_powers"):
        user_save(user=fresh(admin), limits=MILLION, actor=admin)
    for field, value in {"may_download_mail": True, "role": Role.REVIEWER, "is_active": False}.items():
        changed = fresh(admin)
        setattr(changed, field, value)
        with refused("own_powers"):
            user_save(user=changed, actor=admin)


def test_nothing_of_another_mailbox_can_be_granted_or_taken_over(client, admin, outsider, reviewer):
    theirs = outsider.mailboxes.get()
    with refused("not_your_mailbox"):
        user_save(user=reviewer, mailboxes=[theirs], actor=admin)

    page = submit(client, page_of(outsider, "password"), new_password1=PASSWORD, new_password2=PASSWORD)
    submit(client, page_of(outsider), is_active=None, role="auditor")

    assert "a mailbox that is not yours" in page.text
    assert theirs.address not in page.text
    assert fresh(outsider).check_password(factories.PASSWORD)
    assert (fresh(outsider).is_staff, list(outsider.mailboxes.all())) == (True, [theirs])


def test_with_two_admins_a_new_user_has_no_authority_until_the_other_confirms(
    client, client_of, admin, second, mailbox
):
    assert "no authority until another admin confirms" in user_add(client, "puppet", mailbox).text
    puppet = User.objects.get(username="puppet")
    assert puppet.authority_for("USD") is None
    with refused("needs_second_admin"):
        user_confirm(user=puppet, actor=admin)

    assert "needs you to confirm" in client_of(second).get("/admin/").text
    submit(client_of(second), page_of(puppet, "confirm"))

    assert fresh(puppet).authority_for("USD").approve_limit == 50_000


def test_a_puppet_admin_can_confirm_nothing(client, client_of, admin, second, mailbox):
    user_add(client, "puppet", mailbox, role="admin")
    puppet = User.objects.get(username="puppet")

    assert client_of(puppet).get("/admin/", follow=True).status_code == 403
    with refused("wrong_role"):
        user_save(user=admin, limits=MILLION, actor=puppet)


def test_nor_can_one_from_a_mailbox_made_for_the_purpose(admin, second, mailbox, reviewer):
    spare = factories.mailbox("spare@tpa.example")
    spare.members.add(admin)
    puppet = user_save(user=User(username="puppet", role=Role.ADMIN), mailboxes=[spare], actor=admin)
    user_save(user=reviewer, mailboxes=[mailbox, spare], limits=MILLION, actor=admin)

    with refused("needs_second_admin"):
        user_confirm(user=reviewer, actor=puppet)


def test_what_changed_after_it_was_shown_is_not_confirmed(admin, second, reviewer):
    user_save(user=reviewer, limits=MILLION, actor=admin)
    user_password_set(user=reviewer, password=PASSWORD, actor=admin)

    with refused("changed_since_shown"):
        user_confirm(user=reviewer, seen=1, actor=second)


def test_resetting_a_password_or_an_authenticator_suspends_authority_too(client, second, reviewer, adjuster, client_of):
    totp_set_up(client_of(adjuster))
    session = client_of(reviewer)

    submit(client, page_of(adjuster, "reset_totp"))
    for user in (reviewer, second):
        submit(client, page_of(user, "password"), new_password1=PASSWORD, new_password2=PASSWORD)

    assert [fresh(user).authority_for("USD") for user in (reviewer, adjuster)] == [None, None]
    assert not fresh(second).is_staff
    assert session.get("/claims/").status_code == 302
    command("users", "confirm", "second")
    assert fresh(second).is_staff


def test_lowering_a_limit_or_one_admins_grant_to_the_other_needs_nobody(admin, second, reviewer):
    user_save(user=reviewer, limits=[AuthorityLimit("", Decimal(5), Decimal(5))], actor=admin)
    user_save(user=second, limits=MILLION, actor=admin)

    assert [fresh(user).authority_for("USD").approve_limit for user in (reviewer, second)] == [5, 10**6]


def test_removing_a_low_currency_row_counts_as_a_rise(admin, second, reviewer):
    reviewer.authorities.create(currency="USD", request_limit=1, approve_limit=1)

    user_save(user=reviewer, limits=[row for row in limits_of(reviewer) if not row.currency], actor=admin)

    assert fresh(reviewer).unconfirmed_by == admin


def test_getting_rid_of_the_second_admin_is_no_way_round(admin, second, reviewer):
    with refused("last_other_admin"):
        user_save(user=second, mailboxes=[], actor=admin)
    second.is_active = False
    user_save(user=second, actor=admin)

    user_save(user=reviewer, limits=MILLION, actor=admin)

    assert fresh(reviewer).authority_for("USD") is None


def test_two_admins_cannot_switch_each_other_off_at_once(transactional_db, admin, second):
    def switch_off(user, actor):
        user = fresh(user)
        user.is_active = False
        return user_save(user=user, actor=actor)

    at_once(lambda: switch_off(admin, second), lambda: switch_off(second, admin))

    assert User.objects.filter(is_active=True).count() == 1


def test_an_api_token_is_shown_once_and_works_until_revoked(client, mailbox, reviewer):
    program = factories.user("program", Role.ADJUSTER, mailbox, is_service=True)
    assert "Select a valid choice" in submit(client, "/admin/accounts/apitoken/add/", user=reviewer.pk).text

    token = re.search(r'id="secret">(\w+)', submit(client, "/admin/accounts/apitoken/add/", user=program.pk).text)[1]

    api, row = Client(headers={"Authorization": f"Bearer {token}"}), ApiToken.objects.get()
    assert api.get("/api/v1/claims/").status_code == 200
    later = client.get("/admin/accounts/apitoken/").text + client.get(page_of(row)).text
    assert token[:8] not in later + str(list(AuditEntry.objects.values()))
    submit(client, page_of(row, "revoke"))
    assert api.get("/api/v1/claims/").status_code == 401


def test_the_command_line_gives_the_only_admin_their_limits(mailbox):
    password = command("users", "add", "only", "admin")[1].split()[-1]
    command("users", "grant", "only", mailbox.address)
    command("users", "limit", "only", "usd", "--request=1,000", "--approve=2000")

    user = User.objects.get(mailboxes=mailbox)
    assert user.check_password(password)
    assert limits_of(user) == [AuthorityLimit("USD", 1000, 2000)]
    assert {entry.actor_name for entry in AuditEntry.objects.filter(chain=user.chain)} == {"Command line"}


def test_a_puppets_change_does_not_let_an_admin_confirm_their_own(admin, second, mailbox, reviewer):
    spare = factories.mailbox("spare@tpa.example")
    spare.members.add(admin)
    puppet = user_save(user=User(username="puppet", role=Role.ADMIN), mailboxes=[spare], actor=admin)
    user_save(user=reviewer, limits=MILLION, actor=admin)

    with refused("change_waiting"):
        user_save(user=fresh(reviewer), mailboxes=[spare], actor=puppet)

    with refused("needs_second_admin"):
        user_confirm(user=reviewer, actor=admin)
    assert list(reviewer.mailboxes.all()) == [mailbox]


def test_nor_is_suspending_the_second_admin_first(admin, second):
    user_password_set(user=second, password=PASSWORD, actor=admin)

    with refused("last_other_admin"):
        user_save(user=fresh(second), mailboxes=[], actor=admin)


def test_nor_does_an_unconfirmed_admin_stand_in_for_the_second(admin, second, mailbox):
    puppet = user_save(user=User(username="puppet", role=Role.ADMIN), mailboxes=[mailbox], actor=admin)

    with refused("last_other_admin"):
        user_save(user=second, mailboxes=[], actor=admin)

    user_save(user=puppet, mailboxes=[], actor=admin)
    assert set(mailbox.members.all()) == {admin, second}


@pytest.mark.parametrize(
    ("old", "new", "is_grant"), [(None, 5, True), (500, 501, True), (500, "", True), (500, 499, False), (500, 0, False)]
)
def test_setting_raising_or_emptying_a_requester_limit_is_a_grant(client, second, adjuster, old, new, is_grant):
    adjuster.authorities.update(requester_limit=old)

    submit(client, page_of(adjuster), authorities__0__requester_limit=new)

    assert requester_limits_of(adjuster) == {"": None if new == "" else new}
    assert (fresh(adjuster).unconfirmed_by is not None) == is_grant
    entry = AuditEntry.objects.get(action="user.changed")
    assert entry.after["limits"][0].get("requester_limit", "") == str(new)


def test_a_requester_limit_is_not_shed_through_another_row_or_by_its_own_user(admin, second, adjuster):
    with refused("own_powers"):
        user_save(user=admin, requester_limits={"": Decimal(1)}, actor=admin)
    adjuster.authorities.update(requester_limit=500)
    nothing = [AuthorityLimit(currency, Decimal(0), Decimal(0)) for currency in ("", "USD")]

    user_save(user=adjuster, limits=nothing, requester_limits={"usd": None}, actor=admin)

    assert fresh(adjuster).unconfirmed_by == admin


def test_a_requester_limit_outlasts_changes_that_do_not_name_it(adjuster):
    command("users", "limit", "adjuster", "", "--requester-limit=500")
    assert limits_of(adjuster) == [AuthorityLimit("", 100_000, 100_000)]

    user_save(user=adjuster, limits=MILLION, actor="Test")
    command("users", "limit", "adjuster", "usd", "--request=1", "--approve=2")
    command("users", "role", "adjuster", "reviewer")
    assert requester_limits_of(adjuster) == {"": 500, "USD": 500}

    for bad in ("-1", "NaN"):
        with refused("bad_amount"):
            command("users", "limit", "adjuster", "USD", f"--requester-limit={bad}")
    command("users", "limit", "adjuster", "USD", "--requester-limit=")
    assert requester_limits_of(adjuster) == {"": 500, "USD": None}
