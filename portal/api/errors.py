"""The one shape of every failure under /api/."""

import logging
from collections.abc import Callable, Iterator, Sequence
from http import HTTPStatus
from typing import Any

from django.core.exceptions import SuspiciousOperation
from django.db import InterfaceError, OperationalError
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from rest_framework import exceptions, serializers
from rest_framework.response import Response

from accounts.errors import Conflict, Forbidden, Invalid, Refused
from audit.trail import LOCK_TIMEOUT_MESSAGE, is_lock_timeout

logger = logging.getLogger(__name__)

MAX_PROBLEMS = 50


class Missing(Refused):
    """It does not exist, or belongs to a mailbox that the caller cannot see. The two look alike on purpose."""


class TooLarge(Refused):
    """The body is over the route's limit."""


class WrongMediaType(Refused):
    """The route does not take this Content-Type."""


class KeyReused(Refused):
    """An Idempotency-Key came back with another request."""


_STATUSES = {
    Invalid: 400,
    Forbidden: 403,
    Missing: 404,
    Conflict: 409,
    TooLarge: 413,
    WrongMediaType: 415,
    KeyReused: 422,
}
_PLAIN = {
    400: ("bad_request", "The request could not be read. Check its Host header and its query string."),
    404: ("not_found", "There is nothing at this address."),
    500: ("server_error", "Something went wrong on our side. Repeat the call with the same Idempotency-Key."),
    503: ("unavailable", "The service cannot answer just now. Repeat the call with the same Idempotency-Key."),
}


class ProblemSerializer(serializers.Serializer):
    code = serializers.CharField(help_text="For programs. It does not change.")
    message = serializers.CharField(help_text="For people: the cause and the next step.")
    field = serializers.CharField(allow_null=True, allow_blank=True, help_text="Such as `parties.0.email`.")


class ErrorDetailSerializer(ProblemSerializer):
    problems = ProblemSerializer(many=True, help_text="Everything that was found wrong, the first one included.")


class ErrorSerializer(serializers.Serializer):
    error = ErrorDetailSerializer()


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, Refused):
        status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 400)
        return Response(_body([_problem(error.code, error.message, error.field)]), status)
    if isinstance(error, exceptions.ValidationError):
        return Response(_body(list(_problems(error.detail))[:MAX_PROBLEMS]), 400)
    if isinstance(error, exceptions.APIException):
        headers = {}
        if error.status_code == 401:
            headers["WWW-Authenticate"] = "Bearer"
        if wait := getattr(error, "wait", None):
            headers["Retry-After"] = str(wait)
        return Response(_body(list(_problems(error.detail))), error.status_code, headers=headers)
    if isinstance(error, Http404):
        return Response(_plain(404), 404)
    if isinstance(error, SuspiciousOperation):
        return Response(_plain(400), 400)
    if is_lock_timeout(error):
        return Response(_body([_problem("busy", LOCK_TIMEOUT_MESSAGE)]), 503, headers={"Retry-After": "5"})
    if isinstance(error, OperationalError | InterfaceError):
        logger.error("An API call failed in the database (%s).", type(error).__name__)
        return Response(_plain(503), 503, headers={"Retry-After": "5"})
    return None


@csrf_exempt
def no_route(request: HttpRequest) -> JsonResponse:
    """Stands in for Django's redirect to the address with a slash, which would turn a POST into a GET."""
    hint = "See /api/docs/." if request.path.endswith("/") else "Every route ends with a slash."
    return JsonResponse(_body([_problem("not_found", f"There is no such route. {hint}")]), status=404)


def error_shape_middleware(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    """Gives the same shape to what Django answers by itself: a crash, a refused host, an unknown address."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        is_json = response.get("Content-Type", "").startswith("application/json")
        if (
            request.path_info.startswith("/api/")
            and response.status_code >= 400
            and not (is_json or response.streaming)
        ):
            response.content = JsonResponse(_plain(response.status_code)).content
            response["Content-Type"], response["Content-Length"] = "application/json", len(response.content)
        return response

    return middleware


def _plain(status: int) -> dict[str, Any]:
    code, message = _PLAIN.get(status) or (HTTPStatus(status).name.lower(), f"{HTTPStatus(status).phrase}.")
    return _body([_problem(code, message)])


def _body(problems: Sequence[dict[str, Any]]) -> dict[str, Any]:
    return {"error": {**problems[0], "problems": problems}}


def _problem(code: str, message: str, field: str | None = None) -> dict[str, Any]:
    return {"code": code, "message": message, "field": field}


def _problems(detail: Any, path: tuple[str, ...] = ()) -> Iterator[dict[str, Any]]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _problems(inner, path if name == "non_field_errors" else (*path, str(name)))
    elif isinstance(detail, list):
        for index, inner in enumerate(detail):
            yield from _problems(inner, path if isinstance(inner, str) else (*path, str(index)))
    else:
        yield _problem(getattr(detail, "code", None) or "invalid", str(detail), ".".join(path) if path else None)
