"""Interval reproduction: what a person produces against what was shown."""

import math
import statistics

from rig.analysis.charted import ChartedMeasure
from rig.analysis.log import Log, between, number
from rig.analysis.measure import Figures
from rig.analysis.plot_data import Chart, Series, Trend, points
from rig.analysis.stats import elapsed, grouped, mean, sd


class Reproduction(ChartedMeasure):
    """The time from the second flash to the tap, against the interval that was shown."""

    title = "Reproduction"
    options = {"tap": "input", "set": "state", "interval": "column"}
    figures = {
        "reproductions": ("Intervals produced", "count"),
        "reproduction_slope": ("Slope", ""),
        "mean_error": ("Mean error", "ms"),
        "reproduction_bias": ("Bias (root mean square)", "ms"),
        "reproduction_variance": ("Variance", "ms²"),
    }
    curves = {"Reproduction": ("reproduction_slope", "reproduction_bias", "reproduction_variance")}

    def compute(self, log: Log, tap: str, set: str, interval: str) -> Figures:
        taps, shown = log.taps(tap), {row["trial"]: number(row, interval) for row in log.trials}
        self.pairs = [  # shown, and produced
            (length, elapsed(log.as_perceived(stay.start, set), tapped[0]))
            for stay in log.visits(set)
            if (length := shown.get(stay.trial))
            and (tapped := between(taps, stay.start, stay.end + 1e-9))
        ]
        groups = grouped(self.pairs)
        self.means = {length: statistics.fmean(made) for length, made in groups.items()}
        squares = mean([(made - length) ** 2 for length, made in self.means.items()])
        slope = None
        if len(groups) > 1:
            slope = statistics.linear_regression(*zip(*self.pairs, strict=True)).slope
        spreads = (sd(made) for made in groups.values())
        return {
            "reproductions": len(self.pairs),
            "reproduction_slope": slope,
            "mean_error": mean([made - length for length, made in self.pairs]),
            "reproduction_bias": None if squares is None else math.sqrt(squares),
            "reproduction_variance": mean([x**2 for x in spreads if x is not None]),
        }

    def charts(self) -> list[Chart]:
        ends = [min(self.means), max(self.means)] if self.means else []
        series = [points("trials", "dots", self.pairs), points("means", "path", self.means.items())]
        series.append(Series("no error", "dashes", ends, ends))
        caption = "A slope under 1 means that the intervals are pulled toward their mean."
        return [
            Chart("Produced against shown", "shown (s)", "produced (s)", series, caption=caption)
        ]

    def trend(self) -> Trend:
        return Trend("error (s)", [made - length for length, made in self.pairs[-60:]], 0)
