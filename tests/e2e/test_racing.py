"""Twenty approvals that race on two workers never pass a total, and as many are paid as fit."""

import json
import subprocess
import sys
import tempfile

import pytest

from tests.demo import ROOT, clean_environment
from tests.e2e.racing import APPROVALS, FIT, RACES


@pytest.fixture(scope="module")
def result():
    with tempfile.TemporaryDirectory(prefix="countersign-race-") as path:
        command = [sys.executable, "-m", "tests.e2e.racing", path]
        ended = subprocess.run(command, cwd=ROOT, env=clean_environment(), capture_output=True, text=True, timeout=900)
    assert ended.returncode == 0, ended.stderr
    return json.loads(ended.stdout)


@pytest.mark.parametrize("name", RACES)
def test_as_many_are_paid_as_fit_and_the_rest_go_to_a_person(result, name):
    race = RACES[name]
    reasons = [f"over_{race.limit}", *(["release_stopped"] if race.lowered else [])]

    assert result["races"][name] == {"paid": FIT, "held": dict.fromkeys(reasons, APPROVALS - FIT)}


def test_both_workers_took_part(result):
    assert min(result["judged_by_each_worker"]) > 0
    assert sum(result["judged_by_each_worker"]) == APPROVALS * len(RACES)
