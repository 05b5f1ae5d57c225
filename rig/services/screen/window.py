"""A real screen: a process of its own, which can neither stall nor kill the session."""

import math
import os
import sys
import tempfile
import time
from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import replace
from importlib.util import find_spec
from queue import Empty, SimpleQueue
from typing import Any

from hardware.device_process import DeviceProcess
from hardware.screen.messages import (
    Alive,
    Cancel,
    Change,
    Failure,
    Flip,
    Key,
    Order,
    Ready,
    Report,
    Request,
    Setup,
    Timed,
)
from hardware.screen.model import Picture, Screen, rates_differ
from rig.errors import RigError
from rig.services.screen.display import AT_INSTRUCTIONS, BoardClock, Display

_OPENING_TIME = 180.0  # PsychoPy's first start on a slow computer
_FROZEN_AFTER = 5.0
_NOT_SQUARE = 0.04
_INSTRUCTIONS = 0  # as an order's number; the session's own count from 1


class Window(Display):
    """A Display that sends its orders to a PsychoPy process, and collects its reports."""

    lookahead = 0.5  # long enough to ride out a stall, too short for the two clocks to part

    def __init__(self, screen: Screen) -> None:
        if find_spec("psychopy") is None:
            raise RigError(missing_psychopy(sys.platform, sys.version_info[:2]))
        super().__init__(screen)
        self._inbox: SimpleQueue[Report] = SimpleQueue()
        self._cleanup = ExitStack()
        self._heard = math.inf
        self._failure: str | None = None
        self._session_clock: BoardClock | None = None

    def open(self, pictures: Sequence[Picture]) -> list[str]:
        self._launch()
        self._process.send(Setup(self.screen, tuple(pictures)))
        try:
            while not isinstance(ready := self._inbox.get(timeout=_OPENING_TIME), Ready | Failure):
                pass
        except Empty:
            ready = Failure(f"PsychoPy showed no window in {_OPENING_TIME:g} s. Is the display on?")
        if isinstance(ready, Failure):
            stop = "" if ready.reason.endswith((".", "?")) else "."
            raise RigError(f'cannot open screen "{self.screen.name}": {ready.reason}{stop}')
        self._ready, self.period = ready, 1 / ready.refresh_rate
        return mismatches(self.screen, ready)

    def start(self, clock: BoardClock) -> None:
        super().start(clock)
        self._session_clock = clock

    def send(self, message: Request) -> None:
        if not isinstance(message, Cancel) and self._session_clock:
            message = replace(message, time=message.time + self.clock.offset())
        self._process.send(message)

    def reports(self) -> list[Timed]:
        reports = self._collect()
        if not reports and self._failure:
            raise RigError(f'screen "{self.screen.name}" was lost: {self._failure}')
        if time.monotonic() > self._heard + _FROZEN_AFTER:
            self._process.kill()  # or its last picture would stay up
            raise RigError(f'screen "{self.screen.name}" has been frozen for {_FROZEN_AFTER:g} s')
        return reports

    def max_wait(self, unforeseen_from: float) -> float:
        return 0.0 if self._failure else self.lookahead / 5

    def finish_showing(self, completed: bool) -> list[Timed]:
        self._process.finish()
        return self._collect()

    def facts(self) -> dict[str, Any]:
        return {
            "resolution": self._ready.resolution,
            "refresh_rate": round(self._ready.refresh_rate, 3),
            "pacing": "display" if self._ready.measured else "clock",
            "pid": self._process.pid,
        }

    def close(self) -> None:
        self._cleanup.close()

    def _launch(self) -> None:
        cleanup, environment = self._cleanup, os.environ | {"PSYCHOPYNOPACKAGES": "1"}
        if os.name == "posix" and not os.access(os.path.expanduser("~"), os.W_OK):
            # PsychoPy cannot start without a home to write in.
            environment.setdefault("XAUTHORITY", os.path.expanduser("~/.Xauthority"))
            environment["HOME"] = cleanup.enter_context(tempfile.TemporaryDirectory())
        self._process = DeviceProcess(
            "hardware.screen", self._deliver, lambda how: self._deliver(Failure(how)), environment
        )
        cleanup.callback(self._process.close)

    def _deliver(self, report: Report) -> None:
        if isinstance(report, Ready | Alive):  # keys can still come while nothing is drawn
            self._heard = time.monotonic()
        if not isinstance(report, Alive):
            self._inbox.put(report)
            if self._session_clock:
                self._session_clock.session.wake()

    def _collect(self) -> list[Timed]:
        reports: list[Timed] = []
        offset = self.clock.offset() if self._session_clock else 0.0
        while not self._inbox.empty():
            report = self._inbox.get()
            if isinstance(report, Failure):
                self._failure = self._failure or report.reason
            elif isinstance(report, Flip):
                changes, unseen = _of_session(report.changes), _of_session(report.unseen)
                reports.append(
                    replace(report, time=report.time - offset, changes=changes, unseen=unseen)
                )
            elif not isinstance(report, Ready | Alive):
                reports.append(replace(report, time=report.time - offset))
        return reports


