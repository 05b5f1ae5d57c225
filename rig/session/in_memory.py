"""Run a simulated session with no wire and no files, for a sweep, which wants only its figures."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence

from hardware.clock import Ping
from hardware.codes import Command, Ev
from hardware.events import Event
from hardware.link import Link
from hardware.twin.engine import Engine
from hardware.twin.log import Log
from hardware.twin.ports import VirtualPort
from hardware.twin.timers import NEVER
from rig.session.connect import load_board
from rig.session.event_translator import EventTranslator
from rig.session.launch import Plan
from rig.session.loop import Session
from rig.session.resume_state import resume_state_from, starting_registers
from rig.session.service import Service
from rig.session.side_logs import SideLogs
from rig.session.trial_queue import TrialQueue
from rig.storage.recorder import Recorder
from rig.storage.rows import Row
from rig.storage.trials import Trial, TrialTable, trial_table

_LONGEST_PASS = 60.0  # simulated seconds


class _PlainLog(Log):
    """Keeps the twin's events as they are, and not as bytes."""

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self.events: list[Event] = []

    def flush(self, engine: Engine) -> None:
        self.events += engine.events


class _DirectLink(Link):
    """Hands commands and events between the host and a twin that has its program."""

    def __init__(self, port: VirtualPort) -> None:
        super().__init__(port, _LONGEST_PASS)
        self._board, self._log = port.board, _PlainLog(port.board.log.size)
        self._board.log, self._board.heard = self._log, NEVER  # so that it needs no heartbeat

    def send(self, command: Command, data: bytes = b"") -> None:
        if command == Command.START:
            self.started_at = self.port.now()
        accepted, engine = self._board.commands.obey(command, data), self._board.engine
        if engine and not accepted:
            engine.log(Ev.REFUSED, command)
        if engine and engine.events:
            self.port.write(b"")  # which shows the subject what came of it

    def poll(self, timeout: float) -> list[Event]:
        if not self._log.events:
            self.port.read(timeout)
        if not self._log.events and (engine := self._board.engine):  # time passes all the same
            self.clock.add(Ping(0, self.port.now(), engine.timers.now / 1e6))
        return self.take_events()

    def take_events(self) -> list[Event]:
        events, self._log.events = self._log.events, []
        return events


class _UnwrittenTable(TrialTable):
    """Builds trials as another table would, and keeps them in a list and not as text."""

    def __init__(self, table: TrialTable) -> None:
        vars(self).update(vars(table))
        self.trials: list[Trial] = []

    def take_lines(self, trials: Iterable[Trial], header: bool = False) -> dict[str, str]:
        self.trials += trials
        self.attempts.clear()
        return {}


class _RowList(Recorder):
    """Keeps a session's rows in a list."""

    def __init__(self) -> None:
        self.facts, self.warnings, self.rows = {}, deque(), list[Row]()

    def write(self, rows: Sequence[Row], tables: Mapping[str, str]) -> None:
        self.rows += rows

    def check_last(self) -> None:
        """Do nothing, as there are no files."""

    close = check_last


def run_in_memory(
    plan: Plan, port: VirtualPort, services: Sequence[Service]
) -> tuple[str, list[Row], list[Trial]]:
    """Return how the session ended, its rows but for warnings of its health, and its trials."""
    compiled, rate = plan.compiled, plan.compiled.rig.rate
    trial_queue = TrialQueue(compiled, plan.seed)
    trial_queue.draw_ahead()
    fresh = resume_state_from((), rate)
    load_board(port, compiled, starting_registers(compiled, plan.seed, plan.sync_seed, fresh))
    link, translator, kept = _DirectLink(port), EventTranslator(compiled), _RowList()
    table = _UnwrittenTable(trial_table(compiled.protocol))
    side_logs = SideLogs(translator, has_pins=False)
    session = Session(link, trial_queue, translator, table, side_logs, kept, services)
    for warning in plan.warnings:
        session.warn(warning)
    ended = session.run()
    rows = kept.rows
    if rate != 1e6 or any(sensor.min_width for sensor in compiled.inputs):
        rows = [row._replace(time=round(row.time, 6)) for row in rows]  # as in a file
    return ended, rows, table.trials
