"""The boxes, and whatever is starting or running in each."""

import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

from PyQt5.QtCore import QObject, pyqtSignal

from gui.model.background import in_background, make_timer
from gui.model.boxes import GUEST, SIMULATED, Box, copy_warnings, load_boxes, save_boxes
from gui.model.error_text import error_text
from gui.model.launch import Launch, launch, unfinished_launch
from gui.model.plotting import forget
from gui.model.polling import SessionSearch, find_sessions, read_logs
from gui.model.watched_session import NewRows, WatchedSession
from gui.model.worker import Worker
from rig.errors import BadInput, RigError
from rig.services.control import client
from rig.services.control.registry import RunningSession, registered_sessions, still_running
from rig.storage.stored_session import StoredSession

_TICK_MS = 100
_READ_AFTER_MS = 80  # so that the rows are fresh at the next tick
_SEARCH_EVERY = 0.4
_START_GAP = 1.5  # a roomful of Pythons starting at once would starve the running sessions


@dataclass(eq=False)
class Station:
    """A box, with the session that is starting, running or over in it."""

    box: Box
    session: WatchedSession | None = None
    launch: Launch | None = None
    starting: bool = False
    cancelled: bool = False
    at_instructions: bool = False
    failure: str = ""
    in_setup: bool = False

    @property
    def live(self) -> bool:
        """Whether a session is starting or running."""
        return self.starting or self.running

    @property
    def running(self) -> bool:
        """Whether it has a session that has not ended."""
        return bool(self.session and not self.session.ended)

    @property
    def subject(self) -> str:
        """The subject's ID. The session's comes first, since a terminal may have started it."""
        return str(self.session.facts["subject"]) if self.session else self.box.subject

    @property
    def phase(self) -> str:
        """The word on its tile, such as free, starting, running or fault."""
        if self.session:
            return self.session.phase
        if self.starting and self.cancelled:
            return "stopping"
        if self.starting:
            return "waiting" if self.at_instructions else "starting"
        return "fault" if self.failure else "free"

    @property
    def task(self) -> str:
        """The session's stage and protocol, as one line."""
        facts = self.session.facts if self.session else {}
        simulated = self.box.kind == SIMULATED and self.box.subject == facts.get("subject")
        stage = self.box.stage if simulated else facts.get("stage")
        return " · ".join(filter(None, (stage, facts.get("protocol"))))

    @property
    def alarms(self) -> list[str]:
        """Why it did not start, and then the session's alarms."""
        return [*filter(None, [self.failure]), *(self.session.alarms if self.session else ())]


