from datetime import timedelta

import pytest
from django.utils import timezone

from audit.models import AuditEntry
from mailsec import intake
from mailsec.graph import client
from mailsec.graph.errors import answer_error
from mailsec.models import InboundMail, Mailbox, Notice
from mailsec.ordering import STUCK_DOWNLOADS
from mailsec.reading.limits import SizeLimit
from mailsec.transport import fetching
from mailsec.transport.listing import mailbox_list


def letter(number, sender="pat@client.example"):
    return f"From: {sender}\r\nSubject: Letter {number}\r\nMessage-ID: <{number}@client.example>\r\n\r\nHi\r\n".encode()


def subjects(office):
    return [reply.verdict.subject for reply in office.replies()]


def fetch_all(office):
    while fetching.mails_due().exists():
        office.fetch()


def test_delta_alone_brings_an_approval_to_payment(office):
    office.offer()
    graph_id = office.reply()

    office.receive()

    [reply] = office.replies()
    shown = office.box.graph("GET", f"messages/{graph_id}").json()
    assert (reply.outcome, office.paid()) == ("accepted", 1)
    assert f"{reply.mail.received_at:%Y-%m-%dT%H:%M:%SZ}" == shown["receivedDateTime"]
    assert intake.mail_bytes(reply.mail) == office.box.graph("GET", f"messages/{graph_id}/$value").content


def test_mail_from_before_the_connection_is_left_alone(office):
    old = office.box.deliver(letter(1), received=(timezone.now() - timedelta(days=400)).isoformat())
    office.box.deliver(letter(2))
    office.receive()

    office.box.act("read_message", id=old)
    office.box.act("move_message", id=old, folder="junkemail")
    office.work()

    assert (subjects(office), Notice.objects.count()) == (["Letter 2"], 0)


def test_shuffled_and_repeated_pages_are_judged_once_in_order_of_arrival(office, monkeypatch):
    monkeypatch.setattr(client, "PAGE_SIZE", 3)
    start = timezone.now() - timedelta(hours=1)
    Mailbox.objects.update(connected_at=start)
    office.list()
    office.box.fault("delta_repeat")
    office.box.fault("delta_shuffle")
    for number in reversed(range(10)):
        folder = "junkemail" if number % 4 == 0 else "inbox"
        office.box.deliver(letter(number), received=(start + timedelta(minutes=number + 1)).isoformat(), folder=folder)

    office.work(2)

    assert subjects(office) == [f"Letter {number}" for number in range(10)]
    assert office.requests("get_mime") == 10


def test_nothing_is_judged_before_both_folders_have_been_listed(office, monkeypatch):
    office.offer()
    office.list()
    office.reply("Wait, don't pay yet.", folder="junkemail")
    office.reply("APPROVE")
    real = client.MailboxClient.delta

    def no_junk(graph, folder, **options):
        if folder == "junkemail":
            raise answer_error(503, "", "", role="")
        return real(graph, folder, **options)

    with monkeypatch.context() as patch:
        patch.setattr(client.MailboxClient, "delta", no_junk)
        office.receive()
    assert office.replies() == []
    office.work()

    assert (len(office.replies()), office.paid()) == (2, 0)


def same_second(office, *replies):
    ids = [office.reply(text, style) for text, style in replies]
    office.list()
    office.mailbox.mails.update(received_at=timezone.now().replace(microsecond=0))
    return ids


@pytest.mark.parametrize("step", [1, -1])
def test_within_one_second_an_objection_is_judged_before_an_approval(office, step):
    office.offer()
    same_second(office, *[("Wait, don't pay yet.", "outlook"), ("APPROVE", "mailto")][::step])

    office.fetch()

    assert ([reply.verdict.intent for reply in office.replies()], office.paid()) == (["other", "approve"], 0)


def test_approvals_in_one_second_pay_once_without_waiting_for_a_sweep(office):
    office.offer()
    same_second(office, *[("APPROVE", style) for style in ("outlook", "gmail", "mailto")])

    fetch_all(office)

    assert ([reply.outcome for reply in office.replies()], office.paid()) == (["accepted"] * 3, 1)


def unfetchable(monkeypatch, graph_id, status):
    real = client.MailboxClient.mime

    def mime(graph, message_id, **options):
        if message_id == graph_id:
            raise answer_error(status, "ErrorMimeContentConversionFailed", "", role="")
        return real(graph, message_id, **options)

    monkeypatch.setattr(client.MailboxClient, "mime", mime)


