"""Steps that the stories about holds, stops and disputes share."""

import uuid

from mailsec.mailboxes import mailbox_update
from tests import factories


def set_policy(mailbox, **policy):
    mailbox_update(mailbox=mailbox, changes=policy, actor="Test")


def fresh_mail(mailbox, text, sender=factories.PARTY.email, subject="Hello"):
    """Mail that answers nothing of ours."""
    raw = f"From: {sender}\r\nSubject: {subject}\r\nMessage-ID: <{uuid.uuid4()}@mail.example>\r\n\r\n{text}\r\n"
    return factories.receive(mailbox, raw.encode())
