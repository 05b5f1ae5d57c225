"""Decode the time since an event from a population's spikes (Bakhurin et al., 2017)."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rig.neural.spikes import Array, Track, need, quietly, spike_counts, spikes_around

BIN = TAU = 0.1
LEAD = 0.5  # the filter starts this early, or its own rise would decode as time
UNITS, TRAINING_TRIALS, FEWER_UNITS = 55, 53, (5, 10, 15, 20, 40)
COSTS, GAMMAS = (1.0, 2.0, 4.0, 8.0, 16.0), (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4)  # the paper's
TRAINING_BUDGET = 72_000  # vectors that all the machines of one score learn, unless `full`
_MOST_GROUPS = 9  # of test trials, when they share machines


@dataclass(frozen=True)
class Decoding:
    """How well time was decoded. Each score is Pearson's r between true and predicted bins."""

    r: float
    bins_shuffled_r: float  # chance
    trials_shuffled_r: float  # without the noise that units share
    confusion: Array  # for each true bin, the share of tests that gave each predicted bin
    r_by_units: dict[int, float]
    units: int  # that each machine had
    training_trials: int
    c: float
    gamma: float


def population_vectors(units: Sequence[ArrayLike], onsets: ArrayLike, length: float) -> Array:
    """Each bin's mean of the spikes through a decaying exponential: trials × bins × units.

    If the spikes were cut to the trials, the filter would start empty, and its rise would decode as
    time. Each unit's is then primed with a random part of the same trial.
    """
    starts, events = np.arange(round(length / BIN)) * BIN, np.asarray(onsets, float)
    leads, cut, random = events, is_cut_to_trials(units, events), np.random.default_rng(0)
    vectors = np.zeros((len(events), len(starts), len(units)))
    for unit, spikes in enumerate(units):
        if cut:
            leads = events + random.uniform(min(LEAD, length), length, len(events))
        parts = spikes_around(spikes, leads, -LEAD, 0), spikes_around(spikes, events, 0, length)
        for trial, times in enumerate(zip(*parts, strict=True)):
            ages = np.subtract.outer(starts, np.concatenate(times))
            areas = np.exp(-np.maximum(ages, 0) / TAU) - np.exp(-np.maximum(ages + BIN, 0) / TAU)
            vectors[trial, :, unit] = areas.sum(axis=1) * TAU / BIN
    return vectors


def is_cut_to_trials(units: Sequence[ArrayLike], onsets: ArrayLike) -> bool:
    """Whether no unit ever fires in the 0.5 s before an onset."""
    return not any(spike_counts(spikes, onsets, [-LEAD, 0]).any() for spikes in units)


