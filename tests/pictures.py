"""Sample pictures."""

import struct
import zlib


def png(width=300, height=80, colour=b"\x17\x56\x3f"):
    def chunk(kind, data=b""):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0))
    return (
        b"\x89PNG\r\n\x1a\n"
        + header
        + chunk(b"IDAT", zlib.compress((b"\0" + colour * width) * height))
        + chunk(b"IEND")
    )


def jpeg():
    """Eight by eight grey pixels."""

    def segment(marker, data):
        return bytes([0xFF, marker]) + struct.pack(">H", len(data) + 2) + data

    tables = b"".join(segment(0xC4, bytes([kind, 1]) + bytes(16)) for kind in (0x00, 0x10))
    frame = segment(0xDB, b"\0" + b"\1" * 64) + segment(0xC0, b"\x08\0\x08\0\x08\1\1\x11\0")
    return b"\xff\xd8" + frame + tables + segment(0xDA, b"\1\1\0\0\x3f\0") + b"\x3f\xff\xd9"
