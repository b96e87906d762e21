import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import timedelta
from email import message_from_bytes, policy

import pytest
from django.utils import timezone

from accounts.errors import Conflict
from audit.models import AuditEntry
from mailsec.graph.client import MailboxClient
from mailsec.graph.errors import GraphError
from mailsec.keys import key_revoke
from mailsec.models import OutboundMessage
from mailsec.outbound import File, message_compose, message_revoke
from mailsec.resending import message_resolve, message_retry
from mailsec.transport.jobs import client_for
from tests.locks import held_elsewhere, in_background, wait_for_waiters
from tests.mailsec.transport.office import now
from tests.sandbox.harness import eventually


class Killed(BaseException):
    """Stands for SIGKILL: nothing catches it."""


def last_mail(office):
    return message_from_bytes(office.box.last_raw(), policy=policy.default)


def test_an_offer_leaves_once_with_every_carrier(office):
    message = office.offer().message
    office.work(2)

    mail, letter = last_mail(office), message_compose(message)
    assert (message.state, len(office.box.sent())) == ("sent", 1)
    assert (mail["Reply-To"], mail["Message-ID"].strip()) == (letter.reply_to, letter.message_id)
    assert [(name, mail[name].strip()) for name, _ in letter.headers] == list(letter.headers)
    assert "msg-ref:" in mail.get_body(["html"]).get_content()
    assert message.conversation_id == office.box.sent()[0]["conversation_id"]
    assert office.box.stats()["requests"]["send"] == 1


@pytest.mark.parametrize("ids_survive", [True, False])
@pytest.mark.parametrize("after", [True, False])
@pytest.mark.parametrize("fault", ["gateway_timeout", "disconnect", "unavailable", "throttled", "forbidden"])
def test_a_send_with_no_clear_yes_still_leaves_exactly_once(office, fault, after, ids_survive):
    office.box.switch(
        second_send_delivers=True, id_survives_sending=ids_survive, message_id_survives_transport=ids_survive
    )
    office.box.fault(fault, operation="send", after=after, count=1)

    message = office.offer().message
    assert message.state == "queued"
    assert message.cause
    office.work(4)

    [sent] = office.box.sent()
    assert (now(message), message.cause) == ("sent", "")
    assert message.internet_message_id == sent["internet_message_id"]
    assert office.requests("create_draft") == 1


def test_a_draft_that_may_be_in_flight_is_left_alone_until_it_has_had_time(office):
    office.box.switch(second_send_delivers=True)
    office.box.fault("gateway_timeout", operation="send", after=True, count=1)
    office.box.fault("send_lag", seconds=3600)
    message = office.offer().message

    office.work(2, seconds=20)

    assert (now(message), office.requests("send")) == ("queued", 1)
    assert "Checking the mailbox" in message.cause


def test_a_second_try_that_is_refused_is_not_taken_for_proof_that_the_first_failed(office):
    office.box.fault("gateway_timeout", operation="send", after=True, count=1)
    office.box.fault("send_lag", seconds=3600)
    message = office.offer().message

    office.work(3, seconds=100)

    assert (now(message), office.requests("send"), office.requests("create_draft")) == ("unknown", 2, 1)


def test_a_sender_that_was_held_up_does_not_send_late(office, settings):
    """By then another worker may have found the draft unsent, and sent it."""
    office.list()
    draft = office.box.draft().json()
    settings.GRAPH_SETTLE_SECONDS = 0.01
    graph = client_for(office.mailbox)

    with pytest.raises(GraphError):
        graph.send(draft["id"], before=lambda: time.sleep(0.02))

    assert office.requests("send") == 0


@pytest.mark.parametrize("call", ["draft_create", "attach", "send"])
def test_a_worker_killed_after_any_call_leads_to_one_whole_mail(office, monkeypatch, call):
    office.box.switch(second_send_delivers=True)
    real = getattr(MailboxClient, call)

    def dying(*args, **options):
        real(*args, **options)
        raise Killed

    message = office.write(files=[File("a.txt", "text/plain", b"one"), File("b.txt", "text/plain", b"two")]).message
    with monkeypatch.context() as patch:
        patch.setattr(MailboxClient, call, dying)
        with pytest.raises(Killed):
            office.send()
    office.work(2)

    assert (now(message), len(office.box.sent()), office.drafts()) == ("sent", 1, [])
    assert [part.get_filename() for part in last_mail(office).iter_attachments()] == ["a.txt", "b.txt"]