class Room(QObject):
    """All the stations. It starts and stops their sessions, and polls them on a timer."""

    ticked = pyqtSignal()
    rearranged = pyqtSignal()
    error_occurred = pyqtSignal(str)

    def __init__(self, tethered: bool = False) -> None:
        """Load the boxes and begin to poll. If `tethered`, sessions end with the console."""
        super().__init__()
        self.tethered, self.load_failure = tethered, ""
        try:
            self.stations = [Station(box) for box in load_boxes()]
        except RigError as error:
            self.stations, self.load_failure = [], error_text(error)
        self.load_failure = " ".join(filter(None, (self.load_failure, *copy_warnings())))
        for station in self.stations:
            station.launch = unfinished_launch(station.box.name)
            station.starting = bool(station.launch) and not tethered
        self._queue: deque[tuple[Station, Sequence[str]]] = deque()
        self._seen: set[RunningSession] = set()
        self._thread, self._saving = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self.plot_worker = Worker()
        self.record_worker = Worker()  # its own, since a long record must not hold up the plots
        self._next_search = self._next_start = 0.0
        self._reader, self._reading = ThreadPoolExecutor(1), False
        self._read_timer = make_timer(self, self._read_logs, once=True)
        self._timer = make_timer(self, self._tick)
        self._timer.start(_TICK_MS)

    def close(self) -> None:
        """Stop polling and end the workers. Sessions go on, unless they are tethered."""
        self._timer.stop()
        self._read_timer.stop()
        self._thread.shutdown(wait=False, cancel_futures=True)
        self._saving.shutdown()
        self.plot_worker.close()
        self.record_worker.close()
        for station in self.stations:
            if station.session:
                station.session.close()
            if station.launch and not station.live:
                station.launch.discard()
            elif station.launch:
                station.launch.close_input()

    @property
    def live_count(self) -> int:
        """How many sessions are starting or running."""
        return sum(station.live for station in self.stations)

    @property
    def launching(self) -> bool:
        """Whether a session is still waiting for its process to be started."""
        return any(station.starting and not station.launch for station in self.stations)

    def check_new(self, box: Box) -> None:
        """Raise BadInput if the box's name is bad, or the room has the box already."""
        if not box.name or len(box.name) > 40 or not box.name.isprintable():
            raise BadInput("give the box a name, of up to 40 characters.")
        for other in (station.box for station in self.stations):
            if other.name == box.name or (box.rig_file and other.rig_file == box.rig_file):
                raise BadInput(f'the room has this box already, as "{other.name}".')

    def add(self, box: Box) -> Station:
        """Add a box to the room and to console.json."""
        self.check_new(box)
        self.stations.append(Station(box))
        self._save()
        self.rearranged.emit()
        return self.stations[-1]

    def remove(self, station: Station) -> None:
        """Take a box out of the room and of console.json."""
        self.stations.remove(station)
        self._save()
        self.rearranged.emit()

    def clear(self, station: Station) -> None:
        """Clear the tile of a session that is over. A guest's tile goes away."""
        self._drop_session(station)
        if station.box.kind == GUEST:
            self.remove(station)

    def _drop_session(self, station: Station) -> None:
        if station.session:
            station.session.close()
            self.plot_worker.thread.submit(self.plot_worker.job(forget, station.session.folder))
        station.session, station.failure = None, ""

    def _save(self) -> None:
        boxes = [station.box for station in self.stations if station.box.kind != GUEST]
        work = partial(save_boxes, boxes)
        in_background(self, work, lambda _: None, self.error_occurred.emit, self._saving)

    def start(
        self, station: Station, command: Sequence[str], subject: str, stage: str = ""
    ) -> None:
        """Queue `rig COMMAND` to run in a box. Raises BadInput if the box is in use."""
        if station.live or station.in_setup:
            raise BadInput(f"{station.box.name} is in use.")
        self.clear(station)
        station.box = replace(station.box, subject=subject, stage=stage)
        if station.launch:
            self._thread.submit(station.launch.discard)
        station.starting, station.launch = True, None
        station.cancelled = station.at_instructions = False
        self._queue.append((station, command))
        self._save()

    def stop(self, station: Station) -> None:
        """Stop a box's session, whether it is queued, starting or running."""
        station.cancelled = station.starting
        if station.session and not station.session.ended:
            failed = partial(self._stop_failed, station, station.session)
            station.session.order("stop", self, lambda _: None, failed)
        elif waiting := [start for start in self._queue if start[0] is station]:
            self._queue.remove(waiting[0])
            station.starting = False
        elif station.starting and station.launch:
            self._abort(station.box, station.launch)

    def _stop_failed(self, station: Station, session: WatchedSession, why: str) -> None:
        if not session.progress.board_ended:
            self.error_occurred.emit(f"{station.box.name} did not confirm the stop. {why}")

    def _abort(self, box: Box, launched: Launch) -> None:
        def abort() -> None:
            for running in registered_sessions():
                if running.box == box.name and still_running(running):
                    client.send(running, "stop")
                    return
            launched.terminate()

        in_background(self, abort, lambda _: None, self.error_occurred.emit)

    def stop_all(self) -> None:
        """Stop every session."""
        for station in self.stations:
            self.stop(station)

    def _tick(self) -> None:
        now = time.monotonic()
        if self._queue and now >= self._next_start:
            self._next_start = now + _START_GAP
            self._launch(*self._queue.popleft())
        if now >= self._next_search:
            self._next_search = float("inf")
            unwatched = (station for station in self.stations if not station.running)
            waited_for = {station: station.launch for station in unwatched if station.launch}
            work = partial(find_sessions, frozenset(self._seen), waited_for)
            in_background(self, work, self._searched, self._search_failed, self._thread)
        for session in self._sessions():
            session.replot(self.plot_worker, every=2.0)
        if not self._read_timer.isActive():
            self._read_timer.start(_READ_AFTER_MS)
        self.ticked.emit()

    def _sessions(self) -> list[WatchedSession]:
        return [station.session for station in self.stations if station.session]

    def _read_logs(self) -> None:
        def read(found: list[tuple[WatchedSession, NewRows]]) -> None:
            self._reading = False
            for session, new_rows in found:
                session.take(new_rows)

        sessions = [session for session in self._sessions() if session.behind or not session.ended]
        if sessions and not self._reading:
            self._reading = True
            work = partial(read_logs, sessions)
            in_background(self, work, read, self.error_occurred.emit, self._reader)

    def _launch(self, station: Station, arguments: Sequence[str]) -> None:
        def launched(made: Launch) -> None:
            station.launch = made
            if station.cancelled:
                self._abort(station.box, made)

        def failed(why: str) -> None:
            station.starting, station.failure = False, f"Did not start. {why}"

        work = partial(launch, station.box.name, arguments, self.tethered)
        in_background(self, work, launched, failed)

    def _search_failed(self, why: str) -> None:
        self._next_search = time.monotonic() + 10
        self.error_occurred.emit(why)

    def _searched(self, search: SessionSearch[Station]) -> None:
        self._next_search = time.monotonic() + _SEARCH_EVERY
        for running, opened in search.found:
            self._seen.add(running)
            if isinstance(opened, str):
                self.error_occurred.emit(f"The session of {running} cannot be shown. {opened}")
            else:
                self._place_session(running, WatchedSession(opened, running))
        for station in search.at_instructions:
            station.at_instructions = True
        for station, launched, outcome in search.exited:
            if station.launch is not launched:
                continue
            if station.starting and isinstance(outcome, StoredSession):
                station.session = WatchedSession(outcome, None)
            elif station.starting and not station.cancelled:
                station.failure = str(outcome)
            station.launch, station.starting = None, False

    def _place_session(self, running: RunningSession, session: WatchedSession) -> None:
        own = (station for station in self.stations if station.box.name == running.box)
        # A session whose folder was renamed is found anew, and keeps its tile.
        same = (s for s in self.stations if s.session and s.session.is_process_of(running))
        station = next(same, None) or next(
            (station for station in own if not station.running), None
        )
        if not station:
            self.stations.append(station := Station(Box(running.box, GUEST)))
            self.rearranged.emit()
        self._drop_session(station)
        if station.starting:
            self._next_start = 0.0
        station.session, station.starting = session, False
