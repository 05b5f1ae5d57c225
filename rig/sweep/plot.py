"""A sweep's plot: each figure against the first varied name, with a line for the other values."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path

from matplotlib import colormaps
from matplotlib.axes import Axes

from rig.analysis.catalog import LABELS, TOTALS
from rig.errors import BadInput, Place
from rig.report import drawing
from rig.sweep.conditions import Condition, SweepRequest
from rig.sweep.summary import ALPHA, average, is_p_value
from rig.units import parse_quantity
from rig.usecases.batch import Result

_MOST_PANELS, _MOST_IN_LEGEND = 6, 12


def draw_sweep(request: SweepRequest, results: dict[Condition, list[Result]], path: Path) -> None:
    """Save the plot as a PNG, with a panel for each figure."""
    names = list(request.plot) or _figures_that_vary(results)[:_MOST_PANELS]
    columns = min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    title = f"{Path(request.protocol).stem}: mean and standard error of {len(request.seeds)} seeds"
    with drawing.styled():
        figure, panels = drawing.panels(title, rows, columns, 1.6 + 2.7 * rows)
        for axes, name in zip(panels, names, strict=False):
            _draw_panel(axes, name, request.vary, results)
        for unused in panels[len(names) :]:
            unused.remove()
        drawing.legend(figure)
        figure.savefig(path, dpi=160, facecolor="white")


def _figures_that_vary(results: dict[Condition, list[Result]]) -> list[str]:
    """The names of the figures that are not the same in every session, with tests first."""
    values: dict[str, set[float | None]] = {}
    for result in chain(*results.values()):
        for name, value in result.figures.items():
            values.setdefault(name, set()).add(value)
    varying = [name for name, own in values.items() if len(own) > 1]
    return sorted(varying, key=lambda name: not is_p_value(name)) or list(TOTALS)


def _draw_panel(
    axes: Axes, name: str, vary: Mapping[str, Sequence[str]], results: dict[Condition, list[Result]]
) -> None:
    first, *others = vary or [""]
    labels = list(vary.get(first, [""]))
    places = _places(labels)
    lines: dict[Condition, list[tuple[float, float]]] = {}  # by the values of the other names
    for condition, own in results.items():
        lines.setdefault(condition[1:], []).append(average(own, name))
    for index, (rest, averages) in enumerate(lines.items()):
        few = len(lines) <= len(drawing.COLORS)
        color = drawing.COLORS[index] if few else colormaps["viridis"](index / len(lines))
        listed = len(lines) <= _MOST_IN_LEGEND or index in (0, len(lines) - 1)
        label = ", ".join(map(" = ".join, zip(others, rest, strict=True))) * listed
        points = sorted((x, *point) for x, point in zip(places, averages, strict=True))
        x, means, errors = zip(*points, strict=True)
        axes.errorbar(x, means, errors, marker="o", capsize=3, color=color, label=label)
    _label(axes, name, first, places, labels)


def _places(labels: Sequence[str]) -> list[float]:
    """Where each value goes on the axis: by its amount, or else in the order given."""
    try:
        return [parse_quantity(label, Place("--vary"))[0] for label in labels]
    except BadInput:
        return list(range(len(labels)))


def _label(axes: Axes, name: str, varied: str, places: list[float], labels: list[str]) -> None:
    unit = LABELS.get(name, ("", ""))[1]
    unit = {"min": "s", "ms": "s", "%": "share", "count": "", "p": ""}.get(unit, unit)  # as stored
    axes.set(title=name, xlabel=varied, ylabel=unit)
    if is_p_value(name):
        axes.set(ylabel=f"share under {ALPHA}", ylim=(-0.03, 1.03))
    step = math.ceil(len(labels) / 5)
    axes.set_xticks(places[::step], labels[::step], fontsize=10.5)
