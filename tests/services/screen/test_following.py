"""Stimuli that follow the board, and frames.tsv, on a screen with no window."""

import csv
import math
import shutil

import numpy as np
import pytest
from PIL import Image

import rig
from hardware.screen.images import read_image
from rig.analysis.log import Log
from rig.errors import BadInput
from rig.export.stimulus_parameters import Requests
from rig.session.board_values import BoardValues
from rig.storage.rows import Row
from rig.storage.stored_session import open_session
from rig.usecases.check import check_protocol
from rig.usecases.new_protocol import write_new_protocol
from tests.services.screen.simulated import FRAME, simulate
from tests.sessions import (
    assert_replays,
    compiled_from,
    protocol_from,
    rig_command,
    rig_from,
    times,
    touches,
    warnings,
)

THREE_SCREENS = """
board: uno
inputs:
  wheel: {pin: A3, second_pin: A4, kind: encoder, step: 1 mm}
  lick: {pin: D3}
outputs:
  water: {pin: D8, kind: pump, rate: 50 uL/s}
screens:
  front: {width: 15 cm, distance: 8 cm, resolution: 160 x 96}
  right: {width: 15 cm, distance: 8 cm, resolution: 160 x 96, display: 1, azimuth: 86 deg}
  left: {width: 15 cm, distance: 8 cm, resolution: 160 x 96, display: 2, azimuth: -86 deg}
"""
# A millimeter every 40 ms, from 0.02 s on.
TURNING = [(0.04 * n - 0.02, "wheel", n / 1000) for n in range(1, 100)]


def task(stimulus, more=""):
    return f"""
        inputs: {{wheel: encoder, lick: switch}}
        variables: {{score: 0}}
        timers: [bonus]
        trials: 1
        stimuli: {{it: {{{stimulus}}}}}
        states:
          before: {{after(1 s): showing}}
          showing: {{do: show(it), after(1 s): later}}
          later: {{after(1 s): next_trial}}
        always:
          lick.on: {{set: {{score: score + 1}}, do: "start(bonus, 0.25 s)"}}
          bonus.done: {{set: {{score: score}}}}
        {more}
    """


