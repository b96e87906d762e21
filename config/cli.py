"""The `countersign` command. `manage.py` runs the same."""

import io
import os
import sys
from importlib import import_module
from pathlib import Path

from config.local.errors import StartError
from config.local.folder import load_environment
from config.servers import SERVERS, exec_server

USAGE = """\
usage: countersign COMMAND [options]

Run
  demo       Everything on this machine, with a pretend Microsoft 365 and sample claims
  up         Everything on this machine, for a real tenant
  web        The web server alone, on your own PostgreSQL and Redis. Options go to gunicorn
  worker     A worker alone. Options go to Celery
  beat       The scheduler alone
  database   The database of a stopped up alone, for a restore

Operate (set COUNTERSIGN_DATA to the folder of a running demo or up, or give the settings in the environment)
  doctor     Check the installation and each mailbox
  mailboxes  Show and set a mailbox's policy, and pause or resume automatic releases
  keys       List, rotate and revoke signing keys
  root-key   Re-encrypt the stored secrets under a new root key
  users      Grant a mailbox, set limits or reset a sign-in when no admin can
  audit      Verify the audit trail, make a checkpoint, print the public key
  import     Import claims and parties from CSV or xlsx
  migrate    Bring the database up to date
  help       List every command, Django's own included

With no database
  inspect    Read mail files: who wrote, what they typed, and what it means
  token      Decode a token
  evidence   Verify an exported case

Each command takes --help."""

# These run with no settings and no database, so Django is not started for them.
STANDALONE = {
    "database": "config.local.database",
    "evidence": "claims.evidence.command",
    "inspect": "mailsec.commands.inspect",
    "token": "mailsec.commands.token",
    "up": "config.local.up",
}
# These touch no stored secret.
WITHOUT_ROOT_KEY = {"help", "version", "--version", "makemigrations", "collectstatic", "spectacular"}


def main() -> None:
    command, *arguments = sys.argv[1:] or ["--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Names and subjects come in any script, terminals do not.
    if command in ("-h", "--help"):
        print(USAGE)
    elif command == "demo":
        # A program of its own, so that the product never imports the sandbox.
        os.execv(sys.executable, [sys.executable, "-P", "-m", "sandbox.demo", *arguments])  # noqa: S606
    elif command in SERVERS:
        _load_settings()
        exec_server(command, arguments)
    elif command in STANDALONE:
        sys.exit(import_module(STANDALONE[command]).main(arguments))
    else:
        _manage(command, arguments)


def _load_settings() -> None:
    """End the process, with one line, if a setting is missing or wrong."""
    from django.core.exceptions import ImproperlyConfigured

    try:
        if folder := os.environ.get("COUNTERSIGN_DATA"):
            os.environ.update(load_environment(Path(folder)))
        import_module(os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings"))
    except (StartError, ImproperlyConfigured) as error:
        sys.exit(f"countersign: {error}")


def _manage(command: str, arguments: list[str]) -> None:
    import django
    from django.core.management import execute_from_command_line
    from django.db import OperationalError

    from accounts.errors import Refused

    _load_settings()
    import_module("config.celery")
    if command not in WITHOUT_ROOT_KEY and not {"-h", "--help"} & set(arguments):
        django.setup()
        import_module("config.startup").require_root_key()
    try:
        execute_from_command_line(["countersign", command, *arguments])
    except Refused as refusal:
        sys.exit(f"countersign: {refusal.message}")
    except OperationalError as error:
        from audit.trail import LOCK_TIMEOUT_MESSAGE, is_lock_timeout

        if is_lock_timeout(error):
            sys.exit(f"countersign: {LOCK_TIMEOUT_MESSAGE}")
        sys.exit(f"countersign: The database does not answer: {str(error).splitlines()[0]}")
