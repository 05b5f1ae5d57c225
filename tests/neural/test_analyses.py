"""Each analysis finds an effect that was planted, and none where there is none."""

import re
from inspect import signature
from itertools import combinations, permutations
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest
from scipy.stats import binom, mannwhitneyu

from rig.analysis.entrainment import replay, spectrum
from rig.analysis.tuning import tuning_curve
from rig.neural.action_units import action_class, action_test, reward_time
from rig.neural.decoding import decode_time, population_vectors
from rig.neural.rhythm_units import cue_response, sequence_match
from rig.neural.spikes import TooFew, auroc
from rig.neural.traces import Trace, event_power, lick_correlation, phase_clustering, up_states
from tests.neural import chance
from tests.neural.chance import CUES, FLASHES, STEPS, adding, steady


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.mark.parametrize("name", chance.TESTS)
def test_no_test_rejects_more_often_than_its_level_allows(name):
    assert chance.false_positives(name, 40) <= binom.ppf(0.99, 40, 0.05) / 40


def test_auroc_is_the_mann_whitney_statistic(random):
    first, second = random.poisson(2, 30), random.poisson(3, 40)
    assert auroc(first, second) == pytest.approx(mannwhitneyu(second, first).statistic / 1200)


def test_a_spike_before_the_onset_decays_through_the_bins():
    bins = population_vectors([[9.9]], [10], 0.3)[0, :, 0]
    assert bins == pytest.approx(np.exp([-1, -2, -3]) * (1 - np.exp(-1)))


def test_a_sequence_is_decoded_and_steady_units_are_at_chance(random):
    onsets, quiet = FLASHES[:20], [steady(random, 110) for _ in range(5)]
    units = [adding(random, own, onsets + n / 10, 0.1, 80) for n, own in enumerate(quiet)]
    found = decode_time(units, onsets, 0.5)
    assert found.r > 0.9 and found.trials_shuffled_r > 0.9 and abs(found.bins_shuffled_r) < 0.25
    assert list(found.confusion.argmax(axis=1)) == [0, 1, 2, 3, 4]
    assert abs(decode_time(quiet, onsets, 0.5).r) < 0.25
    with pytest.raises(TooFew, match=r"5 units .* has 4"):
        decode_time(units[:4], onsets)
    with pytest.raises(TooFew, match="20 trials, and has 19"):
        decode_time(units, onsets[:19])


@pytest.mark.parametrize(
    ("fires_at", "kind"), [(60, "action timing"), (80, "mixed"), (100, "feedback")]
)
def test_an_action_unit_is_classed_by_the_licks_that_it_fires_at(random, fires_at, kind):
    waits = chance.waits(random)
    licks = FLASHES + waits
    spikes = adding(random, steady(random, 510), licks[:fires_at] - 0.2, 0.5, 50)
    test = action_test(spikes, FLASHES[:60], waits[:60])
    assert test.is_action_unit and test.latency == -0.2 and test.auroc > 0.9
    assert action_class(spikes, -0.2, licks[:60], licks[60:80], licks[80:]) == kind


def test_a_sustained_response_reports_its_end_and_a_late_one_its_peak(random):
    sustained = adding(random, steady(random, 510), FLASHES, 1.2, 20)
    assert reward_time(sustained, FLASHES) == pytest.approx(1.1, abs=0.06)
    late = adding(random, steady(random, 510), FLASHES + 1, 0.6, 12)
    late = adding(random, late, FLASHES + 1.25, 0.1, 30)
    assert reward_time(late, FLASHES) == pytest.approx(1.2, abs=0.01)


def test_an_entrained_unit_fires_at_the_missing_cue_and_a_visual_one_does_not(random):
    visual = adding(random, steady(random, 120), CUES, 1, 30)
    found = cue_response(visual, CUES, 1, 5)
    assert (found.cue_rates.mean(), found.gap_rates.mean()) == pytest.approx((38, 8), rel=0.1)
    assert found.p > 0.05
    assert cue_response(adding(random, visual, CUES[-1:] + 5, 1, 30), CUES, 1, 5).p == 1 / 39


def test_sequence_match_counts_pairs_and_permutations(random):
    first, second, order = CUES[:10] + 1, CUES[10:] + 1, (1, 0, 2, 3, 5, 4)
    units = [
        adding(random, steady(random, 120, 1), np.r_[first + n / 2, second + m / 2] + 0.4, 0.3, 40)
        for n, m in enumerate(order)
    ]

    def index(order):
        return np.mean([np.sign(b - a) for a, b in combinations(order, 2)])

    match = sequence_match(units, first, second, 4)
    assert match.index == pytest.approx(11 / 15)
    assert match.p == pytest.approx(
        np.mean([index(o) >= index(order) for o in permutations(order)])
    )


