"""What `countersign up` puts in the database, and how it tells whether Microsoft 365 has let it in."""

import secrets
from collections.abc import Sequence
from datetime import datetime

from django.db import transaction

from accounts.errors import Refused
from accounts.models import Role, User
from audit.trail import COMMAND_LINE, audit_record
from config.local.errors import StartError
from mailsec.mailboxes import mailbox_connect
from mailsec.models import Duty, JobKind, Mailbox, WatchedFolder

ADMIN = "admin"


@transaction.atomic
def first_run(*, addresses: Sequence[str], name: str, reply_domain: str) -> tuple[list[Mailbox], str]:
    """Connect the mailboxes that are new. Returns them all, and the first admin's password if one was made now."""
    mailboxes = [
        Mailbox.objects.filter(address=each).first() or _connect(each, name, reply_domain) for each in addresses
    ]
    # The settings may have changed since the last start, so `first_contact` must not report that start's problems.
    Duty.objects.filter(kind=JobKind.LIST).update(problem="", remedy="")
    if User.objects.exists():
        return mailboxes, ""
    password = "-".join(secrets.token_hex(3) for _ in range(4))
    admin = User.objects.create_user(ADMIN, password, role=Role.ADMIN)
    admin.mailboxes.set(mailboxes)
    after = {"username": ADMIN, "role": Role.ADMIN, "mailboxes": list(addresses)}
    audit_record("user.created", chain=admin.chain, actor=COMMAND_LINE, subject=admin, after=after)
    return mailboxes, password


def first_contact(mailboxes: Sequence[Mailbox], *, since: datetime) -> list[str] | None:
    """What is wrong, once a worker has tried each mailbox. Until then, None."""
    problems = []
    for mailbox in mailboxes:
        if mailbox.is_active and mailbox.folders.filter(listed_at__gte=since).count() < len(WatchedFolder.Name):
            job = mailbox.duties.filter(kind=JobKind.LIST).exclude(problem="").first()
            if job is None:
                return None
            problems.append(f"{mailbox}: {job.problem} {job.remedy}")
    return problems


def _connect(address: str, name: str, reply_domain: str) -> Mailbox:
    form = Mailbox.AddressForm.DOMAIN if reply_domain else Mailbox.AddressForm.PLUS
    mailbox = Mailbox(address=address, name=name, address_form=form, reply_domain=reply_domain)
    try:
        return mailbox_connect(mailbox=mailbox, actor=COMMAND_LINE)
    except Refused as refusal:
        raise StartError(f"{address} cannot be connected: {refusal.message}") from None
