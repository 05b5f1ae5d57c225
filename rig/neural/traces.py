"""A sampled trace around events: power, phase clustering and up states (Yu et al., 2022)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal, stats
from scipy.ndimage import gaussian_filter1d

from rig.neural.spikes import Array, TooFew, need

FREQUENCIES = np.geomspace(2, 150, 30)
BANDS = {"delta": (1, 3), "theta": (3, 8), "alpha": (8, 12), "beta": (12, 30)}
POWER_BANDS = BANDS | {"low_gamma": (30, 80), "high_gamma": (80, 151)}
CUT = -8, 7
TIMES = np.arange(CUT[0] * 50, CUT[1] * 50) / 50  # at which the wavelets' results are kept
SHOWN = slice(*np.searchsorted(TIMES, [-3, 3]))
STEP = 0.25  # of the power that up states are found in
CLOSEST = 3 * STEP  # that two up states can start
_CYCLES, _FEWEST_EVENTS = 5, 5


@dataclass(frozen=True)
class Trace:
    """Evenly spaced samples, from the time `start` on. Those that were not recorded are NaN."""

    values: Array
    rate: float
    start: float = 0.0

    def around(self, events: ArrayLike, before: float, after: float) -> Array:
        """The samples from `before` to `after` each event: events × samples, NaN past the ends."""
        firsts = np.round((np.asarray(events, float) + before - self.start) * self.rate)
        index = np.add.outer(firsts.astype(int), np.arange(round((after - before) * self.rate)))
        inside = (index >= 0) & (index < len(self.values))
        return np.where(inside, self.values[np.where(inside, index, 0)], np.nan)

    def recorded(self, events: ArrayLike, before: float, after: float) -> Array:
        """The events around which nothing is missing, and the trace is not flat."""
        varies = np.ptp(self.around(events, before, after), axis=1) > 0
        return np.compress(varies, np.asarray(events, float))


def _frequencies(trace: Trace) -> Array:
    need(int(trace.rate), 10, "samples a second")
    return FREQUENCIES[0.4 * trace.rate > FREQUENCIES]


def _wavelets(trace: Trace, events: Array) -> Iterator[Array]:
    """For each frequency, the complex Morlet transform around each event: events × TIMES."""
    need(len(events), _FEWEST_EVENTS, "events with 3 s of trace on either side")
    cuts = trace.around(events, *CUT)
    cuts = np.nan_to_num(cuts - np.nanmean(cuts, axis=1, keepdims=True)).astype(np.float32)
    size = fft.next_fast_len(cuts.shape[1] + round(3 * trace.rate))
    spectra, hertz = fft.fft(cuts, size), fft.fftfreq(size, 1 / trace.rate)
    kept = np.round((TIMES - CUT[0]) * trace.rate).astype(int)
    for frequency in _frequencies(trace):
        gain = np.exp(-0.5 * ((hertz - frequency) * _CYCLES / frequency) ** 2).astype(np.float32)
        yield fft.ifft(spectra * gain)[:, kept]


def _during(start: float, end: float) -> Array:
    return (start <= TIMES) & (end > TIMES)


def _in_bands(frequencies: Array, bands: dict[str, tuple[int, int]]) -> dict[str, Array]:
    found = {
        band: (low <= frequencies) & (frequencies < high) for band, (low, high) in bands.items()
    }
    return {band: rows for band, rows in found.items() if rows.any()}


@dataclass(frozen=True)
class Power:
    """Power around events, against the baseline from −2 to −1 s."""

    frequencies: Array
    times: Array
    decibels: Array  # frequencies × times
    index: dict[str, float]  # by band, from 1 (all before the event) to −1 (all after)
    z: dict[str, float]  # by band, of the last second before the event; significant from ±1.96
    events: int


def event_power(trace: Trace, events: ArrayLike) -> Power:
    """Morlet power from 2 to 150 Hz, or as far as the trace's rate allows."""
    used, frequencies = trace.recorded(events, -3, 3), _frequencies(trace)
    means, changes, baseline = [], [], _during(-2, -1)
    for transform in _wavelets(trace, used):
        power = np.abs(transform).astype(float) ** 2 + 1e-300
        means.append(10 * np.log10(power.mean(axis=0) / power[:, baseline].mean()))
        changes.append(
            np.log(power[:, _during(-1, 0)].mean(axis=1) / power[:, baseline].mean(axis=1))
        )
    decibels, index, z = np.array(means), {}, {}
    for band, rows in _in_bands(frequencies, POWER_BANDS).items():
        before, after = (decibels[rows][:, _during(start, start + 2)].mean() for start in (-2, 0))
        index[band] = float((before - after) / (abs(before) + abs(after) or 1))
        t, p = stats.ttest_1samp(np.array(changes)[rows].mean(axis=0), 0)
        z[band] = float(np.sign(t) * stats.norm.isf(max(p, 1e-300) / 2))
    return Power(frequencies, TIMES[SHOWN], decibels[:, SHOWN], index, z, len(used))


