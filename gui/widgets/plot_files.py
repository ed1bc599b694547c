"""A plot as a PNG, an SVG or a CSV file."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QBuffer, QRectF, QSize
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QWidget

from engine.files import replacing
from engine.project.exports import write_csv
from gui.theme import colours

if TYPE_CHECKING:
    from gui.widgets.plot import Plot


def write_plot(plot: "Plot", path: Path) -> None:
    """The suffix says which."""
    if path.suffix.lower() == ".csv":
        write_csv(_rows(plot), path)
        return
    buffer = QBuffer()
    if path.suffix.lower() == ".svg":
        drawing = QSvgGenerator()  # It ignores keyword arguments.
        drawing.setSize(plot.size())
        drawing.setViewBox(QRectF(plot.rect()))
        drawing.setTitle(plot.title.text())
        drawing.setOutputDevice(buffer)
        drawing.setResolution(plot.logicalDpiX())
        _paint(plot, drawing)
    else:
        picture = QImage(QSize(plot.size()) * 2, QImage.Format.Format_RGB32)
        picture.setDevicePixelRatio(2)
        _paint(plot, picture)
        picture.save(buffer, "PNG")  # type: ignore[call-overload]
    with replacing(path) as stream:
        stream.write(buffer.data().data())


def _rows(plot: "Plot") -> list[list[Any]]:
    x, y = plot.scales
    lines: list[list[Any]] = [["Series", x.title, y.title, "Low", "High"]]
    for series in plot.series:
        across = [x.text(value) for value in series.x] if x.clock or x.names else series.x.tolist()
        rest = [[None] * len(across) if v is None else v.tolist() for v in (series.y, series.low, series.high)]
        lines += [[series.name, *values] for values in zip(across, *rest, strict=True)]
    return lines


def _paint(plot: "Plot", device: QImage | QSvgGenerator) -> None:
    with QPainter(device) as painter:
        painter.fillRect(plot.rect(), colours().surface)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for part in (plot.title, plot.legend):
            part.render(painter, part.pos(), renderFlags=QWidget.RenderFlag.DrawChildren)
        plot.canvas.scene().render(painter, QRectF(plot.canvas.geometry()), plot.canvas.sceneRect())
