"""`wheel_choice` keeps the task's rules, and its measure gives back its mouse's traits."""

from itertools import groupby

import pytest
from pytest import approx

from gui.model.task_charts import make_plots
from rig.analysis import summarize
from tests.library.simulated import simulated
from tests.services.screen.simulated import simulate
from tests.services.screen.test_following import frames
from tests.sessions import times, warnings

QUICK = {"drinking_time": "0.1 s", "timeout": "0.1 s", "iti": "0.1 s", "response_time": "1 s"}
QUICK |= {"still_time": "50 ms", "noise_length": "50 ms"}
FAST = "reaction=0.1 s, turning_speed=0.3 m/s"
RIGHT_ONLY = {"even_trials": "0", "block_order": "[right]", "favored_share": "100%", "trials": "1"}


def turn(start, way, millimeters=12):
    return [(start + n / 50, "wheel", way * n / 1000) for n in range(1, millimeters + 1)]


def test_the_patch_waits_for_a_still_wheel_and_pays_at_the_center(tmp_path):
    fidget = [(0.15, "wheel", 0.001), (0.3, "wheel", 0.0)]
    stored = simulate("wheel_choice", tmp_path, fidget + turn(1, -1), **RIGHT_ONLY)
    assert times(stored, "cue", "gabor") == approx([0.5], abs=0.001)
    assert times(stored, "sound", "go") == approx([0.5, 0.6], abs=0.04)
    assert [x for _, x in frames(stored, "x")] == [35 - 4 * n for n in range(10)]  # and it stays
    assert times(stored, "output", "water", 1) == approx([1.18], abs=0.001)
    assert (stored.trials[0]["chosen"], stored.trials[0]["correct"]) == ("right", 1)
    assert times(stored, "sound", "noise") == []


@pytest.mark.parametrize(
    ("inputs", "error", "last"), [(turn(1, 1), 1.18, 71), (turn(61, -1), 60.2, 35)]
)
def test_the_wrong_way_or_no_choice_brings_noise_and_a_timeout(tmp_path, inputs, error, last):
    stored = simulate("wheel_choice", tmp_path, inputs, **RIGHT_ONLY)
    assert times(stored, "sound", "noise") == approx([error, error + 0.5], abs=0.04)
    assert times(stored, "state", "resting") == approx([error + 2], abs=0.001)
    assert frames(stored, "x")[-1][1] == last and times(stored, "output", "water") == []


def test_a_patch_beyond_the_rigs_screen_is_a_warning(tmp_path):
    box = """
        board: uno
        inputs: {wheel: {pin: A3, second_pin: A4, kind: encoder, step: 0.25 mm}}
        outputs: {water: {pin: D8, kind: pump, rate: 50 uL/s}}
        speakers: {main: {device: default}}
        screens: {main: {width: 20 cm, distance: DISTANCE, projection: altitude_azimuth}}
    """
    for distance, found in (("14 cm", False), ("15 cm", True)):  # its edge is at 35.5 or 33.7 deg
        wiring = box.replace("DISTANCE", distance)
        stored = simulate(
            "wheel_choice", tmp_path / distance, turn(1, -1), box=wiring, **RIGHT_ONLY
        )
        assert ("off_screen" in warnings(stored)) == found


@pytest.fixture(scope="module")
def long_session(tmp_path_factory):
    mouse = f"turning_mouse(noise=15%, bias=5%, prior=20%, lapses=6%, omissions=5%, {FAST})"
    folder = tmp_path_factory.mktemp("wheel") / "session"
    return simulated("wheel_choice", folder, mouse, trials=900, **QUICK)


def test_after_90_even_trials_blocks_of_20_to_100_put_four_fifths_on_one_side(long_session):
    trials = long_session.trials
    (_, even), *blocks, _ = [(k, len([*g])) for k, g in groupby(t["block"] for t in trials)]
    lengths = [length for _, length in blocks]
    assert even == 90 and 20 <= min(lengths) < 40 and 80 < max(lengths) <= 100
    favored = [trial["side"] == trial["block"] for trial in trials[90:]]
    assert sum(favored) / len(favored) == approx(0.8, abs=0.042)
    assert {trial["contrast"] for trial in trials} == {1, 0.25, 0.125, 0.0625, 0}


def test_blocks_shift_the_curve_by_the_mouses_prior(long_session):
    """In a block, its lean settles at 0.8 - 0.2, less a little for the trials after each change."""
    found = summarize(long_session)
    assert found["bias_shift"] == approx(2 * 0.2 * 0.6 * 0.85, abs=0.06)
    assert (found["left_bias"] + found["right_bias"]) / 2 == approx(-0.05, abs=0.03)
    assert found["no_choice_share"] == approx(0.05, abs=0.02)
    assert found["easy_correct_share"] == approx(0.97, abs=0.03)
    chart = make_plots(long_session.compiled, long_session.rows).task
    assert [series.look for series in chart.series] == ["dots", "fit"] * 3


def test_the_even_curve_gives_back_the_mouses_noise_and_bias(tmp_path):
    mouse = f"turning_mouse(noise=10%, bias=-6%, prior=0%, lapses=10%, {FAST})"
    stored = simulated("wheel_choice", tmp_path / "s", mouse, trials=500, even_trials=500, **QUICK)
    found = summarize(stored)
    assert (found["even_threshold"], found["even_bias"]) == approx((0.1, 0.06), abs=0.03)
    assert found["even_lapse_share"] == approx(0.1, abs=0.08)
    assert found["left_bias"] is None and found["bias_shift"] is None
