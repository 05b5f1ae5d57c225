"""Published recordings, against values that were worked out apart from Rig."""

import numpy as np
import pandas as pd
import pytest

from rig.neural import decoding
from rig.neural.action_units import change_at
from rig.neural.decoding import decode_time
from rig.neural.spikes import mean_rates
from tests.sessions import shared


def population(random=None):
    """The units, and their trials' onsets. With `random`, each spike moves to a random time."""
    table = pd.read_csv(shared("data/population.csv"))
    if random:
        table["time_ms"] = random.integers(-500, 500, len(table))
    table["time"] = 10 * table.groupby("unit").trial.rank(method="dense") + table.time_ms / 1000
    return [np.sort(times) for _, times in table.groupby("unit").time], 10.0 * np.arange(1, 61)


def test_a_subthalamic_neuron_fires_faster_after_the_go_cue():
    table, cues = pd.read_csv(shared("data/spikes.csv")), 10.0 * np.arange(1, 51)
    spikes = np.sort(10 * table.trial + table.time)
    assert mean_rates(spikes, cues, [-1, 0, 1]) == pytest.approx([38.96, 54.96])
    assert mean_rates(spikes, cues, [-0.1, 0, 0.1]) == pytest.approx([40.4, 63.4])
    change = change_at(spikes, cues, 18_000)
    assert change.auroc == pytest.approx(0.726, abs=0.0005)
    assert np.percentile(change.resampled, [2.5, 97.5]) == pytest.approx([0.64, 0.81], abs=0.01)
    assert change.resampled.min() > 0.5 and change.p < 0.001


def test_time_is_decoded_from_inferior_temporal_cortex(monkeypatch):
    monkeypatch.setattr(decoding, "TRAINING_BUDGET", 30 * 9 * 265)  # the reference's 30 repeats
    found = decode_time(*population(), 0.5, c_and_gamma=(2, 1 / 32))
    assert (found.units, found.training_trials) == (55, 53)
    assert 0.495 <= found.r <= 0.535
    assert -0.045 <= found.bins_shuffled_r <= 0.035
    assert 0.475 <= found.trials_shuffled_r <= 0.545
    assert 0.235 <= found.r_by_units[10] <= 0.325


def test_the_filters_own_rise_is_not_decoded_from_spikes_that_were_cut_to_their_trials():
    units, onsets = population(np.random.default_rng(0))
    assert abs(decode_time(units[:55], onsets - 0.5, 1, c_and_gamma=(2, 1 / 32)).r) < 0.1
