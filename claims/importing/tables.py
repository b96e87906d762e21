"""A CSV or xlsx file, as people save it, turned into rows of text under known column names. Pure."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from accounts.errors import Invalid
from mailsec.reading.decoding import bom_encoding

MAX_BYTES = 10 * 1024 * 1024
MAX_UNPACKED_BYTES = 100 * 1024 * 1024
MAX_ROWS = 20_000
MAX_COLUMNS = 200
HEADER_WITHIN = 30

# Each column's accepted headings, in lower case and with everything but letters left out.
HEADINGS = {
    "reference": ("reference", "ref", "claim", "claimreference", "claimref", "claimnumber", "claimno", "claimid"),
    "title": ("title", "claimtitle", "description"),
    "assignee": ("assignee", "adjuster", "assignedto"),
    "name": ("name", "party", "partyname"),
    "email": ("email", "emailaddress", "partyemail"),
    "phone": ("phone", "phonenumber", "telephone", "partyphone"),
    "role": ("role", "partyrole"),
    "language": ("language", "partylanguage", "preferredlanguage"),
    "represented": ("represented", "isrepresented", "partyrepresented"),
}
_COLUMN = {heading: column for column, headings in HEADINGS.items() for heading in headings}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u202a\u202c\u00ad\x1a\x00"))
# Signs that a file decoded as Windows-1252 was really something else: damaged UTF-8, another alphabet, or a two-byte
# encoding.
_NOT_WESTERN = re.compile("[ÂÃ][\xa0-\xbf]|â€|[\xc0-\xff]{4}|[\xa1-\xbf]{2}")
_SAVE_AGAIN = "Save it as “CSV UTF-8” or as .xlsx."
_SCIENTIFIC = re.compile(r"[0-9](?:[.,][0-9]+)?E\+[0-9]+", re.IGNORECASE)
# Excel keeps 15 digits of a number and turns the rest into zeros.
_EXACT_BELOW = 10**15


class Mangled(str):
    """A cell whose original text a spreadsheet has destroyed. The value says how."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Row:
    number: int  # As a spreadsheet shows it.
    cells: dict[str, str]
    problem: str = ""


@dataclass(frozen=True, slots=True)
class Table:
    rows: list[Row]
    ignored: list[str]  # Headings that name no column of ours.
    read_as: str


