"""Units under a rhythm of cues: entrainment, and the order in which they fire (Yu et al., 2022)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import kendalltau

from rig.analysis.prediction import TOLERANCE
from rig.neural.spikes import Array, mean_rates, need, spike_counts

BIN = 0.1


@dataclass(frozen=True)
class CueResponse:
    """A unit's rate in each cue, in each gap between cues, and near the first expected onset."""

    cue_rates: Array
    gap_rates: Array
    expected_rate: float
    p: float  # of so high a rate there; the unit is entrained if this is 0.05 or less


def cue_response(
    spikes: ArrayLike, cues: ArrayLike, cue_length: float, period: float
) -> CueResponse:
    """Rank the rate near the first missing cue (±20% of a period) among like parts of the gaps."""
    onsets, width = np.asarray(cues, float), 2 * TOLERANCE * period
    parts = int((period - cue_length) / width + 1e-9)
    need(parts * max(len(onsets) - 1, 0), 19, f"stretches of {width:g} s in the gaps")
    in_gaps = spike_counts(spikes, onsets[:-1] + cue_length, np.arange(parts + 1) * width)
    expected = spike_counts(spikes, onsets[-1] + period, [-width / 2, width / 2])[0]
    edges = np.array([0, cue_length, period])
    rates = spike_counts(spikes, onsets, edges) / np.diff(edges)
    p = (1 + (in_gaps >= expected).sum()) / (1 + in_gaps.size)
    return CueResponse(rates[:, 0], rates[:-1, 1], float(expected / width), float(p))


@dataclass(frozen=True)
class SequenceMatch:
    """How well the units' order in one set of gaps matches that in another."""

    index: float  # (agreeing pairs − disagreeing pairs) / all pairs
    p: float
    first: Array  # each unit's rate in 0.1 s bins, with the units in the order of their peaks here
    second: Array  # the same units, in the same order


def peak_times(rates: Array) -> Array:
    """The peak of the Gaussian, over a constant, that fits each row of 0.1 s bins best."""
    times = (np.arange(rates.shape[1]) + 0.5) * BIN
    centers = np.linspace(0, rates.shape[1] * BIN, 401)
    widths = np.geomspace(BIN, centers[-1] / 2, 12)[:, None, None]
    curves = np.exp(-0.5 * ((times - centers[:, None]) / widths) ** 2).reshape(-1, len(times))
    curves -= curves.mean(axis=1, keepdims=True)
    fits = rates @ (curves / np.linalg.norm(curves, axis=1, keepdims=True)).T
    return np.asarray(centers[fits.argmax(axis=1) % len(centers)])


def sequence_match(
    units: Sequence[ArrayLike], first: ArrayLike, second: ArrayLike, gap: float, seed: int = 0
) -> SequenceMatch:
    """Compare the order of the units' peaks in two sets of gaps, given when the gaps start.

    The index is Kendall's tau, and p is the share of all orders that reach it. A unit with under 5
    spikes in either set is left out.
    """
    need(min(np.size(first), np.size(second)), 3, "gaps in each set")
    edges = np.arange(int(gap / BIN + 1e-6) + 1) * BIN
    need(len(edges) - 1, 5, "bins of 0.1 s in a gap")
    sets = first, second
    active = [
        unit for unit in units if all(spike_counts(unit, at, edges).sum() >= 5 for at in sets)
    ]
    need(len(active), 4, "units that fire in the gaps")
    rates = np.array([[mean_rates(unit, starts, edges) for unit in active] for starts in sets])
    ties = np.random.default_rng(seed).uniform(0, 1e-6, (2, len(active)))  # broken at random
    peaks = np.array([peak_times(histograms) for histograms in rates]) + ties
    method = "exact" if len(active) <= 100 else "asymptotic"
    index, p = kendalltau(*peaks, method=method, alternative="greater")
    order = np.argsort(peaks[0])
    return SequenceMatch(float(index), float(p), rates[0, order], rates[1, order])
