"""Between a proven yes and its release, with Graph in between."""

from datetime import timedelta

import pytest
from django.db.models import F
from django.utils import timezone

from accounts.models import Role
from claims import tasks
from claims.models import Event, Payment
from claims.services.claims import claim_hold, claim_reopen
from claims.services.parties import PartyDetails, party_update
from claims.services.payments import payment_withdraw
from mailsec.keys import key_revoke
from mailsec.mailboxes import mailbox_update
from mailsec.models import WatchedFolder
from mailsec.transport.listing import mailbox_list
from reviewqueue.models import Challenge
from tests import factories
from tests.api.calling import Api, failure, ok, token_for
from tests.factories import PARTY, fresh_mail
from tests.reviewqueue.deciding import approve


def set_policy(office, **policy):
    mailbox_update(mailbox=office.mailbox, changes=policy, actor="Test")


def say_yes(office, **options):
    link = office.offer(**options)
    office.reply()
    office.receive()
    return Payment.objects.get(pk=link.payment_id)


@pytest.fixture
def payment(office):
    """One in its waiting period."""
    set_policy(office, release_wait_seconds=900)
    return say_yes(office)


@pytest.fixture
def api(office):
    return Api(token_for(factories.user("claims-system", Role.ADJUSTER, office.mailbox, is_service=True)))


def time_is_up():
    Payment.objects.filter(release_at__isnull=False).update(release_at=timezone.now())


def sweep(office, rounds=2):
    """What the workers do by themselves: only a listing that is due, or that the release asks for."""
    for _ in range(rounds):
        office.later(5)
        mailbox_list(mailbox_id=office.mailbox.pk)
        office.fetch()
        tasks.mailbox_release(office.mailbox.pk)


def assert_stopped(office, payment, *reasons):
    time_is_up()
    sweep(office)
    yes = office.replies()[0]
    payment.refresh_from_db()
    assert (office.paid(), payment.release_at) == (0, None)
    assert (yes.outcome, yes.review.state, yes.reasons) == ("review", "open", ["release_stopped", *reasons])
    return yes.review


def test_a_yes_waits_and_is_then_released_once(office, payment, api):
    shown = ok(api.get(f"/payments/{payment.pk}/"))
    assert (shown["state"], office.replies()[0].outcome) == ("open", "accepted")
    assert shown["release_at"]
    assert payment.release_at - payment.changed_at == timedelta(seconds=900)
    sweep(office)
    assert office.paid() == 0

    time_is_up()
    sweep(office, rounds=3)

    shown = ok(api.get(f"/payments/{payment.pk}/"))
    assert (shown["state"], shown["release_at"], shown["release"]["automatic"]) == ("released", None, True)
    assert Event.objects.filter(type="payment.released").count() == 1


def test_thanks_and_a_second_yes_neither_stop_it_nor_move_it(office, payment):
    office.reply("Thank you!")
    office.reply("APPROVE", "gmail")
    office.receive()

    assert [reply.outcome for reply in office.replies()] == ["accepted"] * 3
    assert Payment.objects.get().release_at == payment.release_at


@pytest.mark.parametrize("fresh", [False, True])
def test_an_objection_stops_it_at_once(office, payment, fresh):
    office.box.deliver(fresh_mail("wait")) if fresh else office.reply("wait")
    office.receive()

    assert Payment.objects.get().release_at is None
    assert_stopped(office, payment, "other_reply_waiting")


def test_a_no_declines_it(office, payment):
    office.reply("DECLINE")
    office.receive()

    assert_stopped(office, payment, "request_closed")
    assert payment.state == "declined"


@pytest.mark.parametrize("operation", ["delta", "get_mime"])
def test_an_outage_cannot_hide_an_objection(office, payment, operation):
    office.box.fault("unavailable", operation=operation, count=1000)
    office.box.deliver(fresh_mail("Please do not pay."))
    time_is_up()

    sweep(office, rounds=8)
    assert (office.paid(), len(office.replies())) == (0, 1)

    office.box.http.delete("/sandbox/faults/")
    office.later(200)
    assert_stopped(office, payment, "other_reply_waiting")


def ready_to_go(office):
    """The waiting period is over, and the mailbox has been listed since."""
    time_is_up()
    tasks.mailbox_release(office.mailbox.pk)
    mailbox_list(mailbox_id=office.mailbox.pk)


def test_a_delta_that_runs_behind_cannot_hide_an_objection(office, payment):
    office.box.fault("delta_lag", seconds=3600)
    office.box.deliver(fresh_mail("Please do not pay."))

    assert_stopped(office, payment, "other_reply_waiting")


