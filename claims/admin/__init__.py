from claims.admin import events, keys, known_payees, mail, mailboxes, payments, proposals, relays, templates, trail  # noqa: F401