def frames(stored, key, screen="main"):
    """(time, value) for each row of frames.tsv."""
    with (stored.folder / "frames.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["screen"] == screen]
    return [(float(row["time"]), row[key] if key == "text" else float(row[key])) for row in rows]


def test_each_step_is_on_the_first_frame_after_its_report_and_travel_outlasts_the_state(tmp_path):
    stored = simulate(
        task("kind: flash, size: 5 deg, x: 35 deg - travel(wheel) * 4 deg/mm"), tmp_path, TURNING
    )
    first, *later = frames(stored, "x")
    assert first == (pytest.approx(times(stored, "screen", "it", 1)[0]), 35)
    assert [x for _, x in later] == [35 - 4 * n for n in range(1, 51)]  # far off the screen
    for (shown, _), (stepped, _, _) in zip(later, TURNING[25:], strict=False):
        assert 0 < shown - stepped <= 0.005 + FRAME + 1e-6
        assert shown / FRAME == pytest.approx(round(shown / FRAME), abs=1e-3)
    assert warnings(stored) == []
    assert_replays(stored)


def test_a_frozen_corridor_stands_still_and_goes_on_from_there(tmp_path):
    inputs = [*TURNING, *touches("lick", 1.4, length=0.8)]
    stored = simulate(
        task("kind: corridor, position: travel(wheel), frozen: lick"), tmp_path, inputs
    )
    shown = frames(stored, "position")
    assert [place for _, place in shown] == pytest.approx([n / 1000 for n in range(31)])
    assert not [time for time, _ in shown if 1.42 < time < 2.2]


def test_text_shows_variables_timers_and_parameters_and_leaves_other_braces_alone(tmp_path):
    words = "{trials}: {score} of {goal}, {running(bonus)}: press {lick} or {scor}"
    source = task(f"kind: text, text: '{words}'", "parameters: {goal: 2 s}")
    stored = simulate(source, tmp_path, touches("lick", 0.5, 1.5))
    ending = ": press {lick} or {scor}"
    texts = [f"1: {n} of 2 s, {running}{ending}" for n, running in ((1, 0), (2, 1), (2, 0))]
    when, shown = zip(*frames(stored, "text"), strict=True)
    assert list(shown) == texts and when == pytest.approx([1, 1.5, 1.75], abs=1.01 * FRAME)
    findings = check_protocol(protocol_from(source), None, trial_runs=False).findings
    assert [finding.code for finding in findings] == ["braces", "braces"]


def test_what_depends_on_time_alone_changes_on_every_frame(tmp_path):
    stored = simulate(task("kind: flash, brightness: since(showing) / 4 s"), tmp_path, [])
    shown = frames(stored, "brightness")
    assert len(shown) == pytest.approx(120, abs=1)
    for time, brightness in shown[:-1]:  # the last comes after the board has stopped
        assert -1e-5 <= time - 1 - 4 * brightness <= FRAME / 4 + 1e-5


def test_speed_is_that_of_the_last_100_ms_and_falls_to_zero(tmp_path):
    steps = [(0.01 * n - 0.002, "wheel", n / 1000) for n in range(1, 200)]  # 0.1 m/s until 2 s
    stored = simulate(task("kind: flash, brightness: speed(wheel) / (0.2 m/s)"), tmp_path, steps)
    shown = frames(stored, "brightness")
    assert [value for time, value in shown if time < 2] == pytest.approx([0.5], abs=0.051)
    assert shown[-1] == (pytest.approx(2.1, abs=FRAME), 0)


@pytest.mark.parametrize(
    ("brightness", "values", "words"),
    [("score * 0.6", [0, 0.6, 1], "came to 1.2"), ("0.2 / (2 - score)", [0.1, 0.2], "last frame")],
)
def test_a_value_that_cannot_be_shown_is_a_warning_and_the_session_goes_on(
    tmp_path, brightness, values, words
):
    source = task(f"kind: flash, brightness: {brightness}")
    stored = simulate(source, tmp_path, touches("lick", 1.5, 2))
    assert [value for _, value in frames(stored, "brightness")] == values
    (warning,) = (row.name for row in stored.rows if row.kind == "warning")
    assert warning.startswith("cannot_follow:") and words in warning
    assert stored.ended == "completed"


def test_after_a_resume_variables_go_on_and_the_wheel_starts_again():
    board = BoardValues(protocol_from(task("kind: flash, brightness: score")))
    for kind, name, value in (("variable", "score", 3), ("distance", "wheel", 2), ("gap", "", 9)):
        board.take(Row(1.0, 1, kind, name, value, 0))
    assert (board.at(2, 0)["score"], board.at(2, 0)["wheel"]) == (3, 0)


def test_an_export_gives_the_values_that_a_following_stimulus_began_with(tmp_path):
    stored = simulate(task("kind: corridor, position: wheel, period: 5 cm"), tmp_path, TURNING)
    found = Requests(Log(stored.protocol, stored.rows)).behind("it", 1.0).parameters
    assert (found["position"], found["period"]) == (0.025, 0.05)


def test_a_session_keeps_its_images_and_a_bad_one_is_refused_before_it(tmp_path):
    lab = tmp_path / "Łódź"
    lab.mkdir()
    (lab / "task.yaml").write_text(task("kind: image, file: my cat.png"))
    for words in ("No such file", "cannot identify"):
        with pytest.raises(BadInput, match=f"task.yaml:6: cannot read the image .*{words}"):
            rig.simulate(lab / "task.yaml", out=tmp_path / "refused")
        (lab / "my cat.png").write_text("no picture")
    Image.new("RGB", (4, 4), "red").save(lab / "my cat.png")
    write_new_protocol(tmp_path / "other" / "copy", str(lab / "task.yaml"))
    shutil.rmtree(lab)
    rig.simulate(tmp_path / "other" / "copy.yaml", out=tmp_path / "session")
    shutil.rmtree(tmp_path / "other")
    stored = open_session(tmp_path / "session")
    assert Image.open(stored.protocol.stimuli["it"].file).getpixel((0, 0)) == (255, 0, 0)
    assert not (stored.folder / "frames.tsv").exists()
    assert_replays(stored)


@pytest.mark.parametrize(
    ("mode", "color", "file"),
    [("I;16", 0x8080, "a.png"), ("L", 128, "a.jpg"), ("CMYK", (0, 0, 0, 127), "a.tif")],
)
def test_an_image_of_any_depth_is_read_at_its_true_level(tmp_path, mode, color, file):
    Image.new(mode, (8, 8), color).save(tmp_path / file)
    assert read_image(str(tmp_path / file)).getpixel((4, 4)) == (128, 128, 128, 255)


def shown_spans(stored, name):
    spans = Log(stored.protocol, stored.rows).spans("screen", name)
    return [time for span in spans for time in (span.start, span.end)]


def test_sync_continuation_has_the_corridor_in_its_run_in_and_run_out_on_every_screen(tmp_path):
    settings = {"corridor": "yes", "cues": "2", "box": THREE_SCREENS}
    stored = simulate("sync_continuation", tmp_path, TURNING, **settings)
    for name in ("corridor", "corridor@left", "corridor@right"):
        assert shown_spans(stored, name) == pytest.approx([0, 60, 126, 186], abs=1.5 * FRAME)
    assert shown_spans(stored, "grating") == pytest.approx([60, 61, 65, 66], abs=FRAME / 2)
    assert frames(stored, "position", "left")[-1][1] == 0.099
    assert {value for _, value in frames(stored, "contrast", "front")} == {0.5}
    assert_replays(stored)


def test_reward_only_is_never_without_the_corridor(tmp_path):
    stored = simulate("reward_only", tmp_path, TURNING, corridor="yes", cues="2")
    first, *between, last = shown_spans(stored, "corridor")
    assert (first, last) == pytest.approx((0, 186), abs=1.5 * FRAME)
    assert between[::2] == between[1::2]


def test_run_to_reward_gives_its_drop_at_the_corridors_end_and_starts_again(tmp_path):
    settings = {"corridor": "yes", "distance": "4 cm", "rewards": "2", "reward": "5 uL"}
    stored = simulate("run_to_reward", tmp_path, TURNING, **settings)
    places = [round(1000 * place) for _, place in frames(stored, "position")]
    assert places[:80] == [*range(40), *range(40)]
    assert times(stored, "output", "water", 1) == pytest.approx([1.58, 3.18], abs=0.001)


@pytest.mark.parametrize("name", ["run_to_reward", "sync_continuation", "reward_only"])
def test_without_the_corridor_there_is_nothing_of_it(name):
    plain, refused = (
        compiled_from(name, THREE_SCREENS),
        compiled_from(name, THREE_SCREENS, corridor="no"),
    )
    assert plain.program == refused.program and "corridor" not in plain.protocol.stimuli
    assert plain.has_window == (name == "sync_continuation")
    assert ("wheel" in plain.input_numbers) == (name == "run_to_reward")


def test_screens_that_would_show_one_view_are_a_warning():
    protocol = protocol_from("run_to_reward", corridor="yes")
    for box, codes in ((THREE_SCREENS, []), (THREE_SCREENS.replace("-86", "86"), ["azimuth"])):
        findings = check_protocol(protocol, rig_from(box), trial_runs=False).findings
        assert [finding.code for finding in findings if finding.code == "azimuth"] == codes


def test_preview_writes_each_stimulus_with_the_screens_from_left_to_right(tmp_path):
    (tmp_path / "rig.yaml").write_text(THREE_SCREENS)
    done = rig_command("preview", "sync_continuation", "--set", "corridor=yes", cwd=tmp_path)
    assert "corridor.png: corridor on left, front, right" in done.stdout, done.stderr
    folder = tmp_path / "sync_continuation-preview"
    assert sorted(path.name for path in folder.iterdir()) == ["corridor.png", "grating.png"]
    sheet = Image.open(folder / "corridor.png")
    assert sheet.size == (3 * 160 + 2 * 12, 96)
    assert np.mean(np.asarray(sheet) == np.fliplr(sheet)) > 0.99
    # Square to the left, at 4 deg from that screen's center, is the middle of a bright bar.
    column = round(80 - math.tan(math.radians(4)) * 80 * 160 / 150)
    assert sheet.getpixel((column, 48))[0] == pytest.approx(255 * 0.75 ** (1 / 2.2), abs=1)
    assert "has no stimuli" in rig_command("preview", "fixed_ratio", cwd=tmp_path).stderr
