"""What the canvas shows while the model has no nodes."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QWidget

from engine.model import Model
from engine.project.examples import EXAMPLES, example_model
from gui.theme import MARGIN
from gui.widgets.basics import button, column, label, row

__all__ = ["EmptyState"]

_HINT = (
    "Drag a source and a station here from the palette.\nThen drag from the dot on one to the other to connect them."
)


class EmptyState(QWidget):
    """`on_example` is called with the chosen example's model. The project keeps its own log."""

    def __init__(self, on_example: Callable[[Model], object]) -> None:
        super().__init__()
        self._on_example = on_example
        hint = label(_HINT, "muted")
        hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.examples = button("Start from an example", lambda: None, "A working model to change into your own")
        self.examples.setMenu(menu := QMenu(self.examples))
        for name, example in EXAMPLES.items():
            menu.addAction(example.title, partial(self._choose, name))
        self.setLayout(column(hint, row(None, self.examples, None), gap=MARGIN))

    def _choose(self, name: str) -> None:
        self._on_example(example_model(name))
