"""One release, one payer, whatever happens to the endpoints meanwhile."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from celery import shared_task
from django.utils import timezone

from accounts.models import Role
from audit.models import AuditEntry
from claims import tasks
from claims.events import attempts, posting
from claims.events.delivery import delivery_redeliver, event_dispatch, release_reassign
from claims.events.dispatcher import dispatcher, stop_dispatcher
from claims.events.selectors import releases_stuck, releases_waiting
from claims.models import DeliveryAttempt, Event, EventDelivery, Payment
from claims.services.payments import payment_report
from tests import factories
from tests.claims.events.working import edit, sweep, sweep_later, switch
from tests.demo import eventually
from tests.locks import held_elsewhere, in_background, wait_for_waiters
from tests.refusals import refused
from tests.threads import at_once

RELEASED = "payment.released"


def progress():
    return [release.progress for release in releases_waiting()]


def order():
    return EventDelivery.objects.get(pays=True)


@pytest.fixture
def unsure(listen, offer):
    """A payer that was sent the release and answered 503, so it may have paid."""
    payer = listen(pays=True)
    payer.status = 503
    factories.answer(offer)
    sweep()
    payer.status = 200
    assert (len(payer.received), progress()) == (1, ["retrying"])
    return payer


def test_the_payer_is_told_to_pay_and_subscribers_are_told_not_to(listen, offer):
    payer, watcher = listen(pays=True, types=[RELEASED]), listen(types=[RELEASED])
    factories.answer(offer)
    sweep()
    sweep()

    [paid], [watched] = payer.received, watcher.received
    assert paid.verify(payer.secret)["data"] == {**watched.verify(watcher.secret)["data"], "pay": True}
    assert (watched.data["pay"], watched.id, paid.data["amount"]) == (False, paid.id, "1200.50")
    entry = AuditEntry.objects.get(action="payment.delivered")
    assert (entry.chain, entry.after["event_id"], entry.after["url"]) == (offer.claim.chain, paid.id, payer.url)
    assert progress() == []


def test_a_release_made_in_a_worker_needs_no_other_task(listen, offer):
    payer = listen(pays=True)

    @shared_task
    def judge():
        factories.answer(offer)

    judge()
    assert dispatcher().wait_idle(60)
    assert len(payer.received) == 1


def test_repeated_wake_ups_send_it_once(listen, offer):
    payer = listen(pays=True)
    factories.answer(offer)
    event_id = str(Event.objects.get(type=RELEASED).pk)
    at_once(*[lambda: event_dispatch(event_id=event_id)] * 3, tasks.events_sweep)
    sweep()
    assert len(payer.received) == 1


def test_with_no_payer_it_waits_visibly_until_there_is_one(listen, offer, admin, mailbox):
    system = listen(types=[RELEASED])
    factories.answer(offer)
    sweep()
    assert system.received == []
    assert [(each.payment, each.progress) for each in releases_stuck([mailbox.pk])] == [(offer.payment, "no_payer")]
    assert not releases_stuck([mailbox.pk + 1])

    edit(system, admin, pays=True)
    sweep()
    assert [each.data["pay"] for each in system.received] == [True]
    assert not releases_stuck()


def test_a_mailbox_cannot_have_two_payers(listen):
    listen(pays=True)
    with refused("invalid"):
        listen(pays=True)


def test_it_is_never_given_up_and_its_log_stays_short(unsure, monkeypatch):
    monkeypatch.setattr(attempts, "LOGGED", 2)
    unsure.status = 410
    EventDelivery.objects.update(attempts=100_000)
    for _ in range(5):
        sweep_later()
    assert order().next_attempt_at <= timezone.now() + timedelta(seconds=60)
    assert sorted(DeliveryAttempt.objects.values_list("number", flat=True)) == [1, 100_004, 100_005]
    released_at = order().event.release.created_at
    assert not releases_stuck(now=released_at)
    assert "410" in releases_stuck(now=released_at + timedelta(minutes=2)).get().last_error


@pytest.mark.parametrize("change", ["switched", "moved", "deactivated"])
def test_once_a_payer_may_have_it_nobody_else_gets_it(unsure, listen, admin, change):
    other = listen(types=[RELEASED])
    if change == "switched":
        switch(unsure, other, admin)
    else:
        edit(unsure, admin, **({"url": other.url} if change == "moved" else {"is_active": False}))
    sweep_later()
    with refused("endpoint_inactive" if change == "deactivated" else "payer_changed"):
        delivery_redeliver(delivery=order(), actor=admin)
    assert (len(unsure.received), other.received) == (1, [])
    assert [release.progress for release in releases_stuck()] == ["held"]

    edit(other, admin, pays=False)
    edit(unsure, admin, url=unsure.url, is_active=True, pays=True)
    sweep_later()
    assert (len(unsure.received), progress()) == (2, [])


@pytest.mark.parametrize(("status", "after"), [(200, []), (500, ["held"])])
def test_switching_while_it_is_in_flight_gives_it_to_nobody_else(listen, offer, admin, monkeypatch, status, after):
    monkeypatch.setattr(posting, "TOTAL_SECONDS", 300)
    monkeypatch.setattr(attempts, "LEASE", timedelta(seconds=600))
    old, new = listen(pays=True), listen()
    old.status = status
    old.may_answer.clear()
    factories.answer(offer)
    tasks.events_sweep()
    eventually(lambda: old.received)

    switch(old, new, admin)
    tasks.events_sweep()
    with refused("in_flight"):
        release_reassign(delivery=order(), reason="It seems slow.", actor=admin)
    old.may_answer.set()
    assert dispatcher().wait_idle(60)
    sweep_later()

    assert (len(old.received), new.received, progress()) == (1, [], after)


def test_an_attempt_that_died_with_its_worker_is_repeated_to_the_same_payer_only(listen, offer, admin, monkeypatch):
    monkeypatch.setattr(posting, "TOTAL_SECONDS", 300)
    old, new = listen(pays=True), listen()
    old.may_answer.clear()
    factories.answer(offer)
    tasks.events_sweep()
    eventually(lambda: old.received)
    stop_dispatcher(0.1)
    old.may_answer.set()

    switch(old, new, admin)
    sweep_later()
    assert (new.received, progress()) == ([], ["held"])
    switch(new, old, admin)
    sweep_later()
    assert [each.id for each in old.received] == [str(order().event_id)] * 2


def test_a_release_that_reached_nobody_follows_the_switch(listen, offer, admin):
    old, new = listen(pays=True), listen(types=[RELEASED])
    old.close()
    factories.answer(offer)
    sweep()
    assert order().last_error.startswith("Could not connect")

    switch(old, new, admin)
    sweep()
    assert [each.data["pay"] for each in new.received] == [True]


def test_a_refused_connection_does_not_undo_an_earlier_doubt(unsure, listen, admin):
    unsure.close()
    sweep_later()
    switch(unsure, new := listen(), admin)
    sweep_later()
    assert (new.received, progress()) == ([], ["held"])


def test_an_admin_can_send_a_held_release_to_the_new_payer(unsure, listen, admin, adjuster, outsider):
    with refused("not_held"):
        release_reassign(delivery=order(), reason="Checked.", actor=admin)
    switch(unsure, new := listen(), admin)
    for code, reason, actor in [
        ("wrong_role", "Checked.", adjuster),
        ("not_your_mailbox", "Checked.", outsider),
        ("needs_a_person", "Checked.", "Command line"),
        ("required", " ", admin),
    ]:
        with refused(code):
            release_reassign(delivery=order(), reason=reason, actor=actor)

    release_reassign(delivery=order(), reason="The old ledger has no such event.", actor=admin)
    sweep()

    assert [(each.id, each.data["pay"]) for each in new.received] == [(unsure.received[0].id, True)]
    entry = AuditEntry.objects.get(action="payment.reassigned")
    assert (entry.actor, entry.before["url"], entry.after["url"]) == (admin, unsure.url, new.url)


def test_a_release_that_was_reported_paid_cannot_go_to_another_payer(unsure, listen, admin, mailbox):
    system = factories.user("payments", Role.ADJUSTER, mailbox, is_service=True)
    payment_report(payment=Payment.objects.get(), state="paid", actor=system)
    switch(unsure, listen(), admin)
    assert not releases_stuck()
    with refused("already_delivered"):
        release_reassign(delivery=order(), reason="Checked.", actor=admin)


def test_a_delivered_release_can_be_redelivered_to_its_payer_and_to_no_other(unsure, listen, admin):
    sweep_later()
    delivery_redeliver(delivery=order(), actor=admin)
    sweep()
    assert len(unsure.received) == 3

    new = listen()
    edit(unsure, admin, url=new.url, same_payer=True)
    with refused("payer_changed"):
        delivery_redeliver(delivery=order(), actor=admin)
    with refused("already_delivered"):
        release_reassign(delivery=order(), reason="Checked.", actor=admin)


def test_an_admin_can_vouch_that_a_new_address_is_the_same_payer(unsure, receivers, admin):
    moved = receivers()
    edit(unsure, admin, url=moved.url, same_payer=True)
    sweep_later()
    assert [each.id for each in moved.received] == [unsure.received[0].id]
    assert AuditEntry.objects.get(action="endpoint.changed").after["releases_moved_with_it"] == 1


def test_a_payers_acceptance_is_recorded_although_the_claim_stays_locked(listen, offer, monkeypatch):
    monkeypatch.setattr("audit.trail.LOCK_TIMEOUT_SECONDS", 0.2)
    payer = listen(pays=True)
    factories.answer(offer)

    with ThreadPoolExecutor(1) as pool, held_elsewhere(offer.claim.chain):
        in_background(pool, sweep)
        wait_for_waiters(1, seconds=0.5)

    assert EventDelivery.objects.get(pays=True).delivered_at
    assert len(payer.received) == AuditEntry.objects.filter(action="payment.delivered").count() == 1
