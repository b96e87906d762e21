"""The OpenID Connect providers, as django-allauth wants them described."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

_ROLES = ("adjuster", "reviewer", "auditor", "admin")
_GUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def read_providers(environment: Mapping[str, str]) -> list[dict[str, Any]]:
    entra, auth0 = _Variables(environment, "ENTRA"), _Variables(environment, "AUTH0")
    providers = []
    if entra.any_set:
        tenant = entra.required("TENANT_ID").lower()
        if not _GUID.fullmatch(tenant):
            # "common" and "organizations" would let every Microsoft customer in.
            raise ImproperlyConfigured(f"{entra.prefix}TENANT_ID must be your own tenant's id, a GUID.")
        authority = entra.address("AUTHORITY", "login.microsoftonline.com")
        providers.append(entra.provider("Microsoft", f"{authority}/{tenant}/v2.0", tenant=tenant))
    if auth0.any_set:
        providers.append(auth0.provider("Auth0", auth0.address("DOMAIN")))
    return providers


class _Variables:
    def __init__(self, environment: Mapping[str, str], provider: str) -> None:
        self.id, self.prefix = provider.lower(), f"COUNTERSIGN_OIDC_{provider}_"
        self.values = {
            name.removeprefix(self.prefix): value.strip()
            for name, value in environment.items()
            if name.startswith(self.prefix) and value.strip()
        }
        self.any_set = bool(self.values)

    def required(self, name: str) -> str:
        if name not in self.values:
            raise ImproperlyConfigured(f"{self.prefix}{name} is not set, though other {self.prefix}* variables are.")
        return self.values[name]

    def address(self, name: str, default: str = "") -> str:
        value = (self.values.get(name) or default or self.required(name)).rstrip("/")
        url = value if "://" in value else f"https://{value}"
        # The ID token comes straight from the provider, so TLS is what vouches for it (OIDC Core, 3.1.3.7).
        if not url.startswith("https://") and urlsplit(url).hostname not in ("127.0.0.1", "localhost"):
            raise ImproperlyConfigured(f"{self.prefix}{name} must be an https address.")
        return url

    def provider(self, name: str, url: str, **settings: str) -> dict[str, Any]:
        return {
            "provider_id": self.id,
            "name": name,
            "client_id": self.required("CLIENT_ID"),
            "secret": self.required("CLIENT_SECRET"),
            "settings": {
                "server_url": url,
                "oauth_pkce_enabled": True,
                "fetch_userinfo": False,
                "groups_claim": self.values.get("GROUPS_CLAIM", "groups"),
                "roles": self._roles(),
                **settings,
            },
        }

    def _roles(self) -> dict[str, str]:
        pairs = [entry.rpartition("=") for entry in self.required("ROLES").split(",")]
        if any(not group.strip() or role.strip() not in _ROLES for group, _, role in pairs):
            raise ImproperlyConfigured(
                f"{self.prefix}ROLES must be like GROUP=admin,GROUP=reviewer. The roles are {', '.join(_ROLES)}."
            )
        return {group.strip(): role.strip() for group, _, role in pairs}