@dataclass(frozen=True)
class PhaseClustering:
    """How alike the phase is from event to event, from 0 to 1. It is 0 where not significant."""

    frequencies: Array
    times: Array
    clustering: Array  # frequencies × times
    points: dict[
        str, dict[str, int]
    ]  # by band: significant in the 2 s before and after, of so many


def phase_clustering(
    trace: Trace, events: ArrayLike, other: Trace | None = None, shuffles: int = 500, seed: int = 0
) -> PhaseClustering:
    """The clustering of a trace's phase, or of its difference from that of an `other` like it.

    A shuffle shifts each event's stretch of the trace in a circle, but not that of `other`.
    """
    used, frequencies, rows = trace.recorded(events, -3, 3), _frequencies(trace), []
    used = other.recorded(used, -3, 3) if other else used
    shifts = np.random.default_rng(seed).integers(len(TIMES), size=(len(used), shuffles))
    others = _wavelets(other, used) if other else None
    for transform in _wavelets(trace, used):
        phases = np.exp(1j * np.angle(transform))
        against = np.exp(-1j * np.angle(next(others) if others else 1 + 0 * transform))[:, SHOWN]
        rotations = np.lib.stride_tricks.sliding_window_view(np.tile(phases, 2), len(TIMES), axis=1)
        null = sum(rotations[n, shifts[n], SHOWN] * against[n] for n in range(len(used)))
        real = np.abs((phases[:, SHOWN] * against).sum(axis=0))
        limit = np.percentile(np.abs(null), 95, axis=0, method="higher")
        rows.append(np.where(real > limit, real / len(used), 0))
    found, before, after = np.array(rows), _during(-2, 0)[SHOWN], _during(0, 2)[SHOWN]
    points = {
        band: {
            "before": int(np.count_nonzero(found[chosen][:, before])),
            "after": int(np.count_nonzero(found[chosen][:, after])),
            "of": found[chosen][:, after].size,
        }
        for band, chosen in _in_bands(frequencies, BANDS).items()
    }
    return PhaseClustering(frequencies, TIMES[SHOWN], found, points)


@dataclass(frozen=True)
class UpStates:
    """A trace's power over time, and the stretches in which it is high."""

    power: Trace
    threshold: float
    starts: Array
    ends: Array


def up_states(trace: Trace) -> UpStates:
    """Find where the power from 0.3 to 300 Hz, in 2 s windows, is in its upper cluster."""
    times = trace.start + np.arange(1, len(trace.values) / trace.rate - 1, STEP)
    hertz = fft.rfftfreq(round(2 * trace.rate), 1 / trace.rate)
    window, sums = signal.get_window("hann", round(2 * trace.rate)), [np.zeros(0)]
    for first in range(0, len(times), 1000):
        cuts = trace.around(times[first : first + 1000], -1, 1)
        spectra = fft.rfft((cuts - cuts.mean(axis=1, keepdims=True)) * window)
        sums.append((np.abs(spectra[:, (hertz >= 0.3) & (hertz <= 300)]) ** 2).sum(axis=1))
    power = np.concatenate(sums) * 2 / (len(window) * (window**2).sum())
    known = power[~np.isnan(power)]
    need(int(len(known) * STEP), 10, "seconds of trace")
    if not np.ptp(known):
        raise TooFew("the trace is flat.")
    threshold, last = known.mean(), None
    while threshold != last:
        low, high = known[known <= threshold].mean(), known[known > threshold].mean()
        threshold, last = (low + high) / 2, threshold
    above = np.diff(np.r_[False, power > threshold, False])
    starts, ends = (times[0] + (np.flatnonzero(above) - 0.5) * STEP).reshape(-1, 2).T
    apart = starts[1:] - ends[:-1] > 0.4  # and even one step is over the 0.15 s that is needed
    starts, ends = starts[np.r_[True, apart]], ends[np.r_[apart, True]]
    return UpStates(Trace(power, 1 / STEP, float(times[0])), float(threshold), starts, ends)


def lick_correlation(
    power: Trace, licks: ArrayLike, start: float, end: float
) -> tuple[Array, Array]:
    """Lags of up to 5 s, and the correlation of power with smoothed licks that much later."""
    values = power.around(start, 0, end - start)
    edges = start + (np.arange(len(values) + 1) - 0.5) / power.rate
    counts = np.histogram(np.asarray(licks, float), edges)[0]
    need(int(counts.sum()), 5, "licks")
    if not np.ptp(values) > 0:
        raise TooFew("the trace does not cover this time.")
    smooth = gaussian_filter1d(counts.astype(float), 0.5 * power.rate)
    lags = signal.correlation_lags(len(values), len(values)) / power.rate
    found = signal.correlate(stats.zscore(smooth), stats.zscore(values)) / len(values)
    return lags[abs(lags) <= 5], found[abs(lags) <= 5]
