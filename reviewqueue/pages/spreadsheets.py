"""Rows as a CSV download, in which nobody's text can act as a formula."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, tzinfo
from decimal import Decimal
from io import StringIO
from itertools import chain
from typing import Any

from django.http import StreamingHttpResponse
from django.utils import timezone

from mailsec.masking import mask_text
from mailsec.money import amount_text

# Where semicolons or tabs separate columns, a spreadsheet starts a new cell after one, whatever the quotes say.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")


def csv_response(filename: str, columns: Iterable[str], rows: Iterable[Mapping[str, Any]]) -> StreamingHttpResponse:
    """A row with an amount has a `currency` too."""
    # The response is written after the view has returned, when the user's zone is no longer the current one.
    lines = _lines(list(columns), rows, timezone.get_current_timezone())
    headers = {"Content-Disposition": f'attachment; filename="{filename}"'}
    # Without the byte order mark, Excel reads UTF-8 as the local code page.
    return StreamingHttpResponse(chain("\ufeff", lines), content_type="text/csv; charset=utf-8", headers=headers)


def text_cell(text: str) -> str:
    return _FORMULA.sub(r"\1'", mask_text(text))


def _lines(columns: list[str], rows: Iterable[Mapping[str, Any]], zone: tzinfo) -> Iterator[str]:
    buffer = StringIO()
    writer = csv.writer(buffer, quoting=csv.QUOTE_ALL)
    writer.writerow(columns)
    for row in rows:
        writer.writerow(_cell(row[column], row["currency"], zone) for column in columns)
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
    if isinstance(value, bool):
        return "yes" if value else "no"
    return text_cell(value) if isinstance(value, str) else value
