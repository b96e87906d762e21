"""Checks the tokens of one mail against the outbound records, which it fetches in one call."""

from collections import defaultdict

from mailsec.tokens import FORMAT, Carrier, Token, verify_token
from mailsec.verdicts.carriers import Sightings
from mailsec.verdicts.syntax import fold
from mailsec.verdicts.types import Arrival, Key, Records, Sent, TokenStatus


class Verifier:
    """Whatever `records` raises is left to propagate: a database that is down is not a forged token."""

    def __init__(self, records: Records, seen: Sightings, arrival: Arrival) -> None:
        self._records = records
        self._arrival = arrival
        self._keys: dict[int, Key | None] = {}
        self._statuses: dict[tuple[Token, Carrier], TokenStatus] = {}
        refs, ids, conversation = seen.refs(), seen.message_ids(), arrival.conversation_id
        found: list[Sent] = []
        if refs or ids or conversation:
            found = list(records.messages(refs=refs, message_ids=ids, conversation_id=conversation))
        self.by_ref = {sent.fields.ref: sent for sent in found}
        self.by_message_id: dict[str, list[Sent]] = defaultdict(list)
        for sent in found:
            self.by_message_id[fold(sent.internet_message_id)].append(sent)
        self.in_conversation = [sent for sent in found if conversation and sent.conversation_id == conversation]

    def signature(self, token: Token, carrier: Carrier) -> TokenStatus:
        """`VALID` if we issued this token for this carrier, whether or not it is still in force."""
        if (token, carrier) not in self._statuses:
            self._statuses[token, carrier] = self._signature(token, carrier)
        return self._statuses[token, carrier]

    def standing(self, sent: Sent) -> TokenStatus:
        """Whether a message was still in force when the mail arrived: `VALID`, `REVOKED` or `EXPIRED`."""
        key = self._key(sent.fields.key_number)
        if sent.revoked or (key and key.revoked):
            return TokenStatus.REVOKED
        if sent.fields.expires_at and self._arrival.received_at > sent.fields.expires_at:
            return TokenStatus.EXPIRED
        return TokenStatus.VALID

    def _signature(self, token: Token, carrier: Carrier) -> TokenStatus:
        if token.format != FORMAT:
            return TokenStatus.UNSUPPORTED_VERSION
        # Only the few address tokens may choose which key is fetched. For the rest, our own record chooses.
        if carrier is Carrier.ADDRESS and self._key(token.key_number) is None:
            return TokenStatus.UNKNOWN_KEY
        sent = self.by_ref.get(token.ref)
        if sent is None:
            return TokenStatus.UNKNOWN_MESSAGE
        if token.key_number != sent.fields.key_number:
            return TokenStatus.INVALID_SIGNATURE
        key = self._key(token.key_number)
        if key is None:
            return TokenStatus.UNKNOWN_KEY
        return (
            TokenStatus.VALID
            if verify_token(token, sent.fields, carrier, key.secret)
            else TokenStatus.INVALID_SIGNATURE
        )

    def _key(self, number: int) -> Key | None:
        if number not in self._keys:
            self._keys[number] = self._records.key(number)
        return self._keys[number]
