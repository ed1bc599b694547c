"""The one kind of plot: titled axes, a legend, values under the pointer, and export to PNG, SVG and CSV."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, QPoint, QPointF, QSize, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QMenu, QSizePolicy, QToolTip

from engine.figures import Figure, Layer, Scale
from gui.theme import GAP, SMALL, colours, faded, series_colour
from gui.widgets.axes import Axis
from gui.widgets.basics import Part, column, explained, label, row, tool, tooltip, with_role
from gui.widgets.dialogs import export
from gui.widgets.legend import Legend
from gui.widgets.plot_files import write_plot
from gui.widgets.turns import in_turn

_MANY_POINTS = 2_000
# Above this many, the gaps between bars on their side would be thinner than a pixel.
_MANY_ROWS = 60


@dataclass(frozen=True)
class Series:
    name: str
    x: np.ndarray
    y: np.ndarray
    low: np.ndarray | None = None
    high: np.ndarray | None = None
    remark: Callable[[int], str] | None = None


class Plot(QFrame):
    """Give `draw` a function that adds the series. It is called again when the theme changes.

    A colour is a place in the theme's series, or the name of one of its other colours.
    """

    def __init__(self, title: str, tip: str = "", *extras: Part) -> None:
        super().__init__()
        self.setAccessibleName(title)
        with_role(self, "card")
        self.title, self.legend = explained(label(title, "heading"), tip), Legend()
        self.series: list[Series] = []
        self.canvas: Any = None
        self.nothing = label(role="muted", wrap=True)
        self.nothing.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._more = tool("dots-horizontal", self._offer_export, "Export this plot, or reset its zoom")
        top = row(self.title, None, *extras, self._more)
        self._parts = column(top, self.legend, (self.nothing, 1), gap=SMALL // 2, margin=GAP)
        self.setLayout(self._parts)
        self._behind = False
        self._drawing: tuple[Scale, Scale, Callable[[Plot], object]] | None = None
        self._ranges: dict[str, tuple[float, float]] = {}
        self._drawn_in = colours()
        self.say("")

    @property
    def scales(self) -> tuple[Scale, Scale]:
        return self._axes["bottom"].own_scale, self._axes["left"].own_scale

    def draw(self, x: Scale, y: Scale, add_series: Callable[["Plot"], object]) -> None:
        """It is drawn a moment later, and not until it can be seen."""
        self._drawing, self._drawn_in, self._behind = (x, y, add_series), colours(), True
        self.nothing.clear()
        if self.isVisible():
            in_turn(self, self._catch_up)

    def show_figure(self, figure: Figure | None, otherwise: str = "") -> None:
        if figure is None:
            self.say(otherwise)
            return

        def add(plot: Plot) -> None:
            for layer in figure.layers:
                plot._add(layer)
            plot.limit(**figure.limits)

        self.title.setText(figure.title)
        self.draw(figure.x, figure.y, add)

    def say(self, text: str) -> None:
        """Show why there is nothing to plot."""
        self._drawing = None
        self._clear(showing=False)
        self.nothing.setText(text)

    def limit(self, **ranges: tuple[float, float]) -> None:
        """Fix the range of `x` or `y`. Otherwise y starts at 0 and both cover the data."""
        self._ranges |= ranges

    def line(self, name: str, x: ArrayLike, y: ArrayLike, colour: int | str = 0, dashed: bool = False) -> None:
        series = self._keep(name, x, y, colour, "dashes" if dashed else "line")
        self._curve(series.x, series.y, colour, dashed)

    def steps(self, name: str, edges: ArrayLike, y: ArrayLike, colour: int | str = 0, dashed: bool = False) -> None:
        """Each value holds from its edge to the next."""
        edges = np.asarray(edges, float)
        series = self._keep(name, edges[:-1], y, colour, "dashes" if dashed else "line")
        self._curve(np.repeat(edges, 2)[1:-1], np.repeat(series.y, 2), colour, dashed)

    def band(self, name: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: int | str = 0) -> None:
        """With one more `x` than values, the band goes in steps."""
        x, low, high = (np.asarray(values, float) for values in (x, low, high))
        self.series.append(Series(name, x[: len(low)], np.full(len(low), np.nan), low, high))
        self.legend.add(name, faded(_colour(colour), 0.3), "area")
        if len(x) > len(low):
            # An unknown step lies flat on the axis, or its neighbours would be joined across it.
            x, low, high = np.repeat(x, 2)[1:-1], *(np.repeat(np.nan_to_num(end), 2) for end in (low, high))
        known = np.isfinite(low + high)
        if known.any():
            outline = np.append(x[known], x[known][::-1]), np.append(low[known], high[known][::-1])
            brush = faded(_colour(colour), 0.22)
            self.canvas.addItem(pyqtgraph.PlotCurveItem(*outline, pen=None, brush=brush, fillLevel="enclosed"))

    def points(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        colour: int | str = 0,
        interval: tuple[ArrayLike, ArrayLike] | None = None,
        size: int = 7,
    ) -> None:
        series = self._keep(name, x, y, colour, "dot", interval)
        known, shade = np.isfinite(series.y), _colour(colour)
        self._whiskers(series, shade)
        dots = pyqtgraph.ScatterPlotItem(series.x[known], series.y[known], size=size, pen=None, brush=shade)
        self.canvas.addItem(dots)

    def bars(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        colour: int | str = 0,
        width: ArrayLike = 0.8,
        remark: Callable[[int], str] | None = None,
    ) -> None:
        series = self._keep(name, x, y, colour, "area", remark=remark)
        if len(series.x):
            look = {"brush": _colour(colour), "pen": pyqtgraph.mkPen(None)}
            self.canvas.addItem(pyqtgraph.BarGraphItem(x=series.x, height=np.nan_to_num(series.y), width=width, **look))

    def rows(self, name: str, y: ArrayLike, starts: ArrayLike, ends: ArrayLike, colour: int | str) -> None:
        """Bars on their side."""
        height = 1.0 if np.max(y, initial=0) > _MANY_ROWS else 0.7
        lengths, names = np.subtract(ends, starts), self._axes["left"].own_scale
        series = self._keep(name, lengths, y, colour, "area", remark=lambda row: names.text(series.y[row]))
        look = {"brush": _colour(colour), "pen": pyqtgraph.mkPen(None)}
        self.canvas.addItem(pyqtgraph.BarGraphItem(x0=starts, x1=ends, y=series.y, height=height, **look))

    def tiles(self, name: str, x: ArrayLike, y: ArrayLike, colour: int | str, remark: Callable[[int], str]) -> None:
        """A map: one filled cell at each pair."""
        series = self._keep(name, x, y, colour, "area", remark=remark)
        if len(series.x):
            look = {"brush": _colour(colour), "pen": pyqtgraph.mkPen(None)}
            self.canvas.addItem(pyqtgraph.BarGraphItem(x=series.x, y=series.y, width=0.88, height=0.88, **look))

    def mark(self, name: str, colour: int | str = "muted", **place: float) -> None:
        """A dashed line across the plot, at `x` or at `y`."""
        self.legend.add(name, _colour(colour), "dashes")
        pen = pyqtgraph.mkPen(_colour(colour), width=1.5, style=Qt.PenStyle.DashLine)
        self.canvas.addItem(pyqtgraph.InfiniteLine(*place.values(), angle=90 if "x" in place else 0, pen=pen))

    def sizeHint(self) -> QSize:
        return QSize(620, 520)

    def showEvent(self, event: QShowEvent) -> None:
        if self._behind:
            in_turn(self, self._catch_up)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange and getattr(self, "_drawing", None) and self._drawn_in != colours():
            self.draw(*self._drawing)  # type: ignore[misc]
        super().changeEvent(event)

    def _catch_up(self) -> None:
        if not (self._behind and self._drawing and self.isVisible()):
            return
        if self.canvas is None:
            self._add_canvas()
            in_turn(self, self._catch_up)
            return
        (x, y, add_series), self._behind = self._drawing, False
        self._clear(showing=True)
        self.canvas.setBackground(colours().surface)
        self.canvas.showGrid(y=not y.names, alpha=0.5)
        for axis, scale in zip(self._axes.values(), (x, y), strict=True):
            axis.show_scale(scale, colours().line, colours().muted)
        add_series(self)
        self._fit()

    def _add_canvas(self) -> None:
        self._axes = {"bottom": Axis("bottom"), "left": Axis("left")}
        self.canvas = pyqtgraph.PlotWidget(axisItems=self._axes, enableMenu=False, frameShape=QFrame.Shape.NoFrame)
        self.canvas.setAntialiasing(True)
        for axis in self._axes.values():
            axis.setZValue(-1000)  # The grid belongs behind the data.
        self.canvas.hideButtons()
        self.canvas.plotItem.layout.setContentsMargins(1, SMALL, 5 * SMALL, 1)  # Room for the last labels.
        self.canvas.setMinimumHeight(90)
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        # Or the page would shift when the canvas takes the place of the words.
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.canvas.scene().sigMouseMoved.connect(self._hover)
        self.canvas.scene().sigMouseClicked.connect(lambda event: self._fit() if event.double() else None)
        self.canvas.hide()
        self._parts.addWidget(self.canvas, 1)

    def _add(self, layer: Layer) -> None:
        name, x, y, colour = layer.name, np.asarray(layer.x, float), np.asarray(layer.y, float), layer.colour
        match layer.kind:
            case "line" | "dashes":
                self.line(name, x, y, colour, dashed=layer.kind == "dashes")
            case "steps":
                self.steps(name, x, y, colour)
            case "band" if layer.interval:
                self.band(name, x, *layer.interval, colour)
            case "points" | "dots":
                self.points(name, x, y, colour, layer.interval, size=7 if layer.kind == "points" else 3)
            case "bars":
                self.bars(name, x, y, colour)
            case "rows" if layer.interval:
                self.rows(name, y, *layer.interval, colour)
            case "histogram":
                self.bars(name, (x[1:] + x[:-1]) / 2, y, colour, 0.94 * np.diff(x))
            case "mark":
                for axis, places in (("x", x), ("y", y)):
                    for place in places:
                        self.mark(name, colour, **{axis: place})

    def _clear(self, showing: bool) -> None:
        if self.canvas is not None:
            self.canvas.clear()
            self.canvas.setVisible(showing)
        self.legend.clear()
        self.series, self._ranges = [], {}
        self.nothing.setVisible(not showing)
        self._more.setEnabled(showing)

    def _keep(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        colour: int | str,
        look: str,
        interval: tuple[ArrayLike, ArrayLike] | None = None,
        remark: Callable[[int], str] | None = None,
    ) -> Series:
        low, high = (np.asarray(end, float) for end in interval) if interval else (None, None)
        self.series.append(Series(name, np.asarray(x, float), np.asarray(y, float), low, high, remark))
        if len(self.series[-1].x):
            self.legend.add(name, _colour(colour), look)
        return self.series[-1]

    def _curve(self, x: np.ndarray, y: np.ndarray, colour: int | str, dashed: bool) -> None:
        # Thick smooth lines are many times slower to paint.
        many, style = len(x) > _MANY_POINTS, Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        pen = pyqtgraph.mkPen(_colour(colour), width=1 if many else 2, style=style)
        if np.isfinite(y).any():
            curve = self.canvas.plot(x, y, pen=pen, connect="finite", antialias=not many)
            if many:
                curve.setDownsampling(auto=True, method="peak")
                curve.setClipToView(True)

    def _whiskers(self, series: Series, shade: str) -> None:
        if series.low is not None and series.high is not None:
            known = np.isfinite(series.low + series.high)
            ends = np.column_stack([series.low, series.high])[known].ravel()
            self.canvas.addItem(
                pyqtgraph.PlotCurveItem(np.repeat(series.x[known], 2), ends, connect="pairs", pen=shade)
            )

    def _fit(self) -> None:
        view = self.canvas.getViewBox()
        xs = np.concatenate([[], *(series.x for series in self.series)])
        ys = np.concatenate([[0], *(v for s in self.series for v in (s.y, s.low, s.high) if v is not None)])
        ys, across = ys[np.isfinite(ys)], view.childrenBounds()[0] or (0, 1)
        across = (min(across[0], xs.min(initial=np.inf)), max(across[1], xs.max(initial=-np.inf)))
        view.setXRange(*self._ranges.get("x", across), padding=0.02)
        view.setYRange(*self._ranges.get("y", (ys.min() * 1.06, ys.max() * 1.06 or 1)), padding=0.05)

    def _hover(self, place: QPointF) -> None:
        view = self.canvas.getViewBox()
        pointer, (wide, tall) = view.mapSceneToView(place), view.viewPixelSize()
        nearest, text = 40.0, ""
        for series in self.series:
            rise = np.zeros(len(series.x)) if series.remark and not self._axes["left"].own_scale.names else series.y
            apart = np.hypot((series.x - pointer.x()) / wide, (rise - pointer.y() * rise.any()) / tall)
            if np.any(apart < nearest):
                point = int(np.nanargmin(apart))
                nearest, text = apart[point], self._describe(series, point)
        QToolTip.showText(self.canvas.mapToGlobal(self.canvas.mapFromScene(place)), tooltip(text), self.canvas)

    def _describe(self, series: Series, point: int) -> str:
        if series.remark:
            return series.remark(point)
        x, y = self.scales
        text = f"{series.name}\n{x.title}: {x.text(series.x[point])}\n{y.title}: {y.text(series.y[point])}".strip()
        if series.low is None or series.high is None:
            return text
        return f"{text} ({y.text(series.low[point])} to {y.text(series.high[point])})"

    def _offer_export(self) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for kind in ("PNG", "SVG", "CSV"):
            menu.addAction(
                f"Export as {kind}…",
                partial(export, self, self.title.text(), kind, f".{kind.lower()}", partial(write_plot, self)),
            )
        menu.addAction("Reset the zoom", self._fit)
        menu.popup(self._more.mapToGlobal(QPoint(0, self._more.height())))


def _colour(colour: int | str) -> str:
    return series_colour(colour) if isinstance(colour, int) else getattr(colours(), colour)
