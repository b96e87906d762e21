from claims.models.api import IdempotentCall, MailFingerprint, Relay, UploadedOriginal
from claims.models.claims import Claim, MessageTemplate, Note, Party
from claims.models.dismissals import Dismissal
from claims.models.draft_files import DraftFile
from claims.models.events import DeliveryAttempt, Event, EventDelivery, EventEndpoint, SentNotice
from claims.models.imports import ClaimImport
from claims.models.mail import ClaimMessage, OfferHold, Reply
from claims.models.payments import Dispute, KnownPayee, Payment, Release

__all__ = [
    "Claim",
    "ClaimImport",
    "ClaimMessage",
    "DeliveryAttempt",
    "Dismissal",
    "Dispute",
    "DraftFile",
    "Event",
    "EventDelivery",
    "EventEndpoint",
    "IdempotentCall",
    "KnownPayee",
    "MailFingerprint",
    "MessageTemplate",
    "Note",
    "OfferHold",
    "Party",
    "Payment",
    "Relay",
    "Release",
    "Reply",
    "SentNotice",
    "UploadedOriginal",
]
