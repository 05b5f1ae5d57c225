"""People's taps: against cues, after a metronome, and at will."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from operator import attrgetter

from rig.analysis.log import Log, between
from rig.analysis.measure import Figures, LivePlot, Measure, Options
from rig.analysis.plot_data import Chart, Trend, level, points
from rig.analysis.stats import cv, elapsed, intervals, mean, sd, share
from rig.session.double_taps import ALWAYS_DOUBLE, double_tap_window, is_habit, pace_of

MOST_OFF = 0.5  # of the period; an interval further off is a missed or a doubled tap
FEWEST_INTERVALS = 3
_TAPS_PLOTTED = 120
_DOUBLE_TAPS = ("Double taps", "count")


def split_doubles(contacts: Sequence[float], window: float) -> tuple[list[float], list[float]]:
    """Split contacts into taps, and the further contacts that come within `window` of a tap."""
    taps: list[float] = []
    doubles: list[float] = []
    for time in contacts:
        (doubles if taps and elapsed(taps[-1], time) < window else taps).append(time)
    return taps, doubles


def nearest_onsets(taps: Sequence[float], onsets: Sequence[float]) -> list[tuple[int, float]]:
    """For each tap, the index of the nearest onset and the latency to it. Early is negative."""
    found = []
    for tap in taps if onsets else ():
        index = min(range(len(onsets)), key=lambda n: abs(tap - onsets[n]))
        found.append((index, elapsed(onsets[index], tap)))
    return found


@dataclass(frozen=True)
class Continuation:
    """The moments of a run of unpaced intervals: not detrended, and divided by n.

    By Wing and Kristofferson (1973), motor delays alone make neighboring intervals covary.
    """

    mean: float
    variance: float
    lag1: float  # autocovariance
    drift: float  # the change in the interval from one tap to the next

    @property
    def motor_variance(self) -> float:
        """The variance of the motor delay, by the model."""
        return -self.lag1

    @property
    def clock_variance(self) -> float:
        """The variance of the inner clock, by the model."""
        return self.variance + 2 * self.lag1

    @property
    def breaks_model(self) -> bool:
        """Whether the lag-1 correlation is outside −0.5 to 0, which makes a variance negative."""
        return self.motor_variance < 0 or self.clock_variance < 0


def continuation(gaps: Sequence[float]) -> Continuation | None:
    """The moments of these intervals, or None with too few."""
    if (n := len(gaps)) < FEWEST_INTERVALS:
        return None
    center = statistics.fmean(gaps)
    off = [gap - center for gap in gaps]
    return Continuation(
        center,
        math.fsum(error * error for error in off) / n,
        math.fsum(a * b for a, b in pairwise(off)) / n,
        statistics.linear_regression(range(n), gaps).slope,
    )


def unbiased_variances(variance: float, lag1: float, n: int) -> tuple[float, float]:
    """Clock and motor variance, from the moments of runs of n intervals.

    Taking out each run's own mean shrinks the variance and lowers the autocovariance: at n = 15
    the plain clock variance is a fifth too small. This solves the two expectations exactly.
    """
    a, b = 1 - 1 / n, 2 - 2 / n**2  # E[variance] = a * clock + b * motor
    c, d = -(n - 1) / n**2, -1 + 1 / n - 2 / n**3  # E[lag1] = c * clock + d * motor
    determinant = a * d - b * c
    return (d * variance - b * lag1) / determinant, (a * lag1 - c * variance) / determinant


@dataclass(frozen=True)
class TapTrial:
    """One metronome trial: its paced taps, and then its unpaced ones."""

    trial: int
    period: float
    asynchronies: list[tuple[int, float]]  # the cue's index, and the tap's time from it
    intervals: list[float]  # between the unpaced taps
    free: Continuation | None  # None if the trial is dropped
    double_taps: int = 0


def tap_trial(
    trial: int,
    period: float,
    cues: Sequence[float],
    paced: Sequence[float],
    free: Sequence[float],
    bounces: bool = False,
) -> TapTrial:
    """Score one trial from the times of its cues, its paced contacts and its unpaced ones.

    Double taps are left out. But a slow one among the unpaced taps may be a stumble that upset the
    rhythm, so it drops the trial, unless the finger or the pad `bounces` all through the session.
    """
    contacts, window = [*paced, *free], double_tap_window(period)
    taps, doubles = map(set, split_doubles(contacts, window))
    unpaced = taps if bounces else set(split_doubles(contacts, min(window, ALWAYS_DOUBLE))[0])
    latencies = nearest_onsets(sorted(taps.intersection(paced)), cues)
    near = [pair for pair in latencies if abs(pair[1]) <= period / 2]
    gaps = intervals(sorted(unpaced.intersection(free)))
    steady = all(round(abs(gap - period) - MOST_OFF * period, 9) <= 0 for gap in gaps)
    return TapTrial(trial, period, near, gaps, continuation(gaps) if steady else None, len(doubles))


def tapping_figures(trials: Sequence[TapTrial]) -> Figures:
    """Means over trials of one period. Those that break the model stay in, unclipped."""
    asynchronies = [latency for trial in trials for _, latency in trial.asynchronies]
    runs = [trial.free for trial in trials if trial.free]
    unbiased = [
        unbiased_variances(trial.free.variance, trial.free.lag1, len(trial.intervals))
        for trial in trials
        if trial.free
    ]
    return {
        "mean_asynchrony": mean(asynchronies),
        "asynchrony_sd": sd(asynchronies),
        "kept_trials": len(runs),
        "dropped_trials": len(trials) - len(runs),
        "model_breaking_trials": sum(run.breaks_model for run in runs),
        "free_interval": mean([run.mean for run in runs]),
        "interval_drift": mean([run.drift for run in runs]),
        "interval_variance": mean([run.variance for run in runs]),
        "lag1_autocovariance": mean([run.lag1 for run in runs]),
        "clock_variance": mean([run.clock_variance for run in runs]),
        "motor_variance": mean([run.motor_variance for run in runs]),
        "unbiased_clock_variance": mean([clock for clock, _ in unbiased]),
        "unbiased_motor_variance": mean([motor for _, motor in unbiased]),
        "double_taps": sum(trial.double_taps for trial in trials),
    }


def _asynchrony_plot(pairs: Sequence[tuple[int, float]]) -> LivePlot:
    """The console's plot of recent taps, from each one's cue and its time after that cue."""
    values = [1000 * latency for _, latency in pairs[-_TAPS_PLOTTED:]]
    dots = points("tap", "dots", enumerate(values, 1))
    series = [dots, level("on the cue", 0, dots.xs)]
    label = f"asynchrony, mean {sum(values) / len(values):+.0f} ms" if values else "asynchrony"
    chart = Chart("Tap asynchronies", "recent taps", "ms after the cue", series)
    return chart, Trend(label, values, 0)


class Metronome(Measure):
    """Tapping with a metronome and then without it. A trial that was cut short is left out.

    Periods are never pooled: with several, each figure's name ends in its own, as in `_400ms`.
    """

    title = "Metronome tapping"
    options = {"tap": "input", "cue": "state", "period": "value", "unpaced": "state"}
    figures = {
        "mean_asynchrony": ("Mean asynchrony", "ms"),
        "asynchrony_sd": ("SD of asynchrony", "ms"),
        "kept_trials": ("Trials kept", "count"),
        "dropped_trials": ("Trials dropped", "count"),
        "model_breaking_trials": ("Trials that break the model", "count"),
        "free_interval": ("Mean free interval", "ms"),
        "interval_drift": ("Drift", "ms/tap"),
        "interval_variance": ("Interval variance", "ms²"),
        "lag1_autocovariance": ("Lag-1 autocovariance", "ms²"),
        "clock_variance": ("Clock variance", "ms²"),
        "motor_variance": ("Motor variance", "ms²"),
        "unbiased_clock_variance": ("Clock variance, unbiased", "ms²"),
        "unbiased_motor_variance": ("Motor variance, unbiased", "ms²"),
        "double_taps": _DOUBLE_TAPS,
    }
    curves = {
        "Tapping": ("mean_asynchrony", "free_interval"),
        "Wing–Kristofferson variances": ("clock_variance", "motor_variance"),
    }
    report_charts = "tap_charts:metronome_charts"

    def compute(self, log: Log, tap: str, cue: str, period: str, unpaced: str) -> Figures:
        taps, cues, found = log.taps(tap), log.by_trial("state", cue), []
        for stay in log.visits(unpaced):
            length = log.value(period, stay.trial)
            beats = [
                log.as_perceived(time, cue)
                for time in cues.get(stay.trial, ())
                if time <= stay.start
            ]
            if stay.whole and beats and length:
                paced = between(taps, beats[0] - length / 2, stay.start)
                free = between(taps, stay.start, stay.end + 1e-7)  # the last tap ends the state
                found.append((stay.trial, length, beats, paced, free))
        self.trials = [tap_trial(*times) for times in found]
        contacts = sum(len(paced) + len(free) for *_, paced, free in found)
        if is_habit(sum(trial.double_taps for trial in self.trials), contacts):
            self.trials = [tap_trial(*times, bounces=True) for times in found]
        if len(groups := self.by_period()) < 2:
            return tapping_figures(self.trials)
        return {
            f"{name}_{seconds * 1000:.0f}ms": value
            for seconds, trials in groups.items()
            for name, value in tapping_figures(trials).items()
        }

    def by_period(self) -> dict[float, list[TapTrial]]:
        """The trials at each period, from the shortest period up."""
        period = attrgetter("period")
        return {key: list(group) for key, group in groupby(sorted(self.trials, key=period), period)}

    def live_plot(self, log: Log, options: Options) -> LivePlot:
        return _asynchrony_plot([pair for trial in self.trials for pair in trial.asynchronies])


class TapLatency(Measure):
    """Each tap's time from the nearest cue, or from the cue that was expected and never came."""

    title = "Tap latency"
    options = {"tap": "input", "cue": "state", "period": "value", "prediction": "optional state"}
    figures = {
        "taps": ("Taps", "count"),
        "mean_latency": ("Mean latency", "s"),
        "latency_sd": ("SD of latency", "s"),
        "anticipation_share": ("Taps before the onset", "%"),
        "omitted_cue_latency": ("Latency to the omitted cue", "s"),
        "double_taps": _DOUBLE_TAPS,
    }
    curves = {"Tap latency": ("mean_latency", "latency_sd")}
    report_charts = "tap_charts:latency_charts"
    raster_by_beat = True

    def compute(self, log: Log, tap: str, cue: str, period: str, prediction: str) -> Figures:
        rows, window = log.cues_before(cue, prediction)
        taps, self.onsets = log.taps(tap), [log.as_perceived(row.time, cue) for row in rows]
        self.omitted: int | None = None  # the index of the onset that never came
        length = log.value(period, rows[-1].trial) if rows else None
        pace = min(intervals(self.onsets), default=length) or pace_of(intervals(taps))
        taps, self.doubles = split_doubles(taps, double_tap_window(pace))
        if length:
            if window:
                self.omitted = len(self.onsets)
                self.onsets.append(self.onsets[-1] + length)
            else:  # a later tap is meant for a cue that the log does not reach
                taps = between(taps, 0, self.onsets[-1] + length / 2)
        self.latencies = nearest_onsets(taps, self.onsets)
        latencies = [latency for _, latency in self.latencies]
        last = (latency for index, latency in self.latencies if index == self.omitted)
        return {
            "taps": len(latencies),
            "mean_latency": mean(latencies),
            "latency_sd": sd(latencies),
            "anticipation_share": share(latency < 0 for latency in latencies),
            "omitted_cue_latency": next(last, None),
            "double_taps": len(self.doubles),
        }

    def live_plot(self, log: Log, options: Options) -> LivePlot:
        return _asynchrony_plot(self.latencies)


