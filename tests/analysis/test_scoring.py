"""Sessions with scripted inputs, whose figures can be worked out by hand."""

from types import SimpleNamespace

import pytest

from rig.analysis import Log, named_measures, results, summarize
from rig.analysis.catalog import LABELS, MEASURES
from rig.analysis.conditioning import outcome
from rig.analysis.durations import durations
from rig.analysis.labels import label_of
from rig.analysis.laser import LaserEffect
from rig.analysis.licking import bouts
from rig.errors import BadInput
from rig.language.sources import shipped_protocols
from tests.sessions import Script, compiled_from, on_twin, protocol_from, subject_world, touches

DROPS = """
inputs: [lick]
outputs: [water]
measures: [consumption]
trials: 3
states:
  waiting: {after(10 s): drop}
  drop: {do: give(water, 5 uL), after(2 s): next_trial}
"""


def test_waits_leave_out_nostim_trials_and_count_false_and_early_licks(tmp_path):
    fixed = {"shortest_delay": "1 s", "longest_delay": "1 s", "longest_pause": "0.2 s"}
    compiled = compiled_from("action_timing", trials="4", nostim_after="3", **fixed)
    pokes = touches("poke", 10, 20, 30, 40, length=5) + touches("poke", 15.2, length=0.3)
    licks = touches(
        "lick", 12.1, 15.3, 20.3, 22.3, 34.6, 41.6
    )  # each flash ends 1.1 s after a poke
    stored = on_twin(compiled, tmp_path / "s", pokes + licks)
    found, figures = results(stored)["waits"], summarize(stored)
    assert found.waits == pytest.approx([1.0, 1.2, 3.5])
    assert found.too_soon == [pytest.approx(0.1)]
    assert figures["median_wait"] == pytest.approx(1.2)
    assert figures["timed_median_wait"] == pytest.approx(1.1)
    assert figures["early_lick_share"] == figures["out_of_range_share"] == pytest.approx(1 / 3)
    assert (figures["nostim_lick_share"], figures["poke_timed_share"]) == (1, None)


@pytest.mark.parametrize(
    ("plus", "latency", "scored"),
    [
        (True, 0.7, "hit"),
        (True, 0.69, "miss"),
        (True, 2.6, "miss"),
        (True, None, "miss"),
        (False, 1.8, "false_alarm"),
        (False, 4.9, "stray_lick"),
        (False, None, "rejection"),
    ],
)
def test_odor_trials_are_scored_by_the_first_lick(plus, latency, scored):
    assert outcome(plus, latency) == scored


def test_a_bout_ends_only_after_more_than_a_second():
    assert bouts([1.2, 2.2, 3.201]) == [[1.2, 2.2], [3.201]]


def test_water_by_hand_and_a_reward_cut_short_count_neither_way(tmp_path):
    by_hand = Script((2, lambda session: session.give("water", 10)))
    stored = on_twin(compiled_from(DROPS), tmp_path / "s", touches("lick", 11, 27.5), by_hand)
    figures = summarize(stored)
    assert (figures["rewards"], figures["consumed_share"], figures["water"]) == (2, 0.5, 25)


def test_drinking_the_last_reward_is_no_prediction(tmp_path):
    compiled = compiled_from("reward_only", None, cues="2")  # onsets at 60 and 65 s
    licks = touches("lick", 65.5, 66.2, 70.9, 71.1, 74.2, 82.5, 85)
    figures = summarize(on_twin(compiled, tmp_path / "s", licks))
    assert (figures["window_licks"], figures["window_bouts"]) == (6, 4)
    assert (figures["accuracy"], figures["predicted_onsets"]) == (0.75, 2)
    assert figures["bout_interval"] == pytest.approx((85 - 70.9) / 3)


def test_the_peak_is_the_fullest_second_of_the_window_and_ties_are_kept(tmp_path):
    compiled = compiled_from("reward_only", None, cues="2")  # the window opens at 66 s
    licks = touches("lick", 65.1, 65.3, 65.5, 67.5, 70.2, 70.8, 75.1, 75.3)
    stored = on_twin(compiled, tmp_path / "s", licks)
    figures = summarize(stored)
    assert [figures[f"peak_lick_{name}"] for name in ("rate", "time", "bins")] == [2, 4.5, 2]
    assert results(stored)["prediction"].peak_times == [4.5, 9.5]


def test_the_papers_laser_shift_has_no_sign_and_no_limit_on_waits():
    control = [2 + n / 50 for n in range(101)]  # evenly from 2 to 4 s, so the IQR is 1 s
    wider = [3 + 2 * (wait - 3) for wait in control]  # each shift is the distance from 3 s
    trials = [{"wait": w, "lit": lit} for lit, waits in enumerate((control, wider)) for w in waits]
    measure = LaserEffect()
    figures = measure.compute(SimpleNamespace(trials=trials), "wait", "lit", "") | measure.fits()
    assert figures["absolute_laser_effect"] == pytest.approx(0.5)
    assert figures["absolute_laser_p"] < 0.01
    assert figures["laser_effect"] == pytest.approx(-0.5 / 0.5)  # of the waits up to 3 s


