"""Draws a Chart with pyqtgraph. Each series has a shape of its own as well as a color."""

from html import escape
from typing import Any

from PyQt5.QtCore import Qt  # before pyqtgraph, which would take PyQt6 if it found that first
from PyQt5.QtWidgets import QFrame, QSizePolicy

from gui.widgets.layouts import make_panel

# isort: split
import pyqtgraph as pg

from gui import theme
from gui.widgets.controls import Label
from gui.widgets.layouts import hbox, vbox
from rig.analysis.plot_data import Chart, Series

_SHAPES = (("o", "●"), ("t1", "▲"), ("s", "■"), ("d", "◆"), ("t", "▼"), ("star", "★"))
_SIGNS = {"ticks": "❘", "line": "━", "dashes": "╍", "marks": "┃", "dashed_marks": "┇"}
_BAR_SIGNS = ("█", "▯")


class _WholeAxis(pg.AxisItem):  # type: ignore[misc]
    """An axis that can keep its ticks to whole numbers, for trials, days and counts."""

    whole = False

    def tickSpacing(self, low: float, high: float, size: float) -> Any:
        spacing, offset = (super().tickSpacing(low, high, size) or [(1, 0)])[0]
        return [(max(spacing, 1) if self.whole else spacing, offset)]


class Plot(QFrame):
    """A panel with one chart, its title and its legend."""

    def __init__(self) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self._title, self._legend = Label(role="heading"), Label(role="help", wrap=True)
        self._legend.setTextFormat(Qt.TextFormat.RichText)
        self._legend.setAlignment(Qt.AlignmentFlag.AlignRight)
        self._axes = {side: _WholeAxis(side, maxTickLength=4) for side in ("left", "bottom")}
        self._canvas = pg.PlotWidget(background=theme.PANEL, enableMenu=False, axisItems=self._axes)
        self._canvas.setMouseEnabled(False, False)
        self._canvas.hideButtons()
        self._canvas.getPlotItem().setContentsMargins(0, 7, 8, 0)  # for a last tick's label
        self._canvas.setMinimumSize(160, 100)
        self._canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for axis in self._axes.values():
            axis.setPen(theme.LINE)
            axis.setTextPen(theme.MUTED)
            axis.setTickFont(theme.font(12))
            axis.enableAutoSIPrefix(False)
            axis.label.setFont(theme.font(12))
        self._items: list[Any] = []
        self._frame: object = None
        self._key = ""
        layout = vbox(hbox(self._title, (self._legend, 1)), (self._canvas, 1), gap=4)
        make_panel(self, layout, 10, 8, 10, 6)

    def clear(self) -> None:
        """Show nothing."""
        self.chart = self._frame = None
        self._title.clear()
        self._legend.clear()
        self._canvas.hide()

    def draw(self, chart: Chart) -> bool:
        """Show a chart. Return False if it was showing already."""
        if chart == self.chart:
            return False
        self.chart = chart
        looks = [(series.name, series.look) for series in chart.series]
        frame = chart.title, chart.x_label, chart.y_label, chart.categories, looks
        if frame != self._frame:
            self._frame = frame
            self._prepare(chart)
        for item, series in zip(self._items, chart.series, strict=True):
            _fill(item, series)
        xs = [x for series in chart.series for x in series.xs]
        ys = [y for series in chart.series for y in series.ys]
        for bars in (series for series in chart.series if series.look == "bars"):
            xs += [x + side * bars.width / 2 for x in bars.xs for side in (-1, 1)]
            ys.append(0)
        xs += [-0.5, len(chart.categories) - 0.5] if chart.categories else []
        x_range, y_range = chart.x_range or _extent(xs), chart.y_range or _extent(ys)
        self._canvas.setRange(xRange=x_range, yRange=y_range, padding=0.04)
        bare = not any(series.xs for series in chart.series)
        self._legend.setText("nothing yet" if bare else self._key)
        self._canvas.show()
        return True

    def _prepare(self, chart: Chart) -> None:
        self._canvas.clear()
        self._title.setText(chart.title)
        for axis, text in zip(self._axes.values(), (chart.y_label, chart.x_label), strict=True):
            axis.setLabel(text)
            axis.whole = text.startswith(("trial", "cue", "day", "session", "onsets", "recent"))
        named = list(enumerate(chart.categories))
        self._axes["bottom"].setTicks([named] if named else None)
        self._items, legend = [], []
        for index, series in enumerate(chart.series):
            color = theme.SERIES[chart.color_number(index) % len(theme.SERIES)]
            alike = sum(earlier.look == series.look for earlier in chart.series[:index])
            item, sign = _make(series, color, alike)
            item.setZValue(-index if series.look == "bars" else index)
            self._items.append(item)
            self._canvas.addItem(item)
            name = escape(series.name).replace(" ", "&nbsp;")
            if series.look != "fit":
                legend.append(f'<span style="color: {color}">{sign}</span>&nbsp;{name}')
        self._key = " &nbsp;".join(legend) if len(legend) > 1 else ""


def _extent(values: list[float]) -> tuple[float, float]:
    low, high = min(values, default=0), max(values, default=1)
    return (low, high) if high > low else (low - 1, high + 1)


def _make(series: Series, color: str, alike: int) -> tuple[Any, str]:
    shape, sign = _SHAPES[alike % len(_SHAPES)]
    if series.look == "bars":
        brush = theme.PANEL if alike else color
        return pg.BarGraphItem(x=[], height=[], width=1, brush=brush, pen=color), _BAR_SIGNS[alike]
    if series.look == "dots":
        return pg.ScatterPlotItem(symbol=shape, size=9, brush=color, pen=None), sign
    if series.look == "rings":
        return pg.ScatterPlotItem(symbol="o", size=16, brush=None, pen=color), "◯"
    dashed = series.look in ("dashes", "dashed_marks")
    pen = pg.mkPen(color, width=2, style=Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)
    if series.look == "path":
        dots = {"symbol": shape, "symbolSize": 9, "symbolBrush": color, "symbolPen": None}
        return pg.PlotDataItem(pen=pen, antialias=True, **dots), sign
    look = "line" if series.look == "fit" else series.look
    return pg.PlotCurveItem(pen=pen, antialias=look == "line"), _SIGNS[look]


def _fill(item: Any, series: Series) -> None:
    xs, ys = list(series.xs), list(series.ys)
    if series.look == "bars":
        item.setOpts(x=xs or [0], height=ys or [0], width=series.width * 0.75)
        item.setVisible(bool(xs))
    elif series.look in ("ticks", "marks", "dashed_marks"):
        ends = [(y - 0.35, y + 0.35) if series.look == "ticks" else (0, y) for y in ys]
        doubled = [x for x in xs for _ in range(2)]
        item.setData(doubled, [y for pair in ends for y in pair], connect="pairs")
    else:
        item.setData(xs, ys)
