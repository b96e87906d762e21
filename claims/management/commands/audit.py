"""``countersign audit``: verify the trail, make a checkpoint, or print the public key."""

import json
from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from audit.checkpoints import parse_statement, statement_of
from audit.identity import installation_key
from audit.models import Checkpoint
from audit.signatures import public_key_text
from audit.verifying import trail_verify
from claims.checkpoints import checkpoint_publish


class Command(BaseCommand):
    help = "Verify the audit trail, make a checkpoint, or print the key that checks checkpoints and evidence."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        actions.add_parser("verify", help="check every entry; exit status 1 names the first bad one").add_argument(
            "--checkpoint",
            type=_read_statement,
            action="append",
            default=[],
            metavar="FILE",
            help="a checkpoint that was kept outside, or the body of its event; may be repeated",
        )
        actions.add_parser("checkpoint", help="make a checkpoint now, send it as an event, and print it")
        actions.add_parser("public-key", help="print this installation's Ed25519 public key")

    def handle(self, *args: Any, action: str, **options: Any) -> None:
        if action == "public-key":
            self.stdout.write(public_key_text(installation_key().public_key()))
        elif action == "checkpoint":
            latest = checkpoint_publish() or Checkpoint.objects.order_by("-number").first()
            if latest is None:
                raise CommandError("The trail is empty, so there is nothing to sign.")
            self.stdout.write(json.dumps(statement_of(latest)))
        else:
            self._verify(options["checkpoint"])

    def _verify(self, kept_outside: list[dict[str, Any]]) -> None:
        report = trail_verify(kept_outside=kept_outside)
        if report.faults:
            self.stdout.write("\n".join(["The trail was altered.", *(fault.text for fault in report.faults)]))
            raise SystemExit(1)
        self.stdout.write(
            f"The trail is intact. Entries: {report.entries:,}, of which {report.uncovered:,} came after the last "
            f"checkpoint. Checkpoints: {report.checkpoints:,} stored, {len(kept_outside)} from outside."
        )


def _read_statement(path: str) -> dict[str, Any]:
    try:
        return parse_statement(Path(path).read_bytes())
    except OSError as error:
        raise ArgumentTypeError(f"cannot read {path} ({error.strerror})") from None
    except ValueError:
        raise ArgumentTypeError(f"{path} is neither a checkpoint nor the body of an audit.checkpoint event") from None
