"""Where events go, and each delivery."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from claims.admin.finding import ClaimRecordAdmin, claims_named
from claims.events.attempts import MAY_GO
from claims.events.delivery import delivery_redeliver, release_reassign
from claims.events.endpoints import endpoint_save, endpoint_secret_rotate, new_secret
from claims.models import Event, EventDelivery, EventEndpoint
from portal.admin.base import Button, EditableAdmin, user_of
from portal.admin.display import badge, moment, table, typed
from portal.admin.records import MailboxFilter, as_uuid


class EndpointForm(forms.ModelForm):
    url = forms.URLField(label="URL", max_length=500, assume_scheme="https", widget=forms.URLInput({"size": 60}))
    event_types = forms.MultipleChoiceField(
        choices=[(kind, kind) for kind in Event.Type.values],
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text=(
            "The endpoint that carries out payments gets payment.released and payment.disputed whatever is ticked. "
            "Keep audit.checkpoint events where the database's owner cannot change them."
        ),
    )
    same_payer = forms.BooleanField(
        label="The new URL is the same payment system",
        required=False,
        help_text="If you change the URL, releases that may have reached the old one are held unless you tick this.",
    )


@admin.register(EventEndpoint)
class EndpointAdmin(EditableAdmin):
    mailbox_path = "mailbox"
    intro = "Systems that are told what happens. One for each mailbox carries out its payments."
    form = EndpointForm
    list_display = ("name", "mailbox", "url", "pays", "is_active")
    list_select_related = ("mailbox",)
    ordering = ("mailbox__address", "name")
    fixed = ("mailbox",)
    buttons = (Button("rotate_secret", "Rotate secret"),)

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return [
            "name",
            "mailbox",
            "url",
            *(["same_payer"] if obj and obj.pays else []),
            "pays",
            "event_types",
            "is_active",
        ]

    def chain_of(self, row: EventEndpoint) -> str:
        return row.mailbox.chain

    def links(self, request: HttpRequest, row: EventEndpoint) -> Iterable[tuple[str, str]]:
        yield "Deliveries", f"{reverse('admin:claims_eventdelivery_changelist')}?endpoint={row.pk}"

    def store(self, request: HttpRequest, form: Any, rows: list[Any] | None) -> None:
        endpoint = form.instance
        endpoint.secret_once = None if endpoint.pk else new_secret()
        same_payer = form.cleaned_data["same_payer"]
        endpoint_save(endpoint=endpoint, secret=endpoint.secret_once, same_payer=same_payer, actor=user_of(request))

    def response_add(self, request: HttpRequest, obj: Any, post_url_continue: str | None = None) -> HttpResponse:
        # Shown in this answer and not after a redirect, which would put it in the session or a cookie.
        use = "The receiver checks each event's signature with it."
        return self.ask(request, obj, f"The signing secret of {obj}", use, secret=obj.secret_once)

    def rotate_secret(self, request: HttpRequest, endpoint: EventEndpoint) -> HttpResponse:
        overlap = "For 24 hours events carry signatures under both the old secret and the new. Deploy it in that time."
        if request.method != "POST":
            return self.ask(request, endpoint, f"Rotate the secret of {endpoint}?", overlap, verb="Rotate the secret")
        secret = endpoint_secret_rotate(endpoint=endpoint, actor=user_of(request))
        return self.ask(request, endpoint, f"The new signing secret of {endpoint}", overlap, secret=secret)


class ProgressFilter(admin.SimpleListFilter):
    title, parameter_name = "state", "progress"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("waiting", "Waiting"), ("given_up", "Given up"), ("delivered", "Delivered")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        matches = {
            "waiting": Q(next_attempt_at__isnull=False),
            "given_up": Q(next_attempt_at=None, delivered_at=None),
            "delivered": Q(delivered_at__isnull=False),
        }
        return queryset.filter(matches.get(self.value() or "", Q()))


class ReasonForm(forms.Form):
    reason = forms.CharField(
        label="How do you know that it was not paid?", max_length=500, widget=forms.Textarea({"rows": 3})
    )


@admin.register(EventDelivery)
class DeliveryAdmin(ClaimRecordAdmin):
    mailbox_path = "endpoint__mailbox"
    intro = "Each event on its way to each endpoint. A repeat keeps its event id, so a receiver can ignore it."
    identifiers = "An event id, or the payment id or claim reference of a release or a dispute,"
    list_display = ("id", "kind", "to", "standing", "attempts", "last_error", "made")
    list_filter = (MailboxFilter, ProgressFilter, "pays")
    list_select_related = ("event", "endpoint")
    lookups = ("endpoint",)
    ordering = ("-pk",)
    search_fields = ("event__body",)
    fields = ("kind", "event_id", "to", "standing", "made", "next_attempt_at", "delivered_at", "body", "attempt_log")
    buttons = (
        Button("redeliver", "Send again", lambda user, delivery: delivery.may_go),
        Button("reassign", "Send to the new payer", lambda user, d: d.pays and not (d.delivered_at or d.may_go)),
    )

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        may_go = EventDelivery.objects.filter(MAY_GO, pk=OuterRef("pk"))
        return super().get_queryset(request).annotate(may_go=Exists(may_go))

    def identified(self, request: HttpRequest, term: str) -> Iterable[Q]:
        if found := as_uuid(term):
            return Q(event=found), Q(event__release__payment=found), Q(event__dispute__payment=found)
        claims = claims_named(request, term)
        return Q(event__release__payment__claim__in=claims), Q(event__dispute__payment__claim__in=claims)

    def title_of(self, row: EventDelivery) -> str:
        return f"{row.event.type} to {row.endpoint}"

    def redeliver(self, request: HttpRequest, delivery: EventDelivery) -> HttpResponse:
        if request.method != "POST":
            effect = "It goes to the same endpoint under the same event id, which a receiver acts on only once."
            return self.ask(request, delivery, "Send this event again?", effect, verb="Send again")
        return self.done(request, delivery_redeliver(delivery=delivery, actor=user_of(request)), "It is on its way.")

    def reassign(self, request: HttpRequest, delivery: EventDelivery) -> HttpResponse:
        form = ReasonForm(request.POST or None)
        if not form.is_valid():
            risk = f"{delivery.bound_url} may have received this release. If it did, sending it elsewhere pays twice."
            title = "Send this release to the new payer?"
            return self.ask(request, delivery, title, risk, form=form, verb="Send it", danger=True)
        moved = release_reassign(delivery=delivery, reason=form.cleaned_data["reason"], actor=user_of(request))
        return self.done(request, moved, "It is on its way to the new payer.")

    @admin.display(description="event")
    def kind(self, delivery: EventDelivery) -> str:
        return delivery.event.type

    def to(self, delivery: EventDelivery) -> str:
        return delivery.endpoint.name

    @admin.display(description="state")
    def standing(self, delivery: Any) -> str:
        if delivery.next_attempt_at is None:
            return badge("delivered") if delivery.delivered_at else badge("given up", "bad")
        return badge("held" if not delivery.may_go else "retrying" if delivery.last_error else "waiting")

    def made(self, delivery: EventDelivery) -> str:
        return moment(delivery.event.created_at)

    def body(self, delivery: EventDelivery) -> str:
        return typed(delivery.event.body)

    def attempt_log(self, delivery: EventDelivery) -> str:
        log = delivery.log.order_by("-number")
        rows = ((a.number, moment(a.started_at), a.url, a.status or "-", f"{a.duration_ms} ms", a.error) for a in log)
        return table(("Attempt", "When", "URL", "Status", "Took", "Error"), rows)
