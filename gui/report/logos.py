"""The client's logo, made small enough to keep in the project."""

import base64
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QImage

from engine import QueueLensError
from engine.files import read_bytes
from gui.report.painting import png_of
from gui.report.shapes import Picture

# In pixels, in print.
_WIDEST, _TALLEST = 160, 56
# It is kept with this many dots to a pixel.
_SHARPNESS = 4
_MOST_MEGABYTES = 20


def read_logo(path: Path) -> str:
    """Return a picture file as a small PNG in base 64."""
    image = QImage.fromData(read_bytes(path, _MOST_MEGABYTES))
    if image.isNull():
        raise QueueLensError(f"'{path.name}' is not a picture that can be read. Use a PNG, JPEG or SVG file.")
    size = QSize(_SHARPNESS * _WIDEST, _SHARPNESS * _TALLEST).boundedTo(image.size())
    small = image.scaled(size, Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation)
    return base64.b64encode(png_of(small)).decode()


def logo_of(text: str) -> Picture | None:
    """Return a project's logo at its size in print, or None if the text is not a picture."""
    try:
        image = QImage.fromData(base64.b64decode(text))
    except ValueError:
        return None
    if image.isNull():
        return None
    scale = min(_WIDEST / image.width(), _TALLEST / image.height())
    return Picture(0, 0, image.width() * scale, image.height() * scale, png_of(image))
