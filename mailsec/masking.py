"""Hiding tokens from readers, however a mail program has wrapped, escaped or split them. Pure."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate

from mailsec.tokens import FORMAT, MAC_LENGTH, REF_LENGTH, mask_tokens

MASK = "••••"

# Line wraps with their quote marks, quoted-printable's soft breaks, and characters that take up no room.
_GAP = r"(?:[\s>|*\\\u00ad\u200b-\u200f\u2060\ufeff-]|=(?=\s)|<wbr/?>|&(?:shy|nbsp|gt);|%(?:25)*(?:20|0[ad])){0,200}+"
_LETTER = r"(?:[a-z0-9]|(?:%(?:25){0,3}|=)[3-7][0-9a-f]|&(?:amp;){0,3}\#x?[0-9a-f]{1,7};)"
_DOT = r"(?:\.|(?:%(?:25){0,3}|=)2e|&(?:amp;){0,3}(?:\#0*46|\#x0*2e|period);)"
_DIGIT = r"(?:[0-9]|(?:%(?:25){0,3}|=)3[0-9]|&(?:amp;){0,3}\#(?:4[89]|5[0-7]|x3[0-9]);)"
# A whole token may have gaps anywhere. A truncated one is masked only up to its first gap, or the mask would swallow
# the words after it.
_TOKEN = re.compile(
    rf"(?:{FORMAT}|%(?:25){{0,3}}[46]b|=[46]b|&(?:amp;){{0,3}}\#(?:107|75|x[46]b);)(?:{_GAP}{_DIGIT}){{1,4}}"
    rf"{_GAP}{_DOT}(?:{_GAP}{_LETTER}){{{REF_LENGTH}}}{_GAP}{_DOT}"
    rf"((?:{_GAP}{_LETTER}){{{MAC_LENGTH}}}|{_LETTER}{{4,40}})",
    re.IGNORECASE,
)
# The rest of a token is public, so a signature that stands alone is just as secret.
_SECRETS = re.compile(rf"{_TOKEN.pattern}|(?<![a-z0-9])([a-z2-7]{{{MAC_LENGTH}}})(?![a-z0-9])", re.IGNORECASE)
_REORDERING = dict.fromkeys([*range(0x202A, 0x202F), *range(0x2066, 0x206A)])


def mask_written_text(text: str) -> str:
    """For what a person wrote or pasted, before it is stored. Nothing but tokens is changed.

    Wrapped tokens go first: once the first piece of one is hidden, nothing shows that the rest belongs to it.
    """
    return mask_tokens(_TOKEN.sub(lambda match: text[match.start() : match.start(1)] + MASK, text))


def mask_text(text: str) -> str:
    return mask_pieces([text])[0]


def mask_pieces(pieces: Sequence[str]) -> list[str]:
    """Mask text that reads as one run and is stored in pieces. Characters that reorder text are dropped."""
    pieces = [piece.translate(_REORDERING) for piece in pieces]
    characters = list("".join(pieces))
    for start, end in _secrets("".join(pieces)):
        characters[start:end] = [MASK, *[""] * (end - start - 1)]
    ends = accumulate(map(len, pieces))
    return ["".join(characters[end - len(piece) : end]) for piece, end in zip(pieces, ends, strict=True)]


def holds_token(text: str) -> bool:
    return _TOKEN.search(text) is not None


def _secrets(text: str) -> Iterator[tuple[int, int]]:
    return (match.span(1 if match[1] else 2) for match in _SECRETS.finditer(text))
