"""The measures of the tasks with sound find what a virtual subject was given."""

import numpy as np
import pytest

from rig.analysis.catalog import summarize
from rig.analysis.detection import z_score
from rig.analysis.error_correction import Step, own_correction
from rig.analysis.log import Log
from rig.analysis.startle import response
from rig.storage.rows import Row
from rig.storage.stored_session import open_session
from rig.usecases.simulate import SimulationRequest, simulate_protocol
from tests.sessions import protocol_from, spans, times


def run(name, folder, virtual=None, **settings):
    settings = {key: str(value) for key, value in settings.items()}
    request = SimulationRequest(name, None, settings, virtual, seed=3, out=folder / "session")
    return open_session(simulate_protocol(request).folder)


@pytest.mark.parametrize("correction", [0.25, 0.7])
def test_the_adaptive_metronome_recovers_the_tappers_correction(tmp_path, correction):
    tapper = f"tapper(correction={correction})"
    stored = run("adaptive_metronome", tmp_path, tapper, alpha_spread=0.5, trials=24)
    figures = summarize(stored, fits=True)
    assert figures["own_correction_error"] < 0.06
    assert abs(figures["own_correction"] - correction) < 2 * figures["own_correction_error"]
    assert figures["mean_asynchrony"] == pytest.approx(-0.03, abs=0.01)


def test_a_metronome_that_adapts_too_much_makes_the_asynchronies_alternate(tmp_path):
    stored = run("adaptive_metronome", tmp_path, "tapper(motor_sd=0 ms)", alpha=0.9)
    # With no motor noise, an asynchrony keeps 1 - correction - alpha of the last.
    assert summarize(stored)["asynchrony_autocorrelation"] == pytest.approx(-0.4, abs=0.12)


def test_motor_noise_does_not_bias_the_correction():
    random, runs = np.random.default_rng(0), []
    for _ in range(300):
        motor, asynchrony, pairs = random.normal(0, 0.015, 61), 0.0, []
        for n in range(60):
            step = -0.3 * asynchrony + random.normal(0, 0.02) + motor[n + 1] - motor[n]
            pairs.append(Step(asynchrony, step))
            asynchrony += step
        runs.append(pairs)
    assert -np.polyfit(*np.concatenate(runs).T[:2], 1)[0] > 0.45  # a plain regression is far off
    assert own_correction(runs)[0] == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize("correction", [0.3, 0.8])
def test_the_tap_after_a_shift_moves_by_the_tappers_correction(tmp_path, correction):
    tapper = f"tapper(correction={correction}, clock_cv=0.01, motor_sd=3 ms)"
    stored = run("phase_shift", tmp_path, tapper)
    assert summarize(stored)["phase_correction"] == pytest.approx(correction, abs=0.07)
    gaps = set(np.diff(times(stored, "sound", "beat", 1)).round(5))
    assert gaps == {0.45, 0.47, 0.49, 0.5, 0.51, 0.53, 0.55}


def test_delayed_feedback_moves_the_taps_earlier_by_the_weight_that_it_has(tmp_path):
    tapper = "tapper(feedback_weight=40%, clock_cv=0.01)"
    figures = summarize(run("delayed_feedback", tmp_path, tapper, trials=12))
    assert figures["asynchrony_by_delay"] == pytest.approx(-0.4, abs=0.07)
    assert figures["free_interval_by_delay"] == pytest.approx(0, abs=0.05)


def test_go_nogo_recovers_d_prime_and_punishes_just_the_false_alarms(tmp_path):
    stored = run("go_nogo", tmp_path, "listening_mouse(sensitivity=1.5, bias=0.3)", trials=800)
    figures = summarize(stored)
    assert figures["d_prime"] == pytest.approx(1.5, abs=0.25)
    assert figures["criterion"] == pytest.approx(0.3, abs=0.12)
    outcomes = [trial["outcome"] for trial in stored.trials]
    assert len(times(stored, "sound", "noise", 1)) == outcomes.count("false_alarm")
    assert len(spans(stored, "water")) == outcomes.count("hit")
    assert z_score([True] * 19) == pytest.approx(1.96, abs=0.001)  # 19.5 of 20


def test_thirty_pips_and_the_shock_end_together(tmp_path):
    stored = run("fear_conditioning", tmp_path, trials=2)
    onsets, ends = (np.reshape(times(stored, "sound", "pips", on), (2, 30)) for on in (1, 0))
    assert np.diff(onsets) == pytest.approx(1) and ends - onsets == pytest.approx(0.25)
    assert np.array(spans(stored, "shock")) == pytest.approx(np.c_[onsets[:, 0] + 29, [1, 1]])
    assert 60 <= onsets[1, 0] - onsets[0, 0] - 30 <= 120


def test_prepulse_inhibition_is_that_of_the_mouse(tmp_path):
    quick = {"acclimation": "1 s", "shortest_gap": "1 s", "longest_gap": "2 s", "trials": 12}
    stored = run("prepulse_inhibition", tmp_path, "startling_mouse(cv=0)", **quick)
    figures = summarize(stored)
    assert figures["startle_peak"] == pytest.approx(1.2, abs=0.01)
    for step in (4, 8, 12):
        assert figures[f"prepulse_inhibition_{step}dB"] == pytest.approx(0.05 * step, abs=0.01)
    bursts = np.array(times(stored, "sound", "burst", 1))
    leads = [min(bursts[bursts > t]) - t for t in times(stored, "sound", "prepulse", 1)]
    assert leads == pytest.approx([0.1] * 9)


def test_a_startle_with_lost_samples_is_not_scored():
    sampled = [n / 1000 for n in range(400)]
    assert len(response(sampled, [1.0] * 400, 0.1995, 0.1)) == 100
    assert response(sampled[:220] + sampled[230:], [1.0] * 390, 0.2, 0.1) == []


@pytest.mark.parametrize(
    ("kind", "name", "expected"), [("sound", "speaker_tone", -0.06), ("photodiode", "flash", -0.06)]
)
def test_tap_measures_use_the_truest_times(kind, name, expected):
    rows = [(0, "trial", "start", 1)]
    for beat in (1.0, 1.6, 2.2):
        rows += [(beat, "state", "cue", 1), (beat + 0.008, "screen", "flash", 1)]
        rows += [(beat + 0.03, kind, name, 1)]
        rows += [(beat - 0.03, "key", "tap", 1), (beat - 0.02, "input", "tap", 1)]
    rows += [(2.5, "state", "unpaced", 1), (3, "state", "resting", 1), (4, "trial", "end", 1)]
    log = [Row(time, 1, *rest, round(time * 1e6)) for time, *rest in sorted(rows)]
    figures = summarize(Log(protocol_from("metronome_tapping"), log))
    assert figures["mean_asynchrony"] == pytest.approx(expected)
