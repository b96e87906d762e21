import csv
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db.models import F
from django.utils import timezone

from claims.models import Reply
from claims.services.stops import payment_stop
from people.profile import time_zone_set
from reviewqueue.models import ReviewItem, Tally
from reviewqueue.pages.charts import columns
from reviewqueue.pages.spreadsheets import text_cell
from reviewqueue.tasks import tallies_refresh
from tests import factories
from tests.pages.reading import text_of
from tests.pages.stories import set_policy
from tests.reviewqueue.deciding import approve

BUSY_DAY = 150  # Held replies. With fewer, the page counts today afresh at each view.


def test_the_figures(claim, offer, item, adjuster, reviewer, visit):
    factories.answer(offer, style="stranger")
    factories.answer(offer, style="out_of_office")
    other = factories.claim(claim.mailbox, adjuster, "CLM-2")
    factories.answer(factories.offer(other, adjuster, "100"))
    approve(factories.answer(factories.offer(other, adjuster, "7000")).review, reviewer)
    now = timezone.now()
    ReviewItem.objects.filter(pk=item.pk).update(opened_at=now - timedelta(days=2), due_at=now)

    response = visit(reviewer).get("/dashboard/")
    shown = response.context
    assert dict(shown["released"]) == {"USD": Decimal(7100)}
    assert dict(shown["held"]) == {"USD": Decimal("1200.50")}  # Two replies, one offer.
    assert "Paid without review 50% 1 of 2" in text_of(response)
    assert (shown["waiting"], shown["overdue"]) == (2, 1)
    assert [count for _, count, _ in shown["ages"]] == [1, 0, 1, 0, 0]
    assert shown["by_day"][timezone.localdate()] == {"high": 3, "medium": 0, "low": 1, "none": 0}
    assert {code for code, _, _ in shown["reasons"]} == {"hedged_answer", "sender_mismatch", "over_limit"}
    assert "Mail has never been fetched" in text_of(response)


def test_a_past_day_is_kept_and_counted_again_once_it_has_aged(item, reviewer, visit):
    client = visit(reviewer)
    assert client.get("/dashboard/").context["replies"] == 1
    Reply.objects.update(received_at=timezone.now() - timedelta(days=3))
    assert client.get("/dashboard/").context["replies"] == 0
    Tally.objects.update(counted_at=timezone.now() - timedelta(days=2))
    assert client.get("/dashboard/").context["replies"] == 1


def test_a_yes_that_is_stopped_days_later_counts_as_held_on_its_own_day(offer, mailbox, reviewer, visit):
    set_policy(mailbox, releases_paused=True)
    factories.answer(offer)
    Reply.objects.update(received_at=timezone.now() - timedelta(days=3))
    client = visit(reviewer)
    assert client.get("/dashboard/").context["reasons"] == []

    payment_stop(payment=offer.payment, actor=reviewer)
    shown = client.get("/dashboard/").context
    assert [(code, count) for code, count, _ in shown["reasons"]] == [("release_stopped", 1)]
    assert (shown["replies"], shown["releases"], shown["waiting"]) == (1, 0, 1)
    assert dict(shown["held"]) == {"USD": Decimal("1200.50")}

    approve(ReviewItem.objects.get(), reviewer)
    shown = client.get("/dashboard/").context
    assert (shown["replies"], shown["releases"], shown["automatic"], shown["waiting"]) == (1, 1, 0, 0)


def test_the_worker_counts_ahead_in_each_members_time_zone(mailbox, adjuster, reviewer, visit):
    for number in range(BUSY_DAY):
        factories.receive(mailbox, f"From: sender{number}@else.example\r\n\r\nHello".encode())
    time_zone_set(user=reviewer, time_zone="Pacific/Auckland")
    client = visit(reviewer)
    tallies_refresh()
    # Not stale yet, but it would be before the worker's next turn.
    Tally.objects.update(counted_at=F("counted_at") - timedelta(seconds=30))
    factories.receive(mailbox, b"From: late@else.example\r\n\r\nHello")
    tallies_refresh()
    counted = list(Tally.objects.order_by("pk").values_list("counted_at"))

    assert client.get("/dashboard/?days=90").context["replies"] == BUSY_DAY + 1
    assert list(Tally.objects.order_by("pk").values_list("counted_at")) == counted
    assert Counter(Tally.objects.values_list("time_zone", flat=True)) == {"Pacific/Auckland": 90, "UTC": 90}


def test_the_worker_leaves_a_quiet_day_to_the_page(item, reviewer):
    tallies_refresh()
    today, earlier = Tally.objects.filter(day=timezone.localdate()), timezone.now() - timedelta(minutes=5)
    today.update(counted_at=earlier)

    tallies_refresh()

    assert today.get().counted_at == earlier


def test_columns_are_stacked_to_scale():
    chart = columns({date(2026, 1, 1): {"high": 30, "low": 10}, date(2026, 1, 2): {"high": 0, "low": 0}})
    high, low = chart.blocks
    assert (high.height, low.height, low.y + low.height) == (135, 45, high.y)
    assert [value for _, value in chart.levels] == [0, 10, 20, 30, 40]


def test_the_export_has_the_periods_replies_with_text_as_text(offer, mailbox, reviewer, visit):
    factories.answer(offer)
    factories.answer(offer, received_at=timezone.now() - timedelta(days=9))
    factories.receive(mailbox, b'From: a@b.example\r\nSubject: =HYPERLINK("x","y")\r\n\r\nHello\r\n')
    text = visit(reviewer).get("/dashboard/replies.csv?days=7").getvalue().decode("utf-8-sig")
    paid, fresh = csv.DictReader(text.splitlines())
    assert (paid["claim"], paid["amount"], paid["payment"]) == ("CLM-1001", "1200.50", "released")
    assert fresh["subject"] == '\'=HYPERLINK("x","y")'


@pytest.mark.parametrize(
    ("text", "cell"),
    [("+1", "'+1"), (" -1", "' -1"), ("@x", "'@x"), ("＝1", "'＝1"), ("a;=1", "a;'=1"), ("a-b@c", "a-b@c")],
)
def test_no_cell_starts_a_formula(text, cell):
    assert text_cell(text) == cell
