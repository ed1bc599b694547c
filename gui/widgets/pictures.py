"""Anything that can be painted, as a PNG or an SVG file."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QBuffer, QRectF, QSize
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtSvg import QSvgGenerator

from engine.files import replacing
from gui.theme import colours

__all__ = ["write_picture"]

# A PNG has twice the screen's detail, unless a side would then pass that many pixels.
_DETAIL, _MOST_PIXELS = 2, 6000
_DOTS_AN_INCH = 96


def write_picture(path: Path, size: QSize, title: str, paint: Callable[[QPainter, QRectF], object]) -> None:
    """The suffix says which. `paint` fills the box that it is given, which has that `size`."""
    buffer, box = QBuffer(), QRectF(0, 0, size.width(), size.height())

    def fill(device: QImage | QSvgGenerator, scale: float) -> None:
        with QPainter(device) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(scale, scale)
            painter.fillRect(box, QColor(colours().surface))
            paint(painter, box)

    if path.suffix.lower() == ".svg":
        drawing = QSvgGenerator()  # It is no QObject, so it would ignore these as keywords.
        drawing.setSize(size)
        drawing.setViewBox(box)
        drawing.setTitle(title)
        drawing.setOutputDevice(buffer)
        drawing.setResolution(_DOTS_AN_INCH)
        fill(drawing, 1)
    else:
        scale = min(_DETAIL, _MOST_PIXELS / max(size.width(), size.height(), 1))
        picture = QImage((size * scale).expandedTo(QSize(1, 1)), QImage.Format.Format_RGB32)
        picture.fill(QColor(colours().surface))
        fill(picture, scale)
        picture.save(buffer, "PNG")  # type: ignore[call-overload]
    with replacing(path) as stream:
        stream.write(buffer.data().data())
