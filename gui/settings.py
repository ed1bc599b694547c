"""What the window remembers between runs."""

from pathlib import Path

from PySide6.QtCore import QSettings

from engine.faults import home

_MOST_RECENT = 8


def folder() -> Path:
    return home()


def recall(key: str, default: str = "") -> str:
    return str(_store().value(key, default))


def remember(key: str, value: str) -> None:
    _store().setValue(key, value)


def recent_files() -> list[Path]:
    return [Path(line) for line in recall("recent").splitlines()]


def add_recent_file(path: Path) -> None:
    paths = dict.fromkeys([path.resolve(), *recent_files()])
    remember("recent", "\n".join(map(str, list(paths)[:_MOST_RECENT])))


def _store() -> QSettings:
    return QSettings(str(folder() / "settings.ini"), QSettings.Format.IniFormat)
