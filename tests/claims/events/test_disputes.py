"""A dispute reaches every system that could stop the transfer, whatever happens to the endpoints."""

from datetime import timedelta

import pytest
from celery import shared_task
from django.utils import timezone

from claims import tasks
from claims.events import attempts, posting
from claims.events.delivery import disputes_dispatch, release_reassign
from claims.events.dispatcher import LANE_WIDTH, dispatcher
from claims.events.outbox import event_emit
from claims.models import Event, EventDelivery
from tests import factories
from tests.claims.events.working import edit, sweep, sweep_later, switch
from tests.demo import eventually
from tests.threads import at_once

RELEASED, DISPUTED = "payment.released", "payment.disputed"


def release(offer):
    factories.answer(offer)
    sweep()


def dispute(offer):
    reply = factories.answer(offer, "DECLINE")
    sweep()
    return reply


def types(receiver):
    return [each.type for each in receiver.received]


def reassign(admin):
    release_reassign(delivery=EventDelivery.objects.get(pays=True), reason="Not in the old ledger.", actor=admin)


@pytest.mark.parametrize("subscribed", [[], [DISPUTED]])
def test_the_payer_and_subscribers_get_it_once_and_nobody_else_does(listen, offer, subscribed):
    payer, watcher, other = listen(pays=True, types=subscribed), listen(types=[DISPUTED]), listen()
    elsewhere = listen(pays=True, types=[DISPUTED], mailbox=factories.mailbox("other@tpa.example"))
    release(offer)
    reply = factories.answer(offer, "DECLINE")
    at_once(disputes_dispatch, disputes_dispatch, tasks.events_sweep, tasks.events_sweep)
    sweep()
    sweep_later()

    order, disputed = payer.received
    assert disputed.verify(payer.secret)["data"] == {
        "payment_id": str(offer.payment_id),
        "mailbox": offer.claim.mailbox.address,
        "claim": offer.claim.reference,
        "reply_id": reply.pk,
        "event_id": order.id,
    }
    assert "disputed" not in order.data
    assert [each.id for each in watcher.received] == [disputed.id] != [order.id]
    assert other.received == elsewhere.received == []


def test_a_dispute_made_in_a_worker_needs_no_other_task(listen, offer):
    payer = listen(pays=True)
    release(offer)

    @shared_task
    def judge():
        factories.answer(offer, "DECLINE")

    judge()
    assert dispatcher().wait_idle(60)
    assert types(payer) == [RELEASED, DISPUTED]


def test_it_passes_a_backlog_that_fills_the_endpoints_other_lane(listen, offer, monkeypatch):
    monkeypatch.setattr(posting, "TOTAL_SECONDS", 300)
    payer = listen(pays=True, types=["review.overdue"])
    release(offer)
    payer.may_answer.clear()
    for _ in range(3 * LANE_WIDTH):
        event_emit(Event.Type.REVIEW_OVERDUE, mailbox_id=offer.claim.mailbox_id, data={})
    tasks.events_sweep()
    eventually(lambda: len(payer.received) == 1 + LANE_WIDTH)

    factories.answer(offer, "DECLINE")
    tasks.events_sweep()

    eventually(lambda: DISPUTED in types(payer), "the dispute")
    assert len(payer.received) == 2 + LANE_WIDTH


def test_it_is_given_up_for_a_subscriber_but_never_for_a_payer_old_or_new(listen, offer, admin):
    old, new, watcher = listen(pays=True), listen(), listen(types=[DISPUTED])
    release(offer)
    switch(old, new, admin)
    old.status = new.status = watcher.status = 500
    dispute(offer)
    deliveries = EventDelivery.objects.filter(event__type=DISPUTED)
    deliveries.update(attempts=attempts.MAX_ATTEMPTS)
    sweep_later()

    soon = deliveries.filter(next_attempt_at__lte=timezone.now() + timedelta(seconds=60))
    assert {each.endpoint for each in soon} == {old.endpoint, new.endpoint}
    assert deliveries.get(endpoint=watcher.endpoint).next_attempt_at is None

    watcher.status = 200
    switch(new, watcher, admin)
    sweep()
    assert deliveries.get(endpoint=watcher.endpoint).delivered_at


@pytest.mark.parametrize("status", [200, 503])
def test_a_former_payer_that_may_have_the_order_gets_it_too(listen, offer, admin, status):
    old, new = listen(pays=True), listen()
    old.status = status
    release(offer)
    old.status = 200
    switch(old, new, admin)
    dispute(offer)
    sweep_later()
    assert (types(old), types(new)) == ([RELEASED, DISPUTED], [DISPUTED])


def test_so_does_one_that_an_admin_took_the_order_from(listen, offer, admin):
    old, new = listen(pays=True), listen()
    old.status = 503
    release(offer)
    switch(old, new, admin)
    reassign(admin)
    sweep()
    dispute(offer)
    assert types(old) == types(new) == [RELEASED, DISPUTED]


@pytest.mark.parametrize("later", ["set up", "switched on"])
def test_a_payer_that_comes_later_gets_it_and_an_order_that_says_so(listen, offer, admin, later):
    watcher = listen(types=[DISPUTED])
    if later == "switched on":
        edit(payer := listen(pays=True), admin, is_active=False)
    release(offer)
    dispute(offer)
    assert types(watcher) == [DISPUTED]

    if later == "switched on":
        assert payer.received == []
        edit(payer, admin, is_active=True)
    else:
        payer = listen(pays=True)
    sweep()
    sweep_later()

    disputed, order = sorted(payer.received, key=lambda each: each.type)
    assert (disputed.data["event_id"], order.verify(payer.secret)["data"]["disputed"]) == (order.id, True)
    assert types(watcher) == [DISPUTED]


@pytest.mark.parametrize("change", ["endpoint", "url"])
def test_a_payer_that_is_given_the_release_later_gets_it(listen, offer, admin, change):
    old, new = listen(pays=True), listen()
    old.status = 503
    release(offer)
    EventDelivery.objects.update(next_attempt_at=timezone.now() + timedelta(hours=1))
    old.status = 200
    dispute(offer)
    assert types(old) == [RELEASED, DISPUTED]

    if change == "endpoint":
        switch(old, new, admin)
    else:
        edit(old, admin, url=new.url)
    reassign(admin)
    sweep()
    sweep_later()
    assert sorted(types(new)) == [DISPUTED, RELEASED]


def test_a_new_payer_is_spared_a_dispute_that_the_system_which_paid_has_accepted(listen, offer, admin):
    old, new = listen(pays=True), listen()
    release(offer)
    dispute(offer)
    switch(old, new, admin)
    sweep_later()
    assert (types(old), new.received) == ([RELEASED, DISPUTED], [])


@pytest.mark.parametrize("term", ["payment", "claim"])
def test_an_admin_finds_its_delivery_by_the_payment_or_the_claim(listen, offer, admin, client, monkeypatch, term):
    monkeypatch.setattr("portal.admin.records.TEXT_WINDOW", 0)
    listen(pays=True)
    release(offer)
    dispute(offer)
    client.force_login(admin)
    query = {"q": offer.payment_id if term == "payment" else offer.claim.reference}
    found = client.get("/admin/claims/eventdelivery/", query).context["cl"].result_list
    assert [each.event.type for each in found] == [DISPUTED, RELEASED]
