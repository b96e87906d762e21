"""Which cloud to call and as whom, read from the environment. It needs neither Django nor the SDK."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from urllib.parse import urlsplit

WEBHOOK_PATH = "/webhooks/graph-mail"
PREFIX = "COUNTERSIGN_GRAPH_"
# Each cloud's Graph host and sign-in host. A token from one is worthless in another.
CLOUDS = {
    "global": ("graph.microsoft.com", "login.microsoftonline.com"),
    "gcc-high": ("graph.microsoft.us", "login.microsoftonline.us"),
    "dod": ("dod-graph.microsoft.us", "login.microsoftonline.us"),
    "china": ("microsoftgraph.chinacloudapi.cn", "login.chinacloudapi.cn"),
}
_GUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.I)
_DOMAIN = re.compile(r"[a-z0-9-]+(\.[a-z0-9-]+)+", re.I)


class ConfigError(Exception):
    """One line that names the setting to correct."""


class CredentialKind(StrEnum):
    """Each is also the end of its variable's name."""

    SECRET = "CLIENT_SECRET"  # noqa: S105
    CERTIFICATE = "CERTIFICATE"
    WORKLOAD = "FEDERATED_TOKEN_FILE"
    FIXED = "TOKEN"


@dataclass(frozen=True, slots=True)
class GraphConfig:
    url: str
    authority: str
    kind: CredentialKind
    credential: str = field(repr=False)  # The secret or token, or the path of the file.
    tenant_id: str = ""
    client_id: str = ""
    certificate_password: str = field(default="", repr=False)


def read_config(environment: Mapping[str, str]) -> GraphConfig:
    def value(name: str) -> str:
        return environment.get(PREFIX + name, "").strip()

    cloud = value("CLOUD").lower() or "global"
    if cloud not in CLOUDS:
        raise ConfigError(f"{PREFIX}CLOUD must be one of {', '.join(CLOUDS)}.")
    graph_host, login_host = CLOUDS[cloud]
    url = _stand_in("URL", value("URL"), usual=f"https://{graph_host}/v1.0")
    authority = _stand_in("AUTHORITY", value("AUTHORITY"), usual=f"https://{login_host}")

    kinds = [kind for kind in CredentialKind if value(kind)]
    if len(kinds) > 1:
        raise ConfigError(f"Set one credential, not both {PREFIX}{kinds[0]} and {PREFIX}{kinds[1]}.")
    if not kinds:
        raise ConfigError(
            f"No credential for Microsoft 365 is set. Set {PREFIX}CERTIFICATE, {PREFIX}CLIENT_SECRET or "
            f"{PREFIX}FEDERATED_TOKEN_FILE."
        )
    kind = kinds[0]
    if kind == CredentialKind.FIXED:
        if not is_loopback(url):
            raise ConfigError(f"{PREFIX}TOKEN is only for the sandbox. Use a certificate or a client secret instead.")
        return GraphConfig(url, authority, kind, value(kind))

    tenant_id, client_id = value("TENANT_ID"), value("CLIENT_ID")
    if not (_GUID.fullmatch(tenant_id) or _DOMAIN.fullmatch(tenant_id)):
        raise ConfigError(f"Set {PREFIX}TENANT_ID to the Directory (tenant) ID on the app registration's overview.")
    if not _GUID.fullmatch(client_id):
        raise ConfigError(f"Set {PREFIX}CLIENT_ID to the Application (client) ID on the app registration's overview.")
    credential = value(kind)
    if kind != CredentialKind.SECRET:
        credential = _readable(kind, credential)
    elif _GUID.fullmatch(credential):
        raise ConfigError(f"{PREFIX}CLIENT_SECRET holds the secret's ID. Set it to the secret's Value.")
    password = environment.get(f"{PREFIX}CERTIFICATE_PASSWORD", "")
    return GraphConfig(url, authority, kind, credential, tenant_id, client_id, password)


def webhook_url(public_url: str, graph_url: str) -> str:
    """Where Graph should post notifications, or nothing if it could not reach us."""
    if public_url == "off":
        return ""
    # Microsoft posts only to public HTTPS addresses, and the sandbox only to loopback.
    usable = is_loopback(public_url) if is_loopback(graph_url) else _is_public(public_url)
    return public_url.rstrip("/").removesuffix(WEBHOOK_PATH) + WEBHOOK_PATH if usable else ""


def is_loopback(url: str) -> bool:
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    return parts.scheme in ("http", "https") and parts.hostname in ("127.0.0.1", "::1", "localhost")


def _is_public(url: str) -> bool:
    return url.startswith("https://") and not is_loopback(url)


def _stand_in(name: str, given: str, *, usual: str) -> str:
    """The credential goes to Microsoft's own hosts or stays on this machine, whatever a setting says."""
    given = given.rstrip("/") or usual
    if given != usual and not is_loopback(given):
        raise ConfigError(f"{PREFIX}{name} can only name a stand-in on loopback. Choose a cloud with {PREFIX}CLOUD.")
    return given


def _readable(kind: CredentialKind, name: str) -> str:
    path = Path(name).expanduser().absolute()
    try:
        path.open("rb").close()
    except OSError as error:
        # The value is left out: it may be the key itself, pasted where its path belongs.
        raise ConfigError(f"{PREFIX}{kind} must be the path of a readable file ({error.strerror}).") from None
    return str(path)
