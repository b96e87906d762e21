from collections.abc import Iterable, Sequence
from typing import Any

from django.contrib import admin
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html

from claims.admin.finding import ClaimRecordAdmin, claims_named, messages_named
from claims.models import Dispute, Payment, Release
from claims.services.payments import payment_is_intact
from portal.admin.display import badge, link, moment, nowrap, table
from portal.admin.records import MailboxFilter


class AttentionFilter(admin.SimpleListFilter):
    title, parameter_name = "attention", "only"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Sequence[tuple[str, str]]:
        return [("waiting", "Waiting to be released"), ("disputed", "Disputed")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.value() == "disputed":
            return queryset.filter(pk__in=Dispute.objects.values("payment"))
        return queryset.filter(release_at__isnull=False) if self.value() == "waiting" else queryset


@admin.register(Payment)
class PaymentAdmin(ClaimRecordAdmin):
    mailbox_path = "claim__mailbox"
    intro = "Every payment request. Only the gate or a decision in the queue releases one; nothing here can."
    change_form_template = "admin/countersign/payment.html"
    list_display = ("amount_asked", "payee", "on_claim", "standing", "requester", "requested")
    list_filter = (MailboxFilter, "state", AttentionFilter)
    list_select_related = ("claim__mailbox", "requested_by")
    ordering = ("-message_id",)  # The order of creation, and indexed.
    search_fields = ("payee", "claim__reference")
    fields = (
        *("id", "amount_asked", "payee", "on_claim", "standing", "detail", "requester", "requested", "expires_at"),
        *("record", "goes_at", "released", "disputed", "mail"),
    )

    def get_queryset(self, request: HttpRequest) -> QuerySet[Payment]:
        disputes = Dispute.objects.filter(payment=OuterRef("pk"))
        return super().get_queryset(request).annotate(is_disputed=Exists(disputes))

    def identified(self, request: HttpRequest, term: str) -> Iterable[Q]:
        yield Q(claim__in=claims_named(request, term))
        yield Q(pk__in=[each.payment_id for each in messages_named(request, term) if each.payment_id])

    def chain_of(self, row: Payment) -> str:
        return row.claim.chain

    def links(self, request: HttpRequest, row: Payment) -> Iterable[tuple[str, str]]:
        yield "Open the claim", reverse("claim_detail", args=[row.claim_id])

    @admin.display(description="amount")
    def amount_asked(self, payment: Payment) -> str:
        return nowrap(payment.money)

    @admin.display(description="claim")
    def on_claim(self, payment: Payment) -> str:
        return payment.claim.reference

    @admin.display(description="state")
    def standing(self, payment: Any) -> str:
        if payment.release_at:
            return format_html("{} {}", badge("waiting"), self.goes_at(payment))
        return format_html("{} {}", badge(payment.state), badge("disputed", "bad") if payment.is_disputed else "")

    @admin.display(description="release at")
    def goes_at(self, payment: Payment) -> str:
        if payment.release_at and payment.claim.mailbox.releases_paused:
            return format_html("{} {}", moment(payment.release_at), badge("paused", "warn"))
        return moment(payment.release_at)

    @admin.display(description="disputes")
    def disputed(self, payment: Payment) -> str:
        disputes = payment.disputes.select_related("reply__mail").order_by("pk")
        return table(
            ("When", "By", "Event"), ((moment(d.created_at), link(d.reply.mail), d.event_id) for d in disputes)
        )

    @admin.display(description="requested by")
    def requester(self, payment: Payment) -> str:
        return str(payment.requested_by)

    def requested(self, payment: Payment) -> str:
        return moment(payment.created_at)

    def record(self, payment: Payment) -> str:
        return badge("as signed", "good") if payment_is_intact(payment) else badge("altered since it was signed", "bad")

    def released(self, payment: Payment) -> str:
        releases = Release.objects.filter(payment=payment)
        rows = ((moment(r.created_at), "The gate" if r.automatic else "A person", link(r.reply.mail)) for r in releases)
        return table(("When", "By", "On"), rows)

    def mail(self, payment: Payment) -> str:
        sent = (
            (m.message.created_at, link(m.message, f"Message {m.message}"), m.message.state)
            for m in payment.messages.all()
        )
        received = ((reply.received_at, link(reply.mail), reply.outcome) for reply in payment.replies.all())
        return table((), ((moment(at), what, badge(state)) for at, what, state in sorted([*sent, *received])))
