import csv
import re
import statistics

import numpy as np
import pytest

from rig.analysis import named_measures
from rig.errors import BadInput
from rig.report import session as session_report
from rig.report import write_report
from rig.report.page import Picture
from rig.storage.stored_session import open_session
from rig.subjects.editing import add_subject
from tests.results.sessions import interrupted, resumed, shortened, simulated, with_facts, words
from tests.sessions import Script, compiled_from, on_twin, rig_command, subject_world, touches

UNITLESS = re.compile(
    r"(Flash |CS. )?trials?|Reward|Cue|Cycle|Taps?|Bouts|(Unpaced )?intervals?|First licks"
    r"|Percentile.*|Licks(/s|, cumulative| in .*)|Presses(/s)?|Share .*|Trials from .*",
    re.IGNORECASE,
)


@pytest.fixture
def charts(monkeypatch):
    """The figures of a report as Matplotlib has them, without the time that pixels take."""
    found = []

    def keep(chart, source):
        found.append(chart.figure)
        return Picture("", chart.caption, "")

    monkeypatch.setattr(session_report, "picture", keep)
    return found


def assert_no_made_up_number(text):
    assert not re.search(r"\b(nan|inf|None (s|ms))\b", text)


def has_categories(axes):
    return any(label.get_text()[:1].isalpha() for label in axes.get_xticklabels())


def test_every_shipped_protocol_gets_a_healthy_report_with_units_on_its_axes(shipped, charts):
    report = write_report(shipped)
    text = words(report)
    flagged = re.findall(r'class="bad".*?<td>(.{12})', report.read_text(encoding="utf-8"))
    ends_when_subject_stops = shipped.protocol.name == "progressive_ratio"
    assert flagged == (["No input for", "1 silent_sub"] if ends_when_subject_stops else [])
    assert "Agrees on all" in text
    assert_no_made_up_number(text)
    assert len(charts) > len(named_measures(shipped.protocol)) or "There are no" in text
    for figure in charts:
        scales = [axes for axes in figure.axes if not has_categories(axes)]
        assert not scales or any(axes.get_xlabel() for axes in scales)
        texts = [axes.get_xlabel() for axes in scales] + [axes.get_ylabel() for axes in figure.axes]
        for label in filter(None, texts):
            assert label.endswith(")") or UNITLESS.fullmatch(label), label


