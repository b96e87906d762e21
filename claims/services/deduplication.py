"""Storing mail that was handed in, unless the same mail is here already."""

from audit.trail import chain_lock
from claims.models import MailFingerprint
from mailsec.fingerprints import mail_fingerprint
from mailsec.intake import mail_bytes, mail_store
from mailsec.models import InboundMail
from mailsec.reading import mail_parse
from mailsec.reading.types import Mail

# A sender can reuse one Message-ID on any number of mails. Only this many are compared, so a copy of a later one is
# stored again.
MAX_COMPARED = 5


def mail_store_once(*, mail: InboundMail, raw: bytes, parsed: Mail) -> tuple[InboundMail, bool]:
    """The row that holds this mail, and whether it is new. Call it in a transaction."""
    digest = mail_fingerprint(parsed, raw)
    chain_lock(f"fingerprint:{mail.mailbox_id}:{digest}")
    if first := _handed_in(mail.mailbox_id, digest) or _fetched(mail.mailbox_id, digest, parsed.message_id):
        return first, False
    stored = mail_store(mail=mail, raw=raw)
    if stored is mail:
        MailFingerprint.objects.create(mail=mail, digest=digest)
    return stored, stored is mail


def _handed_in(mailbox_id: int, digest: str) -> InboundMail | None:
    known = MailFingerprint.objects.filter(digest=digest, mail__mailbox_id=mailbox_id).select_related("mail").first()
    return known.mail if known else None


def _fetched(mailbox_id: int, digest: str, message_id: str) -> InboundMail | None:
    """The same mail, if Graph delivered it.

    Such mail has no stored fingerprint, because computing one would slow every reply. So the few mails with this
    Message-ID are fingerprinted now.
    """
    if not message_id:
        return None
    fetched = InboundMail.objects.filter(mailbox_id=mailbox_id, source=InboundMail.Source.GRAPH)
    for mail in fetched.filter(reply__verdict__internet_message_id=message_id[:512])[:MAX_COMPARED]:
        raw = mail_bytes(mail)
        if mail_fingerprint(mail_parse(raw), raw) == digest:
            return mail
    return None
