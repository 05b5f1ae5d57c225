"""Licking in time with cues that have stopped: the prediction window (Yu et al., 2022)."""

import math
import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from rig.analysis.licking import BOUT_GAP, bouts
from rig.analysis.log import Log, Span, between
from rig.analysis.measure import Figures, LivePlot, Measure, Options
from rig.analysis.plot_data import Chart, Series, Trend
from rig.analysis.stats import cv, elapsed, intervals, mean, share

TOLERANCE = 0.2  # of a period, on either side of an expected onset
_SECONDS_PLOTTED = 90


def binned(times: Sequence[float], start: float, end: float, width: float = 1.0) -> list[int]:
    """Counts in whole bins from `start`. A last bin that is cut short is left out."""
    counts = [0] * max(math.floor(round((end - start) / width, 6)), 0)
    for time in times:
        if 0 <= (index := math.floor(round((time - start) / width, 9))) < len(counts):
            counts[index] += 1
    return counts


def expected_onsets(last_cue: float, period: float, end: float) -> list[float]:
    """The times at which the cues would have gone on coming, up to `end`."""
    count = math.floor(round((end - last_cue) / period, 6))
    return [last_cue + n * period for n in range(1, count + 1)]


def _near(time: float, onset: float, period: float) -> bool:
    return round(abs(time - onset) - TOLERANCE * period, 9) <= 0


def accuracy(starts: Sequence[float], expected: Sequence[float], period: float) -> float | None:
    """The share of bouts that start within ±20% of a period of an expected onset."""
    return share(any(_near(start, onset, period) for onset in expected) for start in starts)


def successive(starts: Sequence[float], expected: Sequence[float], period: float) -> int:
    """How many expected onsets in a row, from the first, have a bout that starts near them."""
    met = [any(_near(start, onset, period) for start in starts) for onset in expected]
    return [*met, False].index(False)


@dataclass(frozen=True)
class Shuffled:
    """What as many bouts would give if they came at random times in the same window."""

    interval: float
    cv: float
    accuracy: float
    regularity_p: float  # of a CV as low as the real one
    accuracy_p: float


def shuffled(
    starts: Sequence[float],
    window: tuple[float, float],
    expected: Sequence[float],
    period: float,
    gap: float = BOUT_GAP,
    shuffles: int = 1000,
    seed: int = 0,
) -> Shuffled | None:
    """Test bouts against the same number at random times. None with too few.

    Shuffled bouts stay `gap` apart, as real ones must. Otherwise any would look regular.
    """
    real_cv, real_accuracy = cv(intervals(starts)), accuracy(starts, expected, period)
    if real_cv is None or real_accuracy is None:
        return None
    draw, room = random.Random(seed), window[1] - window[0] - gap * (len(starts) - 1)
    means, cvs, accuracies = [], [], []
    for _ in range(shuffles):
        places = sorted(draw.uniform(0, room) for _ in starts)
        times = [window[0] + place + n * gap for n, place in enumerate(places)]
        means.append(mean(intervals(times)) or 0)
        cvs.append(cv(intervals(times)) or 0)
        accuracies.append(accuracy(times, expected, period) or 0)
    # Shares of a few bouts often tie. Counted in full, ties would halve the test's 5%.
    as_accurate = sum(
        (value > real_accuracy) + (value == real_accuracy) / 2 for value in accuracies
    )
    return Shuffled(
        sum(means) / shuffles,
        sum(cvs) / shuffles,
        sum(accuracies) / shuffles,
        (sum(value <= real_cv for value in cvs) + 1) / (shuffles + 1),
        (as_accurate + 1) / (shuffles + 1),
    )


@dataclass(frozen=True)
class Decay:
    """The curve floor + amplitude · exp(−t / tau)."""

    floor: float
    amplitude: float
    tau: float

    def at(self, time: float) -> float:
        """The curve's height at a time."""
        return self.floor + self.amplitude * math.exp(-time / self.tau)


