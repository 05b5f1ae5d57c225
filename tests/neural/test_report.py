"""From a sorter's and a recorder's files to units.tsv and neural.json."""

import json
from datetime import datetime

import numpy as np
import pandas as pd
import pynwb
import pytest

from rig.analysis import summarize
from rig.analysis.log import Log
from rig.errors import BadInput
from rig.neural.made_up import made_up_trace, made_up_units
from rig.neural.spikes import quietly
from rig.recordings.sources import Signal
from rig.recordings.spike_files import read_units
from rig.recordings.trace_files import read_channel
from rig.report import session as session_report
from rig.report.neural import page
from rig.report.page import Picture
from rig.usecases.neural_report import NeuralRequest, report_neural
from tests.results import recorders
from tests.results.sessions import simulated, words
from tests.sessions import rig_command


@pytest.fixture(autouse=True)
def no_pixels(monkeypatch):
    for module in (page, session_report):
        monkeypatch.setattr(module, "picture", lambda chart, _: Picture("", chart.caption, ""))


def results(folder):
    summary = json.loads((folder / "neural.json").read_text(), parse_constant=pytest.fail)
    return summary, pd.read_csv(folder / "units.tsv", sep="\t")


def report(stored, **options):
    report_neural([stored.folder], None, NeuralRequest(**options), quietly)
    return results(stored.folder)


def spike_table(stored, count=5, until=np.inf):
    """Made-up units, where unit n is of kind n % 5."""
    units, path = made_up_units(Log.of(stored), count, 1), stored.folder / "spikes.csv"
    rows = [(unit, time) for unit, own in enumerate(units) for time in own[own < until]]
    pd.DataFrame(rows, columns=["unit", "time"]).to_csv(path, index=False)
    return path


def test_the_demo_goes_from_a_recorders_clock_to_the_planted_effects(tmp_path):
    done = rig_command(
        "demo",
        "--neural",
        "--protocol",
        "excitability_probe",
        "--seed",
        1,
        "--set",
        "cues=20",
        "--out",
        tmp_path / "s",
    )
    assert done.returncode == 0 and "made up" in done.stdout, done.stderr
    assert "are made up" in words(tmp_path / "s" / "report.html")
    summary, units = results(tmp_path / "s")
    planted = units[units.unit % 5 == 0]
    assert summary["made_up"] and planted.entrained.all() and summary["entrained_units"] <= 11
    assert (planted.expected_probe_rate > 3 * planted.before_probe_rate).all()
    assert summary["cues_sequence_p"] < 1e-6 and summary["prediction_sequence_p"] < 1e-6
    assert summary["expected_onsets_power"]["index"]["theta"] < -0.7
    assert (summary["up_state_accuracy"], summary["up_state_predictions"]) == (1, 6)


def test_time_is_decoded_from_the_correct_trials_that_were_recorded(tmp_path):
    short = {"trials_per_odor": "26", "shortest_iti": "5 s", "longest_iti": "7 s"}
    stored = simulated(tmp_path / "s", "odor_conditioning", **short)
    summary, _ = report(stored, spikes=spike_table(stored))
    assert summary["decoding_r"] > 0.4 and abs(summary["shuffled_decoding_r"]) < 0.1
    summary, _ = report(stored, spikes=spike_table(stored), svm="3,1/8")
    assert (summary["decoding_c"], summary["decoding_gamma"]) == (3, 0.125)
    summary, _ = report(stored, spikes=spike_table(stored, until=200))
    assert summary["decoding_r"] is None
    assert "at least 20 correct CS+ trials" in words(stored.folder / "report.html")


def test_action_feedback_and_reward_timing_units_are_told_apart(tmp_path):
    stored = simulated(
        tmp_path / "s",
        "action_timing",
        virtual="timing_rat(poke_timed=50%, poke_wait=5.5 s, patience=9 s)",
        trials="120",
        nostim_after="2",
    )
    summary, units = report(stored, spikes=spike_table(stored))
    assert list(units.action_class.fillna("")) == ["action timing", "feedback", "", "", ""]
    assert list(units.action_latency[:2]) == [-0.1, 0]
    assert list(units.left_eye_reward_time.between(0.85, 1.35)) == [False, False, True, True, False]
    assert summary["reward_timing_units"] == 2


def test_units_that_replay_are_told_from_those_that_only_follow(tmp_path):
    short = {"baseline_length": "1 min", "period": "60 s", "after_length": "20 min"}
    stored = simulated(tmp_path / "s", "light_dark", virtual="none", **short)
    summary, units = report(stored, spikes=spike_table(stored))
    assert list(units.cycles_rhythm > 1) == [True, True, True, True, False]
    assert summary["replaying_units"] == 1 and units.replay_cycles[0] == 8
    assert units.replay_period[0] == pytest.approx(75, rel=0.06)


