"""A list costs the same number of queries however many rows it shows."""

import pytest

from accounts.models import Role
from claims.pages.warnings import MOST_FORECAST
from claims.services.parties import PartyDetails, party_add
from reviewqueue.services.decisions import review_accept
from reviewqueue.services.items import review_take
from tests import factories
from tests.pages.stories import fresh_mail, set_policy
from tests.queries import queries_run


@pytest.mark.parametrize(
    "path",
    [
        "/",
        "/claims/",
        "/claims/?q=bakery",
        "/claims/{claim}/",
        "/review/",
        "/review/?tab=decided&q=offer",
        "/dashboard/",
    ],
)
def test_queries_do_not_grow_with_the_rows(claim, mailbox, adjuster, visit, path):
    client, counts = visit(adjuster), []
    for size in (1, 3):
        for number in range(size):
            for each in (claim, factories.claim(mailbox, adjuster, f"C-{size}-{number}")):
                offer = factories.offer(each, adjuster, "10", ttl_seconds=3600)
                factories.answer(offer, style="bounce")
                factories.answer(offer)
                review_take(item=factories.answer(offer, style="stranger").review, actor=adjuster)
                review_accept(item=factories.answer(offer, style="spoofed").review, actor=adjuster)
        client.get(path.format(claim=claim.pk))
        with queries_run() as queries:
            assert client.get(path.format(claim=claim.pk)).status_code == 200
        counts.append(len(queries))
    few, many = counts
    assert 0 < many <= few


def test_nor_with_waiting_held_and_disputed_payments(claim, item, mailbox, adjuster, visit):
    client, counts = visit(factories.user("admin", Role.ADMIN, mailbox)), []
    paths = ["/", "/payments/waiting/", f"/claims/{claim.pk}/", f"/review/{item.pk}/", "/report/", "/report/?by=all"]
    for turn in range(2):
        for number in range(MOST_FORECAST):
            paid, waiting, silent = (
                party_add(
                    claim=claim, details=PartyDetails("Sample Party", f"{name}{turn}{number}@b.example"), actor=adjuster
                ).email
                for name in ("paid", "waiting", "silent")
            )
            set_policy(mailbox, release_wait_seconds=0, cool_off_days=0)
            factories.answer(factories.offer(claim, adjuster, "10", to=paid))
            assert fresh_mail(mailbox, "DECLINE", sender=paid).disputes.exists()
            set_policy(mailbox, release_wait_seconds=900)
            factories.answer(factories.offer(claim, adjuster, "10", to=waiting))
            factories.offer(claim, adjuster, "10", to=silent)
            factories.offer(claim, adjuster, "10")
            fresh_mail(mailbox, f"Wait {turn} {number}.")
        counts.append({})
        for path in paths:
            client.get(path)
            with queries_run() as queries:
                assert client.get(path).status_code == 200
            counts[-1][path] = len(queries)
    few, many = counts
    assert [path for path in paths if many[path] > few[path]] == []
