"""A mail file that somebody puts on a claim. Anybody can write a file's headers, so it never pays by itself."""

import hashlib

from django.db import transaction

from accounts.errors import Conflict, Invalid
from accounts.models import User
from audit.trail import audit_record
from claims.access import ensure_may_decide
from claims.models import Claim, Reply, UploadedOriginal
from claims.services.deduplication import mail_store_once
from mailsec.intake import mail_judge
from mailsec.models import InboundMail
from mailsec.reading import mail_parse
from mailsec.reading.files import MailFileError, load_mail_file
from mailsec.reading.types import Mail
from mailsec.records import MailboxRecords, policy_for
from mailsec.verdicts import judge
from mailsec.verdicts.types import Arrival


def mail_upload(*, claim: Claim, data: bytes, actor: User) -> Reply:
    """Judge an .eml or .msg file. For a mail that is already on the claim, the reply that it has."""
    ensure_may_decide(actor, claim.mailbox_id)
    try:
        raw = load_mail_file(data)
    except MailFileError as error:
        raise Invalid("not_a_mail", str(error), field="file") from None
    parsed, file_hash = mail_parse(raw), hashlib.sha256(data).hexdigest()
    mail = InboundMail(
        mailbox=claim.mailbox, source=InboundMail.Source.UPLOAD, submitted_by=actor, claim_ref=claim.reference
    )
    _ensure_not_another_claims(claim, mail, parsed)

    with transaction.atomic():
        mail, is_new = mail_store_once(mail=mail, raw=raw, parsed=parsed)
        if is_new:
            if data != raw:
                UploadedOriginal.objects.create(mail=mail, sha256=file_hash, content=data)
            after = {"file_sha256": file_hash, "sha256": mail.sha256, "size": len(data)}
            audit_record("mail.uploaded", chain=claim.chain, actor=actor, subject=mail, after=after)
    if mail.source != InboundMail.Source.UPLOAD and mail.state == InboundMail.State.STORED:
        # The same mail has arrived by Graph or a relay and is not judged yet. Judging it now could release a payment
        # ahead of the party's earlier mail, which may say not to pay.
        raise Conflict("already_here", "This mail has already arrived, and will be checked shortly.", field="file")
    mail_judge(mail=mail, raw=raw if is_new else None)

    reply = Reply.objects.select_related("claim").get(mail=mail)
    if reply.claim_id != claim.pk:
        where = f"on claim {reply.claim}" if reply.claim else "and belongs to no claim"
        raise Conflict("already_here", f"This mail is already here as reply {reply.pk}, {where}.", field="file")
    return reply


def _ensure_not_another_claims(claim: Claim, mail: InboundMail, parsed: Mail) -> None:
    """Refuse a mail that answers another claim. Intake would file it there, and hold up that claim's payment."""
    records = MailboxRecords(mail.mailbox)
    judgement = judge(parsed, policy=policy_for(mail), arrival=Arrival(mail.received_at), records=records)
    named = judgement.message or judgement.suspected
    if named and named.fields.claim != claim.reference:
        other = named.fields.claim
        raise Conflict("other_claim", f"This mail answers a message of claim {other}. Upload it there.", field="file")
