"""Finding licks in a patch of the picture, one frame at a time. Live and afterward use the same."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hardware.camera.model import Licks

_MEMORY = 10.0  # seconds of rest from which a threshold is found
_LEARNING = 0.5  # seconds, before the first threshold
_UPDATE_EVERY = 0.2
_LONGEST_LICK = 1.0  # a longer change is in the lighting or the posture, and is the new rest
_DEVIATIONS = 5.0  # from the resting level to the threshold, in SDs
_LEAST_CONTRAST = 20.0  # the same in gray levels, for a patch with no noise
_RELEASE = 0.6  # a lick ends once the level is back within this share of that distance
_SD_PER_MAD = 1.4826  # for a normal distribution


def patch_level(licks: Licks, gray: NDArray[np.uint8]) -> float:
    """The patch's mean gray. For Yu's rule, it is a percentage of the second patch's."""
    own, *other = (float(gray[y : y + h, x : x + w].mean()) for x, y, w, h in licks.patches)
    if not other:
        return own
    return 100 * own / other[0] if other[0] else 100.0  # nothing is darker than black


class LickDetector:
    """Says of each frame's level whether it is a lick.

    A lick begins under `low` or over `high`. Without a fixed threshold, these follow the median and
    the spread of the recent frames that were no licks.
    """

    def __init__(self, licks: Licks, rate: float, ahead: Sequence[float] = ()) -> None:
        """Levels that are known `ahead`, as in a file, spare it the time to learn."""
        self.active, self.count = False, 0
        self.low, self.high = -math.inf, math.inf
        self._rule, self._rate = licks.rule, rate
        self._fixed = 100 * licks.ratio if licks.rule == "yu" else licks.level
        self._resting = deque(ahead, maxlen=math.ceil(_MEMORY * rate))
        self._this_lick: list[float] = []
        self._slack, self._until_update = 0.0, 0
        if self._fixed is None:
            self._find_thresholds()
        elif licks.rule == "bright":
            self.high = self._fixed
        else:
            self.low = self._fixed

    def take(self, level: float) -> bool:
        """Take the next frame's level, and return whether the tongue is out."""
        slack = self._slack if self.active else 0.0
        active = not self.low + slack <= level <= self.high - slack
        self.count += active and not self.active
        self.active = active
        if self._fixed is None:
            self._learn(level)
        return active

    def _learn(self, level: float) -> None:
        if self.active:
            self._this_lick.append(level)
            if len(self._this_lick) > _LONGEST_LICK * self._rate:
                self._resting.clear()
                self._resting += self._this_lick
                self._this_lick.clear()
                self._find_thresholds()
            return
        self._this_lick.clear()
        self._resting.append(level)
        self._until_update -= 1
        if self._until_update <= 0:
            self._find_thresholds()

    def _find_thresholds(self) -> None:
        if len(self._resting) < _LEARNING * self._rate:
            return
        levels = np.array(self._resting)
        rest = float(np.median(levels))
        spread = _SD_PER_MAD * float(np.median(np.abs(levels - rest)))
        distance = max(_DEVIATIONS * spread, _LEAST_CONTRAST)
        self.low = -math.inf if self._rule == "bright" else rest - distance
        self.high = math.inf if self._rule == "dark" else rest + distance
        self._slack = (1 - _RELEASE) * distance
        self._until_update = round(_UPDATE_EVERY * self._rate)