def missing_psychopy(platform: str, python: tuple[int, int]) -> str:
    """Say how to get PsychoPy on this system: with this Python, or with which other."""
    need = "a window for stimuli or keys needs PsychoPy"
    install = '`pip install ".[all]"` in the clone'
    windows = platform == "win32"
    if python <= ((3, 11) if windows else (3, 12)):
        return f"{need}. Install it with {install}."
    return (
        f"{need}, which cannot be installed on Python {python[0]}.{python[1]}"
        f"{' on Windows' * windows}. Use Python 3.11: make a new virtual environment with it, and "
        f"run {install}. Everything that opens no such window works with this Python."
    )


def _of_session(changes: Sequence[Change]) -> tuple[Change, ...]:
    return tuple(change for change in changes if change.order != _INSTRUCTIONS)


def mismatches(screen: Screen, ready: Ready) -> list[str]:
    """Warnings, where the display is not as the rig file says."""
    name, rate, found = screen.name, ready.refresh_rate, []
    if not ready.measured:
        found.append(
            f"no_vsync: screen {name} does not wait for its refresh, so the clock paces it at "
            f"{rate:.4g} Hz and light may come later than logged"
        )
    if screen.refresh_rate and rates_differ(rate, screen.refresh_rate):
        found.append(
            f"refresh_rate: screen {name} runs at {rate:.4g} Hz, not the rig file's "
            f"{screen.refresh_rate:g} Hz. Rig uses {rate:.4g} Hz"
        )
    if ready.system_rate and rates_differ(rate, ready.system_rate) and ready.measured:
        found.append(
            f"refresh_rate: screen {name} is set to {ready.system_rate:.4g} Hz, but takes "
            f"{rate:.4g} frames a second, and Rig uses that. Check for power saving, a variable "
            "refresh rate, or a mirrored display"
        )
    wide, high = ready.resolution
    if screen.height and abs(screen.width * high / wide / screen.height - 1) > _NOT_SQUARE:
        found.append(
            f"screen_shape: {wide} x {high} pixels are not square on screen {name}, so heights "
            "are not true. Check its width, height and resolution"
        )
    return found


def instruct(windows: Sequence[Window], page: Picture, screens: Collection[str]) -> None:
    """Show a page until Enter is pressed. The board has not started yet."""
    for window in windows:
        if not screens or window.screen.name in screens:
            window.send(Order(_INSTRUCTIONS, 0.0, page.name, (page,)))
    print(AT_INSTRUCTIONS, file=sys.stderr, flush=True)
    pressed: set[str] = set()
    while not pressed & {"enter", "escape"}:
        time.sleep(0.02)
        reports = [report for window in windows for report in window.reports()]
        pressed = {key.name for key in reports if isinstance(key, Key) and key.down}
    if "escape" in pressed:
        raise RigError("stopped at the instructions, so no session was started.")
    for window in windows:
        window.send(Cancel(_INSTRUCTIONS))
