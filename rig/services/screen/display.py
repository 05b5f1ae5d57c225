"""A screen as a session drives it, and the one that has no window."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from hardware.screen.messages import Cancel, Request, Timed
from hardware.screen.model import USUAL_REFRESH_RATE, Picture, Screen
from hardware.screen.scene import Scene
from rig.session.loop import Session

AT_INSTRUCTIONS = "Press Enter in the window to go on, or Escape to stop."


class BoardClock:
    """The time since the board's start.

    True seconds from the board's start, against the host's clock. A board's count stops with its
    run, so from then on the last known offset holds.
    """

    def __init__(self, session: Session) -> None:
        self.session, self.rate = session, session.compiled.rig.rate
        self._offset = session.link.port.now()

    def offset(self) -> float:
        """The host's time at the board's start."""
        if self.session.board_end is None:
            now = self.session.link.port.now()
            self._offset = now - self.session.ticks_at(now) / self.rate
        return self._offset

    def now(self) -> float:
        """Seconds since the board's start."""
        return self.session.link.port.now() - self.offset()

    def ticks(self, time: float) -> int:
        """Seconds as the board's ticks."""
        return round(time * self.rate)


class Display(ABC):
    """One screen, real or simulated.

    Orders and reports carry the board's time, in seconds.
    """

    lookahead: float  # how far ahead it wants its orders

    def __init__(self, screen: Screen) -> None:
        self.screen = screen
        self.period = 1 / (screen.refresh_rate or USUAL_REFRESH_RATE)

    def open(self, pictures: Sequence[Picture]) -> list[str]:
        """Get ready to show these, and return any warnings."""
        return []

    def start(self, clock: BoardClock) -> None:
        """Begin to use the board's clock."""
        self.clock = clock

    @abstractmethod
    def send(self, message: Request) -> None:
        """Send an order to show something, or update or cancel one."""

    @abstractmethod
    def reports(self) -> list[Timed]:
        """What has happened since the last call."""

    @abstractmethod
    def max_wait(self, unforeseen_from: float) -> float:
        """How long it can do without a call for its reports."""

    @abstractmethod
    def finish_showing(self, completed: bool) -> list[Timed]:
        """Clear the screen, and return the last reports."""

    @abstractmethod
    def facts(self) -> dict[str, Any]:
        """What session.json says of this screen."""

    def close(self) -> None:  # noqa: B027
        """Close it. This is always called, even if it never opened."""


class Windowless(Display):
    """A simulated screen.

    Its frames come at the refresh rate from the board's start, and it never drops one.
    """

    lookahead = 2.0  # in virtual time, a pass of the session's loop can last a second

    def __init__(self, screen: Screen) -> None:
        super().__init__(screen)
        self._scene = Scene(self.period)
        self._frame = 0  # the first that is still to come

    def send(self, message: Request) -> None:
        if isinstance(message, Cancel):
            self._frame = max(self._frame, math.ceil(self.clock.now() / self.period))
        self._scene.apply(message)

    def next_change(self) -> float:
        """The time of the next frame on which something comes, goes or follows the board."""
        first = self._frame, self._frame * self.period
        frames = self._scene.next_change(*first), self._scene.next_update(*first)
        return min((n * self.period for n in frames if n is not None), default=math.inf)

    def reports(self) -> list[Timed]:
        return self._run_until(self.clock.now() + 1e-6)

    def max_wait(self, unforeseen_from: float) -> float:
        now, due = self.clock.now(), self.next_change()
        if unforeseen_from < math.inf:
            frame = math.floor((max(unforeseen_from, now) + 2e-6) / self.period) + 1
            due = min(due, frame * self.period)
        return max(due - now, 1e-6)

    def finish_showing(self, completed: bool) -> list[Timed]:
        flips = self._run_until(math.inf if completed else self.clock.now())
        self.send(Cancel())
        return flips + self._run_until(math.inf)

    def facts(self) -> dict[str, Any]:
        return {"refresh_rate": round(1 / self.period, 3), "pacing": "simulated"}

    def _run_until(self, limit: float) -> list[Timed]:
        flips: list[Timed] = []
        while (time := self.next_change()) <= limit and time < math.inf:
            frame = round(time / self.period)
            flip, self._frame = self._scene.step(frame, time), frame + 1
            flips += [flip] if flip else []
        return flips
