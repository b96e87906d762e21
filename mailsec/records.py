"""The database as the pure verdict sees it."""

from collections.abc import Collection

from django.contrib.postgres.expressions import ArraySubquery
from django.db.models import F, OuterRef, Q
from django.db.models.functions import Lower

from mailsec.models import InboundMail, Mailbox, OutboundMessage, Phrase, SigningKey
from mailsec.reading.types import PhraseKind
from mailsec.verdicts.types import Key, Policy, Sent


class MailboxRecords:
    """Made for one verdict and then dropped, so a revoked key counts at once in every worker."""

    def __init__(self, mailbox: Mailbox) -> None:
        self._mailbox = mailbox
        self._keys: dict[int, SigningKey | None] = {}
        self.rows: dict[str, OutboundMessage] = {}

    def messages(self, *, refs: Collection[str], message_ids: Collection[str], conversation_id: str) -> list[Sent]:
        named = Q(ref__in=refs) | Q(message_id__in=[each for each in message_ids if each])
        if conversation_id:
            named |= Q(conversation_id=conversation_id)
        found = self._mailbox.messages.alias(message_id=Lower("internet_message_id")).filter(named)
        learned = self._mailbox.messages.filter(claim_ref=OuterRef("claim_ref"), recipient=OuterRef("recipient"))
        signatures = ArraySubquery(learned.exclude(learned_signature="").values("learned_signature"))
        rows = found.select_related("key").annotate(author=F("created_by__name"), signatures=signatures)
        return [self._remember(row, row.author, tuple(row.signatures)) for row in rows]

    def key(self, number: int) -> Key | None:
        if number not in self._keys:
            self._keys[number] = self._mailbox.keys.filter(number=number).first()
        key = self._keys[number]
        return Key(key.secret(), revoked=key.state == SigningKey.State.REVOKED) if key else None

    def _remember(self, row: OutboundMessage, author: str, signatures: tuple[str, ...]) -> Sent:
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
            confirms=row.kind == OutboundMessage.Kind.CONFIRMATION,
            first_reply=row.first_reply,
            signatures=signatures,
            html=row.html,
            restates=row.restates,
        )


def policy_for(mail: InboundMail) -> Policy:
    mailbox = mail.mailbox
    return Policy(
        address=mailbox.address,
        reply_domain=mailbox.reply_domain,
        trusted_receiver=mail.trusted_receiver or mailbox.trusted_receiver,
        trust_best_guess=mailbox.trust_best_guess,
        banners=tuple(line.strip() for line in mailbox.banners.splitlines() if line.strip()),
        phrases=tuple((PhraseKind(kind), text) for kind, text in Phrase.objects.values_list("kind", "text")),
    )
