"""How a tapper keeps with a metronome that adapts, shifts, or answers their taps late."""

import math
import statistics
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from rig.analysis.charted import ChartedMeasure
from rig.analysis.log import Log, between
from rig.analysis.measure import Figures
from rig.analysis.plot_data import Chart, Series, Trend, level, points
from rig.analysis.stats import grouped, mean, median, sd
from rig.analysis.taps import Metronome, split_doubles
from rig.session.double_taps import double_tap_window

_SETTLING = 4  # tones at a trial's start, while the tapper finds the beat
_FEWEST_PAIRS = 5
Pairs = Sequence[tuple[float, float]]


class Beat(NamedTuple):
    """A tone, and the tap that was nearest to it, if one came within half a period."""

    trial: int
    tone: float
    tap: float | None
    period: float


class Step(NamedTuple):
    """From one tap to the next."""

    asynchrony: float
    interval: float  # less the period
    tempo: float = 0.0  # the trial's mean interval between tones so far, less the period


def beats_of(log: Log, tap: str, cue: str, period: str) -> list[Beat]:
    """Every entry into the state `cue`, with its tap."""
    contacts, found = log.taps(tap), []
    for trial, times in log.by_trial("state", cue).items():
        length = log.value(period, trial) or 0.0
        for tone in (log.as_perceived(time, cue) for time in times):
            near = between(contacts, tone - length / 2, tone + length / 2)
            taps = split_doubles(near, double_tap_window(length))[0]
            nearest = min(((abs(time - tone), time) for time in taps), default=(0, None))[1]
            found.append(Beat(trial, tone, nearest, length))
    return found


def line_through(pairs: Pairs) -> tuple[float, float] | None:
    """The slope and intercept by least squares, or None if the pairs cannot give them."""
    if len(pairs) < _FEWEST_PAIRS or len({round(x, 6) for x, _ in pairs}) < 2:
        return None
    slope, intercept = statistics.linear_regression(*zip(*pairs, strict=True))
    return slope, intercept


def own_correction(runs: Sequence[Sequence[Step]]) -> tuple[float, float] | None:
    """The share of an asynchrony that the next tap makes up, with its standard error.

    Each run is of unbroken taps. An interval is fitted from the asynchrony and the tempo before it.
    One motor delay is in both the asynchrony and the interval, and would bias a plain regression.
    So this is generalized least squares for each ratio of motor to clock noise up to 1, the bound
    of Jacoby et al. (2015), doi:10.1163/22134468-00002048. The data often cannot tell the ratio,
    so the results are averaged by their likelihoods.
    """
    import numpy as np
    from scipy.signal import lfilter

    if not line_through([step[:2] for run in runs for step in run]):
        return None
    tables = [np.column_stack([run, np.ones(len(run))]) for run in runs]
    fits = []
    for ratio in np.linspace(0.025, 0.975, 20):
        correlation = ratio**2 / (1 + 2 * ratio**2)  # of the noise at lag 1, but for its sign
        carry = (1 - math.sqrt(1 - 4 * correlation**2)) / (2 * correlation)
        white = np.vstack([lfilter([1], [1, -carry], table, axis=0) for table in tables])
        known, intervals = white[:, [0, 2, 3]], white[:, 1]
        inverse = np.linalg.pinv(known.T @ known)
        weights = inverse @ known.T @ intervals
        variance = max(np.mean((known @ weights - intervals) ** 2), 1e-18)
        fits.append((-len(white) / 2 * math.log(variance), -weights[0], variance * inverse[0, 0]))
    log_likelihoods, shares, variances = np.array(fits).T
    likelihoods = np.exp(log_likelihoods - log_likelihoods.max())
    best = float(np.average(shares, weights=likelihoods))
    return best, math.sqrt(np.average(variances + (shares - best) ** 2, weights=likelihoods))


def _scatter(name: str, pairs: Pairs) -> list[Series]:
    """Pairs of times as dots in milliseconds, with the line through them."""
    shown = [(1000 * x, 1000 * y) for x, y in pairs]
    series = [points(name, "dots", shown)]
    if line := line_through(shown):
        ends = min(shown)[0], max(shown)[0]
        series.append(points("fit", "line", ((x, line[0] * x + line[1]) for x in ends)))
    return series


def _slope(pairs: Pairs) -> float | None:
    return line[0] if (line := line_through(pairs)) else None


