"""Mail that a relay, such as Amazon SES, hands in. Its own Authentication-Results header is the one believed."""

from django.db import transaction

from accounts.errors import Conflict, Forbidden, Invalid
from accounts.models import User
from audit.trail import Actor, audit_record, chain_lock
from claims.models import Relay
from claims.services.deduplication import mail_store_once
from mailsec.access import ensure_admin_of
from mailsec.models import InboundMail
from mailsec.ordering import mail_judge_in_order
from mailsec.reading import mail_parse
from mailsec.validation import clean_text, validate_model
from people.second_admin import ensure_manages

_FIELDS = ("user_id", "mailbox_id", "trusted_receiver", "is_active")


@transaction.atomic
def relay_save(*, relay: Relay, actor: Actor) -> Relay:
    """Create or change a relay.

    A relay is switched off, never deleted: without the row, its user's tokens could call the rest of the API.
    """
    ensure_admin_of(actor, relay.mailbox_id)
    validate_model(relay)
    chain_lock(relay.mailbox.chain)
    before = Relay.objects.filter(pk=relay.pk).values(*_FIELDS).first()
    if before and (before["user_id"], before["mailbox_id"]) != (relay.user_id, relay.mailbox_id):
        raise Invalid("relay_fixed", "A relay keeps its service user and its mailbox. Switch it off and add another.")
    if not before:  # A relay's tokens can do nothing else, so making one takes the user out of all their mailboxes.
        ensure_manages(actor, relay.user)
    relay.save()
    after = {"username": relay.user.username, **{field: getattr(relay, field) for field in _FIELDS}}
    action = "relay.changed" if before else "relay.created"
    audit_record(action, chain=relay.mailbox.chain, actor=actor, subject=relay, before=before, after=after)
    return relay


def relay_of(user: User) -> Relay:
    relay = Relay.objects.select_related("mailbox").filter(user=user, user__is_active=True, is_active=True).first()
    if relay is None:
        raise Forbidden("not_a_relay", "Only an active relay's own token can hand in mail.")
    return relay


def mail_relay(*, raw: bytes, recipient: str, actor: User) -> tuple[InboundMail, bool]:
    """Store and judge one mail. Returns its row, and whether it is new."""
    relay = relay_of(actor)
    if not relay.mailbox.is_active:
        raise Conflict("mailbox_inactive", f"{relay.mailbox} is switched off. Keep the mail and try again later.")
    recipient = clean_text(recipient, field="Envelope-To", limit=320, required=False).strip("<>")
    if recipient.count("@") != 1:
        raise Invalid("bad_recipient", "Give the one address that the mail was delivered to.", field="Envelope-To")
    # Anything else is kept, however broken: what cannot be read goes to a person.
    if not raw.strip():
        raise Invalid("empty_mail", "The body is empty. Send the mail's raw MIME.")
    parsed = mail_parse(raw)
    mail = InboundMail(
        mailbox=relay.mailbox,
        source=InboundMail.Source.RELAY,
        envelope_recipient=recipient,
        trusted_receiver=relay.trusted_receiver,
        submitted_by=actor,
        sender=parsed.sender.lower()[:320],
    )
    with transaction.atomic():
        mail, is_new = mail_store_once(mail=mail, raw=raw, parsed=parsed)
    if is_new:
        # "Wait, don't pay" must not be overtaken by "approve" because its own request died before the verdict.
        unjudged = InboundMail.objects.filter(mailbox=relay.mailbox, state=InboundMail.State.STORED, source=mail.source)
        for earlier in unjudged.filter(sender=mail.sender, pk__lt=mail.pk).order_by("pk"):
            mail_judge_in_order(mail=earlier)
        mail_judge_in_order(mail=mail, raw=raw)
    return mail, is_new
