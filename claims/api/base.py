"""The base of the views of claims and their records, and how one of them makes a change."""

from collections.abc import Callable
from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import Serializer

from accounts.errors import Forbidden
from claims.api import idempotency
from claims.models import Relay
from portal.api.bodies import MB, Input, read_json
from portal.api.views import BaseView, Data

_KEY = OpenApiParameter(
    idempotency.HEADER,
    location=OpenApiParameter.HEADER,
    pattern=f"^{idempotency.KEY}$",
    description="Your own name for this call. A repeat with the same key gets the first answer and changes nothing.",
)


class ApiView(BaseView):
    def check_permissions(self, request: Request) -> None:
        super().check_permissions(request)
        self.check_caller()

    def check_caller(self) -> None:
        if Relay.objects.filter(user=self.actor).exists():
            raise Forbidden("relay_only", "A relay's token can hand in mail and do nothing else.")


def change(
    summary: str, *, takes: type[Input] | None, gives: type[Serializer], status: int = 200, limit: int = MB
) -> Callable[[Callable[[Any, Data], Response]], Any]:
    """Makes a view method of `method(self, data)`: checked JSON, one transaction, once for each Idempotency-Key."""

    def decorate(method: Callable[[Any, Data], Response]) -> Any:
        def view(self: ApiView, request: Request, **path: str) -> Response:
            body = read_json(request, limit=limit)
            checked = (takes or Input)(data=body)
            checked.is_valid(raise_exception=True)
            return idempotency.call_once(request, body, lambda: method(self, checked.validated_data))

        view.__name__, view.__doc__ = method.__name__, method.__doc__
        return extend_schema(summary=summary, request=takes, responses={status: gives}, parameters=[_KEY])(view)

    return decorate