class Synchronization(ChartedMeasure):
    """Asynchronies, how each depends on the last, and the tapper's own part in that."""

    title = "Synchronization"
    options = {"tap": "input", "cue": "state", "period": "value"}
    figures = {
        "mean_asynchrony": Metronome.figures["mean_asynchrony"],
        "asynchrony_sd": Metronome.figures["asynchrony_sd"],
        "asynchrony_autocorrelation": ("Lag-1 autocorrelation of asynchronies", ""),
        "missed_beats": ("Tones with no tap", "count"),
    }
    fit_figures = {
        "own_correction": ("The tapper's own correction", "%"),
        "own_correction_error": ("Its standard error", "%"),
    }
    curves = {"Tapping": ("mean_asynchrony", "asynchrony_sd")}

    def compute(self, log: Log, tap: str, cue: str, period: str) -> Figures:
        trials = grouped((beat.trial, beat) for beat in beats_of(log, tap, cue, period)).values()
        tempos = {
            beat: (beat.tone - trial[0].tone) / place - beat.period
            for trial in trials
            for place, beat in enumerate(trial[_SETTLING:], _SETTLING)
        }
        beats = list(tempos)
        self.asynchronies = [beat.tap - beat.tone for beat in beats if beat.tap is not None]
        self.neighbors: list[tuple[float, float]] = []
        self.runs: list[list[Step]] = [[]]
        for beat, following in pairwise(beats):
            if beat.tap is None or following.tap is None or beat.trial != following.trial:
                self.runs.append([])
                continue
            self.neighbors.append((beat.tap - beat.tone, following.tap - following.tone))
            interval = following.tap - beat.tap - beat.period
            self.runs[-1].append(Step(beat.tap - beat.tone, interval, tempos[beat]))
        varied = line_through(self.neighbors) and line_through([p[::-1] for p in self.neighbors])
        return {
            "mean_asynchrony": mean(self.asynchronies),
            "asynchrony_sd": sd(self.asynchronies),
            "asynchrony_autocorrelation": (
                statistics.correlation(*zip(*self.neighbors, strict=True)) if varied else None
            ),
            "missed_beats": len(beats) - len(self.asynchronies),
        }

    def fits(self) -> Figures:
        found = own_correction([run for run in self.runs if run]) or (None, None)
        return dict(zip(self.fit_figures, found, strict=True))

    def charts(self) -> list[Chart]:
        dots = points("tap", "dots", enumerate((1000 * x for x in self.asynchronies), 1))
        steps = _scatter("tap", [step[:2] for run in self.runs for step in run])
        on_time, before = level("on the tone", 0, dots.xs), "asynchrony (ms)"
        return [
            Chart("Tap asynchronies", "tap", "time from the tone (ms)", [dots, on_time]),
            Chart("One tap to the next", before, "the next (ms)", _scatter("tap", self.neighbors)),
            Chart("The tapper's correction", before, "next interval − period (ms)", steps),
        ]

    def trend(self) -> Trend:
        return Trend("asynchrony", [1000 * x for x in self.asynchronies], 0)


class PhaseCorrection(ChartedMeasure):
    """After a trial's first tone comes early or late, how far the next tap moves with it."""

    title = "Phase correction"
    options = {"tap": "input", "cue": "state", "period": "value"}
    figures = {
        "phase_correction": ("Share of a shift that the next tap corrects", "%"),
        "answered_shifts": ("Shifts with both taps", "count"),
    }
    curves = {"Phase correction": ("phase_correction",)}

    def compute(self, log: Log, tap: str, cue: str, period: str) -> Figures:
        beats = beats_of(log, tap, cue, period)
        self.responses = [
            (shift, after.tap - shifted.tap - shifted.period)
            for before, shifted, after in zip(beats, beats[1:], beats[2:], strict=False)
            if before.trial != shifted.trial == after.trial
            and abs(shift := shifted.tone - before.tone - shifted.period) < shifted.period / 2
            and shifted.tap is not None
            and after.tap is not None
        ]
        return {"phase_correction": _slope(self.responses), "answered_shifts": len(self.responses)}

    def charts(self) -> list[Chart]:
        series = _scatter("shift", self.responses)
        return [Chart("Phase correction", "shift (ms)", "next interval − period (ms)", series)]

    def trend(self) -> Trend:
        return Trend("correction", [1000 * y * math.copysign(1, x) for x, y in self.responses], 0)


class FeedbackDelay(ChartedMeasure):
    """Each trial's asynchrony and free interval, against the true delay from a tap to its sound."""

    title = "Delayed feedback"
    options = {**Metronome.options, "feedback": "sound"}
    figures = {
        "asynchrony_by_delay": ("Change in asynchrony, as a share of the delay", "%"),
        "free_interval_by_delay": ("Change in free interval, as a share of the delay", "%"),
    }

    def compute(self, log: Log, feedback: str, **options: str) -> Figures:
        metronome, onsets = Metronome(), log.onsets(feedback, "sound")
        metronome.compute(log, **options)
        taps, paced = log.taps(options["tap"]), log.by_trial("state", options["cue"])
        self.paced: list[tuple[float, float]] = []
        self.free: list[tuple[float, float]] = []
        for trial in metronome.trials:
            own = between(taps, paced[trial.trial][0], paced[trial.trial][-1])
            answers = ((time, between(onsets, time, time + trial.period)) for time in own)
            if (delay := median([heard[0] - time for time, heard in answers if heard])) is None:
                continue
            settled = [latency for cue, latency in trial.asynchronies if cue >= _SETTLING]
            self.paced += [(delay, statistics.fmean(settled))] if settled else []
            self.free += [(delay, trial.free.mean - trial.period)] if trial.free else []
        return {
            "asynchrony_by_delay": _slope(self.paced),
            "free_interval_by_delay": _slope(self.free),
        }

    def charts(self) -> list[Chart]:
        delay = "from a tap to its sound (ms)"
        return [
            Chart("With the metronome", delay, "asynchrony (ms)", _scatter("trial", self.paced)),
            Chart("Without it", delay, "free interval − period (ms)", _scatter("trial", self.free)),
        ]

    def trend(self) -> Trend:
        return Trend("asynchrony", [1000 * y for _, y in self.paced], 0)
