import pytest
from django.urls import reverse

from claims.models import Release
from reviewqueue.models import ReviewItem
from reviewqueue.services.decisions import review_accept
from reviewqueue.services.items import review_assign
from tests import factories
from tests.pages.reading import text_of, values_of
from tests.reviewqueue.deciding import approve, fresh


def listed(client, **query):
    return client.get("/review/", query).context["page"].rows


def url(name, item):
    return reverse(f"review_{name}", args=[item.pk])


@pytest.fixture
def items(claim, offer, item, adjuster):
    large = factories.answer(factories.offer(claim, adjuster, "40000")).review
    return item, large, *(factories.answer(offer, style=style).review for style in ("stranger", "tampered"))


def test_tabs_search_and_filters(items, reviewer, visit):
    hedged, large, stranger, tampered = items
    approve(large, reviewer)
    review_assign(item=stranger, assignee=reviewer, actor=reviewer)
    client = visit(reviewer)
    assert listed(client) == list(items)
    for tab, expected in {"mine": stranger, "unassigned": hedged, "second": large, "quarantine": tampered}.items():
        assert listed(client, tab=tab)[0] == expected
    counts = "Mine 1Unassigned 2Awaiting second approval 1All open 4Waiting for the party 0Quarantine 1Decided 0"
    assert text_of(client.get("/review/"), ".tabs") == counts
    for query in ({"q": "stranger@elsew"}, {"reason": "sender_mismatch"}, {"confidence": "low"}):
        assert listed(client, **query) == [stranger]
    assert listed(client, q="clm-1001") == list(items)
    for item in (hedged, stranger):
        review_accept(item=item, actor=reviewer)
    assert listed(client, tab="decided") == [stranger, hedged]


def test_paging_loses_nothing_when_deadlines_are_equal(items, reviewer, visit, monkeypatch):
    monkeypatch.setattr("reviewqueue.pages.queue.PAGE_SIZE", 3)
    monkeypatch.setattr("portal.pages.listing.MOST_COUNTED", 3)
    ReviewItem.objects.update(due_at=items[0].due_at)
    client = visit(reviewer)
    first = client.get("/review/")
    assert "All open 3+" in text_of(first)
    assert first.context["page"].rows + listed(client, after=first.context["page"].after) == list(items)


def test_an_approval_from_a_stale_page_is_refused_and_keeps_its_note(offer, item, reviewer, visit):
    client = visit(reviewer)
    (seen,) = values_of(client.get(url("detail", item)), "confirmation")
    factories.answer(offer, "Wait, do not pay yet.")
    refused = client.post(url("approve", item), {"confirmation": seen, "note": "Looks fine"})
    assert "Something has changed since you opened this" in text_of(refused)
    assert "Wait, do not pay yet." in text_of(refused)
    assert "Looks fine" in values_of(refused, "note")
    assert not Release.objects.exists()
    client.post(url("approve", item), {"confirmation": values_of(refused, "confirmation")[0]})
    assert Release.objects.count() == 1


def test_what_the_page_does_not_offer_cannot_be_posted_either(items, adjuster, reviewer, visit):
    hedged, _, stranger, tampered = items
    for user, item, words in (
        (adjuster, hedged, "You requested this payment"),
        (reviewer, stranger, "record the call first"),
        (reviewer, tampered, "obody can pay on it"),
    ):
        client = visit(user)
        page = client.get(url("detail", item))
        assert words in text_of(page)
        assert url("approve", item) not in page.text
        refused = client.post(url("approve", item), {"confirmation": page.context["confirmation"]})
        assert words in text_of(refused, "[role=alert]")
    assert not Release.objects.exists()


def test_the_next_item_follows_a_decision(items, mailbox, reviewer, visit):
    hedged, large, stranger, _ = items
    review_assign(item=large, assignee=factories.user("colleague", "reviewer", mailbox), actor=reviewer)
    client = visit(reviewer)
    assert client.post(url("accept", hedged)).url == url("detail", stranger)
    assert client.post(url("decline", stranger)).url == "/review/"
    assert fresh(stranger).reply.payment.state == "declined"


def test_take_next_take_and_put_back(item, adjuster, reviewer, visit):
    assert visit(reviewer).post("/review/next/").url == url("detail", item)
    assert "Sample Reviewer has taken this item" in text_of(visit(adjuster).post(url("take", item), follow=True))
    visit(reviewer).post(url("assign", item))
    assert fresh(item).assignee is None


def test_bulk_actions_skip_what_a_colleague_has_decided(items, adjuster, reviewer, visit):
    client, ticked = visit(reviewer), {"item": [item.pk for item in items[:3]]}
    assert client.post("/review/assign/?tab=mine", ticked | {"assignee": adjuster.pk}).url == "/review/?tab=mine"
    assert [fresh(item).assignee for item in items] == [adjuster, adjuster, adjuster, None]
    review_accept(item=items[0], actor=adjuster)
    assert "Say what the reason is" in text_of(client.post("/review/reject/", ticked | {"sure": 1, "ground": "other"}))
    done = text_of(client.post("/review/reject/", ticked | {"sure": 1, "ground": "spam"}, follow=True))
    assert "Sample Adjuster has already decided this" in done
    assert [fresh(item).state for item in items] == ["accepted", "rejected", "rejected", "quarantined"]


def test_fresh_mail_is_attached_to_a_claim_and_then_to_its_offer(offer, mailbox, reviewer, outsider, visit):
    factories.claim(outsider.mailboxes.get(), outsider, "THEIRS-1")
    item = factories.receive(mailbox, b"From: owner@bakery.example\r\nSubject: Hello\r\n\r\nI accept.\r\n").review
    client = visit(reviewer)
    assert "has no claim THEIRS-1" in text_of(client.post(url("attach", item), {"claim": "THEIRS-1"}))
    attached = client.post(url("attach", item), {"claim": "clm-1001"}, follow=True)
    assert values_of(attached, "payment") == ["", str(offer.payment_id)]
    linked = client.post(url("attach", item), {"claim": "CLM-1001", "payment": offer.payment_id}, follow=True)
    assert "record the call first" in text_of(linked)
    assert listed(client, q="CLM-1001") == [item]
    assert text_of(client.get(reverse("claim_detail", args=[offer.claim_id])), ".timeline").count("I accept.") == 1


def test_look_alike_characters_are_marked(offer, mailbox, reviewer, visit):
    raw = factories.reply_to(offer).replace(b"owner@bakery.example", b"ovvner@bakery.example")
    response = visit(reviewer).get(url("detail", factories.receive(mailbox, raw).review))
    assert text_of(response, ".checks mark") == "vv"
    assert text_of(response, ".facts mark") == "vv"
    assert "in place of “w”" in text_of(response)
