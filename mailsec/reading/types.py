"""What goes into the mail reader and what comes out."""

from dataclasses import dataclass
from enum import StrEnum

from mailsec.findings import Finding
from mailsec.tokens import Terms

# Opens every message that we send. Whatever follows it in a reply is our own text.
REPLY_MARKER = "Please write your reply above this line"


class Kind(StrEnum):
    HUMAN = "human"
    AUTO_REPLY = "auto_reply"
    BOUNCE = "bounce"
    REPORT = "report"


class Intent(StrEnum):
    APPROVE = "approve"
    DECLINE = "decline"
    OTHER = "other"


class PhraseKind(StrEnum):
    """The lists of phrases that an admin can extend."""

    APPROVE = "approve"
    DECLINE = "decline"
    GREETING = "greeting"
    COURTESY = "courtesy"  # Thanks and sign-offs.
    FOOTER = "footer"  # Phone signatures and legal footers.
    BANK_DETAILS = "bank_details"


@dataclass(frozen=True, slots=True)
class Attachment:
    filename: str
    content_type: str
    content: bytes
    harmless: bool  # An inline image or a mail signature (S/MIME, PGP): no bar to paying without a person.


@dataclass(frozen=True, slots=True)
class TextPart:
    text: str
    is_html: bool = False


@dataclass(frozen=True, slots=True)
class Mail:
    """A parsed mail. No string in it holds a NUL or a lone surrogate."""

    # Top-level headers in MIME order: names in lower case, values unfolded, encoded words left as they came.
    headers: tuple[tuple[str, str], ...] = ()
    subject: str = ""  # Decoded.
    sender: str = ""  # The first From address, for display only.
    sender_name: str = ""  # Decoded, for display only.
    message_id: str = ""  # With its angle brackets, or empty.
    text: str | None = None  # The whole text/plain body, decoded, quotes included.
    html: str | None = None  # The whole text/html body, decoded, quotes included.
    attachments: tuple[Attachment, ...] = ()
    # Decoded text of delivery reports and attached messages, headers included. A bounce names our message there.
    enclosed: tuple[str, ...] = ()
    problems: tuple[Finding, ...] = ()  # Why it could not be read in full: a limit, encryption, damage.
    # Each way that a client could show the body: one for each alternative, with every inline part in order.
    renditions: tuple[tuple[TextPart, ...], ...] = ()
    # The media type and decoded text of each part written for a machine: delivery status, receipt, calendar.
    reports: tuple[tuple[str, str], ...] = ()

    def header_values(self, name: str) -> list[str]:
        return [value for key, value in self.headers if key == name]


@dataclass(frozen=True, slots=True)
class ReadingOptions:
    banners: tuple[str, ...] = ()  # The tenant's "external sender" wording, besides Microsoft's.
    phrases: tuple[tuple[PhraseKind, str], ...] = ()  # Besides the built-in ones.
    terms: Terms | None = None  # Of the message answered: repeating its amount is not "another amount".
    claim: str = ""  # The reference of the message answered, which a plain yes may repeat.
    names: tuple[str, ...] = ()  # Known names of the two sides, which greetings and signatures may use.
    letter: str = ""  # What the adjuster wrote in the message answered, to find words typed into its quoted copy.
    ref: str = ""  # That message's reference, to tell its quoted copy from our older letters in the thread.
    subject: str = ""  # That message's subject, to find a condition typed into the reply's.
    confirms: bool = False  # That message asked for the word CONFIRM.
    first_reply: str = ""  # What the party typed that led to it. Lines that close both mails are a signature.
    signatures: tuple[str, ...] = ()  # Closing lines that were learned in that way on this claim.
    restates: bool = False  # That message may ask something else too, so a bare "Yes" need not mean its offer.
    # The reference and the stored HTML of that message, and of others that the mail names. Quotes are compared with it.
    sent: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, slots=True)
class Reading:
    kind: Kind
    intent: Intent
    text: str  # The newly typed, visible text, signature included.
    # `Mail.problems`, and whatever else a person must see even when the sender is proven: text below or inside the
    # quote, hidden or struck text, parts that disagree, nothing typed, talk of bank details, a hedged yes or no.
    # Empty for a plain yes, a plain no and ordinary correspondence.
    findings: tuple[Finding, ...] = ()
    mentions_bank_details: bool = False
    delivery_failed: bool = False  # A bounce that says the mail will not arrive, as against a report of delay.
    delivery_detail: str = ""  # The bounce's own explanation, in one short line.
    # Only thanks, greetings or an "OK", with a known signature or footer. Every word is accounted for.
    is_courtesy: bool = False
    # A courtesy or a yes, beside which there is at most something shaped like a signature or a footer.
    is_routine: bool = False
    has_objection: bool = False  # A no, a recall, a request to stop or a denial, in the text or the subject.
    is_likely_yes: bool = False  # It opens with a yes, and nothing in the rest speaks against that. It never pays.
    learned_signature: str = ""  # The lines that were taken for a signature because they closed `first_reply` too.
