"""From a log to what the console shows."""

import pytest
from PyQt5 import sip

from gui.model.boxes import SIMULATED, Box
from gui.model.parameter_fields import fields_of
from gui.model.start_request import StartRequest, preview_start
from gui.model.subject_summary import summarize_subject
from gui.model.tail import Tail
from gui.model.task_charts import make_plots
from gui.model.watched_session import WatchedSession, open_for_watching
from gui.widgets.controls import StatusLabel
from gui.widgets.session_text import figures
from gui.widgets.signal_strip import SignalStrip, lanes
from rig.language.sources import shipped_protocols
from rig.session.progress import RECENT_ROWS, Progress
from rig.storage.rows import COLUMNS, Row, format_row
from rig.subjects import add_subject, give_water, weigh
from rig.subjects.water_alarm import WaterAlarm
from rig.usecases.simulate import SimulationRequest, simulate_protocol
from tests.hardware import test_analog as analog
from tests.sessions import BOX, compiled_from, on_twin, protocol_from, subject_world, touches


def test_each_row_is_read_once_however_the_writes_are_torn(tmp_path):
    rows = [Row(n / 8, 1, "note", f"{n} µL", None, n) for n in range(2000)]
    data = ("\t".join(COLUMNS) + "\n" + "".join(map(format_row, rows))).encode()
    tail, read = Tail(tmp_path), []
    for end in (*range(200), 50_000, len(data)):
        tail.path.write_bytes(data[:end])
        read += tail.read()
    while tail.behind:
        read += tail.read()
    assert read == rows and tail.damaged == 0


def test_alarms_come_and_go_with_their_causes(tmp_path):
    task = """
        inputs: [lick]
        outputs: [water]
        duration: 100 s
        water_ceiling: 15 uL
        states:
          ready:
            lick.on: {do: give(water, 10 uL)}
    """
    box = f"{BOX}warn_stuck_after: 5 s\nwarn_silent_after: 30 s\n"
    changes = touches("lick", 1, length=10) + touches("lick", 60)
    rows = on_twin(compiled_from(task, box), tmp_path / "s", changes).rows

    def alarms(time):
        progress = Progress()
        progress.take(row for row in rows if row.time < time)
        return list(progress.alarms)

    assert alarms(5) == alarms(20) == []
    assert alarms(9) == ["Stuck input: lick"]
    assert alarms(50) == ["Idle subject"]
    assert alarms(70) == ["Water ceiling reached"]


def followed(stored):
    session = WatchedSession(open_for_watching(stored.folder), None)
    while session.behind:
        session.take(session.read_new_rows())
    return session


def test_a_sensors_alarm_gives_a_cure_and_outlasts_the_session(qapp, tmp_path):
    task = """
        inputs: [lick]
        outputs: [water]
        measures: [licking]
        trials: 8
        states: {a: {do: "give(water, 5 uL, delay=1 s)", after(2 s): next_trial}}
    """
    blips = touches("lick", *(1.002 + 2 * n for n in range(8)))
    session = followed(on_twin(compiled_from(task), tmp_path / "s", blips))
    assert session.ended == "completed"
    assert session.alarms == ["Crosstalk from water to lick: separate their wires"]


def test_a_cameras_pulses_do_not_clear_the_idle_alarm(qapp, tmp_path):
    task = "inputs: [lick, beam]\nduration: 6 min\nstates: {a: {lick.on: a}}"
    session = followed(on_twin(compiled_from(task), tmp_path / "s", touches("beam", *range(360))))
    assert list(session.progress.alarms) == ["Idle subject"]


def test_the_strip_draws_an_analog_trace_and_its_thresholds(qtbot, tmp_path):
    session = followed(on_twin(compiled_from(analog.PRESSING, analog.BOX), tmp_path, analog.PRESS))
    pressed = [piece for piece in session.traces if piece.name == "force" and piece.high > 3]
    assert (pressed[0].start, pressed[-1].end) == pytest.approx((1, 1.6), abs=0.026)
    qtbot.addWidget(strip := SignalStrip())
    strip.follow(session)
    strip.resize(900, 300)
    with_trace = strip.grab().toImage()
    session.traces.clear()
    assert strip.grab().toImage() != with_trace


