"""A sandbox process to test against, and an endpoint for it to notify."""

import base64
import json
import os
import subprocess
import sys
import threading
import time
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import httpx
from standardwebhooks import Webhook

ROOT = Path(__file__).parents[2]
TOKEN = "sample-graph-token"
SECRET = "whsec_" + base64.b64encode(b"a sample payment secret!").decode()
ENVIRONMENT = os.environ | {"SANDBOX_GRAPH_TOKEN": TOKEN, "SANDBOX_PAYMENT_SECRET": SECRET}
PARTY = "Pat@client.example"
SAMPLE_TOKEN = "k1.a2b3c4d5e6f7." + "m" * 26
OFFER = (
    "<html><body><p>-- Please write your reply above this line --</p><p>Our offer is 1.200 €.</p>"
    f'<p><a href="mailto:claims+{SAMPLE_TOKEN}@tpa.example?subject=Re%3A%20Offer&amp;body=APPROVE">Approve by email</a>'
    f'</p><p>msg-ref:{SAMPLE_TOKEN}</p><!-- msg-ref:{SAMPLE_TOKEN} --><span data-msg-ref="{SAMPLE_TOKEN}" '
    'style="display:none"></span></body></html>'
)


def eventually(check):
    deadline = time.monotonic() + 15
    while not (result := check()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.01)
    return result


def recipients(*addresses):
    return [{"emailAddress": {"address": address}} for address in addresses]


def in_minutes(minutes):
    return (datetime.now(UTC) + timedelta(minutes=minutes)).isoformat()


def error_of(response):
    return response.status_code, response.json()["error"]["code"]


def command(data, mailboxes):
    named = [f"--mailbox={address}" for address in mailboxes]
    return [sys.executable, "-m", "sandbox.server", "--port=0", f"--data={data}", *named]


class Server:
    def __init__(self, data, mailboxes):
        arguments = [*command(data, mailboxes), "--portal-url=http://127.0.0.1:8000"]
        self.process = subprocess.Popen(arguments, cwd=ROOT, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True)
        self.url = self.process.stdout.readline().split()[-1]
        # Plain HTTP on loopback, so loading certificates would only cost time.
        self.http = httpx.Client(base_url=self.url, trust_env=False, verify=False, timeout=20)

    def kill(self):
        self.http.close()
        self.process.kill()
        self.process.communicate()


class Box:
    """One mailbox, from Graph's side and from the control routes' side."""

    def __init__(self, server, address):
        self.url, self.http, self.address = server.url, server.http, address

    def graph(self, method, path, *, prefer='IdType="ImmutableId"', headers=None, **options):
        url = path if path.startswith(("/", "http")) else f"/v1.0/users/{self.address}/{path}"
        headers = {"Authorization": f"Bearer {TOKEN}", "Prefer": prefer, **(headers or {})}
        return self.http.request(method, url, headers=headers, **options)

    def draft(self, **changes):
        message = {
            "subject": "Offer",
            "toRecipients": recipients(PARTY),
            "replyTo": recipients(f"claims+{SAMPLE_TOKEN}@tpa.example"),
            "body": {"contentType": "html", "content": OFFER},
        }
        return self.graph("POST", "messages", json=message | changes)

    def send(self, **changes):
        draft = self.draft(**changes).json()
        assert self.graph("POST", f"messages/{draft['id']}/send").status_code == 202
        return draft

    def sent(self):
        return [each for each in self.http.get("/sandbox/sent/").json() if each["mailbox"] == self.address]

    def last_raw(self):
        return self.http.get(f"/sandbox/sent/{self.sent()[-1]['id']}/raw").content

    def deliver(self, raw=b"From: pat@client.example\r\nSubject: Hello\r\n\r\nHello\r\n", **query):
        answer = self.http.post("/sandbox/deliver/", content=raw, params={"mailbox": self.address, **query})
        return answer.raise_for_status().json()["id"]

    def delta(self, link="mailFolders/inbox/messages/delta", **options):
        items = []
        while True:
            page = self.graph("GET", link, **options).raise_for_status().json()
            items += page["value"]
            if "@odata.deltaLink" in page:
                return items, page["@odata.deltaLink"]
            link = page["@odata.nextLink"]

    def subscribe(self, endpoint, **changes):
        subscription = {
            "changeType": "created",
            "resource": f"users/{self.address}/mailFolders('inbox')/messages",
            "notificationUrl": f"{endpoint.url}/changes",
            "lifecycleNotificationUrl": f"{endpoint.url}/lifecycle",
            "clientState": "sample-state",
            "expirationDateTime": in_minutes(60),
        }
        return self.graph("POST", "/v1.0/subscriptions", json=subscription | changes)

    def switch(self, **switches):
        self.http.post("/sandbox/switches/", json=switches).raise_for_status()

    def fault(self, fault, **rule):
        rules = [{"fault": fault, "mailbox": self.address, **rule}]
        self.http.post("/sandbox/faults/", json={"rules": rules}).raise_for_status()

    def act(self, action, **details):
        self.http.post(
            "/sandbox/faults/", json={"action": action, "mailbox": self.address, **details}
        ).raise_for_status()

    def stats(self):
        return self.http.get("/sandbox/stats/").json()["mailboxes"][self.address]

    def pay(self, event_id, /, *, secret=SECRET, kind="payment.released", **changes):
        now = datetime.now(UTC)
        data = {"payment_id": f"p-{event_id}", "amount": "1200.00", "currency": "USD", "payee": "Pat Sample"}
        data |= {"claim": "CLM-1", "mailbox": self.address, "automatic": True, **changes}
        body = json.dumps({"type": kind, "timestamp": now.isoformat(), "data": data})
        headers = {
            "webhook-id": event_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": Webhook(secret).sign(event_id, now, body),
        }
        return self.http.post("/sandbox/payments/events/", content=body, headers=headers)

    def paid(self):
        return [
            each["event_id"] for each in self.http.get("/sandbox/payments/").json() if each["mailbox"] == self.address
        ]


class Endpoint(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.handshakes, self.batches, self.refusals = [], [], 0
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def items(self, count):
        eventually(lambda: sum(map(len, self.batches)) >= count)
        return [item for batch in self.batches for item in batch]

    def ids(self, count):
        return [item["resourceData"]["id"] for item in self.items(count)]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        url, body = urlsplit(self.path), self.rfile.read(int(self.headers["Content-Length"]))
        status, answer = 202, ""
        if token := parse_qs(url.query).get("validationToken"):
            self.server.handshakes.append(url.path)
            status, answer = 200, url.query.partition("=")[2] if url.path == "/undecoded" else token[0]
        elif self.server.refusals:
            self.server.refusals -= 1
            status = 503
        else:
            self.server.batches.append(json.loads(body)["value"])
        self.send_response(status)
        self.send_header("Content-Type", "text/plain")
        self.send_header("Content-Length", str(len(answer)))
        self.end_headers()
        self.wfile.write(answer.encode())

    def log_message(self, *args):
        """Keeps requests out of the test output."""
