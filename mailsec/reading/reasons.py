"""What the mail reader can find wrong with a mail."""

from mailsec.findings import Finding, Reason
from mailsec.masking import mask_written_text

_EXCERPT_LENGTH = 200


class ReadingReason(Reason):
    LIMIT_EXCEEDED = (
        "Too large or complex",
        "The mail is past a limit on size or structure, so it was not read in full.",
        "Download the original and read it in a mail program, or ask for a shorter reply.",
    )
    DAMAGED_MAIL = (
        "Damaged mail",
        "Part of the mail is cut off or wrongly encoded, so some of what was written may be missing.",
        "Read the original, and ask the sender to write again if anything is unclear.",
    )
    ENCRYPTED_MAIL = (
        "Encrypted mail",
        "The mail is encrypted or sealed in a signature container, and cannot be read here.",
        "Open it in the mailbox, or ask the sender to reply without encryption.",
    )
    WINMAIL_DAT = (
        "Outlook rich text",
        "Outlook packed the mail into winmail.dat, which may hold text and files that cannot be read here.",
        "Open the original in Outlook, or ask the sender to reply as HTML or plain text.",
    )
    NOTHING_TYPED = (
        "Nothing typed",
        "The mail has no new text, only quoted text or attachments.",
        "Look at any attachments, and ask the sender what they meant to say.",
    )
    TEXT_BELOW_QUOTE = (
        "Text below the quote",
        "Something other than a signature was written below the quoted message.",
        "Read the mail to its end before you decide.",
    )
    TEXT_INSIDE_QUOTE = (
        "Text inside the quote",
        "Something was typed into the quoted message, or our own words in it were changed.",
        "Compare the quote with the message that we sent before you decide.",
    )
    HIDDEN_TEXT = (
        "Hidden text",
        "The mail holds text that its sender may not have seen on screen.",
        "Go by the visible text only, and confirm with the sender if the two differ.",
    )
    STRUCK_TEXT = (
        "Struck-out text",
        "Some of the text is struck out.",
        "Read the original to see what was withdrawn, and ask the sender if in doubt.",
    )
    PARTS_DISAGREE = (
        "Versions disagree",
        "The plain-text and formatted versions of the mail do not give the same answer.",
        "Read both versions, and ask the sender which one they meant.",
    )
    LIKELY_YES = (
        "Likely a yes",
        "The reply opens with a yes and has no sign of a condition, but not every word of it was recognised.",
        "Read the whole reply. Pay only if it accepts the terms exactly as offered.",
    )
    HEDGED_ANSWER = (
        "More than a plain answer",
        "The reply says yes or no, but also something else that may be a condition, a question or another amount.",
        "Read the whole reply. Pay only if it accepts the terms exactly as offered.",
    )
    POSSIBLY_AUTOMATIC = (
        "May be automatic",
        "The reply reads like a person's, but has a mark of mail that a rule, a list or a ticket system sends.",
        "Ask the party whether they wrote it, unless the mail leaves no doubt.",
    )
    BANK_DETAILS = (
        "Mentions bank details",
        "The mail talks about bank details or where the money should go, as payment fraud usually does.",
        "Call the party on the number already on file. Never take payment details from an email.",
    )
    READER_FAILED = (
        "Could not be read",
        "The mail reader met something that it could not handle.",
        "Read the original, and tell an admin, who can reprocess the mail once the fault is fixed.",
    )


def finding(reason: ReadingReason, observed: str = "", expected: str = "") -> Finding:
    """A finding whose evidence is one short line with no token in it."""
    return Finding(reason, excerpt(expected), excerpt(observed))


def excerpt(text: str) -> str:
    line = mask_written_text(" ".join(text[: _EXCERPT_LENGTH * 5].split()))
    return line if len(line) <= _EXCERPT_LENGTH else line[: _EXCERPT_LENGTH - 1] + "…"
