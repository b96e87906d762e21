"""The docs' own examples, run as they are written against the demo, with the example receiver as its payer."""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import httpx
import pytest

from claims.events.endpoints import new_secret
from config.local.processes import free_port
from config.settings.api import read_jwt_issuers
from tests.api.calling import OFFER
from tests.demo import ROOT, clean_environment, eventually

# What the docs have an admin do in the browser.
ADMIN = """
from claims.events.delivery import delivery_redeliver
from claims.events.endpoints import endpoint_save
from claims.services.relays import relay_save
from tests.api.calling import token_for
admin = User.objects.get(username="admin")
sandbox = EventEndpoint.objects.order_by("pk").first()
def pays(endpoint, value):
    endpoint.pays = value
    endpoint_save(endpoint=endpoint, actor=admin)
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.M | re.S)


def as_admin(demo, code):
    done = demo.run("shell", "--verbosity=0", "--command", ADMIN + code)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def run(demo, script, folder, **variables):
    if not (shutil.which("curl") and shutil.which("jq")):
        pytest.skip("The examples need curl and jq.")
    environment = clean_environment(COUNTERSIGN_DATA=str(demo.data), no_proxy="*", **variables)
    command = ["bash", "-euo", "pipefail", "-c", "\n".join(script)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def receiver(demo, tmp_path):
    port, secret = free_port(), new_secret()
    environment = clean_environment(
        COUNTERSIGN_URL=demo.url, COUNTERSIGN_TOKEN=demo.info["api_token"], WEBHOOK_SECRET=secret
    )
    command = [sys.executable, ROOT / "examples" / "payment_receiver.py", f"--port={port}"]
    url = f"http://127.0.0.1:{port}/"
    eventually(lambda: not demo.api.get("/payments/?undelivered=true").json()["results"], "earlier tests' releases")
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert url in process.stderr.readline()
            new = f"EventEndpoint(mailbox=sandbox.mailbox, name='Example', url={url!r}, pays=True)"
            as_admin(demo, f"pays(sandbox, False); endpoint_save(endpoint={new}, secret={secret!r}, actor=admin)")
            yield url
        finally:
            process.terminate()
            as_admin(demo, "pays(EventEndpoint.objects.get(pays=True), False); pays(sandbox, True)")


def test_the_walk_through_pays_once_however_often_it_and_the_event_are_repeated(demo, receiver, tmp_path):
    for _ in range(2):
        assert '"outcome": "accepted"' in run(demo, blocks("integration.md", "sh"), tmp_path)
    [payment] = demo.api.get("/payments/?claim=2026/0042").json()["results"]
    assert (payment["state"], payment["detail"]) == ("paid", "Transfer 1")

    event_id = payment["release"]["event_id"]
    repeat = f"""
import time
order = EventDelivery.objects.filter(event={event_id!r}, pays=True)
delivery_redeliver(delivery=order.get(), actor=admin)
while order.get().next_attempt_at:
    time.sleep(0.1)
print(order.get().log.filter(status=200).count())
"""
    assert int(as_admin(demo, repeat)) >= 2
    [unsigned] = blocks("reference/events.md", "json")
    assert httpx.post(receiver, content=unsigned, trust_env=False).status_code == 401
    with closing(sqlite3.connect(tmp_path / "ledger.sqlite3")) as ledger:
        assert ledger.execute("SELECT key, amount FROM transfers").fetchall() == [(event_id, "1200.50")]
        [[order]] = ledger.execute("SELECT data FROM orders").fetchall()
    assert json.loads(order).keys() == json.loads(unsigned)["data"].keys()


def test_the_references_examples_run(demo, tmp_path):
    relay = """
user = User.objects.create_user("sample-relay", is_service=True)
relay_save(relay=Relay(user=user, mailbox=sandbox.mailbox, trusted_receiver="amazonses.com"), actor=admin)
print(token_for(user))
"""
    script = [blocks("integration.md", "sh")[0], *blocks("reference/api.md", "sh")]
    assert "2026/0043" in run(demo, script, tmp_path, RELAY_TOKEN=as_admin(demo, relay))

    issuers, error = blocks("reference/api.md", "json")
    assert len(read_jwt_issuers(issuers)) == 2
    payment = {**OFFER["payment"], "amount": "1.005"}
    body = {**OFFER, "claim": "2026/0043", "to": "office@garage.example", "payment": payment}
    # From an iterator it goes in chunks, with no Content-Length, as many HTTP clients send it.
    chunks, kind = iter([json.dumps(body).encode()]), {"Content-Type": "application/json"}
    assert demo.api.post("/messages/", content=chunks, headers=kind).json() == json.loads(error)
