"""The database as the pure verdict sees it."""

from collections.abc import Collection, Iterator
from typing import Any

from audit.batches import Answer, send_ahead, submit
from audit.rows import assign
from audit.statements import Columns
from mailsec.models import InboundMail, Mailbox, OutboundMessage, SigningKey
from mailsec.reading.types import PhraseKind
from mailsec.verdicts.types import Key, Policy, Sent

_MESSAGE, _KEY = Columns(OutboundMessage, "message", without=["html"]), Columns(SigningKey, "key")
# A union, so that each way of naming a message keeps to its own index. The inner SELECTs hide the values from the
# planner, which would otherwise plan again for each mail.
_MESSAGES = f"""
    SELECT {_MESSAGE}, {_KEY}, author.name
    FROM mailsec_outboundmessage message
    JOIN mailsec_signingkey key ON key.id = message.key_id
    JOIN accounts_user author ON author.id = message.created_by_id
    WHERE message.id = ANY (ARRAY (
        SELECT id FROM mailsec_outboundmessage WHERE ref = ANY ((SELECT %s::text[])::text[])
        UNION ALL SELECT id FROM mailsec_outboundmessage
            WHERE lower(internet_message_id) = ANY ((SELECT %s::text[])::text[])
        UNION ALL SELECT id FROM mailsec_outboundmessage WHERE conversation_id = (SELECT %s::text)
    )) AND message.mailbox_id = %s
"""  # noqa: S608


class MailboxRecords:
    """Made for one verdict and then dropped, so a revoked key counts at once in every worker."""

    def __init__(self, mailbox: Mailbox) -> None:
        self._mailbox = mailbox
        self._keys: dict[int, SigningKey | None] = {}
        self.rows: dict[str, OutboundMessage] = {}

    def messages(self, *, refs: Collection[str], message_ids: Collection[str], conversation_id: str) -> Iterator[Sent]:
        ids = [message_id for message_id in message_ids if message_id]
        answer = submit(_MESSAGES, [list(refs), ids, conversation_id or None, self._mailbox.pk])
        send_ahead()
        return self._read(answer)

    def key(self, number: int) -> Key | None:
        if number not in self._keys:
            self._keys[number] = self._mailbox.keys.filter(number=number).first()
        key = self._keys[number]
        return Key(key.secret(), revoked=key.state == SigningKey.State.REVOKED) if key else None

    def _read(self, answer: Answer) -> Iterator[Sent]:
        for row in answer.rows:
            yield self._remember(iter(row))

    def _remember(self, values: Iterator[Any]) -> Sent:
        row, key, author = _MESSAGE.take(values), _KEY.take(values), next(values)
        assign(row, mailbox=self._mailbox, key=key)
        self.rows[row.ref] = row
        self._keys[row.key.number] = row.key
        return Sent(
            fields=row.signed_fields(),
            created_at=row.created_at,
            revoked=row.revoked_at is not None,
            subject=row.subject,
            body=row.body,
            internet_message_id=row.internet_message_id,
            conversation_id=row.conversation_id,
            names=tuple(name for name in (row.recipient_name, author, self._mailbox.name) if name),
        )


class _Phrases:
    """Asked for at once and read when they are needed, so that they share a round trip with the messages."""

    def __init__(self) -> None:
        self._answer = submit("SELECT kind, text FROM mailsec_phrase")

    def __iter__(self) -> Iterator[tuple[PhraseKind, str]]:
        return ((PhraseKind(kind), text) for kind, text in self._answer.rows)


def policy_for(mail: InboundMail) -> Policy:
    mailbox = mail.mailbox
    return Policy(
        address=mailbox.address,
        reply_domain=mailbox.reply_domain,
        trusted_receiver=mail.trusted_receiver or mailbox.trusted_receiver,
        trust_best_guess=mailbox.trust_best_guess,
        banners=tuple(line.strip() for line in mailbox.banners.splitlines() if line.strip()),
        phrases=_Phrases(),
    )
