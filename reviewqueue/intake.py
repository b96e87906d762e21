"""Where intake hands over each stored verdict, inside its transaction. `MAILSEC_VERDICT_HANDLER` names this."""

from claims.gate.conversation import conversation_lock
from claims.services.replies import reply_record
from mailsec.intake import Judged
from reviewqueue.services.challenges import challenge_settle
from reviewqueue.services.items import item_open


def verdict_handle(judged: Judged) -> None:
    conversation = conversation_lock(judged)
    # First, so that the gate does not hold the answer to a challenge for the very item that asked for it.
    challenge_settle(judged)
    reply = reply_record(judged, conversation)
    if reply and reply.waiting:
        item_open(reply=reply)
