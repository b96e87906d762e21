"""Making, revoking and checking outbound records. Sending them is a task's job."""

import hmac
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from accounts.errors import Conflict, Invalid
from accounts.models import User
from audit.trail import SYSTEM, Actor, audit_record, chain_lock
from mailsec.composing import (
    SIX_DIGITS,
    Composed,
    Form,
    Letter,
    compose,
    letter_html,
    letter_is_sound,
    page_link,
    spaced_digits,
)
from mailsec.dates import end_of_day
from mailsec.letterheads import letterhead_of
from mailsec.masking import mask_written_text
from mailsec.models import Language, Mailbox, OutboundAttachment, OutboundMessage, SigningKey
from mailsec.placeholders import fill_placeholders
from mailsec.tokens import Carrier, Terms, new_ref, sign_token
from mailsec.validation import clean_terms, clean_text
from mailsec.wakeups import wake

MAX_BODY_LENGTH = 100_000
MAX_LIFETIME_SECONDS = 10 * 365 * 86_400
MAX_ATTACHMENTS = 20
# Base64 adds a third, which keeps the message within Exchange Online's default of 35 MB.
MAX_ATTACHMENT_BYTES = 25 * 1024 * 1024

Kind = OutboundMessage.Kind
_MAY_OFFER = (Kind.LETTER, Kind.CONFIRMATION, Kind.REMINDER)


@dataclass(frozen=True, slots=True)
class File:
    filename: str
    content_type: str
    content: bytes


@dataclass(frozen=True, slots=True)
class Draft:
    """What an adjuster or a program wants to say."""

    subject: str
    body: str
    terms: Terms | None = None
    ttl_seconds: int | None = None  # Exact. None: `days`. 0: never expires.
    files: Sequence[File] = ()
    kind: OutboundMessage.Kind = OutboundMessage.Kind.LETTER
    expires_at: datetime | None = None  # In place of a lifetime, for an offer that is restated and keeps its deadline.
    voids: Terms | None = None  # Those of the offer that this one replaces.
    first_reply: str = ""  # For a confirmation: what the party typed.
    page_only: bool = False  # For a confirmation to a party whose mail cannot be proven.
    days: int | None = None  # It lasts to the end of the day that is this many away. None: the mailbox's default.
    restates: bool = False  # The terms are those of an offer that is already open.


def message_build(
    *,
    mailbox: Mailbox,
    claim_ref: str,
    recipient: str,
    recipient_name: str,
    language: str = Language.ENGLISH,
    links_to_page: bool = False,
    draft: Draft,
    actor: User,
) -> OutboundMessage:
    """A checked and signed record that is not yet saved. Its `html` is the preview. The caller checks the actor."""
    _check_files(draft.files)
    if draft.terms and draft.kind not in _MAY_OFFER:
        raise Invalid("no_terms", f"A {draft.kind} cannot offer a payment.", field="amount")
    message = OutboundMessage(
        ref=new_ref(),
        mailbox=mailbox,
        key=mailbox.keys.get(state=SigningKey.State.ACTIVE),
        claim_ref=claim_ref,
        recipient=recipient,
        recipient_name=recipient_name,
        kind=draft.kind,
        language=language,
        links_to_page=links_to_page and draft.terms is not None,
        logo=None if draft.kind == Kind.CODE else mailbox.logo,
        first_reply=draft.first_reply,
        restates=draft.restates,
        created_by=actor,
    )
    if draft.terms:
        terms = clean_terms(draft.terms)
        message.amount, message.currency, message.payee = terms.amount, terms.currency, terms.payee
    message.expires_at = draft.expires_at or _expiry(mailbox, draft, message.created_at)
    message.subject = _written(message, draft.subject, field="subject", limit=255)
    message.body = _written(message, draft.body, field="body", limit=MAX_BODY_LENGTH)
    while draft.kind == Kind.CODE and _tokens_resemble_a_code(message):
        message.ref = new_ref()
    message.seal = _seal(message)
    letter = Letter(
        body=message.body,
        head=letterhead_of(mailbox, language),
        author=str(actor),
        language=language,
        form=_form(draft),
        portal_url=settings.PORTAL_URL if message.links_to_page else "",
        voids=draft.voids,
    )
    message.html = letter_html(message.signed_fields(), letter)
    return message


@transaction.atomic
def message_queue(*, message: OutboundMessage, files: Sequence[File] = ()) -> None:
    """Save what `message_build` made, and have it sent once that is committed. The caller checks the author."""
    if not message.mailbox.is_active:
        raise Conflict("mailbox_inactive", f"{message.mailbox} is switched off. Ask an admin.")
    message.save(force_insert=True)
    for file in files:
        OutboundAttachment.objects.create(
            message=message,
            filename=file.filename,
            content_type=file.content_type or "application/octet-stream",
            size=len(file.content),
            content=file.content,
        )
    audit_record(
        "message.queued",
        chain=message.chain,
        actor=SYSTEM if message.is_automatic else message.created_by,
        subject=message,
        after={
            "ref": message.ref,
            "kind": message.kind,
            "to": message.recipient,
            "subject": message.subject,
            "key": str(message.key),
            "expires_at": message.expires_at,
            "attachments": [file.filename for file in files],
        },
    )
    wake("mailsec.mailbox_send", message.mailbox_id)


@transaction.atomic
def message_revoke(*, message: OutboundMessage, actor: Actor) -> None:
    """Make every token of `message` worthless. If it has not left yet, the sender will not send it.

    A step of the services that close an offer or record a denial, under their check of the actor and the claim's lock.
    """
    chain_lock(message.chain)
    if OutboundMessage.objects.filter(pk=message.pk, revoked_at=None).update(revoked_at=timezone.now()):
        audit_record("message.revoked", chain=message.chain, actor=actor, subject=message, after={"ref": message.ref})


