"""Gathering a payment's case. Other programs read these names, so fields are added and never renamed."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

from django.db.models import Q

from audit.models import AuditEntry
from audit.prose import entry_sentence
from audit.verifying import chain_fault
from claims.gate.catalogue import REASONS
from claims.models import Payment, Release, Reply
from mailsec.chains import claim_chain, mail_chain
from mailsec.intake import mail_bytes
from mailsec.keys import messages_in_force
from mailsec.models import OutboundMessage, SigningKey, Verdict
from mailsec.money import amount_text
from mailsec.outbound import message_is_intact
from mailsec.reading import mail_parse
from reviewqueue.evidence.mail import received_copy, refs_named, sent_copy
from reviewqueue.models import CallBack, Decision

_VERDICT = (
    *("id", "created_at", "confidence", "token_status", "kind", "intent", "tampered", "conflict"),
    *("mentions_bank_details", "sender", "sender_name", "subject", "text", "attachments", "checks"),
    "internet_message_id",
)
_ENTRY = (
    *("id", "chain", "position", "actor_id", "actor_name", "action"),
    *("subject_type", "subject_id", "before", "after", "hash"),
)


@dataclass
class Case:
    """The caller holds the claim's lock, so the records and the trail are of one moment."""

    payment: Payment
    with_originals: bool
    files: dict[str, bytes] = field(default_factory=dict)

    def gather(self) -> dict[str, Any]:
        payment, claim = self.payment, self.payment.claim
        links = payment.messages.select_related("message__key", "message__mailbox").order_by("pk")
        replies = list(payment.replies.select_related("mail").order_by("received_at", "pk"))
        trail, faults = self._trail(replies)
        release = Release.objects.filter(payment=payment).values("reply_id", "automatic", "event_id", "created_at")
        return {
            "mailbox": claim.mailbox.address,
            "claim": claim.reference,
            "party": _fields(payment.party, "name", "role", "email", "phone"),
            "payment": {
                **_fields(payment, "id", "state", "currency", "payee", "detail", "created_at", "expires_at"),
                "amount": amount_text(payment.amount, payment.currency),
                "requested_by": payment.requested_by.username,
                "release": release.first(),
            },
            "sent": [self._sent(link.message) for link in links],
            "received": [self._received(reply) for reply in replies],
            "trail": trail,
            "trail_faults": faults,
        }

    def _sent(self, message: OutboundMessage) -> dict[str, Any]:
        return {
            **_fields(message, "ref", "subject", "body", "state", "created_at", "sent_at", "expires_at", "revoked_at"),
            "to": message.recipient,
            "key": str(message.key),
            "seal_holds": message_is_intact(message) and message.terms == self.payment.terms,
            "copy": self._file(f"sent/{message.pk}.eml", sent_copy(message)),
        }

    def _received(self, reply: Reply) -> dict[str, Any]:
        raw = mail_bytes(reply.mail)
        mail, original = mail_parse(raw), None
        # Mail that could not be read in full, or whose token was altered, may hold a working token that we cannot find.
        # Its original is left out.
        accounted_for = not mail.problems and not reply.verdict.tampered
        if self.with_originals and accounted_for and not _any_token_works(refs_named(mail, raw)):
            original = self._file(f"received/{reply.pk}.original.eml", raw)
        decisions = Decision.objects.filter(item__reply=reply).select_related("actor").order_by("pk")
        calls = CallBack.objects.filter(item__reply=reply).select_related("actor").order_by("pk")
        return {
            **_fields(reply, "id", "received_at", "outcome", "linked_by_hand"),
            **_fields(reply.mail, "source", "from_junk"),
            "sha256": hashlib.sha256(raw).hexdigest(),
            "copy": self._file(f"received/{reply.pk}.eml", received_copy(mail)),
            "original": original,
            "reasons": [{**finding, "sentence": _sentence(finding["code"])} for finding in reply.findings],
            "verdicts": [_verdict(verdict, reply) for verdict in reply.mail.verdicts.order_by("pk")],
            "decisions": [_act(row, "action", "ground") for row in decisions],
            "call_backs": [_act(row, "phone", "spoke_to", "confirmed") for row in calls],
        }

    def _trail(self, replies: list[Reply]) -> tuple[list[dict[str, Any]], list[str]]:
        """The claim's whole chain, and what was written of each reply before it came to this claim."""
        own = {self.payment.claim.chain, *(mail_chain(reply.mail_id) for reply in replies)}
        entries, faults, waiting, seen = [], [], sorted(own), set(own)
        reply_ids = [reply.pk for reply in replies]
        while waiting:
            chain = waiting.pop()
            rows = list(AuditEntry.objects.filter(chain=chain).order_by("position"))
            if fault := chain_fault(rows):
                faults.append(fault.text)
            for entry in rows:
                ours = entry.after.get("reply_id") in reply_ids
                if chain in own or ours:
                    entries.append(entry)
                if ours and entry.action == "review.attached" and entry.before.get("claim"):
                    earlier = claim_chain(self.payment.claim.mailbox_id, entry.before["claim"])
                    if earlier not in seen:
                        seen.add(earlier)
                        waiting.append(earlier)
        return [
            {**_fields(entry, *_ENTRY), "at": entry.at.isoformat(), "sentence": entry_sentence(entry)}
            for entry in sorted(entries, key=lambda entry: entry.pk)
        ], faults

    def _file(self, name: str, content: bytes) -> str:
        self.files[name] = content
        return name


def _any_token_works(refs: set[str]) -> bool:
    """A token is spent once its offer is closed, its message has expired, or either it or its key was revoked."""
    undecided = Q(claim_message__payment=None) | Q(claim_message__payment__state=Payment.State.OPEN)
    live = messages_in_force().filter(undecided, ref__in=refs)
    return live.exclude(key__state=SigningKey.State.REVOKED).exists()


def _verdict(verdict: Verdict, reply: Reply) -> dict[str, Any]:
    return {
        **_fields(verdict, *_VERDICT),
        "message": verdict.message.ref if verdict.message else None,
        "in_force": verdict.pk == reply.verdict_id,
    }


def _act(row: Decision | CallBack, *names: str) -> dict[str, Any]:
    return {**_fields(row, *names, "note", "created_at", "actor_id"), "by": row.actor.username if row.actor else None}


def _sentence(code: str) -> str:
    return REASONS[code].sentence if code in REASONS else code


def _fields(row: object, *names: str) -> dict[str, Any]:
    return {name: getattr(row, name) for name in names}
