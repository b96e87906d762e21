"""Where intake hands over each stored verdict, inside its transaction. `MAILSEC_VERDICT_HANDLER` names this."""

from claims.gate.conversation import conversation_lock
from claims.services.replies import reply_record
from mailsec.intake import Judged
from mailsec.models import InboundMail
from mailsec.transport.catching_up import listing_request
from outreach.confirmations import confirmation_ask, confirmation_settle
from outreach.mail import never_in_the_way
from outreach.receipts import reply_acknowledge
from reviewqueue.services.challenges import challenge_settle
from reviewqueue.services.items import item_open


def verdict_handle(judged: Judged) -> None:
    conversation = conversation_lock(judged)
    # First, so that the gate does not hold the answer to our question for the very item that asked it.
    challenge_settle(judged)
    confirmation_settle(judged)
    reply = reply_record(judged, conversation)
    if reply is None or not reply.waiting:
        return
    item = item_open(reply=reply)
    if reply.mail.source == InboundMail.Source.PAGE:  # Nobody can approve it until the mailbox has been read.
        listing_request(reply.mailbox_id, after=reply.received_at)
    if not judged.reprocessed and (reply.mailbox.confirmations or reply.mailbox.receipts):
        with never_in_the_way():
            if not confirmation_ask(item=item, judgement=judged.judgement):
                reply_acknowledge(reply=reply, judgement=judged.judgement)