@transaction.atomic
def message_move(*, message: OutboundMessage, state: OutboundMessage.State, cause: str = "", actor: Actor) -> bool:
    """Record a new state. Returns whether it changed anything.

    A step of sending, of reading a bounce, and of `mailsec.resending`, which checks the actor.
    """
    chain_lock(message.chain)
    message.refresh_from_db(fields=["state", "cause", "sent_at"])
    before = message.state
    # A bounce can arrive before Graph confirms the send. The late confirmation must not undo `undelivered`.
    if before in (state, OutboundMessage.State.UNDELIVERED):
        return False
    message.state, message.cause = state, mask_written_text(cause)[:500]
    if state in (OutboundMessage.State.SENT, OutboundMessage.State.UNDELIVERED):
        message.sent_at = message.sent_at or timezone.now()
    message.save(update_fields=["state", "cause", "sent_at"])
    audit_record(
        f"message.{state}",
        chain=message.chain,
        actor=actor,
        subject=message,
        before={"state": before},
        after={"ref": message.ref, "state": state, "cause": message.cause},
    )
    return True


def message_compose(message: OutboundMessage) -> Composed:
    mailbox = message.mailbox
    reply_domain = mailbox.reply_domain if mailbox.address_form == Mailbox.AddressForm.DOMAIN else ""
    composed = compose(
        message.signed_fields(),
        message.key.secret(),
        subject=message.subject,
        html=message.html,
        reply_domain=reply_domain,
        portal_url=settings.PORTAL_URL,
    )
    return replace(composed, headers=(*composed.headers, *_automatic_headers(message)))


def page_url(message: OutboundMessage) -> str:
    token = sign_token(message.signed_fields(), Carrier.PAGE, message.key.secret())
    return page_link(settings.PORTAL_URL, str(token))


def message_is_intact(message: OutboundMessage) -> bool:
    """Whether the record still says what it said when it was signed."""
    # The stored letter is what leaves, and the seal does not cover it.
    if message.sent_at is None and not letter_is_sound(message.signed_fields(), message.html):
        return False
    return hmac.compare_digest(message.seal.encode(), _seal(message).encode())


def _automatic_headers(message: OutboundMessage) -> list[tuple[str, str]]:
    """They ask other machines not to answer. RFC 3834 has one value for an answer to a mail, and one for the rest."""
    if not message.is_automatic:
        return []
    answers = message.kind in (Kind.CONFIRMATION, Kind.RECEIPT)
    return [
        ("x-countersign-kind", message.kind),
        ("x-auto-response-suppress", "OOF, AutoReply"),
        ("Auto-Submitted", "auto-replied" if answers else "auto-generated"),
    ]


def _seal(message: OutboundMessage) -> str:
    return sign_token(message.signed_fields(), Carrier.RECORD, message.key.secret()).mac


def _written(message: OutboundMessage, text: str, *, field: str, limit: int) -> str:
    if not message.is_automatic:
        text = fill_placeholders(text, message, field=field)
    elif message.kind == Kind.CODE:
        text = spaced_digits(text)[:limit]
    # A token pasted from an older mail would read as a second message's token in every reply.
    return mask_written_text(clean_text(text, field=field, limit=limit, multiline=field == "body"))


def _form(draft: Draft) -> Form:
    if draft.kind == Kind.CONFIRMATION:
        return Form.PAGE_CONFIRMATION if draft.page_only else Form.CONFIRMATION
    return Form.CODE if draft.kind == Kind.CODE else Form.USUAL


def _tokens_resemble_a_code(message: OutboundMessage) -> bool:
    """About one token in a thousand has six digits in a row."""
    fields, secret = message.signed_fields(), message.key.secret()
    return any(SIX_DIGITS.search(str(sign_token(fields, carrier, secret))) for carrier in Carrier)


def _expiry(mailbox: Mailbox, draft: Draft, now: datetime) -> datetime | None:
    if draft.ttl_seconds is None:
        if draft.days is not None and not 0 < draft.days * 86_400 <= MAX_LIFETIME_SECONDS:
            raise Invalid("bad_lifetime", "The time to reply must be between one day and ten years.", field="days")
        return end_of_day(now, mailbox.time_zone, days_later=draft.days or mailbox.token_lifetime_days)
    if not 0 <= draft.ttl_seconds <= MAX_LIFETIME_SECONDS:
        raise Invalid("bad_lifetime", "The lifetime must be between zero and ten years.", field="ttl_seconds")
    if draft.ttl_seconds == 0 and draft.terms:
        raise Invalid("offer_must_expire", "A message with a payment must expire.", field="ttl_seconds")
    # Tokens cover whole seconds. Rounding up means that no lifetime is cut short.
    return (now + timedelta(seconds=draft.ttl_seconds + 1)).replace(microsecond=0) if draft.ttl_seconds else None


def _check_files(files: Sequence[File]) -> None:
    if len(files) > MAX_ATTACHMENTS:
        raise Invalid("too_many_files", f"Attach at most {MAX_ATTACHMENTS} files.", field="attachments")
    if sum(len(file.content) for file in files) > MAX_ATTACHMENT_BYTES:
        raise Invalid("files_too_large", "The attachments come to more than 25 MB.", field="attachments")
    for file in files:
        clean_text(file.filename, field="attachments", limit=255)
        clean_text(file.content_type, field="attachments", limit=255, required=False)
        if not file.content:
            raise Invalid("empty_file", f"{file.filename} is empty.", field="attachments")
