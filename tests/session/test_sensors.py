"""Broken sensors are named, live and from a stored log, and sound ones never are."""

import csv
import tracemalloc
from random import Random

import pytest

from rig.analysis.catalog import MEASURES
from rig.analysis.log import Log
from rig.language.measures import INPUT_OPTIONS
from rig.language.sources import shipped_protocols
from rig.report.health import health_section
from rig.services.control.orders import Orders
from rig.session.sensors import SensorWatch, sensor_faults
from rig.session.subject_inputs import subject_inputs
from rig.storage.rows import Row
from rig.storage.stored_session import open_session
from tests.library.simulated import simulated
from tests.sessions import (
    BOX,
    EXAMPLES,
    Script,
    compiled_from,
    on_firmware,
    on_twin,
    protocol_from,
    rig_command,
    rig_from,
    shared,
    times,
    touches,
    warnings,
)

# The output comes on at 1, 3, 5... s, for 200 ms.
PULSES = """
inputs: [lick]
outputs: [water, laser, left_eye]
measures: [licking]
parameters: {output: {value: water, choices: [water, laser, left_eye]}}
trials: 40
states:
  waiting: {after(1 s): giving}
  giving: {do: "pulse(output, 200 ms)", after(1 s): next_trial}
"""
ONSETS = range(1, 80, 2)
TWO_INPUTS = """
inputs: [poke, lick]
duration: 10 min
states: {a: {poke.on: a, lick.on: a}}
"""
WHEEL_BOX = BOX.replace(
    "beam: {pin: A0}", "wheel: {pin: A3, second_pin: A4, kind: encoder, step: 1 mm}"
)


def found(stored):
    """Each fault at the end, and whether it bars promotion. The live session told of each."""
    faults = sensor_faults(stored)
    logged = [row.name for row in stored.rows if row.kind == "warning"]
    for fault in faults:
        assert any(text.startswith(f"{fault.code}: {fault.input}") for text in logged)
    return {fault.code: fault.broken for fault in faults}


def said(stored, code):
    return [row for row in stored.rows if row.kind == "warning" and row.name.startswith(code)]


def licking(seconds, seed=1):
    """Onsets at about 7 Hz, without a pause."""
    random, onsets = Random(seed), [0.5]
    while onsets[-1] < seconds:
        onsets.append(round(onsets[-1] + random.gauss(0.14, 0.012), 6))
    return onsets


def test_a_spike_is_counted_and_the_warning_points_to_min_width(tmp_path):
    (tmp_path / "spike.csv").write_text("time,input,value\n1,lick,1\n1.000003,lick,0\n")
    files = "--rig", EXAMPLES / "box.yaml", "--inputs", tmp_path / "spike.csv"
    done = rig_command(
        "simulate", EXAMPLES / "lick_for_water.yaml", *files, "--out", tmp_path / "s"
    )
    assert "short_contacts: lick had 1 contact too short" in done.stderr
    assert "min_width" in done.stderr
    assert found(open_session(tmp_path / "s")) == {"short_contacts": True}


@pytest.mark.parametrize(("spikes", "broken"), [(1, False), (5, False), (60, True)])
def test_a_few_spikes_among_real_licks_are_counted_and_only_many_bar_promotion(
    tmp_path, spikes, broken
):
    licks = licking(79)
    noise = touches("lick", *(time + 0.07 for time in licks[::9][:spikes]), length=0.001)
    stored = on_twin(compiled_from(PULSES), tmp_path, touches("lick", *licks, length=0.04) + noise)
    assert found(stored) == {"short_contacts": broken}
    assert said(stored, "short_contacts")[-1].value == spikes


def test_spikes_that_a_debounce_stretches_are_found(tmp_path):
    spikes = touches("lever", *range(1, 9), length=1e-5)
    stored = on_twin(compiled_from("fixed_ratio", duration="10 s"), tmp_path, spikes)
    assert found(stored) == {"short_contacts": True}


