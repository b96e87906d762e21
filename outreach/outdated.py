"""Automatic mail can wait long for its turn. This is asked just before it leaves."""

from datetime import timedelta

from django.utils import timezone

from claims.gate.rules import Standing
from claims.models import Payment
from mailsec.models import OutboundMessage
from outreach.codes import code_is_wanted
from outreach.confirmations import offer_may_be_restated
from outreach.mail import why_no_mail
from outreach.models import AutomaticMail, Topic
from outreach.reminders import needs_reminding

STALE_AFTER = timedelta(days=3)


def why_outdated(message: OutboundMessage) -> str:
    """Why it should no longer be sent, or nothing."""
    mail = AutomaticMail.objects.select_related("link__party__claim__mailbox", "payment", "reply").get(pk=message.pk)
    party = mail.link.party
    mailbox = party.claim.mailbox
    switches = {Topic.CONFIRM: mailbox.confirmations, Topic.REMINDER: mailbox.reminder_days}
    if not (switches | {Topic.CODE: mailbox.answer_page}).get(Topic(mail.topic), mailbox.receipts):
        return "This kind of mail was switched off before it left."
    if party.email != message.recipient:
        return "The party's address changed before it left."
    if timezone.now() - message.created_at > STALE_AFTER or not _is_still_true(mail):
        return "It was out of date by its turn."
    return why_no_mail(party)


def _is_still_true(mail: AutomaticMail) -> bool:
    payment, waiting = mail.payment, mail.reply is not None and mail.reply.waiting
    if mail.topic in (Topic.QUEUED, Topic.ENDED) or payment is None:
        return waiting
    if mail.topic == Topic.CODE:
        return code_is_wanted(mail)
    if mail.topic == Topic.CONFIRM:
        return waiting and offer_may_be_restated(payment)
    if mail.topic == Topic.REMINDER:
        return needs_reminding(payment)
    if mail.topic == Topic.ACCEPTED:
        return payment.release_at is not None or payment.standing == Standing.RELEASED
    return mail.topic != Topic.PAID or payment.state == Payment.State.PAID
