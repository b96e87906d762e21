"""Sample claims. Each offer is really sent through the sandbox, and each reply really comes back through the gate."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

import httpx
from django.db import transaction

from accounts.models import User
from claims.models import Claim, EventDelivery, Release, Reply
from claims.services.claims import claim_create
from claims.services.messages import message_send
from claims.services.parties import PartyDetails
from config.local.errors import StartError
from mailsec.models import Mailbox, OutboundMessage
from mailsec.outbound import Draft
from mailsec.tokens import Terms
from sandbox.replies import Style

WAIT_SECONDS = 90


@dataclass(frozen=True)
class Sample:
    title: str
    party: str
    amount: str
    style: Style | None = None  # How the reply arrives. None leaves the offer for the newcomer to answer.
    text: str = "APPROVE"


SAMPLES = (
    Sample("Hail damage to roof", "Sample Bakery", "3480.00", Style.OUTLOOK, "Approved, thanks."),
    Sample("Burst pipe in stockroom", "Sample Bookshop", "2150.75", Style.STRANGER),
    Sample("Broken shop window", "Sample Florist", "940.00", Style.TAMPERED),
    Sample("Storm damage to fence", "Sample Kennels", "1875.00", Style.GMAIL, "I approve if you also cover the gate."),
    Sample("Kitchen fire", "Sample Diner", "31200.00", Style.OUTLOOK, "I accept."),
    Sample("Stolen tools", "Sample Joinery", "1320.00", Style.OUT_OF_OFFICE, "I am away until Monday."),
    Sample("Flooded basement", "Sample Laundry", "4200.00"),
)


def load_samples(*, address: str, sandbox_url: str) -> None:
    """Safe to run again after an interruption: it carries on where it stopped."""
    mailbox = Mailbox.objects.get(address=address)
    claims = {sample: _claim(mailbox, number, sample) for number, sample in enumerate(SAMPLES, start=1)}
    queued = OutboundMessage.objects.filter(state=OutboundMessage.State.QUEUED)
    _wait("The sample offers were not sent", lambda: not queued.exists())

    with httpx.Client(base_url=sandbox_url, trust_env=False) as sandbox:

        def sent_to(sample: Sample) -> list[dict[str, str]]:
            return list(sandbox.get("/sandbox/sent/", params={"to": _address(sample)}).json())

        _wait("The sample offers did not reach the sandbox", lambda: all(map(sent_to, SAMPLES)))
        for sample, claim in claims.items():
            if sample.style and not claim.replies.exists():
                reply = {"text": sample.text, "style": sample.style}
                sandbox.post(f"/sandbox/sent/{sent_to(sample)[0]['id']}/reply", json=reply).raise_for_status()

    answered = sum(1 for sample in SAMPLES if sample.style)
    _wait("The sample replies were not judged", lambda: Reply.objects.count() >= answered)
    paid = EventDelivery.objects.filter(event__release__isnull=False).exclude(delivered_at=None)
    _wait("The sample payment was not delivered", lambda: paid.count() >= Release.objects.count())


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


def _wait(complaint: str, done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + WAIT_SECONDS
    while not done():
        if time.monotonic() > deadline:
            raise StartError(f"{complaint} within {WAIT_SECONDS} s. See logs/worker.log in the data folder.")
        time.sleep(0.1)
