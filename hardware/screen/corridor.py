"""A straight corridor in true perspective, as a flat screen shows it to the eye.

The eye is on the corridor's axis. The walls and their bars are upright, so each column of pixels
has one light level, from the floor up to the ceiling.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hardware.screen.model import Picture, Screen

_TINY = 1e-9  # meters


def corridor_columns(
    picture: Picture, screen: Screen, wide: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each column: the wall's light from 0 to 1, and how far it reaches from the horizon.

    The reach is in pixels, both upward and downward.
    """
    position, length = picture.position, picture.length or math.inf
    if position > 0:  # it wraps at its end. Behind its start, the walls go on
        position %= length
    # The ray from the eye through each column's left edge, its middle, and its right edge.
    across = np.linspace(-0.5, 0.5, 2 * wide + 1) * screen.width
    sine, cosine = math.sin(math.radians(screen.azimuth)), math.cos(math.radians(screen.azimuth))
    right = screen.distance * sine + across * cosine
    ahead = screen.distance * cosine - across * sine
    # How many times its own length each ray goes before it meets a side wall, or the end.
    to_side = picture.width / 2 / np.maximum(np.abs(right), _TINY)
    to_end = np.where(ahead > 0, (length - position) / np.maximum(ahead, _TINY), math.inf)
    cycles = (position + to_side * ahead)[::2] / picture.period
    light = 0.5 + 0.5 * picture.contrast * _mean_wave(cycles, picture.wave)
    light[(to_end < to_side)[1::2]] = 0.0
    reach = picture.height / 2 / np.maximum(np.minimum(to_side, to_end)[1::2], _TINY)
    return light, reach * wide / screen.width


def _mean_wave(cycles: NDArray[np.float64], wave: str) -> NDArray[np.float64]:
    """The wave's mean between each two places, so that far bars fade to gray and do not flicker."""
    turn = np.sin(2 * np.pi * cycles)
    integral = (np.arcsin(turn) if wave == "square" else turn) / (2 * np.pi)
    steps = np.diff(cycles)
    return np.clip(np.diff(integral) / np.where(steps == 0, 1, steps), -1, 1)
