"""The free text that goes with a decision."""

from mailsec.masking import mask_written_text
from mailsec.validation import clean_text


def clean_note(note: str, *, required: bool = False) -> str:
    return mask_written_text(clean_text(note, field="note", limit=2000, required=required, multiline=True))
