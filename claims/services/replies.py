"""Putting a verdict through the gate, and acting on the ruling."""

import logging
from dataclasses import replace

from django.db import transaction
from django.utils import timezone

from accounts.models import User
from audit.trail import SYSTEM, audit_record, chain_lock
from claims.events.outbox import event_emit
from claims.events.payloads import message_data, reply_data
from claims.gate.conversation import Conversation
from claims.gate.facts import read_circumstances, read_link, read_request
from claims.gate.reasons import GateReason
from claims.gate.rules import Action, Circumstances, Outcome, Ruling, Standing, rule
from claims.gate.totals import name_payments
from claims.models import Claim, ClaimMessage, Event, Payment, Reply
from claims.services.holds import holds_place
from claims.services.payments import payment_decline
from claims.services.waiting import release_begin
from mailsec.findings import Finding
from mailsec.intake import Judged, findings_as_json
from mailsec.models import OutboundMessage
from mailsec.outbound import message_move
from mailsec.reading.types import Intent, Kind
from mailsec.tracing import log_committed
from mailsec.verdicts import Judgement, VerdictReason

logger = logging.getLogger(__name__)


def reply_record(judged: Judged, conversation: Conversation) -> Reply | None:
    """Rule on a verdict and act on the ruling, in intake's transaction and under the conversation's locks.

    Returns None for a second verdict that changes nothing.
    """
    verdict, mail = judged.verdict, judged.verdict.mail
    earlier = Reply.objects.get(mail=mail) if judged.reprocessed else None
    if earlier and not _may_rule_again(earlier):
        _audit("reply.reprocessed", earlier, judged)
        return None

    link = read_link(judged.named) if judged.named else None
    request = read_request(link.payment, judged.named, judged) if judged.named and link and link.payment else None
    ruling = rule(judged.judgement, _circumstances(judged, link, conversation), request)
    if earlier and earlier.waiting and ruling.outcome == Outcome.FILED:
        # What is in the queue leaves it by a person's decision only.
        ruling = Ruling(Outcome.REVIEW, findings=(Finding(GateReason.REPROCESSED),))

    reply = earlier or Reply(mail=mail, mailbox=mail.mailbox, received_at=mail.received_at)
    if link:
        reply.claim, reply.payment, reply.linked_by_hand = link.claim, link.payment, False
    elif reply.claim is None:
        reply.claim = conversation.claim
    reply.reader_id = reply.claim.assignee_id if reply.claim else None
    # Checking a yes again does not undo that its payment was stopped.
    stops = [finding for finding in reply.findings if finding["code"] == GateReason.RELEASE_STOPPED.code]
    reply.verdict, reply.outcome, reply.findings = verdict, ruling.outcome, stops + findings_as_json(ruling.findings)
    reply.waiting = ruling.outcome in (Outcome.REVIEW, Outcome.QUARANTINED)
    reply.urgent = reply.urgent or ruling.urgent
    reply.save()
    log_committed(logger, mail.trace, "Mail %s is reply %s: %s %s", mail.pk, reply.pk, reply.outcome, reply.reasons)
    _audit("reply.reprocessed" if earlier else "reply.received", reply, judged)
    event_emit(Event.Type.REPLY_RECEIVED, mailbox_id=mail.mailbox_id, data=reply_data(reply), trace=mail.trace)

    if reply.payment and ruling.action == Action.RELEASE:
        release_begin(payment=reply.payment, reply=reply)
    elif reply.payment and ruling.action == Action.DECLINE:
        payment_decline(payment=reply.payment, reply=reply, actor=SYSTEM)
    elif verdict.message and _proves_undelivered(judged.judgement):
        _mark_undelivered(verdict.message, judged.judgement.reading.delivery_detail)
    holds_place(reply=reply, hold=ruling.hold, conversation=conversation)
    return reply


@transaction.atomic
def replies_mark_read(*, claim: Claim, actor: User) -> None:
    """Only the person whose claim it is clears its unread replies; for an unassigned claim, any adjuster."""
    may_edit = actor.may_edit_claims and actor.mailboxes.filter(pk=claim.mailbox_id).exists()
    if may_edit and claim.assignee_id in (None, actor.pk):
        chain_lock(claim.chain)
        claim.replies.filter(read_at=None).update(read_at=timezone.now())


def _circumstances(judged: Judged, link: ClaimMessage | None, conversation: Conversation) -> Circumstances:
    other_offer_open = any(link is None or offer.pk != link.payment_id for offer in conversation.offers)
    if link and link.payment is None and judged.verdict.intent == Intent.APPROVE:
        unanswered = (link.copy_of or link).party.payments.filter(state=Payment.State.OPEN, release_at=None)
        other_offer_open = other_offer_open or unanswered.exists()
    released = name_payments(conversation.released, judged.verdict.mail.mailbox_id)
    ended = link.payment if link and link.payment and link.payment.standing == Standing.CLOSED else None
    return replace(
        read_circumstances(judged),
        other_offer_open=other_offer_open,
        recent_releases=released,
        about_ended_offer=_tells_of_ended_offer(judged.named),
        successor_paid=ended is not None and any(each.created_at > ended.created_at for each in conversation.released),
    )


def _tells_of_ended_offer(message: OutboundMessage | None) -> bool:
    if message is None or not message.is_automatic or message.terms or message.follows_id is None:
        return False
    offer = Payment.objects.filter(messages=message.follows_id).first()
    return offer is not None and offer.standing == Standing.CLOSED


def _may_rule_again(reply: Reply) -> bool:
    """A decision stands, and so does a quarantine: a change of settings must not make tampered mail payable."""
    return reply.outcome == Outcome.FILED or (reply.waiting and reply.outcome == Outcome.REVIEW)


def _proves_undelivered(judgement: Judgement) -> bool:
    guessed = any(finding.reason is VerdictReason.CONVERSATION_ONLY for finding in judgement.findings)
    return judgement.reading.kind == Kind.BOUNCE and judgement.reading.delivery_failed and not guessed


def _mark_undelivered(message: OutboundMessage, detail: str) -> None:
    cause = detail or "The recipient's mail server sent it back."
    if message_move(message=message, state=OutboundMessage.State.UNDELIVERED, cause=cause, actor=SYSTEM):
        event_emit(Event.Type.MESSAGE_UNDELIVERED, mailbox_id=message.mailbox_id, data=message_data(message))


def _audit(action: str, reply: Reply, judged: Judged) -> None:
    after = reply_data(reply) | {"verdict_id": judged.verdict.pk, "sha256": judged.verdict.mail.sha256}
    audit_record(action, chain=reply.chain, actor=judged.actor, subject=reply, after=after)
