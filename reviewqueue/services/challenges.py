"""Asking the party themselves, at the address on file, and taking their proven answer in place of a doubtful one."""

from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from accounts.errors import Conflict
from accounts.models import User
from claims.gate.reasons import GateReason
from claims.models import ClaimMessage, Party, Reply
from claims.services.holds import holds_keep
from claims.services.messages import ensure_may_repeat, offer_repeat, question_send
from mailsec.intake import Judged, mail_recheck
from mailsec.models import InboundMail, OutboundMessage
from mailsec.reading.types import Intent, Kind
from mailsec.verdicts.types import Confidence
from reviewqueue.models import Challenge, Decision, ReviewItem
from reviewqueue.services.decisions import ensure_not_denied, ensure_not_quarantined
from reviewqueue.services.items import item_audit, item_close, item_lock

# A flood of forged replies must not become a flood of mail to the party.
MIN_GAP = timedelta(hours=1)
MAX_PER_DAY = 3

# Nothing of the doubtful mail is repeated: its sender would be writing in our name.
_SUBJECT = {
    "en": "Please confirm your reply about claim {claim}",
    "es": "Confirme su respuesta sobre la reclamación {claim}",
}
_OFFER = {
    "en": "Dear {party},\n\nWe received a reply about the payment below, and want to be sure that it says what you "
    "mean. Please answer this message so that we can go ahead.\n\nIf you did not write to us, please tell us that "
    "instead.",
    "es": "Hola, {party}:\n\nRecibimos una respuesta sobre el pago que sigue, y queremos asegurarnos de que dice lo "
    "que usted quiere. Responda a este mensaje para que podamos continuar.\n\nSi no fue usted quien nos escribió, "
    "díganoslo.",
}
_QUESTION = {
    "en": "Dear {party},\n\nWe received a message about your claim, and could not confirm that it came from you. If "
    "it did, please answer this message and repeat what you wanted to tell us.\n\nIf you did not write to us, please "
    "say so.",
    "es": "Hola, {party}:\n\nRecibimos un mensaje sobre su reclamación, y no pudimos confirmar que viniera de usted. "
    "Si fue así, responda a este mensaje y repita lo que quería decirnos.\n\nSi no fue usted quien nos escribió, "
    "díganoslo.",
}


@transaction.atomic
def review_challenge(*, item: ReviewItem, actor: User) -> Challenge:
    item = item_lock(item, actor)
    party, payment = challenge_recipient(item, actor), item.reply.payment
    subject = _SUBJECT[party.language].format(claim=party.claim)
    body = (_OFFER if payment else _QUESTION)[party.language].format(party=party)
    if payment:
        sent = offer_repeat(payment=payment, subject=subject, body=body, actor=actor)
    else:
        sent = question_send(party=party, subject=subject, body=body, actor=actor)
    item_audit("review.challenged", item, actor, to=party.email, message=sent.message.ref)
    return Challenge.objects.create(item=item, message=sent)


def challenge_recipient(item: ReviewItem, user: User) -> Party:
    """Who a challenge would go to. Raises the reason if none can be sent now."""
    ensure_not_quarantined(item)
    if item.reply.verdict.kind != Kind.HUMAN:
        raise Conflict("machine_mail", "This mail came from a machine, and machines are never answered.")
    if item.reply.payment:
        ensure_may_repeat(item.reply.payment, user)
        ensure_not_denied(item.reply.payment)
    party = _party(item)
    if party is None or party.removed_at:
        raise Conflict("no_party", "There is no party on file to ask. Attach the reply to a claim's offer first.")
    if party.email_cooling_until:
        raise Conflict("address_cooling_off", f"The address on file for {party} is new. Call them instead.")
    now = timezone.now()
    today = Challenge.objects.filter(message__party=party, created_at__gt=now - timedelta(days=1))
    if today.count() >= MAX_PER_DAY or today.filter(created_at__gt=now - MIN_GAP).exists():
        raise Conflict(
            "too_many_challenges",
            f"{party} was asked recently. A party gets at most one challenge an hour and {MAX_PER_DAY} a day.",
        )
    return party


def challenge_settle(judged: Judged) -> None:
    """If this mail is the party's proven answer to a challenge, close the item that sent the challenge.

    The caller holds the claim's lock.
    """
    message = judged.verdict.message
    if message is None or not is_proven_answer(judged):
        return
    challenge = Challenge.objects.filter(message_id=message.pk).first()
    if challenge is None:
        return
    # Unless somebody has moved the item to another claim or offer since.
    item = ReviewItem.objects.filter(
        pk=challenge.item_id,
        state__in=ReviewItem.PAYABLE,
        reply__claim=challenge.message.claim_id,
        reply__payment=challenge.message.payment_id,
    ).first()
    if item:
        if not _lifts_hold(challenge, item, judged):
            holds_keep(reply=item.reply)
        note = f"The party answered challenge {message.ref}."
        item_close(item, ReviewItem.State.SETTLED, Decision(item=item, action=Decision.Action.SETTLE, note=note))


def _lifts_hold(challenge: Challenge, item: ReviewItem, answer: Judged) -> bool:
    """Whether the answer may stand in for a person's decision on the mail that was challenged."""
    reply, by_person = item.reply, not challenge.message.message.created_by.is_service
    if not reply.holds.filter(payment=None).exists():  # The mail itself said nothing against paying.
        return by_person or GateReason.RELEASE_STOPPED.code not in reply.reasons
    # Whoever the party warned us of can answer a challenge too, so an objection always takes a person.
    return by_person and not is_objection(reply) and answer.verdict.intent == Intent.APPROVE


def is_objection(reply: Reply) -> bool:
    """A verdict does not record an objection, so the mail is read again."""
    if reply.urgent or reply.verdict.intent == Intent.DECLINE:
        return True
    reading = mail_recheck(reply.verdict).judgement.reading
    return reading.has_objection or reading.intent == Intent.DECLINE


def is_proven_answer(judged: Judged) -> bool:
    verdict = judged.verdict
    return (
        verdict.confidence == Confidence.HIGH
        and verdict.kind == Kind.HUMAN
        and not (verdict.conflict or judged.reprocessed)
        and verdict.mail.source != InboundMail.Source.UPLOAD
    )


def _party(item: ReviewItem) -> Party | None:
    reply = item.reply
    if reply.payment:
        return reply.payment.party
    answered: OutboundMessage | None = reply.verdict.message
    if answered:
        link = ClaimMessage.objects.filter(message=answered).first()
        return link.party if link else None
    if reply.claim is None:
        return None
    parties = list(reply.claim.parties.filter(removed_at=None))
    named = [party for party in parties if party.email == reply.verdict.sender.lower()]
    return named[0] if named else parties[0] if len(parties) == 1 else None
