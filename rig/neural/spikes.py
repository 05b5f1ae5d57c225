"""Count spikes around events, and compare the counts."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri, stdtr

from rig.errors import BadInput

Array: TypeAlias = NDArray[Any]
# Goes through items, and may show its progress under a label.
Track: TypeAlias = Callable[[Sequence[Any], str], Iterable[Any]]

LEVEL = 0.05
_ROUNDING = 1e-7  # a spike on a bin's edge belongs to the later bin, however the sum was rounded


class TooFew(BadInput):
    """There are too few trials, units or samples for an analysis."""


def need(count: int, fewest: int, what: str) -> None:
    """Raise TooFew if there are not enough of something."""
    if count < fewest:
        raise TooFew(f"it takes at least {fewest} {what}, and has {count}.")


def quietly(items: Sequence[Any], label: str) -> Iterable[Any]:
    """Go through items with no progress bar."""
    return items


def spike_counts(spikes: ArrayLike, events: ArrayLike, edges: ArrayLike) -> Array:
    """Spikes in the bins between `edges`, counted from each event: events × bins."""
    limits = np.add.outer(np.asarray(events, float), np.asarray(edges, float))
    return np.asarray(np.diff(np.searchsorted(np.asarray(spikes), limits - _ROUNDING)))


def spikes_around(spikes: ArrayLike, events: ArrayLike, start: float, end: float) -> list[Array]:
    """For each event, the times of the spikes from `start` to `end`, counted from it: a raster."""
    times, onsets = np.asarray(spikes, float), np.asarray(events, float)
    limits = np.searchsorted(times, np.add.outer(onsets, [start, end]) - _ROUNDING)
    return [times[first:last] - at for at, (first, last) in zip(onsets, limits, strict=True)]


def mean_rates(spikes: ArrayLike, events: ArrayLike, edges: ArrayLike) -> Array:
    """The mean firing rate in each bin around the events: a peri-event time histogram."""
    return np.asarray(spike_counts(spikes, events, edges).mean(axis=0) / np.diff(edges))


class Comparison(NamedTuple):
    """An AuROC, its two-sided p against 0.5, and its value in each resample of the trials."""

    auroc: float
    p: float
    resampled: Array


def auroc(first: ArrayLike, second: ArrayLike) -> float:
    """The chance that a spike count from `second` exceeds one from `first`. Ties count half."""
    histograms = (np.bincount(np.asarray(counts, int)) for counts in (first, second))
    return float(auroc_of_histograms(*histograms))


def auroc_of_histograms(first: Array, second: Array) -> Array:
    """The same, from how often each count occurs. The counts run along the last axis."""
    size = max(first.shape[-1], second.shape[-1])
    first, second = (
        np.pad(side, [(0, 0)] * (side.ndim - 1) + [(0, size - side.shape[-1])]).astype(float)
        for side in (first, second)
    )
    wins = (second * (np.cumsum(first, axis=-1) - first / 2)).sum(axis=-1)
    return np.asarray(wins / first.sum(axis=-1) / second.sum(axis=-1))


def compare_counts(
    first: ArrayLike, second: ArrayLike, resamples: int = 2000, seed: int = 0
) -> Comparison:
    """Compare two spike counts from each trial, by resampling whole trials."""
    before, after = np.asarray(first, int), np.asarray(second, int)
    need(len(before), 10, "trials")
    weights = _times_drawn(len(before), resamples, seed)
    histograms = [weights @ np.eye(side.max() + 1, dtype="f4")[side] for side in (before, after)]
    resampled = auroc_of_histograms(*histograms)
    return Comparison(auroc(before, after), bootstrap_p(resampled - 0.5, len(before)), resampled)


@lru_cache(maxsize=8)
def _times_drawn(trials: int, resamples: int, seed: int) -> Array:
    random = np.random.default_rng(seed)
    return random.multinomial(trials, np.full(trials, 1 / trials), resamples).astype("f4")


def two_sided_p(differences: Array) -> float:
    """Twice the share of resampled differences on the rarer side of 0."""
    rarer = min((differences <= 1e-12).sum(), (differences >= -1e-12).sum())
    return min(2 * (int(rarer) + 1) / (len(differences) + 1), 1.0)


def bootstrap_p(differences: Array, trials: int) -> float:
    """The same, widened by Student's t, since a bootstrap of few trials is too narrow."""
    z = ndtri(two_sided_p(differences) / 2) * math.sqrt((trials - 1) / trials)
    return float(2 * stdtr(trials - 1, z))
