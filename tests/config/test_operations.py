"""Metrics, probes and logs."""

import json
import logging
import sys
from datetime import timedelta
from pathlib import Path

import pytest
from django.db import connection
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from config.logs import json_formatter
from mailsec.graph.errors import Failure
from mailsec.models import InboundMail
from mailsec.transport.counters import count_failure
from tests import factories

TOKEN = "k1.a2b3c4d5e6f7.abcdefghijklmnopqrstuvwxyz"


@pytest.fixture
def scrape(client, settings):
    settings.METRICS_TOKEN = "sample-token"
    return lambda: list(
        text_string_to_metric_families(client.get("/metrics", headers={"Authorization": "Bearer sample-token"}).text)
    )


def test_metrics_show_lag_backlog_queue_verdicts_and_errors(scrape, claim, mailbox, adjuster):
    ago = timezone.now() - timedelta(minutes=10)
    factories.answer(factories.offer(claim, adjuster), received_at=ago)
    factories.answer(factories.offer(claim, adjuster), style="stranger")
    InboundMail.objects.create(mailbox=mailbox, graph_id="waiting", received_at=ago)
    for _ in range(2):
        count_failure(mailbox.pk, Failure.THROTTLED)

    values = {
        (sample.name.removeprefix("countersign_"), *(v for k, v in sorted(sample.labels.items()) if k != "mailbox")): (
            sample.value
        )
        for family in scrape()
        for sample in family.samples
    }

    assert [values[name,] for name in ("inbound_backlog", "queue_items", "releases_waiting")] == [1, 1, 1]
    assert [values[name,] for name in ("queue_overdue", "outbound_backlog")] == [0, 0]
    assert min(values["verdict_lag_seconds",], values["inbound_backlog_age_seconds",]) >= 600
    assert values["verdicts_last_hour", "high", "accepted"] == values["verdicts_last_hour", "low", "review"] == 1
    assert (values["graph_errors_total", "throttled"], values["graph_errors_total", "denied"]) == (2, 0)


def test_every_metric_is_documented(scrape, mailbox):
    page = (Path(__file__).parents[2] / "docs" / "reference" / "operations.md").read_text()

    assert [family.name for family in scrape() if f"`{family.name.removeprefix('countersign_')}" not in page] == []


@pytest.mark.parametrize(
    ("token", "header", "status"),
    [("", "Bearer ", 404), ("sample-token", "", 401), ("sample-token", "Bearer sample-tokeN", 401)],
)
def test_metrics_need_their_token(client, settings, mailbox, token, header, status):
    settings.METRICS_TOKEN = token
    response = client.get("/metrics", headers={"Authorization": header})

    assert response.status_code == status
    assert mailbox.address not in response.text


@pytest.mark.django_db(transaction=True)
def test_with_the_database_down_a_process_is_alive_and_not_ready(client, monkeypatch):
    assert client.get("/readyz").status_code == 200

    connection.close()
    with monkeypatch.context() as patch:
        patch.setitem(connection.settings_dict, "NAME", "no_such_database")
        assert (client.get("/healthz").status_code, client.get("/readyz").status_code) == (200, 503)


def test_a_log_record_is_one_json_line_with_no_token_and_no_quoted_row():
    try:
        raise ValueError(f"refused {TOKEN}\nDETAIL: Failing row contains (Dear Sample Bakery)")
    except ValueError:
        record = logging.LogRecord("any", logging.ERROR, "", 1, "GET /%s\nforged line", (TOKEN,), sys.exc_info())
    record.trace = "0123abcd"

    line = json_formatter().format(record)

    entry = json.loads(line)
    assert (entry["level"], entry["trace"], entry["error"]) == (
        "error",
        "0123abcd",
        f"ValueError: refused {TOKEN[:16]}••••",
    )
    assert not any(text in line for text in (TOKEN[16:], "Sample Bakery", "\n"))
