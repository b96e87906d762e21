"""An item's life: opening it, locking it for a change, handing it out and closing it."""

from collections.abc import Collection
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from accounts.errors import Conflict
from accounts.models import User
from audit.trail import SYSTEM, Actor, audit_record, chain_lock
from claims.access import ensure_may_decide
from claims.events.outbox import event_emit
from claims.events.payloads import reply_data
from claims.gate.reasons import GateReason
from claims.gate.rules import Outcome
from claims.models import Event, Reply
from claims.services.claims import check_assignee
from claims.services.holds import holds_keep
from mailsec.chains import mail_chain
from reviewqueue.access import items_visible
from reviewqueue.models import Decision, ReviewItem

URGENT_HOURS = 1


def item_open(*, reply: Reply) -> ReviewItem:
    """Queue a held reply. After a second verdict its item starts over: a first approval was for the old one."""
    state = ReviewItem.State.QUARANTINED if reply.outcome == Outcome.QUARANTINED else ReviewItem.State.OPEN
    fresh: dict[str, Any] = {"state": state, "first_approver": None, "search_text": search_text_of(reply)}
    reason = GateReason.AFTER_RELEASE.code if reply.urgent else next(iter(reply.reasons), "")
    fresh |= {"reason": reason, "confidence": reply.verdict.confidence, "urgent": reply.urgent}
    due_at = timezone.now() + timedelta(hours=URGENT_HOURS if reply.urgent else reply.mailbox.review_deadline_hours)
    whole = fresh | {"mailbox": reply.mailbox, "due_at": due_at}
    item, created = ReviewItem.objects.update_or_create(reply=reply, defaults=fresh, create_defaults=whole)
    item.reply = reply
    item_audit("review.opened" if created else "review.restarted", item, SYSTEM, reasons=reply.reasons)
    if created:
        _emit(Event.Type.REVIEW_OPENED, item)
    return item


def search_text_of(reply: Reply) -> str:
    verdict = reply.verdict
    return f"{verdict.sender} {verdict.sender_name} {verdict.subject} {reply.claim or ''}"


def item_lock(item: ReviewItem, actor: User, *, also: Collection[str] = ()) -> ReviewItem:
    """The item, read afresh under its locks, if `actor` may work on it and nobody has decided it.

    `also` names the chains of other claims that the change needs.
    """
    ensure_may_decide(actor, item.mailbox_id)
    item = _locked(item, also)
    if item.decided_at:
        who = item.decided_by or "The party's own answer"
        raise Conflict("already_decided", f"{who} has already decided this: {item.get_state_display().lower()}.")
    return item


@transaction.atomic
def review_assign(*, item: ReviewItem, assignee: User | None, actor: User) -> ReviewItem:
    """Hand the item to a colleague, or with None back to everybody."""
    item = item_lock(item, actor)
    check_assignee(assignee, item.mailbox_id)
    return _assign(item, assignee, actor)


@transaction.atomic
def review_take(*, item: ReviewItem, actor: User) -> ReviewItem:
    item = item_lock(item, actor)
    check_assignee(actor, item.mailbox_id)
    if item.assignee not in (None, actor):
        raise Conflict("already_taken", f"{item.assignee} has taken this item.")
    return _assign(item, actor, actor)


def review_take_next(*, actor: User) -> ReviewItem | None:
    """Take an unassigned item: an urgent one, or else the one whose deadline is nearest."""
    free = items_visible(actor).filter(decided_at=None, assignee=None).exclude(first_approver=actor)
    free = free.order_by("due_at", "pk")
    # Quarantined mail is handed out only if it is urgent.
    for item in [*free.filter(urgent=True)[:20], *free.filter(urgent=False, state__in=ReviewItem.PAYABLE)[:20]]:
        try:
            return review_take(item=item, actor=actor)
        except Conflict:
            continue
    return None


def item_close(item: ReviewItem, state: ReviewItem.State, decision: Decision) -> ReviewItem:
    """The caller holds the item's locks."""
    decision.save()
    before = item.state
    item.state, item.decided_at, item.decided_by = state, decision.created_at, decision.actor
    item.save(update_fields=["state", "decided_at", "decided_by"])
    item.reply.waiting = False
    item.reply.save(update_fields=["waiting"])
    if decision.actor and decision.actor.is_service:
        holds_keep(reply=item.reply)
    actor = decision.actor or SYSTEM
    item_audit(f"review.{state}", item, actor, before={"state": before}, ground=decision.ground, note=decision.note)
    _emit(Event.Type.REVIEW_DECIDED, item, decided_by=decision.actor.username if decision.actor else None)
    return item


def overdue_announce() -> None:
    """Tell other systems of items past their deadline. Nothing else happens to an item by growing old."""
    late = ReviewItem.objects.filter(decided_at=None, overdue_announced=False, due_at__lte=timezone.now())
    for candidate in late.order_by("due_at")[:500]:
        with transaction.atomic():
            item = _locked(candidate)
            if late.filter(pk=item.pk).update(overdue_announced=True):
                item_audit("review.overdue", item, SYSTEM)
                _emit(Event.Type.REVIEW_OVERDUE, item)


def item_audit(action: str, item: ReviewItem, actor: Actor, before: dict[str, Any] | None = None, **after: Any) -> None:
    after = {"reply_id": item.reply_id, "state": item.state, **after}
    audit_record(action, chain=item.reply.chain, actor=actor, subject=item, before=before, after=after)


def _locked(item: ReviewItem, also: Collection[str] = ()) -> ReviewItem:
    # The mail's lock first: while we hold it, the reply cannot move to another claim.
    chain_lock(mail_chain(item.reply.mail_id))
    # Then claims in order, as an import takes them, so that two moves in opposite directions cannot deadlock.
    for chain in sorted({Reply.objects.select_related("claim").get(pk=item.reply_id).chain, *also}):
        chain_lock(chain)
    return ReviewItem.objects.select_related("mailbox", "reply__verdict", "reply__mail", "reply__claim").get(pk=item.pk)


def _assign(item: ReviewItem, assignee: User | None, actor: User) -> ReviewItem:
    before, item.assignee = item.assignee, assignee
    if assignee != before:
        item.save(update_fields=["assignee"])
        was, now = (user.username if user else "" for user in (before, assignee))
        item_audit("review.assigned", item, actor, before={"assignee": was}, assignee=now)
    return item


def _emit(kind: Event.Type, item: ReviewItem, **extra: Any) -> None:
    data = {
        "review_id": item.pk,
        "state": item.state,
        "urgent": item.urgent,
        "due_at": item.due_at,
        **reply_data(item.reply),
        **extra,
    }
    event_emit(kind, mailbox_id=item.mailbox_id, data=data)
