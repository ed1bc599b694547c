"""A report's pages, as pictures for the preview or in a file.

Pages are laid out on the GUI thread, in steps. On another, a `QTextDocument` can deadlock with it: one thread holds
Qt's lock on connections and wants the GIL, and the other the reverse.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, QSizeF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QImage,
    QPageSize,
    QPainter,
    QPdfWriter,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFormat,
)

from engine import Progress, QueueLensError, __version__
from engine.files import replacing
from engine.project.workbooks import write_sheets
from engine.report.document import Document
from gui.report.drawing import write
from gui.report.markup import WIDTH, html_of
from gui.theme import LIGHT

KINDS = {".pdf": "PDF", ".html": "HTML", ".xlsx": "Workbook"}
# A4, at 96 dots an inch.
PAGE = QSizeF(794, 1123)
_TOP, _BODY = 52, 1005
_LEFT = (PAGE.width() - WIDTH) / 2


class Draft(NamedTuple):
    """The HTML of each section."""

    title: str
    sections: list[str]


def write_report(document: Document, path: Path, progress: Progress) -> None:
    """As PDF, HTML or a workbook of its tables, by the suffix. The file is whole or not there."""
    suffix = path.suffix.lower()
    if suffix not in KINDS:
        raise QueueLensError(f"'{path.name}' is not a kind of report. End its name in {', '.join(KINDS)}.")
    if suffix == ".xlsx":
        write_sheets(document.sheets, path)
    elif suffix == ".html":
        write_file(path, html_of(document, progress)[0].encode(errors="replace"))
    else:
        write_file(path, list(pdf_steps(draft_of(document, progress)))[-1] or b"")


def write_file(path: Path, content: bytes) -> None:
    with replacing(path) as stream:
        stream.write(content)


def draft_of(document: Document, progress: Progress) -> Draft:
    """This is the slow part, and is safe on any thread."""
    return Draft(document.title, html_of(document, progress)[1])


def picture_steps(draft: Draft, scale: float) -> Iterator[list[QImage] | None]:
    """The last step gives the pages."""
    pictures = []
    for paint in _pages(draft):
        if paint:
            pictures.append(picture := QImage((PAGE * scale).toSize(), QImage.Format.Format_RGB32))
            picture.fill(QColor(LIGHT.surface))
            with QPainter(picture) as painter:
                painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
                painter.scale(scale, scale)
                paint(painter)
        yield None
    yield pictures


def pdf_steps(draft: Draft) -> Iterator[bytes | None]:
    """The last step gives the file."""
    buffer, begun = QBuffer(), False
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(96)
    writer.setTitle(draft.title)
    writer.setCreator(f"QueueLens {__version__}")
    with QPainter(writer) as painter:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        for paint in _pages(draft):
            if paint:
                if begun:
                    writer.newPage()
                paint(painter)
                begun = True
            yield None
    yield bytes(buffer.data().data())


def _pages(draft: Draft) -> Iterator[Callable[[QPainter], None] | None]:
    """None for each section that is laid out, and then what paints each page."""
    pages: list[tuple[QTextDocument, int]] = []
    for html in draft.sections:
        text = _laid_out(html)
        pages += [(text, page) for page in range(text.pageCount())]
        yield None
    for number, (text, page) in enumerate(pages, 1):
        yield partial(_paint, text, page, draft.title, f"{number} of {len(pages)}")


def _paint(text: QTextDocument, page: int, title: str, number: str, painter: QPainter) -> None:
    painter.save()
    painter.translate(_LEFT, _TOP - page * _BODY)
    text.drawContents(painter, QRectF(0, page * _BODY, WIDTH, _BODY))
    painter.restore()
    font = QFont()
    font.setPixelSize(9)
    painter.setFont(font)
    foot = QRectF(_LEFT, _TOP + _BODY + 18, WIDTH, 14)
    write(painter, foot.adjusted(0, 0, -90, 0), title, align=Qt.AlignmentFlag.AlignLeft)
    write(painter, foot, number, align=Qt.AlignmentFlag.AlignRight)


def _laid_out(html: str) -> QTextDocument:
    text = QTextDocument()
    text.setUseDesignMetrics(True)
    text.setDocumentMargin(0)
    text.setHtml(html)
    text.setPageSize(QSizeF(WIDTH, _BODY))
    block = text.begin()
    while block.isValid():
        if _is_stranded(text, block):
            look = block.blockFormat()
            look.setPageBreakPolicy(QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore)
            QTextCursor(block).setBlockFormat(look)
        block = block.next()
    return text


def _is_stranded(text: QTextDocument, block: QTextBlock) -> bool:
    """A heading so near the foot of a page that it would be parted from its text, or its short table cut in two."""
    if block.charFormat().fontWeight() <= 500 or QTextCursor(block).currentTable():
        return False
    layout, needed = text.documentLayout(), 110.0
    after = block.next()
    if after.isValid() and (table := QTextCursor(after).currentTable()):
        height = layout.frameBoundingRect(table).height()
        needed = max(needed, height + 30 if height < _BODY / 2 else 0)
    return layout.blockBoundingRect(block).top() % _BODY > _BODY - needed
