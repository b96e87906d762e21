"""Where intake hands over each stored verdict, inside its transaction. `MAILSEC_VERDICT_HANDLER` names this."""

from claims.services.replies import reply_record
from mailsec.intake import Judged
from reviewqueue.services.challenges import challenge_settler
from reviewqueue.services.items import item_open


def verdict_handle(judged: Judged) -> None:
    reply = reply_record(judged, settle=challenge_settler(judged))
    if reply and reply.waiting:
        item_open(reply=reply, is_new=not judged.reprocessed)
