import csv
from datetime import timedelta

import pytest
from django.utils import timezone
from selectolax.lexbor import LexborHTMLParser

from accounts.models import Role
from claims.importing.imports import import_confirm, import_preview, import_run, import_upload
from claims.models import Claim
from tests import factories
from tests.pages.reading import text_of
from tests.reviewqueue.deciding import approve


@pytest.fixture
def client(mailbox, visit):
    return visit(factories.user("auditor", Role.AUDITOR, mailbox))


@pytest.fixture
def payments(claim, mailbox, adjuster, reviewer, outsider):
    """Of the automatic ones in this mailbox, only the first is by one person within days."""
    colleague, old = factories.user("colleague", Role.ADJUSTER, mailbox), factories.claim(mailbox, adjuster, "OLD-1")
    Claim.objects.filter(pk=old.pk).update(created_at=timezone.now() - timedelta(days=10))
    mailbox.limits.create(currency="EUR", automatic=100, dual_control=100)
    factories.answer(factories.offer(claim, adjuster, "100", payee="Café Sample"))
    factories.answer(factories.offer(old, adjuster, "20", payee="CAFE-SAMPLE"))
    factories.answer(factories.offer(claim, colleague, "3", "EUR", payee="=1+1"))
    approve(factories.answer(factories.offer(claim, adjuster, "7000")).review, reviewer)
    factories.offer(claim, adjuster, "9")
    factories.answer(factories.offer(factories.claim(outsider.mailboxes.get(), outsider, "THEIRS-1"), outsider))


def exported(client, **query):
    return list(csv.DictReader(client.get("/report/payments.csv", query).getvalue().decode("utf-8-sig").splitlines()))


def test_totals_are_per_currency_and_of_automatic_payments_in_own_mailboxes(payments, client):
    assert [list(row.values()) for row in exported(client)] == [
        ["colleague", "EUR", "3.00", "1", "1", "0"],
        ["adjuster", "USD", "120.00", "2", "2", "1"],
    ]
    assert [row["total"] for row in exported(client, by="payee")] == ["3.00", "120.00"]
    assert [row["address"] for row in exported(client, by="address")] == [factories.PARTY.email] * 2
    assert "EUR 3.00 in 1 payment · USD 120.00 in 2 payments" in text_of(client.get("/report/"))
    assert exported(client, by="payee")[0]["payee"] == exported(client, by="all")[0]["payee"] == "'=1+1"


@pytest.mark.parametrize("by", ["requester", "payee", "address"])
def test_each_row_opens_its_payments(payments, client, by):
    links = LexborHTMLParser(client.get("/report/", {"by": by}).text).css("tbody a")
    behind = [client.get(f"/report/{link.attributes['href']}").context["page"].rows for link in links]
    assert [[payment.amount for payment in rows] for rows in behind] == [[3], [20, 100]]


def test_one_person_within_days(payments, client):
    assert [(row["claim"], row["claim_opened_by"]) for row in exported(client, by="one_person")] == [
        ("CLM-1001", "adjuster")
    ]
    assert [row["claim"] for row in exported(client, by="one_person", days=11)] == ["OLD-1", "CLM-1001"]
    assert text_of(client.get("/report/?by=all"), "tbody .badge") == "One person"


def test_whoever_imported_a_claim_opened_it(mailbox, adjuster, client):
    table = f"reference,name,email\nNEW-1,Sample Bakery,{factories.PARTY.email}\n".encode()
    job = import_upload(mailbox=mailbox, filename="claims.csv", content=table, actor=adjuster)
    import_confirm(job=job, digest=import_preview(job)[1].digest, actor=adjuster, in_background=False)
    import_run(import_id=job.pk)
    factories.answer(factories.offer(Claim.objects.get(), adjuster))
    assert [row["claim_opened_by"] for row in exported(client, by="one_person")] == ["adjuster"]


def test_the_period_includes_its_last_day_and_paging_loses_nothing(payments, client, monkeypatch):
    today, day = timezone.localdate(), timedelta(days=1)
    assert len(exported(client, by="all", start=today, end=today)) == 3
    assert exported(client, end=today - day) == exported(client, start=today + day, end=today + day) == []
    monkeypatch.setattr("reviewqueue.pages.report.PAGE_SIZE", 2)
    first = client.get("/report/?by=all").context["page"]
    second = client.get("/report/", {"by": "all", "after": first.after}).context["page"]
    assert [payment.amount for payment in first.rows + second.rows] == [3, 20, 100]


@pytest.mark.parametrize(
    "query",
    ["start=soon", "end=9999-12-31", "start=2030-01-02&end=2030-01-01", "by=x", "days=0", "currency=USD&key=%00"],
)
def test_bad_input_is_explained_and_exports_nothing(client, query):
    response = client.get(f"/report/payments.csv?{query}", follow=True)
    assert "The report could not be made" in text_of(response, "[role=alert]")


def test_only_those_who_may_open_it_see_its_link(client, reviewer, visit):
    assert "Report" in text_of(client.get("/"), "nav")
    assert "Report" not in text_of(visit(reviewer).get("/"), "nav")