def fit_decay(times: Sequence[float], values: Sequence[float]) -> Decay | None:
    """Fit y0 + A·exp(−t/τ) by least squares.

    None unless the values do decay, with a τ that these times can show: from a quarter of their
    spacing to three times their span.
    """
    import numpy as np
    from scipy.optimize import minimize_scalar

    if len(values) < 4 or max(values) == min(values):
        return None
    t, y = np.asarray(times, float), np.asarray(values, float)

    def fit(log_tau: float) -> tuple[float, float, float]:
        terms = np.column_stack([np.ones_like(t), np.exp(-t / math.exp(log_tau))])
        weights = np.linalg.lstsq(terms, y, rcond=None)[0]
        return float(np.sum((terms @ weights - y) ** 2)), float(weights[0]), float(weights[1])

    grid = np.linspace(math.log((t[1] - t[0]) / 4), math.log(3 * (t[-1] - t[0])), 60)
    best = int(np.argmin([fit(log_tau)[0] for log_tau in grid]))
    if best in (0, len(grid) - 1):
        return None
    found = minimize_scalar(
        lambda log_tau: fit(log_tau)[0], bounds=(grid[best - 1], grid[best + 1]), method="bounded"
    ).x
    _, floor, amplitude = fit(found)
    return Decay(floor, amplitude, math.exp(found)) if amplitude > 0 else None


@dataclass(frozen=True)
class Beats:
    """The cues of a rhythmic task that is under way, and where the next ones would fall."""

    first: int  # the number of the first real one that the log still holds
    real: list[float]
    expected: list[float]
    period: float


def find_beats(log: Log, options: Options, until: float) -> Beats:
    """Find the beats. Expected ones stop at `until`, or where a prediction window has ended."""
    cues, window = log.cues_before(options["cue"], options["prediction"])
    period = log.value(options["period"], cues[-1].trial) if cues else None
    if not period:
        return Beats(1, [row.time for row in cues], [], 1.0)
    until, last = window.end if window and window.whole else until, cues[-1].time
    expected = [last + n * period for n in range(1, int((until - last) / period) + 1)]
    return Beats(cues[0].trial, [row.time for row in cues], expected, period)


