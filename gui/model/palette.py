"""The palette's buttons, which are dragged onto the canvas or just clicked."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QGraphicsRectItem, QPushButton

from gui.model.canvas import Canvas
from gui.model.editor import Editor
from gui.model.items import BODY
from gui.theme import colours, faded, icon
from gui.widgets.basics import explained


class PaletteButton(QPushButton):
    def __init__(self, kind: str, symbol: str, tip: str, editor: Editor, canvas: Canvas) -> None:
        super().__init__(icon(symbol), kind.title())
        self._kind, self._editor, self._canvas = kind, editor, canvas
        self._ghost: QGraphicsRectItem | None = None
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        explained(self, f"{tip} Drag it onto the diagram, or click.")
        self.clicked.connect(lambda: editor.add(kind))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        if event.buttons() and (place := self._place(event)):
            if self._ghost is None:
                self._ghost = self._canvas.diagram.addRect(BODY, Qt.PenStyle.NoPen, faded(colours().accent, 0.25))
            self._ghost.setPos(*place)
        else:
            self._remove_ghost()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._remove_ghost()
        super().mouseReleaseEvent(event)
        if event.button() == Qt.MouseButton.LeftButton and (place := self._place(event)):
            self._editor.add(self._kind, place)
            self._canvas.setFocus()

    def _place(self, event: QMouseEvent) -> tuple[float, float] | None:
        viewport = self._canvas.viewport()
        point = viewport.mapFromGlobal(self.mapToGlobal(event.position().toPoint()))
        return self._canvas.place_at(point) if viewport.rect().contains(point) else None

    def _remove_ghost(self) -> None:
        if self._ghost is not None:
            self._canvas.diagram.removeItem(self._ghost)
        self._ghost = None