def bursts(random, starts, hertz, locked=True):
    """Noise at 200 Hz, with a second of oscillation from each start."""
    values, ages = random.normal(size=24_000), np.arange(200) / 200
    for start in starts:
        phase = 0 if locked else random.uniform()
        values[round(start * 200) :][:200] += 3 * np.sin(2 * np.pi * (hertz * ages + phase))
    return Trace(values, 200)


def test_power_is_found_at_its_time_and_frequency(random):
    found = event_power(bursts(random, CUES - 1, 20), CUES)
    row, column = np.unravel_index(found.decibels.argmax(), found.decibels.shape)
    assert found.frequencies[row] == pytest.approx(20, rel=0.16) and -1 < found.times[column] < 0
    assert found.index["beta"] > 0.8 and found.z["beta"] > 5 and abs(found.z["delta"]) < 3
    assert event_power(bursts(random, CUES + 0.2, 20), CUES).index["beta"] < -0.8


def test_phase_clusters_only_if_it_is_locked_to_the_event_or_to_another_channel(random):
    def at_the_burst(*traces):
        found = phase_clustering(traces[0], CUES, *traces[1:], shuffles=50)
        return found.clustering[abs(found.frequencies - 6).argmin(), found.times == 0.5][0]

    loose = bursts(random, CUES, 6, locked=False)
    lagging = Trace(np.roll(loose.values, 5) + random.normal(size=24_000), 200)
    assert at_the_burst(bursts(random, CUES, 6)) > 0.95
    assert at_the_burst(loose) < 0.5
    assert at_the_burst(loose, lagging) > 0.95


def test_up_states_are_found_where_they_were_put_and_lead_the_licks(random):
    starts = np.array([10, 17, 30, 41, 58, 77])
    found = up_states(bursts(random, starts, 6))
    assert found.starts == pytest.approx(starts, abs=0.26)
    assert found.ends == pytest.approx(starts + 1, abs=0.26)
    lags, correlation = lick_correlation(found.power, starts + 1.5, 5, 90)
    assert lags[correlation.argmax()] == 1 and correlation.max() > 0.9


def test_a_replay_is_found_at_a_frequency_that_the_cycles_did_not_have(random):
    length = 60 / 0.62
    times = adding(random, steady(random, 1800, 2), length * np.arange(10), length / 2, 4).tolist()
    assert spectrum(times, 0, 600, 200).strength(1 / 60) < 1
    found = replay(times, 0, 1800, 60, resamples=200)
    assert found.frequency * 60 == pytest.approx(0.62, abs=0.04)
    assert len(found.peaks) == 10
    assert np.diff(found.cuts)[:9] == pytest.approx(length, rel=0.1)
    assert found.peaks == pytest.approx([5.3] * 10, rel=0.15)  # 4 + half of the fundamental, 8 / π


@pytest.mark.parametrize(
    ("rates", "direction", "preference"),
    [
        ([2, 4, 6, 8, 10, 12], 1, 2 / 3),
        ([9, 7, 5, 4, 3, 1], -1, -0.5),
        ([1, 2, 20, 20, 20, 5], 0, 19 / 21),
    ],
)
def test_tuning_is_activated_or_suppressed_only_if_it_is_monotonic(rates, direction, preference):
    times = np.concatenate(
        [10 * n + np.arange(10 * rate) / rate for n, rate in enumerate(rates * 5)]
    )
    curve = tuning_curve(times.tolist(), STEPS)
    assert list(curve.means.values()) == pytest.approx(rates)
    assert (curve.direction, curve.preference) == (direction, pytest.approx(preference))


def test_the_manuals_example_runs_and_its_functions_take_the_arguments_that_it_names():
    page = (Path(__file__).parents[2] / "docs/neural.md").read_text(encoding="utf-8")
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], {})
    rows = re.findall(r"^\|(?: `(rig\.\S+)`)? \| `(\w+)\((.*?)\)`", page, re.MULTILINE)
    assert len(rows) > 10
    module = None
    for named, function, arguments in rows:
        module = named or module
        names = arguments.split(", ")
        assert (
            list(signature(resolve_name(f"{module}:{function}")).parameters)[: len(names)] == names
        )
