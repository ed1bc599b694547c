"""Asking for a file, and asking a question."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from engine import QueueLensError
from gui import settings
from gui.loading import load_engine


def log_files() -> str:
    """Return the patterns of every format of log, for a file dialog."""
    load_engine()
    from engine.logs.registry import file_patterns

    return " ".join(file_patterns())


def files_to_open(parent: QWidget, title: str, kinds: str, several: bool = False) -> list[Path]:
    arguments = (parent, title, settings.recall("folder"), f"{kinds};;All files (*)")
    names = QFileDialog.getOpenFileNames(*arguments)[0] if several else [QFileDialog.getOpenFileName(*arguments)[0]]
    return [_remembered(name) for name in names if name]


def file_to_write(parent: QWidget, title: str, name: str, kind: str, suffix: str) -> Path | None:
    safe = "".join(character if character.isalnum() or character in " -_()" else "_" for character in name)
    suggestion = str(Path(settings.recall("folder"), safe.strip() + suffix))
    chosen = QFileDialog.getSaveFileName(parent, title, suggestion, f"{kind} (*{suffix})")[0]
    if chosen and not chosen.lower().endswith(suffix):
        chosen += suffix
        # The dialog asked about replacing the name as it was typed, which is another file.
        if Path(chosen).exists() and ask(parent, f"'{Path(chosen).name}' exists already.", ["Replace"]) is None:
            return None
    return _remembered(chosen) if chosen else None


def export(parent: QWidget, name: str, kind: str, suffix: str, write: Callable[[Path], None]) -> None:
    """Ask where, write something small there, and say so if that fails."""
    if path := file_to_write(parent, f"Export as {kind}", name, kind, suffix):
        try:
            write(path)
        except QueueLensError as error:
            box = _box(parent, str(error), QMessageBox.Icon.Warning)
            box.open()


def ask(parent: QWidget, question: str, answers: Sequence[str]) -> str | None:
    """The chosen answer, or None for Cancel. The first is the default."""
    box = _box(parent, question, QMessageBox.Icon.Question)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose, False)
    roles = QMessageBox.ButtonRole
    buttons = [box.addButton(text, roles.DestructiveRole if n else roles.AcceptRole) for n, text in enumerate(answers)]
    box.addButton("Cancel", roles.RejectRole)
    box.setDefaultButton(buttons[0])
    box.exec()
    box.deleteLater()
    return next((text for text, own in zip(answers, buttons, strict=True) if box.clickedButton() is own), None)


def _box(parent: QWidget, text: str, symbol: QMessageBox.Icon) -> QMessageBox:
    box = QMessageBox(symbol, "QueueLens", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box


def _remembered(name: str) -> Path:
    settings.remember("folder", str(Path(name).parent))
    return Path(name)