def unknown(office):
    office.box.fault("gateway_timeout", operation="send", count=1)
    message = office.offer().message
    office.box.act("delete_message", id=message.graph_id)
    office.work(2, seconds=100)
    assert now(message) == "unknown"
    return message


def test_a_message_that_cannot_be_found_waits_for_a_person_who_can_send_it_again(office):
    message = unknown(office)
    office.work(2, seconds=1000)
    assert (office.requests("send"), office.requests("create_draft")) == (1, 1)
    with pytest.raises(Conflict, match="Only a failed"):
        message_retry(message=message, actor=office.adjuster)

    message_resolve(message=message, sent=False, actor=office.adjuster)
    message_retry(message=message, actor=office.adjuster)
    office.work()

    assert (now(message), len(office.box.sent())) == ("sent", 1)
    by_hand = AuditEntry.objects.filter(actor=office.adjuster, action__startswith="message.").order_by("pk")
    assert [entry.action for entry in by_hand] == ["message.queued", "message.failed", "message.queued"]


def test_a_message_settled_as_sent_is_never_sent(office):
    message = unknown(office)

    message_resolve(message=message, sent=True, actor=office.adjuster)
    office.work(2)

    assert (now(message), office.requests("send")) == ("sent", 1)
    with pytest.raises(Conflict, match="nothing to settle"):
        message_resolve(message=message, sent=False, actor=office.adjuster)


def test_a_reply_that_overtakes_the_confirmation_pays_and_proves_that_the_offer_left(office):
    office.box.fault("gateway_timeout", operation="send", after=True, count=1)
    office.box.fault("sent_copy_lag", seconds=3600)
    message = office.offer().message
    office.reply()

    office.receive()
    assert (office.paid(), now(message)) == (1, "queued")
    office.work()
    assert (now(message), office.requests("send")) == ("sent", 1)


@pytest.mark.parametrize("drafted", [False, True])
@pytest.mark.parametrize(("change", "state"), [("revoked", "cancelled"), ("key", "cancelled"), ("altered", "failed")])
def test_a_revoked_or_altered_message_never_leaves(office, change, state, drafted):
    message = office.write().message
    if drafted:
        office.box.fault("throttled", operation="send", count=1)
        office.send()
    if change == "revoked":
        message_revoke(message=message, actor=office.adjuster)
    elif change == "key":
        key_revoke(key=message.key, actor="Test")
    else:
        OutboundMessage.objects.filter(pk=message.pk).update(recipient="thief@elsewhere.example")

    office.work(3)

    assert (now(message), office.box.sent(), office.drafts()) == (state, [], [])
    with pytest.raises(Conflict):
        message_retry(message=message, actor=office.adjuster)


def test_a_revocation_while_the_draft_is_being_made_stops_it(office, monkeypatch):
    message, real = office.write().message, MailboxClient.draft_create

    def revoking(*args, **options):
        message_revoke(message=message, actor=office.adjuster)
        return real(*args, **options)

    monkeypatch.setattr(MailboxClient, "draft_create", revoking)
    office.work(2)

    assert (now(message), office.requests("send"), office.drafts()) == ("cancelled", 0, [])


def test_an_offer_that_expired_in_a_long_outage_is_not_sent(office, monkeypatch):
    message, then = office.write().message, timezone.now() + timedelta(days=91)
    monkeypatch.setattr(timezone, "now", lambda: then)
    office.list()
    office.send()

    assert (now(message), office.box.sent()) == ("cancelled", [])


def test_a_refused_message_fails_with_its_cause_and_the_next_one_leaves(office):
    # The one size that is too large to post and too small for an upload session.
    refused = office.write(files=[File("edge.bin", "", bytes(3 * 2**20 - 1))]).message
    good = office.write().message

    office.work(2)

    assert (now(refused), now(good), len(office.box.sent()), office.drafts()) == ("failed", "sent", 1, [])
    assert "ErrorAttachmentSizeShouldNotBeLessThanMinimumSize" in refused.cause


