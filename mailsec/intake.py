"""From raw bytes to a stored verdict. The bytes are committed before anything reads them."""

import hashlib
import logging
from contextlib import nullcontext
from dataclasses import dataclass, fields, replace
from datetime import timedelta

from django.conf import settings
from django.db import IntegrityError, InterfaceError, OperationalError, connection, transaction
from django.db.models import F
from django.utils import timezone
from django.utils.module_loading import import_string

from accounts.errors import Conflict
from accounts.vault import RootKeyError
from audit.batches import send_ahead, together
from audit.rows import row_new
from audit.statements import execute, insert, key_reserve
from audit.trail import SYSTEM, Actor, chain_lock
from mailsec.findings import Finding
from mailsec.masking import mask_written_text
from mailsec.models import InboundMail, OutboundMessage, RawMail, Verdict
from mailsec.ordering import STUCK_AFTER, ahead_of, any_behind, behind, has_twin, turn_take
from mailsec.reading import mail_parse
from mailsec.reading.types import Intent, Kind, Mail, Reading
from mailsec.records import MailboxRecords, policy_for
from mailsec.verdicts import judge
from mailsec.verdicts.reasons import VerdictReason
from mailsec.verdicts.types import Arrival, Check, Confidence, Judgement, TokenStatus
from mailsec.wakeups import wake

logger = logging.getLogger(__name__)

STALLED_AFTER = timedelta(seconds=20)
# A mail that has stalled this often may be what kills the worker, so it goes to a person unread.
MAX_ATTEMPTS = 4
# The installation is at fault, not the mail: it waits, and is judged properly later.
_OUTAGES = (OperationalError, InterfaceError, RootKeyError)
# In binary. The ORM would spell the bytes out in the statement, at ten times their size in memory.
_BYTES = "INSERT INTO mailsec_rawmail (mail_id, content) SELECT id, %b FROM inserted RETURNING mail_id"
_STORE = f"""
    WITH inserted AS (
        UPDATE mailsec_inboundmail SET state = 'stored', sha256 = %s, size = %s, attempts = 0, next_attempt_at = %s
        WHERE id = %s AND state = 'listed' RETURNING id
    ) {_BYTES}
"""  # noqa: S608
_CHECK_FIELDS = [field.name for field in fields(Check)]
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
    """Commit the bytes of a new or listed mail. Returns the row that holds them: an older one if they came before."""
    digest = hashlib.sha256(raw).hexdigest()
    due, is_listed = timezone.now() + STALLED_AFTER, mail.pk is not None
    try:
        # One statement needs no transaction of its own, only a savepoint in its caller's.
        with transaction.atomic() if connection.in_atomic_block else nullcontext():
            if is_listed and not execute(_STORE, [digest, len(raw), due, mail.pk, raw]):
                return InboundMail.objects.get(pk=mail.pk)  # Another worker was first.
            mail.state, mail.sha256, mail.size = InboundMail.State.STORED, digest, len(raw)
            mail.attempts, mail.next_attempt_at = 0, due
            if not is_listed:
                insert(mail, also=_BYTES, values=[raw])
    except IntegrityError:
        first = InboundMail.objects.get(mailbox_id=mail.mailbox_id, sha256=digest)
        InboundMail.objects.filter(pk=mail.pk, state=InboundMail.State.LISTED).update(state=InboundMail.State.DUPLICATE)
        return first
    return mail


def mail_judge(*, mail: InboundMail, raw: bytes | None = None, doubt: Finding | None = None) -> Verdict | None:
    """Give a stored mail its first verdict. Returns None if it has one already."""
    return _first_verdict(mail, raw, doubt=doubt)[0]


def mail_judge_in_turn(*, mail: InboundMail, raw: bytes | None = None) -> None:
    """Judge `mail` unless earlier mail of its sender or thread is still waiting, and then what waited for it."""
    turns = [mail]
    while turns:
        mail = turns.pop()
        _, alone = _first_verdict(mail, raw, only_if_first=True)
        if mail.state == InboundMail.State.STORED and not ahead_of(mail).exists():
            if _steps_back(mail, raw):
                turns += [_beside(mail, twin) for twin in ahead_of(mail).filter(state=InboundMail.State.STORED)[:1]]
            else:
                mail_judge(mail=mail, raw=raw)
        if mail.state in (InboundMail.State.JUDGED, InboundMail.State.DUPLICATE) and not alone:
            turns += [_beside(mail, follower) for follower in behind(mail)]
        raw = None


def mail_reprocess(*, mail: InboundMail, actor: Actor) -> Verdict:
    """Add a fresh verdict, for instance after a phrase was added. It never pays by itself."""
    if mail.state != InboundMail.State.JUDGED:
        raise Conflict("not_judged", f"{mail} is {mail.state}, so there is no verdict to repeat.")
    parsed = mail_parse(mail_bytes(mail))
    with transaction.atomic():
        chain_lock(mail.chain)
        records = MailboxRecords(mail.mailbox)
        judgement = _judgement(mail, parsed, records)
        return _verdict_add(mail, parsed, judgement, records, actor=actor, reprocessed=True)


