"""Finding licks: the rules by themselves, and `rig licks`."""

import csv
from contextlib import closing
from types import SimpleNamespace

import av
import numpy as np
import pytest

from hardware.camera.licks import LickDetector
from hardware.camera.model import CameraError, Licks, Patch
from hardware.camera.video import VideoWriter
from rig.errors import BadInput
from rig.files.inputs_table import read_inputs
from rig.usecases.licks import find_licks
from tests.services.camera.clips import PATCH, RATE, write_clip
from tests.sessions import rig_command, shared

LABELED = [128, 135, 142, 144, 315, 322, 437, 445, 458, 462]  # first and last frames


def frames_in(table):
    """Each lick's first and last frame."""
    rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t")
    return [int(row["frame"]) - (row["value"] == "0") for row in rows]


def onsets(levels, rule="auto"):
    detector = LickDetector(Licks("lick", Patch(0, 0, 1, 1), rule), RATE)
    active = np.array([detector.take(level) for level in levels], int)
    return np.flatnonzero(np.diff(active, prepend=0) > 0).tolist()


def test_the_real_clip_gives_its_five_licks_with_no_level_given(tmp_path):
    clip, out = shared("data/mouse.mp4"), tmp_path / "licks.tsv"
    done = rig_command("licks", clip, "--patch", "715,325,8,8", "--out", out)
    assert (done.stdout.splitlines()[0], done.stderr) == ("5 licks in 502 frames", "")
    assert frames_in(out) == pytest.approx(LABELED, abs=1)
    first = read_inputs(out, ["lick"], []).changes[0]
    assert first.time == pytest.approx(128 / 75, abs=1.01 / 75)  # though the file starts at 3.3 s
    assert out.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_yus_rule_marks_the_real_clips_67_false_runs_and_is_doubted(tmp_path):
    options = {"patch": "715,325,2,2", "rule": "yu"}
    found = find_licks(shared("data/mouse.mp4"), options, tmp_path / "licks.tsv")
    assert (found.count, [text.split(":")[0] for text in found.warnings]) == (67, ["too_fast"])


@pytest.mark.parametrize(
    "dark, options",
    [
        (True, {}),
        (True, {"rule": "yu"}),
        (True, {"rule": "dark", "level": "120"}),
        (False, {"rule": "bright", "level": "130"}),
    ],
)
def test_each_rule_finds_the_licks_from_the_first_frame_to_the_last(tmp_path, dark, options):
    clip = write_clip(tmp_path / "mysz Łódź.mp4", 2, [0, 40, 47, 96], dark)
    found = find_licks(clip, {"patch": PATCH} | options, None)
    assert frames_in(found.table) == [0, 3, 40, 43, 47, 50, 96, 99]


def test_a_patch_with_no_licks_says_so_and_still_gives_its_picture(tmp_path):
    done = rig_command("licks", write_clip(tmp_path / "a.mp4", 2, [40]), "--patch", "50,5,4,4")
    assert (done.returncode, "shows no licks" in done.stderr) == (1, True)
    assert [path.name for path in tmp_path.glob("a_licks.*")] == ["a_licks.png"]


@pytest.mark.parametrize(
    "name, options, words",
    [
        ("a.mp4", {}, "say where the tongue shows"),
        ("a.mp4", {"patch": "62,5,4,4"}, "not inside the picture of 64 x 48"),
        ("a.mp4", {"patch": "5,40,4,4", "rule": "yu"}, "second patch"),
        ("a.mp4", {"patch": "5,5,0,4"}, "--patch: a patch is four whole numbers"),
        ("a.mp4", {"patch": PATCH, "level": "100"}, "needs the rule bright or dark"),
        ("gone.mp4", {"patch": PATCH}, "No such file"),
        ("text.mp4", {"patch": PATCH}, "cannot use this video"),
        ("done.mp4", {"patch": PATCH}, "done_licks.tsv exists"),
    ],
)
def test_a_mistake_is_refused_in_words(tmp_path, name, options, words):
    write_clip(tmp_path / "a.mp4", 0.1)
    for text in ("text.mp4", "done_licks.tsv"):
        (tmp_path / text).write_text("no video")
    with pytest.raises(BadInput, match=words):
        find_licks(tmp_path / name, options, None)


def test_a_damaged_frame_is_told_of_and_the_rest_are_read(tmp_path):
    clip = write_clip(tmp_path / "a.avi", 2, [80], codec="mjpeg")
    with av.open(str(clip)) as container:
        frame = bytes(list(container.demux(video=0))[53])
    whole = clip.read_bytes()
    clip.write_bytes(whole.replace(frame, bytes(len(frame)), 1))
    found = find_licks(clip, {"patch": PATCH}, None)
    assert (found.frames, found.warnings) == (
        99,
        ["damaged_video: 1 of its frames could not be read"],
    )
    assert read_inputs(found.table, ["lick"], []).changes[0].time == 80 / RATE


def test_a_video_stops_before_it_fills_the_disk(tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=299e6))
    writer = VideoWriter(tmp_path / "a.mp4", (64, 48), RATE)
    with closing(writer), pytest.raises(CameraError, match="nearly full"):
        writer.write(av.VideoFrame(64, 48))


def test_ten_minutes_of_noise_and_drift_give_no_lick():
    noise = np.random.default_rng(1).normal(0, 4, 600 * RATE)
    assert onsets(noise + np.linspace(40, 200, len(noise))) == []


def test_a_long_bout_does_not_become_the_resting_level():
    levels = np.random.default_rng(1).normal(50, 5, 60 * RATE)
    starts = list(range(RATE, len(levels) - 7, 7))
    for start in starts:
        levels[start : start + 4] += 100  # out for more than half of the time
    assert onsets(levels) == starts
    assert onsets(255 - levels, "dark") == starts


def test_a_rule_for_a_bright_tongue_takes_no_shadow_for_a_lick():
    levels = [120] * 100 + [20] * 4 + [120] * 50 + [220] * 4
    found = [onsets(levels, rule) for rule in ("auto", "bright", "dark")]
    assert found == [[100, 154], [154], [100]]


def test_a_light_that_comes_on_costs_one_false_lick_and_then_is_the_new_rest():
    levels = np.random.default_rng(1).normal(50, 2, 6 * RATE)
    levels[100:] += 60
    levels[200:204] += 100
    assert onsets(levels) == [100, 200]
