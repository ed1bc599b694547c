"""The client's logo, made small enough to keep in the project."""

from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QImage

from engine import QueueLensError
from engine.files import read_bytes
from gui.report.markup import encoded


def read_logo(path: Path) -> str:
    image = QImage.fromData(read_bytes(path, 20))
    if image.isNull():
        raise QueueLensError(f"'{path.name}' is not a picture that can be read. Use a PNG, JPEG or SVG file.")
    size = QSize(640, 224).boundedTo(image.size())
    return encoded(image.scaled(size, Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation))
