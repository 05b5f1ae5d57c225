"""What is put into a virtual subject comes out of its session, and nothing comes out of nothing."""

import numpy as np
import pytest

from rig.analysis import results, summarize
from rig.analysis.entrainment import spectrum
from rig.analysis.laser import laser_shift
from rig.analysis.prediction import expected_onsets, fit_decay, shuffled
from rig.analysis.taps import continuation, unbiased_variances
from rig.errors import Place
from rig.files.document import text
from rig.storage.stored_session import open_session
from rig.usecases.simulate import SimulationRequest, simulate_protocol
from rig.virtual.catalog import make_subject
from rig.virtual.worlds import SubjectWorld
from tests.sessions import compiled_from, on_twin, protocol_from


def simulated(folder, name, virtual=None, **settings):
    request = SimulationRequest(
        protocol_from(name, **settings), virtual=virtual, seed=3, out=folder
    )
    return open_session(simulate_protocol(request).folder)


def test_a_rat_s_mean_and_cv_are_recovered(tmp_path):
    rat = "timing_rat(mean=1.3 s, cv=0.2, early_licks=20%)"
    figures = summarize(simulated(tmp_path / "s", "action_timing", rat, trials="780"))
    assert figures["mean_wait"] == pytest.approx(1.3, abs=0.03)  # 3 standard errors
    assert figures["wait_cv"] == pytest.approx(0.2, abs=0.02)
    assert figures["early_lick_share"] == pytest.approx(0.2, abs=0.045)
    assert figures["optimal_wait"] == pytest.approx(1.144, abs=0.02)


def test_poke_timed_trials_are_flagged_where_they_differ_from_the_rest(tmp_path):
    compiled = compiled_from("action_timing", trials="780")
    model = "timing_rat(cv=0.1, poke_timed=15%, poke_wait=2.3 s, poke_cv=0.05)"
    rat = make_subject(text(model, Place("test")), compiled, 1)
    found = results(on_twin(compiled, tmp_path / "s", SubjectWorld(rat, compiled)))["waits"]
    pokes = np.array(rat.timed_from_poke)
    trials = [trial for trial in found.trials if trial.in_range]
    truth = np.array(
        [np.abs(pokes - (trial.flash - trial.delay)).min() < 0.001 for trial in trials]
    )
    flagged = np.array([trial.trial in found.from_poke for trial in trials])
    # After a middling delay, a lick timed from the poke falls just where a visual one would.
    apart = np.array([abs(trial.wait - 1.1) > 0.3 for trial in trials])
    assert truth.sum() > 80
    assert flagged[truth].mean() > 0.4
    assert flagged[truth & apart].mean() > 0.95
    assert flagged[~truth].mean() < 0.05


def test_a_laser_that_slows_the_clock_by_a_tenth_shifts_the_waits_by_a_tenth(tmp_path):
    rat = f"timing_rat(cv=0.15, laser_speed={1 / 1.1})"
    whole_wait = {"laser_delay": "0 s", "laser_length": "2 s", "trials": "780"}
    figures = summarize(simulated(tmp_path / "s", "action_timing_laser", rat, **whole_wait), True)
    assert figures["laser_shift_share"] == pytest.approx(0.1, abs=0.035)
    assert figures["laser_effect"] == pytest.approx(0.1 / (1.349 * 0.15), abs=0.2)
    assert figures["laser_p"] < 0.001


def test_a_tapper_s_clock_and_motor_variance_are_recovered(tmp_path):
    person = "tapper(clock_cv=0.04, motor_sd=15 ms, anticipation=30 ms)"
    runs = {"trials": "40", "free_taps": "61"}
    figures = summarize(simulated(tmp_path / "s", "metronome_tapping", person, **runs))
    assert figures["unbiased_clock_variance"] == pytest.approx((0.04 * 0.6) ** 2, rel=0.2)
    assert figures["unbiased_motor_variance"] == pytest.approx(0.015**2, rel=0.25)
    assert figures["mean_asynchrony"] == pytest.approx(-0.03, abs=0.012)


def test_short_runs_bias_the_plain_clock_variance_but_not_the_unbiased_one():
    random = np.random.default_rng(0)
    gaps = random.normal(0, 2, (20_000, 8)) + np.diff(random.normal(0, 1, (20_000, 9)))
    runs = [continuation(run) for run in gaps.tolist()]
    variance, lag1 = np.mean([(run.variance, run.lag1) for run in runs], axis=0)
    assert variance + 2 * lag1 < 3.2
    assert unbiased_variances(variance, lag1, 8) == pytest.approx((4, 1), abs=0.06)


