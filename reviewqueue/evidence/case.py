"""Gathering a payment's case. Other programs read these names, so fields are added and never renamed."""

import hashlib
from dataclasses import asdict, dataclass, field
from typing import Any

from django.db.models import Q

from audit.models import AuditEntry
from audit.prose import entry_sentence
from audit.verifying import chain_fault
from claims.gate.catalogue import REASONS
from claims.gate.holds import holds_on
from claims.models import EventDelivery, Payment, Release, Reply
from mailsec.chains import claim_chain, mail_chain
from mailsec.intake import mail_bytes
from mailsec.keys import messages_in_force
from mailsec.models import InboundMail, OutboundMessage, SigningKey, Verdict
from mailsec.money import amount_text
from mailsec.outbound import message_is_intact
from mailsec.page_answers import answer_read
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
        replies = self._replies()
        trail, faults = self._trail(replies)
        own = [entry for entry in trail if entry["after"].get("payment_id") == str(payment.pk)]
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
                "release_at": payment.release_at,
                # From the trail itself, so there is no second record of these that could disagree with it.
                "waiting_periods": _waiting_periods(own),
                "disputes": [_dispute(entry) for entry in own if entry["action"] == "payment.disputed"],
            },
            "sent": [self._sent(link.message) for link in links],
            "received": [self._received(reply, trail) for reply in replies],
            "trail": trail,
            "trail_faults": faults,
        }

    def _replies(self) -> list[Reply]:
        """Those that answer the offer, and other mail that held it while it was open, or disputed its release."""
        payment = self.payment
        held = holds_on(payment).filter(created_at__gte=payment.created_at)
        if payment.state != Payment.State.OPEN:
            ended = payment.release.created_at if hasattr(payment, "release") else payment.changed_at
            held = held.filter(created_at__lte=ended)
        ids = {
            *payment.replies.values_list("pk", flat=True),
            *held.values_list("reply", flat=True),
            *payment.disputes.values_list("reply", flat=True),
        }
        return list(Reply.objects.filter(pk__in=ids).select_related("mail", "claim").order_by("received_at", "pk"))

    def _sent(self, message: OutboundMessage) -> dict[str, Any]:
        return {
            **_fields(message, "ref", "subject", "body", "state", "created_at", "sent_at", "expires_at", "revoked_at"),
            "to": message.recipient,
            "key": str(message.key),
            "seal_holds": message_is_intact(message) and message.terms == self.payment.terms,
            "copy": self._file(f"sent/{message.pk}.eml", sent_copy(message)),
        }

    def _received(self, reply: Reply, trail: list[dict[str, Any]]) -> dict[str, Any]:
        raw = mail_bytes(reply.mail)
        mail, original = mail_parse(raw), None
        # Mail that could not be read in full, or whose token was altered, may hold a working token that we cannot find.
        # Its original is left out.
        accounted_for = not mail.problems and not reply.verdict.tampered
        # Our own record of an answer on the page holds no token, and is the signature itself, so everybody gets it.
        answer = answer_read(raw, reply.mail) if reply.mail.source == InboundMail.Source.PAGE else None
        if answer or (self.with_originals and accounted_for and not _any_token_works(refs_named(mail, raw))):
            original = self._file(f"received/{reply.pk}.original.eml", raw)
        decisions = Decision.objects.filter(item__reply=reply).select_related("actor").order_by("pk")
        calls = CallBack.objects.filter(item__reply=reply, answered=True).select_related("actor").order_by("pk")
        return {
            **_fields(reply, "id", "received_at", "outcome", "linked_by_hand", "payment_id", "urgent"),
            **_fields(reply.mail, "source", "from_junk"),
            "sha256": hashlib.sha256(raw).hexdigest(),
            "copy": self._file(f"received/{reply.pk}.eml", received_copy(mail)),
            "original": original,
            "page_answer": asdict(answer) if answer else None,
            "reasons": [{**finding, "sentence": _sentence(finding["code"])} for finding in reply.findings],
            "verdicts": [_verdict(verdict, reply) for verdict in reply.mail.verdicts.order_by("pk")],
            "decisions": [_act(row, "action", "ground") for row in decisions],
            "call_backs": [_act(row, "phone", "spoke_to", "confirmed", "payment_id") for row in calls],
            # Apart, because a program that knows only `call_backs` would take one of these for a denial.
            "unanswered_calls": [
                {**_entry_act(entry), "phone": entry["after"]["phone"], "note": entry["after"]["note"]}
                for entry in trail
                if entry["action"] == "review.call_unanswered" and entry["after"]["reply_id"] == reply.pk
            ],
        }

    def _trail(self, replies: list[Reply]) -> tuple[list[dict[str, Any]], list[str]]:
        """The claim's whole chain, and what was written of each reply on any other."""
        own = {self.payment.claim.chain, *(mail_chain(reply.mail_id) for reply in replies)}
        seen = own | {reply.chain for reply in replies}
        entries, faults, waiting = [], [], sorted(seen)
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


def _waiting_periods(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    periods: list[dict[str, Any]] = []
    for entry in entries:
        after = entry["after"]
        if entry["action"] == "payment.scheduled":
            period = {"reply_id": after["reply_id"], "began_at": entry["at"], "release_at": after["release_at"]}
            periods.append(period | {"stop": None})
        elif entry["action"] == "payment.stopped" and periods:
            periods[-1]["stop"] = {**_entry_act(entry), "cause": after["cause"]}
    return periods


def _dispute(entry: dict[str, Any]) -> dict[str, Any]:
    after = entry["after"]
    to_payer = EventDelivery.objects.filter(event=after["event_id"], endpoint__pays=True)
    return {
        "reply_id": after["reply_id"],
        "event_id": after["event_id"],
        "created_at": entry["at"],
        "delivered_at": to_payer.values_list("delivered_at", flat=True).first(),
    }


def _entry_act(entry: dict[str, Any]) -> dict[str, Any]:
    return {"created_at": entry["at"], "actor_id": entry["actor_id"], "by": entry["actor_name"]}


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
