"""The settings that an https address brings."""

import json
import sys

import pytest

from tests.commands import run

HTTPS = {"COUNTERSIGN_URL": "https://claims.tpa.example", "COUNTERSIGN_ALLOWED_HOSTS": None}
REQUESTS = """
import json, config.wsgi
from django.test import Client
proxied = Client(headers={"Host": "claims.tpa.example", "X-Forwarded-Proto": "https"})
plain, probe = Client(headers={"Host": "claims.tpa.example"}), Client(headers={"Host": "10.0.0.7:8000"})
page = proxied.get("/accounts/login/")
print(json.dumps({
    "page": [page.status_code, "Strict-Transport-Security" in page, [c["secure"] for c in page.cookies.values()]],
    "plain": plain.get("/accounts/login/").get("Location"),
    "probe": [probe.get("/healthz").status_code, probe.get("/accounts/login/").status_code],
    "webhook": [each.post("/webhooks/graph-mail?validationToken=hello").text for each in (proxied, plain)],
    "webhook hosts": [
        Client(headers={"Host": host}).post("/webhooks/graph-mail?validationToken=hello").status_code
        for host in ("hooks.tpa.example", "elsewhere.example")
    ],
}))
"""


def test_check_deploy_passes(db):
    result = run("check", "--deploy", "--fail-level=WARNING", **HTTPS)

    assert result.returncode == 0, result.stderr


def test_behind_a_proxy_pages_need_https_while_probes_and_graph_get_through(db):
    graph = {"COUNTERSIGN_GRAPH_URL": None, "COUNTERSIGN_GRAPH_WEBHOOK_URL": "https://hooks.tpa.example"}

    result = run(program=[sys.executable, "-c", REQUESTS], **HTTPS, **graph)

    assert json.loads(result.stdout.splitlines()[-1]) == {
        "page": [200, True, [True]],
        "plain": "https://claims.tpa.example/accounts/login/",
        "probe": [200, 301],
        "webhook": ["hello", "hello"],
        "webhook hosts": [200, 400],
    }


@pytest.mark.parametrize(
    "change",
    [{"COUNTERSIGN_SECRET_KEY": None}, {"COUNTERSIGN_SECRET_KEY": "short"}, {"COUNTERSIGN_IDLE_MINUTES": "soon"}],
)
def test_a_missing_or_weak_setting_is_refused_in_one_line(db, change):
    result = run("check", "--deploy", **HTTPS, **change)

    assert (result.returncode, len(result.stderr.splitlines())) == (1, 1)
    assert next(iter(change)) in result.stderr
