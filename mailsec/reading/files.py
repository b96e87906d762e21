"""A mail file, as people save it, to the MIME bytes that a mailbox would have received."""

import re

from mailsec.reading import limits
from mailsec.reading.decoding import bom_encoding
from mailsec.reading.outlook import OLE_MAGIC, OutlookError, outlook_to_mime

_HEADER_LINE = re.compile(rb"[!-9;-~]++[ \t]*+:")
_MAIL_HEADER = re.compile(rb"^(?:from|to|subject|date|received|message-id|content-type)[ \t]*+:", re.I | re.M)
_MBOX_LINE = re.compile(rb"From (?![ \t]*+:)[^\n]*+\n")
_NEXT_IN_MBOX = re.compile(rb"\n\r?\nFrom \S++ [^\n]{0,40}\d\d:\d\d[^\n]{0,40}\n[!-9;-~]++:")
_EMLX_LENGTH = re.compile(rb"(\d{1,10}) *\n")
_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"PK\x03\x04": "a ZIP archive or an Office document",
    b"\x1f\x8b": "a gzip archive",
    b"!BDN": "a whole Outlook data file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"{\\rtf": "an RTF document",
}
_SAVE_IT = "Save the message from the mail program as .eml or .msg."


class MailFileError(ValueError):
    """The file is not one mail. The message says why, for the person who chose it."""


def load_mail_file(data: bytes) -> bytes:
    """A file that is already plain MIME comes back byte for byte."""
    if len(data) > limits.MAIL_BYTES.most:
        raise MailFileError(f"The file is too large: the limit is {limits.MAIL_BYTES}.")
    if data.startswith(OLE_MAGIC):
        try:
            return outlook_to_mime(data)
        except OutlookError as error:
            raise MailFileError(f"{error} {_SAVE_IT}") from error
    for magic, name in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise MailFileError(f"The file is {name}, not a mail. {_SAVE_IT}")

    data = _unwrap(_mend_line_ends(_narrow(data)).lstrip().removesuffix(b"\x1a"))
    if not data:
        raise MailFileError("The file is empty.")
    headers = re.split(rb"\n\r?\n", data[: limits.HEADER_BYTES.most], maxsplit=1)[0]
    if not (_HEADER_LINE.match(headers) and _MAIL_HEADER.search(headers)):
        raise MailFileError(f"The file does not start with mail headers such as From and Subject. {_SAVE_IT}")
    return data


def _narrow(data: bytes) -> bytes:
    """UTF-16 and UTF-32, as Notepad and PowerShell write them, to UTF-8."""
    encoding = bom_encoding(data)
    if encoding == "utf-8-sig":
        return re.sub(rb"\A(?:\xef\xbb\xbf)++", b"", data)
    if encoding is None and len(data) >= 8:
        nul_pattern = bytes(byte > 0 for byte in data[:8])
        encoding = {b"\1\0" * 4: "utf-16-le", b"\0\1" * 4: "utf-16-be"}.get(nul_pattern)
    if encoding is None:
        return data
    try:
        return data.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeError as error:
        raise MailFileError(f"The file starts as {encoding.upper()} text but is damaged or cut off.") from error


def _mend_line_ends(data: bytes) -> bytes:
    first = re.search(rb"\r*+\n|\r", data[:4096])
    if first and first[0] == b"\r":
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # What Windows makes of CRLF when a program writes it in text mode.
    return data.replace(b"\r\r\n", b"\r\n") if first and first[0] == b"\r\r\n" else data


def _unwrap(data: bytes) -> bytes:
    if length := _EMLX_LENGTH.match(data):
        # Apple Mail's .emlx: the length, the mail, then a property list.
        return data[length.end() : length.end() + int(length[1])]
    envelope = _MBOX_LINE.match(data)
    if envelope is None:
        return data
    if _NEXT_IN_MBOX.search(data):
        raise MailFileError("The file is a mailbox with several mails. Save each one as a file of its own.")
    # Left escaped, a typed line would look quoted.
    return re.sub(rb"\n>(>*+From )", rb"\n\1", data[envelope.end() :])
