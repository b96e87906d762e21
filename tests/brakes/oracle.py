"""The rules for releasing money, stated a second time. It imports nothing from the product, so it shares no mistake.

It is told what happened, and says which rules a release breaks. It never says that a payment must be released.
"""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum

MONTH, DAY = timedelta(days=30), timedelta(hours=24)
# Small, so that a few payments reach each of them.
AUTOMATIC_LIMIT, PAYEE_LIMIT, KNOWN_PAYEE_LIMIT, REQUESTER_LIMIT, DUAL_CONTROL = 1000, 1200, 1600, 2000, 1500
KNOWN_PAYEE, STAFF_INBOX = "glass", "clerk@tpa.example"


class Says(StrEnum):
    YES = "yes"
    NO = "no"
    THANKS = "thanks"
    QUESTION = "question"
    OBJECTION = "objection"
    BANK = "bank details"


@dataclass(frozen=True)
class Actor:
    name: str
    authority: int
    is_program: bool = False
    requester_limit: int = REQUESTER_LIMIT


@dataclass(eq=False)
class Offer:
    claim: str
    inbox: str
    payee: str  # Who is meant, however it was spelled.
    amount: int
    requester: Actor
    expires_at: datetime
    is_open: bool = True
    released_at: datetime | None = None
    automatic: bool = False
    needs_person: bool = False
    needs_call_back: bool = False
    denied: bool = False


@dataclass(eq=False)
class Letter:
    claim: str
    inbox: str
    key: int
    offer: Offer | None = None
    challenges: "Mail | None" = None
    by_program: bool = False


@dataclass(eq=False)
class Mail:
    says: Says
    inbox: str | None  # None for a stranger or a forger.
    letter: Letter | None
    claim: str | None
    arrived_at: datetime
    offer: Offer | None = None
    judged_at: datetime | None = None
    in_queue: bool = False
    holds: list[Offer] = field(default_factory=list)
    disputes: list[Offer] = field(default_factory=list)
    stopped: bool = False
    attached: bool = False
    called_back: list[Offer] = field(default_factory=list)
    approvers: list[Actor] = field(default_factory=list)


