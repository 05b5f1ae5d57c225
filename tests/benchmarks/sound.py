"""Sound against the emulated Uno, recorded from a PulseAudio null sink."""

import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from hardware.board_search import open_named
from rig.services.catalog import services_for
from tests.emulator.port import EmulatedPort, on_pseudo_terminal
from tests.services.sound.null_sink import Recording, null_sink
from tests.sessions import compiled_from, recorded_world, run_on, times, touches, warnings

BOX = """
board: uno
clock_error: 2000 ppm
inputs: {lick: {pin: D3}}
outputs: {mark: {pin: D8, kind: ttl}}
speakers: {main: {rate: 48 kHz}}
"""
HEAD = """
inputs: [lick]
outputs: [mark]
sounds: {click: {kind: noise, duration: 5 ms, ramp: 0 ms}}
"""
BEATS = """
trials: 600
states:
  waiting: {after(499 ms): beat}
  beat: {do: [play(click), "pulse(mark, 1 ms)"], after(1 ms): next_trial}
"""
ANSWERS = "duration: 42 s\nstates: {waiting: {lick.on: {do: play(click)}}}"


def recorded(protocol, pin, inputs=()):
    """The session, and the host's times of a pin's pulses and of the sounds, and those's frames."""
    compiled = compiled_from(HEAD + protocol, BOX)
    chip = EmulatedPort(compiled, recorded_world(compiled, inputs), ppm=2000)
    with tempfile.TemporaryDirectory() as folder, Recording() as heard:
        zero = time.perf_counter() - chip.now()
        with on_pseudo_terminal(chip) as path:
            sounds = [s for s in services_for(compiled) if type(s).__name__ == "Sounds"]
            stored = run_on(open_named(path), compiled, Path(folder, "session"), *sounds)
            stored.rows  # noqa: B018  (read while the folder is there)
    frames = np.array([frame for frame, _ in heard.sounds()])
    pins = zero + np.array(chip.pulses(pin))[:, 0]
    return stored, pins, np.array([heard.host_time(frame) for frame in frames]), frames


def measure() -> dict[str, str]:
    with null_sink():
        beats, marks, heard, frames = recorded(BEATS, "mark")
        licks = touches("lick", *(2 + 0.2013 * np.arange(190)))
        answers, pins, answered, _ = recorded(ANSWERS, "lick", licks)
    errors = np.abs(np.diff(frames) / 48_000 - np.diff(marks))
    behind = heard - marks
    drift = np.ptp([np.median(part) for part in np.array_split(behind, 30)])
    buffer = answers.facts["sound_cards"]["default"]["buffer"]
    latency = np.median(answered - pins)
    logged = np.median(
        np.subtract(times(answers, "sound", "click", 1), times(answers, "play", "click"))
    )
    figures = {
        "Intervals between known sounds, worst of the first 200": errors[:200].max(),
        "The same, worst of all 599": errors.max(),
        "The same, median": np.median(errors),
        "Drift against the board's pin in 5 min, as the range of 10 s medians": drift,
        "A known sound after its pin, median": np.median(behind),
        "From a pin to a sound, median": latency,
        "The same, by the log": logged,
        f"The same, less the sink's buffer of {buffer * 1e3:.0f} ms": latency - buffer,
    }
    shown = {name: f"{seconds * 1e3:.2f} ms" for name, seconds in figures.items()}
    return shown | {"Warnings": str(dict(Counter(warnings(beats) + warnings(answers))))}
