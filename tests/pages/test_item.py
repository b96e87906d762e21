"""What an item's page says of the rest of the conversation, and the place of urgent items."""

from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from claims.models import Dispute, EventDelivery, EventEndpoint
from reviewqueue.models import CallBack, ReviewItem
from reviewqueue.services.decisions import review_accept
from reviewqueue.services.items import review_assign
from tests import factories
from tests.pages.reading import text_of
from tests.pages.stories import fresh_mail
from tests.reviewqueue.deciding import approve


@pytest.fixture
def client(reviewer, visit):
    return visit(reviewer)


@pytest.fixture
def large(claim, adjuster):
    return factories.offer(claim, adjuster, "7500")


def opened(client, item):
    return client.get(reverse("review_detail", args=[item.pk]))


def headline(response):
    return text_of(response, ".heading + .lead")


def test_only_a_yes_puts_paying_first_and_a_second_yes_retracts_nothing(large, client):
    item = factories.answer(large).review
    factories.answer(large, "Approved, thanks.")
    response = opened(client, item)
    assert "Approve and pay" in text_of(response, ".action.main")
    assert "limit is USD 5,000.00 in 30 days. This payment makes USD 7,500.00." in headline(response)

    question = opened(client, factories.answer(large, "When would it arrive?").review)
    assert text_of(question, ".action.main") == ""
    assert "does not read as a plain yes" in text_of(question)


@pytest.mark.parametrize("decided", [False, True])
@pytest.mark.parametrize("way", ["reply", "follow-up", "fresh"])
def test_a_retraction_is_the_headline(large, claim, mailbox, adjuster, reviewer, client, way, decided):
    item, words = factories.answer(large).review, "Wait, my <b>lawyer</b> says not yet."
    if way == "fresh":
        later = fresh_mail(mailbox, words)
    else:
        later = factories.answer(large if way == "reply" else factories.offer(claim, adjuster, None), words)
    if decided:
        review_accept(item=later.review, actor=reviewer)
    response = opened(client, item)
    assert headline(response).startswith("A later mail may take this reply back.")
    assert words in headline(response)
    assert text_of(response, ".action.main") == ""


def test_a_later_no_is_not_buried_by_other_mail(large, client):
    item = factories.answer(large).review
    for number in range(4):
        factories.answer(large, f"Noise {number}", style="stranger")
    factories.answer(large, "DECLINE")
    assert headline(opened(client, item)).startswith("A later mail says no. Read it before you decide. DECLINE")


def test_earlier_mail_retracts_nothing_but_is_to_be_decided_first(large, mailbox, reviewer, client):
    earlier, item = fresh_mail(mailbox, "Please wait.").review, factories.answer(large).review
    assert "later mail" not in text_of(opened(client, item))
    assert text_of(opened(client, item), ".action.main") == ""
    review_accept(item=earlier, actor=reviewer)
    assert "Approve and pay" in text_of(opened(client, item), ".action.main")


def test_an_item_lists_other_payments_the_partys_mail_and_what_it_holds(offer, large, mailbox, outsider, client):
    factories.answer(offer)
    item = factories.answer(large).review
    fresh_mail(mailbox, "APPROVE", subject="A bare yes")
    tagged = fresh_mail(mailbox, "Please wait.", sender="owner+home@bakery.example", subject="From home")
    fresh_mail(mailbox, "Please wait.", sender="else@bakery.example", subject="Not theirs")
    fresh_mail(outsider.mailboxes.get(), "Please wait.", subject="Another mailbox")

    response = opened(client, item)
    mail = text_of(response, "[aria-labelledby=others]")
    assert [words in mail for words in ("A bare yes", "From home", "Settlement offer")] == [True] * 3
    assert [words in response.text for words in ("Not theirs", "Another mailbox")] == [False] * 2
    assert "USD 1,200.50" in text_of(response, "[aria-labelledby=payments]")
    assert "makes USD 8,700.50: this USD 7,500.00, and USD 1,200.50 on CLM-1001" in text_of(response, ".lead")
    held = text_of(opened(client, tagged.review), "[aria-labelledby=held]")
    assert ("USD 7,500.00" in held, "USD 1,200.50" in held) == (True, False)


def test_an_urgent_item_says_whether_the_payment_system_knows(offer, mailbox, reviewer, client):
    factories.answer(offer)
    item = factories.answer(offer, "DECLINE").review
    shown = headline(opened(client, item))
    assert shown.startswith("Urgent: money has already gone")
    for words in ("USD 1,200.50", "has not been told yet", "stop the transfer", factories.PARTY.phone):
        assert words in shown

    endpoint = EventEndpoint.objects.create(mailbox=mailbox, name="Log", url="http://127.0.0.1/", sealed_secret=b"")
    EventDelivery.objects.create(event=Dispute.objects.get().event, endpoint=endpoint, delivered_at=timezone.now())
    assert "has not been told" in headline(opened(client, item))
    EventEndpoint.objects.update(pays=True)
    assert "The payment system was told" in headline(opened(client, item))
    review_accept(item=item, actor=reviewer)
    assert "USD 1,200.50" in text_of(opened(client, item), "[aria-labelledby=disputed]")


