"""From raw bytes to a stored verdict. The bytes are committed before anything reads them."""

import hashlib
import logging
from dataclasses import asdict, dataclass, replace
from datetime import timedelta

import psycopg
from django.conf import settings
from django.db import IntegrityError, InterfaceError, OperationalError, connection, transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.module_loading import import_string

from accounts.errors import Conflict
from accounts.vault import RootKeyError
from audit.trail import SYSTEM, Actor, chain_lock
from mailsec.access import ensure_admin_of
from mailsec.codes import returned_codes_void, unread_codes_void
from mailsec.findings import Finding
from mailsec.letterheads import excuse_logos
from mailsec.masking import mask_written_text
from mailsec.models import InboundMail, OutboundMessage, RawMail, Verdict
from mailsec.page_answers import answer_judge
from mailsec.reading import mail_parse
from mailsec.reading.types import Intent, Kind, Mail, Reading
from mailsec.records import MailboxRecords, policy_for
from mailsec.verdicts import judge
from mailsec.verdicts.reasons import VerdictReason
from mailsec.verdicts.types import Arrival, Confidence, Judgement, TokenStatus

logger = logging.getLogger(__name__)

# A mail that has no verdict this long after a worker took it is tried again.
STALLED_AFTER = timedelta(seconds=20)
# A mail that has stalled this often may be what kills the worker, so it goes to a person unread.
MAX_ATTEMPTS = 4
_UNCHECKED = Judgement(
    token_status=TokenStatus.MISSING,
    confidence=Confidence.NONE,
    reading=Reading(Kind.HUMAN, Intent.OTHER, text=""),
    findings=(Finding(VerdictReason.COULD_NOT_CHECK),),
)


@dataclass(frozen=True, slots=True)
class Judged:
    """What the function named in `MAILSEC_VERDICT_HANDLER` is given."""

    verdict: Verdict
    judgement: Judgement
    named: OutboundMessage | None  # The message answered or, for tampered mail, the one that it points at.
    actor: Actor
    reprocessed: bool


def mail_store(*, mail: InboundMail, raw: bytes) -> InboundMail:
    """Commit the bytes of a new or listed mail. Returns the row that holds them.

    If the same bytes came before, that is the older row, and `mail` is marked as a duplicate.
    """
    digest = hashlib.sha256(raw).hexdigest()
    stored = {
        "state": InboundMail.State.STORED,
        "sha256": digest,
        "size": len(raw),
        "attempts": 0,
        "next_attempt_at": timezone.now() + STALLED_AFTER,
    }
    for name, value in stored.items():
        setattr(mail, name, value)
    try:
        with transaction.atomic():
            if mail.pk is None:
                mail.save()
            elif not _still_listed(mail).update(**stored):
                return InboundMail.objects.get(pk=mail.pk)  # Another worker has stored it.
            _save_bytes(mail, raw)
    except IntegrityError:
        first = InboundMail.objects.get(mailbox_id=mail.mailbox_id, sha256=digest)
        _still_listed(mail).update(state=InboundMail.State.DUPLICATE)
        mail.state = InboundMail.State.DUPLICATE
        return first
    return mail


def mail_judge(*, mail: InboundMail, raw: bytes | None = None, doubt: Finding | None = None) -> Verdict | None:
    """Give a stored mail its first verdict, and put that through the gate. Returns None if it has one already.

    Mail that can pay comes here through `mailsec.ordering`. `doubt` is a reason to hold it whatever it says.
    """
    _void_codes(mail, raw)
    with transaction.atomic():
        chain_lock(mail.chain)
        row = InboundMail.objects.filter(pk=mail.pk)
        if not row.filter(state=InboundMail.State.STORED).update(state=InboundMail.State.JUDGED):
            return None
        mail.from_junk = row.values_list("from_junk", flat=True).get()  # It may have been moved there while it waited.
        records = MailboxRecords(mail.mailbox)
        if mail.attempts >= MAX_ATTEMPTS:
            parsed, judgement = Mail(), _UNCHECKED
        else:
            parsed = _parse(mail, raw)
            judgement = _judgement(mail, parsed, records)
        verdict = _add_verdict(mail, parsed, judgement, records, actor=SYSTEM, doubt=doubt)
    mail.state = InboundMail.State.JUDGED
    return verdict


def mail_reprocess(*, mail: InboundMail, actor: Actor) -> Verdict:
    """Add a fresh verdict, for instance after a phrase was added. It never pays by itself."""
    ensure_admin_of(actor, mail.mailbox_id)
    if mail.state != InboundMail.State.JUDGED:
        raise Conflict("not_judged", f"{mail} is {mail.state}, so there is no verdict to repeat.")
    parsed = _parse(mail)
    with transaction.atomic():
        chain_lock(mail.chain)
        records = MailboxRecords(mail.mailbox)
        judgement = _judgement(mail, parsed, records)
        return _add_verdict(mail, parsed, judgement, records, actor=actor, reprocessed=True)


def mail_recheck(verdict: Verdict) -> Judged:
    """What the mail of `verdict` proves and says under today's keys, records and policy. Nothing is recorded."""
    mail = verdict.mail
    records = MailboxRecords(mail.mailbox)
    judgement = _judgement(mail, _parse(mail), records)
    named = records.rows[judgement.message.fields.ref] if judgement.message else None
    return Judged(verdict, judgement, named, SYSTEM, reprocessed=False)


