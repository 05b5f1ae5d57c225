"""What passes to and from a camera's process. Times are those of `time.perf_counter`.

The first message to it is the `Camera`. After that, a `Patch` moves its lick patch.
"""

from dataclasses import dataclass
from pathlib import Path

from hardware.camera.model import Patch


@dataclass(frozen=True)
class Begin:
    """An order to report licks from now on, and to record if there is a path."""

    video: Path | None


@dataclass(frozen=True)
class SendPreview:
    """An order to send a `Preview` of the latest frame."""


@dataclass(frozen=True)
class Ready:
    """The first frame has come."""

    size: tuple[int, int]
    rate: float


@dataclass(frozen=True)
class Alive:
    """Frames are still coming."""


@dataclass(frozen=True)
class Frame:
    """The next frame of the video has been written."""

    time: float
    dropped: int  # frames that are missing just before it


@dataclass(frozen=True)
class Lick:
    """The tongue has come into the patch, or left it."""

    time: float
    active: bool


@dataclass(frozen=True)
class Preview:
    """The latest frame and the patch's recent levels, for a person to look at."""

    jpeg: str  # in Base64, and perhaps scaled down
    size: tuple[int, int]  # of the camera's own picture
    levels: list[float]  # the oldest first
    thresholds: list[float]
    licks: int  # since the patch was placed
    patch: Patch | None


@dataclass(frozen=True)
class FileEnded:
    """The video file that stands in for a camera has no more frames."""


@dataclass(frozen=True)
class Failure:
    """The camera is lost, or only its recording is."""

    reason: str
    only_recording: bool = False


Order = Begin | SendPreview | Patch
Report = Ready | Alive | Frame | Lick | Preview | FileEnded | Failure