@pytest.mark.parametrize(("notified", "paid"), [(True, 0), (False, 1)])
def test_mail_that_only_a_notification_has_named_is_waited_for(office, payment, notified, paid):
    if notified:
        office.notify("not-yet-in-the-mailbox")
    ready_to_go(office)

    tasks.mailbox_release(office.mailbox.pk)

    assert office.paid() == paid


def test_a_listing_from_long_ago_is_not_enough(office, payment):
    ready_to_go(office)
    back = timedelta(hours=3)
    Payment.objects.update(release_at=F("release_at") - back)
    WatchedFolder.objects.update(listed_at=F("listed_at") - back, checked_at=F("checked_at") - back)
    office.box.deliver(fresh_mail("Please do not pay."))

    tasks.mailbox_release(office.mailbox.pk)

    assert_stopped(office, payment, "other_reply_waiting")


def test_a_strangers_mail_that_cannot_be_fetched_does_not_stop_it_for_good(office, payment):
    office.box.fault("unavailable", operation="get_mime", count=1000)
    office.box.deliver(fresh_mail("Buy our gutters", sender="sales@gutters.example"))
    time_is_up()

    sweep(office, rounds=6)

    assert office.paid() == 1


def test_the_stop_button_sends_the_yes_to_a_person_whose_approval_releases_at_once(office, payment, api):
    assert ok(api.post(f"/payments/{payment.pk}/stop/", {"reason": "Wrong amount"}))["release_at"] is None
    assert failure(api.post(f"/payments/{payment.pk}/stop/"))[:2] == (409, "not_waiting")
    item = assert_stopped(office, payment)
    assert item.reply.findings[0]["observed"].endswith("stopped it: Wrong amount")

    approve(item, factories.user("reviewer", Role.REVIEWER, office.mailbox))

    assert office.paid() == 1
    assert failure(api.post(f"/payments/{payment.pk}/stop/"))[:2] == (409, "already_released")


def test_neither_another_yes_nor_a_programs_challenge_undoes_a_stop(office, payment, api):
    ok(api.post(f"/payments/{payment.pk}/stop/"))
    ok(api.post(f"/reviews/{assert_stopped(office, payment).pk}/challenge/"), 202)
    office.send()

    office.reply()
    office.receive()

    assert Challenge.objects.get().item.state == "settled"
    assert (office.replies()[-1].reasons, Payment.objects.get().release_at) == (["hold_not_lifted"], None)


def test_a_withdrawal_stops_it(office, payment):
    payment_withdraw(payment=payment, actor=office.adjuster)

    assert_stopped(office, payment, "request_closed")


def test_a_hold_stops_it_even_if_it_is_lifted_in_time(office, payment):
    claim_reopen(claim=claim_hold(claim=office.claim, reason="Checking", actor=office.adjuster), actor=office.adjuster)

    assert_stopped(office, payment, "claim_on_hold")


def test_the_gate_runs_again_on_todays_keys(office, payment):
    key_revoke(key=payment.message.key, actor="Test")

    assert_stopped(office, payment, "token_revoked")


def test_the_gate_runs_again_on_todays_address_and_limits(office, payment):
    party_update(party=payment.party, details=PartyDetails(PARTY.name, "new@bakery.example"), actor=office.adjuster)
    office.mailbox.limits.update(automatic=100)

    assert_stopped(office, payment, "address_changed", "over_limit")


def test_a_payment_in_its_waiting_period_counts_towards_the_limit(office, payment):
    assert say_yes(office, amount="4900").release_at is None

    [finding] = office.replies()[-1].findings
    assert finding["observed"].endswith("USD 120.50 on CLM-1001 (about to be released)")


def test_while_releases_are_paused_approvals_wait_and_then_go_on(office):
    set_policy(office, releases_paused=True)
    payment = say_yes(office)
    sweep(office)
    assert (office.paid(), office.replies()[0].outcome) == (0, "accepted")
    assert payment.release_at

    set_policy(office, releases_paused=False)
    sweep(office)

    assert office.paid() == 1


def test_resuming_reads_the_mailbox_first(office):
    set_policy(office, releases_paused=True)
    payment = say_yes(office)
    WatchedFolder.objects.update(check_wanted=True)
    office.list()
    office.box.deliver(fresh_mail("Please do not pay."))

    set_policy(office, releases_paused=False)
    tasks.mailbox_release(office.mailbox.pk)

    assert_stopped(office, payment, "other_reply_waiting")
