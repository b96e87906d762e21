"""How Microsoft Graph is reached. docs/reference/settings.md explains the variables."""

from typing import Any

from config.settings.base import PORTAL_URL
from config.settings.environment import env
from mailsec.graph.config import PREFIX, webhook_url

# Checked where it is used, so that the portal still opens, and says what is wrong, when a credential is missing.
GRAPH = {name: value for name, value in env.ENVIRON.items() if name.startswith(PREFIX)}
GRAPH_LIMITS = env.bool("COUNTERSIGN_GRAPH_LIMITS", default=True)
# How long a draft must stay a draft, after a send with no answer, before it is sent again. A request gets a third.
GRAPH_SETTLE_SECONDS = max(env.float("COUNTERSIGN_GRAPH_SETTLE_SECONDS", default=90), 3)
GRAPH_WEBHOOK_URL = webhook_url(GRAPH.get(f"{PREFIX}WEBHOOK_URL") or PORTAL_URL, GRAPH.get(f"{PREFIX}URL", ""))

GRAPH_SCHEDULE: dict[str, dict[str, Any]] = {"transport-sweep": {"task": "mailsec.transport_sweep", "schedule": 1}}

# Dotted names of functions that higher apps add to `doctor`. Each takes a mailbox and returns a list of `HealthCheck`.
MAILSEC_MAILBOX_CHECKS: list[str] = ["claims.health.payment_checks"]
