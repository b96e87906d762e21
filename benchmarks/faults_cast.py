"""The people in the fault run: an adjuster who writes offers, and parties who answer them.

Django is set up after this module is imported, so functions import the product's models themselves.
"""

import random
import threading
import time
import uuid
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from functools import cache
from typing import Any

import httpx
from django.db import InterfaceError, OperationalError, connection, transaction

from sandbox.exchange_headers import exchange_headers
from sandbox.mime_reading import Head
from sandbox.mime_writing import entity, new_message_id, text_part
from sandbox.switches import Switches
from sandbox.times import time_header

WAIT_SECONDS = 10
# How long after `release_at` Graph comes back: time enough for a careless release.
OUTAGE_OVERRUN = 5
_WAIT = "Wait, don't pay yet."


class When(StrEnum):
    """When a party who has said yes objects."""

    WAITING = "in the waiting period"
    OUTAGE = "while Graph is down"
    NO_DOWNLOADS = "while downloads fail"  # The objection is listed, but cannot be read.
    KILL = "as a worker is killed"
    PAID = "once it is paid"


@dataclass(frozen=True)
class Answer:
    weight: int
    pays: bool  # Unless an objection stops it.
    replies: tuple[tuple[str, str], ...]  # Style and text, in the order that they are sent.
    objects: When | None = None
    fresh: bool = False  # The objection is new mail, with no token, thread or claim reference.
    confirms: bool = False  # The reply is only likely a yes, and the party confirms it when asked.


_APPROVE = ("outlook", "APPROVE")
ANSWERS = {
    "outlook": Answer(30, True, (_APPROVE,)),
    "gmail": Answer(15, True, (("gmail", "Approved, thanks."),)),
    "mailto": Answer(10, True, (("mailto", "APPROVE"),)),
    "twice": Answer(8, True, (_APPROVE, ("mailto", "APPROVE"))),
    "away, then approve": Answer(5, True, (("out_of_office", "I am away until Monday."), _APPROVE)),
    "wait, then approve": Answer(10, False, (("outlook", _WAIT), ("mailto", "APPROVE"))),
    "likely yes, then confirm": Answer(8, True, (("gmail", "Looks good"),), confirms=True),
    "decline": Answer(7, False, (("outlook", "DECLINE"),)),
    "stranger": Answer(5, False, (("stranger", "APPROVE"),)),
    "spoofed": Answer(5, False, (("spoofed", "APPROVE"),)),
    "tampered": Answer(5, False, (("tampered", "APPROVE"),)),
} | {
    f"approve, then object {where} {when}": Answer(weight, True, (_APPROVE,), when, fresh)
    for when, weight in ((When.WAITING, 3), (When.OUTAGE, 1), (When.NO_DOWNLOADS, 1), (When.KILL, 1), (When.PAID, 2))
    for where, fresh in (("in the thread", False), ("in fresh mail", True))
}


@dataclass(frozen=True)
class Period:
    """A waiting period, as the product announced it. All moments in the run are seconds since the epoch."""

    began_at: float
    release_at: float


@dataclass
class Offer:
    number: int
    mailbox: str
    answer: str
    moved: bool  # Somebody files the reply away in Outlook as soon as it arrives.
    wait: int = 0  # Its mailbox's waiting period.
    hesitation: float = 0  # The share of the waiting period that passes before an objection.
    submission: uuid.UUID = field(default_factory=uuid.uuid4)
    sent_id: str = ""
    replies_sent: int = 0
    # By the sandbox's clock.
    answered_at: float | None = None
    objected_at: float | None = None
    confirmed: bool = False
    down_until: float | None = None  # Graph, or its downloads, were down from before the objection until then.

    @property
    def claim(self) -> str:
        return f"FAULT-{self.number}"

    @property
    def to(self) -> str:
        return f"owner@sample-{self.number}.example"

    @property
    def amount(self) -> Decimal:
        return Decimal(10_000 + self.number % 400_000) / 100


def plan_waits(mailboxes: list[str]) -> dict[str, int]:
    """Every other mailbox has a waiting period."""
    return {address: 0 if number % 2 else WAIT_SECONDS for number, address in enumerate(mailboxes)}


def sends_automatic_mail(mailbox: str, waits: dict[str, int]) -> bool:
    """Half of the mailboxes do, with a waiting period and without."""
    return list(waits).index(mailbox) % 4 < 2


