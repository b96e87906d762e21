"""The audit trail and its checkpoints, for admins and auditors."""

import json
from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.db.models import BigIntegerField, Case, Q, QuerySet, Subquery, When
from django.db.models.expressions import OuterRef
from django.db.models.functions import Cast, Substr
from django.db.models.lookups import In
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.http import urlencode

from accounts.models import User
from audit.checkpoints import statement_is_signed, statement_of
from audit.identity import installation_key
from audit.models import AuditEntry, Checkpoint
from audit.prose import entry_changes, entry_sentence
from audit.signatures import fingerprint, public_key_text
from audit.trail import SYSTEM_CHAIN
from audit.verifying import chain_fault
from claims.admin.finding import ClaimRecordAdmin, claims_named, messages_named
from mailsec.chains import claim_chain, mail_chain
from mailsec.models import InboundMail, Mailbox
from portal.admin.base import BaseAdmin, mailbox_ids_of
from portal.admin.display import badge, moment, nowrap, table, typed
from portal.admin.records import MailboxFilter, as_number


def of_mailboxes(mailbox_ids: list[int]) -> Q:
    """The entries of these mailboxes, their claims and their mail."""
    prefix = mail_chain(0).removesuffix("0")
    number = Cast(Substr(OuterRef("chain"), len(prefix) + 1), BigIntegerField())
    mailbox = Subquery(InboundMail.objects.filter(pk=number).values("mailbox"))
    # CASE, because PostgreSQL may try the cast before a plain AND has ruled the row out.
    match = Q(In(Case(When(chain__startswith=prefix, then=mailbox)), mailbox_ids)) if mailbox_ids else Q(pk=0)
    for mailbox_id in mailbox_ids:
        match |= Q(chain=Mailbox(pk=mailbox_id).chain) | Q(chain__startswith=claim_chain(mailbox_id, ""))
    return match


def settings_chains(mailbox_ids: list[int]) -> list[str]:
    """The chains of the installation, of these mailboxes, of their users, and of users who have no mailbox yet."""
    users = User.objects.filter(Q(mailboxes__in=mailbox_ids) | Q(mailboxes=None)).only("pk").distinct()
    return [SYSTEM_CHAIN, *(Mailbox(pk=pk).chain for pk in mailbox_ids), *(user.chain for user in users)]


class TrailMailboxFilter(MailboxFilter):
    def narrow(self, queryset: QuerySet[Any], mailbox_id: int) -> QuerySet[Any]:
        return queryset.filter(of_mailboxes([mailbox_id]))


class TopicFilter(admin.SimpleListFilter):
    title = parameter_name = "topic"
    TOPICS = {
        "payment": "Payments",
        "review": "Reviews",
        "message": "Messages",
        "reply": "Replies",
        "party": "Parties",
        "key": "Keys",
        "mailbox": "Policy and grants",
        "proposal": "Proposed changes",
        "known_payee": "Known payees",
        "user": "Users and sign-ins",
    }

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return list(self.TOPICS.items())

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        # These topics are rare. Naming their chains lets PostgreSQL use an index instead of scanning the trail.
        if self.value() in ("key", "mailbox", "proposal", "known_payee", "user"):
            queryset = queryset.filter(chain__in=settings_chains(mailbox_ids_of(request)))
        return queryset.filter(action__startswith=f"{self.value()}.") if self.value() else queryset


class DateFilter(admin.DateFieldListFilter):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.title = "date"


@admin.register(AuditEntry)
class EntryAdmin(ClaimRecordAdmin):
    mailbox_path = None
    intro = "Who did what, and when, in your mailboxes. Entries cannot be changed or removed."
    identifiers = "A claim reference, party's address, message reference, payment id or username"
    list_display = ("id", "when", "what", "concerns")
    list_filter = (TrailMailboxFilter, TopicFilter, ("at", DateFilter))
    lookups = ("chain", "at__gte", "at__lt")
    ordering = ("-pk",)
    search_fields = ("action", "actor_name", "after")
    fieldsets = (
        (None, {"fields": ("what", "exactly_when", "actor_name", "action", "concerns", "changes")}),
        ("Proof", {"fields": ("chain", "position", "subject_type", "subject_id", "hash", "chain_holds")}),
    )

    def get_queryset(self, request: HttpRequest) -> QuerySet[AuditEntry]:
        own = mailbox_ids_of(request)
        return super().get_queryset(request).filter(of_mailboxes(own) | Q(chain__in=settings_chains(own)))

    def identified(self, request: HttpRequest, term: str) -> Iterable[Q]:
        claims = [*claims_named(request, term), *(each.claim for each in messages_named(request, term))]
        users = list(User.objects.filter(username__iexact=term))
        yield Q(chain__in=[claim.chain for claim in claims] + [user.chain for user in users])
        yield Q(actor__in=users)
        yield Q(pk=as_number(term) or 0)

    def chain_of(self, row: AuditEntry) -> None:
        return None

    def title_of(self, row: AuditEntry) -> str:
        return f"Audit entry {row.pk}"

    def when(self, entry: AuditEntry) -> str:
        return moment(entry.at)

    @admin.display(description="when")
    def exactly_when(self, entry: AuditEntry) -> str:
        return f"{timezone.localtime(entry.at):%d %b %Y, %H:%M:%S %Z}"

    def what(self, entry: AuditEntry) -> str:
        return entry_sentence(entry)

    def concerns(self, entry: AuditEntry) -> str:
        kind, _, rest = entry.chain.partition(":")
        label = rest.partition(":")[2] if kind == "claim" else f"{kind.capitalize()} {rest}"
        address = f"{reverse('admin:audit_auditentry_changelist')}?{urlencode({'chain': entry.chain})}"
        return format_html('<a href="{}">{}</a>', address, nowrap(label))

    def changes(self, entry: AuditEntry) -> str:
        rows = ((name, typed(before), typed(after)) for name, before, after in entry_changes(entry))
        return table(("What", "Before", "After"), rows)

    @admin.display(description="chain up to here")
    def chain_holds(self, entry: AuditEntry) -> str:
        rows = AuditEntry.objects.filter(chain=entry.chain, position__lte=entry.position).order_by("position")
        fault = chain_fault(rows.iterator())
        return format_html("{} {}", badge("altered", "bad"), fault.text) if fault else badge("intact", "good")


@admin.register(Checkpoint)
class CheckpointAdmin(BaseAdmin):
    mailbox_path = None
    list_display = ("number", "made", "entries", "digest")
    ordering = ("-number",)
    fields = ("made", "entries", "signed", "statement")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Checkpoint]:
        # `heads` names the claims of every mailbox, which this user may not be allowed to see.
        return super().get_queryset(request).defer("heads")

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        key = installation_key().public_key()
        intro = format_html(
            "Signed statements of the whole trail. This public key checks them and exported evidence: "
            '<code class="secret">{}</code> (fingerprint {}).',
            *(public_key_text(key), fingerprint(key)),
        )
        return super().changelist_view(request, {"intro": intro})

    def made(self, checkpoint: Checkpoint) -> str:
        return moment(checkpoint.at)

    @admin.display(description="signature")
    def signed(self, checkpoint: Checkpoint) -> str:
        return badge("valid") if statement_is_signed(statement_of(checkpoint)) else badge("invalid_signature")

    def statement(self, checkpoint: Checkpoint) -> str:
        return typed(json.dumps(statement_of(checkpoint), indent=2))
