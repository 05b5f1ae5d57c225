"""Try a speaker, measure its lag through a cable into the board, and calibrate it."""

import statistics
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from hardware.clock import Line
from hardware.sound.model import Change, Order, Setup, Sound, Speaker, Timed, Underrun
from rig.box.io_tests import watching
from rig.box.jobs import Box
from rig.box.rig_edit import save_values
from rig.devices.model import Input
from rig.errors import BadInput, Place, RigError, did_you_mean
from rig.services.sound.card import BoardTime, Card
from rig.services.sound.levels import amplitude_of, check_playable
from rig.wiring.model import Rig
from rig.wiring.speakers import NOISE

TEST_LEVEL = -30.0  # dBFS, for trying a speaker and for calibrating it
USUAL_PITCHES = (500.0, 1e3, 2e3, 4e3, 8e3, 16e3, 0.0)  # the last is white noise
_BURSTS, _BURST_EVERY, _FIRST_BURST = 20, 0.4, 2.0
_EARLIEST = -0.05  # an edge is for the burst that the card put out up to this much later


@dataclass(frozen=True)
class Lag:
    """How much later than its card says a speaker's sound reaches the board, in seconds."""

    median: float
    spread: float  # from the shortest to the longest


def find_speaker(wiring: Rig, name: str) -> Speaker:
    """The speaker of this name, or an error that suggests another."""
    if name not in wiring.speakers:
        cure = did_you_mean(name, wiring.speakers) or "List it under speakers in the rig file."
        raise BadInput(f'no speaker "{name}". {cure}', wiring.document.place)
    return wiring.speakers[name]


def sound_at(pitch: float) -> Sound:
    """A test tone with no end, or for a pitch of 0, white noise."""
    return Sound(
        show_pitch(pitch), "tone" if pitch else "noise", TEST_LEVEL, ramp=0.02, pitch=pitch
    )


def show_pitch(pitch: float) -> str:
    """A pitch as a calibration has it."""
    return f"{pitch:g} Hz" if pitch else NOISE


@contextmanager
def playing(speaker: Speaker, sound: Sound) -> Iterator[Card]:
    """Play a sound, with no board, for the length of the block."""
    with closing(Card(Setup((speaker,), (sound,)))) as card:
        check_playable(sound, speaker, card.ready.rate, Place(speaker.name))
        card.send(Line(offset=-time.perf_counter()))
        card.send(Order(1, sound, speaker, amplitude_of(sound, speaker), 0.0))
        yield card
        card.reports(0.0)  # raises if it was lost meanwhile


def try_speaker(speaker: Speaker, seconds: float = 0.5) -> str:
    """Play a quiet tone of 1 kHz, and describe the card."""
    with playing(speaker, sound_at(1000.0)) as card:
        time.sleep(seconds)
    ready = card.ready
    return (
        f"played 1 kHz on {ready.device}, at {ready.rate} samples a second, "
        f"with a buffer of {ready.buffer * 1e3:.0f} ms"
    )


def measure_lag(box: Box, speaker: Speaker, sensor: Input) -> Lag:
    """Play loud bursts into one of the board's inputs, and time the first edge of each."""
    speaker = replace(speaker, lag=0.0)
    # This pitch peaks within 0.25 ms, and is slow enough for the board to log every edge.
    burst = Sound("burst", "tone", -3.0, duration=0.002, pitch=1e3, every=_BURST_EVERY)
    burst = replace(burst, count=_BURSTS)
    edges: list[float] = []
    reports: list[Timed] = []
    seconds = _FIRST_BURST + _BURSTS * _BURST_EVERY
    with closing(Card(Setup((speaker,)))) as card, watching(box, [sensor], seconds) as job:
        clock, job.link.heartbeat = BoardTime(job.link, box.wiring.rate), 0.05
        card.send(Order(1, burst, speaker, amplitude_of(burst, speaker), _FIRST_BURST))
        while not job.ended:
            if line := clock.update():
                card.send(line)
            edges += [row.time for row in job.poll() if row.kind == "input" and row.value]
            reports += card.reports(clock.now())
    lags = []
    for onset in (r.time for r in reports if isinstance(r, Change) and r.playing):
        after = (edge - onset for edge in edges)
        lags += [lag for lag in after if 0 <= lag - _EARLIEST < _BURST_EVERY][:1]
    if len(lags) < 0.9 * _BURSTS:
        gaps = " The card also ran out of samples." * any(isinstance(r, Underrun) for r in reports)
        raise RigError(
            f'{len(lags)} of {_BURSTS} bursts from "{speaker.name}" reached "{sensor.name}". '
            f"Check the cable and its circuit, and turn up the volume.{gaps}"
        )
    return Lag(statistics.median(lags), max(lags) - min(lags))


def save_lag(path: Path, speaker: Speaker, lag: Lag) -> Rig:
    """Save a speaker's lag in the rig file."""
    return save_values(path, ("speakers", speaker.name), {"lag": f"{lag.median * 1e3:.1f} ms"})


def save_levels(path: Path, speaker: Speaker, readings: Mapping[float, float]) -> Rig:
    """Save a meter's readings at TEST_LEVEL, by pitch, as the levels at full scale."""
    points = (
        f"{show_pitch(pitch)}: {level - TEST_LEVEL:g} dB" for pitch, level in readings.items()
    )
    values = {"calibration": f"{{{', '.join(points)}}}", "calibrated": date.today().isoformat()}
    return save_values(path, ("speakers", speaker.name), values)
