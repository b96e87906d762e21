"""What an item's page says before the click: what approving would do, and what stands in the way of each action."""

from dataclasses import dataclass, field

from accounts.errors import Refused
from accounts.models import User
from audit.models import AuditEntry
from claims.models import Party, Payment, Reply
from claims.pages.timeline import Moment, moment_of
from claims.services.payments import ensure_payable
from mailsec.chains import mail_chain
from reviewqueue.models import ReviewItem
from reviewqueue.services.approval import approval_refusals, needs_two_people, standing_approver
from reviewqueue.services.challenges import challenge_recipient
from reviewqueue.services.decisions import ensure_phone_usable

_MOST_SHOWN = 30


@dataclass(slots=True)
class Briefing:
    history: list[Moment]
    other_replies: list[Reply]
    may_act: bool = False
    offer: Payment | None = None  # Only while it is open and this reply could pay it.
    stopped: str = ""  # Why nobody can pay it at present.
    is_first_of_two: bool = False
    refusals: list[Refused] = field(default_factory=list)
    needs_call_back: bool = False
    phone_refusal: str = ""
    challenged: Party | None = None
    challenge_refusal: str = ""
    may_attach: bool = False


def briefing_for(item: ReviewItem, user: User) -> Briefing:
    reply, payment = item.reply, item.reply.payment
    others = (
        payment.replies.exclude(pk=reply.pk).select_related("verdict", "review") if payment else Reply.objects.none()
    )
    briefing = Briefing(_history(item), list(others.order_by("-received_at")[:_MOST_SHOWN]))
    if item.decided_at:
        return briefing
    briefing.may_act = user.may_decide
    briefing.may_attach = payment is None or reply.linked_by_hand
    briefing.refusals = list(approval_refusals(item, user))
    if payment and payment.state == Payment.State.OPEN and item.state in ReviewItem.PAYABLE:
        briefing.offer = payment
        briefing.is_first_of_two = needs_two_people(payment) and standing_approver(item) is None
        briefing.needs_call_back = any(refusal.code == "call_back_needed" for refusal in briefing.refusals)
        try:
            ensure_payable(payment)
        except Refused as refusal:
            briefing.stopped = refusal.message
        try:
            ensure_phone_usable(payment.party)
        except Refused as refusal:
            briefing.phone_refusal = refusal.message
    try:
        briefing.challenged = challenge_recipient(item, user)
    except Refused as refusal:
        briefing.challenge_refusal = refusal.message
    return briefing


def _history(item: ReviewItem) -> list[Moment]:
    entries = AuditEntry.objects.filter(
        chain__in=[item.reply.chain, mail_chain(item.reply.mail_id)],
        subject_type=item._meta.label_lower,
        subject_id=str(item.pk),
    )
    latest = entries.select_related("actor").order_by("-at")[:_MOST_SHOWN]
    return [moment_of(entry) for entry in latest]
