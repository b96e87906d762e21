from mailsec.admin import phrases  # noqa: F401
