import time
from datetime import timedelta

import pytest
from django.db import transaction
from django.utils import timezone
from standardwebhooks import WebhookVerificationError

from accounts.models import Role
from audit.models import AuditEntry
from claims import tasks
from claims.events import attempts, posting
from claims.events.delivery import delivery_redeliver
from claims.events.dispatcher import LANE_WIDTH, dispatcher
from claims.events.endpoints import endpoint_secret_rotate
from claims.events.outbox import event_emit, sent_announce
from claims.models import DeliveryAttempt, Event, EventDelivery, EventEndpoint
from claims.services.messages import message_send
from mailsec.models import OutboundMessage
from mailsec.outbound import Draft, message_move
from reviewqueue.models import ReviewItem
from reviewqueue.services.decisions import review_accept
from reviewqueue.services.items import overdue_announce
from tests import factories
from tests.claims.events.working import edit, sweep, sweep_later
from tests.demo import eventually
from tests.refusals import refused
from tests.threads import at_once

RECEIVED = "reply.received"


def emit(mailbox, count=1):
    return [event_emit(Event.Type.REPLY_RECEIVED, mailbox_id=mailbox.pk, data={"n": n}) for n in range(count)]


def test_every_kind_of_event_arrives_once_and_verifies(listen, claim, adjuster, reviewer):
    system = listen(pays=True, types=Event.Type.values)
    factories.answer(factories.offer(claim, adjuster))
    factories.answer(factories.offer(claim, adjuster), "DECLINE")
    factories.answer(factories.offer(claim, adjuster), style="bounce")
    doubtful = factories.answer(factories.offer(claim, adjuster), "Could we talk first?")
    ReviewItem.objects.update(due_at=timezone.now())
    overdue_announce()
    review_accept(item=doubtful.review, actor=reviewer)

    sweep()
    sweep_later()

    assert sorted(each.verify(system.secret)["type"] for each in system.received) == [
        *["message.sent"] * 4,
        *("message.undelivered", "payment.declined", "payment.released"),
        *[RECEIVED] * 4,
        *("review.decided", "review.opened", "review.overdue"),
    ]
    assert {each.id for each in system.received} == {str(pk) for pk in Event.objects.values_list("pk", flat=True)}


def test_an_endpoint_gets_only_its_types_and_its_mailbox(listen, mailbox):
    wanting, other_type = listen(types=[RECEIVED]), listen(types=["review.opened"])
    elsewhere = listen(types=[RECEIVED], mailbox=factories.mailbox("other@tpa.example"))
    emit(mailbox)
    sweep()
    assert [len(each.received) for each in (wanting, other_type, elsewhere)] == [1, 0, 0]


def test_writing_an_event_costs_no_more_with_more_subscribers(listen, mailbox, django_assert_max_num_queries):
    listen(types=[RECEIVED])
    with django_assert_max_num_queries(100) as few:
        emit(mailbox)
    for _ in range(3):
        listen(types=[RECEIVED])
    with django_assert_max_num_queries(len(few)):
        emit(mailbox)


def test_a_backlog_drains_without_further_sweeps_and_competing_sweeps_send_each_once(listen, mailbox):
    system = listen(types=[RECEIVED])
    events = emit(mailbox, 5 * LANE_WIDTH)
    at_once(tasks.events_sweep, tasks.events_sweep, tasks.events_sweep)
    assert dispatcher().wait_idle(60)
    assert sorted(each.id for each in system.received) == sorted(str(event.pk) for event in events)


def test_a_failure_is_logged_and_repeated_under_the_same_id_with_growing_waits(listen, mailbox):
    system = listen(types=[RECEIVED])
    system.status, system.body = 500, b"Out of\x00 order\n"
    emit(mailbox)
    for wait in (1, 2, 4, 8):
        before = timezone.now()
        sweep_later()
        assert before <= EventDelivery.objects.get().next_attempt_at - timedelta(seconds=wait) <= timezone.now()
    assert len(system.received) == 4

    system.status = 202
    sweep_later()
    sweep_later()
    assert len({(each.id, each.body) for each in system.received}) == 1
    log = list(DeliveryAttempt.objects.order_by("number").values_list("status", "error"))
    assert log == [*[(500, "The endpoint answered 500. Out of order")] * 4, (202, "")]


def test_retry_after_is_honoured(listen, mailbox):
    system = listen(types=[RECEIVED])
    system.status, system.headers = 429, {"Retry-After": "600"}
    emit(mailbox)
    sweep()
    assert EventDelivery.objects.get().next_attempt_at > timezone.now() + timedelta(seconds=500)
    sweep()
    assert len(system.received) == 1


