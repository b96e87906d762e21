"""Asking the party to confirm what is likely a yes, and taking their proven answer in its place.

The callers hold the claim's lock.
"""

from datetime import timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from audit.trail import SYSTEM
from claims.gate.facts import read_offer
from claims.gate.holds import holds_on
from claims.gate.reasons import GateReason
from claims.gate.rules import bars_to_paying
from claims.models import ClaimMessage, Payment, Reply
from claims.services.payments import offer_is_live, payment_is_intact
from mailsec.findings import Reason
from mailsec.intake import Judged
from mailsec.masking import mask_written_text
from mailsec.models import OutboundMessage
from mailsec.outbound import Draft
from mailsec.reading.reasons import ReadingReason
from mailsec.reading.types import Intent
from mailsec.verdicts import Judgement, VerdictReason
from outreach.mail import automatic_send, may_answer, reply_subject, why_no_mail
from outreach.models import AutomaticMail, AwaitedItem, Topic
from outreach.wording import body_for
from reviewqueue.models import Decision, ReviewItem
from reviewqueue.services.challenges import is_proven_answer
from reviewqueue.services.items import item_audit, item_close


def _codes(*reasons: Reason) -> frozenset[str]:
    return frozenset(reason.code for reason in reasons)


_OTHER_ADDRESS = _codes(VerdictReason.SENDER_MISMATCH, VerdictReason.SENDER_SAME_DOMAIN)
# The party's next mail would have the same fault, so only the page can prove their answer.
_UNAUTHENTICATED = _codes(
    VerdictReason.DMARC_NOT_PASSED,
    VerdictReason.AUTHENTICATION_MISSING,
    VerdictReason.AUTHENTICATION_AMBIGUOUS,
    VerdictReason.AUTHENTICATION_OTHER_DOMAIN,
)
_UNPROVEN = _UNAUTHENTICATED | _codes(
    VerdictReason.SENDER_ON_BEHALF, VerdictReason.TOKEN_MISSING, VerdictReason.NO_MESSAGE_MATCHED
)
# A confirmed yes would go to a person for these too, but as a yes that needs no reading and no call.
_LIMITS = _codes(
    GateReason.OVER_LIMIT,
    GateReason.NO_LIMIT,
    GateReason.OVER_PAYEE_LIMIT,
    GateReason.OVER_REQUESTER_LIMIT,
    GateReason.POSSIBLE_DUPLICATE,
    GateReason.STAFF_ADDRESS,
)
# A reply with any reason that is not here is for a person alone.
_CONFIRMABLE = (
    _OTHER_ADDRESS
    | _UNPROVEN
    | _LIMITS
    | _codes(ReadingReason.LIKELY_YES, ReadingReason.HEDGED_ANSWER)
    | _codes(GateReason.UNCLEAR_ANSWER, GateReason.APPROVAL_WITHOUT_REQUEST, GateReason.HOLDS_OFFERS)
    | _codes(GateReason.OTHER_REPLY_WAITING)
)


def confirmation_ask(*, item: ReviewItem, judgement: Judgement) -> bool:
    """Returns whether the party has been asked, by now, to confirm this reply."""
    reply, reading, reasons = item.reply, judgement.reading, set(item.reply.reasons)
    says_yes = (reading.intent == Intent.APPROVE or reading.is_likely_yes) and not reading.has_objection
    if not (reply.mailbox.confirmations and says_yes and _is_confirmable(reply)):
        return False
    if reasons <= _LIMITS | _codes(GateReason.OTHER_REPLY_WAITING):  # It is a proven, plain yes already.
        return False
    if not judgement.message and not reading.is_routine:  # The subject of fresh mail may say anything.
        return False
    payment = reply.payment or _only_offer(reply)
    if payment is None or not offer_may_be_restated(payment):
        return False
    # Limits aside, something that only a person can clear would make the question pointless.
    bars = _codes(*(finding.reason for finding in bars_to_paying(read_offer(payment))))
    others = holds_on(payment).filter(reply__waiting=True, reply__review__awaited=None).exclude(reply=reply)
    if not bars <= _CONFIRMABLE or others.exists():
        return False
    from_elsewhere = bool(reasons & _OTHER_ADDRESS)
    unproven = bool(reasons & _UNPROVEN) and not from_elsewhere
    if (from_elsewhere and reasons & _UNAUTHENTICATED) or (unproven and not reply.mailbox.answer_page):
        return False

    party, thread = payment.party, reply.verdict.message or payment.message
    earlier = payment.messages.exclude(message__first_reply="").order_by("pk").values_list("message__first_reply")
    draft = Draft(
        reply_subject(thread),
        body_for(Topic.CONFIRM, party, payment),
        payment.terms,
        expires_at=payment.expires_at,
        first_reply=(earlier.first() or ["" if from_elsewhere else reply.verdict.text])[0],
        page_only=unproven and bool(reasons & (_UNAUTHENTICATED | _codes(VerdictReason.SENDER_ON_BEHALF))),
    )
    sent = automatic_send(topic=Topic.CONFIRM, party=party, thread=thread, draft=draft, payment=payment, reply=reply)
    if sent or payment.automatic_mails.filter(topic=Topic.CONFIRM).exists():
        AwaitedItem.objects.create(item=item, payment=payment)
    if sent:
        if not bars & _LIMITS:
            # The reviewers get their usual time after the party's.
            item.awaited_until = item.due_at
            item.due_at += timedelta(hours=reply.mailbox.review_deadline_hours)
            item.save(update_fields=["awaited_until", "due_at"])
        item_audit("review.awaiting", item, SYSTEM, to=party.email, message=sent.link.message.ref)
    return sent is not None


