"""A payment system's side of Countersign: it pays each release once, stops a disputed one, and reports back.

    COUNTERSIGN_URL=... COUNTERSIGN_TOKEN=... WEBHOOK_SECRET=whsec_... python payment_receiver.py --port 8100

It needs httpx and standardwebhooks. To make it real, replace `transfer` and `recall`, and serve it behind https.
"""

import argparse
import json
import logging
import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

import httpx
from standardwebhooks import Webhook, WebhookVerificationError

logger = logging.getLogger("receiver")

MAX_EVENT_BYTES = 64 * 1024
TABLES = """
    CREATE TABLE IF NOT EXISTS orders (
        event_id TEXT PRIMARY KEY, data TEXT NOT NULL, state TEXT, detail TEXT, reported INTEGER NOT NULL DEFAULT 0
    );
    CREATE TABLE IF NOT EXISTS transfers (
        id INTEGER PRIMARY KEY, key TEXT UNIQUE, amount TEXT, currency TEXT, payee TEXT
    );
    CREATE TABLE IF NOT EXISTS disputes (
        event_id TEXT PRIMARY KEY, order_id TEXT NOT NULL, claim TEXT, handled INTEGER NOT NULL DEFAULT 0
    );
    CREATE TABLE IF NOT EXISTS recalls (key TEXT PRIMARY KEY);
"""


class Refused(Exception):
    """The bank said no, for good."""


@contextmanager
def transaction(ledger: str) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect(ledger, timeout=30)) as database, database:
        yield database


def transfer(ledger: str, *, key: str, amount: Decimal, currency: str, payee: str) -> str:
    """Stands in for the bank. Give yours `key` as its idempotency key: after a crash, this is called again."""
    if currency != "USD":
        raise Refused(f"This account cannot pay in {currency}.")
    with transaction(ledger) as database:
        row = (key, str(amount), currency, payee)
        database.execute("INSERT OR IGNORE INTO transfers (key, amount, currency, payee) VALUES (?, ?, ?, ?)", row)
        [number] = database.execute("SELECT id FROM transfers WHERE key = ?", [key]).fetchone()
    return f"Transfer {number}"


def recall(ledger: str, *, key: str) -> str | None:
    """Stands in for asking the bank to get a transfer back. Returns the transfer, or None if it made none for `key`."""
    with transaction(ledger) as database:
        made = database.execute("SELECT id FROM transfers WHERE key = ?", [key]).fetchone()
        if made:
            database.execute("INSERT OR IGNORE INTO recalls (key) VALUES (?)", [key])
    return f"Transfer {made[0]}" if made else None


def settle_dispute(ledger: str, event_id: str) -> None:
    """The row stays for good, because the order that it disputes may be still to come."""
    with transaction(ledger) as database:
        query = "SELECT order_id, claim FROM disputes WHERE event_id = ?"
        order_id, claim = database.execute(query, [event_id]).fetchone()
    made = recall(ledger, key=order_id)
    with transaction(ledger) as database:
        database.execute("UPDATE disputes SET handled = 1 WHERE event_id = ?", [event_id])
    logger.warning("Claim %s: disputed. %s", claim, f"{made} is being recalled." if made else "It will not be paid.")


def carry_out(ledger: str, event_id: str, order: dict[str, Any]) -> tuple[str, str]:
    """Returns the state and the detail to report."""
    with transaction(ledger) as database:
        dispute = database.execute("SELECT 1 FROM disputes WHERE order_id = ?", [event_id]).fetchone()
    if dispute or order.get("disputed"):
        # Only the bank knows whether a transfer was made just before a crash.
        made = recall(ledger, key=event_id)
        return ("paid", made) if made else ("failed", "Not paid, because the party disputed it.")
    terms = {"amount": Decimal(order["amount"]), "currency": order["currency"], "payee": order["payee"]}
    try:
        return "paid", transfer(ledger, key=event_id, **terms)
    except Refused as refusal:
        return "failed", str(refusal)


