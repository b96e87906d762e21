"""The limits on codes and guesses, and that nobody but the party can learn a code or use theirs up."""

import logging
import re
from datetime import timedelta
from functools import partial
from itertools import count

import pytest
import time_machine
from django.apps import apps
from django.test import Client
from django.utils import timezone

from accounts.models import Role
from claims.models import Reply
from mailsec.graph.client import MailboxClient
from mailsec.models import OutboundMessage, PageCode
from mailsec.reading.wording.letters import CODE_PLACEHOLDER
from mailsec.resending import message_resolve, message_retry
from people.api_tokens import api_token_issue
from reviewqueue.evidence.export import evidence_export
from reviewqueue.models import ReviewItem
from sandbox.store import FOLDERS
from tests import factories
from tests.answer_page.visiting import Visitor, catch_up, code_in, forms_in, heading, other_than, problem
from tests.mailsec.transport.office import now
from tests.refusals import refused
from tests.threads import at_once

ACCEPTED = "This offer has been accepted"


def code_mail():
    return OutboundMessage.objects.filter(kind="code").latest("pk")


def test_a_code_works_only_in_the_browser_that_asked(office, offer, party):
    code, other = party.get_code(), Visitor(office, offer)
    without_asking = other.post(other.form("Email me a code") | {"action": "accept", "code": code})
    other.get_code()

    assert "no longer works" in problem(without_asking)
    assert "not right" in problem(other.answer(code))
    assert heading(party.answer(f" {code[:3]} {code[3:]} ")) == ACCEPTED


def test_a_code_lasts_ten_minutes(party):
    code = party.get_code()
    form = party.form("Accept") | {"code": code}

    with time_machine.travel(timezone.now() + timedelta(minutes=10, seconds=1)):
        assert "no longer works" in problem(party.post(form))
    assert not Reply.objects.exists()
    with time_machine.travel(timezone.now() + timedelta(minutes=9)):
        assert heading(party.post(form)) == ACCEPTED


def test_asking_again_voids_the_earlier_code_and_a_double_click_sends_one(office, party, monkeypatch):
    monkeypatch.setattr("mailsec.transport.sending.new_code", iter(["004711", "004712"]).__next__)
    party.ask()
    first, second = party.get_code(), party.get_code()

    assert len(office.box.sent()) == 3
    assert "not right" in problem(party.answer(first))
    assert heading(party.answer(second)) == ACCEPTED


def test_an_offer_gets_five_codes_a_day(office, offer, party):
    for _ in range(5):
        Visitor(office, offer).get_code()

    assert "cannot send another code today" in problem(party.ask())
    assert PageCode.objects.count() == 5
    with time_machine.travel(timezone.now() + timedelta(days=1, seconds=1)):
        assert heading(party.ask()) == "Accept or decline"


def test_five_wrong_guesses_end_a_code_and_fifteen_lock_the_page_and_tell_a_person(office, offer, party):
    for _ in range(3):
        assert not ReviewItem.objects.exists()
        code = party.get_code()
        form = party.form("Accept")
        for _ in range(5):
            assert "six digits" in problem(party.post(form | {"code": "12345"}))  # Not counted.
            party.post(form | {"code": other_than(code)})
        assert heading(party.post(form | {"code": code})) != ACCEPTED

    assert heading(Visitor(office, offer).open()) == "Please answer another way"
    item = ReviewItem.objects.get()
    assert (item.reason, item.confidence, item.reply.payment) == ("page_locked", "low", offer.payment)
    assert (item.reply.verdict.sender, item.reply.verdict.intent) == ("", "other")
    catch_up(office)
    assert office.paid() == 0


@pytest.mark.django_db(transaction=True)
def test_guesses_and_requests_made_at_once_are_all_counted(office, offer, party):
    code = party.get_code()
    at_once(*[partial(party.post, party.form("Accept") | {"code": other_than(code)})] * 12)
    at_once(*[Visitor(office, offer).ask for _ in range(8)])

    assert sorted(PageCode.objects.values_list("wrong_guesses", flat=True)) == [0, 0, 0, 0, 5]


def scan(office, offer, *, fill, fills_unseen, cookies):
    """Opens the link, and posts every form with every button, again and again."""
    scanner = Visitor(office, offer)
    response = scanner.open()
    for _ in range(12):
        for fields, buttons in forms_in(response.text):
            for _, adds in buttons:
                filled = {name: fill(name) for name in fields if name in ("name", "address", "code")}
                if not cookies:
                    scanner.client.cookies.clear()
                response = scanner.post(fields | filled | adds | ({"website": "x"} if fills_unseen else {}))
                office.send()


MADE_UP = {"name": "Sample Scanner", "address": "scanner@scanner.example", "code": "000000"}


@pytest.mark.parametrize(
    ("fill", "fills_unseen", "cookies", "codes"),
    [
        (lambda name: "", False, True, 0),
        (MADE_UP.get, False, False, 0),
        (MADE_UP.get, True, True, 0),
        (MADE_UP.get, False, True, 3),
    ],
    ids=["empty fields", "no cookies", "every field", "just like a person"],
)
def test_a_scanner_accepts_nothing_and_leaves_the_party_codes_and_guesses(
    office, offer, party, monkeypatch, fill, fills_unseen, cookies, codes
):
    monkeypatch.setattr("mailsec.transport.sending.new_code", map(str, count(471100)).__next__)
    waiting = party.get_code()
    for _ in range(3):
        scan(office, offer, fill=fill, fills_unseen=fills_unseen, cookies=cookies)

    assert PageCode.objects.count() == 1 + codes
    assert not Reply.objects.exists()
    assert "not right" in problem(party.answer(other_than(waiting)))  # Their first code is still alive.
    # Somebody who signs for a firm has a name that we do not know, and proves no scanner by knowing the address.
    owner = Visitor(office, offer)
    assert ("Your email address" in owner.ask("Sample Owner").text) == bool(codes)
    code = owner.get_code(name="Sample Owner", address=factories.PARTY.email.upper())
    assert heading(owner.answer(code)) == ACCEPTED


