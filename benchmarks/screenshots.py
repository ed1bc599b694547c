"""The manual's screenshots, taken from the real window as it works through the tutorial's example.

Run `python -m benchmarks.screenshots` after a page has changed. It needs no display.
"""

import os
import tempfile
import time
from argparse import ArgumentParser
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QLabel

from engine import Progress
from engine.project.analyses import analysis_named
from engine.project.completion import completed
from engine.project.examples import open_example
from engine.project.project import Project
from gui import settings
from gui.application import offscreen_application
from gui.widgets.turns import any_waiting
from gui.window import MainWindow

FOLDER = Path(__file__).parent.parent / "docs/images"
# Each picture's page and, if it is not the first, its tab.
SHOTS: dict[str, tuple[str, int | None]] = {
    "start": ("Start", None),
    "data": ("Data", None),
    "demand": ("Demand", None),
    "fit": ("Fit", None),
    "model": ("Model", None),
    "predict": ("Predict", None),
    "forecast": ("Forecast", None),
    "staff": ("Staff", None),
    "shifts": ("Staff", 1),
    "report": ("Report", None),
    "tools": ("Tools", None),
}

_WINDOW_SIZE = 1366, 768
_PALETTE_SIZE = 256
_LONGEST_WAIT_S = 600
# A page is taken to be drawn once nothing has been under way for this long.
_QUIET_S = 0.5


def tutorial_project() -> Project:
    """Return the tutorial's example, with a result on every page."""
    progress = Progress()
    project, failures = completed(open_example("help-desk"), progress)
    if failures:
        raise SystemExit("\n".join(failures))
    for name in ("simulation", "forecast", "shifts"):
        if not project.is_current(name):
            project = analysis_named(name).complete(project, progress)
    return project


def with_a_palette(image: QImage) -> QImage:
    """Return the image in 256 colours, which makes a PNG of about a third of the size.

    Each colour added is the worst served so far, weighted by how often it occurs, so flat areas stay exact.
    """
    image = image.convertToFormat(QImage.Format.Format_RGB32)
    colours, counts = np.unique(np.frombuffer(image.constBits(), np.uint32), return_counts=True)
    channels = colours.view(np.uint8).reshape(-1, 4).astype(float)
    palette: list[int] = []
    errors = np.full(len(colours), 4 * 255.0**2)
    while len(palette) < _PALETTE_SIZE and errors.any():
        worst = np.argmax(errors * counts)
        palette.append(int(colours[worst]))
        errors = np.minimum(errors, ((channels - channels[worst]) ** 2).sum(axis=1))
    return image.convertToFormat(QImage.Format.Format_Indexed8, palette)


def take_all(project: Project, folder: Path) -> None:
    """Save every picture of `SHOTS` in `folder`. A page that shows an error stops the run."""
    settings.remember("theme", "light")
    window = MainWindow()
    window.resize(*_WINDOW_SIZE)
    window.show()
    for name, (title, tab) in SHOTS.items():
        if title != "Start" and window.workspace.project.log is None:
            window.workspace.open(project)
        page = window.show_page(title)
        if tab is not None:
            page.tabs.setCurrentIndex(tab)  # type: ignore[attr-defined]
        _settle(window)
        for label in window.findChildren(QLabel):
            if label.isVisible() and label.property("role") == "error":
                raise SystemExit(f"The {title} page shows an error: {label.text()}")
        path = folder / f"{name}.png"
        if not with_a_palette(window.grab().toImage()).save(str(path), quality=0):
            raise SystemExit(f"Cannot write {path}.")
        print(f"{path}: {path.stat().st_size // 1000} kB")
    window.workspace.mark_saved(window.workspace.project, folder)
    window.close()


def _settle(window: MainWindow) -> None:
    loop = QEventLoop()
    began = last_busy = time.monotonic()
    while time.monotonic() - last_busy < _QUIET_S:
        QTimer.singleShot(15, loop.quit)
        loop.exec()
        if window.workspace.tasks.tasks or any_waiting():
            last_busy = time.monotonic()
        if last_busy - began > _LONGEST_WAIT_S:
            raise TimeoutError("a task did not end")


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=FOLDER, metavar="DIR", help="where to save them")
    folder = parser.parse_args().out
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as home:
        os.environ["QUEUELENS_HOME"] = home  # Keeps the developer's recent projects out of the pictures.
        offscreen_application()
        take_all(tutorial_project(), folder)


if __name__ == "__main__":
    main()
