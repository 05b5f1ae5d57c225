"""When a camera's frames were taken, by the computer's clock."""

import math

_DRIFT = 200e-6  # the most that a camera's clock is taken to lose against the computer's


class FrameClock:
    """Puts a camera's own stamps on the computer's clock.

    A frame can arrive late but never early, so the quickest one ties the two clocks.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._offset, self._last_stamp = math.inf, math.inf

    def take(self, stamp: float, arrived: float) -> tuple[float, int]:
        """Return the next frame's time, and how many frames are missing before it."""
        gap, self._last_stamp = stamp - self._last_stamp, stamp
        if gap <= 0:  # the first frame, or a clock that stands still or was set back
            self._offset = arrived - stamp
            return arrived, 0
        self._offset = min(self._offset + _DRIFT * gap, arrived - stamp)
        return stamp + self._offset, max(round(gap * self._rate) - 1, 0)
