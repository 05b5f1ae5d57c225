"""A sound card as a session drives it: a real one in its own process, or a simulated one."""

import math
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from queue import Empty, SimpleQueue

from hardware.clock import Line, Ping, RecentLine
from hardware.device_process import DeviceProcess
from hardware.link import Link
from hardware.sound.model import (
    SAME_TIME,
    Alive,
    Change,
    Click,
    Done,
    Failure,
    Order,
    Ready,
    Setup,
    Timed,
)
from rig.errors import RigError

_OPENING_TIME = 60.0
_FROZEN_AFTER = 3.0


class BoardTime:
    """True seconds from the board's start. It moves smoothly, where single pings would jump."""

    def __init__(self, link: Link, rate: float) -> None:
        self.link, self.rate = link, rate
        self._fit = RecentLine()
        self._last: Ping | None = None

    def update(self) -> Line | None:
        """Take in the latest ping, unless it was slow. Return the line if that has changed."""
        ping, quickest = self.link.clock.latest, self.link.clock.anchor
        is_new, self._last = ping is not self._last, ping
        if not (is_new and ping and quickest) or ping.round_trip > 1.5 * quickest.round_trip + 2e-4:
            return None
        self._fit.add(ping.host, ping.board * 1e6 / self.rate)
        return self._fit.line

    def now(self) -> float:
        """The time now, which is 0 until the board has answered a ping."""
        return self._fit.line.at(self.link.port.now()) if self._fit.readings else 0.0


class Card:
    """A real card. Making one opens it, which takes a second or two."""

    def __init__(self, setup: Setup) -> None:
        speaker = setup.speakers[0]
        self._name = f'speaker "{speaker.name}"'
        if find_spec("sounddevice") is None:
            raise RigError('sound needs sounddevice. Run `pip install ".[sound]"` in the clone.')
        self.wake: Callable[[], None] = lambda: None  # called when there is a report
        self._inbox: SimpleQueue[Ready | Failure | Timed] = SimpleQueue()
        self._heard, self._failure = math.inf, ""
        self.process = DeviceProcess(
            "hardware.sound", self._deliver, lambda how: self._deliver(Failure(how))
        )
        self.process.send(setup)
        try:
            ready = self._inbox.get(timeout=_OPENING_TIME)
        except Empty:
            ready = Failure(f"nothing happened in {_OPENING_TIME:g} s")
        if not isinstance(ready, Ready):
            self.close()
            reason = ready.reason if isinstance(ready, Failure) else ready
            raise RigError(f'cannot open "{speaker.device}" for {self._name}: {reason}.')
        self.ready = ready

    def send(self, message: Order | Line) -> None:
        """Send an order, or the line that gives the board's time from the host's."""
        self.process.send(message)

    def reports(self, now: float) -> list[Timed]:
        """What it has mixed since the last call. Raises RigError if the card is lost."""
        reports = self._collect()
        if self._failure and not reports:
            raise RigError(f"{self._name} was lost: {self._failure}")
        if time.monotonic() > self._heard + _FROZEN_AFTER:
            self.process.kill()
            raise RigError(f"{self._name} has taken no samples for {_FROZEN_AFTER:g} s")
        return reports

    def next_change(self) -> float:
        """When it next needs a call for its reports. A real card wakes the session by itself."""
        return 0.0 if self._failure else math.inf

    def silence(self, now: float) -> list[Timed]:
        """End every sound, and return the last reports."""
        self.process.finish()
        return self._collect()

    def close(self) -> None:
        """Release the card."""
        self.process.close()

    def _deliver(self, report: Ready | Failure | Alive | Timed) -> None:
        self._heard = time.monotonic()
        if not isinstance(report, Alive):
            self._inbox.put(report)
            self.wake()

    def _collect(self) -> list[Timed]:
        reports = []
        while not self._inbox.empty():
            if isinstance(report := self._inbox.get(), Failure):
                self._failure = self._failure or report.reason
            elif not isinstance(report, Ready):
                reports.append(report)
        return reports


class SimulatedCard:
    """A card that makes no sound, has no buffer, and is never late."""

    def __init__(self) -> None:
        self._orders: dict[int, Order] = {}
        self._coming: dict[int, tuple[Timed, Iterator[Timed]]] = {}  # the next, and those after it
        self._sounding: set[int] = set()

    def send(self, message: Order | Line) -> None:
        """Take an order, or a new end for one."""
        if isinstance(message, Order):
            if message.number not in self._orders:
                course = _course(message)
                self._coming[message.number] = next(course), course
            self._orders[message.number] = message

    def reports(self, now: float) -> list[Timed]:
        """What has happened up to this time."""
        reports: list[Timed] = []
        while self.next_change() <= now + SAME_TIME:
            number = min(self._coming, key=self._due)
            report, course = self._coming[number]
            end = self._orders[number].end
            if isinstance(report, Done) or report.time >= end - SAME_TIME:
                time = self._due(number)
                reports += [Change(number, time, False)] * (number in self._sounding)
                reports.append(Done(number, time))
                self._sounding.discard(number)
                del self._coming[number], self._orders[number]
                continue
            if isinstance(report, Change):
                (self._sounding.add if report.playing else self._sounding.discard)(number)
            reports.append(report)
            self._coming[number] = next(course), course
        return reports

    def next_change(self) -> float:
        """When a sound next begins, clicks or ends."""
        return min(map(self._due, self._coming), default=math.inf)

    def silence(self, now: float) -> list[Timed]:
        """End every sound, and return the last reports."""
        return [*self.reports(now), *(Change(number, now, False) for number in self._sounding)]

    def close(self) -> None:
        """Do nothing, since no device is held."""

    def _due(self, number: int) -> float:
        return min(self._coming[number][0].time, self._orders[number].end)


def _course(order: Order) -> Iterator[Timed]:
    """All that an order would do if it were never cut off."""
    sound, repeat, end = order.sound, 0, order.start
    while repeat < sound.count:
        start = order.start + repeat * sound.every
        yield Change(order.number, start, True)
        for after, side in sound.clicks(order.seed_of(repeat)):
            if after >= sound.duration - SAME_TIME:
                break
            yield Click(order.number, start + after, side)
        yield Change(order.number, end := start + sound.duration, False)
        repeat += 1
    yield Done(order.number, end)
