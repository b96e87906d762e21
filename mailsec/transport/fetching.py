"""Downloading listed mail, oldest first and up to three at a time, and handing it to intake."""

import logging
from datetime import timedelta

from django.db import InterfaceError, OperationalError
from django.db.models import QuerySet
from django.utils import timezone

from audit.statements import Columns, execute
from mailsec.graph.errors import Failure, GraphError
from mailsec.intake import STALLED_AFTER, mail_judge_in_turn, mail_store
from mailsec.models import InboundMail, JobKind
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
_MAIL = Columns(InboundMail, "mailsec_inboundmail")
_CLAIM = f"""
    UPDATE mailsec_inboundmail SET attempts = LEAST(attempts + 1, 1000), next_attempt_at = %s
    WHERE id = (
        SELECT id FROM mailsec_inboundmail WHERE mailbox_id = %s AND state = 'listed' AND next_attempt_at <= %s
        ORDER BY received_at, goes_last, id LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED
    )
    RETURNING {_MAIL}
"""  # noqa: S608


def mailbox_fetch(*, mailbox_id: int) -> None:
    run_job(JobKind.FETCH, mailbox_id, _step, mails_due().filter(mailbox_id=mailbox_id).exists)


def mails_due() -> QuerySet[InboundMail]:
    return InboundMail.objects.filter(state=InboundMail.State.LISTED, next_attempt_at__lte=timezone.now())


def _step(work: TimeSlice) -> bool:
    mail = _lease_next(work)
    if mail is None:
        return False
    row = InboundMail.objects.filter(pk=mail.pk, state=InboundMail.State.LISTED)
    try:
        raw = work.graph.mime(mail.graph_id, most=MAIL_BYTES.most + 1)
    except (Wait, GraphError) as error:
        if isinstance(error, Wait) or error.failure in (Failure.DENIED, Failure.THROTTLED, Failure.UNREACHABLE):
            row.update(attempts=mail.attempts - 1, next_attempt_at=timezone.now())  # Nothing to do with this mail.
            raise
        if why := _hopeless(mail, error):
            _judge(stand_in_store(mail=mail, why=why), None)
            return True
        row.update(next_attempt_at=after(backoff(mail.attempts + 1, 15 if mail.attempts < 10 else 120)))
        # Trouble with one mail is its own. The first time, though, it may as well be the mailbox's.
        if mail.attempts == 1 and not error.is_final:
            raise
        return True
    work.succeeded()
    if len(raw) > MAIL_BYTES.most:
        raw, mail.defect = raw[:_BEGINNING], _TOO_LARGE
        row.update(defect=mail.defect)
    stored = mail_store(mail=mail, raw=raw)
    _judge(stored, raw)
    if stored.pk != mail.pk:  # A duplicate, which later mail may have been waiting for.
        mail.state = InboundMail.State.DUPLICATE
        _judge(mail, None)
    return True


def _lease_next(work: TimeSlice) -> InboundMail | None:
    """Take the oldest mail that is due. It is due again after `STALLED_AFTER`, in case this worker dies."""
    now = timezone.now()
    for row in execute(_CLAIM, [now + STALLED_AFTER, work.mailbox.pk, now]):
        mail = _MAIL.take(iter(row))
        mail.mailbox = work.mailbox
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
        mail_judge_in_turn(mail=mail, raw=raw)
    except (OperationalError, InterfaceError):
        raise
    except Exception as error:  # It is stored, so intake's sweep tries again. The error's text may quote the mail.
        logger.error("Judging mail %s failed with %s; it will be tried again.", mail.pk, type(error).__name__)