def test_attachments_arrive_whole_and_large_ones_go_by_upload_session(office):
    draw = random.Random(1)
    files = [File("März.pdf", "application/pdf", draw.randbytes(999)), File("scan.tif", "", draw.randbytes(7 * 2**20))]
    office.box.fault("unavailable", operation="upload_chunk", count=1)

    office.offer(files=files)
    office.work()

    got = {part.get_filename(): part.get_payload(decode=True) for part in last_mail(office).iter_attachments()}
    assert got == {file.filename: file.content for file in files}
    assert (office.requests("create_upload"), office.drafts()) == (2, [])


def test_a_follow_up_stays_in_the_thread_with_only_its_own_words_and_token(office):
    first = office.write(body="The older letter.")
    second = office.write(body="The newer letter.", follows=first)

    office.work()

    older, newer = office.box.sent()
    mail = last_mail(office)
    assert (newer["conversation_id"], newer["to"]) == (older["conversation_id"], ["owner@bakery.example"])
    assert mail["In-Reply-To"].strip() == older["internet_message_id"]
    assert mail["Reply-To"] == message_compose(second.message).reply_to
    html = mail.get_body(["html"]).get_content()
    assert "The newer letter." in html
    assert "older letter" not in html
    assert first.message.ref not in html


def test_a_follow_up_goes_out_when_the_older_message_is_gone(office):
    first = office.offer()
    office.box.act("delete_message", id=first.message.graph_id)

    assert office.offer(follows=first).message.state == "sent"
    assert len(office.box.sent()) == 2


def test_a_missing_permission_is_named_and_stops_sending_only(office):
    office.offer()
    office.reply()
    office.box.fault("forbidden", operation="send")

    message = office.offer().message
    office.work(3)
    assert (now(message), office.paid()) == ("queued", 1)
    assert "Application Mail.Send" in message.cause

    office.box.http.delete("/sandbox/faults/")
    office.work()
    assert (now(message), len(office.box.sent())) == ("sent", 2)


def test_a_bounce_from_the_tenant_marks_the_message_undelivered(office):
    office.box.fault("send_bounce")
    message = office.offer().message

    office.work(2)

    assert now(message) == "undelivered"
    assert "5.7.233" in message.cause


def test_the_message_id_is_taken_from_a_sent_copy_that_turns_up_late(office):
    office.box.switch(message_id_survives_transport=False, id_survives_sending=False)
    office.box.fault("sent_copy_lag", seconds=0.5)
    message = office.offer().message

    def caught_up():
        office.work(seconds=1000)
        return now(message) and message.internet_message_id == office.box.sent()[0]["internet_message_id"]

    eventually(caught_up)
    assert (message.state, message.next_step_at) == ("sent", None)


def test_an_inactive_mailbox_neither_sends_nor_fetches(office):
    message = office.write().message
    office.mailbox.is_active = False
    office.mailbox.save()

    office.work()

    assert now(message) == "queued"
    assert not office.box.http.get("/sandbox/stats/").json()["mailboxes"].get(office.box.address, {}).get("requests")


@pytest.mark.django_db(transaction=True)
def test_a_send_that_graph_took_is_recorded_although_the_claim_stays_locked(office, monkeypatch):
    monkeypatch.setattr("audit.trail.LOCK_TIMEOUT_SECONDS", 0.2)
    office.box.fault("send_lag", seconds=3600)  # Exchange goes on showing it as a draft.
    message, real_send = office.write().message, MailboxClient.send

    with ThreadPoolExecutor(1) as pool, ExitStack() as locks:

        def send_and_lock(*arguments, **options):
            real_send(*arguments, **options)
            locks.enter_context(held_elsewhere(message.chain))

        monkeypatch.setattr(MailboxClient, "send", send_and_lock)
        in_background(pool, office.send)
        wait_for_waiters(1, seconds=0.5)
    monkeypatch.undo()
    office.work(3, seconds=100)

    assert (now(message), office.requests("send")) == ("sent", 1)
