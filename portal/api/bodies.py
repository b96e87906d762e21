"""Reading a request's body within a limit, and the strict fields that check it."""

import base64
import json
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NoReturn

from django.http import UnreadablePostError
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.exceptions import ErrorDetail
from rest_framework.request import Request

from accounts.errors import Invalid
from portal.api.errors import TooLarge, WrongMediaType

MB = 1024 * 1024
UUID = "[0-9a-fA-F]{8}-(?:[0-9a-fA-F]{4}-){3}[0-9a-fA-F]{12}"
OPTIONAL: dict[str, Any] = {"required": False, "allow_null": True}
OPTIONAL_TEXT: dict[str, Any] = {**OPTIONAL, "allow_blank": True}

_AMOUNT = r"[0-9]{1,15}(\.[0-9]{1,10})?"
_SURROGATE = re.compile(r"[\ud800-\udfff]")


def read_body(request: Request, *, limit: int) -> bytes:
    too_large = TooLarge("too_large", f"This call takes a body of at most {limit // MB} MB.")
    declared = str(request.META.get("CONTENT_LENGTH") or "")
    length = int(declared) if re.fullmatch(r"[0-9]{1,18}", declared) else None
    if length and length > limit:
        raise too_large
    # Django reads nothing from a chunked request, so that comes from the server's own stream.
    chunked = length is None and request.META.get("wsgi.input_terminated")
    cut_short = Invalid("body_cut_short", "The body ended early. Send it again.")
    try:
        body: bytes = (request.META["wsgi.input"] if chunked else request).read(limit + 1)
    except (UnreadablePostError, OSError):
        raise cut_short from None
    if len(body) > limit:
        raise too_large
    if length and len(body) < length:
        raise cut_short
    return body


def read_file(request: Request, *, limit: int) -> bytes:
    """A body that is the file itself."""
    if _media_type(request) in ("application/json", "multipart/form-data", "application/x-www-form-urlencoded"):
        raise WrongMediaType("unsupported_media_type", "Send the file itself, as Content-Type: message/rfc822.")
    return read_body(request, limit=limit)


def read_json(request: Request, *, limit: int) -> dict[str, Any]:
    """The body's object. No body is an empty one. Numbers with a point are read as decimals, never as floats."""
    body = read_body(request, limit=limit)
    if not body:
        return {}
    if _media_type(request) != "application/json":
        raise WrongMediaType("unsupported_media_type", "Send the body as Content-Type: application/json.")
    try:
        data = json.loads(
            body.decode("utf-8-sig"), parse_float=Decimal, parse_constant=_no_constant, object_pairs_hook=_object
        )
    except UnicodeDecodeError:
        raise Invalid("malformed_json", "The body is not UTF-8.") from None
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise Invalid("malformed_json", f"The body is not JSON: {error.msg} ({where}).") from None
    except (ValueError, ArithmeticError, RecursionError):
        raise Invalid("malformed_json", "The body has a number too long or a nesting too deep to read.") from None
    if not isinstance(data, dict):
        raise Invalid("malformed_json", "The body must be a JSON object.")
    return data


def _media_type(request: Request) -> str:
    return request.content_type.partition(";")[0].strip().lower()


def _no_constant(name: str) -> NoReturn:
    raise Invalid("malformed_json", f"The body is not JSON: {name} is not a value.")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if _SURROGATE.search(name):
            raise Invalid("malformed_json", "A field's name has half of a surrogate pair in it.")
        # JSON parsers disagree on which of two equal keys wins, so the caller and we could read different amounts.
        if name in found:
            raise Invalid("malformed_json", f"The field “{name[:100]}” is given twice.")
        found[name] = value
    return found


class Input(serializers.Serializer):
    """Refuses fields that it does not know: a misspelt `payment` must not send an offer without one."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and (unknown := [name for name in data if name not in self.fields]):
            detail = ErrorDetail(f"There is no such field. These exist: {', '.join(self.fields)}.", "unknown_field")
            raise serializers.ValidationError({name[:100]: [detail] for name in unknown})
        return super().to_internal_value(data)


class Text(serializers.CharField):
    """A string and nothing else: a reference sent as a number has already lost its leading zeros."""

    default_error_messages = {"invalid": "Give this as a string."}

    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str):
            self.fail("invalid")
        return super().to_internal_value(data)


class Flag(serializers.BooleanField):
    def to_internal_value(self, data: Any) -> bool:
        if not isinstance(data, bool):
            raise serializers.ValidationError("Give true or false.")
        return data


class Whole(serializers.IntegerField):
    def to_internal_value(self, data: Any) -> int:
        if not isinstance(data, int) or isinstance(data, bool):
            raise serializers.ValidationError("Give a whole number.")
        return data


@extend_schema_field(OpenApiTypes.UUID)
class Uuid(Text):
    def to_internal_value(self, data: Any) -> str:
        if not re.fullmatch(UUID, text := super().to_internal_value(data)):
            raise serializers.ValidationError("Give the id as the API gave it.")
        return text


class Choice(serializers.ChoiceField):
    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str) or data not in self.choices:
            raise serializers.ValidationError(f"Give one of: {', '.join(self.choices)}.", "invalid_choice")
        return data


@extend_schema_field({"type": "string", "pattern": f"^{_AMOUNT}$", "example": "1200.50"})
class Amount(serializers.Field):
    def to_internal_value(self, data: Any) -> Decimal:
        if not isinstance(data, str) or not re.fullmatch(_AMOUNT, data):
            raise serializers.ValidationError('Give the amount as a decimal string, such as "1200.50".', "bad_amount")
        return Decimal(data)


@extend_schema_field({"type": "string", "format": "byte"})
class Base64(serializers.Field):
    def to_internal_value(self, data: Any) -> bytes:
        try:
            return base64.b64decode("".join(data.split()), validate=True)
        except (AttributeError, ValueError):
            raise serializers.ValidationError("Give the content in base64.", "bad_base64") from None