def test_an_approval_waits_for_the_objection_before_it_to_be_fetched(office):
    office.offer()
    office.reply("Wait, don't pay yet.")
    office.reply("APPROVE", "mailto")
    office.list()
    office.box.fault("unavailable", operation="get_mime", count=1)
    office.fetch()
    office.mailbox.mails.filter(attempts=1).update(next_attempt_at=timezone.now() + timedelta(seconds=10))
    office.later(1)

    office.fetch()
    assert (office.replies(), office.mailbox.mails.filter(state="stored").count()) == ([], 1)
    office.later(10)
    office.fetch()

    assert ([reply.verdict.intent for reply in office.replies()], office.paid()) == (["other", "approve"], 0)


def test_a_mail_that_cannot_be_fetched_blocks_nothing_but_the_payment(office, monkeypatch):
    office.offer()
    unfetchable(monkeypatch, office.reply("Wait, don't pay yet."), 500)
    office.reply("APPROVE", "mailto")
    office.box.deliver(letter(1))

    office.work(2, seconds=1)
    assert subjects(office) == ["Letter 1"]
    office.work(STUCK_DOWNLOADS)
    approval = office.replies()[1]
    assert (approval.outcome, approval.reasons, office.paid()) == ("review", ["earlier_mail_unread"], 0)

    office.work(fetching.REFUSED_ATTEMPTS, seconds=120)
    note = office.replies()[2]
    assert (note.outcome, note.claim, note.verdict.subject) == ("review", office.claim, "A mail could not be fetched")


def test_an_outage_never_turns_mail_into_a_note(office):
    office.offer()
    office.reply()
    office.box.fault("unavailable", operation="get_mime", count=fetching.REFUSED_ATTEMPTS + 2)

    office.work(fetching.REFUSED_ATTEMPTS + 3, seconds=120)

    assert (len(office.replies()), office.paid()) == (1, 1)


def test_a_mail_that_crashes_its_handler_does_not_block_the_next(office, monkeypatch):
    real = intake.mail_parse
    monkeypatch.setattr(intake, "mail_parse", lambda raw: 1 / 0 if b"Letter 1" in raw else real(raw))
    office.box.deliver(letter(1, "one@client.example"))
    office.box.deliver(letter(2, "two@client.example"))

    office.receive()

    assert subjects(office) == ["Letter 2"]


def test_a_huge_mail_is_cut_short_and_goes_to_a_person(office, monkeypatch):
    monkeypatch.setattr(fetching, "MAIL_BYTES", SizeLimit(2 * 2**20, "bytes"))
    office.offer()
    honest = office.box.graph("GET", f"messages/{office.reply()}/$value").content
    office.box.act("delete_message", id=office.box.delta()[0][0]["id"])
    office.box.deliver(honest + b"\r\n" * 2**21)

    office.receive()

    [reply] = office.replies()
    assert (reply.outcome, reply.mail.size, office.paid()) == ("review", 2**20, 0)
    assert "only its beginning" in reply.findings[0]["observed"]


@pytest.mark.parametrize("folder", ["junkemail", "archive", "deleteditems"])
def test_a_mail_moved_after_its_verdict_stays_one_reply(office, folder):
    graph_id = office.box.deliver(letter(1))
    office.receive()

    for destination in (folder, "inbox"):
        office.box.act("move_message", id=graph_id, folder=destination)
        office.work()

    assert (subjects(office), office.requests("get_mime")) == (["Letter 1"], 1)


@pytest.mark.parametrize("resync", [False, True])
def test_a_mail_filed_away_before_we_saw_it_is_still_judged(office, resync):
    office.offer()
    office.list()
    office.box.act("move_message", id=office.reply(), folder="archive")
    if resync:
        office.box.act("expire_delta_links")

    office.receive()

    assert (len(office.replies()), office.paid()) == (1, 1)


@pytest.mark.parametrize(("first", "then"), [("junkemail", "inbox"), ("inbox", "junkemail")])
def test_a_mail_seen_in_junk_before_its_verdict_does_not_pay(office, first, then):
    office.offer()
    office.list()
    office.box.act("move_message", id=office.reply(folder=first), folder=then)

    office.receive()

    assert ([reply.reasons for reply in office.replies()], office.paid()) == ([["from_junk"]], 0)


