"""The session's loop: send the board its values, log what it reports, and take orders."""

import os
import struct
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from hardware.codes import Command, End, Ev, Hold
from hardware.events import Event
from hardware.link import Link
from hardware.port import BoardError
from rig.devices.model import Output
from rig.errors import BadInput, Place, RigError, did_you_mean
from rig.expressions.model import PARAMETER
from rig.session.event_translator import EventTranslator
from rig.session.parameter_changes import differences, with_changes
from rig.session.service import BOX_VARIABLE, Service
from rig.session.side_logs import SideLogs
from rig.session.trial_queue import ATTEMPTS, TRIALS, TrialQueue
from rig.storage.folders import DiskError
from rig.storage.recorder import Recorder
from rig.storage.rows import Row, name_and_value
from rig.storage.stored_session import open_session
from rig.storage.trials import TRIAL_ROWS, Trial, TrialTable

_ENDINGS = {
    End.FINISHED: "completed",
    End.TIME_UP: "completed",
    End.STOPPED: "stopped",
    End.LOOP: "the protocol went round a loop in which no time passes",
    End.SILENCE: "the board heard nothing from the computer for 2 s, and switched everything off",
    End.OVERLOAD: "the protocol asked for more than the board could do in time",
}
_ONLY_A_ROW = frozenset({*range(Ev.TRIAL_END), Ev.VARIABLE.value})  # events that need no more


