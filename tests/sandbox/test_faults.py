from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from sandbox.faults import Fault, Operation
from sandbox.limits import Limits
from sandbox.pauses import Pauses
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


def test_an_outage_outlasts_the_rules_and_ends_when_it_is_over(box):
    box.act("outage", seconds=600)
    box.http.delete("/sandbox/faults/")
    assert error_of(box.graph("GET", "messages")) == (503, "ServiceUnavailable")

    box.act("outage", seconds=0.1)
    eventually(lambda: box.graph("GET", "messages").status_code == 200)


def test_an_outage_can_be_of_one_operation(box):
    box.act("outage", seconds=600, operation="create_draft")
    assert (box.draft().status_code, box.graph("GET", "messages").status_code) == (503, 200)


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
        {"lasting": True},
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


@pytest.mark.parametrize(
    ("arrivals", "on_their_way", "early"),
    [
        ([0.01, 0.5, 2.9], 3, 0),
        ([0.01, 0.02, 0.03, 0.04], 3, 1),
        ([3.1], 0, 1),
        ([6, 7], 0, 0),
    ],
)
def test_only_the_three_other_requests_can_be_on_their_way_and_not_for_long(arrivals, on_their_way, early):
    pauses = Pauses()
    pauses.begin(100, 6)
    for seconds in arrivals:
        pauses.request_arrived(100 + seconds)

    assert (pauses.requests_on_their_way, pauses.early_requests) == (on_their_way, early)


def test_a_second_retry_after_does_not_excuse_ignoring_the_first():
    pauses = Pauses()
    for moment in (100, 100.1, 100.2, 100.3):
        pauses.begin(moment, 6)
        pauses.request_arrived(moment + 0.05)

    assert pauses.early_requests == 1


def test_a_client_that_ignores_a_lasting_retry_after_is_refused_and_counted(box):
    box.fault("throttled", retry_after=600, lasting=True, count=1)

    answers = [box.graph("GET", "messages") for _ in range(6)]

    assert {answer.status_code for answer in answers} == {429}
    assert 0 < float(answers[-1].headers["Retry-After"]) <= 600
    assert box.stats()["early_requests"] >= 2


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
