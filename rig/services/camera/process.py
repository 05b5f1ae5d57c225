"""A camera's process, as its parent sees it. It can neither stall nor kill the parent."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from queue import Empty, SimpleQueue

from hardware.camera.messages import (
    Alive,
    Begin,
    Failure,
    FileEnded,
    Lick,
    Order,
    Preview,
    Ready,
    Report,
    SendPreview,
)
from hardware.camera.model import Camera
from hardware.device_process import DeviceProcess
from rig.errors import RigError

NEEDS_PYAV = 'video needs PyAV. In the clone, run: pip install ".[camera]"'
_OPENING_TIME = 30.0  # seconds
_FROZEN_AFTER = 5.0
_CLOSING_TIME = 15.0  # to write the frames that wait, and a long video's index


class CameraProcess:
    """Starts a camera's process, sends it orders and collects its reports."""

    def __init__(self, camera: Camera) -> None:
        self.camera = camera
        self.on_lick: Callable[[], None] = lambda: None  # called on another thread
        self._inbox: SimpleQueue[Report] = SimpleQueue()
        self._process: DeviceProcess | None = None
        self._preview: Preview | None = None
        self._heard, self._closing = math.inf, False

    def open(self) -> Ready:
        """Wait for the first frame. Raises RigError, and must be closed either way."""
        cannot = f'cannot open camera "{self.camera.name}" ({self.camera.source})'
        if find_spec("av") is None:
            raise RigError(f"{cannot}: {NEEDS_PYAV}")
        self._process = DeviceProcess("hardware.camera", self._deliver, self._ended)
        self._process.send(self.camera)
        first: Report = Failure(f"no frame came in {_OPENING_TIME:g} s")
        with suppress(Empty):
            first = self._inbox.get(timeout=_OPENING_TIME)
        if isinstance(first, Failure):
            raise RigError(f"{cannot}: {first.reason}")
        assert isinstance(first, Ready)
        return first

    def send(self, order: Order) -> None:
        """Send an order, without waiting."""
        if isinstance(order, Begin):
            self._heard = time.monotonic()
        assert self._process
        self._process.send(order)

    def reports(self) -> list[Report]:
        """What has happened since the last call. A camera that has frozen gives a Failure."""
        reports = [self._inbox.get() for _ in range(self._inbox.qsize())]
        if time.monotonic() > self._heard + _FROZEN_AFTER and not self._closing:
            reports.append(Failure(f"no frame has come for {_FROZEN_AFTER:g} s"))
        return reports

    def preview(self) -> Preview | None:
        """The picture that was asked for by the call before this one."""
        self.send(SendPreview())
        return self._preview

    def ask_to_end(self) -> None:
        """Have it finish its video, without waiting."""
        self._closing = True
        if self._process:
            self._process.finish(0)

    def close(self) -> None:
        """End the process. Its last reports can be collected afterward."""
        self._closing = True
        if self._process:
            self._process.finish(_CLOSING_TIME)
            self._process.kill()
            self._process.close()

    def _deliver(self, report: Report) -> None:
        if isinstance(report, Alive | FileEnded):
            self._heard = time.monotonic() if isinstance(report, Alive) else math.inf
        if isinstance(report, Preview):
            self._preview = report
        elif not isinstance(report, Alive):
            self._inbox.put(report)
        if isinstance(report, Lick):
            self.on_lick()

    def _ended(self, how: str) -> None:
        if not (self._closing and how.endswith("status 0")):
            self._inbox.put(Failure(how))


def mismatches(camera: Camera, ready: Ready) -> list[str]:
    """Where a camera is not as the rig file says, in words."""
    found = []
    if camera.resolution not in (None, ready.size):
        found.append("gives {} x {} pixels, not the rig file's resolution".format(*ready.size))
    if camera.rate and abs(ready.rate / camera.rate - 1) > 0.02:
        found.append(f"runs at {ready.rate:.4g} Hz, not the rig file's {camera.rate:g} Hz")
    return found
