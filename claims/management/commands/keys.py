"""``countersign keys``: the same services as the admin's buttons."""

import sys
from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from accounts.errors import Invalid
from audit.trail import COMMAND_LINE
from claims.services.reissues import key_dependents, offers_reissue, offers_stranded
from mailsec.keys import key_revoke, key_rotate
from mailsec.management.arguments import mailbox_named
from mailsec.models import SigningKey
from people.management.arguments import user_named


class Command(BaseCommand):
    help = "List, rotate and revoke signing keys, and reissue the offers of a revoked one."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        actions.add_parser("list", help="every key, and how many open messages depend on it")
        rotate = actions.add_parser("rotate", help="sign with a new key; the old one goes on verifying")
        revoke = actions.add_parser("revoke", help="stop trusting a key at once")
        reissue = actions.add_parser("reissue", help="send a revoked key's open offers again")
        for action in (rotate, revoke, reissue):
            action.add_argument("mailbox", metavar="MAILBOX", help="its address")
        for action in (revoke, reissue):
            action.add_argument("key", metavar="KEY", help="as in a token, such as k2")
        revoke.add_argument("--yes", action="store_true", help="do not ask, even at a terminal")
        reissue.add_argument("--as", dest="sender", required=True, metavar="ADMIN", help="in whose name they are sent")

    def handle(self, *args: Any, action: str, **options: Any) -> None:
        if action == "list":
            self._list()
        elif action == "rotate":
            key = key_rotate(mailbox=mailbox_named(options["mailbox"]), actor=COMMAND_LINE)
            self.stdout.write(f"{key.mailbox} now signs with {key}. Mail already sent stays valid.")
        elif action == "revoke":
            self._revoke(_key_named(options["mailbox"], options["key"]), ask=not options["yes"] and sys.stdin.isatty())
        else:
            result = offers_reissue(
                key=_key_named(options["mailbox"], options["key"]), actor=user_named(options["sender"])
            )
            self.stdout.write(f"Offers reissued: {result.sent}.")
            if result.refused:
                raise CommandError("\n  ".join(["Some were not reissued:", *result.refused]))

    def _list(self) -> None:
        keys = list(SigningKey.objects.select_related("mailbox").order_by("mailbox__address", "number"))
        width = max(len(name) for name in ("MAILBOX", *(key.mailbox.address for key in keys)))
        self.stdout.write(f"{'MAILBOX':{width}}  KEY    STATE    MADE        OPEN MESSAGES  LAST EXPIRES")
        for key in keys:
            open_ = key_dependents(key)
            last = "never" if open_.never_expiring else f"{open_.last_expiry:%Y-%m-%d}" if open_.last_expiry else "-"
            name = f"{key.mailbox!s:{width}}  {key!s:5}"
            self.stdout.write(f"{name}  {key.state:7}  {key.created_at:%Y-%m-%d}  {open_.messages:13}  {last}")

    def _revoke(self, key: SigningKey, *, ask: bool) -> None:
        dependents = key_dependents(key)
        self.stdout.write(
            f"Open messages that depend on {key}: {dependents.messages}. Open offers: {dependents.offers}."
        )
        if ask and input("Their replies will go to review. This cannot be undone. Revoke? [y/N] ").lower() != "y":
            raise CommandError("Nothing was revoked.")
        key_revoke(key=key, actor=COMMAND_LINE)
        self.stdout.write(f"{key} is revoked. {key.mailbox} signs with {key.mailbox.keys.get(state='active')}.")
        if offers_stranded(key).exists():
            self.stdout.write(f"To send its offers again: countersign keys reissue {key.mailbox} {key} --as ADMIN")


def _key_named(address: str, name: str) -> SigningKey:
    keys = {str(key): key for key in mailbox_named(address).keys.order_by("number")}
    if name.lower() not in keys:
        raise Invalid("no_such_key", f"{address} has no key {name}. Its keys are: {', '.join(keys)}.")
    return keys[name.lower()]