def test_an_event_that_pays_nothing_is_given_up_in_the_end_and_an_admin_can_redeliver_it(
    listen, mailbox, admin, adjuster
):
    system = listen(types=[RECEIVED])
    system.status = 503
    emit(mailbox)
    sweep()
    EventDelivery.objects.update(attempts=attempts.MAX_ATTEMPTS - 1)
    sweep_later()
    sweep_later()
    assert len(system.received) == 2

    system.status = 200
    with refused("wrong_role"):
        delivery_redeliver(delivery=EventDelivery.objects.get(), actor=adjuster)
    delivery_redeliver(delivery=EventDelivery.objects.get(), actor=admin)
    sweep()
    assert EventDelivery.objects.get().delivered_at
    assert len(system.received) == 3
    assert AuditEntry.objects.get(action="event.redelivered").actor == admin


@pytest.mark.parametrize("status", [301, 307])
def test_a_redirect_is_a_failure_and_is_not_followed(listen, receivers, mailbox, status):
    system, elsewhere = listen(types=[RECEIVED]), receivers()
    system.status, system.headers = status, {"Location": elsewhere.url}
    emit(mailbox)
    sweep()
    assert elsewhere.received == []
    assert "Redirects are not followed" in EventDelivery.objects.get(delivered_at=None).last_error


def test_an_endless_answer_is_cut_off_and_its_status_counts(listen, mailbox):
    def endless(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
        while True:
            handler.wfile.write(b"x" * 65536)

    listen(types=[RECEIVED]).answer = endless
    emit(mailbox)
    sweep()
    assert EventDelivery.objects.get().delivered_at


def test_an_answer_that_drips_is_cut_off_at_the_total_time(listen, mailbox, monkeypatch):
    def drip(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
        while True:
            handler.wfile.write(b"x")
            time.sleep(0.05)

    monkeypatch.setattr(posting, "TOTAL_SECONDS", 0.5)
    listen(types=[RECEIVED]).answer = drip
    emit(mailbox)
    sweep()
    assert EventDelivery.objects.get(delivered_at=None).last_error == "No answer within 0.5 s."


def test_endpoints_that_hang_hold_no_worker_and_delay_no_payment(listen, mailbox, offer, monkeypatch):
    monkeypatch.setattr(posting, "TOTAL_SECONDS", 300)
    hanging, payer = [listen(types=[RECEIVED]) for _ in range(3)], listen(pays=True)
    for each in hanging:
        each.may_answer.clear()
    emit(mailbox, 3 * LANE_WIDTH)
    tasks.events_sweep()
    eventually(lambda: all(len(each.received) == LANE_WIDTH for each in hanging))

    factories.answer(offer)
    tasks.events_sweep()

    eventually(EventDelivery.objects.filter(pays=True, delivered_at__isnull=False).exists)
    assert [len(each.received) for each in (*hanging, payer)] == [*[LANE_WIDTH] * 3, 1]


def test_after_a_rotation_both_secrets_verify_until_the_overlap_ends(listen, mailbox, admin):
    system = listen(types=[RECEIVED])
    new = endpoint_secret_rotate(endpoint=EventEndpoint.objects.get(), actor=admin)
    edit(system, admin, name="From a form opened before the rotation")
    emit(mailbox)
    sweep()
    EventEndpoint.objects.update(old_secret_until=timezone.now())
    emit(mailbox)
    sweep()

    during, after = system.received
    assert during.verify(system.secret) == during.verify(new)
    assert after.verify(new)
    with pytest.raises(WebhookVerificationError):
        after.verify(system.secret)
    assert not [entry for entry in AuditEntry.objects.all() if "whsec_" in str(entry.after)]


@pytest.mark.parametrize("role", [Role.ADJUSTER, Role.REVIEWER, Role.AUDITOR])
def test_only_admins_set_endpoints(listen, mailbox, role):
    system, user = listen(), factories.user("someone", role, mailbox)
    with refused("wrong_role"):
        edit(system, user, pays=True)
    with refused("wrong_role"):
        endpoint_secret_rotate(endpoint=system.endpoint, actor=user)


def test_an_event_edited_in_sql_is_never_sent(listen, mailbox):
    system = listen(types=[RECEIVED])
    emit(mailbox)
    Event.objects.update(body='{"type": "payment.released", "data": {"pay": true}}')
    sweep()
    assert system.received == []
    assert "altered" in EventDelivery.objects.get().last_error


def test_nothing_goes_to_loopback_once_that_is_forbidden(listen, mailbox, settings):
    system = listen(types=[RECEIVED])
    settings.EVENTS_ALLOW_LOOPBACK = False
    emit(mailbox)
    sweep()
    assert system.received == []
    assert "COUNTERSIGN_EVENTS_ALLOW_LOOPBACK" in EventDelivery.objects.get().last_error


def test_message_sent_is_written_once_and_only_for_what_left(listen, claim, adjuster):
    left = factories.offer(claim, adjuster)
    waiting = message_send(claim=claim, to=factories.PARTY.email, draft=Draft("Hello", "Hello."), actor=adjuster)
    with transaction.atomic():
        factories.as_sent(waiting)
        transaction.set_rollback(True)

    at_once(sent_announce, sent_announce, sent_announce)
    message_move(message=left.message, state=OutboundMessage.State.UNDELIVERED, actor="Test")
    sent_announce()

    assert left.message.ref in Event.objects.get(type="message.sent").body
