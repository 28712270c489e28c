"""Tells a file's format by its contents, since the endings of their names say little."""

import re
from pathlib import Path

from ...base.errors import FileError, InputError
from ...base.files.textfiles import decode, read_bytes, require_size
from ..format.job import MOST_FILE_BYTES
from .delimited import text_sheet
from .excellon import read_excellon
from .imported import Answers, Imported
from .table import read_table

_HEAD_BYTES = 20_000
_DXF = re.compile(rb"\AAutoCAD Binary DXF|(?:\A\xef\xbb\xbf|^|\r) *0 *[\r\n]+SECTION *[\r\n]", re.MULTILINE)
_EXCELLON = re.compile(r"^ *(?:M48|X[-+]?[0-9.]+ ?Y[-+]?[0-9.]+) *$", re.MULTILINE | re.IGNORECASE)
_NOT_READ = {
    rb"\A\xd0\xcf\x11\xe0": ("an old or password-protected Excel file", "Save it as XLSX or CSV."),
    rb"\AAC10[0-9][0-9]\0": ("a DWG drawing", "Save it as DXF."),
    rb"\A%PDF": ("a PDF", "Copy its table and paste that, or export the list as CSV."),
    rb"\A(?:\xef\xbb\xbf)?\s*<[?!a-zA-Z]": ("a web page or XML", "Open it, and save it as XLSX, CSV or DXF."),
    rb"%FS[LTD]?[AI]X[0-9]": ("a Gerber file", "Export the drill file as Excellon."),
}


def read_file(path: Path, answers: Answers) -> Imported:
    return read_data(read_bytes(path, MOST_FILE_BYTES), path.name, answers)


def pasted_data(text: str) -> bytes:
    return text.encode("utf-8", "replace")


def is_drawing_or_drill_file(data: bytes, name: str) -> bool:
    if _DXF.search(data[:_HEAD_BYTES]):
        return True
    try:
        return bool(_EXCELLON.search(decode(data, name, MOST_FILE_BYTES).content[:_HEAD_BYTES]))
    except FileError:
        return False


def read_data(data: bytes, name: str, answers: Answers) -> Imported:
    """Raises QuestionError where the file leaves something open, and FileError if it cannot be used."""
    require_size(data, name, MOST_FILE_BYTES)
    head = data[:_HEAD_BYTES]
    is_workbook, is_drawing = head.startswith(b"PK\x03\x04"), bool(_DXF.search(head))
    for signature, (kind, advice) in _NOT_READ.items():
        if re.search(signature, head):
            raise FileError(f"{name} is {kind}.", advice)
    text = "" if is_workbook or is_drawing else decode(data, name, MOST_FILE_BYTES).content
    try:
        if is_workbook:
            from .xlsx import read_workbook

            return read_workbook(data, answers)
        if not is_drawing and not _EXCELLON.search(text[:_HEAD_BYTES]):
            return read_table(text_sheet(text, answers), answers)
        if not answers.holes:
            raise InputError(f"{name} holds holes, not a cut list.", "Holes need two axes.")
        if not is_drawing:
            return read_excellon(text, answers)
        from .dxf import read_drawing

        return read_drawing(data, answers)
    except FileError as error:
        raise FileError(f"{name}: {error.cause}", error.hint) from error
    except ModuleNotFoundError as error:
        raise FileError(
            f"{name} needs the library {error.name}, which this PC lacks.", "Export it as CSV."
        ) from error
