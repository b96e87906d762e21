"""``countersign root-key``: see which root key the stored secrets are under, and move them to a new one."""

from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand
from django.db import transaction

from accounts.models import InstallationSecret
from accounts.root_keys import source_name
from accounts.sealed import secrets_by_root_key, secrets_reencrypt
from accounts.vault import root_key_ids
from audit.trail import COMMAND_LINE, SYSTEM_CHAIN, audit_record


class Command(BaseCommand):
    help = "Show which root key the stored secrets are under, or re-encrypt them under the first one given."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        actions.add_parser("status", help="count the stored secrets under each root key")
        actions.add_parser("reencrypt", help="move every stored secret to the first root key; safe while running")

    def handle(self, *args: Any, action: str, **options: Any) -> None:
        sealing, *others = root_key_ids()
        if action == "reencrypt":
            before = dict(secrets_by_root_key())
            if moved := secrets_reencrypt():
                with transaction.atomic():
                    audit_record(
                        "root_key.reencrypted",
                        chain=SYSTEM_CHAIN,
                        actor=COMMAND_LINE,
                        subject=InstallationSecret(pk=1),
                        before={"secrets_by_key": before},
                        after={"secrets": moved, "key_id": sealing},
                    )
            self.stdout.write(f"Secrets re-encrypted: {moved}.")
        counts = secrets_by_root_key()
        self.stdout.write(f"Root keys from {source_name()}:\n  {sealing}  seals and opens  secrets: {counts[sealing]}")
        for key_id in others:
            self.stdout.write(f"  {key_id}  opens only       secrets: {counts[key_id]}")