def test_a_mail_deleted_before_it_was_fetched_holds_the_payment(office):
    office.offer()
    objection = office.reply("Wait, don't pay yet.")
    office.reply("APPROVE", "mailto")
    office.list()
    office.box.act("delete_message", id=objection)

    office.work(fetching.MISSING_ATTEMPTS, seconds=4)

    assert ([reply.outcome for reply in office.replies()], office.paid()) == (["review", "review"], 0)
    assert "deleted from the mailbox" in office.replies()[0].findings[0]["observed"]
    assert AuditEntry.objects.filter(action="mail.lost").count() == 1


@pytest.mark.parametrize("notified", [True, False])
def test_a_mail_deleted_before_it_was_listed_leaves_a_record(office, notified):
    office.list()
    graph_id = office.box.deliver(letter(1))
    office.box.act("delete_message", id=graph_id)
    if notified:
        office.notify(graph_id)

    office.work(3)

    assert subjects(office) == (["A mail could not be fetched"] if notified else [])
    assert AuditEntry.objects.get(action="mail.lost").after["graph_id"] == graph_id


def test_a_notified_mail_that_delta_hides_is_fetched_with_what_came_before_it(office):
    office.offer()
    office.list()
    office.box.fault("delta_lag", seconds=3600)
    office.reply("Wait, don't pay yet.")
    office.notify(office.reply("APPROVE", "mailto"))

    office.receive()
    assert (len(office.replies()), office.paid()) == (2, 0)
    office.box.http.delete("/sandbox/faults/")
    office.work()
    assert len(office.replies()) == 2


def test_a_notified_mail_that_no_list_shows_is_asked_for_by_its_id(office):
    Mailbox.objects.update(connected_at=timezone.now() - timedelta(hours=2))
    office.list()
    office.box.fault("delta_lag", seconds=3600)
    office.notify(office.box.deliver(letter(1), received=(timezone.now() - timedelta(hours=1)).isoformat()))

    office.receive()

    assert (subjects(office), office.requests("get_message")) == (["Letter 1"], 1)


def test_one_round_serves_many_notifications_and_repeats_cost_nothing(office):
    office.list()
    ids = [office.box.deliver(letter(number, f"pat{number}@client.example")) for number in range(15)]
    office.box.http.delete("/sandbox/stats/")

    for _ in range(2):
        office.notify(*ids)
        mailbox_list(mailbox_id=office.mailbox.pk)
        fetch_all(office)

    assert len(office.replies()) == 15
    assert office.box.stats()["requests_total"] <= 17


def test_a_resync_is_not_cut_short_by_the_cap_on_a_first_round(office, monkeypatch):
    real = client.MailboxClient.delta

    def capped(*args, **options):
        page = real(*args, **options)
        return type(page)(page.items[:2], page.link, page.more)

    monkeypatch.setattr(client.MailboxClient, "delta", capped)
    monkeypatch.setattr(client, "PAGE_SIZE", 4)
    for number in range(9):
        office.box.deliver(letter(number))

    office.list()

    assert office.mailbox.mails.count() == 9


def test_our_own_drafts_and_sent_copies_are_never_taken_in(office):
    message = office.offer().message
    office.list()
    office.box.act("move_message", id=office.box.draft().json()["id"], folder="inbox")
    office.box.act("move_message", id=message.graph_id, folder="inbox")
    office.offer()
    office.work()
    office.box.act("expire_delta_links")
    office.work()

    assert not InboundMail.objects.exists()


def test_the_same_bytes_twice_are_one_reply_and_one_message_id_twice_is_two(office):
    for raw in (letter(1), letter(1), letter(1) + b"More\r\n"):
        office.box.deliver(raw)

    office.receive()

    assert len(office.replies()) == 2


def test_a_stored_link_cannot_send_the_token_to_another_host(office, endpoint):
    office.list()
    for folder in office.mailbox.folders.all():
        assert folder.link.startswith("/v1.0/")
        office.mailbox.folders.filter(pk=folder.pk).update(link=endpoint.url + folder.link)
    office.box.deliver(letter(1))

    office.receive()

    assert (subjects(office), office.requests("delta")) == (["Letter 1"], 4)


def test_odd_senders_and_empty_mail_do_not_stop_a_page(office):
    office.box.deliver(b"From: a\x00b@client.example\r\nMessage-ID: <" + b"\xff" * 2000 + b">\r\n\r\nHi")
    office.box.deliver(b"From: " + b"a" * 900 + b"@client.example\r\n\r\nHi")
    office.box.deliver(b"\r\n")

    office.receive()

    assert [reply.outcome for reply in office.replies()] == ["review"] * 3