class FreeTapping(Measure):
    """The pace and the steadiness of tapping with no cue."""

    title = "Free tapping"
    options = {"tap": "input"}
    figures = {
        "taps": ("Taps", "count"),
        "free_interval": ("Mean free interval", "ms"),
        "free_interval_cv": ("CV of free intervals", ""),
        "interval_drift": ("Drift", "ms/tap"),
        "lag1_autocovariance": ("Lag-1 autocovariance", "ms²"),
        "double_taps": _DOUBLE_TAPS,
    }
    curves = {"Tapping": ("free_interval", "free_interval_cv")}
    report_charts = "tap_charts:free_tapping_charts"

    def compute(self, log: Log, tap: str) -> Figures:
        contacts = log.taps(tap)
        window = double_tap_window(pace_of(intervals(contacts)))
        self.taps, self.doubles = split_doubles(contacts, window)
        runs = (between(self.taps, span.start, span.end + 1e-7) for span in log.watched)
        self.intervals = [gap for run in runs for gap in intervals(run)]
        moments = continuation(self.intervals)
        return {
            "taps": len(self.taps),
            "free_interval": mean(self.intervals),
            "free_interval_cv": cv(self.intervals),
            "interval_drift": moments.drift if moments else None,
            "lag1_autocovariance": moments.lag1 if moments else None,
            "double_taps": len(self.doubles),
        }

    def live_plot(self, log: Log, options: Options) -> LivePlot:
        dots = points("interval", "dots", enumerate(self.intervals[-_TAPS_PLOTTED:], 1))
        return Chart("Tap intervals", "recent taps", "s", [dots]), Trend("tap interval", dots.ys)