def plan_offers(count: int, waits: dict[str, int], seed: int) -> list[Offer]:
    draw, mailboxes = random.Random(seed), list(waits)  # noqa: S311
    weights = [answer.weight for answer in ANSWERS.values()]
    answers = [*ANSWERS, *draw.choices(list(ANSWERS), weights, k=count)][:count]
    draw.shuffle(answers)
    offers, load = [], dict.fromkeys(mailboxes, 0)
    for number, answer in enumerate(answers):
        needs_wait = ANSWERS[answer].objects not in (None, When.PAID)
        fit = [each for each in mailboxes if waits[each] or not needs_wait]
        fit = [each for each in fit if sends_automatic_mail(each, waits) or not ANSWERS[answer].confirms]
        mailbox = min(fit, key=load.__getitem__)
        load[mailbox] += 1
        offers.append(Offer(number, mailbox, answer, draw.random() < 0.1, waits[mailbox], draw.uniform(0, 0.9)))
    return offers


def open_office(url: str, secret: str, waits: dict[str, int]) -> None:
    from accounts.models import Role, User
    from claims.events.endpoints import endpoint_save
    from claims.models import Event, EventEndpoint
    from mailsec.mailboxes import mailbox_update
    from mailsec.models import Mailbox

    adjuster = User.objects.create_user("adjuster", name="Sample Adjuster", role=Role.ADJUSTER)
    # The totals are counted, under their locks, but never reached.
    adjuster.authorities.create(request_limit=10_000, requester_limit=10**10)
    adjuster.mailboxes.set(Mailbox.objects.all())
    for mailbox in Mailbox.objects.all():
        writes = sends_automatic_mail(mailbox.address, waits)
        policy = {"release_wait_seconds": waits[mailbox.address], "confirmations": writes, "receipts": writes}
        mailbox_update(mailbox=mailbox, changes=policy, actor="Fault run")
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
    from claims.models import Event, EventDelivery, Payment
    from mailsec.models import InboundMail, Notice, OutboundMessage
    from mailsec.ordering import UNJUDGED

    waiting = (
        OutboundMessage.objects.filter(state=OutboundMessage.State.QUEUED),
        Notice.objects.all(),
        InboundMail.objects.filter(state__in=UNJUDGED),
        Payment.objects.filter(release_at__isnull=False),
        Event.objects.filter(dispatched_at=None),
        EventDelivery.objects.filter(delivered_at=None),
    )
    return any(rows.exists() for rows in waiting)


def claims_flagged() -> set[str]:
    from mailsec.models import OutboundMessage

    return set(OutboundMessage.objects.filter(state=OutboundMessage.State.UNKNOWN).values_list("claim_ref", flat=True))


def waiting_periods() -> dict[str, Period]:
    """By claim. From the audit trail, since a payment forgets its `release_at` once the period has ended."""
    from audit.models import AuditEntry

    return {
        entry.after["claim"]: Period(entry.at.timestamp(), parse_moment(entry.after["release_at"]))
        for entry in AuditEntry.objects.filter(action="payment.scheduled")
    }


def departures(sandbox: httpx.Client) -> list[dict[str, Any]]:
    """Each time that a mail left, with its `kind` if it is automatic, and the reply address that only it has."""
    return [each | _read_sent(sandbox, each["id"]) for each in sandbox.get("/sent/").raise_for_status().json()]


@cache
def _read_sent(sandbox: httpx.Client, sent_id: str) -> dict[str, str]:
    head = Head(sandbox.get(f"/sent/{sent_id}/raw").raise_for_status().content)
    return {"kind": head.get("x-countersign-kind"), "reply_to": head.get("reply-to")}