class Prediction(Measure):
    """Whether bouts of licks go on in time with the cues, once the cues have stopped."""

    title = "Prediction"
    options = {"lick": "input", "cue": "state", "period": "value", "prediction": "state"}
    options |= {"bout_gap": "time", "laser": "optional output"}
    figures = {
        "window_licks": ("Licks in the window", "count"),
        "peak_lick_rate": ("Peak lick rate", "/s"),
        "peak_lick_time": ("Time of the peak", "s"),
        "peak_lick_bins": ("Bins that tie for the peak", "count"),
        "window_bouts": ("Bouts in the window", "count"),
        "bout_interval": ("Mean bout interval", "s"),
        "bout_interval_cv": ("CV of bout intervals", ""),
        "accuracy": ("Accuracy", "%"),
        "predicted_onsets": ("Successive predictions", "count"),
    }
    fit_figures = {
        "shuffled_bout_interval": ("Mean interval, shuffled", "s"),
        "shuffled_bout_interval_cv": ("CV, shuffled", ""),
        "shuffled_accuracy": ("Accuracy, shuffled", "%"),
        "regularity_p": ("p of so low a CV", "p"),
        "accuracy_p": ("p of such accuracy", "p"),
        "decay_time": ("Decay time constant", "s"),
    }
    curves = {"Prediction": ("accuracy", "predicted_onsets", "bout_interval")}
    report_charts = "lick_charts:prediction_charts"
    raster_by_beat = True

    def compute(
        self,
        log: Log,
        lick: str,
        cue: str,
        period: str,
        prediction: str,
        laser: str,
        bout_gap: float = BOUT_GAP,
    ) -> Figures:
        rows, window = log.cues_before(cue, prediction)
        self.licks, self.gap, self.lasers = log.onsets(lick), bout_gap, log.spans("output", laser)
        self.cues = [log.as_seen(row.time) for row in rows]
        self.period = length = log.value(period, rows[-1].trial if rows else 1)
        self.window: Span | None = None  # None if the session never got that far
        self.expected, self.starts = list[float](), list[float]()
        if not (window and self.cues and length and elapsed(window.start, window.end)):
            return dict.fromkeys(self.figures)
        self.window = window
        self.expected = expected_onsets(self.cues[-1], length, window.end + TOLERANCE * length)
        # Bouts are found over the whole session, so that drinking the last reward is no prediction.
        all_starts = [bout[0] for bout in bouts(self.licks, bout_gap)]
        self.starts = starts = between(all_starts, window.start, window.end)
        in_a_row = successive(starts, self.expected, length)
        return {
            "window_licks": len(between(self.licks, window.start, window.end)),
            "peak_lick_rate": max(self.counts, default=None),
            "peak_lick_time": next(iter(self.peak_times), None),
            "peak_lick_bins": len(self.peak_times),
            "window_bouts": len(starts),
            "bout_interval": mean(intervals(starts)),
            "bout_interval_cv": cv(intervals(starts)),
            "accuracy": accuracy(starts, self.expected, length),
            "predicted_onsets": in_a_row if self.expected else None,
        }

    @property
    def counts(self) -> list[int]:
        """Licks in each second of the window."""
        return binned(self.licks, self.window.start, self.window.end) if self.window else []

    @property
    def peak_times(self) -> list[float]:
        """The middle of the fullest bin, and of each that ties with it, from the window's start."""
        most = max(counts := self.counts, default=0)
        return [second + 0.5 for second, count in enumerate(counts) if 0 < count == most]

    @cached_property
    def chance(self) -> Shuffled | None:
        """What bouts at random times would give, or None with too few."""
        if not self.window or not self.period:
            return None
        return shuffled(self.starts, self.window[:2], self.expected, self.period, self.gap)

    @cached_property
    def decay(self) -> Decay | None:
        """The decay of the lick rate over the window's whole cycles, if it does decay.

        Each cycle lies around an expected onset. A fit to 1 s bins would follow the end of the last
        reward's bout instead.
        """
        if not self.window or not self.period:
            return None
        half, start = self.period / 2, self.window.start
        onsets = between(self.expected, start + half, self.window.end - half + 1e-6)
        rates = [len(between(self.licks, at - half, at + half)) / self.period for at in onsets]
        return fit_decay([at - start for at in onsets], rates)

    def fits(self) -> Figures:
        chance = self.chance
        return {
            "shuffled_bout_interval": chance.interval if chance else None,
            "shuffled_bout_interval_cv": chance.cv if chance else None,
            "shuffled_accuracy": chance.accuracy if chance else None,
            "regularity_p": chance.regularity_p if chance else None,
            "accuracy_p": chance.accuracy_p if chance else None,
            "decay_time": self.decay.tau if self.decay else None,
        }

    def live_plot(self, log: Log, options: Options) -> LivePlot:
        window = log.visits(options["prediction"])
        now = window[-1].end if window else log.end  # the window stays in sight afterward
        start = max(int(now) + 6 - _SECONDS_PLOTTED, 0)
        span = start, start + _SECONDS_PLOTTED
        licks = Counter(int(time) for time in self.licks if time >= start)
        beats, top = find_beats(log, options, span[1]), max([*licks.values(), 8])
        series = [
            Series("licks", "bars", [second + 0.5 for second in licks], list(licks.values())),
            Series("cue", "marks", beats.real, [top] * len(beats.real)),
            Series("expected", "dashed_marks", beats.expected, [top] * len(beats.expected)),
        ]
        chart = Chart("Licks and onsets", "time (s)", "licks a second", series, span, (0, top))
        seconds = range(max(int(log.end) - 60, 0), int(log.end) + 1)
        return chart, Trend("licks a second", [licks[second] for second in seconds])
