"""Sessions with a real window, through the installed command."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

from rig.storage.stored_session import open_session
from tests.benchmarks.corridor import step_lags
from tests.benchmarks.gratings import BOX, run_with_window
from tests.emulator.port import EmulatedPort, on_pseudo_terminal
from tests.platforms import skip_unless_linux
from tests.services.screen.desktop import (
    MOUSE_SCREEN,
    Run,
    desktop,
    grab,
    rising_edges,
    until,
    xdotool,
)
from tests.services.screen.test_following import frames
from tests.sessions import assert_replays, compiled_from, rig_command, times, warnings

NOBODY = 65534


@pytest.fixture(scope="module")
def display():
    with desktop("800x480", "640x480") as name:
        yield name


def without_privileges():
    """How to run Rig as an ordinary user. Root's own Python may be closed to everyone else."""
    if os.geteuid():
        return {}
    user = {"user": NOBODY, "group": NOBODY, "extra_groups": [], "cwd": "/"}
    folders = [str(Path(__file__).parents[3]), *(p for p in sys.path if "site-packages" in p)]
    env = {"HOME": "/nonexistent", "PYTHONPATH": os.pathsep.join(folders)}
    for python in (sys.executable, f"/usr/bin/python3.{sys.version_info.minor}"):
        try:
            subprocess.run([python, "-c", "import rig, yaml"], env=env, check=True, **user)
        except (OSError, subprocess.CalledProcessError):
            continue
        return {"command": (python, "-m", "rig"), "env": env, **user}
    pytest.skip("no ordinary user can read this Python and this project")


def test_an_ordinary_users_taps_are_each_logged_once(display):
    options = without_privileges()
    with tempfile.TemporaryDirectory() as scratch:
        os.chmod(scratch, 0o777)
        options["env"] = options.get("env", {}) | {"RIG_DATA": f"{scratch}/data"}
        settings = ("--set", "period=1.2 s", "--set", "run_in=0.5 s", "--set", "cues=500")
        with Run(Path(scratch), display, "tapping", *settings, **options) as run:
            run.wait_for(lambda: "Press Enter" in run.printed)
            until(lambda: grab(display).min() < 60)  # the instructions
            assert "13-inch" in run.printed and "50 cm" in run.printed
            xdotool(display, "key", "space")  # too early to count
            assert not run.folder.exists()
            xdotool(display, "key", "Return")
            run.wait_for(lambda: run.logged("\tscreen\tgrating\t1"))
            xdotool(display, "key", "--delay", 120, *["space"] * 12, "a")
            xdotool(display, "keydown", "space", "sleep", 1.5, "keyup", "space")  # repeats
            xdotool(display, "key", "--delay", 4, *["space"] * 7)
            run.wait_for(lambda: run.logged("\tinput\ttap\t0") >= 20)
            xdotool(display, "key", "Escape")
            assert run.process.wait(60) == 0, run.printed
        stored = open_session(run.folder)
        assert stored.ended == "stopped"
        assert [row.value for row in stored.rows if row.kind == "input"] == [1, 0] * 20
        presses, releases = (times(stored, "key", "tap", level) for level in (1, 0))
        assert len(presses) == 20 and releases[12] - presses[12] > 1.4
        assert (np.array(times(stored, "input", "tap", 1)) >= np.array(presses) - 0.005).all()
        assert "no_vsync" in warnings(stored)
        assert_replays(stored)


def test_water_keeps_its_period_on_the_firmware_beside_a_real_window(display, tmp_path):
    stored, pulses, light = run_with_window(tmp_path, display, period=0.5, cues=6)
    assert stored.ended == "completed"
    water = [row.ticks for row in stored.rows if row[2:5] == ("output", "water", 1)]
    assert np.diff(water).tolist() == [500_000] * 5
    assert np.diff(pulses[:, 0]) == pytest.approx(0.5, abs=1e-4)
    assert (
        len(times(stored, "screen", "grating", 1)) + warnings(stored).count("unseen_stimulus") == 6
    )
    assert 1 <= len(light) <= 6  # a busy computer may miss some; the benchmark times them
    assert_replays(stored)


def test_each_screen_shows_its_own_stimuli_with_its_own_geometry(display, tmp_path):
    (tmp_path / "rig.yaml").write_text(
        f"board: none\nscreens:\n  left: {{{MOUSE_SCREEN}}}\n"
        "  right: {display: 1, width: 32 cm, distance: 16 cm}\n"
    )
    (tmp_path / "task.yaml").write_text(
        "stimuli:\n"
        "  bars: {kind: grating, wave: square, spatial_frequency: 0.05 cycles/deg}\n"
        "  cross: {kind: fixation, size: 4 deg, screens: right}\n"
        "states: {showing: {do: [show(bars), show(cross)], after(1 h): next_trial}}\n"
    )
    with Run(tmp_path, display, tmp_path / "task.yaml", "--rig", tmp_path / "rig.yaml") as run:
        run.wait_for(lambda: run.logged("\tscreen\t") == 3)
        left, right = grab(f"{display}.0"), grab(f"{display}.1")
        run.process.send_signal(signal.SIGINT)
        assert run.process.wait(60) == 0, run.printed
    assert np.diff(rising_edges(left[100])) == pytest.approx(149, abs=1)
    assert np.diff(rising_edges(right[100])) == pytest.approx(111.7, abs=1)  # 20 px/cm at 16 cm
    assert (left[240, 400], right[240, 320]) == (255, 0)
    rows = [(row.name, row.value) for row in open_session(run.folder).rows if row.kind == "screen"]
    assert sorted(rows) == [(name, on) for name in ("bars", "bars@right", "cross") for on in (0, 1)]


