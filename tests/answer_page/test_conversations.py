"""The answer page in a mailbox that also sends confirmations and receipts, through the sandbox."""

import pytest

from accounts.models import Role
from claims.models import Reply
from claims.services.waiting import mailbox_release
from mailsec.models import OutboundMessage
from mailsec.transport.listing import mailbox_list
from tests import factories
from tests.answer_page.test_returned_codes import comes_back
from tests.answer_page.visiting import Visitor, catch_up
from tests.automatic.outbox import topics
from tests.refusals import refused
from tests.reviewqueue.deciding import approve


@pytest.fixture(autouse=True)
def talkative(office):
    office.mailbox.confirmations = office.mailbox.receipts = True
    office.mailbox.save()


def test_an_acceptance_over_the_limit_is_not_asked_for_again(office):
    Visitor(office, office.offer(amount="6000")).accept()

    assert Reply.objects.get().reasons == ["over_limit"]
    assert "confirm" not in topics()


def test_a_no_given_with_a_code_that_lay_in_the_mailbox_reaches_a_person(office, offer, party):
    code = party.get_code()
    comes_back(office, code, "bounce")
    party.answer(code, "Decline")

    for _ in range(3):
        office.work()
        mailbox_release(mailbox_id=office.mailbox.pk)

    assert "code_returned" in Reply.objects.get(mail__source="page", review__state="open").reasons


@pytest.mark.parametrize(("language", "first", "second"), [("en", "OK", "CONFIRM"), ("es", "Vale", "CONFIRMO")])
def test_a_likely_yes_is_confirmed_in_the_thread_and_paid(office, language, first, second):
    office.claim.parties.update(language=language)
    office.offer()
    for text in (first, second):
        office.reply(text)
        office.receive()
        office.send()

    assert (office.paid(), topics()) == (1, ["confirm", "accepted"])


def test_a_likely_yes_is_confirmed_on_the_page_and_paid(office, offer):
    office.reply("OK")
    office.receive()
    office.send()

    Visitor(office, OutboundMessage.objects.get(kind="confirmation").claim_message).accept()
    catch_up(office)

    assert (office.paid(), Reply.objects.filter(waiting=True).count()) == (1, 0)


def test_a_reviewer_cannot_pay_on_a_code_that_lies_unread_in_the_mailbox(office):
    party = Visitor(office, office.offer(amount="6000"))
    code = party.get_code()
    comes_back(office, code, "bounce")
    party.answer(code)
    reviewer = factories.user("reviewer", Role.REVIEWER, office.mailbox)

    with refused("mailbox_unread"):
        approve(Reply.objects.get(mail__source="page").review, reviewer)

    assert office.paid() == 0


def test_a_reviewer_can_pay_on_an_acceptance_once_the_mailbox_has_been_read(office):
    Visitor(office, office.offer(amount="6000")).accept()

    mailbox_list(mailbox_id=office.mailbox.pk)

    approve(Reply.objects.get().review, factories.user("reviewer", Role.REVIEWER, office.mailbox))
    assert office.paid() == 1
