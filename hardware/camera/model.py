"""A camera and its lick patch, as a rig file describes them."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

RULES = ("auto", "bright", "dark", "yu")


class CameraError(Exception):
    """A camera or a video that cannot be used. The message is for the user."""


class Patch(NamedTuple):
    """A rectangle of the picture, in pixels from its top left corner."""

    x: int
    y: int
    width: int
    height: int

    def __str__(self) -> str:
        return str(list(self))


@dataclass(frozen=True)
class Licks:
    """Where a camera looks for the tongue, and by which rule."""

    input: str
    patch: Patch
    rule: str = "auto"
    level: float | None = None  # a fixed threshold for `bright` or `dark`, from 0 to 255
    ratio: float = 0.9  # for `yu`: a lick is under this share of the second patch's gray
    below: int = 15  # for `yu`: how many pixels lower the second patch is

    @property
    def patches(self) -> tuple[Patch, ...]:
        """The patch, and after it the one that Yu's rule compares it with."""
        lower = self.patch._replace(y=self.patch.y + self.below)
        return (self.patch, lower) if self.rule == "yu" else (self.patch,)

    def check_fits(self, size: tuple[int, int]) -> None:
        """Raise CameraError unless every patch lies in a picture of this width and height."""
        for what, patch in zip(("patch", "second patch"), self.patches, strict=False):
            if patch.x + patch.width > size[0] or patch.y + patch.height > size[1]:
                raise CameraError(
                    f"the {what} {patch} is not inside the picture of {size[0]} x {size[1]} pixels"
                )


@dataclass(frozen=True)
class Camera:
    """One camera. Times are in seconds."""

    name: str
    source: int | str | Path  # a device's number or name, or a video file that stands in for one
    resolution: tuple[int, int] | None = None
    rate: float | None = None  # frames a second
    lag: float = 0.0  # from a frame's exposure to its arrival at the computer
    pulses: str | None = None  # the ttl input that has a pulse for each frame
    licks: Licks | None = None
