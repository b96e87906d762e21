"""``countersign mailboxes``: the same services as the admin's forms and buttons, with no second admin."""

import re
from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand
from django.db import transaction

from accounts.errors import Invalid
from audit.trail import COMMAND_LINE
from claims.health import count_and_sum, payments_waiting
from claims.services.proposals import proposal_confirm
from mailsec.mailboxes import mailbox_update
from mailsec.management.arguments import mailbox_named
from mailsec.models import Mailbox
from mailsec.policy import PAUSED, as_text, settings_of
from mailsec.proposals import proposals_waiting


class Command(BaseCommand):
    help = "Show and change a mailbox's policy, and pause its automatic releases. Every change goes in the audit trail."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        show = actions.add_parser("show", help="print the policy as NAME=VALUE lines")
        change = actions.add_parser("set", help="change the named settings, all or none")
        pause = actions.add_parser("pause", help="keep proven approvals waiting").add_mutually_exclusive_group(
            required=True
        )
        pause.add_argument("mailbox", nargs="?", metavar="MAILBOX", help="its address")
        pause.add_argument("--all", action="store_true", help="every mailbox, as after a restore")
        resume = actions.add_parser("resume", help="let them go on")
        confirm = actions.add_parser("confirm", help="confirm a change that waits for a second admin")
        for action in (show, change, resume, confirm):
            action.add_argument("mailbox", metavar="MAILBOX", help="its address")
        change.add_argument("pairs", nargs="+", metavar="NAME=VALUE", help="as `show` prints; empty means none")
        confirm.add_argument("number", type=int, metavar="NUMBER", help="of the proposed change, which `show` gives")

    def handle(self, *args: Any, action: str, **options: Any) -> None:
        if options.get("all"):
            self._pause(list(Mailbox.objects.order_by("pk")), paused=True)
            return
        mailbox = mailbox_named(options["mailbox"])
        if action == "show":
            self._show(mailbox)
        elif action == "set":
            mailbox_update(mailbox=mailbox, changes=_changes(options["pairs"]), actor=COMMAND_LINE)
            self.stdout.write("Done.")
        elif action == "confirm":
            proposal = mailbox.proposals.filter(pk=options["number"]).first()
            if proposal is None:
                raise Invalid("no_such_proposal", f"{mailbox} has no proposed change {options['number']}.")
            proposal_confirm(proposal=proposal, actor=COMMAND_LINE)
            self.stdout.write(f"Confirmed: {proposal.summary}.")
        else:
            self._pause([mailbox], paused=action == "pause")

    def _show(self, mailbox: Mailbox) -> None:
        for name, value in settings_of(mailbox).items():
            self.stdout.write(f"{name}={_escape(as_text(value))}")
        # Apart from the settings, so that those can be handed to `set`.
        for proposal in proposals_waiting([mailbox.pk]):
            values = ", ".join(f"{name}={_escape(value)}" for name, value in proposal.after.items())
            self.stderr.write(f"{proposal} waits: {proposal.proposed_by.username} would {proposal.summary}. {values}")

    def _pause(self, mailboxes: list[Mailbox], *, paused: bool) -> None:
        if not mailboxes:  # After a restore, this means the wrong database, and the right one is still not paused.
            raise Invalid("no_such_mailbox", "This database has no mailbox, so nothing was paused.")
        with transaction.atomic():
            for mailbox in mailboxes:
                mailbox_update(mailbox=mailbox, changes={PAUSED: paused}, actor=COMMAND_LINE)
        for mailbox in mailboxes:
            state, waiting = "paused" if paused else "running", count_and_sum(payments_waiting(mailbox))
            self.stdout.write(f"{mailbox}: automatic releases are {state}, with {waiting} waiting.")


def _changes(pairs: list[str]) -> dict[str, str]:
    changes: dict[str, str] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise Invalid("bad_setting", f"{pair!r} is not NAME=VALUE. For none, end it with the equals sign.")
        if name in changes:
            raise Invalid("setting_twice", f"{name!r} is given twice.")
        changes[name] = re.sub(r"\\([n\\])", lambda match: "\n" if match[1] == "n" else "\\", value)
    return changes


def _escape(value: str) -> str:
    """Keeps a value of several lines on one."""
    return "\\n".join(value.replace("\\", "\\\\").splitlines())
