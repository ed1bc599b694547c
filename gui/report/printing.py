"""A report in a file, or as pictures for the preview.

A `QPdfWriter` is a `QObject`, so the window paints pages on the GUI thread, in steps. On another thread it could
deadlock with that one: one holds Qt's lock on connections and wants the GIL, and the other the reverse.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF
from PySide6.QtGui import QImage, QPageSize, QPainter, QPdfWriter

from engine import Progress, QueueLensError, __version__
from engine.files import replacing
from engine.project.workbooks import write_sheets
from engine.report.document import Document
from gui.report.lettering import printable
from gui.report.markup import html_of
from gui.report.paging import pages_of
from gui.report.painting import image_of, paint
from gui.report.shapes import Drawing

KINDS = {".pdf": "PDF", ".docx": "Word", ".html": "HTML", ".xlsx": "Workbook"}
_PAGE_SIZES = {"a4": QPageSize.PageSizeId.A4, "letter": QPageSize.PageSizeId.Letter}


class Draft(NamedTuple):
    """A report that is laid out, and has only to be painted."""

    document: Document
    pages: list[Drawing]


def write_report(document: Document, path: Path, progress: Progress) -> None:
    """Write a PDF, a Word file, HTML or a workbook of the tables, by the suffix. The file is whole or not there."""
    suffix = path.suffix.lower()
    if suffix not in KINDS:
        raise QueueLensError(f"'{path.name}' is not a kind of report. End its name in {', '.join(KINDS)}.")
    if suffix == ".xlsx":
        write_sheets(document.sheets, path)
    elif suffix == ".docx":
        from gui.report.word import docx_of  # Here, as the window can open without loading lxml.

        write_file(path, docx_of(document, progress))
    elif suffix == ".html":
        write_file(path, html_of(document, progress).encode())
    else:
        *_, content = pdf_steps(draft_of(document, progress))
        write_file(path, content or b"")


def write_file(path: Path, content: bytes) -> None:
    with replacing(path) as stream:
        stream.write(content)


def draft_of(document: Document, progress: Progress) -> Draft:
    """Lay the report out. This is the slow part, and is safe on any thread."""
    return Draft(document, pages_of(document, progress))


def picture_steps(draft: Draft, scale: float) -> Iterator[list[QImage] | None]:
    """Paint the pages as pictures. Yield None after each, and then the list of them all."""
    pictures = []
    for page in draft.pages:
        pictures.append(image_of(page, scale))
        yield None
    yield pictures


def pdf_steps(draft: Draft) -> Iterator[bytes | None]:
    """Paint the pages into a PDF. Yield None after each, and then the bytes of the file."""
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(_PAGE_SIZES[draft.document.paper]))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(96)
    writer.setTitle(printable(draft.document.title))
    writer.setCreator(f"QueueLens {__version__}")
    for attachment in draft.document.attachments:
        writer.addFileAttachment(attachment.name, attachment.content.encode(), "application/json")
    with QPainter(writer) as painter:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        for number, page in enumerate(draft.pages):
            if number:
                writer.newPage()
            paint(painter, page)
            yield None
    yield bytes(buffer.data().data())
