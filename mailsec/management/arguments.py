"""Finding the mailbox that a command line names."""

from accounts.errors import Invalid
from mailsec.models import Mailbox


def mailbox_named(address: str) -> Mailbox:
    if mailbox := Mailbox.objects.filter(address=address.lower()).first():
        return mailbox
    known = ", ".join(Mailbox.objects.values_list("address", flat=True)) or "none yet"
    raise Invalid("no_such_mailbox", f"There is no mailbox {address}. The mailboxes are: {known}.")
