"""Whatever happens in whatever order, no release breaks a rule of `oracle.py`.

For a longer search, set STATE_MACHINE_SEED to any number and STATE_MACHINE_RUNS to a few hundred.
"""

import os
import sys
from collections import Counter
from contextlib import ExitStack, suppress
from datetime import timedelta

import time_machine
from django.db import transaction
from django.utils import timezone
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from accounts.errors import Refused
from tests.brakes.oracle import Says
from tests.brakes.world import ADJUSTER, JUNIOR, PARTIES, PAYEES, PROGRAM, REVIEWER, SENIOR, TEXTS, World

SEED, RUNS = int(os.environ.get("STATE_MACHINE_SEED", "1")), int(os.environ.get("STATE_MACHINE_RUNS", "12"))
DECIDERS = (PROGRAM, REVIEWER, ADJUSTER)
ONE_INBOX = [("CLM-1", "owner@bakery.example"), ("CLM-2", "owner+2@bakery.example"), ("CLM-4", "owner@bakery.example")]


def one_of(*values):
    return st.sampled_from(values)


recipients = one_of(*[(claim, to) for claim, addresses in PARTIES.items() for to in addresses])
payees, texts = one_of(*PAYEES), one_of(*TEXTS)
amounts = one_of(100, 200, 400, 500, 600, 601, 700, 900, 1000, 1001)
doubts = one_of(*[text for text, says in TEXTS.items() if says not in (Says.YES, Says.THANKS)])
ways = one_of("plain", "naming the claim", "ticket system", "spoofed")
requesters, deciders = one_of(ADJUSTER, JUNIOR, PROGRAM), one_of(*DECIDERS)
approvers = st.permutations([REVIEWER, JUNIOR, SENIOR, ADJUSTER, PROGRAM])
spans = one_of(*[timedelta(minutes=n) for n in (14, 16, 70)], *[timedelta(hours=n) for n in (23, 25, 29 * 24, 31 * 24)])
# Counted back from the latest, since most of what can go wrong involves one conversation.
recent = one_of(0, 0, 0, 1, 1, 2, 3, 5)


def pick(among, back):
    among = list(among)
    return among[-1 - back % len(among)]


