"""What every page has: an answer at the top, and something to show while it lacks what it needs."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLayout, QStackedLayout, QWidget

from gui.theme import GAP, MARGIN, SMALL, icon
from gui.widgets.basics import Message, Part, button, clear, column, holder, label, row
from gui.workspace import Workspace


class Page(QWidget):
    """A page follows the project: `refresh` is called after every change, or when a hidden page is next shown."""

    help_page = "index"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.headline, self.subline = label(role="headline", wrap=True), label(role="muted", wrap=True)
        self.error = Message()
        self._stack, self._needs = QStackedLayout(self), column(gap=GAP + SMALL)
        self._stack.addWidget(holder(column(None, self._needs, None, None, margin=MARGIN)))
        self._need = ""
        workspace.changed.connect(self._follow)
        workspace.replaced.connect(self.reset)

    def lay_out(self, actions: list[Part], *body: Part) -> None:
        top = row((column(self.headline, self.subline, gap=2), 1), column(row(*actions), None), gap=MARGIN)
        # The holder is put in place while empty, as Qt styles a widget anew whenever anything around it gets a parent.
        self._stack.addWidget(whole := QWidget())
        whole.setLayout(column(top, self.error, *body, margin=MARGIN))

    def show_instead(self, widget: QWidget) -> None:
        """For a page with no answer to put at the top."""
        self._stack.addWidget(widget)
        self.show_body()

    def refresh(self) -> None:
        """Show the project as it is now."""

    def reset(self) -> None:
        """Another project was opened."""
        self.error.say()

    def run(self) -> None:
        """The page's main action, which Run in the menu also does."""

    def show_body(self) -> None:
        self._need = ""
        self._stack.setCurrentIndex(1)

    def show_need(self, symbol: str, title: str, text: str, *ways: tuple[str, Callable[[], object]]) -> None:
        """Say what the page needs, with the buttons that supply it."""
        if self._need != (need := f"{title}{text}{len(ways)}"):
            self._need = need
            clear(self._needs)
            picture, words = label(), label(text, "muted", wrap=True)
            picture.setPixmap(icon(symbol).pixmap(56))
            for widget in (picture, label(title, "headline"), words):
                widget.setAlignment(Qt.AlignmentFlag.AlignHCenter)
                self._needs.addWidget(widget)
            buttons = [button(name, way, role="" if place else "primary") for place, (name, way) in enumerate(ways)]
            self._needs.addLayout(row(None, *buttons, None))
        self._stack.setCurrentIndex(0)

    def show_need_for_a_log(self, why: str) -> None:
        self.show_need(
            "table-large",
            "No log yet",
            why,
            ("Open a log…", lambda: self.workspace.action_wanted.emit("import")),
            ("Try the call-centre example", lambda: self.workspace.example_wanted.emit("call-centre")),
        )

    def show_need_for_a_model(self, why: str) -> None:
        workspace = self.workspace

        def build() -> None:
            workspace.page_wanted.emit("Fit")
            workspace.action_wanted.emit("run")

        ways = [("Build one from the log", build)] if workspace.project.log else []
        ways.append(("Draw a model", lambda: workspace.page_wanted.emit("Model")))
        ways.append(("Try the airport example", lambda: workspace.example_wanted.emit("airport")))
        self.show_need("sitemap-outline", "No model yet", why, *ways)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def _follow(self) -> None:
        if self.isVisible():
            self.refresh()


class Fold(QWidget):
    """Settings that most users never need, behind a button."""

    def __init__(self, title: str, contents: QLayout, tip: str = "") -> None:
        super().__init__()
        self.toggle = button(title, lambda: self.setVisible(self.toggle.isChecked()), tip, symbol="tune")
        self.toggle.setCheckable(True)
        self.setLayout(contents)
        self.hide()

    def unfold(self) -> None:
        self.toggle.setChecked(True)
        self.show()
