"""Downloading listed mail, oldest first and up to three at a time, and handing it to intake."""

import logging
from datetime import timedelta

from django.db import InterfaceError, OperationalError
from django.db.models import QuerySet
from django.utils import timezone

from audit.trail import is_lock_timeout
from mailsec.graph.errors import Failure, GraphError
from mailsec.intake import STALLED_AFTER, mail_store
from mailsec.models import InboundMail, JobKind, Mailbox
from mailsec.ordering import mail_judge_in_order
from mailsec.reading.limits import MAIL_BYTES
from mailsec.transport.jobs import TimeSlice, after, backoff, run_job
from mailsec.transport.limits import Wait
from mailsec.transport.losses import DELETED, UNREADABLE, stand_in_store

logger = logging.getLogger(__name__)

# A message can be missing for a moment while Exchange moves it.
MISSING_ATTEMPTS = 4
REFUSED_ATTEMPTS = 20
_HEALTHY = timedelta(minutes=2)
_TOO_LARGE = f"It is larger than {MAIL_BYTES.most // 2**20} MB, and only its beginning was kept. Read it in Outlook."
_BEGINNING = 2**20
# Plain SQL, as the ORM cannot pick, lock, update and return a row in one query. The count is capped to fit its column.
_LEASE = """
    UPDATE mailsec_inboundmail SET attempts = LEAST(attempts + 1, 1000), next_attempt_at = %(until)s
    WHERE id = (
        SELECT id FROM mailsec_inboundmail
        WHERE mailbox_id = %(mailbox)s AND state = 'listed' AND next_attempt_at <= %(now)s
        ORDER BY received_at, goes_last, id LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED
    )
    RETURNING *
"""


def mailbox_fetch(*, mailbox_id: int) -> None:
    run_job(JobKind.FETCH, mailbox_id, _step, mails_due().filter(mailbox_id=mailbox_id).exists)


def mails_due() -> QuerySet[InboundMail]:
    return InboundMail.objects.filter(state=InboundMail.State.LISTED, next_attempt_at__lte=timezone.now())


def _step(work: TimeSlice) -> bool:
    mail = _lease_next(work.mailbox)
    if mail is None:
        return False
    row = InboundMail.objects.filter(pk=mail.pk, state=InboundMail.State.LISTED)
    try:
        raw = work.graph.mime(mail.graph_id, most=MAIL_BYTES.most + 1)
    except (Wait, GraphError) as error:
        if isinstance(error, Wait) or error.failure in (Failure.DENIED, Failure.THROTTLED, Failure.UNREACHABLE):
            row.update(attempts=mail.attempts - 1, next_attempt_at=timezone.now())  # This mail is not the cause.
            raise
        if why := _hopeless(mail, error):
            _judge(stand_in_store(mail=mail, why=why), None)
            return True
        row.update(next_attempt_at=after(backoff(mail.attempts + 1, 15 if mail.attempts < 10 else 120)))
        # A first failure may be an outage, so the whole job backs off. Later ones delay only this mail.
        if mail.attempts == 1 and not error.is_final:
            raise
        return True
    work.succeeded()
    if len(raw) > MAIL_BYTES.most:
        raw, mail.defect = raw[:_BEGINNING], _TOO_LARGE
        row.update(defect=mail.defect)
    stored = mail_store(mail=mail, raw=raw)
    _judge(stored, raw)
    if stored.pk != mail.pk:  # It is a duplicate and gets no verdict, but later mail may have been waiting for it.
        _judge(mail, None)
    return True


def _lease_next(mailbox: Mailbox) -> InboundMail | None:
    """Take the oldest mail that is due. It is due again after `STALLED_AFTER`, in case this worker dies."""
    now = timezone.now()
    for mail in InboundMail.objects.raw(_LEASE, {"mailbox": mailbox.pk, "now": now, "until": now + STALLED_AFTER}):
        mail.mailbox = mailbox
        return mail
    return None


def _hopeless(mail: InboundMail, error: GraphError) -> str:
    if error.failure == Failure.NOT_FOUND:
        return DELETED if mail.attempts >= MISSING_ATTEMPTS else ""
    # Exchange answers 500 for a message that it cannot turn into MIME. In an outage, listing fails as well.
    if (error.is_final or error.status == 500) and mail.attempts >= REFUSED_ATTEMPTS:
        return UNREADABLE if mail.mailbox.folders.filter(listed_at__gt=timezone.now() - _HEALTHY).exists() else ""
    return ""


def _judge(mail: InboundMail, raw: bytes | None) -> None:
    try:
        mail_judge_in_order(mail=mail, raw=raw)
    except Exception as error:  # The mail is stored, so `intake_sweep` tries again. The error's text may quote it.
        if is_lock_timeout(error):
            logger.warning("The claim of mail %s is locked by another change; it will be tried again.", mail.pk)
        elif isinstance(error, OperationalError | InterfaceError):
            raise
        else:
            logger.error("Judging mail %s failed with %s; it will be tried again.", mail.pk, type(error).__name__)
