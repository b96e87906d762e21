"""The demo mailbox's policy. What a user changes in it lasts until the demo is started with the other flag."""

import json
from typing import Any

from config.local.folder import Folder
from mailsec.mailboxes import DEFAULT_LIMIT, mailbox_update
from mailsec.models import Mailbox
from mailsec.policy import settings_of
from sandbox.demo.office import ACTOR

# Name: its value in the demo, and with --no-limits. A name with a currency is one of that currency's limits.
POLICY: dict[str, tuple[Any, Any]] = {
    "release_wait_seconds": (10, 0),
    "payee_limit.USD": (DEFAULT_LIMIT["payee_limit"], None),
    "requester_limit.USD": (DEFAULT_LIMIT["requester_limit"], None),
    "duplicate_check": (True, False),
    "confirmations": (True, False),
    "receipts": (True, False),
    "reminder_days": ([7, 21], []),
    "answer_page": (True, False),
}
_LAST_SET = "policy.json"


def demo_policy(*, limits: bool) -> dict[str, Any]:
    return {name: usual if limits else lifted for name, (usual, lifted) in POLICY.items()}


def set_policy(folder: Folder, address: str, values: dict[str, Any]) -> None:
    """Skips each value that the demo itself set last time, since a user may have changed it after that."""
    file = folder.path / _LAST_SET
    last = json.loads(file.read_text()) if file.exists() else {}
    changes = {name: value for name, value in values.items() if last.get(name) != str(value)}
    if not changes:
        return
    mailbox = Mailbox.objects.get(address=address)
    current = settings_of(mailbox)  # A user may have removed the currency.
    mailbox_update(mailbox=mailbox, changes={name: changes[name] for name in changes if name in current}, actor=ACTOR)
    folder.write_json(_LAST_SET, last | {name: str(value) for name, value in changes.items()})
