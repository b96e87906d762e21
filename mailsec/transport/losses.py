"""Mail that we know of but cannot have. It may have said "don't pay", so a note takes its place in the queue."""

import hashlib
import re

from django.db import transaction
from django.utils import timezone

from audit.trail import SYSTEM, audit_record
from mailsec.codes import LIFETIME, unread_codes_void
from mailsec.intake import mail_store
from mailsec.models import InboundMail, Mailbox, Notice
from mailsec.wakeups import wake

DELETED = "It was deleted from the mailbox before it could be fetched. Look in Outlook's Recoverable Items."
UNREADABLE = "Microsoft 365 would not hand it over. Read it in Outlook."


@transaction.atomic
def loss_record(*, mailbox: Mailbox, notification: Notice) -> None:
    """Graph named a message, and then did not have it."""
    gone = {"received_at": notification.created_at, "state": InboundMail.State.GONE}
    mail, new = InboundMail.objects.get_or_create(mailbox=mailbox, graph_id=notification.graph_id, defaults=gone)
    row = InboundMail.objects.filter(pk=mail.pk)
    if notification.arrived and row.filter(state=InboundMail.State.GONE).update(state=InboundMail.State.LISTED):
        stand_in_store(mail=mail, why=DELETED)
        row.update(next_attempt_at=timezone.now())
        wake("mailsec.mail_retry", mail.pk)
    elif new:
        _audit(mail, "It was deleted from the mailbox unseen. It may be from before the mailbox was connected.")
        # It may also be a bounce, which somebody deleted once they had read the code in it.
        unread_codes_void(mail=mail, since=mail.received_at - LIFETIME)


@transaction.atomic
def stand_in_store(*, mail: InboundMail, why: str) -> InboundMail:
    """Store a note of ours in the mail's place. By its thread it lands on the claim, and holds the payment."""
    if InboundMail.objects.filter(pk=mail.pk, state=InboundMail.State.LISTED).update(defect=why):
        mail.defect = why
        _audit(mail, why)
    sender = f"From: {mail.sender}\r\n" if re.fullmatch(r"[\w.+'-]+@[\w.-]+", mail.sender, re.A) else ""
    name = hashlib.sha256(mail.graph_id.encode()).hexdigest()[:32]
    note = (
        f"{sender}Subject: A mail could not be fetched\r\nMessage-ID: <{name}@countersign.invalid>\r\n\r\n"
        f"Countersign wrote this note in place of a mail that arrived at {mail.received_at:%Y-%m-%d %H:%M:%S} UTC.\r\n"
        f"{why}\r\n"
    )
    return mail_store(mail=mail, raw=note.encode())


def _audit(mail: InboundMail, why: str) -> None:
    after = {"mailbox": mail.mailbox.address, "graph_id": mail.graph_id, "sender": mail.sender, "cause": why}
    audit_record("mail.lost", chain=mail.chain, actor=SYSTEM, subject=mail, after=after)
