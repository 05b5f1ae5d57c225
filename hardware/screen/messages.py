"""What a session and its screen tell each other. Times are seconds on one shared clock."""

from dataclasses import dataclass
from typing import TypeAlias

from hardware.screen.model import Picture, Screen


@dataclass(frozen=True)
class Setup:
    """The session's first message: which screen to open."""

    screen: Screen
    pictures: tuple[Picture, ...]  # drawn once unseen, so that their first showing is not slow


@dataclass(frozen=True)
class Order:
    """Show these one after another, from the frame nearest to this time."""

    number: int
    time: float
    name: str
    pictures: tuple[Picture, ...]
    sequence: bool = False


@dataclass(frozen=True)
class Update:
    """From the first frame after this time, an order that follows the board looks like this."""

    number: int
    time: float
    picture: Picture


@dataclass(frozen=True)
class Cancel:
    """Call an order off, whether it is waiting or showing."""

    number: int | None = None  # or every order


@dataclass(frozen=True)
class Ready:
    """The window is open, and its refresh rate is known."""

    resolution: tuple[int, int]
    refresh_rate: float  # the one in use
    measured: bool  # whether flips wait for the display's refresh; if not, the clock paces them
    system_rate: float | None = None  # what the system says that the display is set to


@dataclass(frozen=True)
class Change:
    """A stimulus came on or went off."""

    order: int
    name: str
    shown: bool


@dataclass(frozen=True)
class Flip:
    """A frame on which something came or went, or followed the board."""

    time: float
    changes: tuple[Change, ...]
    unseen: tuple[Change, ...] = ()  # replaced before they had a single frame
    patch: bool | None = None  # its new level, if it changed
    followed: tuple[Picture, ...] = ()  # those that follow the board, and are new or different


@dataclass(frozen=True)
class Dropped:
    """Frames were missed."""

    time: float
    frames: int


@dataclass(frozen=True)
class Key:
    """A key was pressed or released."""

    time: float
    name: str
    down: bool


@dataclass(frozen=True)
class FocusLost:
    """Another window took the keyboard."""

    time: float


@dataclass(frozen=True)
class Alive:
    """Sent twice a second, so that the session can tell when the screen is frozen."""


@dataclass(frozen=True)
class Failure:
    """The screen cannot go on."""

    reason: str


Request: TypeAlias = Order | Update | Cancel
Timed: TypeAlias = Flip | Dropped | Key | FocusLost
Report: TypeAlias = Timed | Ready | Alive | Failure
