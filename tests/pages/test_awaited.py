"""Items that wait for the party's confirmation, and the dashboard's share of offers that needed no staff."""

from datetime import timedelta

import pytest
from django.utils import timezone

from accounts.models import Role
from claims.models import Release
from claims.services.parties import PartyDetails
from reviewqueue.models import ReviewItem, Tally
from reviewqueue.services.challenges import review_challenge
from reviewqueue.services.decisions import review_accept
from reviewqueue.services.items import review_take_next
from tests import factories
from tests.api.calling import Api, ok, token_for
from tests.pages.reading import text_of
from tests.pages.stories import set_policy
from tests.reviewqueue.deciding import approve

LIKELY_YES = "Approved.\n\nSample Owner\nPurveyor of fine loaves"


@pytest.fixture
def awaited(mailbox, offer):
    set_policy(mailbox, **factories.TALKATIVE)
    return factories.answer(offer, LIKELY_YES).review


def confirm(item):
    return factories.answer(factories.as_sent(item.reply.automatic_mails.get().link), "CONFIRM")


def test_it_is_set_apart_until_its_moment_and_then_returns(awaited, mailbox, reviewer, visit):
    client = visit(reviewer)
    page = client.get("/review/")
    assert "Unassigned 0Awaiting second approval 0All open 0Waiting for the party 1" in text_of(page, ".tabs")
    assert page.context["page"].rows == []
    assert "Settlement offer" in text_of(page, "[aria-labelledby=with-party]")
    assert "Settlement offer" not in text_of(client.get("/review/", {"q": "nothing"}))
    assert client.get("/review/?tab=party").context["page"].rows == [awaited]
    assert "Nothing is waiting for review" in text_of(client.get("/"))
    assert "In the queue now 0 0 overdue 1 more waits for the party" in text_of(client.get("/dashboard/"))
    assert review_take_next(actor=reviewer) is None
    other = factories.write_in(mailbox, "Hello", sender="someone@else.example").review
    assert client.get(f"/review/{other.pk}/").context["following"] is None
    assert client.post(f"/review/{other.pk}/accept/").url == "/review/"
    api = Api(token_for(factories.user("program", Role.REVIEWER, mailbox, is_service=True)))
    assert api.listed("/reviews/", awaited="true") == [awaited.pk]
    assert ok(api.get(f"/reviews/{awaited.pk}/"))["awaited_until"]

    ReviewItem.objects.filter(pk=awaited.pk).update(awaited_until=timezone.now() - timedelta(seconds=1))
    assert client.get("/review/").context["page"].rows == [awaited]
    assert client.get("/review/?tab=party").context["page"].rows == []
    assert "No confirmation had come" in text_of(client.get(f"/review/{awaited.pk}/"), "#asked")
    assert review_take_next(actor=reviewer) == awaited


def test_its_page_says_who_was_asked_gives_one_reason_and_can_pay(awaited, reviewer, visit):
    page = visit(reviewer).get(f"/review/{awaited.pk}/")
    assert f"({factories.PARTY.email}) was asked to confirm on" in text_of(page, "#asked")
    assert "No reviewer need look until" in text_of(page, "#asked")
    assert "unclear_answer" in awaited.reply.reasons
    assert text_of(page, "[aria-labelledby=reasons] strong") == "Likely a yes."
    assert "Approve and pay" in text_of(page, ".action.main")
    approve(awaited, reviewer)
    assert Release.objects.get().reply == awaited.reply


def test_a_first_approval_brings_it_back_at_once(awaited, mailbox, reviewer, visit):
    mailbox.limits.update(automatic=0, dual_control=1)
    approve(awaited, reviewer)
    assert visit(reviewer).get("/review/?tab=second").context["page"].rows == [awaited]


def test_the_first_mail_stays_unread_once_it_is_confirmed(awaited, adjuster, visit):
    assert confirm(awaited).release
    client = visit(adjuster)
    assert "Purveyor of fine loaves" in text_of(client.get("/"), "[aria-labelledby=unread]")
    assert "gave a proven answer" in text_of(client.get(f"/review/{awaited.pk}/"), ".lead")


def test_the_share_that_needed_no_staff_and_what_held_the_rest(awaited, mailbox, adjuster, reviewer, visit):
    def offer_to(name, amount="10"):
        party = PartyDetails("Sample Shop", f"{name}@shop.example")
        return factories.offer(factories.claim(mailbox, adjuster, name, [party]), adjuster, amount, to=party.email)

    confirm(awaited)
    factories.answer(offer_to("plain"))
    approve(factories.answer(offer_to("large", "7000")).review, reviewer)
    written = offer_to("wrote")
    held = factories.write_in(mailbox, "Call me first.", sender="wrote@shop.example").review
    review_accept(item=held, actor=reviewer)
    factories.answer(written)
    doubted = factories.answer(offer_to("doubted"), style="spoofed").review
    factories.answer(factories.as_sent(review_challenge(item=doubted, actor=reviewer).message))
    factories.answer(offer_to("unpaid"), "Why so little?")
    # What was decided before an offer was made did not hold it.
    factories.answer(factories.offer(written.claim, adjuster, "11", to="wrote@shop.example"))

    client = visit(reviewer)
    page = client.get("/dashboard/")
    assert "needed no staff 50% 3 of 6" in text_of(page)
    reasons = {code: count for code, count, _ in page.context["needed_staff"]}
    assert reasons == {"over_limit": 1, held.reason: 1, doubted.reason: 1}

    # A day that was counted before these figures existed is counted again.
    Tally.objects.filter(day=timezone.localdate() - timedelta(days=2)).update(figures={"releases:automatic": "9"})
    assert "50% 3 of 6" in text_of(client.get("/dashboard/"))
