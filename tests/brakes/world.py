"""One mailbox and its cast. Each step goes through the real services, and is told to the oracle if they allow it."""

from datetime import timedelta
from decimal import Decimal

from django.utils import timezone

from accounts.models import Role
from claims import tasks
from claims.models import Event, KnownPayee, Payment, Release, Reply
from claims.services.claims import claim_hold, claim_reopen
from claims.services.parties import PartyDetails
from claims.services.payments import payment_withdraw
from claims.services.stops import payment_stop
from mailsec.intake import mail_store
from mailsec.keys import key_revoke
from mailsec.mailboxes import mailbox_update
from mailsec.models import InboundMail, Mailbox, WatchedFolder
from mailsec.ordering import mail_judge_in_order
from reviewqueue.models import ReviewItem
from reviewqueue.services.challenges import review_challenge
from reviewqueue.services.decisions import call_back_record, review_accept, review_attach, review_decline, review_reject
from sandbox.replies import STRANGER
from tests import factories
from tests.brakes import oracle
from tests.brakes.oracle import Actor, Letter, Mail, Offer, Oracle, Says
from tests.reviewqueue.deciding import approve

ADJUSTER, JUNIOR = Actor("adjuster", 100_000), Actor("junior", 1300, requester_limit=900)
REVIEWER, SENIOR = Actor("reviewer", 100_000), Actor("senior", 100_000)
PROGRAM = Actor("program", 100_000, is_program=True)
PHONE = "+1 202 555 0100"
PARTIES = {
    "CLM-1": ["owner@bakery.example", "owner@florist.example"],
    "CLM-2": ["owner+2@bakery.example"],
    "CLM-3": ["owner@laundry.example", oracle.STAFF_INBOX],
    "CLM-4": ["owner@garage.example", "owner@bakery.example"],
}
PAYEES = {
    "Sample Café, LLC": "cafe",
    "SAMPLE CAFE L.L.C.": "cafe",
    "Sample Roofing": "roofing",
    "sample-roofing": "roofing",
    "Sample Tiling": "tiling",
    "Sample Glass": oracle.KNOWN_PAYEE,
}
TEXTS = {
    "APPROVE": Says.YES,
    "DECLINE": Says.NO,
    "Thank you!": Says.THANKS,
    "Which of the two invoices is this for?": Says.QUESTION,
    "I did not send that. My email was hacked.": Says.OBJECTION,
    "Stop the payment.": Says.OBJECTION,
    "Approved. Please send it to my new bank account.": Says.BANK,
}
TICKET_SYSTEM = [("Auto-Submitted", "auto-generated"), ("Precedence", "bulk")]


def inbox_of(address):
    return address.replace("+2@", "@")


