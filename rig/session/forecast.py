"""Knowing ahead when the board will ask for a stimulus or a sound.

A twin of the board's engine follows the log. A copy of it runs on into the future, with the values
that the board has queued, until it reaches a state in which the subject could change the course.
"""

import copy
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from hardware.codes import Ev
from hardware.twin.engine import Engine
from hardware.twin.timers import NEVER
from rig.compiler.compile import Compiled
from rig.expressions.model import ATTEMPT, TRIAL, Values
from rig.session.input_dependence import ANY_INPUT, InputDependence
from rig.session.loop import Session
from rig.session.replay import feed_row, load_parameters
from rig.session.resume_state import resume_state_from, split_at_gaps, starting_registers
from rig.session.sound_cues import PLAY, STOP, SoundCueReader
from rig.session.trial_queue import ATTEMPTS, TRIALS, TrialQueue
from rig.storage.rows import Row, split_value, typed_value

# The kinds of cue. All but the last are also kinds of rows.
SHOW, STATE, FINISH = "cue", "state", "finish"
_LOGGED = (SHOW, STATE, PLAY, STOP)
_FOLLOWED = ("input", "distance", "reading", "output", "command", *_LOGGED)


@dataclass(frozen=True)
class Cue:
    """The board asks for a stimulus or a sound, enters a state, or ends its last trial."""

    ticks: int
    name: str
    values: Values  # the parameters, and what had been drawn by then
    kind: str = SHOW
    delay: float = 0.0


@dataclass(frozen=True)
class Forecast:
    """The cues that are sure to come."""

    cues: Sequence[Cue] = ()
    unforeseen_from: int = NEVER  # from then on, an input may bring a stimulus at any moment


class _Twin(Engine):
    """An engine that notes the states that it enters and the cues that it gives.

    Waits at the start of each trial and attempt until it has that one's values.
    """

    def __init__(self, compiled: Compiled) -> None:
        super().__init__(compiled.program)
        self.records: tuple[deque[tuple[Values, list[int]]], ...] = (deque(), deque())
        self.values: Values = {}
        self.seen: deque[Cue] = deque()
        self.finished: list[Cue] = []
        self.compiled, self._sounds = compiled, SoundCueReader(compiled)
        self._states = list(compiled.protocol.states)

    def has_values(self, which: int) -> bool:
        return bool(self.records[which])

    def take_values(self, which: int) -> None:
        values, words = self.records[which].popleft()
        self.values = self.values | values
        self.queues[which].extend(words)
        super().take_values(which)

    def log(self, code: int, detail: int = 0, value: int = 0) -> None:
        now = self.timers.now
        if code == Ev.STATE:
            self.seen.append(Cue(now, self._states[detail], self.values, STATE))
        elif self._sounds.concerns(code, detail):
            if sound := self._sounds.read(now, code, detail, value):
                self.seen.append(Cue(now, sound.name, self.values, sound.kind, sound.delay))
        elif code == Ev.SHOW:
            self.seen.append(Cue(now, self.compiled.encoding.names[detail], self.values))

    def finish(self) -> None:
        self.finished = [Cue(self.timers.now, "", self.values, FINISH)]
        super().finish()

    def fork(self) -> "_Twin":
        fixed = (self.program, self.code, self._whens, self.outputs.specs, self.values, *self.seen)
        shared = (*fixed, self.compiled, self._states)
        return copy.deepcopy(self, {id(part): part for part in shared})


def first_registers(session: Session, earlier: list[Row]) -> list[int]:
    """The registers that a session's board has just been loaded with, given its `earlier_rows`."""
    resume_state = resume_state_from(
        split_at_gaps(earlier) if earlier else (), session.compiled.rig.rate
    )
    seeds = session.facts["seed"], session.facts["sync_seed"]
    return starting_registers(session.compiled, *seeds, resume_state)


