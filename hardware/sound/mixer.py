"""Mix sounds into a card's blocks of samples, each at the sample on which it is due."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hardware.sound.model import Change, Click, Clipped, Done, Order, Timed
from hardware.sound.waves import Samples, Wave, make_wave

_FULL_SCALE = 1 + 1e-6


class Mixer:
    """Keeps the orders for one card, and makes its samples. It knows nothing of the card itself."""

    def __init__(self, rate: int, channels: int, report: Callable[[Timed], None]) -> None:
        self.rate, self.channels, self.report = rate, channels, report
        self.voices: dict[int, _Voice] = {}
        self._latest = 0  # order's number
        self._clipping = False

    def take(self, order: Order) -> None:
        """Take a new order, or a new end for one that has not finished."""
        if order.number in self.voices:
            self.voices[order.number].order = order
        elif order.number > self._latest:
            self._latest = order.number
            self.voices[order.number] = _Voice(order, self.rate, self.report)

    def silence(self) -> None:
        """End every sound now, with its ramp or a short one."""
        for voice in self.voices.values():
            voice.order = replace(voice.order, end=-math.inf)
            voice.hurry()

    def block(self, time: float, frames: int) -> Samples:
        """The next samples, of which the first leaves the card at this time."""
        samples = np.zeros((frames, self.channels))
        for number, voice in list(self.voices.items()):
            if not voice.add_to(samples, time + voice.order.speaker.lag):
                del self.voices[number]
                self.report(Done(number, time))
        if np.abs(samples).max(initial=0) > _FULL_SCALE and not self._clipping:
            self._clipping = True
            self.report(Clipped(time))
        self._clipping &= len(self.voices) > 1  # once for each overlap
        return np.clip(samples, -1, 1)


class _Voice:
    """One order as it plays: each of its repeats in turn."""

    def __init__(self, order: Order, rate: int, report: Callable[[Timed], None]) -> None:
        self.order, self.rate, self.report = order, rate, report
        self._repeat = 0
        self._shift = 0.0  # a late start delays the repeats too, so that their intervals are true
        self._wave: Wave | None = None
        self._played = 0  # frames of this repeat
        self._length = math.inf
        self._rise = self._fall = round(order.sound.ramp * rate)

    def hurry(self) -> None:
        """Make the last ramp a short one."""
        if self._length - self._played > self._fall:
            self._fall = min(self._fall, self.rate // 200)

    def add_to(self, samples: Samples, time: float) -> bool:
        """Add its part of a block that is heard at this time. Return whether more is to come."""
        frame, order = 0, self.order
        while frame < len(samples):
            if not self._wave:
                due = order.due(self._repeat) + self._shift
                if due == math.inf or (self._repeat and due >= order.end):
                    return False
                frame = max(round((due - time) * self.rate), frame)
                if frame >= len(samples):
                    break
                self._begin(time + frame / self.rate, due)
            now = time + frame / self.rate
            self._plan_end(now)
            count = int(min(len(samples) - frame, self._length - self._played))
            samples[frame : frame + count, order.speaker.channels] += self._next(count, now)
            frame += count
            if self._played >= self._length:
                self.report(Change(order.number, time + frame / self.rate, False))
                self._wave, self._repeat = None, self._repeat + 1
        return True

    def _begin(self, time: float, due: float) -> None:
        order, seed = self.order, self.order.seed_of(self._repeat)
        self._wave, self._played = make_wave(order.sound, self.rate, seed), 0
        self._length = math.inf
        self._clicks = order.sound.clicks(seed)
        self._click = next(self._clicks, None)
        if not self._repeat:
            self._shift = time - due
        self.report(Change(order.number, time, True, time - due))

    def _plan_end(self, now: float) -> None:
        """Set the length, so that the ramp ends on time if it still can."""
        if self._length - self._played > self._fall:
            whole = self.order.sound.duration * self.rate
            left = max((self.order.end - now) * self.rate, self._fall)
            self._length = max(float(np.rint(min(whole, self._played + left))), self._played)

    def _next(self, count: int, now: float) -> Samples:
        assert self._wave
        first, self._played = self._played, self._played + count
        while self._click and (frame := round(self._click[0] * self.rate)) < self._played:
            self.report(Click(self.order.number, now + (frame - first) / self.rate, self._click[1]))
            self._click = next(self._clicks, None)
        if not count:
            return np.zeros((0, 1))
        samples = self._wave(first, count) * self.order.amplitude
        middles = np.arange(first, self._played)[:, None] + 0.5
        for distance, ramp in ((middles, self._rise), (self._length - middles, self._fall)):
            if distance.min() < ramp:
                samples *= np.sin(np.minimum(distance / ramp, 1) * math.pi / 2) ** 2
        return samples
