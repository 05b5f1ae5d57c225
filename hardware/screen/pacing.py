"""The screen's loop: finding the refresh rate, and putting each change on its frame."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Protocol

from hardware.screen.messages import Alive, Dropped, Report
from hardware.screen.model import Picture
from hardware.screen.scene import Scene

_TRIAL_FLIPS = 30
_ALIVE_EVERY = 0.5
_DROPS_EVERY = 1.0  # a struggling screen must not flood the log
_LEAST_LEAD = 1 / 120  # the driver and the desktop need time too, however short the frame is
_FORGETTING = 0.99  # of the slowest paint, at each frame


class Surface(Protocol):
    """What the pacer needs of a window. The tests supply a simulated display."""

    def now(self) -> float:
        """The time, in seconds."""

    def wait(self, until: float) -> None:
        """Wait until this time, and meanwhile attend to keys and orders."""

    def paint(self, pictures: Sequence[tuple[Picture, float]], patch: bool) -> None:
        """Draw the next frame: each picture at its age in seconds, and the patch."""

    def flip(self) -> float:
        """Show what was painted, and return when that happened."""


def measure_period(surface: Surface, tries: int = 1) -> float | None:
    """The time between refreshes, or None if flips do not wait for them.

    Steady flips prove nothing, since a slow renderer is steady too. A display shows itself by
    keeping the same pace when each flip is held back a little.
    """
    for _ in range(tries):
        free = _steady_interval(surface, 0.0)
        if free and 1 / 520 < free < 1 / 19:
            held = _steady_interval(surface, 0.3 * free)
            if held and abs(held / free - 1) < 0.03:
                return (free + held) / 2
    return None


def _steady_interval(surface: Surface, pause: float) -> float | None:
    flips = []
    for _ in range(_TRIAL_FLIPS):
        surface.paint((), False)
        surface.wait(surface.now() + pause)
        flips.append(surface.flip())
    intervals = [after - before for before, after in pairwise(flips)]
    usual = statistics.median(intervals)
    close = [interval for interval in intervals if abs(interval - usual) <= 0.15 * usual]
    return statistics.fmean(close) if len(close) >= 0.7 * len(intervals) else None


class Pacer:
    """Draws a scene frame by frame, and reports its changes and dropped frames.

    If the display paces the flips, every frame is flipped, which keeps its phase known. If the
    clock must, only frames that differ are.
    """

    def __init__(
        self, surface: Surface, scene: Scene, measured: bool, report: Callable[[Report], None]
    ) -> None:
        self.surface, self.scene, self.measured, self.report = surface, scene, measured, report
        self._frame, self._time = 0, surface.flip()
        self._alive_at = self._drops_at = self._time
        self._drops = 0
        self._slowest_paint = 0.0
        self._just_missed = self._hurried = False

    def next_frame(self) -> None:
        """Wait for the next frame, show it if need be, and report what happened."""
        surface, scene, period = self.surface, self.scene, self.scene.period
        frame, due = self._frame + 1, self._time + period
        surface.wait(due - self._lead(frame, due))
        needed = frame if scene.moving else scene.next_change(frame, due)
        gone = max(math.ceil((surface.now() - due) / period), 0)
        frame, due = frame + gone, due + gone * period
        flip, beat = scene.step(frame, due), due >= self._alive_at + _ALIVE_EVERY
        shown, missed = due, 0
        if self.measured or flip or scene.moving or beat:
            began = surface.now()
            surface.paint(scene.visible(frame), scene.patch)
            self._slowest_paint = max(surface.now() - began, _FORGETTING * self._slowest_paint)
            if not self.measured:
                surface.wait(due)
            shown = surface.flip()
            missed = max(math.floor((shown - due) / period + self.measured / 2), 0)
            self._hurried |= self.measured and self._just_missed and missed > 0
            self._just_missed = missed > 0
        self._frame, self._time = frame + missed, shown if self.measured else due + missed * period
        if flip:
            self.report(replace(flip, time=shown))
        if needed is not None and needed <= self._frame:
            # A change that fell due during a late flip must wait for the frame after it.
            self._drops += self._frame - needed + (needed > frame)
        if self._drops and ((flip and flip.changes) or shown >= self._drops_at + _DROPS_EVERY):
            self.report(Dropped(shown, self._drops))
            self._drops, self._drops_at = 0, shown
        if beat:
            self._alive_at = due
            self.report(Alive())

    def _lead(self, frame: int, due: float) -> float:
        """How long before a frame to draw it: as late as is safe, to catch a cue that just came.

        A new picture may be slow, so it gets the whole period. So does every frame once two in a
        row were missed, since the work inside a flip cannot be timed.
        """
        period = self.scene.period
        if self._hurried or self.scene.next_change(frame, due) == frame:
            return period
        return min(max(period / 2, _LEAST_LEAD, 2 * self._slowest_paint), period)