class Oracle:
    def __init__(self, wait):
        self.wait, self.paused = wait, False
        self.offers, self.mails, self.listings = [], [], []
        self.held_claims, self.revoked_keys = set(), set()

    # What happened.

    def judged(self, mail, now):
        """Returns whether the mail must reach a person."""
        mail.judged_at = now
        if mail.inbox is None:
            return False
        if mail.letter and (doubted := mail.letter.challenges):
            doubted.in_queue = False
            if not mail.letter.by_program and doubted.says in (Says.YES, Says.QUESTION, Says.BANK):
                doubted.holds = []  # A person chose to ask, and the party has answered.
        if mail.says in (Says.YES, Says.THANKS):
            return False
        theirs = [offer for offer in self.offers if offer.inbox == mail.inbox and mail.claim in (None, offer.claim)]
        declines = mail.says == Says.NO and mail.offer and mail.offer.released_at is None
        mail.holds = [offer for offer in theirs if offer.is_open]
        for offer in mail.holds:
            offer.needs_call_back |= mail.says == Says.BANK
            self.stop(offer)
        paid = [] if declines else self._released(theirs, now, MONTH)
        mail.disputes = paid if mail.says != Says.QUESTION else []
        return bool(paid or [offer for offer in mail.holds if not (declines and offer is mail.offer)])

    def stop(self, offer):
        for mail in self.mails:
            mail.stopped |= mail.offer is offer and mail.judged_at is not None

    def stop_pressed(self, offer, yes):
        self.stop(offer)
        yes.holds.append(offer)

    def decided(self, mail, actor):
        mail.in_queue = False
        if not actor.is_program:
            mail.holds, mail.disputes = [], []

    def attached(self, mail, claim, offer, actor):
        mail.claim, mail.offer, mail.attached, mail.approvers = claim, offer, True, []
        if not actor.is_program:
            mail.holds = [held for held in mail.holds if held.claim == claim]

    def claim_held(self, claim):
        self.held_claims.add(claim)
        for offer in self._open_on(claim):
            self.stop(offer)

    def claim_reopened(self, claim, actor):
        self.held_claims.discard(claim)
        for offer in self._open_on(claim):
            offer.needs_person = actor.is_program

    def called_back(self, mail, confirmed):
        if confirmed is None:
            return
        mail.offer.denied = not confirmed
        if confirmed:
            mail.offer.needs_call_back = False
            mail.called_back.append(mail.offer)
        else:
            self.claim_held(mail.offer.claim)

    def released(self, offer, automatic, now):
        offer.is_open, offer.released_at, offer.automatic = False, now, automatic

    # Which rules it breaks.

    def faults_of_offer(self, offer, now):
        on_claim = [*self._unexpired(self._open_on(offer.claim), now), *self._paid(now, claim=offer.claim)]
        return _broken(
            offer_on_a_held_claim=offer.claim in self.held_claims,
            authority_to_request=_total(offer, on_claim) > offer.requester.authority,
        )

    def faults_of_release(self, offer, mail, *, automatic, now):
        always = _broken(
            offer_not_open=not offer.is_open,
            reply_to_another_offer=mail.offer is not offer,
            claim_on_hold=offer.claim in self.held_claims,
            bank_details_without_call_back=offer.needs_call_back,
            denied_by_phone=offer.denied,
        )
        if not automatic:
            return always + self._faults_of_approval(offer, mail, now)
        return (
            always
            + self._faults_of_proof(offer, mail)
            + self._faults_of_wait(offer, mail, now)
            + self._faults_of_totals(offer, now)
        )

    def _faults_of_proof(self, offer, yes):
        others = [mail for mail in self.mails if mail is not yes]
        return _broken(
            not_a_proven_yes=yes.says != Says.YES or yes.inbox != offer.inbox or yes.attached,
            expired=yes.arrived_at > offer.expires_at,
            key_revoked=yes.letter and yes.letter.key in self.revoked_keys,
            other_reply_in_queue=any(mail.in_queue and mail.offer is offer for mail in others),
            held=any(offer in mail.holds for mail in self.mails),
            address_in_dispute=any(mail.disputes and mail.inbox == offer.inbox for mail in others),
            needs_person=offer.needs_person,
            staff_address=offer.inbox == STAFF_INBOX,
        )

    def _faults_of_wait(self, offer, yes, now):
        due = yes.judged_at + self.wait
        listed = min((moment for moment in self.listings if moment >= due), default=None)
        unread = [mail for mail in self.mails if mail.inbox == offer.inbox and mail.judged_at is None]
        return _broken(
            paused=self.paused,
            stopped=yes.stopped,
            too_early=now < due,
            not_listed_since=self.wait and listed is None,
            mail_unjudged=self.wait and listed and any(mail.arrived_at <= listed for mail in unread),
        )

    def _faults_of_totals(self, offer, now):
        known = offer.payee == KNOWN_PAYEE
        limit = KNOWN_PAYEE_LIMIT if known else PAYEE_LIMIT
        today = self._paid(now, DAY, automatic=True, requester=offer.requester)
        same = self._paid(now, payee=offer.payee, amount=offer.amount)
        return _broken(
            claim_total=_total(offer, self._paid(now, automatic=True, claim=offer.claim)) > AUTOMATIC_LIMIT,
            payee_total=_total(offer, self._paid(now, automatic=True, payee=offer.payee)) > limit,
            address_total=_total(offer, self._paid(now, automatic=True, inbox=offer.inbox)) > limit,
            requester_total=_total(offer, today) > offer.requester.requester_limit,
            duplicate=any(not known or other.claim == offer.claim for other in same),
        )

    def _faults_of_approval(self, offer, mail, now):
        total = _total(offer, self._paid(now, claim=offer.claim))
        able = {actor for actor in mail.approvers if total <= actor.authority}
        unproven = mail.inbox is None or mail.attached or mail.letter.key in self.revoked_keys
        return _broken(
            approved_by_program=any(actor.is_program for actor in mail.approvers),
            approved_by_requester=offer.requester in mail.approvers,
            authority_to_approve=not mail.approvers or mail.approvers[-1] not in able,
            dual_control=total > DUAL_CONTROL and len(able) < 2,
            unproven_without_call_back=unproven and offer not in mail.called_back,
        )

    def _open_on(self, claim):
        return [offer for offer in self.offers if offer.is_open and offer.claim == claim]

    def _paid(self, now, span=MONTH, **same):
        paid = self._released(self.offers, now, span)
        return [offer for offer in paid if all(getattr(offer, name) == value for name, value in same.items())]

    @staticmethod
    def _released(offers, now, span):
        return [offer for offer in offers if offer.released_at and now - offer.released_at < span]

    @staticmethod
    def _unexpired(offers, now):
        return [offer for offer in offers if now < offer.expires_at]


def _total(offer, others):
    return offer.amount + sum(other.amount for other in others)


def _broken(**rules):
    return [name for name, is_broken in rules.items() if is_broken]
