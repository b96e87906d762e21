"""Making and checking the answer page's codes, and voiding those that come back to the mailbox."""

import hmac
import json
import secrets
from collections.abc import Callable
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.module_loading import import_string

from accounts.vault import derived_key
from audit.trail import SYSTEM, audit_record, chain_lock
from mailsec.chains import mail_chain
from mailsec.models import InboundMail, PageCode
from mailsec.reading.codes import Search

LIFETIME = timedelta(minutes=10)
# A mail's time of arrival is by Exchange's clock, and the times of a code are by ours.
CLOCK_SKEW = timedelta(seconds=5)


def new_code() -> str:
    return f"{secrets.randbelow(10**6):06}"


def code_keep(row: PageCode, code: str) -> None:
    """Store the hashes of a code that is about to leave. The caller holds the claim's lock."""
    row.expires_at = (timezone.now() + LIFETIME).replace(microsecond=0)
    row.digest, row.seal = _digest(code), _seal(row, code)
    row.save(update_fields=["expires_at", "digest", "seal"])


def code_forget(row: PageCode) -> None:
    """Undo `code_keep`, for a mail that certainly did not leave. The caller holds the claim's lock."""
    row.expires_at, row.digest, row.seal = None, "", ""
    row.save(update_fields=["expires_at", "digest", "seal"])


def code_matches(row: PageCode, guess: str) -> bool:
    return bool(row.seal) and hmac.compare_digest(row.seal.encode(), _seal(row, guess).encode())


def returned_codes_void(*, mail: InboundMail, content: Callable[[], bytes]) -> None:
    """Void each code that `mail` holds or answers. It runs before the verdict, after which staff can see the mail."""
    codes = list(_usable_since(mail.received_at))  # Of every mailbox: a party's address could be another of ours.
    if not codes:
        return
    search = Search([code.message.ref for code in codes])
    search.read(content())
    if mail.defect or not search.complete:
        unread_codes_void(mail=mail)
    digests = set(map(_digest, search.numbers))
    for code in codes:
        ref = code.message.ref
        if code.digest in digests or ref in search.refs_named or ref in mail.envelope_recipient.lower():
            _void(code, mail, "it came back in a mail")


def unread_codes_void(*, mail: InboundMail, since: datetime | None = None) -> None:
    """Void each code that could be in a mail that we cannot read. Give `since` if it may have come before its time."""
    codes = _usable_since(since or mail.received_at).filter(message__mailbox=mail.mailbox_id)
    for code in codes.filter(expires_at__lte=mail.received_at + LIFETIME + CLOCK_SKEW):
        _void(code, mail, "a mail that could not be read may have held it")


def _usable_since(moment: datetime) -> QuerySet[PageCode]:
    """The codes that had been neither used nor outlived by then."""
    earliest = moment - CLOCK_SKEW
    codes = PageCode.objects.filter(expires_at__gt=earliest, returned_in=None)
    return codes.exclude(used_at__lt=earliest).select_related("message").order_by("message__claim_ref")


@transaction.atomic
def _void(code: PageCode, mail: InboundMail, cause: str) -> None:
    if code.answer_id:  # Its answer will be judged again, and a mail's lock comes before its claim's.
        chain_lock(mail_chain(code.answer_id), patient=True)
    chain_lock(code.message.chain, patient=True)
    code.refresh_from_db(fields=["voided_at", "returned_in", "answer"])
    if code.returned_in_id:
        return
    code.voided_at, code.returned_in = code.voided_at or timezone.now(), mail
    code.save(update_fields=["voided_at", "returned_in"])
    after = {"ref": code.message.ref, "mail_id": mail.pk, "why": cause, "was_used": code.answer_id is not None}
    audit_record("code.voided", chain=code.message.chain, actor=SYSTEM, subject=code, after=after)
    if code.answer:
        import_string(settings.MAILSEC_DOUBTED_ANSWER_HANDLER)(answer=code.answer)


def _digest(code: str) -> str:
    return hmac.digest(derived_key("page-code"), code.encode(), "sha256").hex()


def _seal(row: PageCode, code: str) -> str:
    expires = int(row.expires_at.timestamp()) if row.expires_at else None
    values = json.dumps([code, row.message.ref, row.letter.ref, row.browser, row.name, expires])
    return hmac.digest(derived_key("page-code-seal"), values.encode(), "sha256").hex()
