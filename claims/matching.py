"""When two payees, or two addresses, count as one. The keys are stored, so a change here needs a migration."""

import unicodedata

# Letters whose stroke Unicode does not treat as an accent.
_STROKED = str.maketrans("øłđħı", "oldhi")
_GMAIL = ("gmail.com", "googlemail.com")


def payee_key(payee: str) -> str:
    """The name without case, accents, punctuation or spacing."""
    letters = unicodedata.normalize("NFKD", payee).casefold().translate(_STROKED)
    return "".join(filter(str.isalnum, letters))[:200]


def address_key(address: str) -> str:
    """The address without a plus tag, and at Gmail without dots: all those spellings reach one inbox."""
    local, at, domain = address.lower().rpartition("@")
    local = local.partition("+")[0] or local
    if domain in _GMAIL:
        local, domain = local.replace(".", ""), _GMAIL[0]
    return f"{local}{at}{domain}"[:254]