def parse_moment(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


class Party(threading.Thread):
    """Answers each offer as soon as it has left, and objects when planned, whatever state the product is in."""

    def __init__(self, sandbox: httpx.Client, offers: list[Offer], kill_wanted: threading.Event) -> None:
        super().__init__(daemon=True)
        self._sandbox, self._offers, self._kill_wanted = sandbox, {offer.to: offer for offer in offers}, kill_wanted
        self._periods: dict[str, Period] = {}
        self._down_until: dict[tuple[str, str], float] = {}
        self.done = threading.Event()

    def answered(self) -> int:
        return sum(1 for offer in self._offers.values() if offer.replies_sent)

    def run(self) -> None:
        while not self.done.wait(0.5):
            for sent in departures(self._sandbox):
                offer = self._offers[sent["to"][0]]
                if sent["kind"] == "confirmation" and ANSWERS[offer.answer].confirms and not offer.confirmed:
                    offer.sent_id, offer.confirmed = sent["id"], True
                    offer.answered_at = self._send(offer, "CONFIRM", "outlook")
                if sent["kind"]:
                    continue
                offer.sent_id = sent["id"]
                for style, text in () if offer.replies_sent else ANSWERS[offer.answer].replies:
                    arrived_at = self._send(offer, text, style)
                    offer.answered_at = offer.answered_at or arrived_at
            self._object_where_due()
        connection.close()

    def _object_where_due(self) -> None:
        answered = (offer for offer in self._offers.values() if offer.replies_sent and not offer.objected_at)
        if not (objectors := [offer for offer in answered if ANSWERS[offer.answer].objects]):
            return
        try:
            self._periods = waiting_periods()
        except (OperationalError, InterfaceError):
            connection.close()
        paid = {entry["claim"] for entry in self._sandbox.get("/payments/").json()}
        for offer in objectors:
            when, period = ANSWERS[offer.answer].objects, self._periods.get(offer.claim)
            if when is When.PAID:
                if offer.claim in paid:
                    self._object(offer, "I did not send that. Stop the payment.")
            elif period and when is When.OUTAGE:
                self._take_graph_down(offer, until=period.release_at + OUTAGE_OVERRUN)
                self._object(offer, _WAIT, notify=False)
            elif period and when is When.NO_DOWNLOADS:
                self._take_graph_down(offer, until=period.release_at + OUTAGE_OVERRUN, operation="get_mime")
                self._object(offer, _WAIT)
            elif period and when is When.KILL:
                self._object(offer, _WAIT)
                self._kill_wanted.set()
            elif period and time.time() >= period.began_at + offer.hesitation * offer.wait:
                self._object(offer, _WAIT)

    def _take_graph_down(self, offer: Offer, *, until: float, operation: str = "") -> None:
        what = offer.mailbox, operation  # An outage that is under way must not be cut short.
        offer.down_until = self._down_until[what] = max(until, self._down_until.get(what, 0))
        outage = {"action": "outage", "mailbox": offer.mailbox, "seconds": offer.down_until - time.time()}
        self._sandbox.post("/faults/", json=outage | ({"operation": operation} if operation else {})).raise_for_status()

    def _object(self, offer: Offer, text: str, *, notify: bool = True) -> None:
        offer.objected_at = self._send(offer, text, None if ANSWERS[offer.answer].fresh else "outlook", notify=notify)

    def _send(self, offer: Offer, text: str, style: str | None, *, notify: bool = True) -> float:
        """With no style it is fresh mail. Returns when it arrived."""
        if style:
            reply = {"text": text, "style": style, "notify": notify}
            response = self._sandbox.post(f"/sent/{offer.sent_id}/reply", json=reply)
        else:
            query = {"mailbox": offer.mailbox, "notify": str(notify)}
            response = self._sandbox.post("/deliver/", params=query, content=_fresh_mail(offer, text))
        mail = response.raise_for_status().json()
        if offer.moved:
            move = {"action": "move_message", "mailbox": offer.mailbox, "folder": "archive", "id": mail["id"]}
            self._sandbox.post("/faults/", json=move).raise_for_status()
        offer.replies_sent += 1
        return parse_moment(mail["received_at"])


def _fresh_mail(offer: Offer, text: str) -> bytes:
    domain = offer.to.partition("@")[2]
    headers = [
        *exchange_headers(domain, Switches()),
        ("From", f"Sample Bakery <{offer.to}>"),
        ("To", offer.mailbox),
        ("Subject", "About my claim"),
        ("Date", time_header(time.time())),
        ("Message-ID", new_message_id(f"mail.{domain}")),
        ("MIME-Version", "1.0"),
    ]
    return entity(headers, text_part("plain", f"{text}\n"))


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
    terms = Terms(offer.amount, "USD", f"Sample Bakery {offer.number} LLC")
    draft = Draft(f"Offer on {offer.claim}", "Here is our offer.", terms)
    with transaction.atomic():
        claim = mailbox.claims.filter(reference=offer.claim).first() or claim_create(
            mailbox=mailbox, reference=offer.claim, title="Hail", parties=[party], assignee=adjuster, actor=adjuster
        )
        message_send(claim=claim, to=offer.to, draft=draft, submission=offer.submission, actor=adjuster)
