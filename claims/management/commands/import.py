"""`countersign import`."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from accounts.errors import Refused
from accounts.models import User
from claims.importing.imports import import_confirm, import_run, import_upload
from claims.importing.plans import ImportPlan, make_plan
from claims.importing.tables import MAX_BYTES, read_table
from claims.models import ClaimImport
from mailsec.access import ensure_may_edit
from mailsec.models import Mailbox


class Command(BaseCommand):
    help = "Import claims and parties from a CSV or xlsx file: all of it, or none."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--user", required=True, help="the adjuster or admin in whose name it is recorded")
        parser.add_argument("--mailbox", help="needed only if the user has several")
        parser.add_argument("--preview", action="store_true", help="list what would change, and change nothing")

    def handle(self, *, file: Path, user: str, mailbox: str | None, preview: bool, **options: Any) -> None:
        actor = User.objects.filter(username__iexact=user).first()
        if actor is None:
            raise CommandError(f"There is no user {user}.")
        try:
            with file.open("rb") as stream:
                content = stream.read(MAX_BYTES + 1)
        except OSError as error:
            raise CommandError(f"Cannot read {file}: {error.strerror}.") from error
        try:
            self._import(file.name, content, _mailbox(actor, mailbox), actor, preview=preview)
        except Refused as refusal:
            raise CommandError(refusal.message) from refusal

    def _import(self, filename: str, content: bytes, mailbox: Mailbox, actor: User, *, preview: bool) -> None:
        ensure_may_edit(actor, mailbox.pk)
        table = read_table(content)
        self._say(f"Read as {table.read_as}." + (f" Left out: {', '.join(table.ignored)}." if table.ignored else ""))
        plan = make_plan(table, mailbox)
        if plan.errors:
            rows = "\n".join(f"Row {row}: {message}" for row, message in plan.errors)
            raise CommandError(f"Nothing was imported.\n{rows}")
        if preview:
            for step in plan.steps:
                self.stdout.write("\n  ".join([step.reference, *step.changes]))
            self.stdout.write(f"Would import: {_summary(plan)}")
            return

        job = import_upload(mailbox=mailbox, filename=filename, content=content, actor=actor)
        import_confirm(job=job, digest=plan.digest, actor=actor, in_background=False)
        import_run(import_id=job.pk, progress=lambda done, total: self._say(f"{done:,} of {total:,} claims"), wait=True)
        job.refresh_from_db()
        if job.state != ClaimImport.State.DONE:
            raise CommandError(f"Nothing was imported. {job.cause}")
        self.stdout.write(f"Imported: {_summary(plan)}")

    def _say(self, line: str) -> None:
        self.stderr.write(line, style_func=str)


def _mailbox(actor: User, address: str | None) -> Mailbox:
    granted = list(actor.mailboxes.all())
    chosen = [mailbox for mailbox in granted if address is None or mailbox.address == address.lower()]
    if len(chosen) != 1:
        raise CommandError(f"Give --mailbox. {actor.username} has: {', '.join(map(str, granted)) or 'none'}.")
    return chosen[0]


def _summary(plan: ImportPlan) -> str:
    return (
        "claims: {claims_added} new, {claims_changed} changed, {claims_unchanged} unchanged; "
        "parties: {parties_added} new, {parties_changed} changed, {cool_offs} starting the cool-off."
    ).format(**plan.counts)
