"""Sounds and speakers as plain data, and the messages between a session and its sound process.

Times are true seconds from the board's start, unless they are said to be the host's.
"""

import heapq
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import accumulate, count
from pathlib import Path
from random import Random
from typing import TypeAlias

LEFT, RIGHT, BOTH = "left", "right", "both"
SAME_TIME = 1e-5  # seconds; the board rounds each of its times to a tick


@dataclass(frozen=True)
class Speaker:
    """One or two channels of a sound card."""

    name: str = "main"
    device: str = "default"
    channels: tuple[int, ...] = (0, 1)  # from 0
    rate: int | None = None  # samples a second, or else the card's usual rate
    buffer: float = 0.02
    lag: float = 0.0  # how much later the sound comes than the card says
    max_level: float | None = None  # dB SPL
    calibration: Mapping[float, float] = field(default_factory=dict)  # Hz -> dB SPL at 0 dBFS
    noise_calibration: float | None = None  # the same for white noise


@dataclass(frozen=True)
class Sound:
    """A sound, with every amount worked out."""

    name: str
    kind: str
    level: float = -30.0
    in_spl: bool = False  # whether `level` is in dB SPL, and not dBFS
    duration: float = math.inf
    ramp: float = 0.0
    every: float = 0.0
    count: float = 1
    pitch: float = 0.0
    low: float = 0.0  # a noise's band; 0 leaves that end open
    high: float = 0.0
    click_rates: tuple[tuple[str, float], ...] = ()  # each side, with its clicks a second
    poisson: bool = False
    width: float = 0.001  # of a click
    seed: int | None = None
    file: Path | None = None

    @property
    def highest_pitch(self) -> float:
        """A tone's pitch, or the highest edge that a noise's band has. Otherwise it is 0."""
        return max(self.pitch, self.low, self.high)

    def clicks(self, seed: str) -> Iterator[tuple[float, str]]:
        """Each click's time from the onset, with its side. This may never end."""

        def one_side(side: str, rate: float) -> Iterator[tuple[float, str]]:
            random = Random(f"{seed}:{side}")
            gaps = (random.expovariate(rate) for _ in count())
            times = accumulate(gaps) if self.poisson else (n / rate for n in count())
            return ((time, side) for time in times)

        return heapq.merge(*(one_side(side, rate) for side, rate in self.click_rates if rate))


@dataclass(frozen=True)
class Order:
    """Play a sound. An order with the same number moves its end; before the start, that cancels."""

    number: int
    sound: Sound
    speaker: Speaker
    amplitude: float  # the peak of a tone of this level, as a share of full scale
    start: float
    end: float = math.inf
    seed: str = ""

    def due(self, repeat: int) -> float:
        """When this repeat starts, counting from 0. It is infinite if there is no such repeat."""
        time = self.start + repeat * self.sound.every
        return time if repeat < self.sound.count and time < self.end - SAME_TIME else math.inf

    def seed_of(self, repeat: int) -> str:
        """The seed of a repeat's noise or clicks. A sound's own seed makes them all the same."""
        return f"{self.seed}:{repeat}" if self.sound.seed is None else str(self.sound.seed)


@dataclass(frozen=True)
class Setup:
    """Open this card. The speakers are all on it, and the sounds are worth preparing for."""

    speakers: tuple[Speaker, ...]
    sounds: tuple[Sound, ...] = ()


@dataclass(frozen=True)
class Ready:
    """The card is open, and is playing silence."""

    device: str
    rate: int
    usual_rate: int  # at which the system runs the card
    buffer: float


@dataclass(frozen=True)
class Change:
    """A sound, or one of its repeats, began or ended."""

    order: int
    time: float
    playing: bool
    late: float = 0.0


@dataclass(frozen=True)
class Click:
    """One click of a sound of the kind `clicks`."""

    order: int
    time: float
    side: str


@dataclass(frozen=True)
class Done:
    """Nothing more will come of an order."""

    order: int
    time: float


@dataclass(frozen=True)
class Underrun:
    """The card ran out of samples, and so left a gap."""

    time: float


@dataclass(frozen=True)
class Clipped:
    """Sounds added up to more than full scale."""

    time: float


@dataclass(frozen=True)
class Failure:
    """The card cannot be opened, or has stopped."""

    reason: str


@dataclass(frozen=True)
class Alive:
    """The card still takes samples."""


Timed: TypeAlias = Change | Click | Done | Underrun | Clipped