@pytest.mark.parametrize("output", ["water", "laser", "left_eye"])
@pytest.mark.parametrize(("edge", "after"), [("on", 0), ("off", 0.2)])
@pytest.mark.parametrize(("lag", "width"), [(0.0002, 0.0003), (0.003, 0.02), (0.03, 0.2)])
def test_an_input_that_follows_an_edge_is_crosstalk(tmp_path, output, edge, after, lag, width):
    blips = touches("lick", *(time + after + lag for time in ONSETS), length=width)
    stored = on_twin(compiled_from(PULSES, output=output), tmp_path, blips)
    assert found(stored)["crosstalk"]
    (warning,) = said(stored, "crosstalk")
    assert f"lick follows {output}, by {lag * 1e3:g} ms" in warning.name
    assert f"goes {edge}." in warning.name and warning.time < 12


@pytest.mark.parametrize(
    ("share", "jitter", "first"), [(0.5, 0, 0), (1, 0.004, 0), (1, 0.012, 0), (1, 0, 30)]
)
def test_crosstalk_may_be_fitful_or_loose_or_start_late(tmp_path, share, jitter, first):
    random = Random(1)
    onsets = [time + 0.005 + jitter * random.random() for time in ONSETS[first:]]
    blips = touches("lick", *(time for time in onsets if random.random() < share))
    assert found(on_twin(compiled_from(PULSES), tmp_path, blips)) == {"crosstalk": True}


def test_crosstalk_is_found_among_constant_licking(tmp_path):
    licks = licking(79)
    blips = [t + 0.001 for t in ONSETS if not any(-0.006 < t - lick < 0.04 for lick in licks)]
    changes = touches("lick", *licks, length=0.04) + touches("lick", *blips, length=0.005)
    assert found(on_twin(compiled_from(PULSES), tmp_path, changes)) == {"crosstalk": True}


def test_crosstalk_from_a_train_is_found_on_the_firmware(tmp_path):
    task = """
    inputs: [lick]
    outputs: [laser]
    measures: [licking]
    duration: 3 s
    states: {a: {do: "train(laser, 10 ms, every=50 ms, count=30, delay=1 s)"}}
    """
    blips = touches("lick", *(1.008 + 0.05 * n for n in range(30)))
    assert found(on_firmware(compiled_from(task), tmp_path, blips)[0]) == {"crosstalk": True}


@pytest.mark.parametrize("pulse", ["24 ms", "125 ms", "139 ms"])
def test_licks_that_cause_the_edges_are_no_crosstalk(tmp_path, pulse):
    task = f"""
    inputs: [lick]
    outputs: [left_eye]
    duration: 10 min
    states: {{a: {{lick.on: {{do: "pulse(left_eye, {pulse})"}}}}}}
    """
    stored = on_twin(compiled_from(task), tmp_path, touches("lick", *licking(600), length=0.04))
    assert warnings(stored) == []


@pytest.mark.parametrize("first", [0.1, 0.11])
def test_perfectly_steady_licks_are_no_crosstalk(tmp_path, first):
    licks = touches("lick", *(first + n / 10 for n in range(790)), length=0.04)
    assert warnings(on_twin(compiled_from(PULSES), tmp_path, licks)) == []


@pytest.mark.parametrize(
    "onsets",
    [
        [10 + n / 50 for n in range(500)],
        [0.3 + second + bounce for second in range(30) for bounce in (0, 0.008, 0.016)],
    ],
    ids=["hum", "bounce"],
)
def test_chatter_points_to_debounce(tmp_path, onsets):
    stored = on_twin(compiled_from(PULSES), tmp_path, touches("lick", *onsets, length=0.005))
    assert found(stored) == {"chatter": True}
    assert "debounce" in said(stored, "chatter")[0].name


@pytest.mark.parametrize(
    ("licks", "words", "faults"),
    [
        ([], "lick never moved", {"silent_input": True}),
        (range(1, 200, 3), "lick stopped moving at 0:03:19", {"silent_input": True}),
        ([*range(1, 200, 3), *range(500, 600, 3)], "lick stopped moving", {}),
    ],
    ids=["dead", "dies", "comes back"],
)
def test_an_input_that_is_still_while_another_moves_is_named(tmp_path, licks, words, faults):
    changes = touches("poke", *range(2, 600, 3)) + touches("lick", *licks)
    stored = on_twin(compiled_from(TWO_INPUTS), tmp_path, changes)
    (warning,) = said(stored, "silent_input")
    assert words in warning.name and warning.time < 330
    assert found(stored) == faults


