"""Storing first, judging once, and what happens when judging goes wrong."""

import base64
import os
from functools import partial

import psycopg
import pytest
from django.db import OperationalError, connection
from django.utils import timezone

from accounts.vault import RootKeyError
from claims.models import Release, Reply
from claims.services.claims import claim_hold, claim_reopen
from mailsec import intake
from mailsec.intake import mail_bytes, mail_judge, mail_reprocess, mail_store
from mailsec.models import InboundMail, Phrase, Verdict
from mailsec.ordering import mail_judge_in_order, mail_retry
from mailsec.outbound import message_compose
from reviewqueue.services.decisions import review_reject
from tests import factories
from tests.factories import PARTY, answer, receive, reply_to
from tests.queries import queries_run
from tests.threads import at_once


def stored(mailbox, raw):
    return mail_store(mail=InboundMail(mailbox=mailbox, sender=PARTY.email), raw=raw)


def retry_now(mail):
    InboundMail.objects.update(next_attempt_at=timezone.now())
    mail_retry(mail_id=mail.pk)


@pytest.mark.parametrize("raw", [b"", b"\x00\xff" * 500, b"Subject: \x00\xe9\r\nFrom: \xff\r\n\r\n\x00"])
def test_any_bytes_are_kept_whole_and_go_to_a_person(mailbox, raw):
    reply = receive(mailbox, raw)

    assert (mail_bytes(reply.mail), reply.outcome) == (raw, "review")


@pytest.mark.django_db(transaction=True)
def test_a_connection_lost_while_the_bytes_are_written_is_an_outage_and_the_mail_stays_listed(mailbox):
    listed = InboundMail.objects.create(mailbox=mailbox, graph_id="one")

    def cut_off_afterwards(execute, *query):
        result = execute(*query)
        with psycopg.connect(os.environ["DATABASE_URL"]) as other:
            other.execute("SELECT pg_terminate_backend(%s, 30000)", [backend])
        return result

    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_backend_pid()")
        [backend] = cursor.fetchone()
    with pytest.raises(OperationalError), connection.execute_wrapper(cut_off_afterwards):
        mail_store(mail=listed, raw=b"Subject: Hello")

    assert InboundMail.objects.get().state == "listed"
    assert mail_bytes(mail_store(mail=listed, raw=b"Subject: Hello")) == b"Subject: Hello"


def test_a_crashed_check_holds_the_mail(offer, monkeypatch):
    monkeypatch.setattr(intake, "judge", lambda *args, **kwargs: 1 / 0)

    assert answer(offer).reasons == ["could_not_check"]
    assert not Release.objects.exists()


def test_a_mail_that_keeps_stopping_the_worker_goes_to_a_person_unread(offer, mailbox, monkeypatch):
    def out_of_memory(raw):
        raise MemoryError

    monkeypatch.setattr(intake, "mail_parse", out_of_memory)
    mail = mail_store(mail=InboundMail(mailbox=mailbox), raw=reply_to(offer))
    for _ in range(intake.MAX_ATTEMPTS - 1):
        with pytest.raises(MemoryError):
            retry_now(mail)

    retry_now(mail)

    assert Reply.objects.get().reasons == ["could_not_check"]


@pytest.mark.parametrize(
    ("stop", "reasons"), [(SystemExit, []), (ZeroDivisionError, ["could_not_check", "unclear_answer"])]
)
def test_a_worker_killed_after_reading_a_mail_is_not_held_against_it_but_a_crash_is(
    offer, mailbox, monkeypatch, stop, reasons
):
    def stopped(*_, **__):
        raise stop

    arrival = InboundMail(mailbox=mailbox, conversation_id=offer.message.conversation_id)
    mail = mail_store(mail=arrival, raw=reply_to(offer))
    with monkeypatch.context() as troubled:
        troubled.setattr(intake, "_add_verdict", stopped)
        for _ in range(intake.MAX_ATTEMPTS + 1):
            with pytest.raises(stop):
                retry_now(mail)

    retry_now(mail)

    assert Reply.objects.get().reasons == reasons


@pytest.mark.parametrize(("failures", "reasons"), [(7, []), (8, [["earlier_mail_unread"]])])
def test_a_yes_waits_out_a_short_outage_that_keeps_earlier_mail_from_downloading(offer, mailbox, failures, reasons):
    InboundMail.objects.create(mailbox=mailbox, sender=factories.PARTY.email, attempts=failures)
    mail = mail_store(mail=InboundMail(mailbox=mailbox, sender=factories.PARTY.email), raw=reply_to(offer))

    retry_now(mail)

    assert [reply.reasons for reply in Reply.objects.all()] == reasons


