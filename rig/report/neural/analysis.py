"""What the parts of a neural report share: the recording, and the results so far."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from rig.analysis.log import Log
from rig.neural.spikes import Array, Track, mean_rates, spikes_around
from rig.neural.traces import Trace
from rig.report import drawing
from rig.report.drawing import BLUE, ORANGE, Chart
from rig.report.page import Table

_MOST_RASTER_LINES = 120


@dataclass
class NeuralData:
    """Units and traces on the session's clock, and what a reader should know of them."""

    units: dict[str, Array] = field(default_factory=dict)
    traces: dict[str, Trace] = field(default_factory=dict)  # a second is for the phase difference
    trace_unit: str = ""
    made_up: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Finding:
    """A number for the page, and its key in neural.json."""

    key: str
    label: str
    value: float | None
    unit: str = ""  # as in rig.analysis.labels


Parts: TypeAlias = Iterator[Chart | Table | Finding | str]


class Analysis:
    """One report's data. Its parts fill in `columns`, for units.tsv, and `summary`."""

    def __init__(self, log: Log, data: NeuralData, full: bool, track: Track) -> None:
        self.log, self.data, self.full, self.track = log, data, full, track
        self.resamples = 18_000 if full else 2000
        self.columns: dict[str, dict[str, float | str | None]] = defaultdict(dict)  # by unit
        self.summary: dict[str, Any] = {}
        self.recorded = []  # from the first spike to the last, in each unbroken run
        for start, end, *_ in log.watched:
            runs = (own[(start <= own) & (own <= end)] for own in data.units.values())
            if ends := [time for run in runs if len(run) for time in (run[0], run[-1])]:
                self.recorded.append((min(ends), max(ends)))

    def each_unit(self, label: str) -> Iterator[tuple[str, Array]]:
        """Go through the units' names and spikes, with a progress bar."""
        yield from self.track(list(self.data.units.items()), label)

    def is_recorded(self, events: ArrayLike, reach: float = 1.0) -> Array:
        """Whether each event is within `reach` of a time when spikes were being recorded."""
        times, found = np.asarray(events, float), np.zeros(np.size(events), bool)
        for first, last in self.recorded:
            found |= (first - reach <= times) & (times <= last + reach)
        return found

    def only_recorded(self, events: ArrayLike, reach: float = 1.0) -> Array:
        """The events for which `is_recorded` holds."""
        return np.asarray(np.asarray(events, float)[self.is_recorded(events, reach)])


def draw_unit(
    raster: Axes, rate: Axes, spikes: Array, events: Array, start: float, end: float
) -> None:
    """Draw a unit's raster around events, or an even sample of them, over its mean rate."""
    shown = events[:: -(-len(events) // _MOST_RASTER_LINES)]
    drawing.raster(raster, [line.tolist() for line in spikes_around(spikes, shown, start, end)])
    width = 0.05 if len(events) > 50 else 0.1
    edges = np.arange(round(start / width), round(end / width) + 1) * width
    rate.stairs(mean_rates(spikes, events, edges), edges, color=BLUE, linewidth=1.8, baseline=None)
    raster.tick_params(labelbottom=False)
    rate.set_ylim(0, None)
    for axes in (raster, rate):
        axes.axvline(0, color=ORANGE, linewidth=1.2)
        axes.set_xlim(start, end)


def draw_units(axes: Axes, rates: Array, start: float, end: float) -> Any:
    """Draw a row for each unit, in SDs from its own mean. Returns the image, for a color bar."""
    scores = (rates - rates.mean(axis=1, keepdims=True)) / (rates.std(axis=1, keepdims=True) + 1e-9)
    extent = start, end, len(rates) + 0.5, 0.5
    drawing.whole_numbers(axes.yaxis)
    return axes.imshow(
        scores, "RdBu_r", vmin=-4, vmax=4, aspect="auto", interpolation="nearest", extent=extent
    )