def test_a_mouse_s_lick_onset_and_error_rates_are_recovered(tmp_path):
    mouse = (
        "pavlovian_mouse(onset=1.6 s, misses=20%, false_alarms=30%, idle_bouts=0 Hz, learning=0)"
    )
    figures = summarize(simulated(tmp_path / "s", "odor_conditioning", mouse))
    assert figures["mean_lick_onset"] == pytest.approx(1.6, abs=0.07)
    assert figures["hit_share"] == pytest.approx(0.8, abs=0.12)
    assert figures["false_alarm_share"] == pytest.approx(0.3, abs=0.14)


def test_a_mouse_that_keeps_the_rhythm_beats_its_shuffles(tmp_path):
    mouse = "licking_mouse(cv=0.02, persistence=100%, idle_bouts=0 Hz)"
    figures = summarize(simulated(tmp_path / "s", "sync_continuation", mouse), fits=True)
    assert figures["bout_interval"] == pytest.approx(5, abs=0.15)
    assert figures["accuracy"] > 0.9 and figures["predicted_onsets"] >= 10
    assert figures["shuffled_accuracy"] == pytest.approx(0.4, abs=0.02)
    assert max(figures["regularity_p"], figures["accuracy_p"]) < 0.01


def test_a_rhythm_shows_during_the_cycles_and_not_before(tmp_path):
    short = {"baseline_length": "200 s", "period": "20 s", "after_length": "300 s"}
    figures = summarize(simulated(tmp_path / "s", "light_dark", **short), fits=True)
    assert figures["cycles_rhythm"] > 1 > (figures["baseline_rhythm"] or 0)


def test_a_decay_s_time_constant_is_recovered_and_none_is_made_up():
    times = np.arange(4.0, 60, 5)
    decay = fit_decay(times, 0.3 + 2 * np.exp(-times / 12))
    assert (decay.floor, decay.amplitude, decay.tau) == pytest.approx((0.3, 2, 12), rel=0.001)
    for values in (np.zeros(12), times, 1 - np.exp(-times / 12), 60 - times):
        assert fit_decay(times, values) is None


def laser_false_positives(sessions, absolute=False):
    random = np.random.default_rng(1)
    waits = ((random.lognormal(0, 0.25, n) for n in (120, 240)) for _ in range(sessions))
    return np.mean(
        [laser_shift(*pair, 199, seed, absolute).p <= 0.05 for seed, pair in enumerate(waits)]
    )


def shuffle_false_positives(sessions):
    """Bouts come at random, but never within a second of each other."""
    random, expected, found = np.random.default_rng(2), expected_onsets(-1, 5, 61), []
    for seed in range(sessions):
        starts = np.cumsum(1 + random.exponential(5, 40))
        starts = (starts[(starts > 30) & (starts < 90)] - 30).tolist()
        if chance := shuffled(starts, (0, 60), expected, 5, shuffles=59, seed=seed):
            found.append((chance.regularity_p <= 0.05, chance.accuracy_p <= 0.05))
    return np.mean(found, axis=0)


@pytest.mark.parametrize("absolute", [False, True])
def test_with_no_effect_the_laser_test_rejects_about_one_time_in_twenty(absolute):
    assert 0.025 <= laser_false_positives(400, absolute) <= 0.075


def test_with_no_rhythm_the_shuffle_tests_reject_about_one_time_in_twenty():
    regularity, accuracy = shuffle_false_positives(300)
    assert 0.02 <= regularity <= 0.08
    assert 0.02 <= accuracy <= 0.08


def test_a_spectrum_finds_a_planted_rhythm_and_next_to_nothing_else():
    random = np.random.default_rng(0)
    times = np.sort(random.uniform(0, 600, 12_000))
    kept = times[random.random(len(times)) < 0.5 + 0.2 * np.sin(2 * np.pi * times / 10)]
    found = spectrum(kept, 0, 600)
    assert found.frequencies[found.amplitudes.argmax()] == pytest.approx(0.1)
    assert found.amplitudes.max() == pytest.approx(20 * 0.2, rel=0.15)
    assert len([hertz for hertz in found.significant if abs(hertz - 0.1) > 0.004]) <= 4
    # Rayleigh amplitudes pass their mean + 4 SD at 0.06% of the 1,500 frequencies.
    assert len(spectrum(times, 0, 600).significant) <= 4
    assert spectrum([], 0, 600) is None
