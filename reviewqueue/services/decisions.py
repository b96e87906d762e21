"""What a person can do with an item, short of paying."""

from django.db import transaction

from accounts.errors import Conflict, Forbidden, Invalid
from accounts.models import User
from claims.models import Claim, Party, Payment
from claims.services.claims import claim_hold
from claims.services.holds import holds_move
from claims.services.payments import ensure_open, offer_revoke, payment_decline
from mailsec.validation import clean_text
from reviewqueue.models import CallBack, Decision, ReviewItem
from reviewqueue.services.items import item_audit, item_close, item_lock, search_text_of
from reviewqueue.services.notes import clean_note


@transaction.atomic
def review_accept(*, item: ReviewItem, note: str = "", actor: User) -> ReviewItem:
    """Keep the reply as correspondence. Nothing is paid, and an open offer stays open."""
    item = item_lock(item, actor)
    ensure_not_quarantined(item)
    decision = Decision(item=item, action=Decision.Action.ACCEPT, actor=actor, note=clean_note(note))
    return item_close(item, ReviewItem.State.ACCEPTED, decision)


@transaction.atomic
def review_decline(*, item: ReviewItem, note: str = "", actor: User) -> ReviewItem:
    """Take the reply as the party's no, which closes the offer."""
    item = item_lock(item, actor)
    payment = _open_payment(item)
    decision = Decision(item=item, action=Decision.Action.DECLINE, actor=actor, note=clean_note(note))
    item_close(item, ReviewItem.State.DECLINED, decision)
    payment_decline(payment=payment, reply=item.reply, actor=actor)
    return item


@transaction.atomic
def review_reject(*, item: ReviewItem, ground: str, note: str = "", actor: User) -> ReviewItem:
    """Nothing is ever paid on this reply. The offer stays open for the party's own answer."""
    item = item_lock(item, actor)
    if ground not in Decision.Ground.values:
        raise Invalid("bad_ground", f"The reason must be one of: {', '.join(Decision.Ground.values)}.", field="ground")
    note = clean_note(note, required=ground == Decision.Ground.OTHER)
    decision = Decision(item=item, action=Decision.Action.REJECT, actor=actor, ground=ground, note=note)
    item_close(item, ReviewItem.State.REJECTED, decision)
    claim = item.reply.claim
    if ground == Decision.Ground.SUSPECTED_FRAUD and claim and claim.state != Claim.State.ON_HOLD:
        claim_hold(claim=claim, reason=f"Suspected fraud in reply {item.reply_id}.", actor=actor)
    return item


@transaction.atomic
def review_attach(*, item: ReviewItem, claim: Claim, payment: Payment | None = None, actor: User) -> ReviewItem:
    """Say which claim, and perhaps which offer, a reply is about. Paying on it then needs a call-back."""
    item = item_lock(item, actor, also=[claim.chain])
    reply = item.reply
    if claim.mailbox_id != item.mailbox_id:
        raise Invalid("wrong_mailbox", "Choose a claim of the mailbox that this mail came to.", field="claim")
    if reply.payment_id and not reply.linked_by_hand:
        raise Conflict("already_attached", "This reply names its offer itself, so it cannot be moved to another.")
    if reply.verdict.message_id and reply.claim_id not in (None, claim.pk):
        raise Conflict("already_attached", f"This reply answers a message of claim {reply.claim}.")
    if payment:
        ensure_not_quarantined(item)
        payment.refresh_from_db()
        if payment.claim_id != claim.pk:
            raise Invalid("wrong_claim", f"That offer is not on claim {claim}.", field="payment")
        ensure_open(payment)
    before = {"claim": str(reply.claim or ""), "payment_id": reply.payment_id}
    if reply.claim_id != claim.pk:
        item_audit("review.moved_away", item, actor, claim=claim.reference)
    reply.claim, reply.payment, reply.linked_by_hand = claim, payment, True
    reply.reader_id, reply.read_at = Claim.objects.values_list("assignee", flat=True).get(pk=claim.pk), None
    reply.save(update_fields=["claim", "payment", "linked_by_hand", "reader", "read_at"])
    holds_move(reply=reply, by_person=not actor.is_service)
    if item.first_approver_id:
        item.state, item.first_approver = ReviewItem.State.OPEN, None
    item.search_text = search_text_of(reply)
    item.save(update_fields=["state", "first_approver", "search_text"])
    item_audit("review.attached", item, actor, before=before, claim=claim.reference, payment_id=reply.payment_id)
    return item


