"""Rhythm in an event train, during cycles of light and dark and after them (Yang et al., 2017)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from rig.analysis.log import Log, Span, between
from rig.analysis.measure import Figures, Measure
from rig.analysis.prediction import binned

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

BIN = 0.2
FEWEST_EVENTS = 10
_REPLAY_TEST, _WINDOW, _STEP = 14 * 60, 7 * 60, 60
_CHANCE = 5.5e-4  # that noise passes its mean + 4 SD at one frequency
_AT_ONCE = 50  # resamples; hours of bins would not fit in memory a thousand times over


@dataclass(frozen=True)
class Spectrum:
    """An event train's amplitude at each frequency, with its threshold of significance."""

    frequencies: "NDArray[np.float64]"
    amplitudes: "NDArray[np.float64]"  # of a sine wave in the event rate, in events per second
    thresholds: "NDArray[np.float64]"

    @property
    def significant(self) -> list[float]:
        """The frequencies whose amplitude is over the threshold."""
        return list(self.frequencies[self.amplitudes > self.thresholds].tolist())

    def strength(self, frequency: float) -> float | None:
        """The amplitude over its threshold, at the nearest frequency: above 1 is significant.
        None if the train is too short, or the bins too wide, to hold that frequency."""
        if not self.frequencies[0] * 0.99 <= frequency <= self.frequencies[-1]:
            return None
        index = abs(self.frequencies - frequency).argmin()
        return float(self.amplitudes[index] / self.thresholds[index])

    def strongest(self, period: float) -> float | None:
        """The strongest significant frequency from 0.4 to 1.1 over the period, if there is one.

        Where that band has so many frequencies that over 5% of steady trains would pass at one of
        them, the threshold is raised to match. The amplitudes of noise are Rayleigh distributed.
        """
        cycles = self.frequencies * period
        band = (cycles >= 0.4) & (cycles <= 1.1 + 1e-9)
        raised = math.sqrt(max(math.log(0.04 / max(band.sum(), 1)) / math.log(_CHANCE), 1))
        limits = self.thresholds.clip(min=raised * self.thresholds.mean())
        passing = self.amplitudes * (band & (self.amplitudes > limits))
        return float(self.frequencies[passing.argmax()]) if passing.any() else None


def spectrum(
    times: Sequence[float], start: float, end: float, resamples: int = 1000, seed: int = 0
) -> Spectrum | None:
    """The spectrum of the events from `start` to `end`, or None with too few.

    Bins of 0.2 s, less their mean, through a Hann window and an FFT. A frequency's threshold is the
    mean + 4 SD of its amplitude over bootstrap resamples of the bins.
    """
    import numpy as np
    from scipy.fft import rfft

    counts = np.array(binned(times, start, end, BIN), np.float32)
    if len(counts) < 8 or counts.sum() < FEWEST_EVENTS or counts.min() == counts.max():
        return None
    window = np.hanning(len(counts)).astype(np.float32)

    def amplitudes(bins: "NDArray[np.float32]") -> "NDArray[np.float64]":
        found = rfft((bins - bins.mean(axis=-1, keepdims=True)) * window)[..., 1:]
        return np.asarray(np.abs(found) * 2 / (window.sum() * BIN), np.float64)

    random, total, squares = np.random.default_rng(seed), np.zeros(1), np.zeros(1)
    for done in range(0, resamples, _AT_ONCE):
        some = amplitudes(random.choice(counts, (min(_AT_ONCE, resamples - done), len(counts))))
        total, squares = total + some.sum(axis=0), squares + (some**2).sum(axis=0)
    center = total / resamples
    thresholds = center + 4 * np.sqrt(squares / resamples - center**2)
    frequencies = np.arange(1, len(center) + 1, dtype=np.float64) / (len(counts) * BIN)
    return Spectrum(frequencies, amplitudes(counts), thresholds)


@dataclass(frozen=True)
class Replay:
    """A rhythm that went on after the cycles had stopped."""

    frequency: float  # the strongest significant one in the first 14 min
    times: "NDArray[np.float64]"  # of the bins, for as long as it lasted
    rates: "NDArray[np.float64]"  # low-passed
    cuts: list[float]  # where each cycle starts
    peaks: list[float]  # the highest rate of each cycle that got past its peak


