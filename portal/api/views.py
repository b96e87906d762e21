"""What the API's views share: who may call, how rows are found and shown, and how failures are documented."""

from typing import Any, cast

from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django_filters import CharFilter
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.types import OpenApiTypes
from rest_framework.exceptions import NotAuthenticated
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from accounts.errors import Invalid
from accounts.models import User
from portal.api.errors import ErrorSerializer, Missing

Data = dict[str, Any]
ID = "[0-9]{1,18}"
FILE = {(200, "application/octet-stream"): OpenApiTypes.BINARY}
MAIL_FILE = dict.fromkeys(("application/octet-stream", "message/rfc822"), OpenApiTypes.BINARY)

_FAILURES = {
    400: "The request is wrong.",
    401: "The token is missing or no good.",
    403: "This service user may not do that.",
    404: "There is no such thing in this service user's mailboxes.",
    429: "Too many calls. `Retry-After` says how long to wait.",
    503: "The database or the identity provider is away. Try again.",
}
_FAILURES_OF_CHANGES = {
    409: "The state of things does not allow it.",
    413: "The body is too large.",
    415: "The body is not of a type that this call takes.",
    422: "The Idempotency-Key was used for another request.",
}


class _Schema(AutoSchema):
    def get_operation(self, *arguments: Any, **options: Any) -> dict[str, Any] | None:
        operation = super().get_operation(*arguments, **options)
        if operation:
            content = {"application/json": {"schema": self.resolve_serializer(ErrorSerializer(), "response").ref}}
            for status, meaning in (_FAILURES | ({} if self.method == "GET" else _FAILURES_OF_CHANGES)).items():
                operation["responses"][str(status)] = {"content": content, "description": meaning}
        return operation

    def get_description(self) -> str:  # type: ignore[override]
        """Only the operation's own docstring: a view's is written for developers."""
        return str(getattr(self.view, cast("BaseView", self.view).action).__doc__ or "")


class _AlwaysJson(DefaultContentNegotiation):
    def select_renderer(self, request: Request, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type


class BaseView(GenericViewSet):
    schema = _Schema()
    content_negotiation_class = _AlwaysJson
    http_method_names = ["get", "head", "post", "patch", "delete"]
    lookup_value_regex = ID
    noun = "thing"

    @property
    def actor(self) -> User:
        return cast(User, self.request.user)

    def check_permissions(self, request: Request) -> None:
        if not request.user.is_authenticated:
            raise NotAuthenticated("Send the header `Authorization: Bearer TOKEN`.")

    def filter_queryset(self, queryset: Any) -> Any:
        """Refuse an empty value for any filter but a text one. django-filter would ignore it and list everything."""
        filters = getattr(getattr(self, "filterset_class", None), "base_filters", {})
        for name, each in filters.items():
            if not isinstance(each, CharFilter) and self.request.query_params.get(name) == "":
                raise Invalid("blank", "Give this filter a value, or leave it out.", field=name)
        return super().filter_queryset(queryset)

    def get_object(self) -> Any:
        """Unlike DRF's, it ignores the list's filters, so a query parameter cannot turn a row into a 404."""
        value = self.kwargs[self.lookup_url_kwarg or self.lookup_field]
        return self.found(self.get_queryset().filter(**{self.lookup_field: value}).first(), self.noun)

    def found(self, row: Any, noun: str) -> Any:
        if row is None:
            raise Missing("not_found", f"There is no such {noun} in your mailboxes.")
        return row

    def shown(self, row: Any, status: int = 200) -> Response:
        """`row` as a GET would now show it."""
        return Response(self.get_serializer(self.get_queryset().get(pk=row.pk)).data, status)

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        response["Cache-Control"] = "no-store"
        return super().finalize_response(request, response, *args, **kwargs)


def download(content: bytes, filename: str) -> HttpResponse:
    """A file to save. It is never served under the content type that its sender chose, so no browser runs it."""
    disposition = content_disposition_header(True, "".join(filter(str.isprintable, filename)) or "attachment")
    return HttpResponse(content, content_type="application/octet-stream", headers={"Content-Disposition": disposition})