class World:
    def __init__(self, clock, wait_seconds, reached):
        self.clock, self.reached = clock, reached
        self.oracle = Oracle(timedelta(seconds=wait_seconds))
        self.mailbox = mailbox = factories.guarded_mailbox(release_wait_seconds=wait_seconds)
        mailbox.limits.update(
            automatic=oracle.AUTOMATIC_LIMIT,
            dual_control=oracle.DUAL_CONTROL,
            payee_limit=oracle.PAYEE_LIMIT,
            requester_limit=oracle.REQUESTER_LIMIT,
        )
        KnownPayee.objects.create(
            mailbox=mailbox, name="Sample Glass", key="sampleglass", limit=oracle.KNOWN_PAYEE_LIMIT
        )
        for name in WatchedFolder.Name:
            mailbox.folders.get_or_create(name=name)
        self.users = {
            actor: factories.user(actor.name, role, mailbox, limit=actor.authority, is_service=actor.is_program)
            for role, actors in ((Role.ADJUSTER, (ADJUSTER, JUNIOR, PROGRAM)), (Role.REVIEWER, (REVIEWER, SENIOR)))
            for actor in actors
        }
        self.users[JUNIOR].authorities.update(requester_limit=JUNIOR.requester_limit)
        factories.user("clerk", Role.ADJUSTER, mailbox, email=oracle.STAFF_INBOX)
        self.claims = {
            reference: factories.claim(
                mailbox, self.users[ADJUSTER], reference, [PartyDetails("Sample Shop", to, PHONE) for to in addresses]
            )
            for reference, addresses in PARTIES.items()
        }
        # The product's rows for the oracle's letters, offers and mails.
        self.links, self.payments, self.rows = {}, {}, {}
        self.unlisted, self.unfetched = [], []
        self.can_list = self.can_fetch = True

    def tick(self, span=timedelta(seconds=2)):
        self.clock.shift(span)
        return timezone.now()

    # Staff and programs.

    def offer(self, claim, to, payee, amount, actor, ttl=None, replaces=None):
        now, old = self.tick(), replaces and self.payment(replaces)
        link = factories.offer(
            self.claim(claim), self.users[actor], str(amount), to=to, payee=payee, ttl_seconds=ttl, replaces=old
        )
        if replaces:
            replaces.is_open = False
        offer = Offer(claim, inbox_of(to), PAYEES[payee], amount, actor, link.message.expires_at)
        assert self.oracle.faults_of_offer(offer, now) == []
        self.oracle.offers.append(offer)
        self.payments[offer] = link.payment_id
        return self._sent(link, offer=offer)

    def follow_up(self, letter):
        first = self.links[letter]
        to, claim = first.message.recipient, self.claim(letter.claim)
        return self._sent(factories.offer(claim, self.users[ADJUSTER], None, to=to, follows=first))

    def withdraw(self, offer, actor):
        payment_withdraw(payment=self.payment(offer), actor=self.users[actor])
        offer.is_open = False

    def stop(self, offer, actor):
        payment = self.payment(offer)
        yes = payment.approval
        payment_stop(payment=payment, actor=self.users[actor])
        self.oracle.stop_pressed(offer, self._mail_of(yes))

    def hold(self, claim, actor):
        claim_hold(claim=self.claim(claim), reason="Checking", actor=self.users[actor])
        self.oracle.claim_held(claim)

    def reopen(self, claim, actor):
        claim_reopen(claim=self.claim(claim), actor=self.users[actor])
        self.oracle.claim_reopened(claim, actor)

    def pause(self, paused):
        self.oracle.paused = paused
        mailbox_update(mailbox=Mailbox.objects.get(), changes={"releases_paused": paused}, actor="Test")

    def revoke_key(self, letter):
        key_revoke(key=self.mailbox.keys.get(number=letter.key), actor="Test")
        self.oracle.revoked_keys.add(letter.key)

    def close(self, mail, how, actor):
        call = {"item": self.item(mail), "actor": self.users[actor]}
        if how == "accept":
            review_accept(**call)
        elif how == "decline":
            review_decline(**call)
            mail.offer.is_open = False
        else:
            review_reject(ground=how, **call)
            if how == "suspected_fraud" and mail.claim:
                self.oracle.claim_held(mail.claim)
        self.oracle.decided(mail, actor)

    def approve(self, mail, actor):
        self.tick()
        item = approve(self.item(mail), self.users[actor])
        mail.approvers.append(actor)
        self.check_releases()
        if item.decided_at:
            self.oracle.decided(mail, actor)

    def attach(self, mail, claim, offer, actor):
        payment = offer and self.payment(offer)
        review_attach(item=self.item(mail), claim=self.claim(claim), payment=payment, actor=self.users[actor])
        self.oracle.attached(mail, claim, offer, actor)

    def call_back(self, mail, confirmed, actor):
        self.tick()
        call = {"phone": PHONE, "spoke_to": "The owner", "confirmed": confirmed}
        call_back_record(item=self.item(mail), actor=self.users[actor], **call)
        assert not actor.is_program
        assert actor != mail.offer.requester
        self.oracle.called_back(mail, confirmed)

    def challenge(self, mail, actor):
        link = factories.as_sent(review_challenge(item=self.item(mail), actor=self.users[actor]).message)
        if mail.offer:
            assert mail.offer.claim not in self.oracle.held_claims
            if not actor.is_program:
                mail.offer.expires_at = max(mail.offer.expires_at, link.message.expires_at)
        return self._sent(link, offer=mail.offer, challenges=mail, by_program=actor.is_program)

    # Mail. Graph is left out: `work` writes the rows that listing and fetching would.

    def reply(self, letter, text, style="outlook"):
        link = self.links[letter]
        inbox = None if style in ("stranger", "spoofed") else letter.inbox
        mail = Mail(TEXTS[text], inbox, letter, letter.claim, self.tick(), letter.offer)
        sender = STRANGER[1] if style == "stranger" else link.message.recipient
        self._arrive(mail, factories.reply_to(link, text, style), sender, link.message.conversation_id)

    def write_in(self, letter, text, way):
        sender = self.links[letter].message.recipient
        raw = factories.fresh_mail(
            text,
            sender=sender,
            subject=letter.claim if way == "naming the claim" else "",
            spoofed=way == "spoofed",
            headers=TICKET_SYSTEM if way == "ticket system" and TEXTS[text] != Says.QUESTION else (),
        )
        inbox, claim = None if way == "spoofed" else letter.inbox, letter.claim if way == "naming the claim" else None
        self._arrive(Mail(TEXTS[text], inbox, None, claim, self.tick()), raw, sender, "")

    def work(self):
        """What the workers do, as far as Graph lets them. They try to release between any two steps."""
        self.release_due()
        if self.can_list:
            now = self.tick()
            for mail, row, raw in self.unlisted:
                row.save()
                self.rows[mail] = row.pk
                self.unfetched.append((mail, row, raw))
            self.unlisted = []
            self.mailbox.folders.update(listed_at=now, checked_at=now)
            self.oracle.listings.append(now)
            self.release_due()
        while self.can_fetch and self.unfetched:
            self._judge(*self.unfetched.pop(0))
            self.release_due()

    def release_due(self):
        self.tick()
        if Payment.objects.filter(release_at__isnull=False).exists():  # Only to save time.
            tasks.mailbox_release(self.mailbox.pk)
            self.check_releases()

    def check_releases(self, judging=None):
        """Put each new release to the oracle."""
        now = timezone.now()
        unpaid = {pk: offer for offer, pk in self.payments.items() if offer.released_at is None}
        for release in Release.objects.filter(payment__in=unpaid).select_related("reply").order_by("reply"):
            offer, mail = unpaid[release.pk], self._mail_of(release.reply)
            faults = self.oracle.faults_of_release(offer, mail, automatic=release.automatic, now=now)
            assert not faults, f"A release breaks these rules: {', '.join(faults)}"
            assert release.payment.amount == Decimal(offer.amount)
            self.oracle.released(offer, release.automatic, now)
            by_people = "by one person" if len(mail.approvers) == 1 else "by two people"
            self.reached["at once" if mail is judging else "after waiting" if release.automatic else by_people] += 1

    def check_events(self):
        paid = [offer for offer in self.oracle.offers if offer.released_at]
        assert Event.objects.filter(type="payment.released").count() == len(paid)

    # Fresh rows, as a request would load them.

    def claim(self, reference):
        return self.mailbox.claims.get(reference=reference)

    def payment(self, offer):
        return Payment.objects.get(pk=self.payments[offer])

    def item(self, mail):
        return ReviewItem.objects.get(reply__mail=self.rows[mail])

    def queue(self):
        waiting = set(ReviewItem.objects.filter(decided_at=None).values_list("reply__mail", flat=True))
        return [mail for mail, pk in self.rows.items() if pk in waiting]

    def waiting(self):
        waiting = set(Payment.objects.exclude(release_at=None).values_list("pk", flat=True))
        return [offer for offer, pk in self.payments.items() if pk in waiting]

    def _mail_of(self, reply):
        return next(mail for mail, pk in self.rows.items() if pk == reply.mail_id)

    def _sent(self, link, **facts):
        letter = Letter(link.claim.reference, inbox_of(link.message.recipient), link.message.key.number, **facts)
        self.links[letter] = link
        return letter

    def _arrive(self, mail, raw, sender, conversation_id):
        self.oracle.mails.append(mail)
        listed = {"received_at": mail.arrived_at, "sender": sender, "conversation_id": conversation_id}
        self.unlisted.append((mail, InboundMail(mailbox_id=self.mailbox.pk, **listed), raw))

    def _judge(self, mail, row, raw):
        needs_a_person = self.oracle.judged(mail, self.tick())
        mail_judge_in_order(mail=mail_store(mail=InboundMail.objects.get(pk=row.pk), raw=raw), raw=raw)
        self.check_releases(judging=mail)
        reply = Reply.objects.get(mail=row)
        mail.in_queue = mail in self.queue()
        assert mail.in_queue or not needs_a_person, f"The party's {mail.says} reached nobody"
        if mail.disputes:
            self.reached["disputed"] += 1
            assert reply.review.urgent
            disputed = set(reply.disputes.values_list("payment", flat=True))
            assert disputed >= {self.payments[offer] for offer in mail.disputes}
        if mail.offer and self.payment(mail.offer).state == "declined":
            mail.offer.is_open = False
