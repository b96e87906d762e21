"""Where the root key comes from: the environment, a file, AWS Secrets Manager or SSM Parameter Store.

A source holds one key or several, between commas or line ends. The first seals, and all of them open.
"""

import base64
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from django.conf import settings

VARIABLE = "COUNTERSIGN_ROOT_KEY"


class RootKeyError(Exception):
    """The root key is missing, malformed or not the one that the data was sealed under. Never a sign of tampering."""


def root_keys() -> list[bytes]:
    source = source_name()
    text = ",".join(settings.ROOT_KEYS) if source == VARIABLE else _fetch(source, settings.ROOT_KEY_SOURCES[source])
    return list(_keys_in(text, source))


@lru_cache(maxsize=1)
def _keys_in(text: str, source: str) -> tuple[bytes, ...]:
    try:
        keys = [base64.b64decode(word, validate=True) for word in text.replace(",", " ").split()]
    except ValueError:
        keys = [b""]
    if not keys:
        raise RootKeyError(f"The root key is missing: {source} gives none. It is the key that encrypts stored secrets.")
    if any(len(key) != 32 for key in keys):
        raise RootKeyError(f"The root key from {source} is not 32 bytes in base64, as from `openssl rand -base64 32`.")
    return tuple(keys)


def source_name() -> str:
    """A named source wins over the plain variable, which `countersign up` always sets."""
    if len(settings.ROOT_KEY_SOURCES) > 1:
        raise RootKeyError(f"The root key has two sources. Set only one of {' and '.join(settings.ROOT_KEY_SOURCES)}.")
    return next(iter(settings.ROOT_KEY_SOURCES), VARIABLE)


@cache
def _fetch(source: str, where: str) -> str:
    """Read once for each process, so that an outage at the source cannot stop one that is running."""
    if source == f"{VARIABLE}_FILE":
        try:
            return Path(where).read_text(encoding="utf-8-sig", errors="replace")
        except OSError as error:
            raise RootKeyError(f"Cannot read the root key from {where} ({error.strerror}).") from None
    try:
        from botocore.exceptions import BotoCoreError, ClientError
    except ImportError:
        raise RootKeyError(f"{source} needs the AWS extra: pip install 'countersign-portal[aws]'.") from None
    try:
        if source == f"{VARIABLE}_SECRET_ID":
            return str(_aws("secretsmanager", where).get_secret_value(SecretId=where).get("SecretString", ""))
        return str(_aws("ssm", where).get_parameter(Name=where, WithDecryption=True)["Parameter"]["Value"])
    except (BotoCoreError, ClientError) as error:
        cause = error.response["Error"]["Code"] if isinstance(error, ClientError) else str(error).rstrip(".")
        raise RootKeyError(f"Cannot read the root key {where} from AWS ({cause}).") from None


def _aws(service: str, where: str) -> Any:
    import boto3
    from botocore.config import Config

    arn = where.split(":")
    region = arn[3] if arn[0] == "arn" and len(arn) > 3 else None
    patience = Config(connect_timeout=5, read_timeout=10, retries={"max_attempts": 3, "mode": "standard"})
    return boto3.Session().client(service, region_name=region, config=patience)
