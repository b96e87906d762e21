"""The period's replies as a spreadsheet, in which nobody's text can act as a formula."""

import csv
import re
from collections.abc import Iterator
from datetime import datetime, tzinfo
from decimal import Decimal
from io import StringIO
from itertools import chain
from typing import Any

from django.http import StreamingHttpResponse
from django.utils import timezone

from claims.access import replies_visible
from mailsec.masking import mask_text
from mailsec.money import amount_text
from portal.pages.requests import SignedInRequest
from portal.pages.views import page
from reviewqueue.pages.dashboard import days_chosen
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
# Where semicolons or tabs separate columns, a spreadsheet starts a new cell after one, whatever the quotes say.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")


@page
def replies_export(request: SignedInRequest) -> StreamingHttpResponse:
    days = days_chosen(request)
    replies = replies_visible(request.user).filter(received_at__gte=day_start(days[0])).order_by("received_at")
    # The response is written after the view has returned, when the user's zone is no longer the current one.
    lines = _lines(replies.values_list(*COLUMNS.values()).iterator(), timezone.get_current_timezone())
    headers = {"Content-Disposition": f'attachment; filename="replies-{days[0]}-to-{days[-1]}.csv"'}
    # Without the byte order mark, Excel reads UTF-8 as the local code page.
    return StreamingHttpResponse(chain("\ufeff", lines), content_type="text/csv; charset=utf-8", headers=headers)


def text_cell(text: str) -> str:
    return _FORMULA.sub(r"\1'", mask_text(text))


def _lines(rows: Iterator[tuple[Any, ...]], zone: tzinfo) -> Iterator[str]:
    buffer = StringIO()
    writer = csv.writer(buffer, quoting=csv.QUOTE_ALL)
    writer.writerow(COLUMNS)
    for values in rows:
        row = dict(zip(COLUMNS, values, strict=True))
        row["reasons"] = " ".join(dict.fromkeys(finding["code"] for finding in row["reasons"]))
        writer.writerow(_cell(value, row["currency"], zone) for value in row.values())
        if buffer.tell() > 65_536:
            yield buffer.getvalue()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue()


def _cell(value: object, currency: str, zone: tzinfo) -> object:
    if isinstance(value, datetime):
        return value.astimezone(zone).isoformat(" ", "seconds")
    if isinstance(value, Decimal):
        return amount_text(value, currency)
    return text_cell(value) if isinstance(value, str) else value
