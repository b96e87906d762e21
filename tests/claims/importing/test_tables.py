"""Files as people save them give the same rows as a clean one."""

import io
from datetime import date

import openpyxl
import pytest

from claims.importing import tables
from claims.importing.tables import read_table
from tests.refusals import refused

CLEAN = (
    "reference,title,name,email,phone\n"
    '000123,"Hail, roof",Café Sample,owner@cafe.example,0202 555 0100\n'
    "000124,Flood,Sample Bakery,owner@bakery.example,\n"
)
ROWS = [
    {
        "reference": "000123",
        "title": "Hail, roof",
        "name": "Café Sample",
        "email": "owner@cafe.example",
        "phone": "0202 555 0100",
    },
    {"reference": "000124", "title": "Flood", "name": "Sample Bakery", "email": "owner@bakery.example"},
]


def separated(delimiter):
    return CLEAN.replace(",", delimiter).replace(f"Hail{delimiter}", "Hail,")


def workbook(*sheets, formats=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for cell, picture in (formats or {}).items():
        sheet[cell].number_format = picture
    book.save(stream := io.BytesIO())
    return stream.getvalue()


SAVED = {
    "clean": CLEAN.encode(),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no BOM": CLEAN.encode("utf-16-le"),
    "big-endian UTF-16": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("é", "e\u0301").encode(),
    "NUL padding": CLEAN.replace("Flood", "Flood\0\0").encode(),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "semicolons": separated(";").encode(),
    "sep line": ("sep=;\n" + separated(";")).encode(),
    "Unicode text": separated("\t").encode("utf-16"),
    "headings": CLEAN.replace("reference,title,name,email", " Claim No. ,TITLE,Party name,E-mail").encode(),
    "title above": ("Claims for December,,,,\n,,,,\n" + CLEAN).encode(),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n").encode(),
    "padding": CLEAN.replace(',"Hail, roof",', ' , "Hail, roof" , ').encode(),
    "header again": CLEAN.replace("000124", "reference,title,name,email,phone\n000124").encode(),
    "guarded zeros": CLEAN.replace("000123", '="000123"').replace("000124", "'000124").encode(),
    "xlsx": workbook([["Notes"]], [["Claims"], [], list(ROWS[0]), *(list(row.values()) for row in ROWS)]),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same_rows(form):
    rows = read_table(SAVED[form]).rows

    assert [row.cells for row in rows] == ROWS
    assert not any(row.problem for row in rows)


def test_rows_are_numbered_as_the_spreadsheet_shows_them():
    assert [row.number for row in read_table(SAVED["title above"]).rows] == [4, 5]


@pytest.mark.parametrize(
    ("value", "picture", "text"),
    [(123, "000000", "000123"), (4200, "000\\-0000", "000-4200"), (123.0, "General", "123")],
)
def test_a_numeric_cell_reads_as_it_is_shown(value, picture, text):
    data = workbook([["Reference", "Title"], [value, "Hail"]], formats={"A2": picture})

    assert read_table(data).rows[0].cells["reference"] == text


@pytest.mark.parametrize(
    ("data", "problem"),
    [
        (workbook([["reference", "title"], [date(2026, 1, 2), "Hail"]]), "turned the reference into a date"),
        (workbook([["reference", "title"], [1234567890123456789, "Hail"]]), "a rounded number"),
        (workbook([["reference", "title"], ["A-1", "#N/A"]]), "formula error"),
        (b"reference,phone\nA-1,1.20256E+10\n", "turned the phone into the rounded number"),
        (b"reference,name,email\nA-1,Bakery, Sample,owner@bakery.example\n", "more cells than the header"),
    ],
)
def test_what_a_spreadsheet_destroyed_is_an_error_and_not_a_guess(data, problem):
    assert problem in read_table(data).rows[0].problem


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "No header row"),
        (b"name,email\nSample,owner@bakery.example", "No header row"),
        (b"%PDF-1.7\n" + b"x" * 200_000, "No header row"),
        (b"reference,title\n", "nothing below it"),
        (b"reference,claim number\n1,2", "both give the reference"),
        (b'reference,title\nA-1,"Hail\nA-2,Flood\n', "Row 2 has a quotation mark"),
        (b"reference,title\nA-1,\x81\x8d", "encoding"),
        (CLEAN.encode() + b"000125,\x96", "Line 2 has “Ã©”"),
        ("reference,title\nA-1,Пожар".encode("cp1251"), "encoding is unclear"),
        (CLEAN.encode("gbk"), "encoding is unclear"),
        (b"\xd0\xcf\x11\xe0" + bytes(500), ".xls"),
        (SAVED["xlsx"][:900], "damaged"),
        (workbook(*[[["reference", "title"], ["A-1", "Hail"]]] * 2), "Several sheets"),
        (b"reference,title\n" + b"A-1,Hail\n" * (tables.MAX_ROWS + 1), "more than 20,000 rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_says_why(data, cause):
    with refused("unreadable_file") as caught:
        read_table(data)

    assert cause in caught.value.message