def test_the_plots_and_the_strip_show_what_happened(qapp, tmp_path):
    fixed = {"shortest_delay": "1 s", "longest_delay": "1 s", "longest_pause": "0.2 s"}
    compiled = compiled_from("action_timing", trials="2", baited_share="1", **fixed)
    changes = touches("poke", 1, 11, length=4) + touches("lick", 2.7, 13.3)  # flashes at 2 and 12
    session = followed(on_twin(compiled, tmp_path / "s", changes))
    plots = make_plots(compiled, list(session.progress.recent))
    assert plots.trend.values == pytest.approx([0.6, 1.2]) and plots.trend.level == 1.5
    bars, ramp = plots.task.series
    assert bars.xs == pytest.approx([0.6, 1.2], abs=bars.width / 2) and ramp.xs[1] == 1.5
    licks = next(series for series in plots.raster.series if series.name == "lick")
    assert (licks.xs, licks.ys) == (pytest.approx([0.7, 1.3]), [1, 2])
    assert session.progress.water == pytest.approx(20 + 40, abs=0.01)
    assert sum(lanes(session)["poke"], ()) == pytest.approx((4.5, 0.5, 14.5, 10.5))  # ends at 15.5


def test_expected_onsets_carry_the_period_on(tmp_path):
    short = {"cues": "3", "run_in": "2 s", "prediction_window": "15 s", "run_out": "0 s"}
    compiled = compiled_from("sync_continuation", None, **short)
    _, cues, expected = make_plots(compiled, on_twin(compiled, tmp_path / "s").rows).task.series
    assert cues.xs == pytest.approx([2, 7, 12]) and expected.xs == pytest.approx([17, 22, 27])


def test_a_rhythmic_raster_keeps_each_bout_with_its_beat_real_or_expected(tmp_path):
    short = {"cues": "3", "run_in": "2 s", "prediction_window": "15 s", "run_out": "9 s"}
    compiled = compiled_from("sync_continuation", None, **short)  # cues at 2, 7 and 12 s
    rows = on_twin(compiled, tmp_path / "s", touches("lick", 6.5, 8.5, 21.75, 35)).rows
    licks, _, stop = make_plots(compiled, rows).raster.series
    assert (licks.xs, licks.ys) == (pytest.approx([-0.5, 1.5, -0.25]), [2, 2, 5])
    assert stop.ys == [3.5, 3.5]


def test_a_wheel_that_has_stopped_shows_no_speed():
    rows = [Row(n / 4, 1, "distance", "wheel", n / 10, n) for n in range(41)]  # 0.4 m/s for 10 s
    trend = make_plots(compiled_from("run_to_reward", None), rows, now=14.5).trend
    assert trend.values == pytest.approx([0.4] * 9 + [0] * 4) and trend.label == "speed, 0.00 m/s"


def test_a_choice_task_shows_its_share_correct(tmp_path):
    compiled = compiled_from("two_choice", None, trials="30")
    stored = on_twin(compiled, tmp_path / "s", subject_world(compiled))
    paid = {row.trial for row in stored.rows if row.kind == "water"}
    answered = sorted({row.trial for row in stored.rows if row.name == "chosen"})
    share = len(paid.intersection(answered[-10:])) / 10
    assert make_plots(compiled, stored.rows).trend.values[-1] == share


def test_a_range_is_given_as_its_value_is():
    allowed = {field.name: field.allowed for field in fields_of(protocol_from("two_choice"))}
    assert (allowed["hardest"], allowed["drop"]) == ("0.1% to 60%", "0 uL to 200 uL")


def test_what_is_kept_of_a_session_does_not_grow():
    progress = Progress()
    progress.take(Row(n / 10, n, "input", "lick", n % 2, n) for n in range(20 * RECENT_ROWS))
    assert len(progress.recent) == RECENT_ROWS and progress.rows == 20 * RECENT_ROWS