def test_a_strangers_objection_is_not_said_to_have_been_passed_on(offer, client):
    factories.answer(offer)
    shown = headline(opened(client, factories.answer(offer, "DECLINE", style="stranger").review))
    assert "USD 1,200.50 on CLM-1001" in shown
    assert "The payment system has not been told, because" in shown


def test_two_approvals_are_explained_when_the_total_is_the_cause(claim, adjuster, reviewer, client):
    first = factories.answer(factories.offer(claim, adjuster, "20000")).review
    assert "two approvals" not in headline(opened(client, first))
    approve(first, reviewer)
    shown = headline(opened(client, factories.answer(factories.offer(claim, adjuster, "20000")).review))
    assert "to USD 40,000.00, over the dual-control limit of USD 25,000.00" in shown


def test_no_answer_needs_no_name_and_neither_confirms_nor_denies(offer, adjuster, client, visit):
    item = factories.answer(offer, style="stranger").review
    url, call = reverse("review_call_back", args=[item.pk]), {"phone": factories.PARTY.phone, "note": "Rang out"}
    for answer in ("yes", "no"):
        assert "Enter who you spoke to" in text_of(client.post(url, call | {"confirmed": answer}))
    assert "Say whether they confirmed it" in text_of(client.post(url, call))
    own = visit(adjuster).post(url, call | {"confirmed": "no_answer"})
    assert "someone else must make the call-back" in text_of(own, "[data-key=c]")
    assert url not in own.text
    assert not CallBack.objects.exists()

    response = client.post(url, call | {"confirmed": "no_answer"}, follow=True)
    assert "Sample Reviewer: no answer. Rang out" in text_of(response, "[data-key=c]")
    assert "record the call first" in text_of(response)
    assert "on hold" not in text_of(response, "[role=status], .lead")


@pytest.mark.parametrize(
    ("amount", "text", "style"),
    [
        ("10", "APPROVE", "stranger"),
        ("10", "I approve, but when will it arrive?", "outlook"),
        ("10", "DECLINE", "stranger"),
        ("10", "APPROVE, to my new bank account", "outlook"),
        ("7500", "APPROVE", "outlook"),
    ],
)
def test_the_challenge_promises_a_payment_only_if_a_yes_then_pays(claim, adjuster, client, amount, text, style):
    item = factories.answer(factories.offer(claim, adjuster, amount), text, style).review
    form = text_of(opened(client, item), "[data-key=h]")
    client.post(reverse("review_challenge", args=[item.pk]))
    paid = hasattr(factories.answer(factories.as_sent(item.challenges.get().message)), "release")
    assert ("a plain yes can release" in form, "will not pay by itself" in form) == (paid, not paid)


@pytest.fixture
def queue(offer, mailbox):
    """Two ordinary items that are overdue, and then an urgent one and an urgent one in quarantine."""
    ordinary = [fresh_mail(mailbox, "Hello", sender=f"{name}@else.example").review for name in "ab"]
    ReviewItem.objects.update(due_at=timezone.now() - timedelta(days=1))
    factories.answer(offer)
    return ordinary, [factories.answer(offer, "DECLINE", style).review for style in ("outlook", "tampered")]


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("tab", ["open", "unassigned"])
def test_urgent_items_come_first_across_pages(queue, client, monkeypatch, tab, size):
    monkeypatch.setattr("reviewqueue.pages.queue.PAGE_SIZE", size)
    (ordinary, urgent), rows, after = queue, [], ""
    while after is not None:
        page = client.get("/review/", {"tab": tab, "after": after}).context["page"]
        rows, after = rows + page.rows, page.after
    assert rows == urgent + ordinary


def test_urgent_items_are_marked_on_everybodys_home_and_are_next(queue, adjuster, reviewer, client, visit):
    (first, second), (urgent, quarantined) = queue
    assert quarantined.state == "quarantined"
    assert [opened(client, item).context["following"] for item in (urgent, quarantined, first, second)] == [
        quarantined.pk,
        first.pk,
        second.pk,
        None,
    ]
    review_assign(item=urgent, assignee=adjuster, actor=reviewer)
    review_assign(item=second, assignee=reviewer, actor=reviewer)
    for user in (adjuster, reviewer):
        assert text_of(visit(user).get("/"), "[aria-labelledby=urgent] .badge.bad").count("Urgent") == 2
    assert client.post(reverse("review_accept", args=[first.pk])).url == f"/review/{quarantined.pk}/"
    assert client.post("/review/next/").url == f"/review/{quarantined.pk}/"
