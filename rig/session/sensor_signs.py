"""The signs of a fault in one switch or wheel, and the words for each fault."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from rig.devices.model import Input
from rig.session.crosstalk import Crosstalk, CrosstalkFinder, Edges
from rig.session.double_taps import ALWAYS_DOUBLE, double_tap_window, is_habit, pace_of
from rig.session.subject_inputs import FORWARD
from rig.storage.rows import Row

SHORTEST_CONTACT = 0.0015  # seconds; of 3,220 real licks, the shortest lasted 4 ms
_SHORT_DEBOUNCE = 0.01  # nearly every real contact outlasts this
# An onset is a bounce if it comes this soon after the last onset, or after the last release.
_BOUNCE_INTERVAL, _BOUNCE_GAP = 0.035, 0.01
_CHATTER = 15, 50  # so many bounces among so many onsets in a row
_RHYTHM = 0.3  # seconds; onsets that are closer together are part of a bout
# The most onsets a second that a subject puts at one moment after an output's edge: out of the
# blue; in a bout, whose last onset may have caused the edge; and when a person aims at a cue.
_RATE_AT_REST, _RATE_IN_BOUT, _RATE_AIMING = 10.0, 40.0, 80.0
_STEADY = 0.001  # seconds by which two intervals may differ, and be the same
_TOO_SOON = 0.002  # seconds after an edge
_WRONG_WAY = 0.2, 5  # meters, and seconds of turning, before a wheel counts as reversed


class Fault(NamedTuple):
    """Something that is wrong with an input."""

    code: str
    input: str
    finding: str  # it starts with the input's name, which the console goes by
    advice: str  # the likely cause, and the cure
    broken: bool = False  # whether the session's figures are too doubtful to promote a subject
    times: int = 1

    @property
    def text(self) -> str:
        """The finding, its cause and its cure."""
        return f"{self.finding}. {self.advice}"


class Sensor(ABC):
    """What is known of one input so far. An act is an onset, or a second of a wheel's turning."""

    def __init__(self, device: Input) -> None:
        self.device, self.name = device, str(device.name)
        self.by_hand = False  # a key or the operator has worked it, so its timing is no wire's
        self.by_camera = False  # after a stall, its changes reach the board all at once
        self.on_since: float | None = None
        self.acts, self.last_act = 0, 0.0
        self.all_acts_then = 0  # of all the sensors, by its own last one
        self.longest_lull = 0  # the most acts of the others between two of its own

    def restart(self, time: float) -> None:
        """Go on after a time that the log does not cover."""
        self.on_since, self.last_act = None, time

    @abstractmethod
    def take(self, row: Row) -> bool:
        """Take one of its rows, and return whether that is an act."""

    @abstractmethod
    def faults(self) -> Iterator[Fault]:
        """The faults that its own rows show."""


