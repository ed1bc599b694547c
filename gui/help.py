"""The manual, offline: the same pages as `docs/`."""

import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QImage,
    QResizeEvent,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFragment,
    QTextFrameFormat,
    QTextTable,
)
from PySide6.QtWidgets import QTextBrowser, QWidget

from engine import __version__
from gui.theme import GAP, MARGIN, SMALL, colours
from gui.widgets.basics import button, column, label, row, tool

_ROOT = Path(__file__).resolve().parent.parent
# A wheel or an installer carries the pages among the resources.
FOLDER = _ROOT / "resources/help" if (_ROOT / "resources/help").is_dir() else _ROOT / "docs"


def anchor_of(heading: str) -> str:
    """Return the name by which a link reaches a heading: 'counting-hang-ups' for 'Counting hang-ups'."""
    return re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")


class HelpWindow(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window, windowTitle="QueueLens manual")
        self.browser = _Browser()
        self.browser.anchorClicked.connect(self._follow)
        back = tool("arrow-left", self.browser.backward, "Back")
        top = row(
            back, button("Contents", lambda: self.show_page("index")), None, label(f"Version {__version__}", "muted")
        )
        self.setLayout(column(top, self.browser, margin=GAP))
        self.resize(900, 680)

    def show_page(self, name: str) -> None:
        """Show a page such as 'staff', or one of its sections, such as 'staff#occupancy'."""
        page, _, section = name.partition("#")
        self.show()
        self.raise_()
        self._follow(QUrl(f"{page}.md#{section}"))

    def _follow(self, link: QUrl) -> None:
        """Only the manual's own pages are opened: the product stays offline."""
        page = FOLDER / (Path(link.path()).name or self.browser.source().fileName())
        if page.is_file():
            self.browser.setSource(QUrl.fromLocalFile(page), QTextDocument.ResourceType.MarkdownResource)
            self.browser.scrollToAnchor(link.fragment())


class _Browser(QTextBrowser):
    """Qt's Markdown has cramped tables, no anchors at its headings, and pictures at their full size."""

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        # A bar that came and went would change the pictures' width, and with it the need for the bar.
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.sourceChanged.connect(self._lay_out)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_pictures()

    def _lay_out(self) -> None:
        self.document().setDocumentMargin(MARGIN)
        edits = QTextCursor(self.document())
        edits.beginEditBlock()  # Otherwise the page is laid out again for each cell.
        self._space_out_tables()
        self._mark_headings()
        edits.endEditBlock()
        self._fit_pictures()

    def _space_out_tables(self) -> None:
        for frame in self.document().rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                look = frame.format()
                look.setCellPadding(SMALL)
                look.setBorderCollapse(True)
                look.setBorder(0)
                look.setBottomMargin(GAP)
                frame.setFormat(look)
                self._rule_rows(frame)

    def _rule_rows(self, table: QTextTable) -> None:
        for place in product(range(table.rows()), range(table.columns())):
            cell = table.cellAt(*place)
            look = cell.format().toTableCellFormat()
            look.setBottomBorder(1)
            look.setBottomBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
            look.setBottomBorderBrush(QColor(colours().line))
            cell.setFormat(look)

    def _mark_headings(self) -> None:
        for block in self._blocks():
            if (spacing := block.blockFormat()).headingLevel() > 1:
                spacing.setTopMargin(MARGIN)
                spacing.setBottomMargin(SMALL)
                cursor = QTextCursor(block)
                cursor.setBlockFormat(spacing)
                cursor.movePosition(QTextCursor.MoveOperation.NextCharacter, QTextCursor.MoveMode.KeepAnchor)
                first_letter = cursor.charFormat()
                first_letter.setAnchor(True)
                first_letter.setAnchorNames([anchor_of(block.text())])
                cursor.setCharFormat(first_letter)

    def _fit_pictures(self) -> None:
        """Shrink each picture to the width of the text. It is scaled here, as Qt would drop pixels and blur words."""
        room, sharpness = max(self.viewport().width() - 2 * MARGIN - SMALL, 1), self.devicePixelRatioF()
        for fragment in self._pictures():
            look = fragment.charFormat().toImageFormat()
            picture = QImage(FOLDER / look.name())
            if picture.isNull():
                continue
            width = min(picture.width(), room)
            look.setWidth(width)
            look.setHeight(round(picture.height() * width / picture.width()))
            scaled = picture.scaledToWidth(round(width * sharpness), Qt.TransformationMode.SmoothTransformation)
            address = self.document().baseUrl().resolved(QUrl(look.name()))
            self.document().addResource(QTextDocument.ResourceType.ImageResource, address, scaled)
            cursor = QTextCursor(self.document())
            cursor.setPosition(fragment.position())
            cursor.setPosition(fragment.position() + fragment.length(), QTextCursor.MoveMode.KeepAnchor)
            cursor.setCharFormat(look)

    def _blocks(self) -> Iterator[QTextBlock]:
        block = self.document().begin()
        while block.isValid():
            yield block
            block = block.next()

    def _pictures(self) -> list[QTextFragment]:
        pictures = []
        for block in self._blocks():
            place = block.begin()
            while not place.atEnd():
                if place.fragment().charFormat().isImageFormat():
                    pictures.append(place.fragment())
                place += 1
        return pictures
