"""Races of twenty approvals on two worker processes. It prints what the payment system saw of each, as JSON.

It is a program because it sets Django up for a stack of its own, so functions import the product's models themselves.
"""

import json
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import httpx
from django.db import connection, transaction

from benchmarks.rig import new_stack
from sandbox.demo.server import start_sandbox
from tests.demo import eventually

APPROVALS, AMOUNT = 20, 1000
# Fewer than are judged at once, which is three in a mailbox.
FIT, AT_ONCE = 2, 3
LIMIT = FIT * AMOUNT + AMOUNT // 2


@dataclass(frozen=True)
class Race:
    limit: str
    mailboxes: int  # A requester's total reaches across mailboxes, so one mailbox's lock does not cover it.
    wait: int = 0
    lowered: bool = False  # The limit is set only once all twenty are in their waiting period.


RACES = {
    "payee": Race("payee_limit", 1),
    "requester": Race("requester_limit", 3),
    "payee-waiting": Race("payee_limit", 1, wait=1),
    "requester-waiting": Race("requester_limit", 3, wait=1),
    "requester-lowered": Race("requester_limit", 3, wait=1, lowered=True),
}


def addresses(name):
    return [f"claims@{name}-{number}.example" for number in range(RACES[name].mailboxes)]


def prepare(name, sandbox):
    """Twenty sent offers from one requester to one payee, each on a claim and to an address of its own."""
    from accounts.models import Role
    from claims.events.endpoints import endpoint_save
    from claims.models import EventEndpoint
    from claims.services.parties import PartyDetails
    from mailsec.models import OutboundMessage
    from tests import factories

    race, offers = RACES[name], []
    policy = {"release_wait_seconds": race.wait, "releases_paused": race.lowered}
    mailboxes = [factories.mailbox(address, **policy) for address in addresses(name)]
    adjuster = factories.user(name, Role.ADJUSTER, *mailboxes)
    for mailbox in mailboxes:
        mailbox.limits.update(**{race.limit: APPROVALS * AMOUNT if race.lowered else LIMIT})
        endpoint = EventEndpoint(mailbox=mailbox, name="Sandbox payment system", url=sandbox.payment_url, pays=True)
        endpoint_save(endpoint=endpoint, secret=sandbox.payment_secret, actor="Test")
    with transaction.atomic():
        for number in range(APPROVALS):
            party = PartyDetails("Sample Bakery", f"owner@sample-{number}.example")
            claim = factories.claim(mailboxes[number % len(mailboxes)], adjuster, f"RACE-{number}", [party])
            offers.append(factories.offer(claim, adjuster, str(AMOUNT), to=party.email))
        OutboundMessage.objects.update(next_step_at=None)  # They never were in the sandbox's Sent Items.
    return offers


def start_together(begin, *, waiters):
    """Keep rulings from being saved until `waiters` are under way. Without locks, all would read the same total."""
    with transaction.atomic(), connection.cursor() as cursor:

        def under_way():
            cursor.execute("SELECT count(*) FROM pg_locks WHERE NOT granted")
            return cursor.fetchone()[0] >= waiters

        cursor.execute("LOCK TABLE claims_reply IN SHARE MODE")
        begin()
        eventually(under_way, f"{waiters} rulings to be under way")


def run(name, offers, sandbox):
    from claims.models import Payment, Release, Reply
    from mailsec.mailboxes import mailbox_update
    from mailsec.models import Mailbox
    from tests import factories

    race, mailboxes = RACES[name], Mailbox.objects.filter(address__in=addresses(name))
    payments, replies = (
        Payment.objects.filter(claim__mailbox__in=mailboxes),
        Reply.objects.filter(mailbox__in=mailboxes),
    )
    waiting, mails = payments.exclude(release_at=None), [factories.reply_to(offer) for offer in offers]

    def approve():
        for offer, raw in zip(offers, mails, strict=True):
            sandbox.post("/deliver/", params={"mailbox": offer.claim.mailbox.address}, content=raw).raise_for_status()

    start_together(approve, waiters=AT_ONCE * race.mailboxes)
    eventually(lambda: replies.count() == APPROVALS, "the verdicts")
    if race.lowered:
        assert waiting.count() == APPROVALS
        with transaction.atomic():
            for mailbox in mailboxes:
                mailbox.limits.update(**{race.limit: LIMIT})
                mailbox_update(mailbox=mailbox, changes={"releases_paused": False}, actor="Test")
    eventually(lambda: not waiting.exists(), "the end of the waiting periods")

    def paid():
        return {each["event_id"] for each in sandbox.get("/payments/").json() if each["mailbox"] in addresses(name)}

    eventually(lambda: len(paid()) >= Release.objects.filter(payment__in=payments).count(), "the payments")
    held = Counter(reason for reply in replies.filter(waiting=True) for reason in reply.reasons)
    return {"paid": len(paid()), "held": held}


def race_all(stack):
    sandbox = start_sandbox(stack, [address for name in RACES for address in addresses(name)], limits=False)
    stack.start_databases(sandbox.settings)
    from mailsec.models import WatchedFolder

    offers = {name: prepare(name, sandbox) for name in RACES}
    stack.add("worker2", "The second worker", "config", "worker")
    stack.start_programs()
    ready = WatchedFolder.objects.exclude(subscription_id="").exclude(listed_at=None)
    eventually(lambda: ready.count() == 2 * sum(race.mailboxes for race in RACES.values()), "the subscriptions", 240)
    with httpx.Client(base_url=f"{sandbox.url}/sandbox", trust_env=False, timeout=60) as http:
        races = {name: run(name, offers[name], http) for name in RACES}
    judged = [stack.programs[worker].log.read_text().count(" is reply ") for worker in ("worker", "worker2")]
    return {"races": races, "judged_by_each_worker": judged}


if __name__ == "__main__":
    with new_stack(Path(sys.argv[1])) as new:
        result = race_all(new)
    print(json.dumps(result))
