"""Screens and pictures as plain data, in seconds, meters and degrees."""

import math
from dataclasses import dataclass
from string import ascii_lowercase, digits

USUAL_REFRESH_RATE = 60.0
PROJECTIONS = ("flat", "spherical", "altitude_azimuth")
CORNERS = ("top_left", "top_right", "bottom_left", "bottom_right")
SDS_IN_SIZE = 6  # of a Gaussian mask, as in PsychoPy
GAUSSIAN_REACH = 4  # SDs, beyond which it is less than one gray level
TEXT_HEIGHT, MARK_SIZE = 0.04, 0.03  # of the screen's height, unless a size is given
LINE_WIDTH = 0.8  # of the screen's, at which text wraps

# Enter also starts a session, and Escape is kept for stopping one.
KEYS = (
    *("space", "enter", "tab", "backspace", "left", "right", "up", "down"),
    *("lshift", "rshift", "lctrl", "rctrl", *ascii_lowercase, *digits),
    *(f"f{n}" for n in range(1, 13)),
)


@dataclass(frozen=True)
class Screen:
    """A display's size, place and settings, as the rig file gives them.

    The eye faces its center. The defaults are those of a 13-inch laptop at arm's length.
    """

    name: str = "main"
    display: int = 0
    width: float = 0.286
    distance: float = 0.5
    height: float | None = None
    resolution: tuple[int, int] | None = None
    fullscreen: bool = True
    refresh_rate: float | None = None
    gamma: float = 2.2
    projection: str = "flat"
    patch: str | None = None  # a corner
    patch_size: float = 0.015
    photodiode: str | None = None  # the input that watches the patch
    azimuth: float = 0.0  # of its center, to the right of straight ahead; only a corridor uses it

    def pixels_per_degree(self, pixels_wide: int) -> float:
        """Pixels in one degree of visual angle, straight ahead of the eye."""
        return math.radians(self.distance) * pixels_wide / self.width

    @property
    def edge(self) -> float:
        """The `x` of its right edge, in degrees."""
        slope = self.width / 2 / self.distance
        return math.degrees(slope if self.projection == "flat" else math.atan(slope))

    def unmeasured_rate(self, system_rate: float | None) -> float:
        """The refresh rate to use if none can be measured.

        The system knows what the display is set to, but Windows rounds 59.94 Hz down to 59.
        """
        if self.refresh_rate and not (system_rate and rates_differ(self.refresh_rate, system_rate)):
            return self.refresh_rate
        return system_rate or USUAL_REFRESH_RATE


def rates_differ(first: float, second: float) -> bool:
    """Whether two refresh rates are further apart than rounding explains."""
    return abs(first / second - 1) > 0.02


@dataclass(frozen=True)
class Picture:
    """One stimulus, with all its values worked out.

    With neither a duration nor frames, it stays until something takes its place.
    """

    name: str
    kind: str  # grating, flash, gray, fixation, text, instructions, image or corridor
    duration: float | None = None
    frames: float | None = None
    wave: str = "sine"
    contrast: float = 1.0
    spatial_frequency: float = 0.0
    temporal_frequency: float = 0.0
    direction: float = 0.0  # of drift, counterclockwise from rightward
    phase: float = 0.0  # at the center, at the onset; 0 is the middle of a bright bar
    brightness: float | None = None
    size: float | None = None
    x: float = 0.0
    y: float = 0.0
    text: str = ""
    mask: str | None = None  # a grating's, if it is gaussian and not a circle
    file: str | None = None  # an image's whole path
    position: float = 0.0  # the eye's, along a corridor. The next four are a corridor's too
    length: float | None = None
    width: float = 0.2
    height: float = 0.2
    period: float = 0.1  # of its bars
    follows: bool = False  # whether the board's values change it while it shows

    @property
    def light(self) -> float:
        """The brightness of a flash, a mark or text, with its kind's default."""
        return float(self.kind == "flash") if self.brightness is None else self.brightness

    def cycles_at(self, age: float) -> float:
        """A grating's phase from 0 to 1, this many seconds after its onset."""
        return (self.phase / 360 + self.temporal_frequency * age) % 1

    def frame_count(self, period: float) -> int | None:
        """Its length in frames of this period, or None if it has no set length."""
        if self.duration is not None:
            return max(math.floor(self.duration / period + 0.5), 1)
        return None if self.frames is None else round(self.frames)
