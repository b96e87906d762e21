"""The two steps of making a fixture that no command or route offers. They run inside the release's own code.

These are the only internal names that making a fixture needs. If one has moved, change it here.
"""

import json
import os
import sys
from pathlib import Path

import django

# Long enough for the offers to be open whenever the tests run. The expiry is signed, so it cannot be moved later.
OFFER_LIFETIME_DAYS = 80 * 365


def set_up(folder, mailbox, sandbox_url, payment_secret):
    """The demo's mailbox, users, templates and paying endpoint. Prints the sign-ins and the API token."""
    from django.apps import apps

    from config.local.folder import Folder
    from sandbox.demo.office import set_up_office

    office = set_up_office(
        Folder(Path(folder)), address=mailbox, sandbox_url=sandbox_url, payment_secret=payment_secret
    )
    apps.get_model("mailsec.Mailbox").objects.update(token_lifetime_days=OFFER_LIFETIME_DAYS)
    apps.get_model("accounts.User").objects.filter(is_service=True).update(may_download_mail=True)
    print(json.dumps(office))


def store(file):
    """Leave a mail as a worker does that is stopped between storing it and judging it."""
    from mailsec.intake import mail_store
    from mailsec.models import InboundMail, Mailbox

    mail_store(mail=InboundMail(mailbox=Mailbox.objects.get()), raw=Path(file).read_bytes())


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
    django.setup()
    {"set-up": set_up, "store": store}[sys.argv[1]](*sys.argv[2:])