class Forecaster:
    """Follows the log with a twin, and runs a copy of it ahead to foresee cues of some kinds."""

    def __init__(
        self, compiled: Compiled, registers: Sequence[int], kinds: Collection[str] = (SHOW,)
    ) -> None:
        self.kinds = kinds
        self.compiled, self._twin = compiled, _Twin(compiled)
        self._twin.registers[: len(registers)] = registers
        self._twin.values = compiled.protocol.values
        self._twin.start()
        self.in_step = True  # until the log loses an event that the twin needed
        self._dependence = {
            name: InputDependence.of(state, compiled.protocol)
            for name, state in compiled.protocol.states.items()
        }
        self._drawn = compiled.protocol.drawn()
        self._values: Values = {}
        self._starting: str | None = None  # a trial or an attempt whose first state is yet to come
        self._state = next(iter(compiled.protocol.states))

    def follow(self, row: Row, compiled: Compiled) -> Cue | None:
        """Take in a row of the log. If it is a cue, it comes back with its values."""
        kind = row.kind
        if kind == "draw":
            name, value = split_value(row)
            self._values[name] = typed_value(value, self._drawn[name])
        elif kind == "trial" and row.name != "end":
            self._values["trial"], self._starting = float(row.trial), self._starting or row.name
        elif self.in_step and kind == "trial":  # nothing else may show that it was the last
            self._twin.advance(row.ticks)
        elif self.in_step and kind in _FOLLOWED:
            self._twin.advance(row.ticks)
            self._feed(row, compiled)
        if kind in self.kinds:
            delay = (row.value or 0.0) if kind == PLAY else 0.0
            return Cue(row.ticks, row.name, compiled.protocol.values | self._values, kind, delay)
        return None

    def forecast(self, until: int, trial_queue: TrialQueue, paused: bool) -> Forecast:
        """The cues that have not been logged yet, and that nothing but the operator can stop."""
        if not self.in_step:
            return Forecast((), 0)
        twin, unsure = self._twin, {ANY_INPUT}  # and each variable that an input may yet set
        cues = list(twin.seen)
        state = next((cue.name for cue in reversed(cues) if cue.kind == STATE), self._state)
        is_open = self._is_open(state, unsure)
        unforeseen = twin.timers.now if is_open or self._dependence[state].shows else NEVER
        while not is_open and twin.timers.soonest() <= until:
            if twin is self._twin:
                twin = self._fork(trial_queue, paused)
            twin.timer()
            while twin.seen:
                cues.append(cue := twin.seen.popleft())
                if cue.kind != STATE:
                    continue
                if unsure & self._dependence[cue.name].entry_reads:
                    return self._of_own_kinds(cues, min(unforeseen, cue.ticks))
                is_open = self._is_open(cue.name, unsure)
                if is_open or self._dependence[cue.name].shows:
                    unforeseen = min(unforeseen, cue.ticks)
        return self._of_own_kinds([*cues, *twin.finished], unforeseen)

    def _is_open(self, state: str, unsure: set[str]) -> bool:
        """Add what an input may set in a state, and say whether it may change what comes next."""
        dependence = self._dependence[state]
        unsure |= dependence.sets
        return dependence.steers or bool(unsure & dependence.timers_read)

    def _of_own_kinds(self, cues: Sequence[Cue], unforeseen_from: int) -> Forecast:
        return Forecast([cue for cue in cues if cue.kind in self.kinds], unforeseen_from)

    def _fork(self, trial_queue: TrialQueue, paused: bool) -> _Twin:
        """A copy of the twin, with the values that the board has queued."""
        twin = self._twin.fork()
        twin.seen.clear()
        twin.paused |= paused
        if self._starting:  # the board has taken values that the twin has not seen yet
            return twin
        for queue, pending in enumerate(trial_queue.pending):
            for number, record in enumerate(pending, trial_queue.used[TRIALS] + 1):
                trial: Values = {"trial": float(number)} if queue == TRIALS else {}
                twin.records[queue].append((record.values | trial, record.words))
        return twin

    def _feed(self, row: Row, compiled: Compiled) -> None:
        feed_row(self._twin, compiled, row)
        if row.kind == STATE:
            if self._starting:
                self._begin(compiled)
            self._state = row.name
        if row.kind in _LOGGED:
            seen = self._twin.seen.popleft() if self._twin.seen else None
            found = seen and (seen.kind, seen.ticks, seen.name)
            self.in_step = found == (row.kind, row.ticks, row.name)

    def _begin(self, compiled: Compiled) -> None:
        twin, values = self._twin, compiled.protocol.values | self._values
        if compiled is not self.compiled:
            self.compiled = compiled
            load_parameters(twin, compiled)
        if self._starting == "start":
            twin.records[TRIALS].append((values, compiled.fill(TRIAL, values)))
        twin.records[ATTEMPTS].append((values, compiled.fill(ATTEMPT, values)))
        self._starting = None
        twin.proceed()
