"""A party's earlier mail is judged before their later mail, so "approve" cannot overtake "wait, do not pay".

Before a mail is read, all that is known of it is its sender and its thread. Mail that shares either is *related*, and
is judged in order of arrival. Unrelated mail does not wait. The rule has two refinements:

- Graph's times are whole seconds. Among related mail of the same second, an approval is taken to be the last.
- A mail that keeps failing cannot block the later ones for ever. They are then judged, and held for a person.
"""

from collections import deque
from datetime import datetime

from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from accounts.vault import RootKeyError
from audit.trail import is_lock_timeout
from mailsec.findings import Finding
from mailsec.intake import STALLED_AFTER, mail_judge, mail_try_reading, reads_as_approval
from mailsec.models import InboundMail
from mailsec.verdicts.reasons import VerdictReason
from mailsec.wakeups import wake

UNJUDGED = (InboundMail.State.LISTED, InboundMail.State.STORED)
# A mail that has failed this often is stuck, and no longer blocks the later ones.
STUCK_ATTEMPTS = 3
# A short outage fails several downloads in a row, so these get about a minute before the party's next mail is held.
STUCK_DOWNLOADS = 8
_STUCK = Q(attempts__gte=STUCK_DOWNLOADS) | Q(state=InboundMail.State.STORED, attempts__gte=STUCK_ATTEMPTS)


def mail_judge_in_order(*, mail: InboundMail, raw: bytes | None = None) -> None:
    """Judge `mail` unless earlier mail is still unjudged, and then the mail that was waiting for it."""
    to_try = deque([mail])
    while to_try:
        current = to_try.popleft()
        if current.state == InboundMail.State.STORED:
            other = _unjudged_related(current).filter(received_at__lte=current.received_at).first()
            if other and _position(other) < _position(current):
                continue  # Whoever judges the earlier mail comes back for this one.
            if other and _same_second(other, current) and reads_as_approval(current):
                current.goes_last = True
                current.save(update_fields=["goes_last"])
                to_try += [*_next_in_line(current), current]  # The others of that second first, then this one again.
                continue
            if mail_judge(mail=current, raw=raw if current is mail else None) is None:
                continue  # It has been judged meanwhile, and the mail behind it was seen to then.
        to_try += _next_in_line(current)


def intake_sweep() -> None:
    """Find stored mail that has no verdict yet: its worker died, it failed, or it waits for earlier mail."""
    stalled = InboundMail.objects.filter(state=InboundMail.State.STORED, next_attempt_at__lte=timezone.now())
    for mail_id in stalled.order_by("received_at").values_list("pk", flat=True)[:500]:
        wake("mailsec.mail_retry", mail_id)


def mail_retry(*, mail_id: int) -> None:
    """Try a stalled mail again.

    The attempt is counted first, in case the mail kills this worker. It is taken back if the mail was not at fault.
    """
    stored = InboundMail.objects.filter(pk=mail_id, state=InboundMail.State.STORED)
    with transaction.atomic():
        # A locked row is being judged at this moment, by a worker that may be waiting for its claim.
        due = stored.filter(next_attempt_at__lte=timezone.now())
        mail = due.select_for_update(skip_locked=True, no_key=True).first()
        if mail is None:
            return
        mail.attempts, mail.next_attempt_at = mail.attempts + 1, timezone.now() + STALLED_AFTER
        mail.save(update_fields=["attempts", "next_attempt_at"])
    counted = True
    try:
        if _waits_for_earlier(mail):
            stored.update(attempts=F("attempts") - 1)
            return
        # Only reading a mail can kill a worker. If this one dies later, as while it waits for a lock, it died of
        # something else.
        mail_try_reading(mail)
        stored.update(attempts=F("attempts") - 1)
        counted = False
        _judge_or_overtake(mail)
    except Exception as error:
        at_fault = not (isinstance(error, RootKeyError) or is_lock_timeout(error))
        stored.update(attempts=F("attempts") + int(at_fault) - int(counted))
        raise


def _waits_for_earlier(mail: InboundMail) -> bool:
    working = _unjudged_related(mail).filter(~_STUCK, received_at__lte=mail.received_at).first()
    return working is not None and _position(working) < _position(mail)


def _judge_or_overtake(mail: InboundMail) -> None:
    stuck = _unjudged_related(mail).filter(_STUCK, received_at__lte=mail.received_at).first()
    if stuck and _position(stuck) < _position(mail):
        mail_judge(mail=mail, doubt=_earlier_mail_unread(stuck))
    else:
        mail_judge_in_order(mail=mail)


def _earlier_mail_unread(stuck: InboundMail) -> Finding:
    return Finding(
        VerdictReason.EARLIER_MAIL_UNREAD,
        expected="Earlier mail from this sender or in this thread is read first",
        observed=f"A mail received {stuck.received_at:%Y-%m-%d %H:%M:%S} UTC could not be read. See it in Outlook.",
    )


def _position(mail: InboundMail) -> tuple[datetime, bool, int]:
    """The order of judging. `_unjudged_related` sorts by the same fields."""
    return mail.received_at, mail.goes_last, mail.pk


def _same_second(one: InboundMail, other: InboundMail) -> bool:
    """Whether nothing says which of the two came first."""
    return one.received_at == other.received_at and not (one.goes_last or other.goes_last)


def _unjudged_related(mail: InboundMail) -> QuerySet[InboundMail]:
    unjudged = mail.mailbox.mails.filter(_related_to(mail), ~Q(pk=mail.pk), state__in=UNJUDGED)
    return unjudged.order_by("received_at", "goes_last", "pk")


def _next_in_line(mail: InboundMail) -> list[InboundMail]:
    """The stored mail that may have been waiting for `mail`. Mail that has failed is left to `intake_sweep`."""
    waiting = _unjudged_related(mail).filter(state=InboundMail.State.STORED, attempts=0)
    first = waiting.first()
    if first is None:
        return []
    # The sender's mail and the thread's can be two separate lines, and each has a mail at its head.
    head_of_other_line = waiting.exclude(_related_to(first)).first()
    return [first, head_of_other_line] if head_of_other_line else [first]


def _related_to(mail: InboundMail) -> Q:
    related = Q(pk__in=[])  # A mail with no known sender and no thread is related to none.
    if mail.sender:
        related |= Q(sender=mail.sender)
    if mail.conversation_id:
        related |= Q(conversation_id=mail.conversation_id)
    return related