@pytest.mark.parametrize("name", shipped_protocols())
def test_every_shipped_protocol_shows_in_the_box_view(name, operator, tmp_path):
    window = operator.window
    compiled = compiled_from(name, None, duration="130 s")
    stored = on_twin(compiled, tmp_path / "s", subject_world(compiled))
    for length in range(0, len(stored.rows), len(stored.rows) // 7 + 1):
        make_plots(compiled, stored.rows[length // 2 : length])  # the window may begin anywhere
    station = window.room.add(Box("one", SIMULATED))
    station.session = session = followed(stored)
    session.plots = make_plots(compiled, stored.rows)
    window.open_station(station)
    for _ in range(3):  # the page, and then each plot
        window.room.ticked.emit()
    assert window.box_view.plot.chart.series and not window.grab().isNull()
    needed = window.box_view.minimumSizeHint()
    assert needed.width() <= window.pages.width() and needed.height() <= window.pages.height()
    assert all(len(field.about.split()) > 1 for field in fields_of(compiled.protocol))


def test_a_subjects_charts_follow_its_record():
    add_subject("V1", virtual=True, species="rat", baseline="400", daily_water="10 mL")
    weigh("V1", "380", day="yesterday")
    weigh("V1", "360")
    give_water("V1", "4 mL")
    for wait in (0.6, 1.2):
        protocol, rat = (
            protocol_from("action_timing", trials="20"),
            f"timing_rat(mean={wait} s, cv=0.05)",
        )
        simulate_protocol(SimulationRequest(protocol, virtual=rat, subject="V1", seed=1))
    weights, water, learning = (chart.series for chart in summarize_subject("V1").charts)
    assert (weights[0].xs, weights[0].ys, weights[1].ys[0]) == ([-1, 0], [380, 360], 320)
    assert water[1].ys[0] - water[0].ys[0] == pytest.approx(4)
    assert learning[0].ys == pytest.approx([0.6, 1.2], rel=0.15)


def test_a_tile_shows_finished_trials_water_not_drunk_and_too_much_water(qapp, tmp_path):
    task = """
        inputs: [lick]
        outputs: [water]
        duration: 35 s
        states: {a: {after(10 s): {do: "give(water, 50 uL)", go: next_trial}}}
    """
    licks, alarm = touches("lick", 11), WaterAlarm("M1", daily=50)
    session = followed(on_twin(compiled_from(task), tmp_path / "s", licks, alarm))
    assert figures(session)[:2] == [("3", "finished"), ("150 µL", "33% drunk")]
    assert figures(session, roomy=True)[1][1] == "water, 100 µL not drunk"
    assert session.alarms == ["Three times the daily water"]


def test_the_console_warns_of_copies(open_console, data_folder):
    folder = add_subject("M1").folder
    (folder / "record-LAB-PC.jsonl").write_bytes((folder / "record.jsonl").read_bytes())
    (data_folder / "console (conflicted copy).json").write_text("{}")
    assert "console (conflicted copy).json" in open_console().window.room.load_failure
    assert "rig subject merge M1" in summarize_subject("M1").warning
    assert preview_start(StartRequest(Box("a", "simulated"), "M1")).warnings


@pytest.mark.parametrize("order", ["pause", "no such order"])
def test_an_answer_that_outlasts_its_widget_is_dropped(operator, qtbot, order):
    operator.add_box("bench")
    row = operator.choose_subject("bench", "virtual")
    operator.pick("Protocol", "action_timing")
    operator.click("Start", row)
    operator.open_running("bench")
    session, labels = operator.window.box_view.session, [StatusLabel(), StatusLabel()]
    with qtbot.captureExceptions() as errors:
        for label in labels:  # they are answered in this order
            session.order(order, label, label.done, label.problem)
        sip.delete(labels[0])
        operator.wait(labels[1].text)
    assert errors == []
