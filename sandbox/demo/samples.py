"""Sample claims. Each offer is really sent through the sandbox, and each reply really comes back through the gate."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path

import httpx
from django.db import OperationalError, transaction

from accounts.models import User
from claims.models import Claim, Dispute, EventDelivery, Release
from claims.services.claims import claim_create
from claims.services.messages import message_send
from claims.services.parties import PartyDetails
from config.local.progress import Progress, step
from config.local.stack import Stack
from mailsec.models import Mailbox, OutboundMessage
from mailsec.outbound import Draft
from mailsec.tokens import Terms
from sandbox.demo.policy import set_policy
from sandbox.replies import Style

# When no sample has moved for this long, the demo warns and opens without waiting for the rest.
STALLED_SECONDS = 90
# However slow the machine, the party's "wait" comes within this waiting period.
_LONG_WAIT_SECONDS = 900


class _Stalled(Exception):
    """Its text says how far the samples got."""


@dataclass(frozen=True)
class Sample:
    title: str
    party: str
    amount: str
    style: Style | None = None  # How the reply arrives. None leaves the offer for the newcomer to answer.
    text: str = "APPROVE"
    objection: str = ""  # A second reply.
    in_time: bool = False  # The objection comes in the waiting period, and not after the release.


SAMPLES = (
    Sample("Hail damage to roof", "Sample Bakery", "3480.00", Style.OUTLOOK, "Approved, thanks."),
    Sample("Burst pipe in stockroom", "Sample Bookshop", "2150.75", Style.STRANGER),
    Sample("Broken shop window", "Sample Florist", "940.00", Style.TAMPERED),
    Sample("Storm damage to fence", "Sample Kennels", "1875.00", Style.GMAIL, "I approve if you also cover the gate."),
    Sample("Kitchen fire", "Sample Diner", "31200.00", Style.OUTLOOK, "I accept."),
    Sample("Stolen tools", "Sample Joinery", "1320.00", Style.OUT_OF_OFFICE, "I am away until Monday."),
    Sample("Flooded basement", "Sample Laundry", "4200.00"),
    Sample(
        "Cracked display case",
        "Sample Jeweller",
        "2640.00",
        Style.OUTLOOK,
        objection="Wait, don't pay yet. We have found more damage.",
        in_time=True,
    ),
    Sample(
        "Damaged delivery van",
        "Sample Dairy",
        "1560.00",
        Style.GMAIL,
        objection="I did not send that. My email was hacked. Stop the payment.",
    ),
    Sample("Smoke damage to stock", "Sample Tailor", "2290.00", Style.GMAIL, "Looks good to me!"),
)


def send_samples(stack: Stack, *, address: str, sandbox_url: str) -> None:
    """Once for a data folder. After an interruption or a stall, the next start carries on where this one stopped."""
    loaded = stack.folder.path / "samples-loaded"
    if loaded.exists():
        return
    try:
        with (
            step("Sending sample offers and answering them") as progress,
            httpx.Client(base_url=sandbox_url, trust_env=False, timeout=STALLED_SECONDS) as sandbox,
        ):
            _play_samples(stack, Mailbox.objects.get(address=address), sandbox, progress)
    except _Stalled as stalled:
        _warn(f"the samples have stalled at {stalled}", stack.programs["worker"].log)
    except httpx.TransportError:
        stack.ensure_running()
        _warn("the sandbox did not answer", stack.programs["sandbox"].log)
    except OperationalError:
        stack.ensure_running()
        _warn("PostgreSQL did not answer", stack.databases["postgres"].log)
    else:
        loaded.touch()


def _play_samples(stack: Stack, mailbox: Mailbox, sandbox: httpx.Client, progress: Progress) -> None:
    wait = partial(_wait_for, stack, progress)

    def sent_to(sample: Sample) -> list[dict[str, str]]:
        return list(sandbox.get("/sandbox/sent/", params={"to": _address(sample)}).json())

    def answer(replies: list[tuple[Sample, str]], *, waiting_period: int) -> None:
        def unjudged() -> list[tuple[Sample, str]]:
            return [(each, text) for each, text in replies if not claims[each].replies.filter(verdict__text=text)]

        set_policy(stack.folder, mailbox.address, {"release_wait_seconds": waiting_period})
        for sample, text in unjudged():
            reply = {"text": text, "style": sample.style}
            sandbox.post(f"/sandbox/sent/{sent_to(sample)[0]['id']}/reply", json=reply).raise_for_status()
        wait("replies judged", lambda: len(replies) - len(unjudged()), len(replies))

    claims = {sample: _claim(mailbox, number, sample) for number, sample in enumerate(SAMPLES, start=1)}
    messages = mailbox.messages.filter(recipient__in=[_address(sample) for sample in SAMPLES])
    wait("offers sent", messages.exclude(state=OutboundMessage.State.QUEUED).count, len(SAMPLES))
    wait("offers in the party's inbox", lambda: sum(1 for sample in SAMPLES if sent_to(sample)), len(SAMPLES))

    # With no waiting period at first, so that the demo's start does not wait for one.
    answer([(each, each.text) for each in SAMPLES if each.style and not each.in_time], waiting_period=0)
    answer([(each, each.text) for each in SAMPLES if each.in_time], waiting_period=_LONG_WAIT_SECONDS)
    # Only once the yes has been judged: of two mails from the same second, the objection would be judged first.
    answer([(each, each.objection) for each in SAMPLES if each.objection], waiting_period=_LONG_WAIT_SECONDS)

    delivered = EventDelivery.objects.exclude(delivered_at=None)
    wait("payments delivered", delivered.filter(event__release__isnull=False).count, Release.objects.count())
    wait("disputes delivered", delivered.filter(event__dispute__isnull=False).count, Dispute.objects.count())


@transaction.atomic
def _claim(mailbox: Mailbox, number: int, sample: Sample) -> Claim:
    reference = f"SAMPLE-{1000 + number}"
    if claim := mailbox.claims.filter(reference=reference).first():
        return claim
    adjuster = User.objects.get(username="adjuster")
    party = PartyDetails(sample.party, _address(sample), f"+1 202 555 01{number:02}")
    claim = claim_create(
        mailbox=mailbox, reference=reference, title=sample.title, parties=[party], assignee=adjuster, actor=adjuster
    )
    draft = Draft(
        subject=f"Settlement offer for claim {reference}: {sample.title.lower()}",
        body=f"Dear {sample.party},\n\nWe have finished reviewing your claim and can offer the payment below.\n\n"
        f"Kind regards,\n{adjuster}",
        terms=Terms(Decimal(sample.amount), "USD", f"{sample.party} LLC"),
    )
    message_send(claim=claim, to=party.email, draft=draft, actor=adjuster)
    return claim


def _address(sample: Sample) -> str:
    return f"owner@{sample.party.lower().replace(' ', '-')}.example"


def _wait_for(stack: Stack, progress: Progress, what: str, count: Callable[[], int], total: int) -> None:
    """Wait for as long as `count` keeps rising. A server that has died is an error, and a stall is not."""
    last, moved_at = None, time.monotonic()
    while (done := count()) < total:
        progress.status = f"{done} of {total} {what}"
        stack.ensure_running()
        if done != last:
            last, moved_at = done, time.monotonic()
        elif time.monotonic() - moved_at >= STALLED_SECONDS:
            raise _Stalled(progress.status)
        time.sleep(0.1)


def _warn(problem: str, log: Path) -> None:
    print(f"Warning: {problem}. See {log}. The demo keeps running, and its next start adds any missing samples.")