def test_a_tap_is_timed_from_the_real_flip_or_the_omitted_onset(tmp_path):
    compiled = compiled_from("tapping", None, cues="2", run_in="5 s")
    stored = on_twin(compiled, tmp_path / "s", touches("tap", 9.8, 15.3))
    assert results(stored)["tap_latency"].latencies == [(1, -0.2), (2, 0.3)]
    cues = [row for row in stored.rows if row.kind == "cue"]
    late = [row._replace(kind="screen", time=row.time + 0.02) for row in cues]
    figures = summarize(Log(stored.protocol, stored.rows + late))
    assert figures["omitted_cue_latency"] == pytest.approx(0.28)


def test_a_period_changed_in_a_session_is_never_pooled(tmp_path):
    task = """
    inputs: [tap]
    measures: [metronome]
    parameters: {period: 600 ms}
    trials: 2
    states:
      cue: {after(1 s): unpaced}
      unpaced: {after(9 s): next_trial}
    """
    taps = touches("tap", 2, 2.6, 3.2, 3.8, 15, 15.4, 15.8, 16.2)
    change = Script((3, lambda session: session.change({"period": "400 ms"})))
    figures = summarize(on_twin(compiled_from(task, None), tmp_path / "s", taps, change))
    assert figures["free_interval_400ms"] == pytest.approx(0.4)
    assert figures["free_interval_600ms"] == pytest.approx(0.6)


def test_a_run_lasts_from_one_reward_to_the_next(tmp_path):
    compiled = compiled_from("run_to_reward", None, rewards="2", distance="2 m")
    steps = [(10, "wheel", 1), (30, "wheel", 2), (130, "wheel", 4)]
    figures = summarize(on_twin(compiled, tmp_path / "s", steps))
    assert (figures["runs"], figures["distance_run"]) == (2, 4)
    assert figures["longest_run_time"] == pytest.approx(100, abs=0.1)
    assert figures["shortest_run_time"] == pytest.approx(30, abs=0.1)


def test_a_lab_s_own_names_can_stand_in(tmp_path):
    task = DROPS.replace("[lick]", "[beam]").replace(
        "[consumption]", "[{consumption: {lick: beam, within: 500 ms}}]"
    )
    stored = on_twin(compiled_from(task), tmp_path / "s", touches("beam", 10.2, 22.7))
    assert summarize(stored)["consumed_share"] == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ("[consumtion]", 'Did you mean "consumption"'),
        ("{consumption: {lik: lick}}", 'Did you mean "lick"'),
        ("{consumption: {lick: tongue}}", 'no input "tongue"'),
        ("{consumption: {within: 5}}", "has no unit"),
        ("[waits]", 'needs the column "wait"'),
        ("[licking, licking]", "named twice"),
    ],
)
def test_a_measure_that_cannot_work_is_refused_at_its_line(measures, message):
    with pytest.raises(BadInput, match=f"task.yaml:4: .*{message}"):
        named_measures(protocol_from(DROPS.replace("[consumption]", measures)))


def test_an_empty_log_has_only_zero_counts_and_every_figure_a_label():
    named = set()
    for name in shipped_protocols():
        protocol = protocol_from(name)
        named |= named_measures(protocol).keys()
        for figure, value in summarize(Log(protocol, []), fits=True).items():
            label = label_of(figure, LABELS)
            assert label.text
            counts = figure in ("water", "duration", "distance_run") or not label.unit.symbol
            assert value is None or (value == 0 and counts and not figure.endswith("_cv")), figure
    assert named == set(MEASURES)


def test_a_pulse_that_was_logged_too_long_shows_against_its_specification(tmp_path):
    compiled = compiled_from("action_timing", trials="12")
    stored = on_twin(compiled, tmp_path / "s", subject_world(compiled))
    rows = list(stored.rows)
    end = next(n for n, row in enumerate(rows) if row[2:5] == ("output", "left_eye", 0))
    rows[end] = rows[end]._replace(time=rows[end].time + 0.005)
    kept = {(item.kind, item.name): item for item in durations(Log(stored.protocol, rows))}
    assert set(kept["output", "left_eye"].asked) == {0.1}
    assert max(kept["output", "left_eye"].errors) == pytest.approx(0.005)
    rewards = [trial["reward"] for trial in stored.trials if trial["reward"]]
    assert kept["water", "water"].asked == rewards
    assert kept["state", "delaying"].measured == [trial["delay"] for trial in stored.trials]
