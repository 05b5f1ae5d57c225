"""A rig file as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hardware.boards import Board
from hardware.camera.model import Camera
from hardware.screen.model import Screen
from hardware.sound.model import Speaker
from rig.devices.model import Input, Output
from rig.files.document import Table


@dataclass(frozen=True)
class Rig:
    """One box: its board, its wiring and its limits."""

    name: str
    document: Table
    board: Board
    port: str
    serial_number: str | None
    clock_error: float  # ppm
    lsl: bool  # send live markers over Lab Streaming Layer
    inputs: Mapping[str, Input]
    outputs: Mapping[str, Output]
    screens: Mapping[str, Screen]
    cameras: Mapping[str, Camera]
    water_ceiling: float | None = None
    warn_stuck_after: float = 60.0
    warn_silent_after: float = 300.0
    board_id: str | None = None  # if given, no other board may stand in
    speakers: Mapping[str, Speaker] = field(default_factory=dict)

    @property
    def rate(self) -> float:
        """The board's ticks in a true second."""
        return 1e6 + self.clock_error
