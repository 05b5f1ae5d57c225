"""The checks of a box that `rig doctor` and the console both make."""

import shutil
import statistics
import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from typing import Literal

from hardware.camera.model import Camera
from hardware.codes import FIRMWARE_VERSION
from hardware.screen.model import Screen
from hardware.usb import usb_ports
from rig.box.idle_test import IdleResult
from rig.box.jobs import Box
from rig.box.loopback import WIDTH, Loopback
from rig.box.speakers import try_speaker
from rig.devices.model import Input
from rig.errors import RigError
from rig.services.camera.process import CameraProcess, mismatches
from rig.services.screen.window import Window
from rig.session.health import CLOCK_TOLERANCE
from rig.storage.folders import LEAST_FREE_BYTES, data_folder
from rig.wiring.hazards import wiring_hazards
from rig.wiring.model import Rig

OLDEST_CALIBRATION = 30  # days
_AMPLE_FREE_BYTES = 1e9
_SLOW_ROUND_TRIP = 0.012  # seconds
_SLOW_REACTION = 100e-6


@dataclass(frozen=True)
class Finding:
    """The result of one check."""

    topic: str
    verdict: Literal["ok", "warning", "failed"]
    text: str


def check_without_board(wiring: Rig, today: date) -> Iterator[Finding]:
    """Check the disk, the wiring, the calibrations' dates, and screens, cameras and speakers."""
    yield _check_disk()
    for hazard in wiring_hazards(wiring):
        yield Finding(f"wiring of {hazard.device.name}", "warning", hazard.text)
    yield from _check_calibrations(wiring, today)
    for screen in wiring.screens.values():
        yield _check_screen(screen)
    yield from map(_check_camera, wiring.cameras.values())
    for speaker in wiring.speakers.values():
        try:
            yield Finding(f"speaker {speaker.name}", "ok", try_speaker(speaker))
        except RigError as error:
            yield Finding(f"speaker {speaker.name}", "failed", str(error))


def check_firmware(box: Box) -> Finding:
    """Greet the board. It is an error if it does not answer, or is not the rig file's."""
    numbers = {"board_id": box.greet(), "serial_number": usb_ports().get(box.port.name)}
    known = ", ".join(f"{key}: {value}" for key, value in numbers.items() if value)
    text = f"version {FIRMWARE_VERSION}, on the {box.wiring.board.name} at {box.port.name}"
    return Finding("firmware", "ok", f"{text} ({known})" if known else text)


def check_idle(wiring: Rig, idle: IdleResult) -> Iterator[Finding]:
    """Judge the link, the clock and the inputs from a test of the idle box."""
    yield _check_round_trip(idle)
    yield _check_clock(wiring, idle)
    yield from (_check_input(sensor, idle) for sensor in wiring.inputs.values() if sensor.pin)


def _check_round_trip(idle: IdleResult) -> Finding:
    median = statistics.median(idle.round_trips)
    text = f"median {median * 1e3:.1f} ms, longest {max(idle.round_trips) * 1e3:.1f} ms"
    if idle.damaged:
        cure = "Try another cable, away from the valves' wires."
        return Finding("round trip", "warning", f"{text}; {idle.damaged} damaged frames. {cure}")
    if median > _SLOW_ROUND_TRIP:
        cure = "Close other programs, avoid hubs, and set an FTDI port's latency timer to 1 ms."
        return Finding("round trip", "warning", f"{text}. {cure}")
    return Finding("round trip", "ok", text)


def _check_clock(wiring: Rig, idle: IdleResult) -> Finding:
    clock = idle.clock
    text = (
        f"off by {round(clock.ppm)} +/- {clock.margin:.0f} ppm; "
        f"clock_error is {wiring.clock_error:g} ppm"
    )
    uncorrected = abs(clock.ppm - wiring.clock_error)
    if uncorrected > CLOCK_TOLERANCE + clock.margin:
        cure = f"That leaves {uncorrected * 3600e-6:.1f} s an hour. Run `rig doctor --save-clock`."
        return Finding("clock", "warning", f"{text}. {cure}")
    return Finding("clock", "ok", text)