def mail_retry(*, mail_id: int) -> None:
    """Judge a mail that stalled. The attempt is counted first, in case this one does not come back either."""
    row = InboundMail.objects.filter(pk=mail_id, state=InboundMail.State.STORED)
    now = timezone.now()
    if not row.filter(next_attempt_at__lte=now).update(attempts=F("attempts") + 1, next_attempt_at=now + STALLED_AFTER):
        return
    mail = InboundMail.objects.select_related("mailbox").get(pk=mail_id)
    ahead = ahead_of(mail)
    if ahead.filter(attempts__lt=STUCK_AFTER).exists():
        row.update(attempts=F("attempts") - 1)  # Waiting for its turn is no fault of the mail's.
        return
    try:
        if stuck := ahead.first():
            mail_judge(mail=mail, doubt=_overtook(stuck))
        else:
            mail_judge_in_turn(mail=mail)
            if mail.state == InboundMail.State.STORED:
                row.update(attempts=F("attempts") - 1)
    except RootKeyError:
        row.update(attempts=F("attempts") - 1)
        raise


def intake_sweep() -> None:
    stalled = InboundMail.objects.filter(state=InboundMail.State.STORED, next_attempt_at__lte=timezone.now())
    for mail_id in stalled.order_by("received_at").values_list("pk", flat=True)[:500]:
        wake("mailsec.mail_retry", mail_id)


def mail_bytes(mail: InboundMail) -> bytes:
    return bytes(RawMail.objects.values_list("content", flat=True).get(pk=mail.pk))


def findings_as_json(findings: tuple[Finding, ...]) -> list[dict[str, str]]:
    return [
        {"code": finding.reason.code, "expected": _shown(finding.expected), "observed": _shown(finding.observed)}
        for finding in findings
    ]


def _first_verdict(
    mail: InboundMail, raw: bytes | None, *, doubt: Finding | None = None, only_if_first: bool = False
) -> tuple[Verdict | None, bool]:
    """The verdict, if this call gave it, and whether it is certain that no mail was waiting for it."""
    if mail.state != InboundMail.State.STORED:
        return None, False
    unread = mail.attempts >= MAX_ATTEMPTS
    with together() as batch:
        taken, key = turn_take(mail, only_if_first=only_if_first), key_reserve(Verdict)
        # Mail that has just come is nearly always taken, so it is read meanwhile. Mail that has waited may wait on.
        send_ahead()
        if raw is None and not taken.rows:
            return None, False
        parsed = Mail() if unread else mail_parse(raw if raw is not None else mail_bytes(mail))
        records = MailboxRecords(mail.mailbox)
        judgement = _UNCHECKED if unread else _judgement(mail, parsed, records)
        if not taken.rows:
            return None, False
        mail.from_junk = taken.rows[0][0]  # It may have been seen in Junk while it waited.
        verdict = _verdict_add(mail, parsed, judgement, records, actor=SYSTEM, key=key.rows[0][0], doubt=doubt)
        followed = any_behind(mail, batch)
    mail.state = InboundMail.State.JUDGED
    return verdict, followed.arrived and not followed.rows[0][0]


def _steps_back(mail: InboundMail, raw: bytes | None) -> bool:
    """Graph's times are whole seconds. Where they leave the order open, an approval is taken to be the later mail."""
    if mail.goes_last or mail.attempts >= MAX_ATTEMPTS or not has_twin(mail):
        return False
    parsed = mail_parse(raw if raw is not None else mail_bytes(mail))
    if _judgement(mail, parsed, MailboxRecords(mail.mailbox)).reading.intent != Intent.APPROVE:
        return False
    mail.goes_last = True
    InboundMail.objects.filter(pk=mail.pk).update(goes_last=True)
    return ahead_of(mail).exists()


def _beside(mail: InboundMail, other: InboundMail) -> InboundMail:
    other.mailbox = mail.mailbox
    return other


def _overtook(stuck: InboundMail) -> Finding:
    return Finding(
        VerdictReason.EARLIER_MAIL_UNREAD,
        expected="Earlier mail from this sender or in this thread is read first",
        observed=f"A mail received {stuck.received_at:%Y-%m-%d %H:%M:%S} UTC could not be read. See it in Outlook.",
    )


def _verdict_add(
    mail: InboundMail,
    parsed: Mail,
    judgement: Judgement,
    records: MailboxRecords,
    *,
    actor: Actor,
    key: int | None = None,
    reprocessed: bool = False,
    doubt: Finding | None = None,
) -> Verdict:
    in_thread = _offer_in_thread(mail) if judgement is _UNCHECKED else None
    if mail.defect:
        doubt = Finding(VerdictReason.NOT_FETCHED_WHOLE, expected="The whole mail", observed=mail.defect)
    if doubt:
        judgement = replace(judgement, findings=(doubt, *judgement.findings))
    reading, named = judgement.reading, judgement.message or judgement.suspected
    verdict = row_new(
        Verdict,
        id=key,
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
        checks=[{name: getattr(check, name) for name in _CHECK_FIELDS} for check in judgement.checks],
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
    insert(verdict)
    send_ahead()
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
        return judge(parsed, policy=policy_for(mail), arrival=arrival, records=records)
    except _OUTAGES:
        raise
    except Exception as error:  # A crashed check holds the mail for a person. Its message may quote the mail.
        if connection.needs_rollback:  # It was a statement, and nothing can be stored in this transaction.
            raise
        logger.error("Judging mail %s crashed with %s.", mail.pk, type(error).__name__)
        return _UNCHECKED


def _shown(text: str, limit: int = 500) -> str:
    return mask_written_text(text[: limit + 100])[:limit]
