from mailsec.admin import mailboxes, phrases  # noqa: F401