def test_a_start_button_and_an_idle_subject_are_no_dead_sensors(tmp_path):
    changes = touches("poke", 1) + touches("lick", *range(2, 200, 3))
    assert found(on_twin(compiled_from(TWO_INPUTS), tmp_path, changes)) == {"silent_subject": False}


@pytest.mark.parametrize(("since", "broken"), [(1, True), (500, False)])
def test_an_input_that_is_stuck_for_most_of_a_session_is_broken(tmp_path, since, broken):
    changes = [*touches("poke", *range(2, 600, 60)), (since, "lick", 1)]
    assert found(on_twin(compiled_from(TWO_INPUTS), tmp_path, changes)) == {"stuck_input": broken}


def test_a_camera_does_not_hide_a_silent_subject_and_is_not_judged(tmp_path):
    task = "inputs: [lick, beam]\nduration: 6 min\nstates: {a: {lick.on: a}}"
    frames = touches("beam", *(n / 10 for n in range(1, 3600)), length=0.0001)
    assert warnings(on_twin(compiled_from(task), tmp_path, frames)) == ["silent_subject"]


def test_the_subjects_inputs_are_those_reacted_to_read_or_measured(tmp_path):
    (tmp_path / "own.py").write_text("def count(log): return log.onsets('e')")
    (tmp_path / "task.yaml").write_text(
        "inputs: [a, b, c, d, e, lick, camera]\n"
        "measures: [{licking: {lick: d}}, own.py:Own]\n"
        "states: {s: {a.off: {if: b, go: s}, 'idle(c, 1 s)': end_session}}"
    )
    assert subject_inputs(protocol_from(tmp_path / "task.yaml"), rig_from(BOX)) == set("abcde")


def test_the_table_of_measured_inputs_agrees_with_the_measures():
    assert {
        name: tuple(option for option, kind in measure.options.items() if kind.endswith("input"))
        for name, measure in MEASURES.items()
    } == INPUT_OPTIONS


def turning(speed, seconds=120):
    return [(n / 10, "wheel", speed * n / 10) for n in range(1, seconds * 10)]


@pytest.mark.parametrize("speed", [-0.3, -0.01])
def test_a_wheel_that_turns_backward_points_to_reverse(tmp_path, speed):
    compiled = compiled_from("run_to_reward", WHEEL_BOX, duration="2 min")
    stored = on_twin(compiled, tmp_path, turning(speed))
    assert found(stored) == {"reversed_wheel": True}
    (warning,) = said(stored, "reversed_wheel")
    assert "`reverse: true`" in warning.name and warning.time < 30


@pytest.mark.parametrize(
    ("triggers", "speed", "reversed_"),
    [
        ("'moved(wheel, -1 m)': a", -0.3, False),
        ("'moved(wheel, -1 m)': a", 0.3, True),
        ("'moved(wheel, -1 m)': a, 'moved(wheel, 1 m)': a", -0.3, False),
        ("'moved(wheel, far)': a", -0.3, True),
        ("'moved(wheel, side)': a", -0.3, False),
        ("after(1 s): [{if: wheel > 1 m, go: next_trial}, a]", -0.3, True),
        ("after(1 s): [{if: abs(wheel) > 1 m, go: next_trial}, a]", -0.3, False),
    ],
)
def test_a_wheel_is_reversed_only_against_what_the_task_wants(triggers, speed, reversed_):
    task = f"""
    inputs: {{wheel: encoder}}
    each_trial: {{far: "uniform(1 m, 2 m)", side: "shuffle([-1 m, 1 m])"}}
    states: {{a: {{{triggers}}}}}
    """
    watch = SensorWatch(protocol_from(task), rig_from(WHEEL_BOX), {})
    watch.take(Row(time, 1, "distance", name, meters, 0) for time, name, meters in turning(speed))
    assert [fault.code for fault in watch.faults(120)] == ["reversed_wheel"] * reversed_


def test_inputs_that_are_worked_by_hand_are_no_sensors(tmp_path):
    def click(session):
        for active in (True, False):
            Orders(session).carry_out({"order": "input", "name": "lick", "active": active})

    clicks = Script(*((second, click) for second in range(1, 90)))
    stored = on_twin(compiled_from(TWO_INPUTS, duration="90 s"), tmp_path, None, clicks)
    assert len(times(stored, "input", "lick", 1)) == 89
    assert warnings(stored) == []


