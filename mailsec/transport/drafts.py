"""Building a message's draft in the mailbox. Nothing here makes mail leave, so all of it may be repeated."""

from typing import TYPE_CHECKING

from django.db.models import Sum

from mailsec.composing import LOGO_ID, Composed
from mailsec.graph.errors import Failure, GraphError
from mailsec.graph.shapes import Item
from mailsec.models import OutboundMessage
from mailsec.outbound import message_compose

if TYPE_CHECKING:
    from mailsec.graph.client import MailboxClient


def draft_create(graph: "MailboxClient", message: OutboundMessage) -> Item:
    letter = message_compose(message)
    if message.follows and (draft := _create_reply(graph, message, message.follows, letter)):
        return draft
    return graph.draft_create(letter, to=message.recipient, name=message.recipient_name, ref=message.ref)


def draft_attach(graph: "MailboxClient", message: OutboundMessage) -> None:
    if logo := message.logo:
        graph.attach(
            message.graph_id,
            filename=logo.filename,
            content_type=logo.content_type,
            content=bytes(logo.content),
            content_id=LOGO_ID,
        )
    # One at a time, so that only one is in memory.
    for pk in message.attachments.order_by("pk").values_list("pk", flat=True):
        file = message.attachments.get(pk=pk)
        content = bytes(file.content)
        graph.attach(message.graph_id, filename=file.filename, content_type=file.content_type, content=content)


def upload_size(message: OutboundMessage) -> int:
    files: int = message.attachments.aggregate(total=Sum("size", default=0))["total"]
    files += len(message.logo.content) if message.logo else 0
    return files * 4 // 3 + 3 * len(message.html.encode())


def _create_reply(
    graph: "MailboxClient", message: OutboundMessage, parent: OutboundMessage, letter: Composed
) -> Item | None:
    """Returns None if the thread cannot be continued. The message then goes out on its own."""
    if parent.state not in (OutboundMessage.State.SENT, OutboundMessage.State.UNDELIVERED):
        return None
    copy = graph.get(parent.graph_id) if parent.graph_id else None
    if copy is None or copy.is_draft:
        copy = next((each for each in graph.find(ref=parent.ref) if not each.is_draft), None)
    if copy is None:
        return None
    to, name, ref = message.recipient, message.recipient_name, message.ref
    for headers in (True, False):  # Microsoft does not say whether a reply takes custom headers.
        try:
            draft = graph.reply_create(copy.id, letter, to=to, name=name, ref=ref, headers=headers)
        except GraphError as error:
            if error.failure == Failure.NOT_FOUND:
                return None
            if error.failure != Failure.REFUSED:
                raise
        else:
            return graph.draft_overwrite(draft.id, letter, to=to, name=name, ref=ref)
    return None