def reads_as_approval(mail: InboundMail) -> bool:
    """A look at a stored mail ahead of its verdict. Nothing is recorded."""
    if mail.attempts >= MAX_ATTEMPTS:
        return False
    judgement = _judgement(mail, _parse(mail), MailboxRecords(mail.mailbox))
    return judgement.reading.intent == Intent.APPROVE


def mail_try_reading(mail: InboundMail) -> None:
    """Do all the reading that judging `mail` will do, and record no verdict."""
    _void_codes(mail, None)
    reads_as_approval(mail)


def mail_bytes(mail: InboundMail) -> bytes:
    return bytes(RawMail.objects.values_list("content", flat=True).get(pk=mail.pk))


def findings_as_json(findings: tuple[Finding, ...]) -> list[dict[str, str]]:
    return [
        {"code": finding.reason.code, "expected": _shown(finding.expected), "observed": _shown(finding.observed)}
        for finding in findings
    ]


def _void_codes(mail: InboundMail, raw: bytes | None) -> None:
    if mail.source == InboundMail.Source.PAGE:
        return
    if mail.attempts >= MAX_ATTEMPTS:
        unread_codes_void(mail=mail)
    else:
        returned_codes_void(mail=mail, content=lambda: mail_bytes(mail) if raw is None else raw)


def _parse(mail: InboundMail, raw: bytes | None = None) -> Mail:
    return excuse_logos(mail_parse(mail_bytes(mail) if raw is None else raw), mail.mailbox_id)


def _save_bytes(mail: InboundMail, raw: bytes) -> None:
    """Make the `RawMail` row. The ORM would spell the bytes out in an INSERT, at nine times their size in memory."""
    statement = "COPY mailsec_rawmail (mail_id, content) FROM STDIN (FORMAT BINARY)"
    try:
        with connection.cursor() as cursor, cursor.copy(statement) as copy:
            copy.set_types(["bigint", "bytea"])
            copy.write_row([mail.pk, raw])
    except psycopg.OperationalError as error:  # Django translates the errors of `execute`, but not those of `copy`.
        raise OperationalError(*error.args) from error


def _still_listed(mail: InboundMail) -> QuerySet[InboundMail]:
    return InboundMail.objects.filter(pk=mail.pk, state=InboundMail.State.LISTED)


def _add_verdict(
    mail: InboundMail,
    parsed: Mail,
    judgement: Judgement,
    records: MailboxRecords,
    *,
    actor: Actor,
    reprocessed: bool = False,
    doubt: Finding | None = None,
) -> Verdict:
    in_thread = _offer_in_thread(mail) if judgement is _UNCHECKED else None
    if mail.defect:
        doubt = Finding(VerdictReason.NOT_FETCHED_WHOLE, expected="The whole mail", observed=mail.defect)
    if doubt:
        judgement = replace(judgement, findings=(doubt, *judgement.findings))
    reading, named = judgement.reading, judgement.message or judgement.suspected
    verdict = Verdict.objects.create(
        mail=mail,
        message=records.rows[judgement.message.fields.ref] if judgement.message else None,
        token_status=judgement.token_status,
        confidence=judgement.confidence,
        kind=reading.kind,
        intent=reading.intent,
        tampered=judgement.tampered,
        conflict=judgement.conflict,
        mentions_bank_details=reading.mentions_bank_details,
        findings=findings_as_json(judgement.findings),
        checks=[asdict(check) for check in judgement.checks],
        internet_message_id=parsed.message_id[:512],
        sender=_shown(parsed.sender, 320),
        sender_name=_shown(parsed.sender_name, 200),
        subject=_shown(parsed.subject),
        text=mask_written_text(reading.text),
        attachments=[
            {
                "filename": _shown(file.filename),
                "content_type": _shown(file.content_type),
                "size": len(file.content),
                "harmless": file.harmless,
            }
            for file in parsed.attachments
        ],
    )
    handle = import_string(settings.MAILSEC_VERDICT_HANDLER)
    handle(Judged(verdict, judgement, records.rows[named.fields.ref] if named else in_thread, actor, reprocessed))
    return verdict


def _offer_in_thread(mail: InboundMail) -> OutboundMessage | None:
    """Mail that could not be checked may have said "wait", so it holds the latest offer of its conversation."""
    offers = OutboundMessage.objects.filter(mailbox_id=mail.mailbox_id, amount__isnull=False)
    return offers.filter(conversation_id=mail.conversation_id).order_by("pk").last() if mail.conversation_id else None


def _judgement(mail: InboundMail, parsed: Mail, records: MailboxRecords) -> Judgement:
    arrival = Arrival(mail.received_at, mail.conversation_id, mail.envelope_recipient)
    try:
        if mail.source == InboundMail.Source.PAGE:
            return answer_judge(mail_bytes(mail), mail, records)
        return judge(parsed, policy=policy_for(mail), arrival=arrival, records=records)
    except (OperationalError, InterfaceError, RootKeyError):
        raise  # The installation is at fault, not the mail, so it is tried again later.
    except Exception as error:  # A crashed check holds the mail for a person. The error's text may quote the mail.
        logger.error("Judging mail %s crashed with %s.", mail.pk, type(error).__name__)
        return _UNCHECKED


def _shown(text: str, limit: int = 500) -> str:
    return mask_written_text(text[: limit + 100])[:limit]
