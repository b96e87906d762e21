"""Handing over mail as it arrived. It holds working tokens, so this needs a permission and leaves a trace."""

from django.db import transaction

from accounts.errors import Forbidden
from accounts.models import User
from audit.trail import audit_record, chain_lock
from claims.models import Reply
from mailsec.access import ensure_member
from mailsec.chains import mail_chain
from mailsec.masking import holds_token
from mailsec.reading.types import Attachment


@transaction.atomic
def download_record(*, reply: Reply, attachment: str = "", actor: User) -> None:
    """Call this before handing over the whole mail, or an attachment that is itself mail."""
    ensure_member(actor, reply.mailbox_id)
    if not actor.may_download_mail:
        raise Forbidden(
            "may_not_download",
            "Original mail holds working tokens, so downloading it needs a permission. An admin can grant it.",
        )
    chain_lock(mail_chain(reply.mail_id))
    reply.refresh_from_db(fields=["claim"])
    after = {"reply_id": reply.pk, "sha256": reply.mail.sha256, "attachment": attachment}
    audit_record("mail.downloaded", chain=reply.chain, actor=actor, subject=reply.mail, after=after)


def attachment_is_mail(file: Attachment) -> bool:
    """Whether an attachment needs the download permission too: an attached copy of our message has working tokens."""
    if file.content_type.startswith(("message/", "multipart/")) or file.content_type.endswith(("tnef", "ms-outlook")):
        return True
    if file.filename.lower().endswith((".eml", ".msg", ".mht", "winmail.dat")):
        return True
    # Dropping the zero bytes makes UTF-16 readable too.
    return holds_token(file.content.replace(b"\0", b"").decode("latin-1"))
