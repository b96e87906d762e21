"""Verifying a reply, and each main page over HTTP, with 10,000 claims on record and then with 1,000,000."""

import statistics
import time
from collections.abc import Callable
from itertools import pairwise

import httpx
from django.conf import settings
from django.test import Client

from accounts.models import Role
from benchmarks.speed.history import FIRST, grow_history
from benchmarks.speed.office import Office, wait_until
from benchmarks.speed.report import Figure, progress
from config.local.processes import stop_servers
from mailsec.intake import mail_store
from mailsec.models import InboundMail
from mailsec.ordering import mail_judge_in_order
from reviewqueue.models import Tally
from tests import factories

REPEATS = 31
PAGES = {
    "Home": "/",
    "The queue": "/review/",
    "The queue, searched": f"/review/?q=CLM-{FIRST + 500}",
    "The claims list": "/claims/",
    "A claim's page": f"/claims/{FIRST + 501}/",
    "Search by reference": f"/claims/?q=CLM-{FIRST + 501}",
    "Search by a common word": "/claims/?q=hail",
    "The dashboard": "/dashboard/",
}


def measure(office: Office) -> list[Figure]:
    office.close()
    mailbox = factories.mailbox("history@tpa.example", is_active=True)
    adjuster, colleague = (factories.user(name, Role.ADJUSTER, mailbox) for name in ("viewer", "colleague"))
    mailbox.members.add(office.adjuster)
    claim = factories.claim(mailbox, adjuster)
    paid = factories.answer(factories.offer(claim, adjuster))
    held = factories.answer(factories.offer(claim, adjuster), style="stranger").review
    client = Client()
    client.force_login(adjuster)
    cookies = {settings.SESSION_COOKIE_NAME: client.session.session_key}

    sizes, times = (0, 10_000, max(office.sized(1_000_000), 20_000)), []
    for have, want in pairwise(sizes):
        grow_history(paid=paid, held=held, colleague=colleague, have=have, want=want)
        Tally.objects.all().delete()
        approvals = office.approvals(REPEATS * 3, [mailbox])
        office.stack.start_programs()
        # A worker keeps the dashboard's days counted. It is then stopped, as its sweeps would share the cores.
        wait_until(Tally.objects.filter(mailbox=mailbox).exists, "the dashboard's figures")
        stop_servers(office.stack.programs[key] for key in ("worker", "beat"))
        with httpx.Client(base_url=office.stack.url, cookies=cookies, trust_env=False, timeout=300) as http:
            found = {name: _time(lambda path=path: http.get(path).raise_for_status()) for name, path in PAGES.items()}

        def verify(approvals: list = approvals) -> None:
            each = approvals.pop()
            mail = InboundMail(mailbox=mailbox, sender=each.sender, conversation_id=each.conversation_id)
            mail_judge_in_order(mail=mail_store(mail=mail, raw=each.raw), raw=each.raw)

        times.append({"Verifying a reply": _time(verify, len(approvals) - 1), **found})
        progress(f"At {want:,}: " + ", ".join(f"{name} {ms:.0f} ms" for name, (_, ms) in times[-1].items()))
        office.close()

    figures = []
    for name, (first, large) in times[1].items():
        small = times[0][name][1]
        measured = f"{large:.0f} ms against {small:.0f} ms, {large / small:.2f} times; first view {first:.0f} ms"
        met = large <= 1.5 * small and large <= 150
        figures.append(Figure(f"{name}, at {sizes[2]:,} against 10,000", measured, "1.5 times, 150 ms", met))
    return figures


def _time(call: Callable[[], object], repeats: int = REPEATS) -> tuple[float, float]:
    """The first call's milliseconds, and the median of the rest."""
    ms = []
    for _ in range(repeats + 1):
        began = time.perf_counter()
        call()
        ms.append(1000 * (time.perf_counter() - began))
    return ms[0], statistics.median(ms[1:])
