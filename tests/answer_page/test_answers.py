"""An answer on the page meets the same gate as a mail, and leaves evidence."""

import json
from functools import partial

import pytest
from django.db import OperationalError
from django.test import Client

from accounts.models import Role
from audit.identity import installation_key
from claims.evidence.archive import open_archive
from claims.evidence.discrepancies import discrepancies
from claims.models import Party, Payment, Reply
from claims.services.stops import payment_stop
from claims.services.waiting import mailbox_release
from mailsec.intake import mail_bytes
from mailsec.keys import key_revoke
from mailsec.models import InboundMail, Mailbox, OutboundMessage, PageCode
from outreach.models import AutomaticMail
from people.api_tokens import api_token_issue
from reviewqueue.evidence.export import evidence_export
from reviewqueue.models import ReviewItem
from tests import factories
from tests.answer_page.visiting import AGENT, Visitor, catch_up, code_in, heading, problem
from tests.pages.reading import text_of
from tests.sql import sql_past_triggers
from tests.threads import at_once

HELD = "This offer is with our team"


def case_of(offer, user):
    files = open_archive(evidence_export(payment=offer.payment, actor=user), installation_key().public_key())
    case = json.loads(files["case.json"])
    return case, files, discrepancies(case, files)


def test_an_acceptance_is_released_once_the_mailbox_has_been_read(office, offer, party):
    Mailbox.objects.update(receipts=True)
    response = party.accept()
    mailbox_release(mailbox_id=office.mailbox.pk)

    reply = Reply.objects.get()
    assert (reply.mail.source, reply.verdict.confidence, reply.outcome) == ("page", "high", "accepted")
    assert "as soon as our checks are done" in text_of(response)
    assert office.paid() == 0
    catch_up(office)
    assert office.paid() == 1
    assert "We have released the payment" in text_of(party.open())
    assert sorted(AutomaticMail.objects.values_list("topic", flat=True)) == ["accepted", "code"]


def test_a_decline_closes_the_offer(office, offer, party):
    assert heading(party.answer(party.get_code(), "Decline")) == "This offer has been declined"
    assert (factories.state_of(offer), ReviewItem.objects.count()) == ("declined", 0)


def test_the_waiting_period_applies(office, party):
    Mailbox.objects.update(release_wait_seconds=900)

    assert "We will release the payment after" in text_of(party.accept())
    catch_up(office)
    assert office.paid() == 0


@pytest.mark.parametrize("seen", ["not yet", "listed", "judged"])
def test_the_page_cannot_overtake_the_partys_own_wait(office, offer, party, seen):
    code = party.get_code()
    office.reply("Wait, do not pay this yet.", to=0)
    {"not yet": lambda: None, "listed": office.list, "judged": office.receive}[seen]()

    party.answer(code)
    catch_up(office)

    assert (office.paid(), heading(party.open())) == (0, HELD)
    assert "other_reply_waiting" in Reply.objects.get(mail__source="page").reasons


def test_limits_apply_and_the_party_is_not_told_of_them(office):
    response = Visitor(office, office.offer(amount="90000")).accept()

    assert (heading(response), Reply.objects.get().reasons) == (HELD, ["over_limit"])
    assert "limit" not in text_of(response)


def test_a_key_that_is_revoked_before_the_second_check_stops_the_payment(office, offer, party):
    party.accept()
    key_revoke(key=offer.message.key, actor="Test")
    catch_up(office)

    assert (office.paid(), Reply.objects.get().reasons) == (0, ["release_stopped", "token_revoked"])


def test_the_page_of_a_confirmation_settles_a_yes_that_could_not_be_proven(office, offer):
    Mailbox.objects.update(confirmations=True)
    office.box.deliver(factories.reply_to(offer).replace(b"dmarc=pass", b"dmarc=none"))
    office.receive()
    office.send()

    Visitor(office, OutboundMessage.objects.get(kind="confirmation").claim_message).accept()
    catch_up(office)

    assert (ReviewItem.objects.get().state, office.paid()) == ("settled", 1)


@pytest.mark.django_db(transaction=True)
def test_a_mail_and_several_posts_racing_give_one_release(office, offer, party):
    code = party.get_code()
    post = partial(party.post, party.form("Accept") | {"code": code})
    office.reply(to=0)
    office.list()

    at_once(post, post, office.fetch, post)
    office.work()
    catch_up(office)

    assert office.paid() == 1
    assert InboundMail.objects.filter(source="page").count() <= 1
    assert not ReviewItem.objects.exists()


def test_a_mail_after_the_page_and_a_second_post_add_nothing(office, party):
    code = party.get_code()
    form = party.form("Accept") | {"code": code}
    party.post(form)
    party.post(form | {"action": "decline"})
    office.reply(to=0)
    catch_up(office)

    assert (office.paid(), [reply.outcome for reply in office.replies()]) == (1, ["accepted", "accepted"])


