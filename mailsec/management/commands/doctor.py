"""``countersign doctor``: check the installation and each mailbox, and say how to mend what is wrong."""

import time
from argparse import ArgumentParser
from collections.abc import Iterable
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from mailsec.health import HealthCheck, installation_checks, mailbox_checks
from mailsec.models import Mailbox, OutboundMessage
from mailsec.probing import credential_check, probe_answer, probe_check, probe_observations, probe_send

_UNDER_WAY = (OutboundMessage.State.QUEUED, OutboundMessage.State.SENT)


class Command(BaseCommand):
    help = "Check the installation and each mailbox. The exit status is 1 if anything is wrong."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--mailbox", metavar="ADDRESS", help="check only this mailbox")
        parser.add_argument(
            "--round-trip", metavar="ADDRESS", help="send a probe there, wait for the reply and report what survived"
        )
        parser.add_argument("--wait", type=int, default=600, metavar="SECONDS", help="for the reply (default 600)")

    def handle(self, *args: Any, mailbox: str | None, round_trip: str | None, wait: int, **options: Any) -> None:
        self.failures = 0
        installation = installation_checks()
        self._show("Installation", installation)
        if installation[0].ok:
            mailboxes = self._mailboxes(mailbox)
            for each in mailboxes:
                self._show(each.address, [*mailbox_checks(each), *([credential_check(each)] if each.is_active else [])])
            if round_trip is not None and len(mailboxes) > 1:
                raise CommandError("There are several mailboxes. Say which one sends the probe, with --mailbox.")
            if round_trip is not None and mailboxes:
                self._round_trip(mailboxes[0], round_trip, wait)
        self.stdout.write(f"Checks that failed: {self.failures}." if self.failures else "All is well.")
        if self.failures:
            raise SystemExit(1)

    def _mailboxes(self, address: str | None) -> list[Mailbox]:
        mailboxes = list(Mailbox.objects.filter(address=address.lower()) if address else Mailbox.objects.all())
        if not mailboxes:
            detail = f"{address} is not connected." if address else "None is connected."
            self._show("Mailboxes", [HealthCheck("Mailbox", False, detail, "Add it under Mailboxes in the admin.")])
        return mailboxes

    def _round_trip(self, mailbox: Mailbox, to: str, wait: int) -> None:
        probe = probe_send(mailbox=mailbox, to=to)
        self.stdout.write(f"Sending “{probe.subject}” to {probe.recipient}. Reply to it; waiting up to {wait} s.")
        self.stdout.flush()
        deadline = time.monotonic() + wait
        while not (verdict := probe_answer(probe)) and probe.state in _UNDER_WAY and time.monotonic() < deadline:
            time.sleep(0.5)
            probe.refresh_from_db()
        if verdict is None:
            sent = probe.state == OutboundMessage.State.SENT
            detail = "The probe left, but no reply came." if sent else f"The probe is {probe.state}. {probe.cause}"
            remedy = (
                "If the reply bounced, turn plus addressing on in Exchange. If none was written yet, raise --wait."
                if sent
                else "Check the address, and that the worker is running and the app has Mail.Send."
            )
            self._show("Round trip", [HealthCheck("Round trip", False, detail.strip(), remedy)])
            return
        probe.refresh_from_db()
        for seen in probe_observations(probe, verdict):
            switch = f"  ({seen.switch})" if seen.switch else ""
            self.stdout.write(f"  {'yes' if seen.holds else 'no':<5} {seen.what}{switch}")
        self._show("", [probe_check(verdict)])

    def _show(self, title: str, checks: Iterable[HealthCheck]) -> None:
        if title:
            self.stdout.write(title)
        marks = {
            "ok": self.style.SUCCESS("ok   "),
            "note": self.style.WARNING("note "),
            "fail": self.style.ERROR("FAIL "),
        }
        for check in checks:
            self.failures += not check.ok
            # A detail can quote a mail's headers, which must not drive the terminal.
            detail = "".join(character if character.isprintable() else " " for character in check.detail)
            self.stdout.write(f"  {marks[check.state]} {check.name:<15} {detail}")
            if check.state != "ok":
                self.stdout.write(f"        {'':<15} {'Advice' if check.ok else 'Remedy'}: {check.remedy}")
        self.stdout.write("")