def _check_input(sensor: Input, idle: IdleResult) -> Finding:
    topic = f"input {sensor.name}"
    rows = [
        row for row in idle.rows if row.kind in ("input", "distance") and row.name == sensor.name
    ]
    volts = [row.value or 0 for row in idle.rows if (row.kind, row.name) == ("volts", sensor.name)]
    at = f", at {volts[0]:.2f} V" if volts else ""
    if not sensor.kind.from_subject:  # other equipment may well be running
        pulses = sum(bool(row.value) and row.ticks > 0 for row in rows)
        level = "active" if rows and rows[-1].value else "inactive"
        return Finding(topic, "ok", f"{pulses} pulses on {sensor.pin}, which ended {level}")
    if len(volts) > 1:
        text = f"{sensor.pin} moved between {min(volts):.2f} and {max(volts):.2f} V"
        return Finding(topic, "warning", f"{text}. If nothing touched it, look for a loose wire.")
    if not rows:
        return Finding(topic, "ok", f"at rest on {sensor.pin}{at}")
    # An analog input's first sample comes a little after the start.
    if not sensor.kind.counts_distance and len(rows) == 1 and (volts or rows[0].ticks == 0):
        mend = "or move its thresholds" if volts else 'and check its power and "active"'
        cure = f"Clear the sensor, {mend} in the rig file."
        return Finding(topic, "failed", f"stuck: {sensor.pin} was active all the time{at}. {cure}")
    changes = sum(row.ticks > 0 for row in rows)
    cure = "If nothing touched it, look for a loose wire or a missing pull-up."
    return Finding(topic, "warning", f"{sensor.pin} changed {changes} times. {cure}")


def _check_calibrations(wiring: Rig, today: date) -> Iterator[Finding]:
    for name, output in wiring.outputs.items():
        topic, cure = f"{output.kind} {name}", f"Run `rig calibrate {name}`."
        if output.calibration and output.calibrated:
            age = (today - date.fromisoformat(output.calibrated)).days
            text = f"calibrated on {output.calibrated}"
            if age < 0:
                yield Finding(topic, "warning", f"{text}, which is yet to come. Check the date.")
            elif age > OLDEST_CALIBRATION:
                yield Finding(topic, "warning", f"{text}, {age} days ago. {cure}")
            else:
                yield Finding(topic, "ok", text)
        elif output.calibration:
            yield Finding(topic, "warning", f"its calibration has no date. {cure}")
        elif output.kind.gives_water:
            yield Finding(topic, "warning", f"not calibrated, so it cannot give volumes. {cure}")


def _check_screen(screen: Screen) -> Finding:
    """Open a screen for a moment, as a session would, and report what it measured."""
    topic = f"screen {screen.name}"
    try:
        with closing(Window(screen)) as window:
            warnings = [warning.partition(": ")[2] for warning in window.open(())]
            facts = window.facts()
    except RigError as error:
        return Finding(topic, "failed", str(error))
    text = "{} x {} pixels at {:.4g} Hz".format(*facts["resolution"], facts["refresh_rate"])
    return Finding(topic, "warning" if warnings else "ok", "; ".join([text, *warnings]))


def _check_camera(camera: Camera) -> Finding:
    topic = f"camera {camera.name}"
    try:
        with closing(CameraProcess(camera)) as process:
            ready = process.open()
    except RigError as error:
        return Finding(topic, "failed", str(error))
    text = "{} x {} pixels at {:.4g} Hz".format(*ready.size, ready.rate)
    warnings = [f"it {words}" for words in mismatches(camera, ready)]
    return Finding(topic, "warning" if warnings else "ok", "; ".join([text, *warnings]))


def _check_disk() -> Finding:
    folder = data_folder().absolute()
    try:
        nearest = next(path for path in (folder, *folder.parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
        free = shutil.disk_usage(nearest).free
    except OSError as error:
        cure = "Set RIG_DATA to another folder."
        return Finding("disk", "failed", f"cannot write to {folder}: {error.strerror}. {cure}")
    text = f"{free / 1e9:,.2f} GB free for {folder}"
    if free < _AMPLE_FREE_BYTES:
        verdict: Literal["warning", "failed"] = "failed" if free < LEAST_FREE_BYTES else "warning"
        return Finding("disk", verdict, f"only {text}. Make room.")
    return Finding("disk", "ok", text)


def check_loopback(result: Loopback) -> Iterator[Finding]:
    """Judge the latency and the pulse width that a loopback measured."""
    figures = {
        "latency": (result.latencies, "from an input's edge to an output's"),
        "pulse width": (
            tuple(abs(width - WIDTH) for width in result.widths),
            f"from the {WIDTH * 1e3:g} ms asked for",
        ),
    }
    for topic, (values, meaning) in figures.items():
        median = statistics.median(values)
        high = statistics.quantiles(values, n=100, method="inclusive")[-1]
        text = (
            f"{meaning}: median {median * 1e6:.0f} us, 99th percentile {high * 1e6:.0f} us, "
            f"worst {max(values) * 1e6:.0f} us, in {len(values)} pulses"
        )
        yield Finding(topic, "warning" if median > _SLOW_REACTION else "ok", text)
