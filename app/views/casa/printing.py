"""Prints a listing. Qt's own print dialog is modal on Windows, and would block Halt."""

import asyncio
from datetime import datetime
from functools import partial

from PySide6.QtCore import QBuffer, QEventLoop
from PySide6.QtGui import QFont, QPagedPaintDevice, QPdfWriter, QTextCursor, QTextDocument
from PySide6.QtPrintSupport import QPrinter, QPrinterInfo
from PySide6.QtWidgets import QWidget

from ...base.errors import FileError
from ...base.files import exports
from ...base.log import DONE, log
from ..widgets import dialogs
from ..widgets.controls import Choice
from ..widgets.theme import fixed_font

_FONT_POINTS = 10


async def print_listing(parent: QWidget, title: str, text: str, pdf_name: str) -> None:
    target = Choice("Printer", "Where the listing goes")
    for name in QPrinterInfo.availablePrinterNames():
        target.addItem(name, name)
    target.addItem("PDF file", "")
    if target.count() > 1:
        target.choose(QPrinterInfo.defaultPrinterName())
    chosen = [target.currentData()]
    target.currentIndexChanged.connect(lambda: chosen.append(target.currentData()))
    if not await dialogs.ask(parent, "Print", f"{title}, with line numbers, to:", ["Print"], target):
        return
    if name := chosen[-1]:
        # A printer's driver may open a dialog of its own, as Microsoft Print to PDF does. On this thread that
        # would block Halt, and its event loop would kill the other tasks.
        await asyncio.to_thread(_send_to_printer, name, title, text, fixed_font(_FONT_POINTS))
        log.log(DONE, "Sent %s to %s.", title, name)
    elif path := await dialogs.choose_file(
        parent, "Print to a PDF file", "PDF files (*.pdf)", save_as=pdf_name
    ):
        await exports.save(path, partial(listing_as_pdf, title, text))
        log.log(DONE, "Printed %s to %s.", title, path.name)


def listing_as_pdf(title: str, text: str) -> bytes:
    QEventLoop()  # making one lets a thread that Qt did not start have timers, which text layout uses
    pdf = QBuffer()
    pdf.open(QBuffer.OpenModeFlag.WriteOnly)
    _print(QPdfWriter(pdf), title, text, fixed_font(_FONT_POINTS))
    return bytes(pdf.data().data())


def _send_to_printer(name: str, title: str, text: str, font: QFont) -> None:
    printer = QPrinter(QPrinterInfo.printerInfo(name), QPrinter.PrinterMode.HighResolution)
    printer.setDocName(title)
    if printer.isValid():
        _print(printer, title, text, font)
    if not printer.isValid() or printer.printerState() == QPrinter.PrinterState.Error:
        raise FileError(f"{name} did not take the listing.", "Check the printer, or print to a PDF file.")


def _print(device: QPagedPaintDevice, title: str, text: str, font: QFont) -> None:
    document = QTextDocument(undoRedoEnabled=False)
    document.setDefaultFont(font)
    cursor = QTextCursor(document)
    cursor.insertText(f"{title}    {datetime.now():%Y-%m-%d %H:%M}\n")
    # Line by line, since no other thread runs Python while Qt takes in a text.
    for number, line in enumerate(text.split("\n"), start=1):
        cursor.insertText(f"\n{number:>5}  {line.expandtabs()}")
    document.print_(device)
