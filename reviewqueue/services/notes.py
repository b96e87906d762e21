"""The free text that goes with a decision."""

from mailsec.masking import written_mask
from mailsec.validation import text_clean


def note_clean(note: str, *, required: bool = False) -> str:
    return written_mask(text_clean(note, field="note", limit=2000, required=required, multiline=True))
