"""Ed25519 signatures on checkpoints and evidence. Checking one needs no Django, no database and no secret."""

import base64
import hashlib
from enum import Enum

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import load_pem_public_key


class Purpose(Enum):
    """Signed in front of the content, so that one kind of statement can never pass for the other."""

    CHECKPOINT = b"countersign-checkpoint-1\n"
    EVIDENCE = b"countersign-evidence\n"


def make_signature(key: Ed25519PrivateKey, purpose: Purpose, content: bytes) -> str:
    return base64.b64encode(key.sign(purpose.value + content)).decode()


def signature_holds(key: Ed25519PublicKey, purpose: Purpose, content: bytes, signature: str) -> bool:
    try:
        raw = base64.b64decode(signature, validate=True)
        key.verify(raw, purpose.value + content)
    except (InvalidSignature, ValueError):
        return False
    # The last character of base64 has spare bits, which decoding ignores.
    return base64.b64encode(raw).decode() == signature


def public_key_text(key: Ed25519PublicKey) -> str:
    return base64.b64encode(key.public_bytes_raw()).decode()


def parse_public_key(text: str) -> Ed25519PublicKey:
    """From base64 or PEM. Raises `ValueError`."""
    if "-----BEGIN" not in text:
        return Ed25519PublicKey.from_public_bytes(base64.b64decode(text.strip(), validate=True))
    try:
        key = load_pem_public_key(text.encode())
    except UnsupportedAlgorithm:
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise ValueError("Not an Ed25519 key.")
    return key


def fingerprint(key: Ed25519PublicKey) -> str:
    return hashlib.sha256(key.public_bytes_raw()).hexdigest()[:16]
