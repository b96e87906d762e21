"""Writing MIME. By hand, since the standard library turns a long Message-ID into encoded words when it folds it."""

import base64
import binascii
import re
import secrets
from collections.abc import Iterable
from email.header import Header
from urllib.parse import quote

from sandbox.mime_reading import Address, Attachment

Headers = list[tuple[str, str]]

EXCHANGE_HOST = "BN1PR01MB0001.namprd01.prod.outlook.com"


def new_message_id(host: str = EXCHANGE_HOST) -> str:
    return f"<{secrets.token_hex(18).upper()}@{host}>"


def encode_words(text: str) -> str:
    text = " ".join(text.splitlines())
    return text if text.isascii() else " ".join(Header(text, "utf-8").encode().split())


def addresses_text(addresses: Iterable[Address]) -> str:
    return ", ".join(f"{_display_name(name)} <{address}>" if name else address for name, address in addresses)


def _display_name(name: str) -> str:
    if not name.isascii():
        return encode_words(name)
    return name if re.fullmatch(r"[\w ]+", name) else '"{}"'.format(re.sub(r'(["\\])', r"\\\1", name))


def entity(headers: Headers, rest: bytes) -> bytes:
    """`rest`, which is a part or an empty line and a body, under more headers. Empty headers are left out."""
    return "".join(_folded(name, value) for name, value in headers if value).encode(errors="replace") + rest


def _folded(name: str, value: str) -> str:
    first, *words = " ".join(value.splitlines()).split(" ")
    lines = [f"{name}: {first}"]
    for word in words:
        if word and len(lines[-1]) + len(word) >= 78:
            lines.append("")
        lines[-1] += f" {word}"
    return "\r\n".join(lines) + "\r\n"


def text_part(subtype: str, text: str) -> bytes:
    unix = text.replace("\r\n", "\n").replace("\r", "\n").encode(errors="replace")
    headers = [("Content-Type", f'text/{subtype}; charset="utf-8"'), ("Content-Transfer-Encoding", "quoted-printable")]
    return entity(headers, b"\r\n" + binascii.b2a_qp(unix).replace(b"\n", b"\r\n"))


def attachment_part(attachment: Attachment) -> bytes:
    name = attachment.name
    filename = f'filename="{name}"' if re.fullmatch(r"[\w .()-]*", name, re.A) else f"filename*=utf-8''{quote(name)}"
    headers = [
        ("Content-Type", attachment.content_type),
        ("Content-Disposition", f"{'inline' if attachment.inline else 'attachment'}; {filename}"),
        ("Content-ID", attachment.content_id and f"<{attachment.content_id}>"),
        ("Content-Transfer-Encoding", "base64"),
    ]
    return entity(headers, b"\r\n" + base64.encodebytes(attachment.content).replace(b"\n", b"\r\n"))


def multipart(subtype: str, parts: Iterable[bytes]) -> bytes:
    boundary = f"_000_{secrets.token_hex(16).upper()}_"
    line = f"\r\n--{boundary}".encode()
    body = b"".join(line + b"\r\n" + part for part in parts) + line + b"--\r\n"
    return entity([("Content-Type", f'multipart/{subtype}; boundary="{boundary}"')], body)


def alternative(text: str, html: str) -> bytes:
    return multipart("alternative", [text_part("plain", text), text_part("html", html)])
