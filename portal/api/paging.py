"""Cursor paging over one indexed integer, newest first. A page costs the same however deep it is."""

import re
from typing import Any
from urllib.parse import urlencode

from rest_framework.pagination import BasePagination
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.errors import Invalid

PAGE_SIZE, MAX_PAGE_SIZE = 50, 200
_CURSOR = "c[0-9a-f]{1,15}"


class CursorPaging(BasePagination):
    def paginate_queryset(self, queryset: Any, request: Request, view: Any = None) -> list[Any]:
        key, size = getattr(view, "paging_key", "pk"), _size(request)
        if (cursor := request.query_params.get("cursor")) is not None:
            if not re.fullmatch(_CURSOR, cursor):
                raise Invalid("bad_cursor", "Follow the `next` address of the page before.", field="cursor")
            queryset = queryset.filter(**{f"{key}__lt": int(cursor[1:], 16)})
        rows = list(queryset.order_by(f"-{key}")[: size + 1])
        self.next = None
        if len(rows) > size:
            query = dict(request.query_params.lists()) | {"cursor": [f"c{getattr(rows[size - 1], key):x}"]}
            self.next = request.build_absolute_uri(f"?{urlencode(sorted(query.items()), doseq=True)}")
        return rows[:size]

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"results": data, "next": self.next})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        following = {"type": "string", "nullable": True, "description": "The next page's address, or null on the last."}
        return {"type": "object", "required": ["results", "next"], "properties": {"results": schema, "next": following}}

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        cursor = {"type": "string", "pattern": f"^{_CURSOR}$"}
        size = {"type": "integer", "minimum": 1, "maximum": MAX_PAGE_SIZE, "default": PAGE_SIZE}
        return [
            {"name": "cursor", "in": "query", "description": "As given in `next`.", "schema": cursor},
            {"name": "page_size", "in": "query", "description": "Results on a page.", "schema": size},
        ]


def _size(request: Request) -> int:
    text = request.query_params.get("page_size", str(PAGE_SIZE))
    if not re.fullmatch(r"[0-9]{1,3}", text) or not 1 <= int(text) <= MAX_PAGE_SIZE:
        raise Invalid("bad_page_size", f"The page size is a number from 1 to {MAX_PAGE_SIZE}.", field="page_size")
    return int(text)
