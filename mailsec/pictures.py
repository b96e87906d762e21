"""Checking that a file is a whole PNG or JPEG picture, and finding its size. Nothing is decoded. Pure."""

import struct
import zlib
from dataclasses import dataclass

_PNG = b"\x89PNG\r\n\x1a\n"
_JPEG_FRAMES = (0xC0, 0xC1, 0xC2)  # Baseline, extended and progressive: the kinds that mail programs show.
_JPEG_SCAN = 0xDA


@dataclass(frozen=True, slots=True)
class Picture:
    content_type: str
    width: int
    height: int


def read_picture(content: bytes) -> Picture | None:
    """None for any other kind of file, and for one that is damaged, cut off or has something appended."""
    try:
        picture = _png(content) if content.startswith(_PNG) else _jpeg(content)
    except struct.error:
        return None
    return picture if picture and picture.width and picture.height else None


def _png(content: bytes) -> Picture | None:
    at, kinds = len(_PNG), []
    while at < len(content):
        length, kind = struct.unpack_from(">I4s", content, at)
        end = at + 8 + length
        if struct.unpack_from(">I", content, end)[0] != zlib.crc32(content[at + 4 : end]):
            return None
        kinds.append(kind)
        at = end + 4
    if kinds[:1] != [b"IHDR"] or b"IDAT" not in kinds or kinds[-1] != b"IEND":
        return None
    return Picture("image/png", *struct.unpack_from(">II", content, len(_PNG) + 8))


def _jpeg(content: bytes) -> Picture | None:
    if not (content.startswith(b"\xff\xd8") and content.endswith(b"\xff\xd9")):
        return None
    at, picture = 2, None
    while True:
        lead, marker, length = struct.unpack_from(">BBH", content, at)
        if lead != 0xFF:
            return None
        if marker == _JPEG_SCAN:
            return picture
        if marker in _JPEG_FRAMES:
            height, width = struct.unpack_from(">HH", content, at + 5)
            picture = Picture("image/jpeg", width, height)
        at += 2 + length
