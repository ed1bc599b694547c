"""A report's pages, as pictures for the preview or in a file."""

from collections.abc import Callable, Iterator
from pathlib import Path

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
from gui.report.document import Document
from gui.report.drawing import write
from gui.report.markup import WIDTH, html_of
from gui.theme import LIGHT

KINDS = {".pdf": "PDF", ".html": "HTML", ".xlsx": "Workbook"}
# A4, at 96 dots an inch.
PAGE = QSizeF(794, 1123)
_TOP, _BODY = 52, 1005
_LEFT = (PAGE.width() - WIDTH) / 2


def write_report(document: Document, path: Path, progress: Progress) -> None:
    """As PDF, HTML or a workbook of its tables, by the suffix. The file is whole or not there."""
    suffix = path.suffix.lower()
    if suffix not in KINDS:
        raise QueueLensError(f"'{path.name}' is not a kind of report. End its name in {', '.join(KINDS)}.")
    if suffix == ".xlsx":
        write_sheets(document.sheets, path)
        return
    content = _pdf(document, progress) if suffix == ".pdf" else html_of(document, progress)[0].encode(errors="replace")
    with replacing(path) as stream:
        stream.write(content)


def page_pictures(document: Document, scale: float, progress: Progress) -> list[QImage]:
    pictures = []
    for paint in _pages(document, progress):
        pictures.append(picture := QImage((PAGE * scale).toSize(), QImage.Format.Format_RGB32))
        picture.fill(QColor(LIGHT.surface))
        with QPainter(picture) as painter:
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
            painter.scale(scale, scale)
            paint(painter)
    return pictures


def _pdf(document: Document, progress: Progress) -> bytes:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(96)
    writer.setTitle(document.title)
    writer.setCreator(f"QueueLens {__version__}")
    with QPainter(writer) as painter:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        for number, paint in enumerate(_pages(document, progress)):
            if number:
                writer.newPage()
            paint(painter)
    return bytes(buffer.data().data())


def _pages(document: Document, progress: Progress) -> Iterator[Callable[[QPainter], None]]:
    texts = [_laid_out(part, progress) for part in html_of(document, progress)[1]]
    pages = [(text, page) for text in texts for page in range(text.pageCount())]
    for number, (text, page) in enumerate(pages, 1):
        progress.report("pages", number - 1, len(pages))

        def paint(painter: QPainter, text: QTextDocument = text, page: int = page, number: int = number) -> None:
            painter.save()
            painter.translate(_LEFT, _TOP - page * _BODY)
            text.drawContents(painter, QRectF(0, page * _BODY, WIDTH, _BODY))
            painter.restore()
            font = QFont()
            font.setPixelSize(9)
            painter.setFont(font)
            foot = QRectF(_LEFT, _TOP + _BODY + 18, WIDTH, 14)
            write(painter, foot.adjusted(0, 0, -90, 0), document.title, align=Qt.AlignmentFlag.AlignLeft)
            write(painter, foot, f"{number} of {len(pages)}", align=Qt.AlignmentFlag.AlignRight)

        yield paint


def _laid_out(html: str, progress: Progress) -> QTextDocument:
    progress.check()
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