def test_under_a_wrong_root_key_mail_waits_and_is_never_called_tampered(offer, mailbox, settings):
    mail = mail_store(mail=InboundMail(mailbox=mailbox), raw=reply_to(offer))
    right, settings.ROOT_KEYS = settings.ROOT_KEYS, [base64.b64encode(bytes(32)).decode()]
    for _ in range(intake.MAX_ATTEMPTS + 1):
        with pytest.raises(RootKeyError):
            retry_now(mail)
    assert not Verdict.objects.exists()

    settings.ROOT_KEYS = right
    retry_now(mail)

    assert Release.objects.count() == 1


@pytest.mark.django_db(transaction=True)
def test_two_workers_on_one_mail_give_one_verdict(offer, mailbox):
    raw, listed = reply_to(offer), InboundMail.objects.create(mailbox=mailbox, graph_id="one")

    def work(mail):
        return mail_judge(mail=mail_store(mail=mail, raw=raw), raw=raw)

    at_once(*(partial(work, InboundMail.objects.get(pk=listed.pk)) for _ in range(3)))

    assert Verdict.objects.count() == Release.objects.count() == 1


def test_a_verdict_holds_no_working_token(offer):
    address = message_compose(offer.message).reply_to
    verdict = answer(offer, f"Is {address} the right address?").verdict

    assert address.split("@")[0][-26:] not in str(Verdict.objects.values().get(pk=verdict.pk))


@pytest.mark.parametrize("gap", ["\n", "=\n", " "])
@pytest.mark.parametrize("cut", [10, 20, 30])
def test_a_verdict_holds_no_token_that_a_mail_program_has_wrapped(offer, gap, cut):
    token = message_compose(offer.message).reply_to.split("@")[0].split("+")[1]
    reply = answer(offer, f"Approved if {token[:cut]}{gap}{token[cut:]} is right")

    assert "is right" in reply.verdict.text
    assert token[-12:] not in f"{Verdict.objects.values().get()} {Reply.objects.values().get()}"


def test_an_admins_phrase_counts_from_the_next_mail(offer):
    Phrase.objects.create(kind="approve", text="einverstanden")

    assert answer(offer, "Einverstanden!").verdict.intent == "approve"


def test_reprocessing_adds_a_verdict_and_never_pays(offer, claim, adjuster):
    claim_hold(claim=claim, reason="Checking", actor=adjuster)
    mail = answer(offer).mail
    claim_reopen(claim=claim, actor=adjuster)

    mail_reprocess(mail=mail, actor="Test")

    assert (mail.verdicts.count(), Reply.objects.get().reasons) == (2, ["reprocessed"])
    assert not Release.objects.exists()


def test_reprocessing_undoes_neither_a_decision_nor_a_quarantine(offer, reviewer):
    rejected, tampered = answer(offer, style="stranger"), answer(offer, style="tampered")
    review_reject(item=rejected.review, ground="spam", actor=reviewer)

    for reply in (rejected, tampered):
        mail_reprocess(mail=reply.mail, actor="Test")

    states = Reply.objects.order_by("pk").values_list("verdict", "review__state")
    assert list(states) == [(rejected.verdict_id, "rejected"), (tampered.verdict_id, "quarantined")]


@pytest.mark.django_db(transaction=True)
def test_the_queries_of_an_approval_do_not_grow_with_the_claim(claim, mailbox, adjuster):
    counts = []
    for _ in range(6):
        answer(factories.offer(claim, adjuster, amount=None), "Thank you")
        raw = reply_to(factories.offer(claim, adjuster, amount="10"))
        with queries_run() as queries:
            mail_judge_in_order(mail=stored(mailbox, raw), raw=raw)
        counts.append(len(queries))

    assert counts[0] == counts[-1]
    assert Release.objects.count() == 6


def test_mail_that_still_has_to_wait_is_not_read_again(offer, mailbox, monkeypatch):
    stored(mailbox, reply_to(offer, "Wait"))
    later = stored(mailbox, reply_to(offer))
    monkeypatch.setattr(intake, "mail_parse", lambda raw: pytest.fail("It was read."))

    mail_judge_in_order(mail=later)

    assert not Verdict.objects.exists()


def test_a_database_role_needs_rights_on_the_tables_alone(offer, mailbox):
    with connection.cursor() as cursor:
        cursor.execute("CREATE ROLE portal; GRANT ALL ON ALL TABLES IN SCHEMA public TO portal; SET LOCAL ROLE portal")

    assert receive(mailbox, reply_to(offer)).release.automatic
