"""What an item's page says before the click: what approving would do, and what stands in the way of each action."""

from dataclasses import dataclass, field

from django.db.models import QuerySet

from accounts.errors import Refused
from accounts.models import User
from audit.models import AuditEntry
from claims.gate.facts import read_offer
from claims.gate.reasons import GateReason
from claims.gate.rules import bars_to_paying
from claims.gate.totals import claim_paid_with
from claims.models import Party, Payment, Reply
from claims.pages.timeline import Moment, moment_of
from claims.services.payments import ensure_payable
from mailsec.chains import mail_chain
from mailsec.models import OutboundMessage
from mailsec.money import money_text
from mailsec.reading.reasons import ReadingReason
from mailsec.reading.types import Intent
from reviewqueue.models import CallBack, ReviewItem
from reviewqueue.pages.surroundings import Surroundings, surroundings_of
from reviewqueue.services.approval import approval_refusals, needs_two_people, standing_approver
from reviewqueue.services.challenges import challenge_recipient, is_objection
from reviewqueue.services.decisions import ensure_may_call_back, ensure_phone_usable

_MOST_SHOWN = 30


@dataclass(slots=True)
class Briefing:
    history: list[Moment]
    around: Surroundings
    asked: OutboundMessage | None = None  # The mail that asked the party to confirm this reply.
    may_act: bool = False
    offer: Payment | None = None  # Only while it is open and this reply could pay it.
    stopped: str = ""  # Why nobody can pay it at present.
    caution: str = ""  # Why paying is not the action to put first.
    is_first_of_two: bool = False
    why_two: str = ""  # If it takes two approvals although its own amount would not.
    refusals: list[Refused] = field(default_factory=list)
    needs_call_back: bool = False
    calls: list[CallBack] = field(default_factory=list)
    phone_refusal: str = ""
    challenged: Party | None = None
    challenge_refusal: str = ""
    answer_cannot_pay: str = ""  # Why even a plain yes to a challenge would go to a person.
    may_attach: bool = False


def briefing_for(item: ReviewItem, user: User) -> Briefing:
    reply, payment = item.reply, item.reply.payment
    briefing = Briefing(_history(item), surroundings_of(reply), _confirmation(item))
    if item.decided_at:
        return briefing
    briefing.may_act = user.may_decide
    briefing.may_attach = payment is None or reply.linked_by_hand
    briefing.refusals = list(approval_refusals(item, user))
    if payment and payment.state == Payment.State.OPEN and item.state in ReviewItem.PAYABLE:
        briefing.offer = payment
        briefing.is_first_of_two = needs_two_people(payment) and standing_approver(item) is None
        briefing.why_two = _why_two(payment)
        briefing.caution = _caution(reply, briefing.around)
        briefing.calls = list(payment.call_backs.select_related("actor").order_by("-pk")[:_MOST_SHOWN])
        briefing.needs_call_back = any(refusal.code == "call_back_needed" for refusal in briefing.refusals)
        try:
            ensure_payable(payment)
        except Refused as refusal:
            briefing.stopped = refusal.message
        try:
            ensure_may_call_back(payment, user)
            ensure_phone_usable(payment.party)
        except Refused as refusal:
            briefing.phone_refusal = refusal.message
    try:
        briefing.challenged = challenge_recipient(item, user)
    except Refused as refusal:
        briefing.challenge_refusal = refusal.message
    if briefing.may_act and briefing.challenged and briefing.offer:
        briefing.answer_cannot_pay = _why_answer_cannot_pay(reply, briefing.offer)
    return briefing


def _caution(reply: Reply, around: Surroundings) -> str:
    if around.retractions:
        return "A later mail may take this reply back."
    is_plain = reply.verdict.intent == Intent.APPROVE and GateReason.UNCLEAR_ANSWER.code not in reply.reasons
    if reply.urgent or not (is_plain or ReadingReason.LIKELY_YES.code in reply.reasons):
        return "This reply does not read as a plain yes."
    if GateReason.RELEASE_STOPPED.code in reply.reasons:
        return "This payment was stopped."
    return "Other mail that holds this offer is still to be decided." if around.other_mail_waits else ""


def _why_two(payment: Payment) -> str:
    limits, total = payment.claim.mailbox.limits.filter(currency=payment.currency).first(), claim_paid_with(payment)
    if limits is None:
        return f"It takes two approvals because this mailbox has no limits for {payment.currency}."
    if payment.amount <= limits.dual_control < total:
        return (
            f"It takes two approvals because it brings the claim's payments in 30 days to "
            f"{money_text(total, payment.currency)}, over the dual-control limit of "
            f"{money_text(limits.dual_control, payment.currency)}."
        )
    return ""


def _why_answer_cannot_pay(reply: Reply, offer: Payment) -> str:
    if reply.verdict.mentions_bank_details:
        return "This mail mentions bank details, and no email can stand in for the call-back."
    if reply.holds.filter(payment=None).exists() and is_objection(reply):
        return "This mail objects, and only a person can set an objection aside."
    return " ".join(bar.reason.sentence for bar in bars_to_paying(read_offer(offer, besides=reply.mail)))


def _confirmation(item: ReviewItem) -> OutboundMessage | None:
    asking = _entries(item).filter(action="review.awaiting").order_by("-at").first()
    return OutboundMessage.objects.get(ref=asking.after["message"]) if asking else None


def _history(item: ReviewItem) -> list[Moment]:
    latest = _entries(item).select_related("actor").order_by("-at")[:_MOST_SHOWN]
    return [moment_of(entry) for entry in latest]


def _entries(item: ReviewItem) -> QuerySet[AuditEntry]:
    return AuditEntry.objects.filter(
        chain__in=[item.reply.chain, mail_chain(item.reply.mail_id)],
        subject_type=item._meta.label_lower,
        subject_id=str(item.pk),
    )
