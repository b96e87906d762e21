"""``countersign evidence verify FILE --public-key KEY``."""

import argparse
import json
import os
import sys
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from audit.signatures import fingerprint, parse_public_key
from claims.evidence.archive import CASE, MANIFEST, NotGenuine, open_archive
from claims.evidence.discrepancies import discrepancies


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="countersign evidence", description="Work with an exported case.")
    summary = "Check that an exported case is genuine and unchanged. This needs no database and no secret."
    verify = parser.add_subparsers(dest="action", required=True).add_parser("verify", help=summary, description=summary)
    verify.add_argument("file", metavar="FILE", type=Path, help="the zip, as it was downloaded")
    verify.add_argument(
        "--public-key",
        required=True,
        type=_read_key,
        metavar="KEY",
        help="what `countersign audit public-key` printed, or a file that holds it",
    )
    options = parser.parse_args(argv)
    try:
        files = open_archive(options.file.read_bytes(), options.public_key)
    except OSError as error:
        print(f"countersign: Cannot read {options.file} ({error.strerror}).", file=sys.stderr)
        return 2
    except NotGenuine as error:
        print(f"NOT VERIFIED. {error}")
        return 1
    case, manifest = json.loads(files[CASE]), json.loads(files[MANIFEST])
    if found := discrepancies(case, files):
        print(
            "NOT VERIFIED. The file is as exported, but the records had been altered before that:", *found, sep="\n  "
        )
        return 1
    payment = case["payment"]
    print(
        f"Verified: {len(manifest['files'])} files, signed with key {fingerprint(options.public_key)}.\n"
        f"Payment:  {payment['id']}, {payment['state']}\n"
        f"Terms:    {payment['currency']} {payment['amount']} to {payment['payee']}, on claim {case['claim']}\n"
        f"Exported: {manifest['exported_at']} by {manifest['exported_by']}"
    )
    return 0


def _read_key(value: str) -> Ed25519PublicKey:
    try:
        # Not Path.is_file, which raises for a value too long to be a name.
        return parse_public_key(Path(value).read_text("utf-8-sig") if os.path.isfile(value) else value)  # noqa: PTH113
    except (OSError, ValueError):
        raise argparse.ArgumentTypeError("not an Ed25519 public key in base64 or PEM, or a file with one") from None
