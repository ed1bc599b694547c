"""Labels, buttons and layouts. Qt takes text that looks like HTML for HTML, so every label here is plain."""

import html
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFormLayout,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSpinBox,
    QSplitter,
    QTabWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from engine.cautions import without_flags
from gui.glossary import hint
from gui.theme import GAP, SMALL, icon

_Widget = TypeVar("_Widget", bound=QWidget)
_Box = TypeVar("_Box", bound=QBoxLayout)

# In a row or column: a widget or layout, one with its stretch, a caption, or None for empty space.
Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | str | None


def tooltip(text: str) -> str:
    """As HTML, which makes Qt wrap it and keeps a user's text from being read as markup."""
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def explained(widget: _Widget, text: str, title: str = "") -> _Widget:
    """A term of the glossary in the `title` or the text gets a pointer to its entry."""
    widget.setToolTip(tooltip(hint(title, text)))
    return widget


def named(widget: _Widget, name: str) -> _Widget:
    """The name that a screen reader gives a control with no text of its own."""
    widget.setAccessibleName(name)
    return widget


def with_role(widget: _Widget, role: str) -> _Widget:
    """The role picks a look from the theme."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        # Qt styles a new label by itself in good time, and there are hundreds. A list would lay its rows out first.
        if widget.testAttribute(Qt.WidgetAttribute.WA_WState_Polished) or not isinstance(widget, QLabel):
            widget.style().polish(widget)
    return widget


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    if wrap:
        widget.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return with_role(widget, role)


def button(text: str, action: Callable[[], object], tip: str = "", role: str = "", symbol: str = "") -> QPushButton:
    widget = QPushButton(text, autoDefault=False)
    if symbol:
        widget.setIcon(icon(symbol))
    widget.clicked.connect(lambda: action())
    return explained(with_role(widget, role), tip)


def tool(symbol: str, action: Callable[[], object], tip: str) -> QToolButton:
    widget = named(QToolButton(autoRaise=True), tip)
    widget.setIcon(icon(symbol))
    widget.clicked.connect(lambda: action())
    return explained(widget, tip)


def row(*parts: Part, gap: int = GAP, margin: int = 0) -> QHBoxLayout:
    return _filled(QHBoxLayout(), parts, gap, margin)


def column(*parts: Part, gap: int = GAP, margin: int = 0) -> QVBoxLayout:
    return _filled(QVBoxLayout(), parts, gap, margin)


def grid(widgets: Sequence[QWidget], columns: int = 2) -> QGridLayout:
    """Cells of one size."""
    layout = QGridLayout()
    layout.setSpacing(GAP)
    layout.setContentsMargins(0, 0, 0, 0)
    for place, widget in enumerate(widgets):
        layout.addWidget(widget, *divmod(place, columns))
        layout.setRowStretch(place // columns, 1)
        layout.setColumnStretch(place % columns, 1)
    return layout


def form(*rows: tuple[str, QWidget | QLayout]) -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(GAP)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for caption, field in rows:
        layout.addRow(label(caption), field)
        if isinstance(field, QWidget):
            field.setAccessibleName(caption)
    return layout


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def card(layout: QLayout) -> QFrame:
    frame = with_role(QFrame(), "card")
    layout.setContentsMargins(*[GAP + SMALL] * 4)
    frame.setLayout(layout)
    return frame


def scrolled(widget: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(widget)
    return area


def split(*parts: tuple[QWidget, int], vertical: bool = False) -> QSplitter:
    splitter = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal)
    splitter.setChildrenCollapsible(False)
    splitter.setHandleWidth(GAP)
    for place, (widget, share) in enumerate(parts):
        splitter.addWidget(widget)
        splitter.setStretchFactor(place, share)
    splitter.setSizes([1000 * share for _, share in parts])
    return splitter


def tabs(*pages: tuple[str, QWidget]) -> QTabWidget:
    widget = QTabWidget()
    for title, page in pages:
        widget.addTab(page, title)
    return widget


def clear(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if (widget := item.widget()) is not None:
            widget.hide()
            widget.deleteLater()
        elif (inner := item.layout()) is not None:
            clear(inner)


class Choice(QComboBox):
    """`on_choice` is called with the value when the user picks one, and never when the program does."""

    def __init__(self, options: Iterable[tuple[str, Any]] = (), on_choice: Callable[[Any], object] | None = None):
        super().__init__()
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)  # What is typed into one is not an option.
        self._options: list[tuple[str, Any]] = []
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.offer(options)
        if on_choice:
            self.activated.connect(lambda: on_choice(self.value))

    @property
    def value(self) -> Any:
        return self._options[self.currentIndex()][1] if self.currentIndex() >= 0 else None

    def offer(self, options: Iterable[tuple[str, Any]], chosen: Any = None) -> None:
        options = list(options)
        if options != self._options:
            self._options = options
            self.clear()
            self.addItems([text for text, _ in options])
            self.setMinimumContentsLength(min(max((len(text) for text, _ in options), default=4), 20))
        self.choose(chosen)

    def choose(self, value: Any) -> None:
        self.setCurrentIndex(next((place for place, (_, own) in enumerate(self._options) if own == value), 0))


class Count(QSpinBox):
    """A whole number. With `nothing`, the lowest value shows as that word."""

    def __init__(self, least: int, most: int, on_change: Callable[[int], object] | None = None, nothing: str = ""):
        super().__init__(minimum=least, maximum=most)
        self.setKeyboardTracking(False)
        self.setSpecialValueText(nothing)
        if on_change:
            self.valueChanged.connect(on_change)

    def show_value(self, value: int) -> None:
        with QSignalBlocker(self):
            self.setValue(min(max(value, self.minimum()), self.maximum()))


class Message(QLabel):
    """An error or a warning beside what caused it. It takes no room while it has nothing to say."""

    def __init__(self, role: str = "error") -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        with_role(self, role).hide()

    def say(self, text: object = "") -> None:
        self.setText(without_flags(str(text)))
        self.setVisible(bool(str(text)))


class Notes(QScrollArea):
    """A list of warnings and remarks."""

    def __init__(self, when_empty: str) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self._when_empty, self._layout = when_empty, column()
        self.texts: list[str] = []
        self.setWidget(holder(column(self._layout, None)))

    def show_notes(self, warnings: Sequence[str], remarks: Sequence[str] = ()) -> None:
        if [*warnings, *remarks] != self.texts or not self._layout.count():
            self.texts = [*warnings, *remarks]
            clear(self._layout)
            for place, text in enumerate(self.texts[:60] or [self._when_empty]):
                self._layout.addWidget(
                    label(without_flags(text), "warning" if place < len(warnings) else "muted", wrap=True)
                )


def _filled(box: _Box, parts: Sequence[Part], gap: int, margin: int) -> _Box:
    box.setSpacing(gap)
    box.setContentsMargins(*[margin] * 4)
    for entry in parts:
        part, stretch = entry if isinstance(entry, tuple) else (entry, 0)
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QLayout):
            box.addLayout(part, stretch)
        else:
            box.addWidget(label(part) if isinstance(part, str) else part, stretch)
    return box
