"""`countersign demo`: the product as it runs anywhere, pointed at the sandbox and given sample claims."""

import os
from functools import partial
from typing import Any

from config.local.progress import step
from config.local.stack import Stack, arguments_parser, run_stack
from sandbox.demo.server import start_sandbox

MAILBOX = "claims-inbound@tpa.example"
READY_FILE = "demo.json"
_TUNING = ("COUNTERSIGN_GRAPH_SETTLE_SECONDS",)


def main(argv: list[str]) -> int:
    parser = arguments_parser("demo", "Run Countersign on this machine with a pretend Microsoft 365 and sample claims.")
    lifted = "lift the rate limits on both sides, the waiting period, the limits across claims and the duplicate check"
    parser.add_argument("--no-limits", action="store_true", help=lifted)
    options = parser.parse_args(argv)
    return run_stack(port=options.port, data=options.data, start=partial(start_demo, limits=not options.no_limits))


def start_demo(stack: Stack, *, limits: bool) -> None:
    stack.leftovers.append(READY_FILE)
    stack.clear_leftovers()
    # The same shell may hold a real tenant's settings, for `up`.
    for name in [name for name in os.environ if name.startswith("COUNTERSIGN_GRAPH_") and name not in _TUNING]:
        del os.environ[name]
    folder, sandbox = stack.folder, start_sandbox(stack, [MAILBOX], limits=limits)
    stack.start_databases(sandbox.settings)
    # These import models, so they wait until Django is set up.
    from mailsec.models import Mailbox
    from sandbox.demo.office import set_up_office
    from sandbox.demo.policy import demo_policy, set_policy
    from sandbox.demo.samples import send_samples

    with step("Setting up the mailbox and the users"):
        office = set_up_office(folder, address=MAILBOX, sandbox_url=sandbox.url, payment_secret=sandbox.payment_secret)
        set_policy(folder, MAILBOX, demo_policy(limits=limits))
    stack.start_programs()
    send_samples(stack, address=MAILBOX, sandbox_url=sandbox.url)
    set_policy(folder, MAILBOX, demo_policy(limits=limits))  # The samples have waiting periods of their own.
    wait = Mailbox.objects.get(address=MAILBOX).release_wait_seconds
    ready = {"portal_url": stack.url, "sandbox_url": sandbox.url, "mailbox": MAILBOX, **office}
    _welcome(ready, str(folder.write_json(READY_FILE, ready)), wait)


def _welcome(ready: dict[str, Any], ready_file: str, wait: int) -> None:
    when = (
        f"after {wait} s. Until then the party's next mail, or Stop in the portal, can stop it" if wait else "at once"
    )
    sign_ins = "\n".join(f"    {user['username']:<11} {user['password']}" for user in ready["users"].values())
    print(
        f"""
Countersign is ready.

  The portal         {ready["portal_url"]}
  The party's inbox  {ready["sandbox_url"]}   (read what was sent, reply, see what was paid)

  A plain yes is paid {when}.

  Sign in as
{sign_ins}

  The API token is in {ready_file}. Ctrl-C stops everything.""",
        flush=True,
    )
