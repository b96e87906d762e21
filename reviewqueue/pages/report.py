"""The auditors' report: who and where automatic payments went to, and on whose offers."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from django import forms
from django.db.models import (
    BooleanField,
    Case,
    Count,
    Exists,
    F,
    Min,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    Sum,
    TextField,
    Value,
    When,
)
from django.db.models.functions import Concat
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone

from accounts.errors import Forbidden
from audit.models import AuditEntry
from claims.access import payments_visible
from claims.models import Dispute, Payment
from portal.pages.forms import PageForm
from portal.pages.listing import Page, cursor_of
from portal.pages.requests import SignedInRequest
from portal.pages.views import page
from reviewqueue.pages.spreadsheets import csv_response
from reviewqueue.services.tallies import day_start

PAGE_SIZE = 100


@dataclass(frozen=True, slots=True)
class Grouping:
    key: str  # The field that payments are added up by.
    name: str  # The field that names a row. Several spellings of a payee share one key.


GROUPINGS = {
    "requester": Grouping("requested_by__username", "requested_by__username"),
    "payee": Grouping("payee_key", "payee"),
    "address": Grouping("recipient_key", "recipient_key"),
}
TABS = {name: f"By {name}" for name in GROUPINGS} | {
    "one_person": "Opened and paid by one person",
    "all": "All payments",
}
_PAYMENT_COLUMNS = {
    "payment": "pk",
    "released": "release__created_at",
    "mailbox": "claim__mailbox__address",
    "claim": "claim__reference",
    "amount": "amount",
    "currency": "currency",
    "payee": "payee",
    "address": "recipient_key",
    "requester": "requested_by__username",
    "requester_is_program": "requested_by__is_service",
    "claim_opened": "claim__created_at",
    "claim_opened_by": "opener",
    "one_person": "one_person",
    "state": "state",
    "disputed": "disputed",
}


def _day_field(label: str) -> forms.DateField:
    return forms.DateField(label=label, widget=forms.DateInput({"type": "date"}))


class ReportForm(PageForm):
    start = _day_field("From")
    end = _day_field("To")
    days = forms.IntegerField(label="Days from opening to payment", min_value=1, max_value=365)
    by = forms.ChoiceField(choices=list(TABS.items()), widget=forms.HiddenInput)
    # Together these name one row of a grouping, whose payments are then listed.
    key = forms.CharField(required=False, strip=False, widget=forms.HiddenInput)
    currency = forms.RegexField("^[A-Z]{3}$", required=False, widget=forms.HiddenInput)

    def __init__(self, query: dict[str, Any]) -> None:
        today = timezone.localdate()
        usual = {"start": str(today - timedelta(days=29)), "end": str(today), "days": 7, "by": "requester"}
        super().__init__(usual | query)

    def clean(self) -> None:
        start, end = self.cleaned_data.get("start"), self.cleaned_data.get("end")
        for name, day in (("start", start), ("end", end)):
            if day and not date(2000, 1, 1) <= day < date(3000, 1, 1):
                self.add_error(name, "Enter a year from 2000 to 2999.")
        if start and end and end < start:
            self.add_error("end", "The period cannot end before it starts.")

    @property
    def grouping(self) -> Grouping | None:
        """None if the report lists single payments."""
        return None if self.cleaned_data["currency"] else GROUPINGS.get(self.cleaned_data["by"])


@page
def report(request: SignedInRequest) -> HttpResponse:
    form = _form(request)
    context: dict[str, Any] = {"form": form, "tabs": TABS}
    if form.is_valid():
        payments, skipped = _payments(request, form), cursor_of(request) or 0
        window = slice(skipped, skipped + PAGE_SIZE + 1)
        if form.grouping:
            rows = list(_groups(payments, form.grouping)[window])
        else:
            # The ids first, so that only the page's rows are looked up in the trail.
            ids = list(payments.values_list("pk", flat=True)[window])
            rows = list(_details(payments.filter(pk__in=ids)))
        totals = payments.values("currency").annotate(payments=Count("pk"), total=Sum("amount")).order_by("currency")
        after = skipped + PAGE_SIZE if len(rows) > PAGE_SIZE else None
        context |= {"chosen": form.cleaned_data, "totals": totals, "page": Page(rows[:PAGE_SIZE], after)}
    return render(request, "review/report.html", context)


@page
def report_export(request: SignedInRequest) -> HttpResponseBase:
    """What the page shows, without its paging."""
    form = _form(request)
    if not form.is_valid():
        return redirect(reverse("report", query=request.GET))
    payments, (by, start, end) = _payments(request, form), (form.cleaned_data[name] for name in ("by", "start", "end"))
    name = f"automatic-payments-{by}-{start}-to-{end}.csv"
    if form.grouping:
        groups = (row | {by: row["name"]} for row in _groups(payments, form.grouping).iterator())
        return csv_response(name, (by, "currency", "total", "payments", "claims", "one_person_payments"), groups)
    values = _details(payments).values_list(*_PAYMENT_COLUMNS.values()).iterator()
    return csv_response(name, _PAYMENT_COLUMNS, (dict(zip(_PAYMENT_COLUMNS, row, strict=True)) for row in values))


def _form(request: SignedInRequest) -> ReportForm:
    if not request.user.may_open_admin:
        raise Forbidden("wrong_role", "This report is for auditors and admins.")
    return ReportForm(request.GET.dict())


def _payments(request: SignedInRequest, form: ReportForm) -> QuerySet[Any]:
    chosen = form.cleaned_data
    start, end = day_start(chosen["start"]), day_start(chosen["end"] + timedelta(days=1))
    payments: QuerySet[Any] = payments_visible(request.user).filter(
        release__automatic=True,
        release__created_at__gte=start,
        release__created_at__lt=end,
        # Implied, since a payment changes as it is released, and unlike the release's time it is in the indexes.
        changed_at__gte=start - timedelta(minutes=1),
    )
    # The trail is asked only about young claims.
    young = Q(release__created_at__lte=F("claim__created_at") + timedelta(days=chosen["days"]))
    payments = payments.alias(opener_id=Subquery(_opening().values("actor"))).alias(
        same_person=Case(
            When(~young, then=False),
            When(opener_id=F("requested_by"), then=True),
            default=False,
            output_field=BooleanField(),
        )
    )
    if chosen["by"] == "one_person":
        payments = payments.filter(same_person=True)
    elif chosen["currency"] and chosen["by"] in GROUPINGS:
        payments = payments.filter(currency=chosen["currency"], **{GROUPINGS[chosen["by"]].key: chosen["key"]})
    return payments.order_by("-release__created_at", "pk")


def _groups(payments: QuerySet[Any], grouping: Grouping) -> QuerySet[Any]:
    groups = payments.values("currency", key=F(grouping.key)).annotate(
        name=Min(grouping.name),
        total=Sum("amount"),
        payments=Count("pk"),
        claims=Count("claim", distinct=True),
        one_person_payments=Count("pk", filter=Q(same_person=True)),
    )
    return groups.order_by("currency", "-total", "key")


def _details(payments: QuerySet[Any]) -> QuerySet[Payment]:
    return payments.select_related("claim", "release", "requested_by").annotate(
        one_person=F("same_person"),
        opener=Subquery(_opening().values("actor__username")),
        disputed=Exists(Dispute.objects.filter(payment=OuterRef("pk"))),
    )


def _opening() -> QuerySet[AuditEntry]:
    """The entry that opened a payment's claim. For an imported claim, its actor is whoever imported it."""
    # As `claim_chain` spells it.
    chain = Concat(
        Value("claim:"), OuterRef("claim__mailbox"), Value(":"), OuterRef("claim__reference"), output_field=TextField()
    )
    return AuditEntry.objects.filter(chain=chain, action="claim.created").order_by("position")[:1]
