"""What an admin may not teach the reader: anything that would make a no or a condition read as a yes."""

from accounts.errors import Invalid
from mailsec.reading.doubt import is_doubt, is_second_thought
from mailsec.reading.wording.answers import APPROVE, CONDITIONS, DECLINE
from mailsec.reading.words import words_of

_YES_WORDS = {word for phrase in APPROVE for word in words_of(phrase)} | {"approving", "accepting", "acceptable"}
_NO_WORDS = {word for phrase in DECLINE for word in words_of(phrase)} - _YES_WORDS
_CONDITIONS = {words_of(word)[0] for word in CONDITIONS if "'" not in word}
# From this many words on, a footer may contain words of doubt. Real ones do ("if you are not the intended recipient"),
# and nobody who means no types so long a phrase by chance.
_FOOTER_WORDS = 8


def ensure_states_no_doubt(text: str, *, field: str) -> None:
    """For wording that may stand for a yes, or beside one."""
    words = words_of(text)
    doubtful = (word for word in words if word not in _YES_WORDS and (is_doubt(word) or word in _CONDITIONS))
    word = next(doubtful, None) or next((word for word in words if word in _NO_WORDS - {"will", "won"}), None)
    if word or "?" in text or "n't" in text.replace("’", "'").lower() or is_second_thought(text):
        raise Invalid(
            "doubtful_phrase",
            f"“{word or text}” can mean a no, a condition or a question, and a reply that holds it must not be paid.",
            field=field,
        )


def ensure_hides_no_doubt(text: str, *, field: str) -> None:
    """For wording that is set aside wherever it appears in a reply."""
    if len(words_of(text)) < _FOOTER_WORDS:
        ensure_states_no_doubt(text, field=field)
