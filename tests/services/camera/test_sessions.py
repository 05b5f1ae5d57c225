"""Sessions with a camera's real process, which plays a video file."""

import math
import subprocess
from contextlib import contextmanager

import psutil
import pytest
from pynwb import NWBHDF5IO

from rig.services.camera import process as camera_process
from rig.services.control import client
from rig.services.control.registry import registered_sessions
from rig.session.service import Service
from rig.storage.stored_session import open_session
from rig.storage.videos import read_frames
from rig.usecases.licks import find_licks
from rig.usecases.simulate import SimulationRequest, simulate_protocol
from tests.emulator.port import EmulatedPort, on_pseudo_terminal
from tests.processes import family, freeze, kill, thaw
from tests.services.camera.clips import PATCH, RATE, camera_box, last_digits, write_clip
from tests.services.control.live import eventually, logged
from tests.sessions import (
    EXAMPLES,
    RIG,
    Script,
    assert_replays,
    compiled_from,
    rig_command,
    shared,
    times,
    warnings,
)

TASK = EXAMPLES / "lick_for_water.yaml"


class StopAfterTheClip(Service):
    """However slow the computer is, the whole clip is played."""

    stop_at = math.inf

    def on_rows(self, rows):
        self.stop_at = min([self.stop_at, *(r.time + 0.5 for r in rows if r.kind == "note")])

    def poll(self, session):
        if session.time > self.stop_at:
            session.stop()


def rehearse(folder, box, *services, seconds=60, **more):
    (folder / "box.yaml").write_text(box, encoding="utf-8")
    options = {"out": folder / "s", "real_time": True} | (more or {"virtual": "none"})
    settings = {"duration": f"{seconds} s"}
    request = SimulationRequest(str(TASK), folder / "box.yaml", settings, **options)
    return open_session(simulate_protocol(request, [StopAfterTheClip(), *services]).folder)


