"""The console's plots as plain data, which a measure can make without Qt or Matplotlib."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

Look = Literal[
    "dots", "rings", "ticks", "line", "fit", "path", "dashes", "bars", "marks", "dashed_marks"
]


@dataclass(frozen=True)
class Series:
    """One set of points in a chart, and how to draw it.

    A path is a line with dots. Marks are upright lines at `xs`, with `ys` their heights. A fit is
    a line in the color of the series before it, and is left out of the legend.
    """

    name: str
    look: Look
    xs: Sequence[float]
    ys: Sequence[float]
    width: float = 1.0  # of a bar


@dataclass(frozen=True)
class Chart:
    """A plot with its titles. A range that is None follows the data."""

    title: str
    x_label: str = ""
    y_label: str = ""
    series: Sequence[Series] = ()
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    categories: Sequence[str] = ()  # names for the places 0, 1 and so on along x
    caption: str = ""  # in a report

    def color_number(self, index: int) -> int:
        """Which color the series at this index has, counted from 0."""
        return sum(series.look != "fit" for series in self.series[: index + 1]) - 1


@dataclass(frozen=True)
class Trend:
    """A tile's small plot: a value for each recent trial, and a level to hold them against."""

    label: str
    values: Sequence[float] = ()
    level: float | None = None


def points(name: str, look: Look, pairs: Iterable[tuple[float, float | None]]) -> Series:
    """A series from (x, y) pairs, leaving out those that have no y."""
    kept = [(x, y) for x, y in pairs if y is not None]
    return Series(name, look, [x for x, _ in kept], [y for _, y in kept])


def level(name: str, y: float, xs: Sequence[float]) -> Series:
    """A dashed line at height `y`, a little wider than `xs`."""
    return Series(name, "dashes", [min(xs, default=0) - 0.5, max(xs, default=1) + 0.5], [y, y])


def share_correct(outcomes: Sequence[float]) -> Trend:
    """The share of the last ten trials that were correct, trial by trial."""
    tens = [outcomes[max(n - 9, 0) : n + 1] for n in range(len(outcomes))]
    shares = [sum(ten) / len(ten) for ten in tens]
    label = f"correct, {shares[-1]:.0%} of the last ten" if shares else "correct"
    return Trend(label, shares, 1)
