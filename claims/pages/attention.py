"""What an adjuster should see to: unread replies, mail that did not arrive, offers running out, stuck payments."""

from datetime import timedelta
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from accounts.models import User
from claims.events.selectors import Progress, releases_stuck
from claims.models import ClaimMessage, Dismissal, Payment, Reply
from claims.models.mail import UNREAD
from mailsec.models import OutboundMessage

SHOWN = 10
_MOST_FAILURES, _BATCH = 2000, 200
EXPIRY_WARNING = timedelta(days=7)
DID_NOT_ARRIVE = (OutboundMessage.State.FAILED, OutboundMessage.State.UNKNOWN, OutboundMessage.State.UNDELIVERED)

# `mailboxes` is always `claims.access.mailbox_ids(user)`.
# Each list has up to `SHOWN + 1` rows. The extra one tells the page that there are more.


def replies_unread(user: User, mailboxes: list[int]) -> list[Reply]:
    """On the user's claims and on unassigned ones."""
    unread = Reply.objects.filter(UNREAD, mailbox__in=mailboxes).order_by("-received_at").values_list("pk", flat=True)
    ids = [pk for reader in (user, None) for pk in unread.filter(reader=reader)[: SHOWN + 1]]
    rows = Reply.objects.filter(pk__in=ids).select_related("claim", "verdict", "review", "release")
    return list(rows.order_by("-received_at")[: SHOWN + 1])


def mail_not_arrived(user: User, mailboxes: list[int]) -> list[ClaimMessage]:
    """Newest first. The failures are fetched first, because for one join PostgreSQL would read every message sent."""
    failed = OutboundMessage.objects.filter(
        ~_dismissed(Dismissal.Topic.MAIL, "pk"), mailbox__in=mailboxes, state__in=DID_NOT_ARRIVE, revoked_at=None
    )
    ids = list(failed.order_by("-created_at").values_list("pk", flat=True)[:_MOST_FAILURES])
    own = ClaimMessage.objects.filter(_own(user) | Q(message__created_by=user)).select_related("message", "claim")
    found: list[ClaimMessage] = []
    for start in range(0, len(ids), _BATCH):
        if len(found) <= SHOWN:
            found += own.filter(pk__in=ids[start : start + _BATCH]).order_by("-pk")[: SHOWN + 1]
    return found


def offers_expiring(user: User, mailboxes: list[int]) -> list[Payment]:
    now = timezone.now()
    offers = Payment.objects.filter(claim__mailbox__in=mailboxes).filter(
        _own(user),
        # A challenge gives an offer a new deadline, which deserves a new warning.
        ~_dismissed(Dismissal.Topic.EXPIRY, dismissed_at__gte=OuterRef("expires_at") - EXPIRY_WARNING),
        state=Payment.State.OPEN,
        release_at=None,
        expires_at__range=(now - EXPIRY_WARNING, now + EXPIRY_WARNING),
    )
    return list(offers.select_related("claim", "party", "message").order_by("expires_at")[: SHOWN + 1])


def payments_waiting(mailboxes: list[int]) -> QuerySet[Payment]:
    """Those in their waiting period. The whole mailbox sees them, since anybody may know a reason to stop one."""
    waiting = Payment.objects.filter(claim__mailbox__in=mailboxes, release_at__isnull=False)
    return waiting.select_related("claim__mailbox").order_by("release_at")


def payments_stuck(mailboxes: list[int]) -> list[tuple[Payment, str]]:
    """Everybody in the mailbox sees these, whoever has the claim. Only a reported failure can be dismissed."""
    failed = Payment.objects.filter(claim__mailbox__in=mailboxes).filter(
        ~_dismissed(Dismissal.Topic.PAYMENT, dismissed_at__gte=OuterRef("changed_at")), state=Payment.State.FAILED
    )
    waiting = releases_stuck(mailboxes).filter(payment__state=Payment.State.RELEASED)
    return [
        *(
            (payment, payment.detail or "The payment system gave no reason.")
            for payment in failed.select_related("claim").order_by("changed_at")[: SHOWN + 1]
        ),
        *((release.payment, progress_sentence(release)) for release in waiting[: SHOWN + 1]),
    ]


def progress_sentence(row: Any) -> str:
    """For a release or a payment that has been through `with_progress`."""
    return f"{Progress(row.progress).sentence} {row.last_error or ''}".strip()


def _own(user: User) -> Q:
    return Q(claim__assignee=user) | Q(claim__assignee=None)


def _dismissed(topic: Dismissal.Topic, key: str = "message", **conditions: object) -> Exists:
    return Exists(Dismissal.objects.filter(message=OuterRef(key), topic=topic, **conditions))
