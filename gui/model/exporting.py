"""The diagram as a picture."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QGraphicsItem, QGraphicsScene

from gui.model.items import ArrowItem, NodeItem
from gui.model.scene import Diagram
from gui.theme import MARGIN
from gui.widgets.pictures import write_picture

__all__ = ["write_diagram"]


def write_diagram(diagram: Diagram, title: str, path: Path) -> None:
    """Write every node and arrow, whatever is in view, with no selection or badges. The suffix says SVG or PNG."""
    scene, nodes = QGraphicsScene(), {}
    for key, shown in diagram.nodes.items():
        node = nodes[key] = NodeItem(key)
        node.show_face(replace(shown.face, problems="", fatal=False))
        node.setPos(shown.pos())
        scene.addItem(node)
    arrows = []
    for link, drawn in diagram.arrows.items():
        arrows.append(arrow := ArrowItem(link, nodes[link.origin], nodes[link.target]))
        arrow.bend = drawn.bend
        arrow.show_text(drawn.text, drawn.weight)
        arrow.follow_nodes()
        for part in (arrow, arrow.line, arrow.head):
            scene.addItem(part)
    for item in (*nodes.values(), *arrows):
        item.setCacheMode(QGraphicsItem.CacheMode.NoCache)  # A cached item would be pixels in an SVG.
    whole = scene.itemsBoundingRect().adjusted(-MARGIN, -MARGIN, MARGIN, MARGIN).toAlignedRect()
    write_picture(path, whole.size(), title, lambda painter, box: scene.render(painter, box, whole))
