"""The short fault run, and that its count can tell a bad run from a good one."""

import json
import subprocess
import sys

import pytest

from benchmarks.faults import FAULTS
from benchmarks.faults_cast import Offer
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
    assert result["payment_event_ids"] == result["payments_due"] > 20
    assert len(result["faults_injected"]) == 9
    assert set(result["faults_fired"]) >= {rule["fault"] for rule, _ in FAULTS}


OFFERS = [Offer(0, "claims@tpa.example", "outlook", False), Offer(1, "claims@tpa.example", "decline", False)]
SENT = [{"to": [offer.to]} for offer in OFFERS]
JUDGED = [{"event_id": f"verdict-{offer.number}", "data": {"claim": offer.claim}} for offer in OFFERS]
PAID = {"event_id": "release", "claim": "FAULT-0", "amount": "100.00"}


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
        ({"judged": JUDGED[:1]}, "has 0 verdicts"),
        ({"judged": [*JUDGED, {**JUDGED[0], "event_id": "again"}]}, "has 2 verdicts"),
        ({"paid": []}, "paid 0 times"),
        ({"paid": [PAID, {**PAID, "event_id": "again"}]}, "paid 2 times"),
        ({"paid": [{**PAID, "amount": "999.00"}]}, "999.00"),
        ({"paid": [PAID, {**PAID, "claim": "FAULT-1"}]}, "(decline) was paid"),
        ({"paid": [PAID, {**PAID, "claim": "OTHER"}]}, "had no offer"),
    ],
)
def test_the_count_finds_each_kind_of_violation(change, violation):
    seen = {"sent": SENT, "judged": JUDGED, "paid": [PAID], "flagged": set(), "stats": stats(), **change}

    found = tally(OFFERS, **seen)["violations"]

    assert [violation in each for each in found] == ([True] if violation else [])