@contextmanager
def running(*arguments):
    with subprocess.Popen([RIG, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        try:
            eventually(lambda: any(e.pid in family(process.pid) for e in registered_sessions()))
            yield process
        finally:
            kill(*family(process.pid))


def camera_pid():
    children = psutil.Process().children(recursive=True)
    alive = (child for child in children if child.status() != psutil.STATUS_ZOMBIE)
    return [child.pid for child in alive if "hardware.camera" in child.cmdline()][-1]


def test_the_real_clip_as_a_live_camera_gives_its_five_licks_to_the_firmware(tmp_path):
    box = camera_box(shared("data/mouse.mp4"), "[715, 325, 8, 8]")
    (tmp_path / "box.yaml").write_text(box)
    board = EmulatedPort(compiled_from(TASK, box))
    with on_pseudo_terminal(board) as port:
        options = "--rig", tmp_path / "box.yaml", "--port", port, "--out", tmp_path / "s"
        with running("run", TASK, "--subject", "m1", *options) as process:
            eventually(lambda: logged(registered_sessions()[0], "note"))
            eventually(lambda: len(logged(registered_sessions()[0], "input")) == 10)
            client.send(registered_sessions()[0], "stop")
            assert process.wait() == 0
    stored = open_session(tmp_path / "s")
    seen, heard = times(stored, "camera", "lick", 1), times(stored, "input", "lick", 1)
    assert len(seen) == len(heard) == 5
    assert 2 <= len(board.pulses("water")) < 5  # the others fall in a timeout
    assert_replays(stored)


def test_a_session_keeps_every_frame_with_its_time_and_the_export_links_them(tmp_path):
    write_clip(tmp_path / "clip.mkv", 2, [40, 80], missing=[60, 61, 62], size=(65, 49))
    stored = rehearse(tmp_path, camera_box("clip.mkv"))
    numbers, video = [*range(60), *range(63, 100)], stored.folder / "camera_face.mp4"
    assert last_digits(video) == [number % 10 for number in numbers]
    frames = read_frames(stored.folder, "face")[video.name]
    assert [frame.frame for frame in frames] == list(range(97))
    assert frames[-1].time - frames[30].time == pytest.approx(69 / RATE, abs=0.01)
    assert (frames[60].dropped, stored.facts["cameras"]["face"]["dropped"]) == (3, 3)
    assert "camera_dropped" in warnings(stored)
    seen = [frames[40].time, frames[77].time]
    assert times(stored, "camera", "lick", 1) == pytest.approx(seen, abs=1e-3)
    assert len(times(stored, "input", "lick", 1)) == 2
    assert stored.rig.cameras["face"].source == tmp_path / "clip.mkv"

    afterward = find_licks(video, {}, None).table.read_text().splitlines()[1::2]
    assert [float(line.split()[0]) for line in afterward] == seen

    assert rig_command("export", stored.folder, "--to", "nwb", "--out", tmp_path / "a.nwb").stdout
    with NWBHDF5IO(tmp_path / "a.nwb") as file:
        series = file.read().acquisition["camera_face"]
        assert list(series.external_file) == ["s/camera_face.mp4"]
        assert list(series.timestamps) == [frame.time for frame in frames]


def test_a_webcams_frames_take_the_times_of_their_pulses(tmp_path):
    write_clip(tmp_path / "clip.avi", 1.5, codec="mjpeg")
    pulses = [round(0.001 + n / RATE, 6) for n in range(50)]  # and then the wire falls out
    rows = "".join(f"{time},frames,1\n{time + 0.005},frames,0\n" for time in pulses)
    (tmp_path / "pulses.csv").write_text(f"time,input,value\n{rows}50,lick,1\n")
    box = camera_box("clip.avi", more=", pulses: frames")
    stored = rehearse(tmp_path, box, inputs=tmp_path / "pulses.csv")
    frames = read_frames(stored.folder, "face")["camera_face.mp4"]
    paired = [frame.time for frame in frames if frame.timed_by == "pulse"]
    assert len(paired) > 25 and paired[-25:] == pulses[-25:]
    assert frames[-1].timed_by == "computer" and "camera_pulses" in warnings(stored)
    assert last_digits(stored.folder / "camera_face.mp4") == [n % 10 for n in range(75)]


def test_a_camera_that_will_not_open_is_a_warning_unless_the_task_needs_it(tmp_path):
    stored = rehearse(tmp_path, camera_box("gone.mp4", input="tongue"), seconds=0.2)
    assert (stored.ended, warnings(stored)) == ("completed", ["camera_lost"])
    (tmp_path / "box.yaml").write_text(camera_box("gone.mp4"))
    done = rig_command("simulate", TASK, "--real-time", "--rig", tmp_path / "box.yaml")
    assert (done.returncode, 'cannot open camera "face"' in done.stderr) == (1, True)


def test_a_camera_that_dies_is_a_warning_if_the_task_does_without_it(tmp_path):
    write_clip(tmp_path / "clip.mp4", 3)
    dies = Script((0.3, lambda _: kill(camera_pid())))
    stored = rehearse(tmp_path, camera_box("clip.mp4", input="tongue"), dies, seconds=2)
    assert (stored.ended, warnings(stored)) == ("completed", ["camera_lost"])


def test_a_camera_that_freezes_ends_a_task_that_needs_its_licks(tmp_path, monkeypatch):
    monkeypatch.setattr(camera_process, "_FROZEN_AFTER", 1.0)
    monkeypatch.setattr(camera_process, "_CLOSING_TIME", 0.2)
    write_clip(tmp_path / "clip.mp4", 3)
    hangs = Script((0.3, lambda _: freeze(camera_pid())))
    assert "no frame has come" in rehearse(tmp_path, camera_box("clip.mp4"), hangs).ended


def test_licks_go_on_when_the_video_cannot_be_written(tmp_path, monkeypatch):
    monkeypatch.setattr("rig.storage.videos.new_video", lambda folder, _: folder / "gone" / "a.mp4")
    write_clip(tmp_path / "clip.mp4", 1, [40])
    stored = rehearse(tmp_path, camera_box("clip.mp4"))
    assert (len(times(stored, "input", "lick", 1)), warnings(stored)[0]) == (1, "camera_lost")


def test_a_lick_that_a_stall_held_back_keeps_its_frames_time_and_is_warned_of(tmp_path):
    write_clip(tmp_path / "clip.mp4", 1.5, [50])
    stall = Script((0.6, lambda _: freeze(camera_pid())), (1.6, lambda _: thaw(camera_pid())))
    stored = rehearse(tmp_path, camera_box("clip.mp4"), stall)
    (seen,), (heard,) = times(stored, "camera", "lick", 1), times(stored, "input", "lick", 1)
    assert (seen < 1.4 < heard, warnings(stored)) == (True, ["camera_late"])


def test_after_a_kill_all_but_the_last_second_plays_and_a_resume_keeps_the_patch(tmp_path):
    write_clip(tmp_path / "clip.mp4", 20, range(40, 1000, 20))
    camera = "{source: clip.mp4, licks: {input: lick, patch: [50, 5, 4, 4]}}"
    (tmp_path / "box.yaml").write_text(f"board: none\ncameras: {{face: {camera}}}")
    (tmp_path / "task.yaml").write_text("states: {idle: {after(1 s): next_trial}}")
    folder = tmp_path / "s"

    def written(video):
        return read_frames(folder, "face").get(video, ())

    options = "--rig", tmp_path / "box.yaml", "--subject", "m1", "--out", folder
    with running("run", tmp_path / "task.yaml", *options):
        client.send(registered_sessions()[0], "patch face", patch=PATCH)
        eventually(lambda: len(written("camera_face.mp4")) > 2.5 * RATE)
    before, played = written("camera_face.mp4"), last_digits(folder / "camera_face.mp4")
    assert len(played) >= len(before) - RATE
    assert played == [number % 10 for number in range(len(played))]
    with running("run", "--resume", folder):
        after = eventually(lambda: written("camera_face.2.mp4"))
        eventually(lambda: times(open_session(folder), "input", "lick")[-1] > after[0].time)
    assert (after[0].frame, after[0].time > before[-1].time) == (0, True)
    assert last_digits(folder / "camera_face.mp4") == played
