"""The installed command and the real sound process, recorded from a PulseAudio null sink.

A long buffer keeps a busy test machine from causing underruns.
"""

import math
import os
import signal
import subprocess
import textwrap
import threading

import numpy as np
import pytest

from hardware.twin.ports import WallClockPort, World
from hardware.twin.timers import NEVER
from rig.box.jobs import Box
from rig.box.speakers import measure_lag, save_lag
from rig.storage.stored_session import open_session
from rig.wiring.rig_file import load_rig
from tests.services.control.live import eventually
from tests.services.screen.desktop import Run, desktop, xdotool
from tests.services.sound.null_sink import Recording, null_sink
from tests.sessions import RIG, rig_command, times, warnings

LAPTOP = """
board: none
speakers:
  main: {rate: 192 kHz, buffer: 200 ms, calibration: {1 kHz: 100 dB, 16 kHz: 88 dB}}
  side: {rate: 192 kHz, buffer: 200 ms, channel: right}
"""
ENDLESS = "sounds: {hum: {kind: noise}}\nthroughout: [hum]\nstates: {first: }"


@pytest.fixture
def sink(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rig.yaml").write_text(LAPTOP)
    with null_sink(192_000) as server:
        yield server


def command(tmp_path, protocol):
    (tmp_path / "task.yaml").write_text(textwrap.dedent(protocol))
    return ["run", "task.yaml", "--subject", "M1", "--out", tmp_path / "session"]


def pitch_of(samples, rate):
    return np.argmax(np.abs(np.fft.rfft(samples, rate)))


def test_the_recording_has_each_sounds_pitch_length_level_ramp_and_time(sink, tmp_path):
    protocol = """
        sounds:
          low: {kind: tone, pitch: 4 kHz, duration: 200 ms, level: 74 dB, ramp: 20 ms}
          high: {kind: tone, pitch: 60 kHz, duration: 50 ms, ramp: 0 ms, speaker: side}
        trials: 3
        states:
          first: {after(0.7 s): second}
          second: {do: [play(low), "play(high, delay=400 ms)"], after(0.1 s): next_trial}
    """
    with Recording(192_000) as heard:
        done = rig_command(*command(tmp_path, protocol))
    assert done.returncode == 0, done.stderr
    left, right = heard.sounds(0), heard.sounds(1)
    assert (len(left), len(right)) == (3, 6)
    for _, samples in left:
        assert pitch_of(samples, 192_000) == 4000
        assert len(samples) == pytest.approx(0.2 * 192_000, abs=2)
        # Full scale is 94 dB halfway through the calibration's four octaves, so this is -20 dBFS.
        assert np.sqrt(2 * np.mean(samples[3840:-3840] ** 2)) == pytest.approx(0.1, rel=0.002)
        peaks = np.abs(samples[: 3840 + 48]).reshape(-1, 48).max(axis=1)
        for ms in (5, 10, 15, 20):
            risen = (1 - math.cos(math.pi * ms / 20)) / 2
            assert peaks[4 * ms] == pytest.approx(0.1 * risen, abs=0.002)
    for _, samples in right[1::2]:
        assert pitch_of(samples, 192_000) == 60_000
        assert np.abs(samples).max() == pytest.approx(10 ** (-30 / 20), rel=0.001)
    stored = open_session(tmp_path / "session")
    assert times(stored, "sound", "low", 1) == pytest.approx([0.7, 1.5, 2.3], abs=1e-4)
    assert times(stored, "sound", "high", 0) == pytest.approx([1.15, 1.95, 2.75], abs=1e-4)
    assert np.diff([frame for frame, _ in right]) / 192_000 == pytest.approx(0.4, abs=0.02)
    assert "resampled" in warnings(stored)  # PulseAudio's plug-in claims 44.1 kHz


def test_a_sound_with_too_little_notice_is_logged_when_it_began_with_a_warning(sink, tmp_path):
    protocol = """
        sounds: {pip: {kind: tone, pitch: 1 kHz, duration: 50 ms}}
        inputs: {lick: optional}
        trials: 1
        states:
          first: {lick.on: next_trial, after(0.5 s): second}
          second: {do: "play(pip, delay=100 ms)", after(1 s): next_trial}
    """
    rig_command(*command(tmp_path, protocol))
    stored = open_session(tmp_path / "session")
    (late,) = (row for row in stored.rows if row.name.startswith("late_sound"))
    assert late.value > 0.03
    assert times(stored, "sound", "pip", 1) == [pytest.approx(0.6 + late.value, abs=1e-5)]


@pytest.fixture
def humming(sink, tmp_path):
    """A running session, its sound process's ID, and the recording."""
    with Recording(192_000) as heard:
        process = subprocess.Popen([RIG, *command(tmp_path, ENDLESS)], stdin=subprocess.DEVNULL)
        try:
            log = tmp_path / "session" / "events.tsv"
            eventually(lambda: log.exists() and "\tsound\thum\t1" in log.read_text(), 60)
            yield process, open_session(log.parent).facts["sound_cards"]["default"]["pid"], heard
        finally:
            process.kill()
            process.wait()


@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_stopping_or_killing_the_session_silences_it(humming, tmp_path, how):
    process, _, heard = humming
    eventually(lambda: heard._pieces[-1].any())
    process.send_signal(getattr(signal, how))
    process.wait(20)
    eventually(lambda: not np.any(heard._pieces[-500:]))
    if how == "SIGINT":
        stored = open_session(tmp_path / "session")
        assert stored.ended == "stopped" and len(times(stored, "sound", "hum")) == 2


@pytest.mark.parametrize(
    ("fate", "words"),
    [("SIGKILL", "killed by signal 9"), ("SIGSTOP", "no samples"), ("unplugged", "no samples")],
)
def test_losing_the_card_ends_the_session_with_the_reason(humming, sink, tmp_path, fate, words):
    process, pid, _ = humming
    sink.kill() if fate == "unplugged" else os.kill(pid, getattr(signal, fate))
    assert process.wait(30) != 0
    stored = open_session(tmp_path / "session")
    assert 'speaker "main"' in stored.ended and words in stored.ended
    assert times(stored, "board", "stopped") and len(times(stored, "sound", "hum")) == 2


def test_an_underrun_is_a_warning(humming, tmp_path):
    _, pid, _ = humming
    os.kill(pid, signal.SIGSTOP)
    threading.Timer(1.0, os.kill, (pid, signal.SIGCONT)).start()
    eventually(lambda: "underrun" in warnings(open_session(tmp_path / "session")))


def test_a_missing_device_is_refused_before_the_start_and_fails_the_doctor(sink, tmp_path):
    (tmp_path / "rig.yaml").write_text("board: none\nspeakers: {main: {device: Scarlett}}")
    done = rig_command(*command(tmp_path, ENDLESS))
    assert done.returncode and 'no such output. This computer has "pulse"' in done.stderr
    assert not (tmp_path / "session").exists()
    assert rig_command("doctor").returncode == 1


def test_the_doctor_plays_each_speaker_and_a_calibration_is_saved_for_full_scale(sink, tmp_path):
    with Recording(192_000) as heard:
        assert rig_command("doctor").returncode == 0
        rig_command("calibrate", "side", "--at", "8 kHz", "--hold", "0.5 s")
    assert [pitch_of(samples, 192_000) for _, samples in heard.sounds(0)] == [1000]
    assert [pitch_of(samples, 192_000) for _, samples in heard.sounds(1)] == [1000, 1000, 8000]
    assert np.abs(heard.sounds(1)[-1][1]).max() == pytest.approx(10 ** (-30 / 20), rel=0.001)
    rig_command("calibrate", "side", "--reading", "8 kHz=61.5 dB", "--reading", "noise=58 dB")
    speaker = load_rig(tmp_path / "rig.yaml").speakers["side"]
    assert (speaker.calibration, speaker.noise_calibration) == ({8000: 91.5}, 88)


def test_the_metronome_sounds_on_a_laptop_with_no_board(sink, tmp_path):
    (tmp_path / "rig.yaml").unlink()
    settings = ("signal=tone", "trials=1", "cues=4", "free_taps=2", "rest=0 s")
    words = [word for setting in settings for word in ("--set", setting)]
    with (
        desktop("640x480") as display,
        Recording(192_000) as heard,
        Run(tmp_path, display, "metronome_tapping", *words) as run,
    ):
        run.wait_for(lambda: "Press Enter" in run.printed)
        xdotool(display, "key", "Return")
        run.wait_for(lambda: run.logged("unpaced"))
        xdotool(display, "key", "--delay", "400", "space", "space")
        assert run.process.wait(60) == 0
    pitches = [pitch_of(samples, 192_000) for _, samples in heard.sounds(gap=0.3)]
    assert pitches == pytest.approx([1000] * 4, abs=50)  # the usual buffer may have underruns here
    stored = open_session(run.folder)
    assert len(times(stored, "sound", "speaker_tone", 1)) == 4 and times(stored, "key", "tap")


class Cable(World):
    """Takes the recording to a simulated board's input, this much later."""

    def __init__(self, delay):
        self.delay, self.edges, self.port, self._was_loud = delay, [], None, False

    def listen(self, piece):
        if (loud := piece.max() > 0.3) and not self._was_loud:
            ticks = round((self.port.now() - self.port._origin + self.delay) * 1e6)
            self.edges += [(ticks, 1), (ticks + 10_000, 0)]
        self._was_loud = loud

    def soonest(self):
        return self.edges[0][0] if self.edges else NEVER

    def act(self):
        return 0, self.edges.pop(0)[1]


def test_a_lag_is_measured_through_a_cable_and_saved(sink, tmp_path):
    path = tmp_path / "rig.yaml"
    path.write_text("board: uno\ninputs: {ear: {pin: D2}}\nspeakers: {main: {buffer: 100 ms}}")
    wiring, cable = load_rig(path), Cable(0.15)
    cable.port = WallClockPort(wiring.board, cable)
    with Recording(192_000, cable.listen):
        lag = measure_lag(Box(wiring, cable.port), wiring.speakers["main"], wiring.inputs["ear"])
    assert save_lag(path, wiring.speakers["main"], lag).speakers["main"].lag == pytest.approx(
        0.15, abs=0.03
    )
