from mailsec.models.codes import PageCode
from mailsec.models.inbound import InboundMail, RawMail, Verdict
from mailsec.models.mailboxes import CurrencyLimit, Logo, Mailbox, Phrase, SigningKey
from mailsec.models.outbound import Language, OutboundAttachment, OutboundMessage
from mailsec.models.proposals import Proposal
from mailsec.models.sync import Allowance, Duty, Heartbeat, JobKind, Notice, WatchedFolder

__all__ = [
    "Allowance",
    "CurrencyLimit",
    "Duty",
    "Heartbeat",
    "InboundMail",
    "JobKind",
    "Language",
    "Logo",
    "Mailbox",
    "Notice",
    "OutboundAttachment",
    "OutboundMessage",
    "PageCode",
    "Phrase",
    "Proposal",
    "RawMail",
    "SigningKey",
    "Verdict",
    "WatchedFolder",
]
