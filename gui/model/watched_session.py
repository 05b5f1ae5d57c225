"""Follow one session from outside its process: read its log, poll its status, send it orders."""

import random
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QObject

from gui.model.background import Post, in_background, poster_to_window, start_thread
from gui.model.error_text import INTERRUPTED, as_sentence, error_text
from gui.model.plotting import plots_so_far
from gui.model.tail import Tail
from gui.model.task_charts import Plots
from gui.model.traces import Piece, TraceTail
from gui.model.worker import Worker
from rig.errors import RigError
from rig.services.control import client
from rig.services.control.registry import RunningSession, still_running
from rig.session.drinking import TIME_TO_DRINK, Drinking
from rig.session.progress import TOO_MUCH_WATER, Progress
from rig.session.subject_inputs import subject_inputs
from rig.storage.rows import Row
from rig.storage.stored_session import StoredSession, open_session
from rig.storage.trials import trial_table

_FROZEN_AFTER = 4.0  # seconds without an answer before a session counts as frozen
_LINK_WORDS = ("stopped answering", "was lost", "heard nothing")
_PLOT_AGAIN_AFTER = 5.0
RECENT_SECONDS = 20


def open_for_watching(folder: Path) -> StoredSession:
    """Open a session and compile its protocol. That is slow, so keep it off the window's thread."""
    stored = open_session(folder)
    _ = stored.compiled  # which it then keeps
    return stored


@dataclass(frozen=True)
class NewRows:
    """What one read of a log gave."""

    rows: list[Row] | None  # None if the log cannot be read
    behind: bool
    ending: str | None  # as known before the rows were read
    pieces: Sequence[Piece] | None = ()  # of analog traces; None if they cannot be read


