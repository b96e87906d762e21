"""What the claim and Home say of a payment that is waiting, held or disputed, and the Stop button."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest
from django.urls import reverse
from django.utils import timezone

from accounts.models import Role
from claims.models import Payment, Release
from people.profile import time_zone_set
from reviewqueue.models import ReviewItem
from reviewqueue.services.decisions import review_accept
from tests import factories
from tests.pages.reading import text_of
from tests.pages.stories import fresh_mail, set_policy

PAYMENTS = "[aria-labelledby=payments]"


@pytest.fixture
def waiting(offer, mailbox):
    set_policy(mailbox, release_wait_seconds=900)
    factories.answer(offer)
    return Payment.objects.get()


def stop_url(payment):
    return reverse("payment_stop", args=[payment.claim_id, payment.pk])


def pages_of(payment):
    return "/", "/payments/waiting/", f"/claims/{payment.claim_id}/"


def test_it_says_when_it_goes_and_only_an_auditor_has_no_button(waiting, mailbox, adjuster, reviewer, outsider, visit):
    due = waiting.release_at.astimezone(ZoneInfo("Asia/Kolkata"))
    for user in (adjuster, reviewer, factories.user("auditor", Role.AUDITOR, mailbox)):
        time_zone_set(user=user, time_zone="Asia/Kolkata")
        for path in pages_of(waiting):
            response = visit(user).get(path)
            assert f"{due:%H:%M} IST, in 15 min, unless it is stopped" in text_of(response)
            assert (stop_url(waiting) in response.text) == (user.role != Role.AUDITOR)
    assert not any("Bakery" in visit(outsider).get(path).text for path in pages_of(waiting))


@pytest.mark.parametrize(
    ("paused", "words"), [(True, "until an admin resumes"), (False, "once the mailbox has been read")]
)
def test_a_time_that_has_passed_is_not_promised(waiting, mailbox, reviewer, visit, paused, words):
    set_policy(mailbox, releases_paused=paused)
    Payment.objects.update(release_at=timezone.now() - timedelta(minutes=1))
    for path in pages_of(waiting):
        response = visit(reviewer).get(path)
        assert words in text_of(response)
        assert "will be released" not in text_of(response)
        assert stop_url(waiting) in response.text


def test_stop_leads_to_the_item_and_so_does_a_second_press(waiting, reviewer, visit):
    client = visit(reviewer)
    for news in ("Stopped USD 1,200.50 to Sample Bakery LLC. Nothing was paid", "had already been stopped"):
        response = client.post(stop_url(waiting), {"reason": "Wrong <b>payee</b>"}, follow=True)
        assert response.request["PATH_INFO"] == f"/review/{ReviewItem.objects.get().pk}/"
        assert news in text_of(response, "[role=status]")
    assert "Sample Reviewer stopped it: Wrong <b>payee</b>." in text_of(response, ".lead")
    assert text_of(response, ".action.main") == ""
    timeline = text_of(client.get(f"/claims/{waiting.claim_id}/"), ".timeline")
    assert "Sample Reviewer stopped USD 1,200.50 in its waiting period." in timeline
    assert (timeline.count("Wrong <b>payee</b>"), timeline.count("stopped it")) == (1, 0)
    assert "about to go" not in text_of(client.get("/"))
    assert not Release.objects.exists()


def test_a_stop_that_fails_says_that_it_did(waiting, reviewer, visit):
    response = visit(reviewer).post(stop_url(waiting), {"reason": "x" * 301}, follow=True)
    assert "The payment was not stopped" in text_of(response, "[role=alert]")
    assert Payment.objects.get().release_at == waiting.release_at


def test_a_stop_after_the_release_is_too_late(offer, reviewer, visit):
    factories.answer(offer)
    response = visit(reviewer).post(stop_url(offer.payment), follow=True)
    assert "Too late: USD 1,200.50 to Sample Bakery LLC had already been released" in text_of(response, "[role=alert]")
    assert not ReviewItem.objects.exists()


def test_all_waiting_payments_can_be_reached(waiting, claim, adjuster, visit, monkeypatch):
    monkeypatch.setattr("claims.pages.attention.SHOWN", 2)
    monkeypatch.setattr("claims.pages.waiting.PAGE_SIZE", 2)
    links = [factories.offer(claim, adjuster, amount, ttl_seconds=3600) for amount in ("1", "2")]
    for link in links:
        factories.answer(link)
    client = visit(adjuster)
    assert "/payments/waiting/" in client.get("/").text
    assert "about to expire" not in client.get("/").text
    first = client.get("/payments/waiting/").context["page"]
    second = client.get("/payments/waiting/", {"after": first.after}).context["page"]
    assert (first.rows + second.rows, second.after) == ([waiting, *(link.payment for link in links)], None)


def test_a_held_offer_links_to_the_mail_that_holds_it_until_it_is_decided(offer, mailbox, reviewer, visit):
    item, client = fresh_mail(mailbox, "Please wait.").review, visit(reviewer)
    response = client.get(f"/claims/{offer.claim_id}/")
    assert "Held." in text_of(response, PAYMENTS)
    assert f"/review/{item.pk}/" in response.text
    review_accept(item=item, actor=reviewer)
    assert text_of(client.get(f"/claims/{offer.claim_id}/"), f"{PAYMENTS} .notice") == ""


@pytest.mark.parametrize(
    ("text", "by_program", "words"),
    [("Use my new bank account.", False, "Needs a call-back"), ("Please wait.", True, "no person decided that mail")],
)
def test_what_outlasts_a_decision_stays_on_the_offer(offer, mailbox, reviewer, visit, text, by_program, words):
    item = fresh_mail(mailbox, text).review
    review_accept(item=item, actor=factories.user("decider", Role.REVIEWER, mailbox, is_service=by_program))
    response = visit(reviewer).get(f"/claims/{offer.claim_id}/")
    assert words in text_of(response, PAYMENTS)
    assert "Held." not in text_of(response, PAYMENTS)
    assert f"/review/{item.pk}/" in response.text


def test_an_offer_over_a_limit_says_so_before_any_answer(claim, adjuster, visit):
    factories.offer(claim, adjuster, "7500")
    shown = text_of(visit(adjuster).get(f"/claims/{claim.pk}/"), PAYMENTS)
    assert "A yes will need a person. The claim's automatic limit is USD 5,000.00" in shown


def test_a_dispute_is_marked_and_no_objection_looks_good(offer, claim, adjuster, visit):
    factories.answer(offer)
    factories.answer(offer, "DECLINE")
    client = visit(adjuster)
    response = client.get(f"/claims/{claim.pk}/")
    assert text_of(response, f"{PAYMENTS} .badge.good") == ""
    assert "Disputed" in text_of(response, f"{PAYMENTS} .badge.bad")
    assert "Urgent" in text_of(response, ".timeline .badge.bad")
    assert "Disputed" in text_of(client.get("/claims/"))


def test_a_plain_no_is_not_green(offer, adjuster, visit):
    reply, client = factories.answer(offer, "DECLINE"), visit(adjuster)
    response = client.get(f"/claims/{offer.claim_id}/")
    assert (text_of(response, ".badge.warn"), text_of(response, ".badge.good")) == ("Says no", "")
    assert text_of(client.get(f"/replies/{reply.pk}/"), ".notice.good") == ""
