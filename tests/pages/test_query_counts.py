"""A list costs the same number of queries however many rows it shows."""

import pytest

from reviewqueue.services.decisions import review_accept
from reviewqueue.services.items import review_take
from tests import factories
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
