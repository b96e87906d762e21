"""``countersign token decode TEXT``: a token's parts, with no database or settings."""

import argparse
import sys

from mailsec.tokens import FORMAT, mask_tokens
from mailsec.verdicts import find_token


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="countersign token", description="Work with reply tokens.")
    summary = "Find a token in an address or header and print its parts. This verifies nothing."
    decode = parser.add_subparsers(dest="action", required=True).add_parser("decode", help=summary, description=summary)
    decode.add_argument("text", metavar="TEXT", nargs="+", help="an address, header or link; - reads standard input")
    words = parser.parse_args(argv).text

    token = find_token(sys.stdin.buffer.read().decode(errors="replace") if words == ["-"] else " ".join(words))
    if token is None:
        print(
            "No token found. One looks like k1.<12 characters>.<26 characters>; check that it was not cut or wrapped.",
            file=sys.stderr,
        )
        return 1
    print(f"Token:      {mask_tokens(str(token))}")
    print(f"Format:     {token.format}{'' if token.format == FORMAT else ' (not a format that this version issues)'}")
    print(f"Key:        {token.format}{token.key_number}")
    print(f"Message:    {token.ref}")
    print(f"Signature:  {len(token.mac)} characters, hidden")
    print("Not verified: this command has no keys or records, so the token may be forged, expired or revoked.")
    return 0