def test_the_report_finds_faults_in_a_log_that_has_no_warnings(tmp_path):
    blips = touches("lick", *(time + 0.0002 for time in ONSETS), length=0.0003)
    folder = on_twin(compiled_from(PULSES), tmp_path, blips).folder
    lines = (folder / "events.tsv").read_text().splitlines(keepends=True)
    (folder / "events.tsv").write_text("".join(line for line in lines if "warning" not in line))
    stored = open_session(folder)
    checks = health_section(stored, Log(stored.protocol, stored.rows)).checks
    crosstalk, short = (check for check in checks if check.label == "Sensors")
    assert crosstalk.state == short.state == "bad"
    assert "follows water" in crosstalk.text and "cannot promote" in crosstalk.text
    assert "40 contacts too short" in short.text


@pytest.mark.parametrize(("kinds", "count"), [(["input"], 1), (["camera", "input"], 0)])
def test_a_cameras_lick_that_reaches_the_board_all_at_once_is_no_electrical_noise(kinds, count):
    watch = SensorWatch(protocol_from(PULSES), rig_from(BOX), {})
    changes = (1.0, 1), (1.0001, 0)
    watch.take(Row(time, 1, kind, "lick", on, 0) for time, on in changes for kind in kinds)
    assert len(list(watch.faults(2.0))) == count


def test_memory_does_not_grow_with_the_session():
    watch = SensorWatch(protocol_from(PULSES), rig_from(BOX), {})
    rows = (
        Row(time + delay, 1, kind, name, value, 0)
        for time in licking(1500)
        for delay, kind, name, value in (
            (-0.05 * (time * 1e3 % 1), "output", "water", 1),
            (0, "input", "lick", 1),
            (0.04, "input", "lick", 0),
        )
    )
    tracemalloc.start()
    watch.take(rows)
    grown, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert grown < 30_000


@pytest.mark.parametrize("debounce", ["0 ms", "2 ms", "5 ms"])
@pytest.mark.parametrize(
    "task", [EXAMPLES / "lick_for_water.yaml", "reward_habituation", "odor_conditioning"]
)
def test_real_licks_raise_nothing(tmp_path, task, debounce):
    with shared("data/licks.csv").open() as file:
        edges = [(float(row["time"]), "lick", int(row["value"])) for row in csv.DictReader(file)]
    box = BOX.replace("pin: D3", f"pin: D3, debounce: {debounce}")
    stored = on_twin(compiled_from(task, box, duration="1230 s"), tmp_path, edges)
    assert warnings(stored) == [] and found(stored) == {}


def test_real_taps_raise_nothing():
    rows = []
    with shared("data/taps.csv").open() as file:
        for line in csv.DictReader(file):
            time = 20 * int(line["trial"]) + int(line["time_ms"]) / 1000
            parts = [("output", "cue_mark", 0.01)]
            if line["event"] != "cue":
                parts = [("input", "tap", 0.06), ("output", "tap_mark", 0.01)]
            for kind, name, width in parts:
                rows += [Row(time, 1, kind, name, 1, 0), Row(time + width, 1, kind, name, 0, 0)]
    watch = SensorWatch(protocol_from("metronome_tapping"), rig_from(BOX), {})
    for row in sorted(rows, key=lambda row: row.time):
        watch.take([row])
        assert list(watch.faults(row.time)) == []
    assert watch.sensors["tap"].acts > 2700


@pytest.mark.parametrize("seed", [2, 3])  # tests/library has seed 1
@pytest.mark.parametrize("name", shipped_protocols())
def test_no_shipped_protocol_raises_anything_with_its_virtual_subject(tmp_path, name, seed):
    assert set(warnings(simulated(name, tmp_path / "s", seed=seed))) <= {"silent_subject"}


def test_the_restless_subject_is_not_taken_for_a_broken_sensor(tmp_path):
    stored = simulated(EXAMPLES / "lick_for_water.yaml", tmp_path / "s", trials=200)
    assert set(warnings(stored)) <= {"stuck_input", "silent_subject"}