def test_the_code_is_used_only_together_with_the_record(office, party, monkeypatch):
    def fail(**arguments):
        raise OperationalError

    code = party.get_code()
    party.client.raise_request_exception = False
    with monkeypatch.context() as patch:
        patch.setattr("outreach.answers.mail_store", fail)
        assert party.answer(code).status_code == 500
    assert (InboundMail.objects.count(), PageCode.objects.get().used_at) == (0, None)

    with monkeypatch.context() as patch:
        patch.setattr("outreach.answers.mail_judge_in_order", fail)
        assert heading(party.answer(code)) == HELD
    office.work()
    catch_up(office)
    assert office.paid() == 1


def test_an_answer_to_wording_that_has_since_changed_is_asked_for_again(party):
    code = party.get_code()
    form = party.form("Accept") | {"code": code}
    Mailbox.objects.update(legal_text="New legal text.")

    assert "has changed" in problem(party.post(form))
    assert not Reply.objects.exists()
    party.answer(code)
    assert b"New legal text." in mail_bytes(Reply.objects.get().mail)


def test_a_record_that_was_copied_or_edited_in_the_database_proves_nothing(office, offer, party):
    party.accept()
    payment_stop(payment=Payment.objects.get(), actor=office.adjuster)
    mail = Reply.objects.get().mail
    raw = mail_bytes(mail)
    InboundMail.objects.update(sha256="")

    for content in (raw, raw.replace(b"120.50", b"120.51"), factories.reply_to(offer), b"\xff"):
        reply = factories.receive(office.mailbox, content, source="page", received_at=mail.received_at)
        assert (reply.outcome, reply.reasons) == ("quarantined", ["page_record_altered"])
    assert factories.receive(office.mailbox, raw + b" ").verdict.confidence == "none"
    catch_up(office)
    assert office.paid() == 0


def test_a_record_that_is_edited_while_it_waits_is_not_paid_and_its_evidence_says_so(office, offer, party):
    party.accept()
    edited = mail_bytes(Reply.objects.get().mail).replace(b"Name typed: Sample", b"Name typed: Other")
    sql_past_triggers("UPDATE mailsec_rawmail SET content = %s", edited)
    catch_up(office)

    assert office.paid() == 0
    assert any("not as it was sealed" in each for each in case_of(offer, office.adjuster)[2])


@pytest.mark.parametrize(("language", "ask", "accept"), [("en", "Email", "Accept"), ("es", "Enviar", "Aceptar")])
def test_the_evidence_verifies_and_keeps_who_when_where_and_the_words_shown(office, offer, language, ask, accept):
    Party.objects.update(language=language)
    party, name = Visitor(office, offer, REMOTE_ADDR="192.0.2.7"), "Señor <b>Sample</b> Action: decline"
    party.post(party.form(ask) | {"name": name.replace(" Action", "\nAction")})
    office.send()
    shown, code = party.open(), code_in(office.box.last_raw())
    party.answer(code, accept)
    catch_up(office)

    case, files, found = case_of(offer, office.adjuster)

    [reply] = case["received"]
    answer = reply["page_answer"]
    assert (found, case["payment"]["state"], reply["source"]) == ([], "released", "page")
    assert (answer["action"], answer["name"], answer["language"]) == ("accept", name, language)
    assert (answer["network_address"], answer["browser"]) == ("192.0.2.7", AGENT)
    assert answer["at"][:19] == reply["received_at"][:19]
    for selector in ("h1", "dt", "dd", "form:not(.again) > p", "button[name=action]"):
        assert all(word in answer["shown"] for word in text_of(shown, selector).split()), selector
    assert text_of(shown, ".signature") in answer["shown"]
    assert files[reply["original"]] == mail_bytes(Reply.objects.get().mail)
    assert b"192.0.2.7" in files["case.html"]
    assert b"<b>" not in files["case.html"]
    assert not any(party.path[-27:-1].encode() in content for content in files.values())


def test_staff_and_programs_see_that_it_was_an_answer_on_the_page(office, party):
    party.accept()
    reply, client = Reply.objects.get(), Client()
    client.force_login(office.adjuster)
    program = factories.user("program", Role.AUDITOR, office.mailbox, is_service=True)
    bearer = f"Bearer {api_token_issue(user=program, days=1, actor='Test')}"

    page = text_of(client.get(f"/replies/{reply.pk}/"))
    listed = Client().get(f"/api/v1/replies/{reply.pk}/", HTTP_AUTHORIZATION=bearer).json()

    assert "Gave the emailed code" in page
    assert not any(words in page for words in ("could not be checked", "DMARC", "Their reply"))
    assert "electronic signature" in client.get(f"/replies/{reply.pk}/frame/").text
    assert "Mail from" not in text_of(client.get(f"/claims/{office.claim.pk}/"))
    assert (listed["source"], listed["confidence"], listed["intent"]) == ("page", "high", "approve")
    assert listed["text"] == "Accepted on the answer page, and signed “Sample Bakery”."