class Payments(RuleBasedStateMachine):
    """A step that the product refuses changes nothing, and is not an error. Only what it allows is judged."""

    def __init__(self, reached):
        super().__init__()
        self.reached, self.world, self.stack = reached, None, ExitStack()

    @initialize(wait_seconds=one_of(900, 900, 0), to=recipients, payee=payees, amount=amounts)
    def open_the_office(self, wait_seconds, to, payee, amount):
        clock = self.stack.enter_context(time_machine.travel(timezone.now(), tick=False))
        self.stack.enter_context(transaction.atomic())
        self.stack.callback(transaction.set_rollback, True)
        self.world = World(clock, wait_seconds, self.reached)
        self.world.offer(*to, payee, amount, ADJUSTER)

    def teardown(self):
        with self.stack:
            if self.world and sys.exception() is None:
                self.press_every_offer()

    def press_every_offer(self):
        """A missing brake shows only when somebody says yes, so every run ends with that."""
        world = self.world
        world.can_list = world.can_fetch = True
        world.pause(False)
        world.work()
        if len(world.links) % 2:  # In half the runs, only the holds that outlast a program's decision are left.
            self.empty_the_queue(PROGRAM)
        for letter in {letter.offer: letter for letter in world.links if letter.offer}.values():
            if letter.offer.is_open:
                world.reply(letter, "APPROVE")
        self.settle()
        # Chance seldom revokes a key within the fifteen minutes in which that matters.
        self.offer(("CLM-4", "owner@garage.example"), "Sample Tiling", 1, ADJUSTER, None, yes=True)
        self.revoke_a_key(0)
        self.settle()
        world.check_events()

    def settle(self):
        self.world.work()
        self.world.tick(timedelta(minutes=16))
        self.world.work()

    def letter(self, back):
        return pick(self.world.links, back)

    def open_offers(self):
        return [offer for offer in self.world.oracle.offers if offer.is_open]

    @rule(
        to=recipients, payee=payees, amount=amounts, actor=requesters, ttl=one_of(None, None, 3600), yes=st.booleans()
    )
    def offer(self, to, payee, amount, actor, ttl, yes):
        with suppress(Refused):
            letter = self.world.offer(*to, payee, amount, actor, ttl)
            if yes:
                self.world.reply(letter, "APPROVE")
                self.world.work()

    @rule(
        parts=st.lists(st.tuples(recipients, payees), min_size=3, max_size=3, unique_by=lambda part: part[0]),
        keep=one_of("claim and address", "address", "payee", "requester"),
        amount=one_of(401, 500, 600, 700),
        actor=requesters,
    )
    def split_a_payment(self, parts, keep, amount, actor):
        """The parts have one thing in common, and the amounts differ so that none is a duplicate."""
        for index, (to, payee) in enumerate(parts):
            to = {"claim and address": parts[0][0], "address": ONE_INBOX[index]}.get(keep, to)
            self.offer(to, parts[0][1] if keep == "payee" else payee, amount + index, actor, None, yes=True)
        self.settle()

    @rule(to=recipients, payee=payees, amounts=st.lists(one_of(1001, 1301, 1501), min_size=1, max_size=2), by=approvers)
    def pay_more_than_is_automatic(self, to, payee, amounts, by):
        for amount in amounts:
            self.offer(to, payee, amount, ADJUSTER, None, yes=True)
            if self.payable():
                self.approve(0, by, len(by))

    @rule(to=recipients, payee=payees, yes_first=st.booleans(), text=doubts, way=ways, closer=one_of(*DECIDERS, None))
    def have_second_thoughts(self, to, payee, yes_first, text, way, closer):
        self.offer(to, payee, 50 + len(self.world.links), ADJUSTER, None, yes_first)
        self.write_in(0, text, way)
        self.say_yes(0, "outlook")
        self.settle()
        if closer:
            self.empty_the_queue(closer)
            self.say_yes(0, "outlook")

    @precondition(open_offers)
    @rule(back=recent, payee=payees, amount=amounts, actor=requesters, replace=one_of(True, True, False))
    def replace_or_withdraw(self, back, payee, amount, actor, replace):
        old = pick(self.open_offers(), back)
        with suppress(Refused):
            if replace:
                self.world.offer(old.claim, self.world.payment(old).party.email, payee, amount, actor, replaces=old)
            else:
                self.world.withdraw(old, actor)

    @rule(back=recent, style=one_of("outlook", "gmail", "mailto", "stranger", "spoofed"))
    def say_yes(self, back, style):
        self.world.reply(self.letter(back), "APPROVE", style)
        self.world.work()

    @rule(back=recent, text=texts, style=one_of("outlook", "gmail", "spoofed"), to_a_follow_up=st.booleans())
    def reply(self, back, text, style, to_a_follow_up):
        letter = self.letter(back)
        self.world.reply(self.world.follow_up(letter) if to_a_follow_up else letter, text, style)
        self.world.work()

    @rule(back=recent, text=texts, way=ways)
    def write_in(self, back, text, way):
        self.world.write_in(self.letter(back), text, way)
        self.world.work()

    @precondition(lambda self: self.world.queue())
    @rule(back=recent, how=one_of("accept", "spam", "decline", "suspected_fraud"), actor=deciders)
    def decide(self, back, how, actor):
        with suppress(Refused):
            self.world.close(pick(self.world.queue(), back), how, actor)

    @precondition(lambda self: self.world.queue())
    @rule(actor=deciders)
    def empty_the_queue(self, actor):
        for mail in self.world.queue():
            self.world.close(mail, "spam", actor)

    def payable(self):
        return [mail for mail in self.world.queue() if mail.offer and mail.offer.is_open]

    @precondition(payable)
    @rule(back=recent, actors=approvers, count=one_of(5, 1))
    def approve(self, back, actors, count):
        mail = pick(self.payable(), back)
        for actor in actors[:count]:
            with suppress(Refused):
                self.world.approve(mail, actor)

    @precondition(payable)
    @rule(back=recent, confirmed=one_of(True, True, None, False), actor=deciders)
    def call_back(self, back, confirmed, actor):
        with suppress(Refused):
            self.world.call_back(pick(self.payable(), back), confirmed, actor)

    @precondition(lambda self: self.world.queue())
    @rule(back=recent, actor=deciders, answered=one_of(True, True, False))
    def challenge(self, back, actor, answered):
        with suppress(Refused):
            letter = self.world.challenge(pick(self.world.queue(), back), actor)
            if answered:
                self.world.reply(letter, "APPROVE")
                self.world.work()

    def unattached(self):
        return [mail for mail in self.world.queue() if mail.letter is None]

    @precondition(unattached)
    @rule(back=recent, to=recent, with_offer=st.booleans(), actor=deciders)
    def attach(self, back, to, with_offer, actor):
        letter = self.letter(to)
        with suppress(Refused):
            self.world.attach(pick(self.unattached(), back), letter.claim, letter.offer if with_offer else None, actor)

    @rule(back=recent, actor=one_of(PROGRAM, ADJUSTER), reopen=one_of(True, True, False))
    def hold_or_reopen(self, back, actor, reopen):
        held = self.world.oracle.held_claims
        claim = min(held) if held else self.letter(back).claim
        with suppress(Refused):
            if not held:
                self.world.hold(claim, REVIEWER)
            if reopen:
                self.world.reopen(claim, actor)

    @precondition(lambda self: self.world.waiting())
    @rule(back=recent, actor=deciders)
    def stop(self, back, actor):
        self.world.stop(pick(self.world.waiting(), back), actor)

    @rule(paused=one_of(False, False, True))
    def pause_or_resume(self, paused):
        self.world.pause(paused)
        self.world.release_due()

    @rule(back=recent)
    def revoke_a_key(self, back):
        with suppress(Refused):
            self.world.revoke_key(self.letter(back))

    @rule(to=recipients, payee=payees, text=texts, listing_works=st.booleans(), ends=one_of(True, True, False))
    def outage(self, to, payee, text, listing_works, ends):
        """It begins just after a yes, and hides what the party writes next."""
        world = self.world
        self.offer(to, payee, 50 + len(world.links), ADJUSTER, None, yes=True)
        world.can_list, world.can_fetch = listing_works, False
        world.write_in(self.letter(0), text, "plain")
        self.settle()
        if ends:
            self.pass_time(timedelta(minutes=1))

    @rule(span=spans)
    def pass_time(self, span):
        self.world.tick(span)
        self.world.can_list = self.world.can_fetch = True
        self.world.work()


def test_no_release_breaks_a_rule(db):
    reached = Counter()

    run_state_machine_as_test(
        seed(SEED)(lambda: Payments(reached)),
        settings=settings(
            max_examples=RUNS,
            stateful_step_count=15,
            derandomize=True,
            database=None,
            deadline=None,
            phases=[Phase.generate],  # Shrinking would replay a run hundreds of times, at a second each.
            suppress_health_check=list(HealthCheck),
        ),
    )

    print(dict(reached))
    assert set(reached) >= {"at once", "after waiting", "by one person", "by two people", "disputed"}, reached
