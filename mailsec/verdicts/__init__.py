"""Which message a mail answers and who sent it, with the evidence. Pure: no database, no clock, no network."""

from mailsec.verdicts.carriers import find_token
from mailsec.verdicts.judging import judge
from mailsec.verdicts.lookalikes import Mark, Piece, address_decoded, address_pieces
from mailsec.verdicts.reasons import VerdictReason
from mailsec.verdicts.types import (
    EXCHANGE,
    Arrival,
    Check,
    Confidence,
    Judgement,
    Key,
    Policy,
    Records,
    Result,
    Sent,
    TokenStatus,
)

__all__ = [
    "EXCHANGE",
    "Arrival",
    "Check",
    "Confidence",
    "Judgement",
    "Key",
    "Mark",
    "Piece",
    "Policy",
    "Records",
    "Result",
    "Sent",
    "TokenStatus",
    "VerdictReason",
    "address_decoded",
    "address_pieces",
    "find_token",
    "judge",
]