def test_any_session_can_break_off_anywhere(shipped, tmp_path, charts):
    for name in ("session.json", "protocol.yaml", "rig.yaml", "events.tsv", "hook.py"):
        if (shipped.folder / name).exists():
            (tmp_path / name).write_bytes((shipped.folder / name).read_bytes())
    stored = interrupted(open_session(tmp_path), len(shipped.rows) // 3)
    text = words(write_report(stored))
    assert "This session was interrupted" in text and "Agrees on all" in text
    assert "Not always as specified" not in text
    assert_no_made_up_number(text)


def test_the_demo_ends_by_naming_a_report_that_needs_no_network(tmp_path):
    done = rig_command("demo", "--out", tmp_path / "s", "--set", "trials=40")
    report = tmp_path / "s" / "report.html"
    assert done.stdout.rstrip().endswith(str(report)) and not done.stderr
    page = report.read_text(encoding="utf-8")
    assert set(re.findall(r'(?:src|href)="([^,"]*)', page)) == {"data:image/png;base64"}
    assert re.findall("<h2>(.*?)<", page) == ["Health", "Waits", "Events", "Protocol"]
    with (tmp_path / "s" / "trials.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["nostim"] == "0"]
    assert f"Median wait {statistics.median(float(r['wait']) for r in rows):.3f} s" in words(report)


def test_an_empty_session_says_so(tmp_path):
    stored = interrupted(simulated(tmp_path / "s", "action_timing", trials="1"), 0)
    done = rig_command("report", stored.folder)
    assert done.returncode == 0, done.stderr
    text = words(stored.folder / "report.html")
    assert "This session is empty" in text and "Median" not in text and "Agrees" not in text


@pytest.mark.parametrize(
    ("name", "settings", "figure"),
    [
        ("action_timing_laser", {"trials": "2"}, "Median wait"),
        ("reward_only", {"cues": "2"}, "Accuracy"),
        ("odor_conditioning", {"trials_per_odor": "2"}, "Mean lick onset, CS+"),
        ("reward_habituation", {"trials": "2"}, "Median time to lick"),
    ],
)
def test_a_lick_free_session_says_so(tmp_path, charts, name, settings, figure):
    compiled = compiled_from(name, None, **settings)
    pokes = touches("poke", 1, 10, length=5) if "poke" in compiled.protocol.inputs else []
    text = words(write_report(on_twin(compiled, tmp_path / "s", pokes)))
    assert "There are no licks in this session" in text and f"{figure} no data" in text
    assert_no_made_up_number(text)


def test_a_resumed_session_shows_its_gap_and_its_lost_trial(tmp_path, charts):
    text = words(write_report(resumed(tmp_path / "s")))
    assert "It was resumed" in text and "29 finished trials" in text and "1 trial cut short" in text
    assert "Not always as specified" not in text


def test_health_shows_an_edited_log_dropped_frames_and_a_bad_link(tmp_path, charts):
    stored = shortened(tmp_path / "s", "tapping")
    path = stored.folder / "events.tsv"
    extra = "9\t1\twarning\tdropped_frames: x\t3\t9\n9\t1\twarning\tlink_damage: x\t2\t9\n"
    path.write_text(path.read_text().replace("state\tgray", "state\tcue", 1) + extra)
    stored = with_facts(stored, screens={"main": {"refresh_rate": 60, "pacing": "display"}})
    text = words(write_report(stored))
    for line in ("! Replay Differs", "! Frames 3 frames dropped", "! Link 2 damaged frames"):
        assert line in text


def test_notes_and_names_stay_text(tmp_path):
    note = '<script>alert("x")</script> $\\frac{$'
    compiled = compiled_from("action_timing", trials="3")
    script = Script((1, lambda session: (session.note(note), session.change({"ramp": "2 s"}))))
    stored = on_twin(compiled, tmp_path / "s", subject_world(compiled), script)
    report = write_report(with_facts(stored, subject="<b>$\\鼠{$"))
    assert not re.search("<script|<b>", report.read_text(encoding="utf-8"))
    assert note in words(report) and "The ramp changed" in words(report)


def test_a_report_replaces_only_a_report(tmp_path, charts):
    stored = simulated(tmp_path / "s", "fixed_ratio", trials="2")
    (tmp_path / "mine.html").write_text("mine")
    assert write_report(stored) == write_report(stored.folder)
    for out in (tmp_path / "mine.html", stored.folder / "events.tsv"):
        before = out.read_bytes()
        with pytest.raises(BadInput):
            write_report(stored, out)
        assert out.read_bytes() == before


def test_a_subject_gets_learning_curves_and_a_row_for_each_session(data_folder):
    add_subject("R1", virtual=True)
    for name, mean in (("b", 0.7), ("c", 1.0), ("a", 1.3), ("damaged", 1)):
        rat = f"timing_rat(mean={mean} s, cv=0.02)"
        simulated(data_folder / "R1" / name, "action_timing", 1, "R1", rat, trials="12")
    (data_folder / "R1" / "damaged" / "events.tsv").write_text("time,trial\n")
    done = rig_command("report", "R1")
    assert done.returncode == 0 and "left_out" in done.stderr, done.stderr
    with (data_folder / "R1" / "report_sessions.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert [float(row["median_wait"]) for row in rows] == pytest.approx([0.7, 1, 1.3], abs=0.03)
    assert {(row["trials"], row["replay"]) for row in rows} == {("12", "agrees")}
    assert 'alt="Action timing"' in (data_folder / "R1" / "report.html").read_text(encoding="utf-8")
    mistyped = rig_command("report", "R2")
    assert mistyped.returncode == 2 and 'Did you mean "R1"' in mistyped.stderr


def test_spikes_from_a_file_are_tested_for_entrainment(tmp_path):
    short = {"baseline_length": "0 s", "period": "10 s", "after_length": "100 s"}
    stored = simulated(tmp_path / "s", "light_dark", virtual="none", **short)
    times = np.random.default_rng(0).uniform(0, 200, 3000)
    np.save(tmp_path / "spikes.npy", (times[(times > 100) | (times % 10 < 5)] * 30_000).astype(int))
    command = ("report", stored.folder, "--spikes", tmp_path / "spikes.npy")
    assert "Give --rate" in rig_command(*command).stderr
    assert rig_command(*command, "--rate", "30 kHz").returncode == 0
    found = dict(re.findall(r"threshold, (\w+) ([\d.]+)", words(stored.folder / "report.html")))
    assert float(found["cycles"]) > 1 > float(found["after"])
