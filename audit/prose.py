"""The trail in words, for the timeline, the admin and exported evidence."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from audit.models import AuditEntry

# What follows the actor's name. Names in braces come from the entry's `after`, or else its `before`.
_SENTENCES = {
    "api_token.created": "issued an API token for {username}",
    "api_token.revoked": "revoked an API token of {username}",
    "claim.assigned": "assigned the claim to {assignee_or_nobody}",
    "claim.changed": "changed the claim's {changed}",
    "claim.closed": "closed the claim",
    "claim.created": "opened claim {reference}",
    "claim.held": "put the claim on hold: {reason}",
    "claim.reopened": "reopened the claim",
    "code.refused": "refused a wrong code on the answer page ({wrong_guesses} so far for this offer)",
    "code.voided": "voided a code of the answer page, because {why}",
    "endpoint.changed": "changed the {changed} of event endpoint “{name}”",
    "endpoint.created": "added event endpoint “{name}”",
    "endpoint.secret_rotated": "rotated the secret of event endpoint “{name}”",
    "event.redelivered": "sent a {type} event to “{endpoint}” again",
    "evidence.exported": "exported the evidence for payment {payment_id}",
    "key.created": "made signing key {active}",
    "key.revoked": "revoked signing key {key}",
    "key.rotated": "rotated the signing key to {active}",
    "known_payee.added": "added known payee “{name}” with a limit of {currency} {limit}",
    "known_payee.changed": "changed the {changed} of known payee “{name}”",
    "known_payee.removed": "removed known payee “{name}”",
    "mail.downloaded": "downloaded mail or an attachment of reply {reply_id}",
    "mail.lost": "could not fetch a mail from {sender}",
    "mail.uploaded": "uploaded a mail to the claim",
    "mailbox.changed": "changed the mailbox's {changed}",
    "mailbox.connected": "connected mailbox {address}",
    "mailbox.granted": "granted the mailbox to {username}",
    "mailbox.paused": "paused automatic releases",
    "mailbox.resumed": "resumed automatic releases",
    "mailbox.withdrawn": "took the mailbox away from {username}",
    "message.cancelled": "cancelled message {ref} before it left",
    "message.failed": "could not send message {ref}",
    "message.queued": "queued message {ref} for sending",
    "message.reissued": "reissued an offer as message {ref}, because key {key} was revoked",
    "message.revoked": "revoked the tokens of message {ref}",
    "message.sent": "sent message {ref}",
    "message.undelivered": "marked message {ref} as undelivered",
    "message.unknown": "could not tell whether message {ref} left",
    "note.added": "added a note",
    "party.added": "added {name} ({email}) as {role}",
    "party.changed": "changed the {changed} of {name}",
    "party.removed": "removed {name} from the claim",
    "payment.declined": "recorded that {money} was declined",
    "payment.delivered": "handed the release to “{endpoint}”",
    "payment.disputed": "recorded that reply {reply_id} disputes {money} to {payee}",
    "payment.failed": "reported that paying {money} to {payee} failed",
    "payment.paid": "reported {money} as paid to {payee}",
    "payment.reassigned": "sent the release to “{endpoint}” instead: {reason}",
    "payment.released": "released {money} to {payee}",
    "payment.replaced": "replaced the offer of {money}",
    "payment.requested": "offered {money}, payable to {payee}",
    "payment.scheduled": "started the waiting period of {money} to {payee}",
    "payment.stopped": "stopped {money} in its waiting period. {cause}",
    "payment.withdrawn": "withdrew the offer of {money}",
    "phrase.created": "added the {kind} phrase “{text}”",
    "phrase.deleted": "removed the {kind} phrase “{text}”",
    "proposal.confirmed": "confirmed the proposal of {proposed_by} to {summary}",
    "proposal.made": "proposed to {summary}",
    "proposal.outdated": "made a change that ended the proposal of {proposed_by} to {summary}",
    "proposal.refused": "refused the proposal of {proposed_by} to {summary}",
    "proposal.withdrawn": "withdrew their proposal to {summary}",
    "relay.changed": "changed the relay of service user {username}",
    "relay.created": "made service user {username} a relay for {trusted_receiver}",
    "reply.received": "received reply {reply_id} (confidence: {confidence}; outcome: {outcome})",
    "reply.reprocessed": "had reply {reply_id} judged again",
    "review.accepted": "accepted reply {reply_id} as correspondence",
    "review.approved": "approved the payment on reply {reply_id}",
    "review.assigned": "assigned the review of reply {reply_id} to {assignee_or_nobody}",
    "review.attached": "attached reply {reply_id} to claim {claim}",
    "review.awaiting": "asked {to} to confirm reply {reply_id}",
    "review.call_unanswered": "called {phone} and got no answer",
    "review.called_back": "called {phone} and spoke to {spoke_to}, who {confirmation} the payment",
    "review.challenged": "asked {to} to confirm reply {reply_id}",
    "review.declined": "recorded reply {reply_id} as a decline",
    "review.first_approval": "gave the first of two approvals on reply {reply_id}",
    "review.moved_away": "moved reply {reply_id} to claim {claim}",
    "review.opened": "held reply {reply_id} for a person",
    "review.overdue": "noted that the review of reply {reply_id} is overdue",
    "review.rejected": "rejected reply {reply_id}",
    "review.restarted": "started the review of reply {reply_id} again",
    "review.settled": "closed the review of reply {reply_id}, as the party answered our question",
    "root_key.reencrypted": "moved {secrets} stored secrets to root key {key_id}",
    "template.changed": "changed template “{name}”",
    "template.created": "added template “{name}”",
    "template.deleted": "removed template “{name}”",
    "user.changed": "changed the {changed} of user {username}",
    "user.confirmed": "confirmed the change that {changed_by} made to user {username}",
    "user.created": "added user {username} as {role}",
    "user.password_changed": "changed their password",
    "user.password_set": "set the password of user {username}",
    "user.recovery_codes_made": "made new recovery codes",
    "user.sign_in_failed": "refused a sign-in as {username}: wrong {factor}",
    "user.signed_in": "signed in",
    "user.totp_added": "set up an authenticator app",
    "user.totp_removed": "removed the authenticator app of user {username}",
    "user.unconfirmed": "made a change to user {username} that a second admin must confirm",
    "warning.dismissed": "dismissed a warning about message {ref}",
}


def entry_sentence(entry: AuditEntry) -> str:
    """Plain text, to be escaped where it is shown. An action with no sentence is spelled out from its code."""
    values: dict[str, Any] = defaultdict(lambda: "…", {**entry.before, **entry.after})
    values["changed"] = ", ".join(name for name, _, _ in entry_changes(entry)) or "details"
    values["assignee_or_nobody"] = entry.after.get("assignee") or "nobody"
    values["confirmation"] = "confirmed" if entry.after.get("confirmed") else "did not confirm"
    values["money"] = f"{values['currency']} {_grouped(str(values['amount']))}"
    if template := _SENTENCES.get(entry.action):
        return f"{entry.actor_name} {template.format_map(values)}".rstrip(".") + "."
    return f"{entry.actor_name}: {entry.action.replace('.', ' ').replace('_', ' ')}."


def entry_changes(entry: AuditEntry) -> Iterator[tuple[str, str, str]]:
    """The name, the old value and the new one of everything that differs."""
    for name in {**entry.before, **entry.after}:
        before, after = entry.before.get(name), entry.after.get(name)
        if before != after:
            yield name.replace("_", " "), _shown(before), _shown(after)


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name.replace('_', ' ')} {_shown(item)}" for name, item in value.items())
    if isinstance(value, list):
        return "; ".join(map(_shown, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)


def _grouped(amount: str) -> str:
    whole, point, fraction = amount.partition(".")
    return f"{int(whole):,}{point}{fraction}" if whole.isdecimal() else amount
