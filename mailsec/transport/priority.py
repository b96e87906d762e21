"""Which message leaves next: codes, then people's letters, then the rest, each with room kept for those before it."""

from django.db.models import Case, Value, When

from mailsec.models import Mailbox, OutboundMessage
from mailsec.transport.limits import SENDS, allowance_left

Kind = OutboundMessage.Kind
_LETTERS = (Kind.LETTER, Kind.COPY)
# Of a minute's sends. Going first would be no use to a code if the minute's sends had just been spent.
ROOM_FOR_CODES = 5
ROOM_FOR_LETTERS = 5

RANK = Case(When(kind=Kind.CODE, then=Value(0)), When(kind__in=_LETTERS, then=Value(1)), default=Value(2))


def kinds_without_room(mailbox: Mailbox) -> list[OutboundMessage.Kind]:
    """The kinds of message that must wait for the limit on sends."""
    left = allowance_left(mailbox.pk, SENDS)
    for_codes = ROOM_FOR_CODES if mailbox.answer_page else 0
    kept = {Kind.CODE: 0, **dict.fromkeys(_LETTERS, for_codes)}
    return [kind for kind in Kind if left <= kept.get(kind, for_codes + ROOM_FOR_LETTERS)]
