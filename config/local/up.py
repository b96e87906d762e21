"""`countersign up`: the product on this machine, for a real tenant."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from config.local.errors import StartError
from config.local.progress import step
from config.local.stack import CODE, Stack, arguments_parser, run_stack
from mailsec.graph.config import ConfigError, is_loopback, read_config, webhook_url
from mailsec.tokens import MAX_LOCAL_PART, MAX_TOKEN_LENGTH

# After this long `up` says that Microsoft 365 has not answered yet, and keeps running.
FIRST_CONTACT_SECONDS = 30
SETTINGS_HELP = """\
Settings come from the environment. docs/setup.md says where to find each.
  COUNTERSIGN_MAILBOX            the claims mailbox, or several with commas between
  COUNTERSIGN_MAILBOX_NAME       who its mail says it is from
  COUNTERSIGN_GRAPH_TENANT_ID    the Directory (tenant) ID
  COUNTERSIGN_GRAPH_CLIENT_ID    the Application (client) ID
  COUNTERSIGN_GRAPH_CERTIFICATE  or COUNTERSIGN_GRAPH_CLIENT_SECRET, or COUNTERSIGN_GRAPH_FEDERATED_TOKEN_FILE
  COUNTERSIGN_URL                optional: the https address of a proxy in front of this machine"""
_DOMAIN = r"[a-z0-9]([a-z0-9-]*[a-z0-9])?(\.[a-z0-9]([a-z0-9-]*[a-z0-9])?)+"
_PATHS = ("COUNTERSIGN_GRAPH_CERTIFICATE", "COUNTERSIGN_GRAPH_FEDERATED_TOKEN_FILE", "COUNTERSIGN_ROOT_KEY_FILE")


@dataclass(frozen=True)
class Plan:
    settings: dict[str, str]
    addresses: list[str]
    name: str
    reply_domain: str


def main(argv: list[str]) -> int:
    parser = arguments_parser("up", "Run Countersign on this machine, for a real Microsoft 365 tenant.", SETTINGS_HELP)
    options = parser.parse_args(argv)
    try:
        if (options.data.expanduser() / "sandbox").exists():
            raise StartError(f"{options.data} holds a demo and its sample users. Choose another folder with --data.")
        plan = read_plan(os.environ)
    except (ConfigError, StartError) as error:
        print(f"countersign: {error}", file=sys.stderr)
        return 1
    return run_stack(port=options.port, data=options.data, start=partial(start_up, plan=plan))


def read_plan(environment: Mapping[str, str]) -> Plan:
    """Check every setting that can be checked before anything has started."""
    settings = {name: value for name, value in environment.items() if name.startswith("COUNTERSIGN_") and value.strip()}
    settings.pop("COUNTERSIGN_DATA", None)
    addresses = list(dict.fromkeys(settings.get("COUNTERSIGN_MAILBOX", "").lower().replace(",", " ").split()))
    name = settings.get("COUNTERSIGN_MAILBOX_NAME", "").strip()
    reply_domain = settings.get("COUNTERSIGN_REPLY_DOMAIN", "").strip().lower()
    if not addresses:
        raise StartError(
            "Set COUNTERSIGN_MAILBOX to the claims mailbox's address. `countersign up --help` lists the rest."
        )
    for address in addresses:
        _check_address(address, reply_domain)
    if not 0 < len(name) <= 100 or not name.isprintable():
        raise StartError("Set COUNTERSIGN_MAILBOX_NAME to who the mail is from, in at most 100 characters.")
    if reply_domain and (len(addresses) > 1 or not re.fullmatch(_DOMAIN, reply_domain)):
        raise StartError("COUNTERSIGN_REPLY_DOMAIN must be a domain such as reply.tpa.example, for a single mailbox.")

    graph = read_config(settings)
    if (url := settings.get("COUNTERSIGN_URL")) and not _is_origin(url):
        raise StartError("COUNTERSIGN_URL must be like https://claims.tpa.example, with no path. Or leave it unset.")
    url = settings.get("COUNTERSIGN_GRAPH_WEBHOOK_URL", "off")
    if url != "off" and not (_is_origin(url.removesuffix("/webhooks/graph-mail")) and webhook_url(url, graph.url)):
        raise StartError("COUNTERSIGN_GRAPH_WEBHOOK_URL must be a public https address, or `off`.")
    # The servers run from another directory.
    settings |= {key: str(Path(settings[key].strip()).expanduser().absolute()) for key in _PATHS if key in settings}
    _try_settings(settings)
    return Plan(settings, addresses, name, reply_domain)


def start_up(stack: Stack, *, plan: Plan) -> None:
    stack.start_databases(plan.settings)
    # These import models, so they wait until Django is set up.
    from django.utils import timezone

    from config.local.first_run import ADMIN, first_contact, first_run
    from config.startup import require_root_key

    require_root_key()
    with step("Connecting the mailbox"):
        mailboxes, password = first_run(addresses=plan.addresses, name=plan.name, reply_domain=plan.reply_domain)
    if password:
        print(
            f"\n  Sign in as  {ADMIN}  with  {password}\n  It is shown only now. Change it once you are in.\n",
            flush=True,
        )
    started = timezone.now()
    stack.start_programs()
    with step("Calling Microsoft 365") as progress:
        progress.status = f"the worker has not read every mailbox yet. See {stack.programs['worker'].log}"
        deadline = time.monotonic() + FIRST_CONTACT_SECONDS
        while (problems := first_contact(mailboxes, since=started)) is None and time.monotonic() < deadline:
            time.sleep(0.2)
    print(f"\nCountersign is running at {stack.environment['COUNTERSIGN_URL']}, listening on {stack.url}.")
    for problem in ["Microsoft 365 has not answered yet."] if problems is None else problems:
        print(f"  Mail is waiting. {problem}")
    print(f"  Check it with: COUNTERSIGN_DATA={stack.folder.path} countersign doctor")
    print("  Ctrl-C stops everything.", flush=True)


def _check_address(address: str, reply_domain: str) -> None:
    if not re.fullmatch(rf"[a-z0-9_'-]+(\.[a-z0-9_'-]+)*@{_DOMAIN}", address):
        raise StartError(f"COUNTERSIGN_MAILBOX: {address!r} is not an address like claims@tpa.example.")
    room = MAX_LOCAL_PART - len("+") - MAX_TOKEN_LENGTH
    if not reply_domain and address.index("@") > room:
        raise StartError(
            f"COUNTERSIGN_MAILBOX: {address} leaves no room for a token. Use at most {room} characters before the @, "
            "or set COUNTERSIGN_REPLY_DOMAIN."
        )


def _is_origin(url: str) -> bool:
    match = re.fullmatch(r"(https?)://(\[::1\]|[\w.-]+)(?::(\d{1,5}))?/?", url, re.A)
    return bool(match and int(match[3] or 0) < 2**16 and (match[1] == "https" or is_loopback(url)))


def _try_settings(settings: Mapping[str, str]) -> None:
    """Load Django's settings in a process of their own, with stand-ins for what the servers will supply."""
    stand_ins = {"COUNTERSIGN_URL": "http://127.0.0.1", "COUNTERSIGN_SECRET_KEY": os.urandom(32).hex()}
    servers = {"DATABASE_URL": "postgresql://127.0.0.1/none", "REDIS_URL": "redis://127.0.0.1", "PYTHONPATH": CODE}
    loaded = subprocess.run(
        [sys.executable, "-P", "-c", "import config.settings"],
        env={**os.environ, **stand_ins, **settings, **servers},
        capture_output=True,
        text=True,
    )
    if loaded.returncode:
        raise StartError(f"A setting is wrong: {loaded.stderr.strip().splitlines()[-1].partition(': ')[2]}")