class Session:
    """A running session.

    Call its methods from the loop, through a Service. Only `stop` and `wake` are safe from another
    thread or a signal handler. An order that cannot be met raises BadInput.
    """

    def __init__(
        self,
        link: Link,
        trial_queue: TrialQueue,
        translator: EventTranslator,
        table: TrialTable,
        side_logs: SideLogs,
        recorder: Recorder,
        services: Sequence[Service],
        water: float = 0.0,
    ) -> None:
        self.link, self.trial_queue, self.translator = link, trial_queue, translator
        self.table, self.recorder, self.services = table, recorder, services
        self.compiled, self.side_logs = trial_queue.compiled, side_logs
        self.facts: dict[str, Any] = recorder.facts
        self.board_end: End | None = None  # once the board has confirmed it
        self.paused = False  # as the operator wants it
        self.water = water  # microliters so far, with any from before a resume
        self._ticks = 0
        self._inbox: deque[Event] = deque()
        self._board_gone = False
        self._rows: list[Row] = []
        self._trials: list[Trial] = []  # not yet written
        self._stop_reason: str | None = None
        self._fault: str | None = None
        self._stop_sent = self._disk_failed = self._board_paused = self._between_trials = False
        self._pauses_unconfirmed = self._attempts = self._tabulated = 0
        self._changed = self.compiled
        self._roundings_logged: set[tuple[Place, str]] = set()

    @property
    def folder(self) -> Path:
        """Where the session is being saved. It changes if someone renames the folder."""
        return self.recorder.folder

    @property
    def box(self) -> str:
        """The box's name, by which consoles know it."""
        return os.environ.get(BOX_VARIABLE) or str(self.compiled.rig.name)

    @property
    def ticks(self) -> int:
        """The latest of the board's times that the host has heard of."""
        latest = self.link.clock.latest
        if latest and self.board_end is None:
            return max(self._ticks, round(latest.board * 1e6))
        return self._ticks

    @property
    def time(self) -> float:
        """The session's time in seconds, as last heard from the board."""
        return self.translator.offset + self.ticks / self.compiled.rig.rate

    def earlier_rows(self) -> Iterable[Row]:
        """Read the log from before a resume. It is for a service's `start`."""
        return open_session(self.folder).read_rows() if "resumed" in self.facts else ()

    def ticks_at(self, host_time: float) -> int:
        """Convert a time on the port's clock to the board's ticks."""
        anchor, rate = self.link.clock.anchor, self.compiled.rig.rate
        host, ticks = (
            (anchor.host, anchor.board * 1e6) if anchor else (self.link.started_at or host_time, 0)
        )
        return round(ticks + (host_time - host) * rate)

    def host_time_at(self, ticks: int) -> float:
        """Convert the board's ticks to a time on the port's clock."""
        now = self.link.port.now()
        return now + (ticks - self.ticks_at(now)) / self.compiled.rig.rate

    def log(
        self, kind: str, name: str, value: float | None = None, ticks: int | None = None
    ) -> None:
        """Add a row to the log, at these ticks or else now."""
        ticks = self.ticks if ticks is None else ticks
        self._rows.append(self.translator.row(ticks, kind, name, value))

    def warn(self, text: str, count: float = 1) -> None:
        """Log a warning. The text starts with a fixed code and a colon, for programs to go by."""
        self.log("warning", text, count)

    def note(self, text: str) -> None:
        """Log a note."""
        self.log("note", text)

    def wake(self) -> None:
        """Make the loop run a pass now."""
        self.link.port.wake()

    def stop(self, reason: str = "stopped") -> None:
        """End the session, with every output off."""
        self._stop_reason = self._stop_reason or reason
        self.wake()

    def fail(self, cause: str) -> None:
        """End the session, and give this as the reason in place of any fault that it led to."""
        self._fault = cause
        self.stop()

    def pause(self) -> None:
        """Hold the board once this trial is over."""
        self.paused = True
        self._send_pause(True)

    def resume(self) -> None:
        """Go on after a pause."""
        self.paused = False
        if self._changed is self.compiled:
            self._send_pause(False)

    def change(self, settings: Mapping[str, str]) -> None:
        """Change parameters from the next trial on.

        The board holds between trials while its table is replaced.
        """
        changed = with_changes(self._changed, settings)
        for service in self.services:
            service.check_change(changed)
        self._changed = changed
        self._send_pause(True)

    def give(self, valve: str, volume: float) -> None:
        """Give a volume in microliters by hand."""
        index, output = self._output(valve)
        if not output.kind.gives_water or not output.calibration:
            raise BadInput(f'"{valve}" is not a calibrated valve.')
        if not volume or not output.calibration.covers(volume):
            least, *_, most = output.calibration.amounts
            raise BadInput(
                f'{volume:g} uL is outside the calibration of "{valve}": {least:g} to {most:g} uL.'
            )
        self._by_hand(Command.GIVE, index, output.calibration.setting_for(volume))

    def pulse(self, output: str, seconds: float) -> None:
        """Switch an output on for a time, by hand."""
        self._by_hand(Command.PULSE, self._output(output)[0], seconds)

    def set_input(self, name: str, active: bool) -> None:
        """Switch an input on or off, for a key or a button on the screen.

        The board stamps it as it arrives.
        """
        names = self.compiled.input_numbers
        if name not in names or not self.compiled.inputs[names[name]].is_switch:
            raise BadInput(f'no input "{name}" that is on or off. {did_you_mean(name, names)}')
        self._order(Command.INPUT, bytes([names[name], active]))

    def run(self) -> str:
        """Run to the end, and return how it ended. Whatever fails, the board is told to stop."""
        try:
            self._guarded(self._run_board)
            while (
                self.board_end is None and self.link.started_at is not None and not self._board_gone
            ):
                self._stop_reason = self._stop_reason or "stopped"
                if not self._guarded(lambda: self._run_once(())):
                    break
        finally:
            if self.board_end is None:
                self._guarded(self._abandon)
            self.side_logs.take_samples(self.link.take_samples(), end=self.ticks)
            self._guarded(self.recorder.check_last)
            self._log_file_warnings()
            for service in self.services:
                self._guarded(partial(service.finish, self))
            self._guarded(lambda: self._write((), last=True))
            self.facts["ended"] = self._ending()
            self.facts |= {"duration": round(self.time, 6), "water": round(self.water, 3)}
            self._guarded(self.recorder.close)
        return self._ending()

    def _ending(self) -> str:
        if self._fault or self.board_end is None:
            return self._fault or "interrupted"
        return (self.board_end == End.STOPPED and self._stop_reason) or _ENDINGS[self.board_end]

    def _guarded(self, work: Callable[[], None]) -> bool:
        """Do some work, and turn any error into the session's fault.

        False if it is no use to go on. The first fault is the session's; each is logged.
        """
        try:
            work()
        except Exception as error:
            expected = isinstance(error, RigError | BoardError)
            text = str(error) if expected else f"an error in Rig itself: {error!r}"
            self._fault = self._fault or text
            self._board_gone |= isinstance(error, BoardError)
            self._disk_failed |= isinstance(error, DiskError)
            self.warn(f"fault: {text}")
            if not expected:
                self.facts.setdefault("traceback", traceback.format_exc())
            return isinstance(error, RigError)
        return True

    def _run_board(self) -> None:
        for service in self.services:
            service.start(self)
        self._send_values()
        self.link.wait_until_idle()
        self.link.send(Command.START)
        while self.board_end is None or (
            not self._stop_reason
            and self._ending() == "completed"
            and any(service.busy() for service in self.services)
        ):
            self._run_once(self.services)

    def _abandon(self) -> None:
        """Stop a board that never confirmed its end, if it can still hear."""
        self.link.hang_up()
        self._handle_events(self.link.take_events())

    def _run_once(self, services: Sequence[Service]) -> None:
        if self._stop_reason and not self._stop_sent:
            self._stop_sent = True
            self.link.send(Command.STOP)
        timeout = min([self.link.heartbeat, *(service.max_wait() for service in services)])
        events = self.link.poll(timeout)
        self.side_logs.take_samples(self.link.take_samples())
        self._handle_events(events)
        self._write(services)
        if self.board_end is None and not self._stop_reason:
            self._apply_change()
            if events:
                self._send_values()
        for service in services:
            service.poll(self)
        self._log_file_warnings()
        self._write(services)

    def _log_file_warnings(self) -> None:
        while self.recorder.warnings:
            self.warn(self.recorder.warnings.popleft())

    def _handle_events(self, events: Sequence[Event]) -> None:
        """Handle the board's events in order.

        Should one event raise a fault, those after it are still here for the next pass.
        """
        inbox, translate = self._inbox, self.translator.rows
        inbox += events
        while inbox:
            event = inbox.popleft()
            if event[0] > self._ticks:
                self._ticks = event[0]
            self._rows += translate(event)
            if event[1] not in _ONLY_A_ROW:
                self._follow_board(event)

    def _follow_board(self, event: Event) -> None:
        """Keep up with the board's trials, attempts, holds and end."""
        ticks, code, detail, value = event
        self.side_logs.take_event(event)
        if code == Ev.TRIAL or code == Ev.POSITION:
            self._update_trial_table()  # a hook may be about to look at the last trial
            self._use(TRIALS, value - self.trial_queue.used[TRIALS], ticks)
        if code == Ev.ATTEMPT or code == Ev.POSITION:
            missed = 1 if code == Ev.ATTEMPT else (detail - self._attempts) & 0xFF
            self._attempts += missed
            self._use(ATTEMPTS, missed, ticks)
        if code == Ev.HOLD or code == Ev.PROCEED:
            self._between_trials = code == Ev.HOLD and detail != Hold.ATTEMPT
        elif code == Ev.PAUSE:
            self._board_paused = bool(detail)
            self._pauses_unconfirmed = max(self._pauses_unconfirmed - 1, 0)
        elif code == Ev.END:
            self.board_end = End(detail)
        elif code == Ev.POSITION and self._changed is not self.compiled and not self._stop_reason:
            self._pauses_unconfirmed = 0  # the hold that the change awaits may be among the lost
            self._send_pause(self.paused)
            self._send_pause(True)

    def _use(self, queue: int, count: int, ticks: int) -> None:
        for _ in range(count):
            for name, value in self.trial_queue.use(queue).items():
                self.log("draw", *name_and_value(name, value), ticks)

    def _send_values(self) -> None:
        self.trial_queue.draw_ahead(patient=True)
        for place, text in self.compiled.encoding.roundings.items():
            if (place, text) not in self._roundings_logged:
                self._roundings_logged.add((place, text))
                self.warn(f"rounded: {place}: {text}")
        for queue in (TRIALS, ATTEMPTS):
            if records := self.trial_queue.take_unsent(queue):
                self.link.send_values(queue, records)

    def _apply_change(self) -> None:
        if self._changed is self.compiled or self._pauses_unconfirmed:
            return
        if not (self._board_paused and self._between_trials):
            return
        for name, value in differences(self.compiled, self._changed).items():
            row = self.translator.row(self.ticks, "parameter", *name_and_value(name, value))
            self._rows.append(row._replace(trial=self.trial_queue.used[TRIALS] + 1))
        compiled = self.compiled = self._changed
        self.trial_queue.discard_unused(compiled)
        self.link.send(Command.CLEAR)
        table = compiled.fill(PARAMETER, compiled.protocol.values)
        self.link.write_registers(compiled.first_parameter, table)
        self._send_values()
        if not self.paused:
            self._send_pause(False)

    def _update_trial_table(self) -> None:
        for row in self._rows[self._tabulated :]:
            if row.kind == "water":
                self.water += row.value or 0
            elif row.kind in TRIAL_ROWS and (trial := self.table.add(row)):
                self._trials.append(trial)
                self.trial_queue.remember(trial)
        self._tabulated = len(self._rows)

    def _write(self, services: Sequence[Service], last: bool = False) -> None:
        if not (self._rows or self.side_logs.texts or last):
            return
        self._update_trial_table()
        if last and (trial := self.table.finish()):
            self._trials.append(trial)
        rows, lines = self._rows, self.table.take_lines(self._trials) | self.side_logs.take_texts()
        self._rows, self._trials, self._tabulated = [], [], 0
        if not self._disk_failed:
            self.recorder.write(rows, lines)
        for service in self.services if last else services:
            service.on_rows(rows)

    def _send_pause(self, pause: bool) -> None:
        self._order(Command.PAUSE if pause else Command.RESUME)
        self._pauses_unconfirmed += 1

    def _order(self, command: Command, data: bytes = b"") -> None:
        if self.board_end is not None or self._stop_reason:
            raise BadInput("the session has ended.")
        self.link.send(command, data)

    def _output(self, name: str) -> tuple[int, Output]:
        if name not in (known := self.compiled.output_numbers):
            raise BadInput(f'this session has no output "{name}". {did_you_mean(name, known)}')
        return known[name], self.compiled.outputs[known[name]]

    def _by_hand(self, command: Command, index: int, seconds: float) -> None:
        output = self.compiled.outputs[index]
        longest = min(output.max_on, 1800)
        if not 0 < seconds <= longest:
            raise BadInput(
                f'"{output.name}" can be on for up to {longest:g} s at a time, not {seconds:g} s.'
            )
        ticks = self.compiled.encoding.duration(seconds, Place(output.name))
        self._order(command, struct.pack("<Bi", index, ticks))
