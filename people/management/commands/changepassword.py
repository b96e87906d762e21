"""Replaces Django's `changepassword`, which would change a password with no entry in the audit trail."""

from typing import Any

from django.contrib.auth.management.commands import changepassword
from django.core.management.base import CommandError


class Command(changepassword.Command):
    help = "Not offered. Use `countersign users reset-password USER`."

    def handle(self, *args: Any, **options: Any) -> str:
        raise CommandError("Use `countersign users reset-password USER`, which goes in the audit trail.")