class Switch(Sensor):
    """An input that is on or off."""

    def __init__(self, device: Input, takes_taps: bool) -> None:
        super().__init__(device)
        self._takes_taps = takes_taps
        self._onset = self._release = self._tap = -math.inf
        self._intervals: deque[float] = deque([math.inf], maxlen=8)
        self._short = self._within_debounce = self._bounces = self._doubles = 0
        self._bounced_at: deque[int] = deque(maxlen=_CHATTER[0])  # each one's number as an act
        self._chatters = self._surely_doubled = False
        self._finder = CrosstalkFinder()
        self._crosstalk: Crosstalk | None = None

    def take(self, row: Row) -> bool:
        time, wired = row.time, not (self.by_hand or self.by_camera)
        if not row.value:
            if self.on_since is not None and wired:
                width, debounce = time - self.on_since, self.device.debounce
                self._short += width < SHORTEST_CONTACT
                # The board logs any shorter contact as lasting for just the debounce time.
                self._within_debounce += width < debounce + 2e-5 and debounce <= _SHORT_DEBOUNCE
            self.on_since, self._release = None, time
            return False
        interval = time - self._onset
        if (interval < _BOUNCE_INTERVAL or time - self._release < _BOUNCE_GAP) and wired:
            self._bounces += 1
            self._bounced_at.append(self.acts)
            if len(self._bounced_at) == _CHATTER[0]:
                self._chatters |= self.acts - self._bounced_at[0] < _CHATTER[1]
        if self._takes_taps:
            self._take_tap(time)
        self._intervals.append(interval)
        self.on_since = self._onset = time
        return True

    def _take_tap(self, time: float) -> None:
        since = round(time - self._tap, 6)
        if since < double_tap_window(pace_of(filter(math.isfinite, self._intervals))):
            self._doubles += 1
            self._surely_doubled |= since < ALWAYS_DOUBLE
        else:
            self._tap = time

    def compare_with(self, recent: list[Edges]) -> None:
        """Hold the onset that has just been taken against the outputs' edges just before it."""
        if self._crosstalk or self.by_hand:
            return
        interval, before, rate = self._intervals[-1], self._intervals[-2], _RATE_AT_REST
        if interval < _RHYTHM:
            rate = max(_RATE_IN_BOUT, 1 / max(interval, 1e-6))
            # A steady train keeps step with any timer. It is suspect only if it is very close
            # behind the edges, or has their very rhythm.
            if abs(interval - before) < _STEADY:
                recent = [
                    edges
                    for edges in recent
                    if 0 < self._onset - edges.last < _TOO_SOON
                    or abs(edges.period - interval) < _STEADY
                ]
        rate = max(rate, _RATE_AIMING * self._takes_taps)
        self._crosstalk = self._finder.take(self._onset, rate, recent)

    def faults(self) -> Iterator[Fault]:
        if self._crosstalk:
            yield self._crosstalk_fault(self._crosstalk)
        if self._within_debounce >= max(self.acts / 2, 5):
            yield self._short_fault(self._within_debounce, self.device.debounce)
        elif self._short:
            yield self._short_fault(self._short, SHORTEST_CONTACT)
        if self._chatters:
            yield Fault(
                "chatter",
                self.name,
                f"{self.name} chatters, with {self._bounces:,} of {self.acts:,} contacts too soon "
                "after the last to be real",
                "The switch bounces, or its wire is loose or picks up hum. Check the wire and its "
                "ground, and give the input a longer `debounce` in the rig file, such as 20 ms",
                self._bounces >= 0.05 * self.acts,
                self._bounces,
            )
        if self._surely_doubled or is_habit(self._doubles, self.acts):
            yield Fault(
                "double_taps",
                self.name,
                f"{self.name} had {self._doubles:,} double tap{'s' * (self._doubles > 1)}",
                "The finger or the pad bounces. The tap measures leave second contacts out, but "
                "the task may react to them. Ask for one firm tap, or give a wired pad "
                "`debounce: 100 ms` in the rig file",
                times=self._doubles,
            )

    def _crosstalk_fault(self, found: Crosstalk) -> Fault:
        outputs = " and ".join(found.outputs)
        return Fault(
            "crosstalk",
            self.name,
            f"{self.name} follows {outputs}, by {found.lag * 1e3:.3g} ms, when that goes "
            f"{'on' if found.on else 'off'}",
            "That is too exact for a subject, so the sensor picks up the output's current, light "
            "or shaking. Keep their wires and grounds apart, shield the sensor, and put a flyback "
            "diode across any valve",
            broken=True,
        )

    def _short_fault(self, count: int, limit: float) -> Fault:
        return Fault(
            "short_contacts",
            self.name,
            f"{self.name} had {count:,} contact{'s' * (count > 1)} too short to be real "
            f"(under {limit * 1e3:g} ms), of {self.acts:,}",
            "That is likely electrical noise, which the task takes for the subject. Ground and "
            "shield the sensor's wire, and keep it away from valves. `debounce` does not stop "
            "such spikes, and `min_width: 2 ms` in the rig file does",
            broken=2 * count >= self.acts or (count >= 3 and count >= 0.02 * self.acts),
            times=count,
        )


class Wheel(Sensor):
    """An encoder."""

    def __init__(self, device: Input, direction: int) -> None:
        super().__init__(device)
        self._direction = direction
        self._position = self._right_way = self._wrong_way = 0.0

    def restart(self, time: float) -> None:
        super().restart(time)
        self._position = 0.0  # the board counts anew

    def take(self, row: Row) -> bool:
        position = row.value or 0.0
        progress, self._position = (position - self._position) * self._direction, position
        if progress > 0:
            self._right_way += progress
        else:
            self._wrong_way -= progress
        return not self.acts or row.time - self.last_act >= 1

    def faults(self) -> Iterator[Fault]:
        meters, seconds = _WRONG_WAY
        if self._wrong_way >= max(meters, 4 * self._right_way) and self.acts >= seconds:
            wrong = "backward" if self._direction == FORWARD else "forward"
            cure = "take `reverse` off it" if self.device.active_low else "give it `reverse: true`"
            yield Fault(
                "reversed_wheel",
                self.name,
                f"{self.name} turned {self._wrong_way:,.1f} m {wrong}, and only "
                f"{self._right_way:,.1f} m the way that the task wants",
                "Its encoder is likely mounted or wired the other way round. In the rig file, "
                f"{cure}",
                broken=True,
            )
