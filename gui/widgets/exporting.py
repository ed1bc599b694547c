"""A button that exports a result's tables, as a workbook or as CSV."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QMenu, QPushButton

from engine.files import PathLike
from engine.project.table_files import TABLE_KINDS
from gui.widgets.basics import explained
from gui.widgets.dialogs import export

__all__ = ["export_button"]


def export_button(name: str, tip: str, write: Callable[[PathLike], None]) -> QPushButton:
    """`name` is offered for the file."""
    button = explained(QPushButton("Export", autoDefault=False), tip)
    button.setMenu(menu := QMenu(button))
    for suffix, kind in TABLE_KINDS.items():
        menu.addAction(f"{kind}…", partial(export, button, name, kind, suffix, write))
    return button
