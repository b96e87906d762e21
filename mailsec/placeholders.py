"""Words such as {amount} in a subject or a body. They are filled from the signed record, so they match its terms."""

import re

from accounts.errors import Invalid
from mailsec.dates import deadline_text
from mailsec.models import OutboundMessage
from mailsec.money import money_text

PLACEHOLDERS = ("{party}", "{claim}", "{adjuster}", "{amount}", "{payee}", "{deadline}")
_PLACEHOLDER = re.compile(rf"\{{\s*({'|'.join(name[1:-1] for name in PLACEHOLDERS)})\s*\}}", re.IGNORECASE | re.ASCII)


def fill_placeholders(text: str, message: OutboundMessage, *, field: str = "body") -> str:
    """Refuses a placeholder that `message` has no value for."""
    values = {"party": message.recipient_name, "claim": message.claim_ref, "adjuster": str(message.created_by)}
    if (terms := message.terms) and message.expires_at:
        deadline = deadline_text(message.expires_at, message.mailbox.time_zone, message.language, in_sentence=True)
        values |= {"amount": money_text(terms.amount, terms.currency), "payee": terms.payee, "deadline": deadline}

    def value(found: re.Match[str]) -> str:
        if (name := found[1].lower()) not in values:
            problem = f"{{{name}}} cannot be filled in, since this message offers no payment. Add one, or remove it."
            raise Invalid("unfilled_placeholder", problem, field=field)
        return values[name]

    return _PLACEHOLDER.sub(value, text)
