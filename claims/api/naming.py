"""Finding the mailbox, claim or colleague that a request names, among those that the caller may see."""

from typing import Any

import django_filters as filters
from django import forms
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema_field

from accounts.errors import Invalid
from accounts.models import User
from claims.access import claims_visible
from claims.models import Claim
from mailsec.models import Mailbox


def mailbox_named(user: User, address: str | None) -> Mailbox:
    mailboxes = list(user.mailboxes.filter(address=address.lower()) if address else user.mailboxes.all()[:2])
    if not mailboxes:
        raise Invalid("unknown_mailbox", "You have not been granted this mailbox. Ask an admin.", field="mailbox")
    if len(mailboxes) > 1:
        raise Invalid("mailbox_needed", "You have several mailboxes. Give the address of one.", field="mailbox")
    return mailboxes[0]


def claim_named(user: User, reference: str, mailbox: str | None = None) -> Claim:
    claims = claims_visible(user).select_related("mailbox").filter(reference__iexact=reference)
    found = list(claims.filter(mailbox__address=mailbox.lower()) if mailbox else claims)
    if not found:
        where = mailbox or "your mailboxes"
        raise Invalid("unknown_claim", f"There is no claim {reference} in {where}.", field="claim")
    if len(found) > 1:
        raise Invalid("mailbox_needed", f"Several of your mailboxes have a claim {reference}.", field="mailbox")
    return found[0]


def colleague_named(username: str | None, mailbox_id: int) -> User | None:
    if not username:
        return None
    user = User.objects.filter(username__iexact=username, mailboxes=mailbox_id).first()
    if user is None:
        raise Invalid("bad_assignee", "Give the username of a colleague who works in this mailbox.", field="assignee")
    return user


class _FlagField(forms.Field):
    def to_python(self, value: Any) -> bool | None:
        if value and value.lower() not in ("true", "false"):
            raise forms.ValidationError("Give true or false.", "invalid")
        return value.lower() == "true" if value else None


class ClaimFilter(filters.CharFilter):
    """By reference, in any case. The claims are found first, so that the list is read through its claim index."""

    def __init__(self, field_name: str = "claim", **options: Any) -> None:
        super().__init__(field_name, **{"help_text": "A claim's reference, in any case.", **options})

    def filter(self, rows: QuerySet[Any], value: str) -> QuerySet[Any]:
        if not value:
            return rows
        claims = list(Claim.objects.filter(reference__iexact=value).values_list("pk", flat=True))
        return rows.filter(**{f"{self.field_name}__in": claims})


@extend_schema_field(bool)
class FlagFilter(filters.Filter):
    """Refuses anything but true or false. django-filter's own would ignore an unknown word and list everything."""

    field_class = _FlagField


class AssigneeFilter(filters.CharFilter):
    def __init__(self, field_name: str = "assignee", **options: Any) -> None:
        super().__init__(field_name, **{"help_text": "A username.", **options})

    def filter(self, rows: QuerySet[Any], value: str) -> QuerySet[Any]:
        if not value:
            return rows
        return rows.filter(assignee__in=list(User.objects.filter(username__iexact=value).values_list("pk", flat=True)))


class MailboxFilter(filters.CharFilter):
    def __init__(self, field_name: str = "mailbox", **options: Any) -> None:
        super().__init__(field_name, **{"help_text": "A mailbox's address.", **options})

    def filter(self, rows: QuerySet[Any], value: str) -> QuerySet[Any]:
        if not value:
            return rows
        mailboxes = list(Mailbox.objects.filter(address=value.lower()).values_list("pk", flat=True))
        return rows.filter(**{f"{self.field_name}__in": mailboxes})
