"""Draw the charts that a measure describes as plain data."""

from matplotlib.axes import Axes

from rig.analysis.charted import ChartedMeasure
from rig.analysis.plot_data import Series
from rig.report.drawing import COLORS, Chart, Charts, panels, whole_numbers

_STYLES = {"dots": "o", "line": "-", "fit": "-", "path": "o-", "dashes": "--"}


def plain_charts(measure: ChartedMeasure) -> Charts:
    """Draw each of a measure's charts, or say that it has no data."""
    for chart in measure.charts():
        if not any(each.xs for each in chart.series if each.look == chart.series[0].look):
            yield f"{chart.title}: there is nothing to draw."
            continue
        figure, (axes,) = panels(chart.title)
        drawn = [pair for pair in enumerate(chart.series) if pair[1].xs]
        for index, series in drawn:
            label = _capitalized(series.name) if len(drawn) > 1 and series.look != "fit" else ""
            _draw(axes, series, COLORS[chart.color_number(index) % len(COLORS)], label)
        axes.set(xlabel=_capitalized(chart.x_label), ylabel=_capitalized(chart.y_label))
        if chart.x_range:
            axes.set_xlim(chart.x_range)
        if chart.y_range:
            axes.set_ylim(chart.y_range[0], chart.y_range[1] * 1.02)
        for axis, label in ((axes.xaxis, chart.x_label), (axes.yaxis, chart.y_label)):
            if label.startswith("trial") or label == "presses":
                whole_numbers(axis)
        if chart.categories:
            axes.set_xticks(range(len(chart.categories)), chart.categories)
        yield Chart(figure, chart.caption)


def _capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def _draw(axes: Axes, series: Series, color: str, label: str) -> None:
    if series.look == "bars":
        axes.bar(series.xs, series.ys, series.width * 0.9, color=color, label=label)
    elif series.look in _STYLES:
        size = 7 if len(series.xs) < 40 else 4
        style = _STYLES[series.look]
        axes.plot(
            series.xs, series.ys, style, color=color, label=label, lw=2, ms=size, clip_on=False
        )
    else:
        lines = axes.vlines(series.xs, 0, series.ys, color, label=label, lw=2)
        lines.set_linestyle("solid" if series.look == "marks" else "dashed")
