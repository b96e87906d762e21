"""The OpenAPI schema and the page that shows it. Neither holds any data."""

import json
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from csp.decorators import csp_update
from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.renderers import OpenApiJsonRenderer, OpenApiYamlRenderer
from rest_framework.exceptions import APIException
from rest_framework.request import Request

from portal.api.authentication import BearerAuthentication

View = Callable[[HttpRequest], HttpResponse]


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "bearer"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        description = "A service user's API token, or a client-credentials JWT from Entra ID or Auth0."
        return {"type": "http", "scheme": "bearer", "description": description}


def _readable(view: View) -> View:
    @wraps(view)
    def checked(request: HttpRequest) -> HttpResponse:
        if settings.API_DOCS_PUBLIC or request.user.is_authenticated or _has_token(request):
            return view(request)
        if "text/html" in request.headers.get("Accept", ""):
            return redirect_to_login(request.get_full_path())
        return HttpResponse(status=401, headers={"WWW-Authenticate": "Bearer"})

    return csrf_exempt(require_safe(checked))


@_readable
def schema(request: HttpRequest) -> HttpResponse:
    """JSON, which YAML readers also take, or with `?format=yaml` YAML."""
    if request.GET.get("format") == "yaml":
        return HttpResponse(_yaml(), content_type="application/yaml; charset=utf-8")
    return HttpResponse(_json(), content_type="application/json")


# Swagger UI's style sheet draws its icons from data: addresses. Scripts and styles stay as strict as everywhere.
@csp_update({"img-src": ["'self'", "data:"]})
@_readable
def docs(request: HttpRequest) -> HttpResponse:
    return render(request, "api/docs.html")


def _has_token(request: HttpRequest) -> bool:
    try:
        return BearerAuthentication().authenticate(Request(request)) is not None
    except APIException:
        return False


@cache
def _json() -> bytes:
    rendered: bytes = OpenApiJsonRenderer().render(SchemaGenerator().get_schema(public=True), renderer_context={})
    return rendered


@cache
def _yaml() -> bytes:
    rendered: bytes = OpenApiYamlRenderer().render(json.loads(_json()))
    return rendered
