"""A party's earlier mail is judged before their later mail, so "approve" cannot overtake "wait, do not pay".

Before a mail is read, all that is known of it is its sender and its thread. Mail that shares either is *related*, and
is judged in order of arrival. Unrelated mail does not wait. The rule has two refinements:

- Graph's times are whole seconds. Among related mail of the same second, an approval is taken to be the last.
- A mail that keeps failing cannot block the later ones for ever. They are then judged, and held for a person.
"""

from datetime import datetime

from django.db import OperationalError
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from accounts.vault import RootKeyError
from audit.trail import is_lock_timeout
from mailsec.findings import Finding
from mailsec.intake import STALLED_AFTER, mail_judge, reads_as_approval
from mailsec.models import InboundMail
from mailsec.verdicts.reasons import VerdictReason
from mailsec.wakeups import wake

UNJUDGED = (InboundMail.State.LISTED, InboundMail.State.STORED)
# After this many failed attempts, a mail no longer blocks the later ones.
STUCK_AFTER = 3


def mail_judge_in_order(*, mail: InboundMail, raw: bytes | None = None) -> None:
    """Judge `mail` unless earlier mail is still unjudged, and then the mail that was waiting for it."""
    candidates = [mail]
    while candidates:
        candidate = candidates.pop()
        if candidate.state == InboundMail.State.STORED:
            other = _unjudged_related(candidate).first()
            if other and _position(other) < _position(candidate):
                continue  # Whoever judges the earlier mail comes back for this one.
            if other and _same_second(other, candidate) and reads_as_approval(candidate):
                candidate.goes_last = True
                candidate.save(update_fields=["goes_last"])
                candidates.append(candidate)
            else:
                mail_judge(mail=candidate, raw=raw if candidate is mail else None)
        candidates += _next_in_line(candidate)


def intake_sweep() -> None:
    """Find stored mail that has no verdict yet: its worker died, it failed, or it waits for earlier mail."""
    stalled = InboundMail.objects.filter(state=InboundMail.State.STORED, next_attempt_at__lte=timezone.now())
    for mail_id in stalled.order_by("received_at").values_list("pk", flat=True)[:500]:
        wake("mailsec.mail_retry", mail_id)


def mail_retry(*, mail_id: int) -> None:
    """Try a stalled mail again.

    The attempt is counted first, in case the mail kills this worker. It is taken back if the mail was not at fault.
    """
    stored, now = InboundMail.objects.filter(pk=mail_id, state=InboundMail.State.STORED), timezone.now()
    due = stored.filter(next_attempt_at__lte=now)
    if not due.update(attempts=F("attempts") + 1, next_attempt_at=now + STALLED_AFTER):
        return
    try:
        _judge_or_overtake(InboundMail.objects.select_related("mailbox").get(pk=mail_id))
    except (RootKeyError, OperationalError) as error:
        if isinstance(error, RootKeyError) or is_lock_timeout(error):
            stored.update(attempts=F("attempts") - 1)
        raise
    stored.update(attempts=F("attempts") - 1)  # If it is still unjudged, it is waiting for earlier mail.


def _judge_or_overtake(mail: InboundMail) -> None:
    related = _unjudged_related(mail)
    first, first_not_stuck = related.first(), related.filter(attempts__lt=STUCK_AFTER).first()
    if first_not_stuck and _position(first_not_stuck) < _position(mail):
        return
    if first and _position(first) < _position(mail):
        mail_judge(mail=mail, doubt=_overtook(first))
    else:
        mail_judge_in_order(mail=mail)


def _overtook(stuck: InboundMail) -> Finding:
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
    """The next stored mail of this sender and of this thread, with the earlier last. Failed mail is the sweep's."""
    waiting = _unjudged_related(mail).filter(state=InboundMail.State.STORED, attempts=0)
    first = waiting.first()
    if first is None:
        return []
    second = waiting.exclude(_related_to(first)).first()
    return [second, first] if second else [first]


def _related_to(mail: InboundMail) -> Q:
    related = Q(pk__in=[])  # A mail with no known sender and no thread is related to none.
    if mail.sender:
        related |= Q(sender=mail.sender)
    if mail.conversation_id:
        related |= Q(conversation_id=mail.conversation_id)
    return related
