import datetime
import io
import struct
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

from stepdeck.base.errors import FileError
from stepdeck.jobs.readers.files import read_data
from stepdeck.jobs.readers.imported import Answers, QuestionError

HEAD = ["Part", "Length (mm)", "Qty"]
SHEET = "xl/worksheets/sheet1.xml"


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book, part=SHEET, edit=lambda xml: xml):
    book.save(plain := io.BytesIO())
    edited = io.BytesIO()
    with (
        zipfile.ZipFile(plain) as source,
        zipfile.ZipFile(edited, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy,
    ):
        for name in source.namelist():
            copy.writestr(name, edit(source.read(name)) if name == part else source.read(name))
    return edited.getvalue()


def read(data, **answers):
    return read_data(data, "list.xlsx", Answers(**answers))


def cuts(imported):
    return [(cut.label, float(cut.length), cut.quantity) for cut in imported.cuts]


def test_numbers_are_taken_as_they_are_and_text_as_in_any_table():
    rows = [["Gate"], [], HEAD, ["A", 1.125, 2.0], [7, "612,5", "3"], ["C", 0.1 + 0.2, 1], ["D", 2, 1]]
    book = book_of(List=rows)
    book.active["B7"].number_format = '# ?/?\\"'
    imported = read(saved(book, edit=lambda xml: xml.replace(b"A1:C7", b"A1:A1")))
    assert cuts(imported) == [("A", 1.125, 2), ("7", 612.5, 3), ("C", 0.3, 1), ("D", 50.8, 1)]


@pytest.mark.parametrize(
    ("number_format", "length_mm"), [('0.0" cm"', 20), ("0\\ \\m\\m", 2), ("#,##0.00", 2)]
)
def test_a_unit_that_only_the_format_shows_counts(number_format, length_mm):
    book = book_of(List=[HEAD, ["A", 2, 1]])
    book.active["B2"].number_format = number_format
    assert cuts(read(saved(book))) == [("A", length_mm, 1)]


def test_dates_bare_formulas_and_hidden_or_struck_rows_are_left_out():
    doubtful = [
        ["B", datetime.date(2026, 5, 8), 1],
        ["C", 5, "=C2*2"],
        ["D", 5, 1],
        ["E", 5, 1],
        ["F", "#REF!", 1],
    ]
    book = book_of(List=[HEAD, ["A", 5, 2], *doubtful])
    book.active.row_dimensions[5].hidden = True
    book.active["A6"].font = Font(strike=True)
    imported = read(saved(book))
    assert cuts(imported) == [("A", 5, 2)]
    for line, (each, word) in enumerate(
        zip(imported.left_out, ["date", "formula", "hidden", "struck", "#REF!"], strict=True), start=3
    ):
        assert (each.line, word in each.reason) == (line, True)


def test_a_formula_gives_its_saved_result():
    data = saved(book_of(List=[HEAD, ["A", "=2*3", 1]]), edit=lambda xml: xml.replace(b"<v />", b"<v>6</v>"))
    assert cuts(read(data)) == [("A", 6, 1)]


def test_the_one_sheet_with_a_list_is_found_and_of_two_it_is_asked():
    sheets = {"Notes": [["Call first"]], "Old": [HEAD, ["A", 1, 1]], "Gate": [HEAD, ["B", 2, 1]]}
    book = book_of(**sheets)
    with pytest.raises(QuestionError) as asked:
        read(saved(book))
    assert (asked.value.topic, asked.value.choices) == ("sheet", ("Old", "Gate"))
    assert cuts(read(saved(book), sheet="old")) == [("A", 1, 1)]
    book["Old"].sheet_state = "hidden"
    assert cuts(read(saved(book))) == [("B", 2, 1)]


def test_a_stray_cell_far_away_does_no_harm():
    book = book_of(List=[HEAD, ["A", 5, 2]])
    book.active["XFD200000"] = 1
    assert cuts(read(saved(book))) == [("A", 5, 2)]


def after(mark, addition):
    return lambda xml: xml.replace(mark, mark + addition, 1)


@pytest.mark.parametrize(
    ("part", "edit", "message"),
    [
        (SHEET, lambda xml: xml + b" " * 51_000_000, "unpacks"),
        (SHEET, after(b"</row>", b"<row><c><v>1</v></c></row>" * 101_000), "100,000 rows"),
        (SHEET, after(b"</c>", b"<c/>" * 300_000), "unpacks"),
        (SHEET, lambda xml: b'<!DOCTYPE x [<!ENTITY a "aa">]>' + xml, "unpacks"),
        ("xl/styles.xml", after(b"</font>", b"<font/>" * 200_000), "unpacks"),
    ],
    ids=["bytes", "rows", "cells", "entities", "styles"],
)
def test_what_expands_without_bound_is_refused_unread(monkeypatch, part, edit, message):
    data = saved(book_of(List=[HEAD, ["A", 5, 2]]), part, edit)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(FileError, match=message):
        read(data)


def test_a_damaged_workbook_is_named_as_such():
    book = book_of(List=[HEAD, ["A", 5, 2]])
    understated = bytearray(saved(book))
    struct.pack_into("<I", understated, understated.rindex(SHEET.encode()) - 22, 10)
    for data in (saved(book)[:900], saved(book, edit=lambda xml: xml[:-200]), bytes(understated)):
        with pytest.raises(FileError, match="damaged"):
            read(data)
