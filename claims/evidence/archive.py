"""An evidence file: a zip whose signed manifest lists every other entry. A released format."""

import hashlib
import io
import json
import zipfile
import zlib
from collections import Counter
from collections.abc import Mapping
from typing import Any

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from audit.signatures import Purpose, fingerprint, make_signature, signature_holds

FORMAT, VERSION = "countersign-evidence", 1
MANIFEST, SIGNATURE, CASE = "manifest.json", "manifest.sig", "case.json"
_MAX_MANIFEST_BYTES = 16 * 1024 * 1024
# Everything that `zipfile` raises for a damaged archive.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError)


class NotGenuine(Exception):
    """The file is not what the holder of this key exported."""


def build_archive(files: Mapping[str, bytes], *, about: Mapping[str, Any], key: Ed25519PrivateKey) -> bytes:
    listed = {name: {"size": len(data), "sha256": hashlib.sha256(data).hexdigest()} for name, data in files.items()}
    head = {"format": FORMAT, "version": VERSION, "key_fingerprint": fingerprint(key.public_key())}
    manifest = json.dumps({**head, **about, "files": listed}, indent=2).encode()
    return _pack({**files, MANIFEST: manifest, SIGNATURE: make_signature(key, Purpose.EVIDENCE, manifest).encode()})


def open_archive(data: bytes, key: Ed25519PublicKey) -> dict[str, bytes]:
    """Every entry by name, if each byte of `data` is as it was signed. Otherwise raises `NotGenuine`."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files = _checked(archive, key)
    except _DAMAGE as error:
        raise NotGenuine(f"It is not a zip file, or is damaged ({error}).") from None
    # A zip can hold bytes outside its entries, and programs read those differently. Packing the entries again must give
    # the same file, or another program could show content that was never signed.
    if _pack(files) != data:
        raise NotGenuine("The entries are as signed, but the zip around them was changed or packed again.")
    return files


def _checked(archive: zipfile.ZipFile, key: Ed25519PublicKey) -> dict[str, bytes]:
    names = Counter(archive.namelist())
    if twice := [name for name, count in names.items() if count > 1]:
        raise NotGenuine(f"{twice[0]!r} is in it twice.")
    files = {name: _read(archive, name, _MAX_MANIFEST_BYTES) for name in (MANIFEST, SIGNATURE)}
    if not signature_holds(key, Purpose.EVIDENCE, files[MANIFEST], files[SIGNATURE].decode("ascii", "replace")):
        raise NotGenuine(f"The manifest was changed, or was not signed with this key ({fingerprint(key)}).")
    manifest = json.loads(files[MANIFEST])
    if (manifest["format"], manifest["version"]) != (FORMAT, VERSION):
        raise NotGenuine(f"It has format version {manifest['version']}. Check it with a newer Countersign.")
    if added := sorted(names.keys() - files.keys() - manifest["files"].keys()):
        raise NotGenuine(f"{added[0]!r} was added.")
    for name, listed in manifest["files"].items():
        files[name] = _read(archive, name, listed["size"])
        if hashlib.sha256(files[name]).hexdigest() != listed["sha256"]:
            raise NotGenuine(f"{name} was changed.")
    return files


def _read(archive: zipfile.ZipFile, name: str, size: int) -> bytes:
    """Reads at most one byte more than `size`, so that a zip bomb cannot fill the memory."""
    try:
        entry = archive.getinfo(name)
    except KeyError:
        raise NotGenuine(f"{name} is missing.") from None
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise NotGenuine(f"{name} was changed.")
    try:
        with archive.open(entry) as file:
            return file.read(size + 1)
    except zipfile.BadZipFile:
        raise NotGenuine(f"{name} was changed.") from None


def _pack(files: Mapping[str, bytes]) -> bytes:
    """The same entries always give the same bytes: sorted, undated, and uncompressed because zlib versions differ."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(files):
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, files[name])
    return buffer.getvalue()