def confirmation_settle(judged: Judged) -> None:
    """If this is the party's proven, plain answer to an offer, close the items that waited for one."""
    message, reading = judged.verdict.message, judged.judgement.reading
    plain = reading.intent == Intent.DECLINE or (reading.intent == Intent.APPROVE and not reading.has_objection)
    if message is None or message.terms is None or not (plain and is_proven_answer(judged)):
        return
    if reading.learned_signature:
        signature = mask_written_text(reading.learned_signature)
        OutboundMessage.objects.filter(pk=message.pk).update(learned_signature=signature)
    # Not one that a reviewer has given a first approval, or has moved by hand.
    waiting = ReviewItem.objects.filter(
        awaited__payment__messages=message.pk, state=ReviewItem.State.OPEN, reply__linked_by_hand=False
    )
    for item in waiting.select_related("reply__verdict"):
        if _is_confirmable(item.reply):  # It may have been checked again since.
            note = f"The party gave a proven answer to message {message.ref}."
            item_close(item, ReviewItem.State.SETTLED, Decision(item=item, action=Decision.Action.SETTLE, note=note))


@transaction.atomic
def unasked_items_return() -> None:
    """Give an item back to the reviewers early if its confirmation did not arrive, or its offer has ended."""
    on_its_way = (OutboundMessage.State.QUEUED, OutboundMessage.State.SENT)
    asked = AutomaticMail.objects.filter(reply=OuterRef("reply"), link__message__state__in=on_its_way)
    awaited = ReviewItem.objects.filter(decided_at=None, awaited_until__gt=timezone.now())
    in_vain = ~Q(Exists(asked.filter(topic=Topic.CONFIRM))) | ~Q(awaited__payment__state=Payment.State.OPEN)
    rows = awaited.filter(in_vain).select_for_update(of=["self"], skip_locked=True, no_key=True)
    ReviewItem.objects.filter(pk__in=list(rows.values_list("pk", flat=True))).update(awaited_until=timezone.now())


def offer_may_be_restated(payment: Payment) -> bool:
    """Whether automatic mail may carry the offer again, with tokens that can pay."""
    party = payment.party
    same_address = payment.messages.filter(message__recipient=party.email).exists() and not party.email_cooling_until
    unanswered = payment.release_at is None and not why_no_mail(party)
    return unanswered and same_address and offer_is_live(payment) and payment_is_intact(payment)


def _is_confirmable(reply: Reply) -> bool:
    """Settling its item must not hide anything else from the reviewers."""
    has_file = any(not file["harmless"] for file in reply.verdict.attachments)
    return set(reply.reasons) <= _CONFIRMABLE and may_answer(reply) and not (has_file or reply.mail.from_junk)


def _only_offer(reply: Reply) -> Payment | None:
    """The offer that a yes to a letter with no terms, or in fresh mail on a claim, must mean."""
    if reply.verdict.message:
        link = ClaimMessage.objects.get(message=reply.verdict.message)
        if link.copy_of_id:  # It is about another party's offer.
            return None
        whose = Q(party=link.party_id)
    else:
        whose = Q(party__email=reply.verdict.sender.lower())
    offers = list(Payment.objects.filter(whose, claim=reply.claim_id, state=Payment.State.OPEN)[:2])
    return offers[0] if len(offers) == 1 else None