def read_table(data: bytes) -> Table:
    """The kind of file is told from its bytes, whatever it is called."""
    if len(data) > MAX_BYTES:
        raise _unreadable("The file is larger than 10 MB. Split it.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise _unreadable("This is an old .xls file, or one with a password. Save it as .xlsx or CSV, with none.")
    table = _workbook(data) if data.startswith(b"PK\x03\x04") else _csv(data)
    if table is None:
        raise _unreadable(
            f"No header row was found in the first {HEADER_WITHIN} rows. It needs a column called “reference”, and "
            f"at least one of: {', '.join(list(HEADINGS)[1:])}."
        )
    if not table.rows:
        raise _unreadable("The file has a header row and nothing below it.")
    return table


def _csv(data: bytes) -> Table | None:
    text, encoding = _decode(data)
    for delimiter in ",;\t|":
        head = csv.reader(io.StringIO(text[:100_000], newline=""), delimiter=delimiter, skipinitialspace=True)
        if any(_columns([_text(cell) for cell in cells]) for cells in islice(head, HEADER_WITHIN)):
            return _table(_records(text, delimiter), f"CSV, {encoding}", bounded=True)
    return None


def _records(text: str, delimiter: str) -> Iterator[list[str]]:
    # Padding after a closing quote is harmless, but strict reading, which catches a quote left open, refuses it.
    padding = " " if delimiter == "\t" else " \t"
    text = re.sub(rf'"(?:[^"]|"")*+"([{padding}]*)', lambda quoted: quoted[0].rstrip(padding), text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):  # noqa: B007  It names the row in the error.
            yield [_text(cell) for cell in cells]
    except csv.Error:
        raise _unreadable(f"Row {number + 1} has a quotation mark that is not closed, or text after one.") from None


def _decode(data: bytes) -> tuple[str, str]:
    declared = bom_encoding(data)
    if declared is None and data[:200].count(0) > len(data[:200]) // 4:
        declared = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    for encoding in [declared] if declared else ["utf-8", "windows-1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "windows-1252" and (odd := _NOT_WESTERN.search(text)):
            line = text.count("\n", 0, odd.start()) + 1
            raise _unreadable(f"Line {line} has “{odd[0]}”, so the file's text encoding is unclear. {_SAVE_AGAIN}")
        return text, encoding.removesuffix("-sig").upper().replace("WINDOWS", "Windows")
    raise _unreadable(f"The file's text encoding cannot be read. {_SAVE_AGAIN}")


def _workbook(data: bytes) -> Table | None:
    import openpyxl  # Slow to import, and only this needs it.

    tables: dict[str, Table] = {}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise _unreadable("The workbook unpacks to more than 100 MB. Save just the claims sheet as CSV.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs write a wrong size, which would cut rows off.
            records = ([_cell_text(cell) for cell in cells[:MAX_COLUMNS]] for cells in sheet.iter_rows())
            table = _table(records, f"xlsx, sheet “{sheet.title}”") if sheet.sheet_state == "visible" else None
            if table:
                tables[sheet.title] = table
    except Invalid:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in the zip, XML or cell readers.
        raise _unreadable("The file is damaged, or is not an .xlsx workbook. Save it again as .xlsx or CSV.") from error
    filled = {title: table for title, table in tables.items() if table.rows} or tables
    if len(filled) > 1:
        raise _unreadable(f"Several sheets hold claims ({', '.join(filled)}). Put them on one, or import each alone.")
    return next(iter(filled.values()), None)


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Mangled(f"the formula error {value}")
    if isinstance(value, date | time | timedelta):
        return Mangled("a date")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return _text(str(value))
    if value != int(value) or abs(value) >= _EXACT_BELOW:
        return Mangled("a rounded number")
    # A format such as 000000 or 000-0000 is where a numeric cell keeps its leading zeros.
    picture = re.sub(r'[\\"]', "", cell.number_format or "")
    if value >= 0 and re.fullmatch(r"0[0/-]*", picture):
        digits = f"{int(value):0{picture.count('0')}}"
        extra = len(digits) - picture.count("0")
        rest = iter(digits[extra:])
        return digits[:extra] + "".join(next(rest) if mark == "0" else mark for mark in picture)
    return str(int(value))


def _text(cell: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())
    if _SCIENTIFIC.fullmatch(text):
        return Mangled(f"the rounded number {text}")
    # The two ways of making a spreadsheet treat digits, or a leading sign, as text.
    if guarded := re.fullmatch(r"""="(.*)"|'([0-9+=@-].*)""", text):
        return guarded[1] or guarded[2] or ""
    return text


def _columns(cells: Sequence[str]) -> dict[int, str]:
    """By position, the columns that this row names, if it is a header row."""
    headings = ["".join(filter(str.isalpha, cell.casefold())) for cell in cells]
    found = {index: _COLUMN[heading] for index, heading in enumerate(headings) if heading in _COLUMN}
    filled = sum(1 for cell in cells if cell)
    return (
        found if "reference" in found.values() and (len(found) > 1 or (filled == 1 and headings[0] != "claim")) else {}
    )


def _table(records: Iterable[list[str]], read_as: str, *, bounded: bool = False) -> Table | None:
    """`bounded` is for CSV, where a value beyond the last heading means that a comma has shifted the row."""
    numbered = enumerate(records, start=1)
    header = next((cells for _, cells in islice(numbered, HEADER_WITHIN) if _columns(cells)), None)
    if header is None:
        return None
    columns = _columns(header)
    for column in HEADINGS:
        if len(twins := [header[index] for index, name in columns.items() if name == column]) > 1:
            raise _unreadable(f"The columns “{twins[0]}” and “{twins[1]}” both give the {column}. Remove one.")

    rows: list[Row] = []
    for number, cells in numbered:
        if not any(cells) or _columns(cells) == columns:
            continue
        if len(rows) == MAX_ROWS:
            raise _unreadable(f"The file has more than {MAX_ROWS:,} rows. Split it.")
        values = {column: cells[index] for index, column in columns.items() if index < len(cells) and cells[index]}
        problems = [
            f"The spreadsheet turned the {column} into {value}. Format the column as text and type it again."
            for column, value in values.items()
            if isinstance(value, Mangled)
        ]
        if bounded and any(cells[len(header) :]):
            problems.append("The row has more cells than the header. Put quotation marks round text with a comma.")
        rows.append(Row(number, values, " ".join(problems)))
    return Table(rows, [cell for index, cell in enumerate(header) if cell and index not in columns], read_as)


def _unreadable(message: str) -> Invalid:
    return Invalid("unreadable_file", message, field="file")
