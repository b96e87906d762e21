"""Telling whether two copies are the same mail, whatever the servers on the way added to each. Pure."""

import hashlib
import json
import re

from mailsec.reading import mail_read
from mailsec.reading.types import Mail, ReadingOptions

# What the sender wrote about the mail. A list of transport headers to leave out could never be complete.
_WRITTEN = ("from", "sender", "to", "cc", "reply-to", "date", "message-id", "in-reply-to", "references")


def mail_fingerprint(mail: Mail, raw: bytes) -> str:
    """A hash of all that a person could see, so that a different mail under the same Message-ID is no duplicate."""
    if mail.problems or not mail.message_id:
        # With unreadable parts or no Message-ID, two mails that look alike may still differ. Only identical bytes
        # match.
        return hashlib.sha256(raw).hexdigest()
    content = [
        [["".join(value.split()) for value in mail.header_values(name)] for name in _WRITTEN],
        mail.subject,
        # A copy with Auto-Submitted added is filed unread. It must not make the person's real mail count as a
        # duplicate.
        mail_read(mail, ReadingOptions()).kind,
        [[(part.is_html, _lines(part.text)) for part in rendition] for rendition in mail.renditions],
        [(file.filename, file.content_type, hashlib.sha256(file.content).hexdigest()) for file in mail.attachments],
        [_lines(text) for text in mail.enclosed],
        [(kind, _lines(text)) for kind, text in mail.reports],
    ]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _lines(text: str) -> str:
    return re.sub(r"\r\n?", "\n", text).rstrip()
