"""Encrypting stored secrets under the root key, with AES-256-GCM.

A sealed value is a released format: a version byte, the root key's 8-byte id, the length and text of its context,
a 12-byte nonce, then the ciphertext. The context is authenticated, so a value copied to another row does not open.
"""

import hmac
import secrets
from functools import lru_cache

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from django.db import transaction

from accounts.models import InstallationSecret
from accounts.root_keys import RootKeyError, root_keys, source_name

_VERSION = b"\x01"
_installation: list[bytes] = []


class DamagedSecret(Exception):
    """The root key is right, but the stored value was changed or moved."""


def seal(secret: bytes, *, context: str) -> bytes:
    key = root_keys()[0]
    header, nonce = _header(key, context), secrets.token_bytes(12)
    return header + nonce + AESGCM(key).encrypt(nonce, secret, header)


def unseal(sealed: bytes | memoryview, *, context: str) -> bytes:
    return _unsealed(bytes(sealed), context, tuple(root_keys()))


def reseal(sealed: bytes) -> bytes:
    """The same secret, for the same context, under the root key that seals now."""
    length = int.from_bytes(sealed[9:10], "big")
    context = sealed[10 : 10 + length].decode(errors="replace")
    return seal(unseal(sealed, context=context), context=context)


def sealed_under(sealed: bytes) -> str:
    """The id of the root key that opens `sealed`. An id gives nothing of the key away."""
    return sealed[1:9].hex()


def root_key_ids() -> list[str]:
    return [_key_id(key).hex() for key in root_keys()]


def forget_installation_secret() -> None:
    """Read it again when it is next needed. For a process whose database has been replaced, as between two tests."""
    _installation.clear()


def derived_key(purpose: str) -> bytes:
    """A key for one purpose that stays the same when the root key changes."""
    return _derived(_installation_secret(), purpose)


@lru_cache(maxsize=64)
def _derived(secret: bytes, purpose: str) -> bytes:
    return hmac.digest(secret, purpose.encode(), "sha256")


@lru_cache(maxsize=64)  # Each mail opens its signing key three times, and each event its endpoint's secret.
def _unsealed(sealed: bytes, context: str, keys: tuple[bytes, ...]) -> bytes:
    key = next((key for key in keys if _key_id(key) == sealed[1:9]), None)
    if key is None:
        raise RootKeyError(f"The stored secrets were encrypted under another root key than {source_name()} gives.")
    header = _header(key, context)
    nonce, ciphertext = sealed[len(header) : len(header) + 12], sealed[len(header) + 12 :]
    try:
        return AESGCM(key).decrypt(nonce, ciphertext, header)
    except (InvalidTag, ValueError):
        raise DamagedSecret(f"The stored secret for {context} is damaged. Restore it from a backup.") from None


def _installation_secret() -> bytes:
    if _installation:
        return _installation[0]
    first_time = {"sealed": seal(secrets.token_bytes(32), context="installation")}
    row, _ = InstallationSecret.objects.get_or_create(pk=1, defaults=first_time)
    secret = unseal(row.sealed, context="installation")
    # Cached only after the commit. If a new row were rolled back, this process would sign with a secret stored nowhere.
    transaction.on_commit(lambda: _installation.append(secret))
    return secret


def _key_id(key: bytes) -> bytes:
    return hmac.digest(key, b"countersign-root-key-id", "sha256")[:8]


def _header(key: bytes, context: str) -> bytes:
    return _VERSION + _key_id(key) + bytes([len(context.encode())]) + context.encode()