@transaction.atomic
def call_back_record(
    *, item: ReviewItem, phone: str, spoke_to: str = "", confirmed: bool | None, note: str = "", actor: User
) -> CallBack:
    """`phone` is the number that was called. It must be the one on file. `confirmed` is None for no answer."""
    item = item_lock(item, actor)
    if actor.is_service:
        raise Forbidden("needs_a_person", "A call-back is recorded by the person who made it.")
    payment, answered = _open_payment(item), confirmed is not None
    ensure_may_call_back(payment, actor)
    ensure_phone_usable(payment.party)
    if phone != payment.party.phone:
        raise Conflict("wrong_phone", f"The number on file is {payment.party.phone}. Only a call to it counts.")
    call = CallBack.objects.create(
        item=item,
        payment=payment,
        actor=actor,
        phone=phone,
        answered=answered,
        spoke_to=clean_text(spoke_to, field="spoke_to", limit=200) if answered else "",
        confirmed=bool(confirmed),
        note=clean_note(note),
    )
    if not answered:
        item_audit("review.call_unanswered", item, actor, phone=phone, note=call.note)
        return call
    item_audit(
        "review.called_back", item, actor, phone=phone, spoke_to=call.spoke_to, confirmed=confirmed, note=call.note
    )
    if not confirmed:
        _act_on_denial(payment, actor)
    return call


def ensure_may_call_back(payment: Payment, user: User) -> None:
    if payment.requested_by_id == user.pk and not payment.claim.mailbox.allow_self_approval:
        raise Forbidden("own_request", "You requested this payment, so someone else must make the call-back.")


def ensure_not_denied(payment: Payment) -> None:
    """The party's latest word on the payment counts, whichever reply prompted the call."""
    latest = payment.call_backs.filter(answered=True).order_by("-pk").first()
    if latest and not latest.confirmed:
        raise Conflict("call_back_denied", f"On the last call-back, {latest.spoke_to} did not confirm this payment.")


def ensure_phone_usable(party: Party) -> None:
    if not party.phone:
        raise Conflict("no_phone", f"There is no phone number on file for {party}. Ask the adjuster to add one.")
    if until := party.phone_cooling_until:
        raise Conflict(
            "phone_cooling_off",
            f"The number on file for {party} is new, and is not good for a call-back until {until:%d %B, %H:%M} UTC.",
        )


def ensure_not_quarantined(item: ReviewItem) -> None:
    if item.state == ReviewItem.State.QUARANTINED:
        raise Conflict("quarantined", "This mail was tampered with. It can only be rejected.")


def _open_payment(item: ReviewItem) -> Payment:
    ensure_not_quarantined(item)
    if item.reply.payment is None:
        raise Conflict("no_payment", "This reply answers no offer. Attach it to one first.")
    ensure_open(item.reply.payment)
    return item.reply.payment


def _act_on_denial(payment: Payment, actor: User) -> None:
    # The party denied the reply, so somebody may be inside their mailbox. Unless the tokens are revoked, that
    # intruder's next "approve" would pay as soon as the hold is lifted.
    offer_revoke(payment=payment, actor=actor)
    if payment.claim.state == Claim.State.OPEN:
        claim_hold(claim=payment.claim, reason=f"{payment.party} did not confirm the payment by phone.", actor=actor)