def test_a_missing_display_is_refused_before_the_start(tmp_path):
    skip_unless_linux("a desktop that can be taken away by unsetting DISPLAY")
    bare = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    result = rig_command("run", "tapping", "--subject", "p1", "--out", tmp_path / "s", env=bare)
    assert result.returncode == 1
    assert "there is no display" in result.stderr and "Traceback" not in result.stderr
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize(
    ("screen", "words"),
    [("display: 5", "no display 5"), ("resolution: 1920 x 1080", "is 800 x 480, but the rig")],
)
def test_another_display_never_stands_in_for_the_rig_files(display, tmp_path, screen, words):
    path = tmp_path / "rig.yaml"
    path.write_text(f"board: none\nscreens:\n  main: {{width: 15 cm, distance: 8 cm, {screen}}}")
    with Run(tmp_path, display, "tapping", "--rig", path) as run:
        assert run.process.wait(120) == 1
    assert words in run.printed and not run.folder.exists()


@pytest.mark.parametrize(
    ("fate", "words"), [("SIGKILL", "killed by signal 9"), ("SIGSTOP", "frozen")]
)
def test_losing_the_screen_stops_the_session_with_outputs_off(display, tmp_path, fate, words):
    (tmp_path / "rig.yaml").write_text(BOX)
    port = EmulatedPort(compiled_from("laser_prediction", BOX))
    settings = ("run_in=0.2 s", "cues=1", "grating_length=0.1 s", "laser_length=55 s")
    args = ("--rig", tmp_path / "rig.yaml", *(f"--set={setting}" for setting in settings))
    with (
        on_pseudo_terminal(port) as device,
        Run(tmp_path, display, "laser_prediction", "--port", device, *args) as run,
    ):
        run.wait_for(lambda: run.logged("\toutput\tlaser\t1"))
        pid = json.loads((run.folder / "session.json").read_text())["screens"]["main"]["pid"]
        os.kill(pid, signal.Signals[fate])
        assert run.process.wait(60) == 1
    stored, ((on, off),) = open_session(run.folder), port.pulses("laser")
    assert words in stored.ended and words in run.printed
    assert any(row.kind == "warning" and words in row.name for row in stored.rows)
    assert off - on < 50 and times(stored, "output", "laser", 0)
    assert not Path(f"/proc/{pid}").exists()


BARS = (
    "stimuli: {bars: {kind: grating, wave: square, spatial_frequency: 0.05 cycles/deg}}\n"
    "inputs: {tap: {key: space}}\n"
    "states: {showing: {do: show(bars), tap.on: next_trial, after(1 h): next_trial}}\n"
)


def test_the_x_screen_saver_never_covers_a_grating(tmp_path):
    (tmp_path / "task.yaml").write_text(BARS)

    def shows_bars():
        frame = grab(display)
        return frame.max() == 255 and np.abs(frame.astype(int) - frame[0]).mean() < 1

    with desktop("800x480") as display:
        subprocess.run(["xset", "-display", display, "s", "noblank", "s", "2"], check=True)
        with Run(tmp_path, display, tmp_path / "task.yaml") as run:
            run.wait_for(lambda: run.logged("\tscreen\tbars\t1"))
            until(shows_bars, limit=5)
            for _ in range(10):
                time.sleep(0.5)
                assert shows_bars()
        settings = subprocess.check_output(["xset", "-display", display, "q"], text=True)
    assert "timeout:  2 " in settings


# As PsychoPy's flip does on macOS, it goes on reading keys while it waits.
STUCK_FLIP = """
import os, sys, time
if "hardware.screen" in sys.orig_argv:
    from psychopy import visual
    usual = visual.Window.flip
    def flip(window, *args, **options):
        while os.path.exists(os.path.join(os.path.dirname(__file__), "stuck")):
            window.winHandle.dispatch_events()
            time.sleep(0.01)
        return usual(window, *args, **options)
    visual.Window.flip = flip
"""


def test_a_flip_that_never_returns_ends_the_session_though_keys_still_come(display, tmp_path):
    (tmp_path / "task.yaml").write_text(BARS)
    (tmp_path / "sitecustomize.py").write_text(STUCK_FLIP)
    env = {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(Path(__file__).parents[3])])}
    with Run(tmp_path, display, tmp_path / "task.yaml", env=env) as run:
        run.wait_for(lambda: run.logged("\tscreen\tbars\t1"))
        (tmp_path / "stuck").touch()
        until(lambda: xdotool(display, "key", "space") or run.process.poll() is not None, 30)
    assert run.process.returncode == 1 and run.logged("\tkey\ttap\t1") > 5
    assert "a flip did not return" in open_session(run.folder).ended


def test_each_step_at_the_emulated_encoder_changes_the_real_corridor_and_is_logged(tmp_path):
    with desktop("800x480") as display:
        stored, lags = step_lags(tmp_path, display, 6)
    assert len(lags) == 6  # each was followed by a change of the pixel
    logged = frames(stored, "position")
    assert logged[-1][1] == 0.3 and {place for _, place in logged} <= {n / 20 for n in range(7)}
    assert_replays(stored)