def decode_time(
    units: Sequence[ArrayLike],
    onsets: ArrayLike,
    length: float = 2.5,
    full: bool = False,
    seed: int = 0,
    c_and_gamma: tuple[float, float] | None = None,
    track: Track = quietly,
) -> Decoding:
    """Classify each 100 ms bin after the onsets with support vector machines, and run the controls.

    With `full`, each trial is tested on 30 machines of its own, as in the paper. Otherwise the
    trials that a machine was not trained on share it. By default, `c_and_gamma` are searched.
    """
    need(np.size(onsets), 20, "trials")
    vectors = population_vectors(units, onsets, length)
    vectors = vectors[:, :, vectors.any(axis=(0, 1))]
    trials, bins, count = vectors.shape
    need(count, 5, "units that fire in these trials")
    need(bins, 2, "bins of 100 ms")
    random, most = np.random.default_rng(seed), min(count, UNITS)
    groups = min(math.ceil(trials / max(trials - TRAINING_TRIALS, 1)), _MOST_GROUPS)

    def plan(groups: int, machines: int, size: int) -> list[tuple[Array, Array, Array]]:
        """Each machine's units, training trials and test trials."""
        found = []
        for _ in range(math.ceil(machines / groups)):
            for test in np.array_split(random.permutation(trials), groups):
                train = random.permutation(np.setdiff1d(np.arange(trials), test))[:TRAINING_TRIALS]
                found.append((random.choice(count, size, replace=False), train, test))
        return found

    c, gamma = c_and_gamma or _grid_search(vectors, plan(5, 5, most), full, track)

    def decode(machines: list[Any], label: str, shuffled_axis: int | None = None) -> Array:
        def test(number: int) -> Array:
            chosen, train, tested = machines[number]
            data = vectors[:, :, chosen]
            if shuffled_axis is not None:
                data = np.random.default_rng([seed, number]).permuted(data, axis=shuffled_axis)
            return _predict(data, train, tested, c, gamma)

        return np.vstack(_in_threads(test, range(len(machines)), label, track))

    number = min(TRAINING_BUDGET // (bins * min(trials, TRAINING_TRIALS)) + 2, 30 * groups)
    machines = plan(trials, 30 * trials, most) if full else plan(groups, number, most)
    predicted = decode(machines, "Decoding time")
    by_units = {
        size: _score(
            decode(plan(groups, 30 * groups if full else number // 2, size), f"{size} units")
        )
        for size in FEWER_UNITS
        if size < most
    }
    return Decoding(
        _score(predicted),
        _score(decode(machines, "Bins shuffled", 1)),
        _score(decode(machines, "Trials shuffled", 0)),
        np.array([np.bincount(column, minlength=bins) for column in predicted.T]) / len(predicted),
        by_units | {most: _score(predicted)},
        most,
        min(len(train) for _, train, _ in machines),
        c,
        gamma,
    )


def _predict(data: Array, train: Array, test: Array, c: float, gamma: float) -> Array:
    """Train one machine, and give the bin that it takes each test vector for: trials × bins."""
    from sklearn.metrics.pairwise import rbf_kernel
    from sklearn.svm import SVC

    bins, units = data.shape[1:]
    known, unknown = data[train].reshape(-1, units), data[test].reshape(-1, units)
    machine = SVC(C=c, kernel="precomputed")  # quicker than its own RBF, with the same result
    machine.fit(rbf_kernel(known, gamma=gamma), np.tile(np.arange(bins), len(train)))
    return np.asarray(machine.predict(rbf_kernel(unknown, known, gamma=gamma)).reshape(-1, bins))


def _grid_search(
    vectors: Array, folds: list[tuple[Array, Array, Array]], full: bool, track: Track
) -> tuple[float, float]:
    """The C and gamma that classify best. Unless `full`, gamma is chosen first and then C."""

    def accuracy(pair: tuple[float, float]) -> float:
        tests = [_predict(vectors[:, :, units], train, test, *pair) for units, train, test in folds]
        return float(np.mean(np.vstack(tests) == np.arange(vectors.shape[1])))

    def best(costs: Sequence[float], gammas: Sequence[float]) -> tuple[float, float]:
        pairs = [(c, gamma) for c in costs for gamma in gammas]
        return pairs[int(np.argmax(_in_threads(accuracy, pairs, "Tuning the decoder", track)))]

    return best(COSTS, GAMMAS) if full else best(COSTS, [best([4.0], GAMMAS)[1]])


def _in_threads(
    work: Callable[[Any], Any], items: Sequence[Any], label: str, track: Track
) -> list[Any]:
    from threadpoolctl import threadpool_limits

    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        with threadpool_limits(1):
            jobs = [pool.submit(work, item) for item in items]
            return [job.result() for job in track(jobs, label)]
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C need not wait for the rest


def _score(predicted: Array) -> float:
    """Pearson's r against the true bins. A decoder that always gives one answer scores 0."""
    true = np.broadcast_to(np.arange(predicted.shape[1]), predicted.shape)
    return float(np.corrcoef(true.ravel(), predicted.ravel())[0, 1]) if np.ptp(predicted) else 0.0
