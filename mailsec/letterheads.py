"""A mailbox's letterhead and its logo. `mailsec.mailboxes.mailbox_update` saves both."""

import base64
import hashlib
from dataclasses import replace

from accounts.errors import Invalid
from mailsec.composing import LOGO_ID, Letterhead
from mailsec.masking import mask_written_text
from mailsec.models import Language, Logo, Mailbox
from mailsec.pictures import read_picture
from mailsec.reading.doubt import has_doubt
from mailsec.reading.types import Attachment, Mail
from mailsec.reading.wording.letters import WORDING
from mailsec.reading.words import squash, words_of
from mailsec.validation import clean_text

# Every message carries the logo, and Exchange limits what a mailbox may upload.
MAX_LOGO_BYTES = 100 * 1024
MAX_LOGO_PIXELS = 2_000
_TEXTS = {"name": 100, "phone": 40, "postal_address": 300, "legal_text": 3_000, "legal_text_es": 3_000}
_LANDMARKS = ("msgref", *(squash(words.marker) for words in WORDING.values()))


def letterhead_of(mailbox: Mailbox, language: str) -> Letterhead:
    legal_text = (language == Language.SPANISH and mailbox.legal_text_es) or mailbox.legal_text
    size = (mailbox.logo.width, mailbox.logo.height) if mailbox.logo else None
    return Letterhead(mailbox.name, mailbox.phone, mailbox.postal_address, legal_text, mailbox.time_zone, size)


def clean_letterhead(mailbox: Mailbox) -> None:
    for field, limit in _TEXTS.items():
        one_line = field in ("name", "phone")
        text = clean_text(
            getattr(mailbox, field), field=field, limit=limit, required=field == "name", multiline=not one_line
        )
        # The reader takes these for the start and the end of a letter, so every reply would go to review.
        if any(landmark in squash(text) for landmark in _LANDMARKS):
            problem = "Leave out the “write your reply above this line” and “msg-ref” lines. Every letter has them."
            raise Invalid("bad_letterhead", problem, field=field)
        setattr(mailbox, field, mask_written_text(text))


def checked_logo(content: bytes) -> Logo:
    """A row that is not yet saved."""
    if len(content) > MAX_LOGO_BYTES:
        raise Invalid("logo_too_large", f"The logo must be at most {MAX_LOGO_BYTES // 1024} KB.", field="logo")
    if (picture := read_picture(content)) is None:
        raise Invalid("bad_logo", "The logo must be a PNG or JPEG picture. This is not, or is damaged.", field="logo")
    if max(picture.width, picture.height) > MAX_LOGO_PIXELS:
        problem = f"The logo is {picture.width} by {picture.height} pixels; the most is {MAX_LOGO_PIXELS:,} a side."
        raise Invalid("logo_too_large", problem, field="logo")
    return Logo(
        sha256=hashlib.sha256(content).hexdigest(),
        content_type=picture.content_type,
        width=picture.width,
        height=picture.height,
        content=content,
    )


def embed_logo(html: str, logo: Logo | None) -> str:
    """A letter for a browser, which has no attachment to take the logo from."""
    if logo is None:
        return html
    return html.replace(
        f'"cid:{LOGO_ID}"', f'"data:{logo.content_type};base64,{base64.b64encode(logo.content).decode()}"'
    )


def excuse_logos(mail: Mail, mailbox_id: int) -> Mail:
    """Some programs send our logo back as an ordinary attachment, which is no reason to hold the reply."""

    def digest(file: Attachment) -> str:
        possible = not file.harmless and len(file.content) <= MAX_LOGO_BYTES and not has_doubt(words_of(file.filename))
        return hashlib.sha256(file.content).hexdigest() if possible else ""

    digests = [digest(file) for file in mail.attachments]
    if not any(digests):
        return mail
    ours = set(Logo.objects.filter(mailbox=mailbox_id, sha256__in=digests).values_list("sha256", flat=True))
    files = zip(mail.attachments, digests, strict=True)
    return replace(mail, attachments=tuple(replace(file, harmless=file.harmless or it in ours) for file, it in files))
