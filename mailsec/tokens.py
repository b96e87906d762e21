"""Signing and checking tokens, such as ``k1.a2b3c4d5e6f7.<26 characters>``. Pure: no database, no clock.

The encoding that the MAC covers is a released format: tokens in mail already sent depend on every byte of it.
"""

import base64
import hmac
import re
import secrets
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

FORMAT = "k"
REF_LENGTH = 12
MAC_LENGTH = 26
MAX_KEY_NUMBER = 9999
MAX_TOKEN_LENGTH = len(f"{FORMAT}{MAX_KEY_NUMBER}..") + REF_LENGTH + MAC_LENGTH
MAX_LOCAL_PART = 64  # RFC 5321, section 4.5.3.1.1

_ALPHABET = "abcdefghijklmnopqrstuvwxyz234567"
# ASCII keeps IGNORECASE from taking the Kelvin sign for a "k".
_SHAPE = re.compile(r"([a-z])([1-9][0-9]{0,3})\.([a-z2-7]{12})\.([a-z2-7]{26})", re.IGNORECASE | re.ASCII)
# Looser than a token: one that was cut, wrapped or altered still gives most of its MAC away.
_SECRET_PART = re.compile(r"([a-z][0-9]{1,4}\.[a-z0-9]{12}\.)[a-z0-9]{4,}", re.IGNORECASE | re.ASCII)
_BETWEEN_DOTS = re.compile(r"\.[a-zA-Z0-9]{12}\.")  # A quick test for text that `_SECRET_PART` could match.


class Carrier(StrEnum):
    """Where a token travels. Each has its own MAC, so one cannot be turned into another."""

    ADDRESS = "address"
    MESSAGE_ID = "message_id"
    BODY = "body"
    HEADER = "header"
    PAGE = "page"  # In the link to the answer page. It opens the page, and proves nothing about a reply.
    RECORD = "record"  # Never mailed: it seals the outbound record against edits in the database.


@dataclass(frozen=True, slots=True)
class Terms:
    """What a payment request promises."""

    amount: Decimal
    currency: str
    payee: str


@dataclass(frozen=True, slots=True)
class SignedFields:
    """Everything about an outbound message that its tokens vouch for."""

    key_number: int
    mailbox: str
    ref: str
    recipient: str
    claim: str
    expires_at: datetime | None
    terms: Terms | None


@dataclass(frozen=True, slots=True)
class Token:
    format: str
    key_number: int
    ref: str
    mac: str

    def __str__(self) -> str:
        return f"{self.format}{self.key_number}.{self.ref}.{self.mac}"

    def __repr__(self) -> str:
        return f"<Token {mask_tokens(str(self))}>"


def new_ref() -> str:
    return "".join(secrets.choice(_ALPHABET) for _ in range(REF_LENGTH))


def parse_token(text: str) -> Token | None:
    """The token that is the whole of `text`, in any case and of any format letter."""
    match = _SHAPE.fullmatch(text)
    if match is None:
        return None
    return Token(match[1].lower(), int(match[2]), match[3].lower(), match[4].lower())


def sign_token(fields: SignedFields, carrier: Carrier, secret: bytes) -> Token:
    digest = hmac.digest(secret, _encode(fields, carrier), "sha256")[:16]
    return Token(FORMAT, fields.key_number, fields.ref, base64.b32encode(digest).decode().rstrip("=").lower())


def verify_token(token: Token, fields: SignedFields, carrier: Carrier, secret: bytes) -> bool:
    # Text is compared, not decoded bytes: the last character has two spare bits that decoding would ignore.
    return hmac.compare_digest(str(token), str(sign_token(fields, carrier, secret)))


def mask_tokens(text: str) -> str:
    """`text` with the MAC of every token hidden. The key number and the reference are not secret."""
    return _SECRET_PART.sub(r"\1••••", text) if _BETWEEN_DOTS.search(text) else text


def _encode(fields: SignedFields, carrier: Carrier) -> bytes:
    """Each value is prefixed with its length, so that no two sets of values encode alike."""
    terms = fields.terms
    values = [
        "countersign-token",
        FORMAT,
        carrier.value,
        str(fields.key_number),
        fields.mailbox,
        fields.ref,
        fields.recipient,
        fields.claim,
        str(int(fields.expires_at.timestamp())) if fields.expires_at else "never",
        *((f"{terms.amount.normalize():f}", terms.currency, terms.payee) if terms else ()),
    ]
    return b"".join(len(data).to_bytes(4, "big") + data for data in map(str.encode, values))
