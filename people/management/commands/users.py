"""``countersign users``: what no admin can do from a page, such as giving the only admin their limits."""

import secrets
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from decimal import Decimal
from typing import Any

from django.core.management.base import BaseCommand

from accounts.errors import Invalid
from accounts.models import Role, User
from audit.trail import COMMAND_LINE
from mailsec.management.arguments import mailbox_named
from people.management.arguments import user_named
from people.second_admin import user_confirm
from people.users import AuthorityLimit, limits_of, user_password_set, user_save, user_totp_reset

_ACTIONS = {
    "add": "make a user, and print a password for them",
    "role": "change their role",
    "grant": "give them a mailbox",
    "withdraw": "take a mailbox away",
    "limit": "set their authority in one currency; a limit that is left out stays",
    "confirm": "confirm a change that waits for a second admin",
    "reset-password": "print a new password for them",
    "reset-totp": "remove their authenticator app",
}


class Command(BaseCommand):
    help = "Change a user when no admin can. Every change goes in the audit trail."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        subparsers = parser.add_subparsers(dest="action", required=True)
        actions = {name: subparsers.add_parser(name, help=summary) for name, summary in _ACTIONS.items()}
        for action in actions.values():
            action.add_argument("username", metavar="USER")
        for name in ("add", "role"):
            actions[name].add_argument("role", choices=Role.values)
        for name in ("grant", "withdraw"):
            actions[name].add_argument("mailbox", metavar="MAILBOX", help="its address")
        actions["limit"].add_argument("currency", metavar="CURRENCY", help='such as USD, or "" for all others')
        for name in ("--request", "--approve"):
            actions["limit"].add_argument(name, type=_amount, metavar="AMOUNT")
        actions["limit"].add_argument(
            "--requester-limit",
            type=lambda text: _amount(text) if text else None,
            default=SUPPRESS,
            metavar="AMOUNT",
            help='paid without a person on their offers in 24 hours, or "" for the mailbox\'s limit',
        )

    def handle(self, *args: Any, action: str, username: str, **options: Any) -> None:
        password = secrets.token_urlsafe(15) if action in ("add", "reset-password") else ""
        user = User(username=username) if action == "add" else user_named(username)
        if action in ("add", "role"):
            user.role = options["role"]
            user_save(user=user, password=password, actor=COMMAND_LINE)
        elif action in ("grant", "withdraw"):
            had, named = set(user.mailboxes.all()), {mailbox_named(options["mailbox"])}
            user_save(user=user, mailboxes=had | named if action == "grant" else had - named, actor=COMMAND_LINE)
        elif action == "limit":
            _set_limit(user, options["currency"].strip().upper(), options)
        elif action == "confirm":
            user_confirm(user=user, actor=COMMAND_LINE)
        elif action == "reset-password":
            user_password_set(user=user, password=password, actor=COMMAND_LINE)
        else:
            user_totp_reset(user=user, actor=COMMAND_LINE)
        self.stdout.write(f"The password of {user.username} is {password}" if password else "Done.")


def _set_limit(user: User, currency: str, options: dict[str, Any]) -> None:
    request, approve = options["request"], options["approve"]
    own = {currency: options["requester_limit"]} if "requester_limit" in options else {}
    if request is None and approve is None and not own:
        raise Invalid("required", "Give --request, --approve or --requester-limit.")
    rows = {row.currency: row for row in limits_of(user)}
    was = rows.get(currency) or rows.get("") or AuthorityLimit(currency, Decimal(0), Decimal(0))
    rows[currency] = AuthorityLimit(
        currency, was.request_limit if request is None else request, was.approve_limit if approve is None else approve
    )
    user_save(user=user, limits=rows.values(), requester_limits=own, actor=COMMAND_LINE)


def _amount(text: str) -> Decimal:
    try:
        return Decimal(text.replace(",", ""))
    except ArithmeticError:
        raise ArgumentTypeError(f"{text} is not an amount") from None