def test_units_and_licks_are_tuned_to_light(tmp_path):
    stored = simulated(tmp_path / "s", "luminance_steps")
    _, units = report(stored, spikes=spike_table(stored))
    assert list(units.light_response) == ["activated", "suppressed"] * 2 + ["neither"]
    licks = Log.of(stored).by_trial("input", "lick")
    dark, light = (sum(len(licks.get(n, ())) for n in range(first, 31, 6)) for first in (1, 5))
    assert summarize(stored)["light_preference"] == pytest.approx((light - dark) / (light + dark))


@pytest.fixture(scope="module")
def cued(tmp_path_factory):
    short = {"cues": "6", "run_in": "5 s", "prediction_window": "10 s", "run_out": "0 s"}
    return simulated(tmp_path_factory.mktemp("cued") / "s", "sync_continuation", **short)


@pytest.mark.parametrize("write", [recorders.pyphotometry, recorders.spikeglx])
def test_a_recorders_own_trace_is_aligned_by_its_sync_line(cued, tmp_path, write):
    log = Log.of(cued)
    edges = [time for pulse in log.spans("output", "sync") for time in pulse[:2]]

    def sample(rate):
        times = np.arange(0, 60, 1 / rate) * 1.0003 - 7.7
        sync = np.searchsorted(edges, times) % 2
        return sync, 0 * sync, made_up_trace(log, times, 0).round().astype(int)

    summary, units = report(cued, trace=write(tmp_path, sample))
    assert units.empty and summary["cues_power"]["index"]["theta"] < -0.7
    assert summary["up_state_accuracy"] == 1


def test_a_fast_trace_is_thinned_with_no_shift_no_seam_and_no_alias():
    def wave(times, fast=0):
        return np.sin(2 * np.pi * 7 * times) + fast * np.sin(2 * np.pi * 990 * times)

    def read(start, stop, channels):
        return wave(np.arange(start, stop) / 30_000, 1)[:, None]

    times, values, rate = read_channel(Signal(["a"], 30_000, 150_001, read, 770), 0, quietly)
    assert (rate, len(times)) == (1000, 5001)
    assert values[10:-10] == pytest.approx(wave(times)[10:-10], abs=0.01)


def test_a_table_a_phy_folder_and_an_nwb_file_give_the_same_units(tmp_path):
    expected = {"3": [0.5, 2.0], "12": [1.0]}
    (tmp_path / "a.csv").write_text("Time;Unit\n2,0;3\n1,0;12\n0,5;3\n")
    np.save(tmp_path / "spike_times.npy", np.array([[10], [20], [30], [40]], np.uint64) * 1000)
    np.save(tmp_path / "spike_templates.npy", [0, 0, 0, 0])
    np.save(tmp_path / "spike_clusters.npy", [3, 12, 7, 3])
    (tmp_path / "params.py").write_text("dat_path = r'D:\\my data\\a.bin'\nsample_rate = 20000.\n")
    (tmp_path / "cluster_group.tsv").write_text("cluster_id\tgroup\n3\tgood\n7\tnoise\n")
    nwb = pynwb.NWBFile("test", "test", datetime.now().astimezone())
    for unit, times in expected.items():
        nwb.add_unit(id=int(unit), spike_times=times)
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as file:
        file.write(nwb)
    for path, noise in ((tmp_path / "a.csv", []), (tmp_path, ["7"]), (tmp_path / "a.nwb", [])):
        units, left_out = read_units(path, None, None)
        assert ({name: list(own) for name, own in units.items()}, left_out) == (expected, noise)


@pytest.mark.parametrize(
    ("text", "option", "more", "message"),
    [
        ("unit,time\n1,2.0\n1,3.0\n2,\n", "spikes", {}, "data.csv:4: a spike needs"),
        ("unit\n1\n1\n2\n", "spikes", {}, 'no column "time"'),
        ("unit,time\n1,2\n", "spikes", {"svm": "4"}, "C and gamma"),
        ("unit,time\n1,2\n", "spikes", {"svm": "4,1"}, "needs the measure conditioning"),
        ("unit,ms\n1,2000\n", "spikes", {}, "choose the times with --column"),
        ("unit,time\n1,2000\n", "spikes", {}, "0 of these 1 times fall in the session"),
        ("unit,time\n1,2\n", "spikes", {"channel": ["a"]}, "describe --trace"),
        ("lfp\n" + "1\n3\n2\n" * 9, "trace", {}, "Give --trace-rate"),
        ("lfp\n" + "1\n3\n2\n" * 9, "trace", {"channel": ["x"]}, "one --channel, from: lfp"),
    ],
)
def test_bad_input_is_refused_with_its_cure(cued, tmp_path, text, option, more, message):
    (tmp_path / "data.csv").write_text(text)
    with pytest.raises(BadInput, match=message):
        report(cued, **{option: tmp_path / "data.csv"}, **more)


def test_a_labs_own_units_table_is_never_replaced(cued, tmp_path):
    (own := tmp_path / "units.tsv").write_text("unit\ttime\n1\t2.5\n")
    with pytest.raises(BadInput, match="is not Rig's"):
        report_neural([cued.folder], tmp_path, NeuralRequest(own), quietly)
    assert own.read_text() == "unit\ttime\n1\t2.5\n"
