"""What goes into a verdict and what comes out."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Protocol

from mailsec.findings import Finding
from mailsec.reading.types import PhraseKind, Reading
from mailsec.tokens import SignedFields

EXCHANGE = "exchange"


class TokenStatus(StrEnum):
    VALID = "valid"
    MISSING = "missing"
    EXPIRED = "expired"
    REVOKED = "revoked"
    INVALID_SIGNATURE = "invalid_signature"
    MALFORMED = "malformed"
    UNSUPPORTED_VERSION = "unsupported_version"
    UNKNOWN_KEY = "unknown_key"
    UNKNOWN_MESSAGE = "unknown_message"
    UNKNOWN_DOMAIN = "unknown_domain"


class Confidence(StrEnum):
    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"
    NONE = "none"


class Result(StrEnum):
    PASS = "pass"  # noqa: S105
    FAIL = "fail"
    NOT_CHECKED = "not_checked"


@dataclass(frozen=True, slots=True)
class Policy:
    """The receiving mailbox, as far as a verdict needs it."""

    address: str
    reply_domain: str = ""  # Set when tokens are also taken as TOKEN@reply_domain.
    trusted_receiver: str = EXCHANGE  # Or the authserv-id of a gateway or relay, such as "amazonses.com".
    trust_best_guess: bool = False
    banners: tuple[str, ...] = ()
    phrases: Iterable[tuple[PhraseKind, str]] = ()


@dataclass(frozen=True, slots=True)
class Arrival:
    """What the transport knows of a mail, apart from its bytes."""

    received_at: datetime
    conversation_id: str = ""
    envelope_recipient: str = ""


@dataclass(frozen=True, slots=True)
class Key:
    secret: bytes
    revoked: bool = False

    def __repr__(self) -> str:
        return f"<Key revoked={self.revoked}>"


@dataclass(frozen=True, slots=True)
class Sent:
    """One outbound record."""

    fields: SignedFields
    created_at: datetime
    revoked: bool = False
    subject: str = ""
    internet_message_id: str = ""
    conversation_id: str = ""
    names: tuple[str, ...] = ()  # The recipient's and the author's.
    body: str = ""  # What the adjuster wrote, so that the reader knows our own words when they come back.
    # These go to the reader: see `ReadingOptions`.
    confirms: bool = False
    first_reply: str = ""
    signatures: tuple[str, ...] = ()
    restates: bool = False
    html: str = ""  # The whole letter as it was stored. Without it, the reader goes by `body` and our fixed wording.


class Records(Protocol):
    """One mailbox's outbound records and keys. Each call may cost a query."""

    def messages(self, *, refs: Collection[str], message_ids: Collection[str], conversation_id: str) -> Iterable[Sent]:
        """Every record with one of these references, one of these Message-IDs (lower case, in angle brackets,
        compared without regard to case), or this conversation id."""

    def key(self, number: int) -> Key | None: ...


@dataclass(frozen=True, slots=True)
class Check:
    """One line of evidence, as the queue shows it. Tokens are masked."""

    code: str
    label: str
    result: Result
    expected: str = ""
    observed: str = ""


@dataclass(frozen=True, slots=True)
class Judgement:
    token_status: TokenStatus
    confidence: Confidence
    reading: Reading
    message: Sent | None = None  # The message answered. Never set for tampered mail.
    tampered: bool = False
    suspected: Sent | None = None  # The message that tampered mail points at. It proves nothing, but holds its payment.
    conflict: bool = False
    # Everything that a person must see, gravest first, the reading's findings included. Empty only when confidence is
    # high, there is no conflict and the reading found nothing.
    findings: tuple[Finding, ...] = ()
    checks: tuple[Check, ...] = ()
    claim_hints: tuple[str, ...] = ()  # With no message: words of the plus tag, then the subject, that may be a claim.
