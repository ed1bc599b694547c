"""The manual, offline: the same pages as `docs/`."""

from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QColor, QTextCursor, QTextDocument, QTextTable
from PySide6.QtWidgets import QTextBrowser, QWidget

from engine import __version__
from gui.theme import GAP, MARGIN, SMALL, colours
from gui.widgets.basics import button, column, label, row, tool

_ROOT = Path(__file__).resolve().parent.parent
# A wheel or an installer carries the pages among the resources.
FOLDER = _ROOT / "resources/help" if (_ROOT / "resources/help").is_dir() else _ROOT / "docs"


class HelpWindow(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window, windowTitle="QueueLens manual")
        self.browser = QTextBrowser(openLinks=False)
        self.browser.anchorClicked.connect(self._follow)
        self.browser.sourceChanged.connect(self._space_out)
        back = tool("arrow-left", self.browser.backward, "Back")
        top = row(
            back, button("Contents", lambda: self.show_page("index")), None, label(f"Version {__version__}", "muted")
        )
        self.setLayout(column(top, self.browser, margin=GAP))
        self.resize(900, 680)

    def show_page(self, name: str) -> None:
        self._follow(QUrl(f"{name}.md"))
        self.show()
        self.raise_()

    def _follow(self, link: QUrl) -> None:
        """Only the manual's own pages are opened: the product stays offline."""
        page = FOLDER / Path(link.path()).name
        if page.is_file():
            self.browser.setSource(QUrl.fromLocalFile(page), QTextDocument.ResourceType.MarkdownResource)

    def _space_out(self) -> None:
        document = self.browser.document()
        document.setDocumentMargin(MARGIN)
        for frame in document.rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                look = frame.format()
                look.setCellPadding(SMALL)
                look.setBorderCollapse(True)
                look.setBorderBrush(QColor(colours().line))
                look.setBottomMargin(GAP)
                frame.setFormat(look)
        block = document.begin()
        while block.isValid():
            if (spacing := block.blockFormat()).headingLevel() > 1:
                spacing.setTopMargin(MARGIN)
                spacing.setBottomMargin(SMALL)
                QTextCursor(block).setBlockFormat(spacing)
            block = block.next()
