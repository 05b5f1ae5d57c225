"""Running on a treadmill: how long each rewarded distance takes."""

from bisect import bisect_right
from itertools import pairwise

from rig.analysis.log import Log
from rig.analysis.measure import Figures, LivePlot, Measure, Options
from rig.analysis.plot_data import Chart, Series, Trend
from rig.analysis.stats import elapsed, median

_SECONDS_PLOTTED = 300
_LONGEST_STEP = 1.3  # seconds; a longer time between two reports was spent at rest


class Running(Measure):
    """The distance run, and the time that each reward took to earn.

    A run starts with its trial, or at the reward before it if that is later.
    """

    title = "Running"
    options = {"wheel": "input", "water": "output"}
    figures = {
        "distance_run": ("Distance", "m"),
        "runs": ("Rewarded runs", "count"),
        "median_run_time": ("Median run time", "min"),
        "shortest_run_time": ("Shortest run time", "min"),
        "longest_run_time": ("Longest run time", "min"),
    }
    curves = {"Running": ("distance_run", "shortest_run_time", "longest_run_time")}
    report_charts = "course_charts:running_charts"

    def compute(self, log: Log, wheel: str, water: str) -> Figures:
        self.path: list[tuple[float, float]] = []  # seconds, and meters from the start
        for rows in log.stretches:
            so_far = self.path[-1][1] if self.path else 0.0  # after a resume the board counts anew
            readings = (row for row in rows if row.kind == "distance" and row.name == wheel)
            self.path += [(row.time, so_far + (row.value or 0)) for row in readings]
        self.rewards, self.run_times = [row.time for row in log.rewards(water)], list[float]()
        starts = log.named("trial", "start")
        for last, reward in pairwise([0.0, *self.rewards]):
            begun = max((row.time for row in starts if row.time < reward), default=0.0)
            self.run_times.append(elapsed(max(begun, last), reward))
        return {
            "distance_run": self.path[-1][1] if self.path else 0.0,
            "runs": len(self.run_times),
            "median_run_time": median(self.run_times),
            "shortest_run_time": min(self.run_times, default=None),
            "longest_run_time": max(self.run_times, default=None),
        }

    def live_plot(self, log: Log, options: Options) -> LivePlot:
        """Plot the speed in each second. A wheel that stands still reports nothing."""
        rows = log.named("distance", options["wheel"])
        times, meters = [row.time for row in rows], [row.value or 0 for row in rows]
        first = max(int(times[0]) + 1 if rows else 0, int(log.end) - _SECONDS_PLOTTED)
        seconds = range(first, int(log.end) + 1)
        reached = [bisect_right(times, second) - 1 for second in seconds]
        speeds = [
            (meters[after] - meters[before]) / min(times[after] - times[before], _LONGEST_STEP)
            if after != before
            else 0.0
            for before, after in pairwise(reached)
        ]
        line = Series("speed", "line", list(seconds[1:]), speeds)
        label = f"speed, {speeds[-1]:.2f} m/s" if speeds else "speed"
        span = min([*speeds, 0]), max([*speeds, 0.1])
        return Chart("Running", "time (s)", "m/s", [line], y_range=span), Trend(label, speeds[-60:])
