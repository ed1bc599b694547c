"""The view of the diagram, which turns the mouse and the keys into the editor's commands."""

import math
from functools import partial

from PySide6.QtCore import QEvent, QLineF, QPoint, QPointF, QRectF, QSignalBlocker, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QContextMenuEvent,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QPainter,
    QPainterPathStroker,
    QPen,
    QWheelEvent,
)
from PySide6.QtWidgets import QGraphicsLineItem, QGraphicsView, QLineEdit, QMenu, QWidget

from engine import QueueLensError
from engine.project.typed import parse_number
from gui.model.editor import Editor
from gui.model.items import BADGE, PORT, ArrowItem, NodeItem
from gui.model.scene import Diagram
from gui.theme import colours
from gui.widgets.basics import column, row

GRID = 20
_STEPS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, -1), Qt.Key.Key_Down: (0, 1)}
_Keys = QKeySequence.StandardKey


class Canvas(QGraphicsView):
    selection_changed = Signal()
    problem_clicked = Signal(str)
    failed = Signal(str)

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor, self.diagram = editor, Diagram(self)
        self.snaps = True
        self._wire: tuple[NodeItem, QGraphicsLineItem] | None = None
        self._pan: QPoint | None = None
        self._moved = False
        self._editing: ArrowItem | None = None
        self.setScene(self.diagram)
        self.setAccessibleName("Network diagram")
        self.setSceneRect(-20_000, -20_000, 60_000, 60_000)
        self.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.setDragMode(QGraphicsView.DragMode.RubberBandDrag)
        self.setResizeAnchor(QGraphicsView.ViewportAnchor.AnchorViewCenter)
        self.setAcceptDrops(False)
        self.probability = QLineEdit(self.viewport(), alignment=Qt.AlignmentFlag.AlignCenter)
        self.probability.setAccessibleName("Probability")
        self.probability.hide()
        self.probability.editingFinished.connect(self._take_probability)
        self.diagram.selectionChanged.connect(self._follow_selection)
        self._lit: list[ArrowItem] = []
        self.centerOn(300, 0)

    @property
    def selected(self) -> list[str]:
        return [item.key for item in self.diagram.selectedItems() if isinstance(item, NodeItem)]

    @property
    def selected_arrows(self) -> list[ArrowItem]:
        return [item for item in self.diagram.selectedItems() if isinstance(item, ArrowItem)]

    def select(self, keys: list[str], reveal: bool = True) -> None:
        items = [self.diagram.nodes[key] for key in keys if key in self.diagram.nodes]
        with QSignalBlocker(self.diagram):
            self.diagram.clearSelection()
            for item in items:
                item.setSelected(True)
        if reveal and len(items) == 1:
            self.ensureVisible(items[0], 10, 10)
        self._follow_selection()

    def centre(self, widget: QWidget) -> None:
        """Keep a widget in the middle of the view. It is not the viewport's child, so it does not scroll."""
        self.setLayout(column(None, row(None, widget, None), None))

    def place_at(self, point: QPoint) -> tuple[float, float]:
        """Where a node goes that is dropped at that point of the viewport."""
        return self._snapped(self.mapToScene(point))

    def zoom(self, factor: float) -> None:
        now = self.transform().m11()
        factor = min(max(now * factor, 0.05), 3) / now
        self.scale(factor, factor)

    def fit(self) -> None:
        box = QRectF()
        for item in (*self.diagram.nodes.values(), *self.diagram.arrows.values()):
            box |= item.sceneBoundingRect()
        self.resetTransform()
        if not box.isEmpty():
            room = self.viewport().rect()
            self.zoom(min(room.width() / (box.width() + 40), room.height() / (box.height() + 40), 1))
        self.centerOn(box.center() if not box.isEmpty() else QPointF(300, 0))

    def delete(self) -> None:
        self._editor.remove(self.selected, [arrow.link for arrow in self.selected_arrows])

    def edit_probability(self, arrow: ArrowItem) -> None:
        if not (arrow.origin.face.is_source or arrow.origin.face.is_team):
            self._editing = arrow
            self.probability.setText(f"{arrow.weight:.9g}")
            self.probability.resize(76, self.probability.sizeHint().height())
            self.probability.move(self.mapFromScene(arrow.pos()) - self.probability.rect().center())
            self.probability.show()
            self.probability.setFocus()
            self.probability.selectAll()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = self.mapToScene(event.position().toPoint())
        node = self._node_at(event.position().toPoint())
        if event.button() == Qt.MouseButton.MiddleButton:
            self._pan = event.position().toPoint()
        elif event.button() != Qt.MouseButton.LeftButton:
            return
        elif node and node.is_at(PORT, point):
            self._drop_wire()
            self._wire = node, self.diagram.addLine(QLineF(point, point), QPen(QColor(colours().accent), 2))
        elif node and node.face.problems and node.is_at(BADGE, point):
            self.problem_clicked.emit(node.key)
        elif not node and (arrow := self._arrow_at(event.position().toPoint())):
            if not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
                self.diagram.clearSelection()
            arrow.setSelected(True)
        else:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = event.position().toPoint()
        if self._pan is not None:
            self._scroll_by(self._pan - point)
            self._pan = point
        elif self._wire:
            self._wire[1].setLine(QLineF(self._wire[0].pos() + PORT, self.mapToScene(point)))
        else:
            super().mouseMoveEvent(event)
            if event.buttons() and isinstance(self.diagram.mouseGrabberItem(), NodeItem):
                self._moved = True
                for arrow in {arrow for key in self.selected for arrow in self.diagram.nodes[key].arrows}:
                    arrow.follow_nodes()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        point, self._pan = event.position().toPoint(), None
        origin = self._drop_wire()
        super().mouseReleaseEvent(event)
        target = self._node_at(point)
        is_a_click = origin is not None and origin.is_at(PORT, self.mapToScene(point))
        if origin and target and target.face.is_team:  # Either end may be dragged to the other.
            origin, target = (target, origin) if origin.key.startswith("station:") else (None, None)
        if origin and target and not target.face.is_source and not is_a_click:
            self._editor.link(origin.key, target.face.title)
        elif self._moved:
            self._moved = False
            self._shift(0, 0)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        point = event.position().toPoint()
        if not self._node_at(point) and (arrow := self._arrow_at(point)):
            self.edit_probability(arrow)
        else:
            self.mousePressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        """A wheel zooms about the pointer. A touchpad's two fingers scroll, unless Ctrl is down."""
        if not event.pixelDelta().isNull() and event.phase() != Qt.ScrollPhase.NoScrollPhase and not event.modifiers():
            super().wheelEvent(event)
            return
        point = event.position().toPoint()
        under = self.mapToScene(point)
        self.zoom(1.15 ** (event.angleDelta().y() / 120))
        self._scroll_by(self.mapFromScene(under) - point)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, arrows = event.key(), self.selected_arrows
        if self._editing:
            if key == Qt.Key.Key_Escape:
                self._end_editing()
        elif key in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and not event.matches(_Keys.Cut):
            self.delete()
        elif event.matches(_Keys.Copy) or event.matches(_Keys.Cut):
            self._editor.copy(self.selected)
            if event.matches(_Keys.Cut):
                self.delete()
        elif event.matches(_Keys.Paste):
            self._editor.paste()
        elif event.matches(_Keys.SelectAll):
            self.select(list(self.diagram.nodes))
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_F2) and arrows:
            self.edit_probability(arrows[0])
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Minus):
            self.zoom(0.8 if key == Qt.Key.Key_Minus else 1.25)
        elif key == Qt.Key.Key_Space and (keys := list(self.diagram.nodes)):
            self.select([keys[(keys.index(self.selected[0]) + 1) % len(keys) if self.selected else 0]])
        elif key in _STEPS and self.selected:
            self._shift(*_STEPS[Qt.Key(key)])
        else:
            super().keyPressEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if (node := self._node_at(event.pos())) and not node.isSelected():
            self.select([node.key])
        elif not node and (arrow := self._arrow_at(event.pos())):
            self.diagram.clearSelection()
            arrow.setSelected(True)
        menu, keys, editor = QMenu(self), self.selected, self._editor
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for kind in ("source", "station", "team"):
            menu.addAction(f"Add a {kind}", partial(editor.add, kind, self.place_at(event.pos())))
        if len(keys) == 1 and keys[0].startswith("station:"):
            menu.addAction("The log observes this station", partial(editor.observe, keys[0].partition(":")[2]))
        menu.addSeparator()
        menu.addAction("Copy", partial(editor.copy, keys)).setEnabled(bool(keys))
        menu.addAction("Paste", editor.paste)
        menu.addAction("Delete", self.delete).setEnabled(bool(self.diagram.selectedItems()))
        menu.popup(event.globalPos())

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange and hasattr(self, "diagram"):
            self.diagram.recolour()
        super().changeEvent(event)

    def _snapped(self, point: QPointF) -> tuple[float, float]:
        step = GRID if self.snaps else 1
        return float(round(point.x() / step) * step), float(round(point.y() / step) * step)

    def _shift(self, right: int, down: int) -> None:
        """Make the selected nodes' places, moved by that many steps of the grid, the project's."""
        places = {
            key: self._snapped(self.diagram.nodes[key].pos() + QPointF(right, down) * GRID) for key in self.selected
        }
        for key, place in places.items():
            self.diagram.nodes[key].setPos(*place)
        for arrow in {arrow for key in places for arrow in self.diagram.nodes[key].arrows}:
            arrow.follow_nodes()
        self._editor.move(places)

    def _scroll_by(self, step: QPoint) -> None:
        for bar, amount in ((self.horizontalScrollBar(), step.x()), (self.verticalScrollBar(), step.y())):
            bar.setValue(bar.value() + amount)

    def _node_at(self, point: QPoint) -> NodeItem | None:
        return next((item for item in self.items(point) if isinstance(item, NodeItem)), None)

    def _arrow_at(self, point: QPoint) -> ArrowItem | None:
        spot, stroker = self.mapToScene(point), QPainterPathStroker(QPen(QColor(), 12))
        labels = (item for item in self.items(point) if isinstance(item, ArrowItem))
        near = (a for a in self.diagram.arrows.values() if a.line.boundingRect().adjusted(-6, -6, 6, 6).contains(spot))
        return next(labels, None) or next((a for a in near if stroker.createStroke(a.line.path()).contains(spot)), None)

    def _drop_wire(self) -> NodeItem | None:
        if self._wire is None:
            return None
        (origin, line), self._wire = self._wire, None
        self.diagram.removeItem(line)
        return origin if self.diagram.nodes.get(origin.key) is origin else None

    def _follow_selection(self) -> None:
        lit, self._lit = self._lit, self.selected_arrows
        for arrow in {*lit, *self._lit}:
            arrow.recolour()
        self.selection_changed.emit()

    def _end_editing(self) -> ArrowItem | None:
        arrow, self._editing = self._editing, None
        if self.probability.hasFocus():
            self.setFocus()
        self.probability.hide()
        return arrow

    def _take_probability(self) -> None:
        arrow = self._end_editing()
        if arrow and arrow.link in self.diagram.arrows:
            try:
                value = parse_number(self.probability.text())
                if value is None or not math.isfinite(value):
                    raise QueueLensError("Give a probability, such as 0.15 or 15%.")
                self._editor.set_probability(arrow.link, value)
            except QueueLensError as error:
                self.failed.emit(f"The probability from '{arrow.origin.face.title}' is unchanged. {error}")
