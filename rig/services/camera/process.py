"""A camera's process, as its parent sees it. It can neither stall nor kill the parent."""

import math
import os
import threading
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
from hardware.child_process import ChildProcess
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
        self._outbox: SimpleQueue[Camera | Order | None] = SimpleQueue()
        self._child: ChildProcess | None = None
        self._preview: Preview | None = None
        self._heard, self._closing = math.inf, False

    def open(self) -> Ready:
        """Wait for the first frame. Raises RigError, and must be closed either way."""
        cannot = f'cannot open camera "{self.camera.name}" ({self.camera.source})'
        if find_spec("av") is None:
            raise RigError(f"{cannot}: {NEEDS_PYAV}")
        self._child = ChildProcess("hardware.camera", start_new_session=os.name == "posix")
        self._reader = threading.Thread(target=self._read, args=[self._child], daemon=True)
        self._reader.start()
        threading.Thread(target=self._write, args=[self._child], daemon=True).start()
        self._outbox.put(self.camera)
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
        self._outbox.put(order)

    def reports(self) -> list[Report]:
        """What has happened since the last call. A camera that has frozen gives a Failure."""
        reports = [self._inbox.get() for _ in range(self._inbox.qsize())]
        if time.monotonic() > self._heard + _FROZEN_AFTER and not self._closing:
            reports.append(Failure(f"no frame has come for {_FROZEN_AFTER:g} s"))
        return reports

    def preview(self) -> Preview | None:
        """The picture that was asked for by the call before this one."""
        self._outbox.put(SendPreview())
        return self._preview

    def ask_to_end(self) -> None:
        """Have it finish its video, without waiting."""
        self._closing = True
        self._outbox.put(None)

    def close(self) -> None:
        """End the process. Its last reports can be collected afterward."""
        self.ask_to_end()
        if self._child:
            self._reader.join(_CLOSING_TIME)
            self._child.process.kill()
            self._reader.join(_CLOSING_TIME)  # a driver that hangs can outlast even that

    def _write(self, child: ChildProcess) -> None:
        while message := self._outbox.get():
            child.send(message)
        child.ask_to_end()

    def _read(self, child: ChildProcess) -> None:
        while report := child.receive():
            if isinstance(report, Alive | FileEnded):
                self._heard = time.monotonic() if isinstance(report, Alive) else math.inf
            if isinstance(report, Preview):
                self._preview = report
            elif not isinstance(report, Alive):
                self._inbox.put(report)
            if isinstance(report, Lick):
                self.on_lick()
        if (status := child.wait()) or not self._closing:
            self._inbox.put(Failure(f"its process ended with status {status}"))


def mismatches(camera: Camera, ready: Ready) -> list[str]:
    """Where a camera is not as the rig file says, in words."""
    found = []
    if camera.resolution not in (None, ready.size):
        found.append("gives {} x {} pixels, not the rig file's resolution".format(*ready.size))
    if camera.rate and abs(ready.rate / camera.rate - 1) > 0.02:
        found.append(f"runs at {ready.rate:.4g} Hz, not the rig file's {camera.rate:g} Hz")
    return found
