"""Countersign on a given database, run by its own commands and reached only from outside.

The script that makes a fixture runs a release this way, and the tests run today's code this way.
"""

import base64
import re
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from html import unescape

import httpx
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP

from config.local.processes import free_port
from tests.demo import clean_environment, eventually

MAILBOX = "claims-inbound@tpa.example"
COUNTERSIGN = [sys.executable, "-m", "config"]


class Installation(ExitStack):
    """Use it in a `with` block, whose end stops all that it started."""

    def __init__(self, *, code, folder, database_url, redis_url, root_key, payment_secret):
        super().__init__()
        self.code, self.folder, self.database_url = code, folder, database_url
        self.port, self.sandbox_port = free_port(), free_port()
        self.url, self.sandbox_url = f"http://127.0.0.1:{self.port}", f"http://127.0.0.1:{self.sandbox_port}"
        self.environment = clean_environment(
            PYTHONPATH=str(code),
            DATABASE_URL=database_url,
            REDIS_URL=redis_url,
            COUNTERSIGN_URL=self.url,
            COUNTERSIGN_SECRET_KEY="sample-secret-key",
            COUNTERSIGN_ROOT_KEY=root_key,
            COUNTERSIGN_GRAPH_URL=f"{self.sandbox_url}/v1.0",
            COUNTERSIGN_GRAPH_TOKEN="sample-graph-token",
            COUNTERSIGN_GRAPH_LIMITS="False",
            COUNTERSIGN_EVENTS_ALLOW_LOOPBACK="True",
            SANDBOX_GRAPH_TOKEN="sample-graph-token",
            SANDBOX_PAYMENT_SECRET=payment_secret,
        )
        self.api = self.client(f"{self.url}/api/v1")
        self.sandbox = self.client(f"{self.sandbox_url}/sandbox")

    def client(self, url, **options):
        return self.enter_context(httpx.Client(base_url=url, trust_env=False, timeout=30, **options))

    def run(self, *arguments, program=COUNTERSIGN):
        """The output of a command, which must succeed."""
        done = subprocess.run(
            [*program, *arguments], cwd=self.code, env=self.environment, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def start_web(self, api_token):
        self.api.headers["Authorization"] = f"Bearer {api_token}"
        command = [*COUNTERSIGN, "web", f"--bind=127.0.0.1:{self.port}", "--workers=1", "--graceful-timeout=1"]
        self.enter_context(self._running("web", command, ready_url=f"{self.url}/healthz"))

    def start_sandbox(self):
        data = self.folder / "sandbox"
        data.mkdir()
        options = [f"--port={self.sandbox_port}", f"--data={data}", f"--mailbox={MAILBOX}", "--no-limits"]
        command = [sys.executable, "-m", "sandbox.server", *options]
        self.enter_context(self._running("sandbox", command, ready_url=f"{self.sandbox_url}/sandbox/healthz"))

    @contextmanager
    def working(self):
        """The worker and the scheduler run inside this block. Outside it, nothing changes by itself."""
        with self._running("worker", [*COUNTERSIGN, "worker"]), self._running("beat", [*COUNTERSIGN, "beat"]):
            yield

    def get(self, path, **query):
        return self.api.get(path, params=query or None).raise_for_status().json()

    def post(self, path, **body):
        answer = self.api.post(path, json=body)
        assert answer.is_success, answer.text
        return answer.json()

    def receive(self, raw, **options):
        """Put a mail in the mailbox, and return the API's reply once it has a verdict."""
        delivered = self.sandbox.post("/deliver/", content=raw, params=options).raise_for_status()
        message_id = delivered.json()["internet_message_id"]
        return eventually(lambda: self.get("/replies/", internet_message_id=message_id)["results"], "a verdict")[0]

    def orders_to_pay(self, payment_id):
        """What the payment system was told about one payment, repeats included, once no release is on its way."""
        eventually(lambda: not self.get("/payments/", undelivered="true")["results"], "every release to be delivered")
        return self.sandbox.get("/payments/", params={"payment_id": payment_id}).json()

    def sign_in(self, username, password):
        browser = self.client(self.url, follow_redirects=True)
        submit(browser, "/accounts/login/", login=username, password=password)
        return browser

    @contextmanager
    def _running(self, name, command, ready_url=None):
        log = self.folder / f"{name}.log"
        with log.open("w") as output:
            process = subprocess.Popen(command, cwd=self.code, env=self.environment, stdout=output, stderr=output)
        try:
            if ready_url:
                eventually(lambda: process.poll() is not None or _answers(ready_url), f"{name} to start", 120)
            assert process.poll() is None, log.read_text()
            yield
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()


def submit(browser, page, action=None, **fields):
    """Send a form of `page` with its hidden fields, as a browser would."""
    hidden = re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)"', browser.get(page).text)
    answer = browser.post(action or page, data={name: unescape(value) for name, value in hidden} | fields)
    return answer.raise_for_status()


def call_back_and_approve(browser, review_id):
    item = f"/review/{review_id}/"
    submit(browser, item, f"{item}call-back/", spoke_to="The owner", confirmed="yes")
    submit(browser, f"{item}approve/")


def totp_code(secret):
    """What an authenticator app shows now."""
    return TOTP(base64.b32decode(secret), 6, SHA1(), 30).generate(time.time()).decode()


def _answers(url):
    try:
        return httpx.get(url, timeout=2, trust_env=False).is_success
    except httpx.HTTPError:
        return False
