"""One clock against another: the board's against the host's by pings, and a sound card's."""

from collections import deque
from dataclasses import dataclass
from statistics import median

_BUCKET = 5.0  # seconds; only the quickest round trip in each enters the fit
_RECENT, _SHORT_SPAN = 20.0, 1.0  # seconds


@dataclass(frozen=True)
class Ping:
    """One ping's round trip, and the time by each clock when the board answered it."""

    round_trip: float
    host: float  # seconds, halfway through the round trip
    board: float  # seconds by the board's own count


class ClockFit:
    """Compares the board's clock with the host's, by a least-squares line in constant memory."""

    def __init__(self) -> None:
        self._recent: deque[Ping] = deque(maxlen=8)
        self._best: Ping | None = None
        self._first: Ping | None = None
        self._bucket_end = 0.0
        # The count and the sums of x (host seconds), y (the board's gain) and their products.
        self._n = self._x = self._y = self._xx = self._xy = self._yy = 0.0
        self.span = 0.0  # seconds from the first ping in the fit to the last

    def add(self, ping: Ping) -> None:
        """Take a ping. Only the quickest of each few seconds goes on into the fit."""
        self._recent.append(ping)
        if self._best and ping.host >= self._bucket_end:
            self.include(self._best)
            self._best = None
        if self._best is None:
            self._best, self._bucket_end = ping, ping.host + _BUCKET
        elif ping.round_trip < self._best.round_trip:
            self._best = ping

    def include(self, ping: Ping) -> None:
        """Put a ping into the fit, however slow it was."""
        first = self._first = self._first or ping
        x = self.span = ping.host - first.host
        y = ping.board - first.board - x
        self._n, self._x, self._y = self._n + 1, self._x + x, self._y + y
        self._xx, self._xy, self._yy = self._xx + x * x, self._xy + x * y, self._yy + y * y

    @property
    def latest(self) -> Ping | None:
        """The last ping that came back."""
        return self._recent[-1] if self._recent else None

    @property
    def anchor(self) -> Ping | None:
        """The quickest of the latest pings, which best ties the two clocks together."""
        return min(reversed(self._recent), key=lambda ping: ping.round_trip, default=None)

    def line(self) -> tuple[float, float, float] | None:
        """The board's error in ppm, its standard error, and the residual SD in seconds."""
        if self._n < 3:
            return None
        xx, xy = self._xx - self._x**2 / self._n, self._xy - self._x * self._y / self._n
        variance = max(self._yy - self._y**2 / self._n - xy * xy / xx, 0) / (self._n - 2)
        return xy / xx * 1e6, (variance / xx) ** 0.5 * 1e6, variance**0.5


@dataclass(frozen=True)
class Line:
    """One clock's time from another's, where the two run at nearly the same rate."""

    time: float = 0.0
    offset: float = 0.0  # at that time
    drift: float = 0.0  # the change in the offset in each second

    def at(self, time: float) -> float:
        """The second clock's time, when the first shows this."""
        return time + self.offset + self.drift * (time - self.time)


class RecentLine:
    """Follows one clock against another, smoothly and in spite of stray readings.

    The line goes through the medians of the older and the newer half of the last 20 s.
    """

    def __init__(self) -> None:
        self.line = Line()
        self.readings: deque[tuple[float, float]] = deque()  # the first's time, and the offset

    def add(self, first: float, second: float) -> None:
        """Take what the two clocks showed at one moment."""
        self.readings.append((first, second - first))
        while self.readings[0][0] < first - _RECENT:
            self.readings.popleft()
        # It is the distances from the last line whose medians are taken, or drift would bias them.
        line, half = self.line, len(self.readings) // 2
        errors = [(time, time + offset - line.at(time)) for time, offset in self.readings]
        (early, before), (late, after) = (
            [median(column) for column in zip(*part, strict=True)]
            for part in (errors[: half or 1], errors[half:])
        )
        span, middle = late - early, (early + late) / 2
        gain = after - before + line.drift * span
        drift = gain * span / (span**2 + _SHORT_SPAN**2)  # a short span says little of the drift
        self.line = Line(middle, line.at(middle) - middle + (before + after) / 2, drift)