def replay(
    times: Sequence[float], start: float, end: float, period: float, resamples: int = 1000
) -> Replay | None:
    """Find a replay in the steady time from `start` to `end`, at whatever frequency it has.

    A 7 min window slides on in 1 min steps, and the replay lasts to the middle of the last one
    before the rhythm is lost. If it is too slow or weak for the first, it lasts the 14 min.
    A cycle starts where the low-passed rate rises through its mean.
    """
    import numpy as np
    from scipy.signal import butter, sosfiltfilt

    def strongest(first: float, length: float) -> float | None:
        last = min(first + length, end)
        found = spectrum(between(times, first, last), first, last, resamples)
        return found.strongest(period) if found else None

    if not (frequency := strongest(start, _REPLAY_TEST)):
        return None
    highest, until = frequency, end
    for first in np.arange(start, end - _WINDOW + 1e-6, _STEP).tolist():
        if not (in_window := strongest(first, _WINDOW)):
            until = first - _STEP + _WINDOW / 2 if first > start else start + _REPLAY_TEST
            break
        highest = max(highest, in_window)
    counts = np.array(binned(between(times, start, end), start, end, BIN), float)
    low_pass = butter(2, min(highest, 0.49 / BIN), fs=1 / BIN, output="sos")
    pad = round(1 / frequency / BIN)  # a cycle at its mean rate, for the filter to settle in
    padded = np.pad(counts / BIN, pad, "mean", stat_length=pad)
    rates = sosfiltfilt(low_pass, padded, padtype=None)[pad:-pad][: round((until - start) / BIN)]
    centers = start + (np.arange(len(rates)) + 0.5) * BIN
    crossings = np.diff(np.r_[0, rates > rates.mean()])
    rises, falls = np.flatnonzero(crossings > 0), np.flatnonzero(crossings < 0)
    peaks = [float(rates[rise:fall].max()) for rise, fall in zip(rises, falls, strict=False)]
    return Replay(frequency, centers, rates, centers[rises].tolist(), peaks)


class Entrainment(Measure):
    """The rate and the rhythm of licks or spikes before, during and after the cycles.

    Each phase is taken as far as the log runs unbroken. `after` is as long as the cycles were,
    and `late` is the rest: one window over hours would taper away a rhythm that soon fades.
    """

    title = "Entrainment"
    options = {"light": "state", "dark": "state", "period": "value"}
    options |= {"lick": "optional input", "after": "optional state"}
    figures = {
        "baseline_rate": ("Event rate, baseline", "/s"),
        "cycles_rate": ("Event rate, cycles", "/s"),
        "after_rate": ("Event rate, after", "/s"),
        "late_rate": ("Event rate, later", "/s"),
    }
    fit_figures = {
        "baseline_rhythm": ("Rhythm over threshold, baseline", ""),
        "cycles_rhythm": ("Rhythm over threshold, cycles", ""),
        "after_rhythm": ("Rhythm over threshold, after", ""),
        "late_rhythm": ("Rhythm over threshold, later", ""),
        "replay_period": ("Period of the replay", "s"),
        "replay_cycles": ("Replay cycles", "count"),
    }
    curves = {"Entrainment": ("cycles_rhythm", "after_rhythm")}
    report_charts = "course_charts:entrainment_charts"

    def compute(
        self,
        log: Log,
        light: str,
        dark: str,
        period: str,
        lick: str,
        after: str,
        spikes: Sequence[float] | None = None,
    ) -> Figures:
        self.events = log.onsets(lick) if spikes is None else list(spikes)
        self.label = "licks" if spikes is None else "spikes"
        self.lights, steady = log.visits(light), log.visits(after)
        self.darks = log.visits(dark)
        halves = sorted([*self.lights, *self.darks])
        self.period = log.value(period, halves[0].trial if halves else 1)
        limits = {"baseline": (0.0, halves[0].start if halves else log.end)}
        if halves:
            limits["cycles"] = halves[0].start, halves[-1].end
        if halves and steady:
            start, end = steady[0][:2]
            late = start + halves[-1].end - halves[0].start
            limits |= {"after": (start, min(late, end)), "late": (late, end)}
        self.phases = {  # those that the session reached
            name: Span(start, stop)
            for name, (start, end) in limits.items()
            if (stop := min(end, log.watched_until(start))) > start + 1e-6
        }
        figures: Figures = dict.fromkeys(self.figures)
        for name, (start, end, *_) in self.phases.items() if self.events else ():
            figures[f"{name}_rate"] = len(between(self.events, start, end)) / (end - start)
        return figures

    @cached_property
    def spectra(self) -> dict[str, Spectrum]:
        """The spectrum of each phase that is long enough and has enough events."""
        found = {name: spectrum(self.events, *span[:2]) for name, span in self.phases.items()}
        return {name: phase for name, phase in found.items() if phase}

    @property
    def steady(self) -> Span | None:
        """All the time after the cycles, if the session got that far."""
        after = self.phases.get("after")
        return after and Span(after.start, self.phases.get("late", after).end)

    @cached_property
    def replay(self) -> Replay | None:
        """The replay after the cycles, if there is one."""
        if not self.steady or not self.period:
            return None
        return replay(self.events, self.steady.start, self.steady.end, self.period)

    def preferred_rate(self, events: Sequence[float]) -> float:
        """A train's mean rate in the cycles' light or dark halves, whichever is higher."""
        return max(
            sum(len(between(events, *half[:2])) for half in halves)
            / (sum(half.end - half.start for half in halves) or 1)
            for halves in (self.lights, self.darks)
        )

    def fits(self) -> Figures:
        figures: Figures = dict.fromkeys(self.fit_figures)
        if self.period:
            for name, phase in self.spectra.items():
                figures[f"{name}_rhythm"] = phase.strength(1 / self.period)
        if self.replay:
            figures["replay_period"] = 1 / self.replay.frequency
            figures["replay_cycles"] = len(self.replay.peaks)
        elif "after" in self.spectra:
            figures["replay_cycles"] = 0
        return figures
