"""Django's `createsuperuser`, which makes an admin here, with its entry in the trail."""

from typing import Any

from django.contrib.auth.management.commands import createsuperuser
from django.db import transaction
from django.db.models.signals import post_save

from accounts.models import User
from audit.trail import COMMAND_LINE, audit_record


class Command(createsuperuser.Command):
    help = "Make an admin, who is bound by the same rules as anyone."

    @transaction.atomic
    def handle(self, *args: Any, **options: Any) -> None:
        post_save.connect(_record, sender=User)  # Django's command does not return the user that it made.
        try:
            super().handle(*args, **options)
        finally:
            post_save.disconnect(_record, sender=User)


def _record(instance: User, **kwargs: Any) -> None:
    after = {"username": instance.username, "role": instance.role}
    audit_record("user.created", chain=instance.chain, actor=COMMAND_LINE, subject=instance, after=after)
