"""Run set-up jobs on a box's board: flashing, testing and calibrating."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QObject, pyqtSignal

from gui.model.background import in_background, poster_to_window
from gui.model.room import Station
from rig.box import jobs
from rig.wiring.model import Rig
from rig.wiring.rig_file import load_rig


class SetupJobs(QObject):
    """Runs one job at a time, in the background. If the console hangs, the board switches off."""

    progressed = pyqtSignal(str)
    done = pyqtSignal(str)
    failed = pyqtSignal(str)

    def __init__(self, view: QObject) -> None:
        super().__init__(view)  # so that nothing is reported once the view is gone
        self.station: Station | None = None  # the one being worked on
        self.post, self._doing = poster_to_window(self), ""
        self._box: jobs.Box | None = None
        self._cancelled = threading.Event()

    def run(self, station: Station, doing: str, work: Callable[[Rig], str]) -> None:
        """Start a job that needs the box's wiring. `work` returns the text to show."""
        if self.station or station.live or station.in_setup:
            self.failed.emit(f"{(self.station or station).box.name} is in use. Stop that first.")
            return

        def over(report: Callable[[str], None], words: str) -> None:
            self.station, station.in_setup = None, False
            report(words)

        self.station, station.in_setup = station, True
        self._cancelled.clear()
        self._doing = doing
        self.progressed.emit(f"{doing}…")
        done, failed = partial(over, self.done.emit), partial(over, self.failed.emit)
        in_background(self, lambda: work(load_rig(Path(station.box.rig_file))), done, failed)

    def drive(self, station: Station, doing: str, work: Callable[[jobs.Box], str]) -> None:
        """Start a job that needs the board itself, connected."""

        def with_box(wiring: Rig) -> str:
            with jobs.open_box(wiring) as box:
                self._box = box
                try:
                    self.raise_if_cancelled()
                    return work(box)
                finally:
                    self._box = None

        self.run(station, doing, with_box)

    def progress(self, step: str, share: float) -> None:
        """Report progress from the job's thread. Raises Cancelled after `cancel`."""
        self.raise_if_cancelled()
        text = f"{self._doing}… {step}: {share:.0%}"
        self.post(lambda: self.progressed.emit(text))

    def cancel(self) -> None:
        """Stop the job, if there is one."""
        self._cancelled.set()
        if box := self._box:
            with suppress(OSError):  # its port is closing this instant
                box.cancel()

    def raise_if_cancelled(self) -> None:
        """Raise Cancelled after `cancel`. It is for the job's thread."""
        if self._cancelled.is_set():
            raise jobs.Cancelled("stopped before it was done.")
