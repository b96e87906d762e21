"""Mail on the move: out of a mailbox to the party, and into a mailbox from anywhere."""

import asyncio
import secrets
import time
from collections import defaultdict
from dataclasses import dataclass

from sandbox.contents import mime_of
from sandbox.faults import Fault, Faults
from sandbox.journal import Blob, Journal, Json
from sandbox.mime_reading import Head
from sandbox.mime_writing import entity, new_message_id
from sandbox.replies import Style, build_bounce, reply_build
from sandbox.stats import Stats
from sandbox.store import Mailbox, Message, Store, conversation_new, key_new
from sandbox.switches import Switches


@dataclass
class Departure:
    """One occasion on which a message left. A message that was sent twice has two."""

    id: str
    mailbox: str
    to: list[str]
    subject: str
    conversation_id: str
    internet_message_id: str
    draft_id: str
    submitted_at: float
    left_at: float
    raw: Blob


class Transport:
    def __init__(
        self, journal: Journal, store: Store, switches: Switches, faults: Faults, stats: dict[str, Stats], limited: bool
    ) -> None:
        self._journal, self._store, self._switches = journal, store, switches
        self._faults, self._stats, self._limited = faults, stats, limited
        self._departures: dict[str, Departure] = {}
        self._by_recipient: dict[str, list[Departure]] = defaultdict(list)
        self._conversations: dict[tuple[str, str], str] = {}
        self.replies: dict[str, list[Json]] = defaultdict(list)
        for data in journal.restore("departures").values():
            if data["mailbox"] in store.mailboxes:
                self._remember(Departure(**data))
        for reply in journal.restore("replies").values():
            self.replies[reply["departure"]].append(reply)
        for mailbox in store.mailboxes.values():
            for message in list(mailbox.messages.values()):
                if message.settles_at is not None:
                    self._settle_when_due(message)

    def departures(self, to: str | None = None) -> list[Departure]:
        now = time.time()
        candidates = self._departures.values() if to is None else self._by_recipient.get(to.lower(), [])
        return [departure for departure in candidates if departure.left_at <= now]

    def departure(self, departure_id: str) -> Departure | None:
        departure = self._departures.get(departure_id)
        return departure if departure and departure.left_at <= time.time() else None

    def send(self, draft: Message) -> None:
        now = time.time()
        send_lag = self._faults.draw(Fault.SEND_LAG, mailbox=draft.mailbox)
        lag = send_lag or self._faults.draw(Fault.SENT_COPY_LAG, mailbox=draft.mailbox)
        if not self._switches.message_id_survives_transport:
            draft.internet_message_id = new_message_id()
        with self._journal.atomic():
            draft.sent = now
            draft.raw = self._journal.blob_write(mime_of(draft, self._journal))
            draft.settles_at = now + (lag.seconds if lag else 0)
            draft.missing = bool(lag and not send_lag)
            self.depart(draft, not_before=draft.settles_at if send_lag else now)
            if lag:
                self._store.update(draft)
            self._settle_when_due(draft)

    def depart(self, message: Message, *, not_before: float = 0) -> None:
        now = time.time()
        mailbox = self._store.mailboxes[message.mailbox]
        raw = mime_of(message, self._journal)
        booked = mailbox.limits.departure_book(now) if self._limited else now
        self._stats[mailbox.address].send_accepted(now, delayed=booked > now)
        if self._faults.draw(Fault.SEND_BOUNCE, mailbox=mailbox.address):
            reason = "Your tenant has passed its daily limit of external recipients"
            self.deliver(mailbox, build_bounce(raw, status="5.7.233", reason=reason, switches=self._switches))
            return
        departure = Departure(
            id=secrets.token_hex(8),
            mailbox=mailbox.address,
            to=[address for _, address in message.to + message.cc + message.bcc],
            subject=message.subject,
            conversation_id=message.conversation_id,
            internet_message_id=message.internet_message_id,
            draft_id=message.id(),
            submitted_at=now,
            left_at=max(booked, not_before),
            raw=message.raw or self._journal.blob_write(raw),
        )
        self._journal.put("departures", departure.id, vars(departure))
        self._remember(departure)
        for colleague in dict.fromkeys(filter(None, map(self._store.resolve, departure.to))):
            self.deliver(colleague, entity([("X-MS-Exchange-Organization-AuthAs", "Internal")], raw))

    def deliver(
        self,
        mailbox: Mailbox,
        raw: bytes,
        *,
        folder: str = "inbox",
        conversation_id: str | None = None,
        notify: bool = True,
        received: float | None = None,
    ) -> Message:
        head = Head(raw)
        references = head.message_ids("references")
        parents = [*head.message_ids("in-reply-to"), *reversed(references)]
        received = time.time() if received is None else received
        message = Message(
            mailbox=mailbox.address,
            folder=folder,
            internet_message_id=head.get("message-id") or new_message_id(),
            conversation_id=conversation_id or self._conversation(mailbox, parents),
            subject=head.text("subject"),
            sender=next(iter(head.addresses("from")), None),
            to=head.addresses("to"),
            cc=head.addresses("cc"),
            reply_to=head.addresses("reply-to"),
            references=references or parents,
            received=received,
            sent=head.date() or received,
            raw=self._journal.blob_write(raw),
        )
        self._store.add(message, notify=notify)
        return message

    def reply(
        self, departure: Departure, *, text: str, style: Style, folder: str = "inbox", notify: bool = True
    ) -> Message:
        raw = reply_build(self._journal.blob_read(departure.raw), text=text, style=style, switches=self._switches)
        with self._journal.atomic():
            message = self.deliver(self._store.mailboxes[departure.mailbox], raw, folder=folder, notify=notify)
            reply = {"departure": departure.id, "style": style, "text": text, "at": message.received}
            self._journal.put("replies", message.key, reply)
        self.replies[departure.id].append(reply)
        return message

    def _conversation(self, mailbox: Mailbox, parents: list[str]) -> str:
        for parent in parents:
            if known := self._conversations.get((mailbox.address, parent)):
                return known
            if found := mailbox.having("internetMessageId", parent):
                return found[0].conversation_id
        return conversation_new()

    def _remember(self, departure: Departure) -> None:
        self._departures[departure.id] = departure
        self._conversations[departure.mailbox, departure.internet_message_id] = departure.conversation_id
        for address in {address.lower() for address in departure.to}:
            self._by_recipient[address].append(departure)

    def _settle_when_due(self, message: Message) -> None:
        wait = (message.settles_at or 0) - time.time()
        if wait > 0:
            asyncio.get_running_loop().call_later(wait, self._settle_when_due, message)
            return
        if message.key not in self._store.mailboxes[message.mailbox].messages:
            return
        message.is_draft, message.missing, message.settles_at, message.received = False, False, None, time.time()
        with self._journal.atomic():
            if not message.keep_copy:
                self._store.delete(message)
            elif self._switches.id_survives_sending:
                self._store.move(message, "sentitems")
            else:
                self._store.delete(message)
                message.key, message.folder = key_new(), "sentitems"
                self._store.add(message)
