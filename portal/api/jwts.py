"""Client-credentials JWTs from Entra ID and Auth0. A token names a client, and settings map that to a service user."""

import logging
import threading
import time
from collections.abc import Mapping
from functools import cache
from typing import Any

import httpx
import jwt
from django.conf import settings
from rest_framework.exceptions import APIException, AuthenticationFailed

logger = logging.getLogger(__name__)

ALGORITHMS = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512")
LEEWAY_SECONDS = 30
# Anybody can send an unknown key id, and must not be able to make us hammer the provider with it.
REFETCH_SECONDS = 30
FRESH_SECONDS = 600
# While the provider is down, the keys that it last gave stay good for this long.
STALE_SECONDS = 6 * 3600


class KeysUnavailable(APIException):
    status_code = 503
    default_code = "jwks_unavailable"
    default_detail = "The identity provider's keys could not be fetched, so the token cannot be checked. Try again."
    wait = REFETCH_SECONDS


def jwt_username(token: str) -> str:
    """The service user that a good token stands for."""
    try:
        unverified = jwt.decode_complete(token, options={"verify_signature": False})
        header, named = unverified["header"], unverified["payload"].get("iss")
        issuer = next((each for each in settings.API_JWT_ISSUERS if each["issuer"] == named), None)
        if issuer is None:
            raise AuthenticationFailed("This token's issuer is not one that is trusted here.", "bad_token")
        if header.get("alg") not in ALGORITHMS:
            raise AuthenticationFailed(f"A token must be signed with one of {', '.join(ALGORITHMS)}.", "bad_token")
        key = jwt.PyJWK(key_set(issuer["jwks_url"]).find(header.get("kid")), header["alg"])
        claims = jwt.decode(
            token,
            key,
            algorithms=ALGORITHMS,
            issuer=issuer["issuer"],
            audience=issuer["audience"],
            leeway=LEEWAY_SECONDS,
            options={"require": ["exp", "iss", "aud", "sub"]},
        )
    except jwt.ExpiredSignatureError:
        raise AuthenticationFailed("This token has expired. Fetch a new one.", "token_expired") from None
    except (jwt.PyJWTError, ValueError, TypeError, RecursionError) as error:
        raise AuthenticationFailed(f"This token was refused ({type(error).__name__}).", "bad_token") from None
    if not _is_client_credentials(claims):
        raise AuthenticationFailed("Only client-credentials tokens are accepted, not a person's.", "not_a_client_token")
    client = str(claims.get("azp") or claims.get("appid") or claims.get("client_id"))
    if client not in issuer["clients"]:
        raise AuthenticationFailed("This client is not mapped to a service user. Ask an admin.", "unknown_client")
    return str(issuer["clients"][client])


def _is_client_credentials(claims: Mapping[str, Any]) -> bool:
    if "scp" in claims or claims.get("idtyp", "app") != "app":
        return False
    if "tid" in claims:  # Entra: an application acting for itself is its own subject.
        return bool(claims.get("idtyp") == "app" or claims["sub"] == claims.get("oid"))
    # Auth0 writes CLIENT@clients, in its own token profile and in that of RFC 9068.
    client = claims.get("azp") or claims.get("client_id")
    return bool(
        claims["sub"] == f"{client}@clients" and claims.get("gty", "client-credentials") == "client-credentials"
    )


class KeySet:
    """A provider's public keys. PyJWT's own client cannot keep them through an outage, and follows redirects."""

    def __init__(self, url: str) -> None:
        self._url, self._lock = url, threading.Lock()
        self._keys: dict[str, dict[str, Any]] = {}
        self.fetched_at = self.tried_at = float("-inf")

    def find(self, key_id: str | None) -> dict[str, Any]:
        known = key_id in self._keys
        due = not known or time.monotonic() - self.fetched_at > FRESH_SECONDS
        # A request whose key is already cached does not wait while another thread fetches the key set.
        if due and self._lock.acquire(blocking=not known):
            try:
                if time.monotonic() - self.tried_at > REFETCH_SECONDS:
                    self._fetch()
            finally:
                self._lock.release()
        key = self._keys.get(key_id or "")
        if time.monotonic() - self.fetched_at > STALE_SECONDS or (key is None and self.tried_at > self.fetched_at):
            raise KeysUnavailable
        if key is None:
            raise AuthenticationFailed("This token's key is not among its issuer's.", "bad_token")
        return key

    def _fetch(self) -> None:
        self.tried_at = time.monotonic()
        try:
            keys = httpx.get(self._url, timeout=5, trust_env=False).raise_for_status().json()["keys"]
            self._keys = {
                key["kid"]: key
                for key in keys
                if "kid" in key and key.get("kty") in ("RSA", "EC") and key.get("use", "sig") == "sig"
            }
        except (httpx.HTTPError, ValueError, KeyError, TypeError, AttributeError) as error:
            logger.warning("Could not fetch the keys at %s (%s).", self._url, type(error).__name__)
        else:
            self.fetched_at = time.monotonic()


@cache
def key_set(url: str) -> KeySet:
    return KeySet(url)
