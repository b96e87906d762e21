"""What a verdict can find about the token and the sender. Within each group the gravest comes first."""

from mailsec.findings import Reason

_CALL = "Call the party on the number already on file before paying."
_RESEND = "Do not act on this mail. Call the party on the number already on file, and send a new message if need be."
_ASK = "Read the thread, and ask the party which message they meant if it is not plain."


class VerdictReason(Reason):
    COULD_NOT_CHECK = (
        "Could not be checked",
        "Something went wrong while this mail was being checked, so nothing about it is proven.",
        "Ask an administrator to reprocess it. The original is stored unchanged.",
    )
    NOT_FETCHED_WHOLE = (
        "Could not be fetched",
        "We know that this mail arrived, but could not get all of it from Microsoft 365.",
        "Read it in Outlook, or ask the party what they wrote.",
    )
    EARLIER_MAIL_UNREAD = (
        "Earlier mail is unread",
        "An earlier mail from the same sender or in the same thread could not be read, and may say something else.",
        "Read the earlier mail in Outlook before you decide.",
    )

    TOKEN_INVALID_SIGNATURE = (
        "Token altered",
        "A token in this mail does not match the message it names. The token or our record of the message was changed.",
        _RESEND,
    )
    TOKEN_MALFORMED = (
        "Token damaged",
        "The address that this mail was sent to holds something like a token, but not a whole one.",
        _RESEND,
    )
    TOKEN_UNSUPPORTED_VERSION = (
        "Token of an unknown format",
        "The token is in a format that we have never issued.",
        _RESEND,
    )
    TOKEN_UNKNOWN_KEY = (
        "Token with an unknown key",
        "The token names a signing key that this mailbox does not have.",
        _RESEND,
    )
    TOKEN_UNKNOWN_MESSAGE = (
        "Token of no known message",
        "The token in the address names a message that this mailbox never sent.",
        _RESEND,
    )

    PAGE_RECORD_ALTERED = (
        "Page record altered",
        "This claims to be our record of an answer on the answer page, but it is not as we sealed it.",
        "Tell an admin at once: somebody may have written to the database.",
    )
    CODE_RETURNED = (
        "Code may have been seen",
        "The answer page's code may have been in our own mailbox before it was used, where anyone could read it.",
        _CALL,
    )
    PAGE_LOCKED = (
        "Answer page locked",
        "Somebody typed so many wrong codes that the answer page is now locked for this offer.",
        "Call the party on the number on file. They can still reply by email, and a replacement offer has a new page.",
    )

    SENDER_MALFORMED = (
        "No single sender",
        "The mail does not name exactly one well-formed sender, so different programs may show different senders.",
        _CALL,
    )
    SENDER_LOOKALIKE = (
        "Look-alike sender",
        "The sender's address or name imitates the address that we wrote to, but it is a different address.",
        "Treat it as attempted fraud. Do not reply; call the party on the number already on file.",
    )
    SENDER_MISMATCH = (
        "Different sender",
        "The mail comes from someone other than the person we wrote to. Our message may have been forwarded.",
        _CALL,
    )
    SENDER_SAME_DOMAIN = (
        "Different sender, same domain",
        "The mail comes from another address at the party's domain: a colleague, or a stranger with the same provider.",
        "Ask the party to reply from their own address, or call the number already on file.",
    )
    SENDER_ON_BEHALF = (
        "Sent on the party's behalf",
        "The mail bears the party's address, but says that someone else sent it or passed it on.",
        "Confirm with the party that they meant it to be sent.",
    )

    DMARC_FAILED = (
        "Sender's address may be forged",
        "Our mail server found that the domain in the sender's address does not vouch for this mail.",
        _CALL,
    )
    AUTHENTICATION_AMBIGUOUS = (
        "Sender check unclear",
        "The record of our mail server's sender check contradicts itself. The sender may have written part of it.",
        _CALL,
    )
    AUTHENTICATION_OTHER_DOMAIN = (
        "Another domain was checked",
        "The mail passed the sender check for a domain other than the one in the sender's address.",
        _CALL,
    )
    AUTHENTICATION_MISSING = (
        "No sender check",
        "The mail carries no sender check that we know our own mail server wrote.",
        "Confirm with the party. If all mail shows this, have an administrator check the mailbox's trusted receiver.",
    )
    DMARC_NOT_PASSED = (
        "Sender not proven",
        "Our mail server could neither prove nor disprove the sender. Often the domain publishes no DMARC policy.",
        "Confirm with the party if anything about the reply is unexpected.",
    )

    TOKEN_REVOKED = (
        "Message withdrawn",
        "The message that this mail answers was withdrawn, or the key that signed it was revoked.",
        "If the offer still stands, send a new message.",
    )
    TOKEN_EXPIRED = (
        "Reply came too late",
        "The mail arrived after the message that it answers had expired.",
        "Check that the offer still stands, then call the party or send a new message.",
    )
    TOKEN_UNKNOWN_DOMAIN = (
        "Token at another address",
        "The mail carries a token in an address that is not ours, where it proves nothing.",
        "Check how the mail reached us, and whether the party was given a false reply address.",
    )
    TOO_MANY_TOKENS = (
        "Too many tokens",
        "The mail names far more messages than a real thread does, so not all of them were checked.",
        "Ask the party to reply to our message afresh.",
    )
    CONFLICTING_CLAIMS = (
        "More than one claim",
        "The mail points at more than one claim.",
        _ASK,
    )
    CONFLICTING_MESSAGES = (
        "More than one message",
        "The mail's address, its thread and its quoted text do not agree on which message it answers.",
        _ASK,
    )
    SEVERAL_QUOTED_MESSAGES = (
        "Several messages quoted",
        "The mail quotes several of our messages, and nothing else says which one it answers.",
        _ASK,
    )
    FOREIGN_TOKEN = (
        "Someone else's token",
        "The mail answers or quotes a message with a token that this mailbox cannot check.",
        "Read the thread to see whether the answer is meant for us.",
    )
    TOKEN_MISSING = (
        "No token",
        "The mail carries no token for the message. It was matched by its thread or by a copy of our message.",
        "Check that it answers the message shown.",
    )
    CONVERSATION_ONLY = (
        "Matched by conversation only",
        "Only the mail server's grouping into conversations ties this mail to our message, and that can be wrong.",
        "Check that it answers the message shown, and call the party before paying.",
    )
    NO_MESSAGE_MATCHED = (
        "Not a reply to us",
        "Nothing ties this mail to a message that we sent.",
        "Read it, and check that it is filed on the right claim.",
    )
