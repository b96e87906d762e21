"""Running the sandbox beside the product's own processes."""

import base64
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

from config.local.processes import LOOPBACK, free_port
from config.local.stack import Stack, answers


@dataclass(frozen=True)
class Sandbox:
    url: str
    payment_secret: str
    settings: dict[str, str]  # All that differs from a real tenant: the address and the credential.

    @property
    def payment_url(self) -> str:
        return f"{self.url}/sandbox/payments/events/"


def start_sandbox(stack: Stack, mailboxes: Sequence[str], *, limits: bool = True) -> Sandbox:
    """On the port after the portal's, if that is free. It does not wait for the sandbox to answer."""
    folder, port = stack.folder, free_port(stack.port + 1)
    url, data = f"http://{LOOPBACK}:{port}", folder.path / "sandbox"
    token = folder.secret("graph_token", secrets.token_hex)
    secret = folder.secret("payment_secret", lambda: f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}")
    data.mkdir(mode=0o700, exist_ok=True)
    server = stack.add(
        "sandbox",
        "The sandbox",
        *("sandbox.server", f"--port={port}", f"--data={data}", f"--portal-url={stack.url}"),
        *(f"--mailbox={address}" for address in mailboxes),
        *([] if limits else ["--no-limits"]),
        is_ready=lambda: answers(f"{url}/sandbox/healthz"),
    )
    server.environment = {**server.environment, "SANDBOX_GRAPH_TOKEN": token, "SANDBOX_PAYMENT_SECRET": secret}
    server.start()
    settings = {
        "COUNTERSIGN_GRAPH_URL": f"{url}/v1.0",
        "COUNTERSIGN_GRAPH_TOKEN": token,
        "COUNTERSIGN_GRAPH_LIMITS": str(limits),
        "COUNTERSIGN_EVENTS_ALLOW_LOOPBACK": "True",
    }
    return Sandbox(url, secret, settings)