class WatchedSession(QObject):
    """A session as the console sees it.

    It has no `registration` if it was over before the console found it.
    """

    def __init__(self, stored: StoredSession, running: RunningSession | None) -> None:
        super().__init__()
        self.registration, self.compiled = running, stored.compiled
        self.folder, self.facts = stored.folder, stored.facts
        self.progress = Progress(RECENT_SECONDS, subject_inputs(stored.protocol, stored.rig))
        self.tail = Tail(self.folder)
        self.traces = deque[Piece]()
        self._trace_tail = TraceTail(self.folder) if stored.analog_inputs else None
        self.trial_table, self._drinking = trial_table(stored.protocol), Drinking(self.compiled)
        self.plots: Plots | None = None
        self.status: client.Status | None = None
        self.ended: str | None = None if running else stored.ended
        self.behind, self.stop_sent = True, False
        self._ending = self.ended
        self._problems: dict[str, str] = {}
        self._limits = {key: self.compiled.limit(key) for key in ("trials", "duration")}
        self._status_at = self._plotted_at = 0.0
        self._plotted_up_to, self._plotting = (-1, 0), False
        self._orders, self._poll_now = ThreadPoolExecutor(1), threading.Event()
        self._closed = False
        if running:
            start_thread(partial(self._poll_status, running, poster_to_window(self)))

    def close(self) -> None:
        """Stop polling. The session itself goes on."""
        self._closed = True
        self._poll_now.set()
        self._orders.shutdown(wait=False)

    def _poll_status(self, running: RunningSession, post: Post) -> None:
        while not self._closed:
            try:
                status = client.status(running, _FROZEN_AFTER)
                post(partial(self._set_status, status, time.monotonic()))
            except (RigError, OSError) as error:
                if ending := _ending(running):
                    self._ending = ending
                    return
                frozen = isinstance(error, client.NoAnswer)
                words = "Session not answering" if frozen else error_text(error)
                post(partial(self._problems.__setitem__, "pulse", words))
            self._poll_now.wait(random.uniform(0.5, 1))  # so that boxes are not all asked at once
            self._poll_now.clear()

    def _set_status(self, status: client.Status, when: float) -> None:
        self.status, self._status_at = status, when
        self._problems.pop("pulse", None)

    def read_new_rows(self) -> NewRows:
        """Read on in the log. Call it off the window's thread, since a disk may be slow."""
        ending = self._ending
        try:
            rows = self.tail.read()
        except RigError:
            return NewRows(None, False, ending)
        try:
            pieces = self._trace_tail.read() if self._trace_tail else []
        except OSError:
            pieces = None
        return NewRows(rows, self.tail.behind, ending, pieces)

    def take(self, new_rows: NewRows) -> None:
        """Add rows that were read. The session counts as ended only after its last row."""
        self.progress.take(new_rows.rows or ())
        for row in new_rows.rows or ():
            self.trial_table.add(row)
            self._drinking.add(row)
        self.behind = new_rows.behind
        self.traces += new_rows.pieces or ()
        while self.traces and self.traces[0].end < self.traces[-1].end - RECENT_SECONDS:
            self.traces.popleft()
        if new_rows.rows is None or new_rows.pieces is None:
            self._problems["log"] = "Log cannot be read"
        else:
            self._problems.pop("log", None)
        if not self.behind:
            self.ended = new_rows.ending
            if self.ended:
                self.trial_table.finish()

    def replot(self, plot_worker: Worker, every: float) -> None:
        """Have the worker make new plots, at most once in `every` seconds.

        They are made again even with no new rows, since a subject that has stopped leaves none.
        """
        up_to, now = (self.progress.rows, int(self.time)), time.monotonic()
        due = up_to != self._plotted_up_to and now >= self._plotted_at + every
        if due and not self._plotting and not self.behind:
            self._plotted_up_to, self._plotted_at, self._plotting = up_to, now, True
            work = plot_worker.job(plots_so_far, self.folder, self.time)
            in_background(self, work, self._plotted, self._cannot_plot, plot_worker.thread)

    def _plotted(self, plots: Plots) -> None:
        self.plots, self._plotting = plots, False
        self._problems.pop("plots", None)

    def _cannot_plot(self, why: str) -> None:
        self._problems["plots"] = f"No plots: {why}"
        self._plotted_up_to, self._plotted_at = (-1, 0), time.monotonic() + _PLOT_AGAIN_AFTER
        self._plotting = False

    def order(
        self,
        order: str,
        sender: QObject,
        done: Callable[[str], object],
        failed: Callable[[str], object],
        **fields: object,
    ) -> None:
        """Send an order in the background. A stop goes ahead of any that are waiting.

        The answer is dropped if `sender` is gone by then.
        """
        if not self.registration or self.ended or self._closed:
            failed("The session has ended.")
            return

        def answered(then: Callable[[str], object], words: str) -> None:
            if order == "stop":
                self.stop_sent = then is done
            else:
                self._poll_now.set()
            then(words)

        self.stop_sent |= order == "stop"
        send = partial(client.send, self.registration, order, **fields)
        thread = None if order == "stop" else self._orders
        in_background(sender, send, partial(answered, done), partial(answered, failed), thread)

    @property
    def time(self) -> float:
        """The session's time now, in seconds, carried on from its last status."""
        if not self.status or self.ended or self.progress.board_ended:
            return self.progress.time
        since = min(time.monotonic() - self._status_at, _FROZEN_AFTER)
        return max(self.progress.time, self.status.time + since)

    @property
    def not_drunk(self) -> float:
        """The uL that no lick has followed. While the session runs, a drop is first given time."""
        latest = self.time + 1 if self.ended else self.time - TIME_TO_DRINK
        return sum(drop.volume for drop in self._drinking.not_drunk if drop.time <= latest)

    def is_process_of(self, running: RunningSession) -> bool:
        """Whether this entry is of the very process that is being watched."""
        return bool(self.registration and self.registration.private == running.private)

    @property
    def state(self) -> str:
        """The state that the board is in, or "" while it is paused and after the end."""
        return "" if self.ended or self.progress.held else self.progress.state

    @property
    def trials(self) -> float | None:
        """The limit on trials, as last changed."""
        changes = (row.value for row in reversed(self.progress.changes) if row.name == "trials")
        return next(changes, self._limits["trials"])

    def time_left(self) -> tuple[float, bool] | None:
        """The seconds left, and whether that is an estimate. None if unknown."""
        found = []
        if duration := self._limits["duration"]:
            found.append((max(duration - self.time, 0), False))
        if self.trials and (estimate := self.progress.time_for(self.trials)) is not None:
            found.append((estimate, True))
        return min(found, default=None)

    @property
    def phase(self) -> str:
        """A word such as running, paused or stopped, by what the board has confirmed."""
        progress = self.progress
        if self.ended:
            return self.ended if self.ended in ("completed", "stopped") else "fault"
        if self.behind:
            return "catching up"
        if progress.board_ended:
            return "saving"
        if self.stop_sent:
            return "stopping"
        # The board also pauses for an instant to take a new parameter.
        if progress.pause_asked and self.status and self.status.phase != "running":
            return "paused" if progress.held else "pausing"
        return "running" if progress.trial else "starting"

    @property
    def alarms(self) -> list[str]:
        """The text of each alarm that stands now. A sensor's or water's outlasts the session."""
        sensors = list(self.progress.sensor_alarms.values())
        if self.ended in ("completed", "stopped"):
            return [*sensors, *[TOO_MUCH_WATER] * (TOO_MUCH_WATER in self.progress.alarms)]
        if self.ended == "interrupted":
            return [INTERRUPTED]
        if self.ended:
            lost = any(words in self.ended for words in _LINK_WORDS)
            return [f"Link lost: {self.ended}" if lost else as_sentence(self.ended)]
        damage = ["Log damaged"] if self.tail.damaged else []
        return [*self._problems.values(), *self.progress.alarms, *sensors, *damage]


def _ending(running: RunningSession) -> str | None:
    try:
        return None if still_running(running) else open_session(running.folder).ended
    except (RigError, OSError) as error:
        return error_text(error)
