"""The short fault run, and that its count can tell a bad run from a good one."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest

from benchmarks.faults import FAULTS
from benchmarks.faults_cast import Offer, Period
from benchmarks.faults_count import tally
from tests.demo import ROOT, clean_environment


def test_nothing_is_lost_or_done_twice_while_everything_breaks():
    command = [sys.executable, "-m", "benchmarks.faults", "--offers=40", "--mailboxes=4", "--pause=2", "--seed=1"]

    ended = subprocess.run(command, cwd=ROOT, env=clean_environment(), capture_output=True, text=True, timeout=900)

    assert ended.stdout, ended.stderr
    result = json.loads(ended.stdout)
    assert (result["violations"], ended.returncode) == ([], 0)
    assert result["offers_sent"] + result["offers_flagged_unknown"] >= 40
    assert result["replies_judged"] == result["replies_sent"] > 40
    assert result["payment_event_ids"] == result["payments_due"] > 12
    assert set(result["cases"]) >= {
        "released after a waiting period",
        "released after a confirmation",
        "objection in time, in the thread",
        "objection in time, in fresh mail",
        "objection in time, with Graph down until after release_at",
        "objection in time, with downloads down until after release_at",
        "objection in time, with a worker killed before release_at",
        "objection too late, disputed",
    }
    assert set(result["automatic_mails"]) == {"confirmation", "notice", "receipt"}
    assert len(result["faults_injected"]) == 9
    assert set(result["faults_fired"]) >= {rule["fault"] for rule, _ in FAULTS}


OFFERS = [Offer(0, "claims@tpa.example", "outlook", False), Offer(1, "claims@tpa.example", "decline", False)]
SENT = [{"to": [offer.to]} for offer in OFFERS]
JUDGED = [{"event_id": f"verdict-{offer.number}", "data": {"claim": offer.claim}} for offer in OFFERS]


def paid(event_id="release", second=31, **data):
    data = {"claim": "FAULT-0", "amount": "100.00"} | data
    return {"event_id": event_id, "timestamp": f"1970-01-01T00:00:{second}Z", "data": data}


PAID = paid()
RECEIPT = {"to": [OFFERS[0].to], "kind": "receipt", "reply_to": "claims+1@tpa.example"}


def stats(**counts):
    names = "limit_429s early_requests requests_on_their_way sends_delayed requests_total peak_concurrency"
    return {"mailboxes": {"claims": dict.fromkeys(names.split(), 0) | counts}, "faults_fired": {}}


@pytest.mark.parametrize(
    ("change", "violation"),
    [
        ({"paid": [PAID, PAID]}, None),
        ({"stats": stats(requests_on_their_way=3)}, None),
        ({"stats": stats(early_requests=1)}, "early_requests is 1"),
        ({"stats": stats(limit_429s=1)}, "limit_429s is 1"),
        ({"sent": SENT[:1], "judged": JUDGED[:1], "flagged": {"FAULT-1"}}, None),
        ({"sent": SENT[:1], "judged": JUDGED[:1]}, "left 0 times"),
        ({"sent": [*SENT, SENT[0]]}, "left 2 times"),
        ({"sent": [*SENT, RECEIPT]}, None),
        ({"sent": [*SENT, RECEIPT, RECEIPT]}, "left 2 times"),
        ({"sent": [*SENT, RECEIPT, RECEIPT | {"reply_to": "claims+2@tpa.example"}]}, "got 2 of the kind receipt"),
        ({"judged": JUDGED[:1]}, "has 0 verdicts"),
        ({"judged": [*JUDGED, {**JUDGED[0], "event_id": "again"}]}, "has 2 verdicts"),
        ({"paid": []}, "paid 0 times"),
        ({"paid": [PAID, paid("again")]}, "paid 2 times"),
        ({"paid": [paid(amount="999.00")]}, "999.00"),
        ({"paid": [PAID, paid(claim="FAULT-1")]}, "(decline) was paid"),
        ({"paid": [PAID, paid(claim="OTHER")]}, "had no offer"),
    ],
)
def test_the_count_finds_each_kind_of_violation(change, violation):
    assert_finds(violation, OFFERS, change)


DISPUTE = {"event_id": "dispute", "claim": "FAULT-0", "release_event_id": "release"}
FRESH = {"answer": "approve, then object in fresh mail in the waiting period"}
BOTH_JUDGED = {"judged": [*JUDGED, {"event_id": "objection", "data": {"claim": None}}]}


@pytest.mark.parametrize(
    ("party", "change", "violation"),
    [
        ({}, {}, None),
        ({}, {"paid": []}, "paid 0 times"),
        ({}, {"paid": [paid(second=29)]}, "before its waiting period was over"),
        ({"answered_at": 25}, {}, "before its waiting period was over"),
        ({}, {"periods": {}}, "with no waiting period"),
        ({}, {"disputed": [DISPUTE]}, "has the disputes"),
        (FRESH, {}, "never got as far"),
        (FRESH | {"objected_at": 29}, BOTH_JUDGED | {"paid": []}, None),
        (FRESH | {"objected_at": 29}, {"paid": []}, "0 verdicts on no claim"),
        (FRESH | {"objected_at": 29}, BOTH_JUDGED | {"disputed": [DISPUTE]}, "an objection arrived 1.0 s before"),
        (FRESH | {"objected_at": 30.5}, BOTH_JUDGED | {"paid": []}, None),
        (FRESH | {"objected_at": 40}, BOTH_JUDGED | {"disputed": [DISPUTE, DISPUTE]}, None),
        (FRESH | {"objected_at": 40}, BOTH_JUDGED, "has the disputes []"),
        (FRESH | {"objected_at": 40}, BOTH_JUDGED | {"disputed": [DISPUTE | {"release_event_id": "x"}]}, "['x']"),
    ],
)
def test_the_count_finds_each_violation_of_the_waiting_period(party, change, violation):
    waiting = replace(OFFERS[0], **{"wait": 10, "answered_at": 19} | party)
    assert_finds(violation, [waiting, OFFERS[1]], {"periods": {"FAULT-0": Period(20, 30)}} | change)


def assert_finds(violation, offers, change):
    seen = {"sent": SENT, "judged": JUDGED, "paid": [PAID], "disputed": [], "periods": {}, "killed_at": []}

    found = tally(offers, **seen | {"flagged": set(), "stats": stats()} | change)["violations"]

    assert [violation in each for each in found] == ([True] if violation else [])
