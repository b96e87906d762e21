from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from sandbox.faults import Fault, Operation
from sandbox.limits import Limits
from sandbox.stats import Stats
from sandbox.switches import Switches
from tests.sandbox.harness import ROOT, error_of, eventually


def test_graph_needs_the_token(box):
    refused = box.graph("GET", "messages", headers={"Authorization": "Bearer wrong"})

    assert error_of(refused) == (401, "InvalidAuthenticationToken")
    assert set(refused.json()["error"]["innerError"]) == {"request-id", "date"}


@pytest.mark.parametrize("after", [False, True])
def test_a_504_may_or_may_not_have_sent(box, after):
    box.fault("gateway_timeout", operation="send", count=1, after=after)

    assert box.graph("POST", f"messages/{box.draft().json()['id']}/send").status_code == 504
    assert len(box.sent()) == after


def test_a_connection_can_break_after_the_work(box):
    box.fault("disconnect", count=1, after=True)

    with pytest.raises(httpx.TransportError):
        box.draft()
    assert len(box.graph("GET", "mailFolders/drafts/messages").json()["value"]) == 1


def test_the_same_seed_fails_the_same_requests(box):
    def statuses():
        rules = [{"fault": "unavailable", "rate": 0.5}]
        box.http.post("/sandbox/faults/", json={"seed": 7, "replace": True, "rules": rules})
        return [box.graph("GET", "messages").status_code for _ in range(20)]

    first = statuses()

    assert set(first) == {200, 503}
    assert statuses() == first


def test_a_rule_for_one_mailbox_spares_the_others(box):
    box.fault("throttled", retry_after=None)

    throttled = box.graph("GET", "messages")

    assert (error_of(throttled), throttled.headers.get("Retry-After")) == ((429, "TooManyRequests"), None)
    assert box.graph("GET", "/v1.0/users/claims0@tpa.example/messages").status_code == 200
    assert box.stats()["limit_429s"] == 0


@pytest.mark.parametrize(
    "mistake",
    [
        {"fault": "gremlin"},
        {"rate": 2},
        {"operation": []},
        {"cuont": 1},
        {"count": 0},
        {"fault": "send_lag", "operation": "send"},
    ],
)
def test_one_mistaken_rule_sets_none(box, mistake):
    rules = [{"fault": "forbidden"}, {"fault": "forbidden"} | mistake]

    assert box.http.post("/sandbox/faults/", json={"rules": rules}).status_code == 400
    assert box.graph("GET", "messages").status_code == 200


def test_one_mistaken_switch_sets_none(box):
    assert box.http.post("/sandbox/switches/", json={"comments_survive": False, "nonsense": True}).status_code == 400
    assert box.http.get("/sandbox/switches/").json()["comments_survive"]["value"] is True


def test_a_fifth_request_at_once_is_throttled(box):
    box.fault("hang", count=4)
    with ThreadPoolExecutor(4) as pool:
        for _ in range(4):
            pool.submit(box.graph, "GET", "messages", timeout=2)
        eventually(lambda: box.stats()["peak_concurrency"] == 4)
        fifth = box.graph("GET", "messages")

    assert (fifth.status_code, fifth.headers["Retry-After"]) == (429, "1")
    assert box.stats()["limit_429s_by_limit"] == {"concurrency": 1}
    eventually(lambda: box.graph("GET", "messages").status_code == 200)


def test_sends_beyond_thirty_a_minute_are_accepted_and_delayed(box):
    for _ in range(31):
        box.send()

    assert len(box.sent()) == 30
    assert (box.stats()["peak_sends_per_minute"], box.stats()["sends_delayed"]) == (31, 1)
    box.http.delete("/sandbox/stats/")
    assert box.stats()["requests"] == {}


def test_ten_thousand_requests_fill_ten_minutes():
    limits = Limits()

    assert not any(limits.request_refusal(0, 0) for _ in range(10_000))
    assert limits.request_refusal(100, 0) == ("requests", 500)
    assert limits.request_refusal(600, 0) is None


def test_only_requests_that_could_have_heard_retry_after_count_as_early():
    stats = Stats()
    stats.retry_after_given(100, 2)
    for moment in (100.1, 101, 102):
        stats.request_arrived(moment, 1)

    assert stats.early_requests == 1


def test_every_switch_fault_and_operation_is_documented():
    page = (ROOT / "sandbox" / "README.md").read_text()

    assert [name for name in [*Switches().describe(), *Fault, *Operation] if f"`{name}`" not in page] == []


def test_error_bodies_can_be_spelt_the_other_way(box, endpoint):
    box.switch(throttled_as_application=True, inner_error_lower_cased=True)
    box.switch(subscriptions_allowed=False, usual_auth_error_codes=False)
    box.fault("throttled", count=1)

    error = box.graph("GET", "messages").json()["error"]

    assert (error["code"], "innererror" in error) == ("ApplicationThrottled", True)
    assert error_of(box.subscribe(endpoint)) == (403, "UnknownError")
