"""The people in the fault run: an adjuster who writes offers, and parties who answer them.

Django is set up after this module is imported, so functions import the product's models themselves.
"""

import random
import threading
import time
import uuid
from dataclasses import dataclass, field
from decimal import Decimal

import httpx
from django.db import InterfaceError, OperationalError, connection, transaction

_APPROVE = ("outlook", "APPROVE")
# Weight, whether it must pay, and the replies in the order that they are sent.
ANSWERS: dict[str, tuple[int, bool, tuple[tuple[str, str], ...]]] = {
    "outlook": (30, True, (_APPROVE,)),
    "gmail": (15, True, (("gmail", "Approved, thanks."),)),
    "mailto": (10, True, (("mailto", "APPROVE"),)),
    "twice": (8, True, (_APPROVE, ("mailto", "APPROVE"))),
    "away, then approve": (5, True, (("out_of_office", "I am away until Monday."), _APPROVE)),
    "wait, then approve": (10, False, (("outlook", "Wait, don't pay yet."), ("mailto", "APPROVE"))),
    "decline": (7, False, (("outlook", "DECLINE"),)),
    "stranger": (5, False, (("stranger", "APPROVE"),)),
    "spoofed": (5, False, (("spoofed", "APPROVE"),)),
    "tampered": (5, False, (("tampered", "APPROVE"),)),
}


@dataclass
class Offer:
    number: int
    mailbox: str
    answer: str
    moved: bool  # Somebody files the reply away in Outlook as soon as it arrives.
    submission: uuid.UUID = field(default_factory=uuid.uuid4)
    replies_sent: int = 0

    @property
    def claim(self) -> str:
        return f"FAULT-{self.number}"

    @property
    def to(self) -> str:
        return f"owner@sample-{self.number}.example"

    @property
    def amount(self) -> Decimal:
        return Decimal(10_000 + self.number % 400_000) / 100


def plan_offers(count: int, mailboxes: list[str], seed: int) -> list[Offer]:
    draw = random.Random(seed)  # noqa: S311
    weights = [weight for weight, _, _ in ANSWERS.values()]
    answers = [*ANSWERS, *draw.choices(list(ANSWERS), weights, k=count)][:count]
    draw.shuffle(answers)
    return [Offer(n, mailboxes[n % len(mailboxes)], answer, draw.random() < 0.1) for n, answer in enumerate(answers)]


def open_office(url: str, secret: str) -> None:
    from accounts.models import Role, User
    from claims.events.endpoints import endpoint_save
    from claims.models import Event, EventEndpoint
    from mailsec.models import Mailbox

    adjuster = User.objects.create_user("adjuster", name="Sample Adjuster", role=Role.ADJUSTER)
    adjuster.authorities.create(request_limit=10_000)
    adjuster.mailboxes.set(Mailbox.objects.all())
    for mailbox in Mailbox.objects.all():
        types = [Event.Type.REPLY_RECEIVED]
        endpoint = EventEndpoint(mailbox=mailbox, name="Sandbox payment system", url=url, pays=True, event_types=types)
        endpoint_save(endpoint=endpoint, secret=secret, actor="Fault run")


def write_offers(offers: list[Offer], seconds: float) -> None:
    began = time.monotonic()
    for offer in offers:
        time.sleep(max(began + seconds * offer.number / len(offers) - time.monotonic(), 0))
        while True:
            try:
                _write_offer(offer)
                break
            except (OperationalError, InterfaceError):
                connection.close()
                time.sleep(0.2)


def work_is_left() -> bool:
    from claims.models import Event, EventDelivery
    from mailsec.models import InboundMail, Notice, OutboundMessage
    from mailsec.ordering import UNJUDGED

    waiting = (
        OutboundMessage.objects.filter(state=OutboundMessage.State.QUEUED),
        Notice.objects.all(),
        InboundMail.objects.filter(state__in=UNJUDGED),
        Event.objects.filter(dispatched_at=None),
        EventDelivery.objects.filter(delivered_at=None),
    )
    return any(rows.exists() for rows in waiting)


def claims_flagged() -> set[str]:
    from mailsec.models import OutboundMessage

    return set(OutboundMessage.objects.filter(state=OutboundMessage.State.UNKNOWN).values_list("claim_ref", flat=True))


class Party(threading.Thread):
    """Answers each offer as soon as it has left, whatever state the product is in."""

    def __init__(self, sandbox: httpx.Client, offers: list[Offer]) -> None:
        super().__init__(daemon=True)
        self._sandbox, self._offers = sandbox, {offer.to: offer for offer in offers}
        self.done = threading.Event()

    def answered(self) -> int:
        return sum(1 for offer in self._offers.values() if offer.replies_sent)

    def run(self) -> None:
        while not self.done.wait(0.5):
            for sent in self._sandbox.get("/sent/").json():
                offer = self._offers[sent["to"][0]]
                for style, text in () if offer.replies_sent else ANSWERS[offer.answer][2]:
                    reply = self._sandbox.post(f"/sent/{sent['id']}/reply", json={"text": text, "style": style})
                    if offer.moved:
                        move = {"action": "move_message", "mailbox": offer.mailbox, "folder": "archive"}
                        self._sandbox.post("/faults/", json={**move, "id": reply.json()["id"]}).raise_for_status()
                    reply.raise_for_status()
                    offer.replies_sent += 1


def _write_offer(offer: Offer) -> None:
    """Safe to repeat when the answer to its commit was lost."""
    from accounts.models import User
    from claims.services.claims import claim_create
    from claims.services.messages import message_send
    from claims.services.parties import PartyDetails
    from mailsec.models import Mailbox
    from mailsec.outbound import Draft
    from mailsec.tokens import Terms

    adjuster, mailbox = User.objects.get(username="adjuster"), Mailbox.objects.get(address=offer.mailbox)
    party = PartyDetails("Sample Bakery", offer.to, "+1 202 555 0100")
    draft = Draft(f"Offer on {offer.claim}", "Here is our offer.", Terms(offer.amount, "USD", "Sample Bakery LLC"))
    with transaction.atomic():
        claim = mailbox.claims.filter(reference=offer.claim).first() or claim_create(
            mailbox=mailbox, reference=offer.claim, title="Hail", parties=[party], assignee=adjuster, actor=adjuster
        )
        message_send(claim=claim, to=offer.to, draft=draft, submission=offer.submission, actor=adjuster)
