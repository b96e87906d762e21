"""A list costs the same few queries however many rows it shows."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from reviewqueue.services.decisions import review_accept
from reviewqueue.services.items import review_take
from tests import factories


@pytest.mark.parametrize(
    ("path", "queries"),
    [
        ("/", 17),
        ("/claims/", 9),
        ("/claims/?q=bakery", 13),
        ("/claims/{claim}/", 11),
        ("/review/", 12),
        ("/review/?tab=decided&q=offer", 14),
        ("/dashboard/", 10),
    ],
)
def test_queries_do_not_grow_with_the_rows(claim, mailbox, adjuster, visit, monkeypatch, path, queries):
    monkeypatch.setattr("portal.search._COMMON", 200)  # Either way of searching has a fixed count.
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
        with CaptureQueriesContext(connection) as captured:
            assert client.get(path.format(claim=claim.pk)).status_code == 200
        # Now and then a request also records that the session is still in use.
        counts.append(sum(query["sql"].startswith(("SELECT", "INSERT")) for query in captured))
    assert counts == [queries, queries]
