"""The period's replies as a spreadsheet."""

from typing import Any

from django.http import StreamingHttpResponse

from claims.access import replies_visible
from portal.pages.requests import SignedInRequest
from portal.pages.views import page
from reviewqueue.pages.dashboard import days_chosen
from reviewqueue.pages.spreadsheets import csv_response
from reviewqueue.services.tallies import day_start

COLUMNS = {
    "reply": "pk",
    "received": "received_at",
    "mailbox": "mailbox__address",
    "claim": "claim__reference",
    "sender": "verdict__sender",
    "subject": "verdict__subject",
    "confidence": "verdict__confidence",
    "kind": "verdict__kind",
    "intent": "verdict__intent",
    "outcome": "outcome",
    "reasons": "findings",
    "review": "review__state",
    "decided_by": "review__decided_by__username",
    "decided": "review__decided_at",
    "amount": "payment__amount",
    "currency": "payment__currency",
    "payee": "payment__payee",
    "payment": "payment__state",
    "released_by_this_reply": "release__created_at",
}


@page
def replies_export(request: SignedInRequest) -> StreamingHttpResponse:
    days = days_chosen(request)
    replies = replies_visible(request.user).filter(received_at__gte=day_start(days[0])).order_by("received_at")
    rows = map(_row, replies.values_list(*COLUMNS.values()).iterator())
    return csv_response(f"replies-{days[0]}-to-{days[-1]}.csv", COLUMNS, rows)


def _row(values: tuple[Any, ...]) -> dict[str, Any]:
    row = dict(zip(COLUMNS, values, strict=True))
    return row | {"reasons": " ".join(dict.fromkeys(finding["code"] for finding in row["reasons"]))}