def settle_order(ledger: str, api: httpx.Client, event_id: str) -> None:
    """Pay, then report. Each step is written down, and each is safe to repeat."""
    with transaction(ledger) as database:
        query = "SELECT data, state, detail FROM orders WHERE event_id = ?"
        text, state, detail = database.execute(query, [event_id]).fetchone()
    order = json.loads(text)
    if state is None:
        state, detail = carry_out(ledger, event_id, order)
        with transaction(ledger) as database:
            database.execute("UPDATE orders SET state = ?, detail = ? WHERE event_id = ?", [state, detail, event_id])
        logger.info("Claim %s: %s %s %s. %s", order["claim"], order["currency"], order["amount"], state, detail)
    api.post(f"/payments/{order['payment_id']}/report/", json={"state": state, "detail": detail}).raise_for_status()
    with transaction(ledger) as database:
        database.execute("UPDATE orders SET reported = 1 WHERE event_id = ?", [event_id])


def settle_for_ever(ledger: str, api: httpx.Client, news: threading.Event) -> None:
    while True:
        news.clear()
        with transaction(ledger) as database:
            disputes = database.execute("SELECT event_id FROM disputes WHERE NOT handled").fetchall()
            orders = database.execute("SELECT event_id FROM orders WHERE NOT reported").fetchall()
        # One thread does both, so a dispute either stops a transfer or finds it made.
        for [event_id] in disputes + orders:
            try:
                if (event_id,) in disputes:
                    settle_dispute(ledger, event_id)
                else:
                    settle_order(ledger, api, event_id)
            except Exception as error:  # One event's trouble must not stop the others.
                logger.warning("Event %s will be tried again: %s", event_id, error)
        news.wait(5)


def handler_for(ledger: str, webhook: Webhook, news: threading.Event) -> type[BaseHTTPRequestHandler]:
    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_POST(self) -> None:
            self.send_response(self.take())
            self.send_header("Content-Length", "0")
            self.end_headers()

        def take(self) -> int:
            length = self.headers.get("Content-Length", "")
            if not length.isdecimal() or int(length) > MAX_EVENT_BYTES:
                return 400
            try:
                # The signature covers the bytes as they came, so nothing may parse them first.
                event = webhook.verify(self.rfile.read(int(length)), dict(self.headers))
            except (WebhookVerificationError, ValueError):
                return 401
            if event["type"] == "payment.released" and event["data"]["pay"] is True:
                # Stored before the 200, and the primary key makes a repeat do nothing.
                with transaction(ledger) as database:
                    row = [self.headers["webhook-id"], json.dumps(event["data"])]
                    database.execute("INSERT OR IGNORE INTO orders (event_id, data) VALUES (?, ?)", row)
            elif event["type"] == "payment.disputed":
                with transaction(ledger) as database:
                    row = [self.headers["webhook-id"], event["data"]["event_id"], event["data"]["claim"]]
                    database.execute("INSERT OR IGNORE INTO disputes (event_id, order_id, claim) VALUES (?, ?, ?)", row)
            news.set()
            return 200

        def log_message(self, format: str, *arguments: Any) -> None:
            logger.debug(format, *arguments)

    return Handler


def main() -> None:
    parser = argparse.ArgumentParser(description="Pay each of Countersign's releases once, and report back.")
    parser.add_argument("--port", type=int, default=8100)
    parser.add_argument("--ledger", default="ledger.sqlite3", help="the SQLite file that remembers every event")
    options = parser.parse_args()
    if unset := [name for name in ("COUNTERSIGN_URL", "COUNTERSIGN_TOKEN", "WEBHOOK_SECRET") if not os.getenv(name)]:
        parser.error(f"set {', '.join(unset)}")
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    logging.getLogger("httpx").setLevel(logging.WARNING)

    with transaction(options.ledger) as database:
        database.executescript(TABLES)
    bearer = {"Authorization": f"Bearer {os.environ['COUNTERSIGN_TOKEN']}"}
    api = httpx.Client(base_url=f"{os.environ['COUNTERSIGN_URL'].rstrip('/')}/api/v1", headers=bearer, trust_env=False)
    news = threading.Event()
    threading.Thread(target=settle_for_ever, args=(options.ledger, api, news), daemon=True).start()
    handler = handler_for(options.ledger, Webhook(os.environ["WEBHOOK_SECRET"]), news)
    with ThreadingHTTPServer(("127.0.0.1", options.port), handler) as server:
        logger.info("Waiting for events at http://127.0.0.1:%s/", server.server_port)
        try:
            server.serve_forever()
        except KeyboardInterrupt:
            logger.info("Stopped.")


if __name__ == "__main__":
    main()
