"""The REST API and outgoing events."""

import json
from typing import Any
from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

from config.settings.base import MIDDLEWARE
from config.settings.environment import env
from config.settings.graph import GRAPH_LIMITS


def read_jwt_issuers(text: str) -> list[dict[str, Any]]:
    def wrong(problem: str) -> ImproperlyConfigured:
        return ImproperlyConfigured(f"COUNTERSIGN_API_JWT_ISSUERS {problem}. docs/reference/api.md has an example.")

    try:
        issuers = json.loads(text.strip() or "[]")
    except ValueError:
        raise wrong("is not JSON") from None
    if not isinstance(issuers, list) or not all(isinstance(issuer, dict) for issuer in issuers):
        raise wrong("must be a list of objects")
    for issuer in issuers:
        for name, kind in {"issuer": str, "audience": str, "jwks_url": str, "clients": dict}.items():
            if not issuer.get(name) or not isinstance(issuer[name], kind):
                raise wrong(f"needs `{name}` for each issuer")
        url = urlsplit(issuer["jwks_url"])
        if url.scheme != "https" and not (url.scheme == "http" and url.hostname in ("127.0.0.1", "::1", "localhost")):
            raise wrong("needs an https `jwks_url`")
    if len({issuer["issuer"] for issuer in issuers}) < len(issuers):
        raise wrong("names an issuer twice")
    return issuers


API_RATE_LIMIT = env.int("COUNTERSIGN_API_RATE_LIMIT", default=12_000 if GRAPH_LIMITS else 0)
API_DOCS_PUBLIC = env.bool("COUNTERSIGN_API_DOCS_PUBLIC", default=True)
API_JWT_ISSUERS = read_jwt_issuers(env.ENVIRON.get("COUNTERSIGN_API_JWT_ISSUERS", ""))

EVENTS_ALLOW_LOOPBACK = env.bool("COUNTERSIGN_EVENTS_ALLOW_LOOPBACK", default=False)
EVENTS_SCHEDULE: dict[str, dict[str, Any]] = {
    "events-sweep": {"task": "claims.events_sweep", "schedule": 2},
    "api-calls-purge": {"task": "claims.api_calls_purge", "schedule": 3600},
}

MIDDLEWARE.insert(0, "portal.api.errors.error_shape_middleware")

REST_KNOX = {"AUTH_HEADER_PREFIX": "Bearer"}
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["portal.api.authentication.BearerAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_THROTTLE_CLASSES": ["portal.api.throttling.UserRate"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["rest_framework.parsers.JSONParser"],
    "DEFAULT_PAGINATION_CLASS": "portal.api.paging.CursorPaging",
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_METADATA_CLASS": None,
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "portal.api.errors.handle_exception",
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Countersign API",
    "VERSION": "1",
    "DESCRIPTION": (
        "Claims, offers, replies and payments. Press **Authorize** and give a service user's token; a demo's is "
        "`api_token` in its `demo.json`. Amounts are decimal strings. Send an `Idempotency-Key` with each POST, and "
        "it is safe to repeat."
    ),
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    # Choices stay inline: several fields called `state` would otherwise compete for one name.
    "POSTPROCESSING_HOOKS": [],
    "ENUM_GENERATE_CHOICE_DESCRIPTION": False,
}