def test_a_scanner_that_comes_back_every_day_never_locks_the_page(office, offer, party, monkeypatch):
    monkeypatch.setattr("mailsec.transport.sending.new_code", map(str, count(471100)).__next__)
    with time_machine.travel(timezone.now()) as clock:
        for _ in range(5):
            for _ in range(4):
                scanner = Visitor(office, offer)
                scanner.ask("Sample Scanner")
                office.send()
                while "Accept the offer" in scanner.open().text:
                    scanner.answer("000000")
            clock.shift(timedelta(days=1, minutes=1))

        assert sum(PageCode.objects.values_list("wrong_guesses", flat=True)) == 10
        assert heading(party.accept()) == ACCEPTED


def test_no_role_no_row_no_log_and_no_folder_of_the_mailbox_has_a_live_code(office, offer, party, caplog, monkeypatch):
    monkeypatch.setattr("mailsec.transport.sending.new_code", lambda: "731942")
    with caplog.at_level(logging.INFO):
        code = party.get_code()
        office.work()
    message, seen = code_mail(), [caplog.text, party.open().text]

    for model in apps.get_models():
        for row in model._base_manager.values_list():
            seen += [str(bytes(each) if isinstance(each, memoryview) else each) for each in row]
    for folder in FOLDERS:
        for each in office.box.graph("GET", f"mailFolders/{folder}/messages").raise_for_status().json()["value"]:
            assert each["subject"] == offer.message.subject
            seen.append(office.box.graph("GET", f"messages/{each['id']}/$value").text)
    pages = [f"/claims/{office.claim.pk}/", f"/messages/{message.pk}/", f"/messages/{message.pk}/frame/"]
    for role in Role:
        user, client = factories.user(f"{role}-x", role, office.mailbox, may_download_mail=True), Client()
        client.force_login(user)
        admin = [f"/admin/mailsec/outboundmessage/{message.pk}/change/"] if role == Role.ADMIN else []
        for path in pages + admin:
            response = client.get(path)
            assert response.status_code == 200, path
            seen.append(response.text)
        seen.append(evidence_export(payment=offer.payment, actor=user).decode(errors="replace"))
    program = factories.user("program", Role.ADJUSTER, office.mailbox, is_service=True)
    bearer = f"Bearer {api_token_issue(user=program, days=1, actor='Test')}"
    seen.append(Client().get(f"/api/v1/messages/{message.ref}/", HTTP_AUTHORIZATION=bearer).text)

    assert message.ref in seen[-1]
    assert CODE_PLACEHOLDER in message.body
    assert not any(re.search(rf"(?<![\w.]){code}\b", text) for text in seen)
    assert office.requests("create_draft") == office.requests("send_mail") == 1
    head, _, body = office.box.last_raw().partition(b"\r\n\r\n")
    assert code.encode() not in head
    assert b"/answer/" not in body
    assert heading(party.answer(code)) == ACCEPTED


@pytest.mark.parametrize("fault", ["throttled", "unauthorized"])
def test_a_code_that_certainly_did_not_leave_is_tried_again(office, party, fault):
    office.box.fault(fault, operation="send_mail", count=1)
    party.ask()
    office.send()
    assert (now(code_mail()), PageCode.objects.get().digest) == ("queued", "")

    office.work(3)

    assert (now(code_mail()), len(office.box.sent())) == ("sent", 2)
    assert heading(party.answer(code_in(office.box.last_raw()))) == ACCEPTED


@pytest.mark.parametrize("left", [False, True])
def test_a_code_that_may_have_left_is_never_sent_again_by_anyone(office, party, left):
    office.box.fault("gateway_timeout", operation="send_mail", count=1, after=left)
    party.ask()
    office.work(4, seconds=100)
    message = code_mail()
    assert message.state == "unknown"

    message_resolve(message=message, sent=False, actor=office.adjuster)
    with refused("code_not_resent"):
        message_retry(message=message, actor=office.adjuster)
    OutboundMessage.objects.filter(pk=message.pk).update(state="queued", submitted_at=None)
    office.work(2)

    assert (office.requests("send_mail"), len(office.box.sent())) == (1, 1 + left)


def test_the_hash_is_committed_before_graph_is_called_and_a_crash_then_sends_no_other(office, party, monkeypatch):
    def die(graph, letter, *, before, **recipient):
        before()
        raise KeyboardInterrupt

    party.ask()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(MailboxClient, "send_without_copy", die)
        office.send()
    office.work(2)

    assert (now(code_mail()), office.requests("send_mail")) == ("unknown", 0)
    assert heading(party.accept()) == ACCEPTED


def test_a_code_that_waited_too_long_is_dropped(office, party):
    party.ask()
    with time_machine.travel(timezone.now() + timedelta(minutes=11)):
        office.send()
        assert "no longer works" in problem(party.open())

    assert (now(code_mail()), office.requests("send_mail")) == ("cancelled", 0)


def test_a_known_code_cannot_be_moved_to_another_offer_in_the_database(office, party):
    own = Visitor(office, office.offer(amount="1.00"))
    code = own.get_code()
    known = PageCode.objects.values("digest", "seal", "expires_at").get()
    party.ask()
    PageCode.objects.update(**known)

    assert "not right" in problem(party.answer(code))
