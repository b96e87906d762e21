"""Rows made through the services, and mail taken in through intake."""

from decimal import Decimal
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime, make_msgid

from accounts.models import User
from claims.models import Payment, Reply
from claims.services.claims import claim_create
from claims.services.messages import message_send
from claims.services.parties import PartyDetails
from mailsec.intake import mail_judge, mail_store
from mailsec.mailboxes import mailbox_connect
from mailsec.models import InboundMail, Mailbox, OutboundMessage
from mailsec.outbound import Draft, message_compose, message_move
from mailsec.tokens import Terms
from sandbox.exchange_headers import exchange_headers
from sandbox.replies import Style, reply_build
from sandbox.switches import Switches

PASSWORD = "sample-password"
PARTY = PartyDetails("Sample Bakery", "owner@bakery.example", "+1 202 555 0100")
TALKATIVE = {"confirmations": True, "receipts": True, "reminder_days": [7, 21], "answer_page": True}


def mailbox(address="claims-inbound@tpa.example", **policy):
    """One that pays at once and counts nothing across claims, as after an upgrade. See also `guarded_mailbox`."""
    made = guarded_mailbox(address, **{"release_wait_seconds": 0, "duplicate_check": False} | policy)
    made.limits.update(payee_limit=None, requester_limit=None)
    return made


def guarded_mailbox(address="claims-inbound@tpa.example", **policy):
    """One with a new mailbox's brakes. It sends no automatic mail unless `policy` says so: see `TALKATIVE`."""
    policy = {"confirmations": False, "receipts": False, "reminder_days": [], "answer_page": False} | policy
    return mailbox_connect(mailbox=Mailbox(address=address, name="Sample Claims", **policy), actor="Test")


def user(username, role, *mailboxes, limit=100_000, **fields):
    made = User.objects.create_user(username, PASSWORD, name=f"Sample {username.title()}", role=role, **fields)
    made.authorities.create(request_limit=limit, approve_limit=limit)
    made.mailboxes.set(mailboxes)
    return made


def claim(mailbox, adjuster, reference="CLM-1001", parties=(PARTY,)):
    return claim_create(
        mailbox=mailbox, reference=reference, title="Hail damage", parties=parties, assignee=adjuster, actor=adjuster
    )


def offer(
    claim,
    adjuster,
    amount="1200.50",
    currency="USD",
    to=PARTY.email,
    ttl_seconds=None,
    payee="Sample Bakery LLC",
    **options,
):
    """A `ClaimMessage` that has left. With no amount, it is plain correspondence."""
    terms = Terms(Decimal(amount), currency, payee) if amount else None
    draft = Draft("Settlement offer", "Dear Sample Bakery,\n\nHere is our offer.", terms, ttl_seconds)
    return as_sent(message_send(claim=claim, to=to, draft=draft, actor=adjuster, **options))


def as_sent(link):
    """Record what the sender would, for tests that are not about Graph."""
    message = link.message
    message.internet_message_id = message_compose(message).message_id
    message.conversation_id = f"conversation-{message.ref}"
    message.save(update_fields=["internet_message_id", "conversation_id"])
    message_move(message=message, state=OutboundMessage.State.SENT, actor="Test")
    return link


def as_received(link):
    """The MIME that the party got."""
    message, composed, mime = link.message, message_compose(link.message), EmailMessage(policy=SMTP)
    mime["From"], mime["To"], mime["Reply-To"] = message.mailbox.address, message.recipient, composed.reply_to
    mime["Subject"], mime["Message-ID"] = composed.subject, composed.message_id
    mime["Date"] = format_datetime(message.created_at)
    mime.set_content(composed.html, subtype="html")
    return mime.as_bytes()


def reply_to(link, text="APPROVE", style=Style.OUTLOOK):
    return reply_build(as_received(link), text=text, style=Style(style))


def receive(mailbox, raw, **arrival):
    mail = mail_store(mail=InboundMail(mailbox=mailbox, **arrival), raw=raw)
    mail_judge(mail=mail, raw=raw)
    return Reply.objects.get(mail=mail)


def answer(link, text="APPROVE", style=Style.OUTLOOK, **arrival):
    """The party's reply to `link`, through intake and the gate. Returns the `Reply`."""
    return receive(Mailbox.objects.get(pk=link.message.mailbox_id), reply_to(link, text, style), **arrival)


def fresh_mail(text, *, sender=PARTY.email, subject="My claim", spoofed=False, headers=()):
    """A mail that answers nothing, as it lies in the mailbox."""
    mime = EmailMessage(policy=SMTP)
    mime["From"], mime["To"], mime["Subject"] = sender, "claims-inbound@tpa.example", subject
    mime["Message-ID"] = make_msgid(domain="mail.example")
    mime.set_content(text)
    above = [*exchange_headers(sender.rpartition("@")[2], Switches(), spoofed=spoofed), *headers]
    return "".join(f"{name}: {value}\r\n" for name, value in above).encode() + mime.as_bytes()


def write_in(mailbox, text, **options):
    """The same, through intake and the gate. Returns the `Reply`."""
    return receive(Mailbox.objects.get(pk=mailbox.pk), fresh_mail(text, **options))


def state_of(link):
    return Payment.objects.get(pk=link.payment_id).state
