"""Giving each frame the time of the pulse that the camera sent with it."""

from collections import deque

_KEPT = 20_000  # pulses that wait for their frames


class PulseMatcher:
    """Pairs frames with pulses, both in order and on the session's clock.

    A camera runs before the board does, and either list may have gaps, so counting would not do.
    The first frame takes the last pulse before it. Each later frame takes the pulse that is as far
    before it, within half a period.
    """

    def __init__(self, rate: float) -> None:
        self.pulses: deque[float] = deque(maxlen=_KEPT)
        self.delay: float | None = None  # from a pulse to its frame's time by the computer
        self._period = 1 / rate

    def match(self, time: float) -> tuple[float, int] | None:
        """Return a frame's pulse, and how many pulses just before it had no frame."""
        latest = time if self.delay is None else time - self.delay + self._period / 2
        skipped = 0
        while self.pulses and self.pulses[0] <= latest - self._period:
            self.pulses.popleft()
            skipped += self.delay is not None
        if not self.pulses or self.pulses[0] > latest:
            return None
        pulse = self.pulses.popleft()
        delay = time - pulse
        self.delay = delay if self.delay is None else self.delay + (delay - self.delay) / 10
        return pulse, skipped
