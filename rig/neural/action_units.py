"""Action, feedback and reward-timing units (Namboodiri et al., 2015)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rig.neural.spikes import (
    LEVEL,
    Array,
    Comparison,
    auroc,
    auroc_of_histograms,
    bootstrap_p,
    compare_counts,
    need,
    spike_counts,
    two_sided_p,
)

WINDOW = 0.1
LATENCIES = np.arange(-6, 3) / 20  # from the first lick
STARTS = np.arange(6, 39) / 20  # of the windows from 0.3 to 2 s after the flash
FEWEST_TRIALS = 20
_AROUND = np.array([-WINDOW, 0, WINDOW])


@dataclass(frozen=True)
class ActionTest:
    """A unit's largest change of rate near the first lick. Each p allows for the nine latencies."""

    latency: float
    auroc: float
    p: float
    permuted_p: float | None  # against permuted waits; None if `p` has already failed

    @property
    def is_action_unit(self) -> bool:
        """Whether the rate changes with the lick, and not just at some time after the flash."""
        return self.permuted_p is not None and self.permuted_p < LEVEL


def change_at(
    spikes: ArrayLike, times: ArrayLike, resamples: int = 2000, seed: int = 0
) -> Comparison:
    """Compare the 100 ms after each time with the 100 ms before it."""
    before, after = spike_counts(spikes, times, _AROUND).T
    return compare_counts(before, after, resamples, seed)


def action_test(
    spikes: ArrayLike, flashes: ArrayLike, waits: ArrayLike, resamples: int = 2000, seed: int = 0
) -> ActionTest:
    """Test a unit on the visually timed trials. Each first lick is at its flash plus its wait."""
    starts, delays = np.asarray(flashes, float), np.asarray(waits, float)
    need(len(starts), FEWEST_TRIALS, "visually timed trials")
    aurocs = [auroc(*spike_counts(spikes, starts + delays + at, _AROUND).T) for at in LATENCIES]
    extremes = LATENCIES[[np.argmax(aurocs), np.argmin(aurocs)]].tolist()
    tests = {at: change_at(spikes, starts + delays + at, resamples, seed) for at in extremes}
    passing = []
    for latency in sorted(tests, key=lambda at: (tests[at].p, -abs(tests[at].auroc - 0.5))):
        size, p, permuted_p = tests[latency].auroc, min(tests[latency].p * len(LATENCIES), 1), None
        if p < LEVEL:
            null = _with_waits_permuted(spikes, starts + latency, delays, resamples, seed)
            permuted_p = min(two_sided_p(null - size) * len(LATENCIES), 1)
        passing.append(ActionTest(latency, size, p, permuted_p))
    return max(passing, key=lambda test: test.is_action_unit)


def _with_waits_permuted(
    spikes: ArrayLike, starts: Array, waits: Array, resamples: int, seed: int
) -> Array:
    counts = spike_counts(spikes, np.add.outer(starts, waits), _AROUND)  # trial, wait, side
    trials, size = np.arange(len(starts)), counts.max() + 1
    orders = np.random.default_rng(seed).permuted(np.tile(trials, (resamples, 1)), axis=1)
    cells = counts[trials, orders] + size * np.arange(resamples)[:, None, None]
    before, after = (
        np.bincount(cells[..., side].ravel(), minlength=size * resamples).reshape(-1, size)
        for side in (0, 1)
    )
    return auroc_of_histograms(before, after)


def action_class(
    spikes: ArrayLike,
    latency: float,
    timed_licks: ArrayLike,
    other_licks: ArrayLike,
    false_licks: ArrayLike,
    resamples: int = 2000,
    seed: int = 0,
) -> str:
    """Class an action unit as "action timing", "feedback" or "mixed".

    Its change at visually timed first licks is compared with that at the first licks of other
    trials, and at false ones. It times the action if it differs from both.
    """
    timed, differs = change_at(spikes, np.add(timed_licks, latency), resamples, seed), 0
    kinds = {"trials that were not visually timed": other_licks, "false first licks": false_licks}
    for number, (what, licks) in enumerate(kinds.items(), 1):
        need(np.size(licks), 10, what)
        other = change_at(spikes, np.add(licks, latency), resamples, seed + number)
        differs += bootstrap_p(timed.resampled - other.resampled, np.size(licks)) < LEVEL
    return ("feedback", "mixed", "action timing")[differs]


def reward_time(
    spikes: ArrayLike,
    flashes: ArrayLike,
    flash_length: float = 0.1,
    resamples: int = 2000,
    seed: int = 0,
) -> float | None:
    """The time that a unit reports after the onsets of one eye's flashes, or None for none.

    It counts from the flash's end, as a wait does.
    """
    need(np.size(flashes), FEWEST_TRIALS, "flashes to this eye")
    baseline = spike_counts(spikes, flashes, [-WINDOW, 0])[:, 0]
    counts = spike_counts(spikes, np.add.outer(STARTS, flashes), [0, WINDOW])[..., 0]
    tests = [compare_counts(baseline, window, resamples, seed) for window in counts]
    significant = np.array([False, *(test.p < LEVEL for test in tests), False])
    streaks = np.flatnonzero(np.diff(significant)).reshape(-1, 2).tolist()
    first, end = max(streaks, key=lambda streak: streak[1] - streak[0], default=(0, 0))
    if end - first <= 6:
        return None
    strongest = max(range(first, end), key=lambda n: abs(tests[n].auroc - 0.5))
    chosen = strongest if STARTS[first] - flash_length >= 0.5 - 1e-9 else end - 1
    return float(STARTS[chosen] + WINDOW / 2 - flash_length)
