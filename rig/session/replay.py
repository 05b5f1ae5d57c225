"""Running a logged session again through the twin, to confirm every state and output."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from hardware.codes import End, Ev, Warn
from hardware.events import Event
from hardware.twin.engine import Engine, Phase
from rig.compiler.compile import MOST_LATERS, Compiled
from rig.errors import BadInput
from rig.expressions.model import ATTEMPT, PARAMETER, TRIAL, Values
from rig.session.event_translator import EventTranslator
from rig.session.overlaps import OVERLAP, Overlap, WatchedOutputs
from rig.session.parameter_changes import with_logged_changes
from rig.session.resume_state import (
    resume_state_from,
    split_at_gaps,
    starting_registers,
)
from rig.storage.rows import Row, format_row, split_value, typed_value
from rig.storage.stored_session import StoredSession

COMPARED = frozenset(
    {"input", "distance", "output", "state", "variable", "trial", "cue", "wait", "board"}
    | {"timer", "state_draw", "reading", "play", "stop"}
)
_FROM_OUTSIDE = {end.name.lower(): end for end in (End.STOPPED, End.SILENCE, End.OVERLOAD)}


@dataclass(frozen=True)
class Replay:
    """The result of a replay: how much agreed, and the first difference."""

    confirmed: int  # rows that agreed, up to any difference
    difference: str | None
    # The output and the last tick of each pulse whose end was moved by a later action.
    retimed: frozenset[tuple[str, int]] = frozenset()


def replay(stored: StoredSession) -> Replay:
    """Run a stored session through the twin, and compare the two logs."""
    compiled, confirmed = stored.compiled, 0
    stretches, retimed = split_at_gaps(stored.rows), frozenset[tuple[str, int]]()
    for n, rows in enumerate(stretches):
        resume_state = resume_state_from(stretches[:n], stored.rig.rate)
        try:
            seeds = stored.facts["seed"], stored.facts["sync_seed"]
            events = _follow(compiled, starting_registers(compiled, *seeds, resume_state), rows)
            offset = rows[0].time if resume_state.stretches else 0.0
            translator = EventTranslator(compiled, resume_state.trials + 1, offset)
            replayed = [r for event in events for r in translator.rows(event) if r.kind in COMPARED]
            retimed |= set(_retimed(events, compiled))
            compiled = with_logged_changes(compiled, (r for r in rows if r.kind == "parameter"))
        except (LookupError, ValueError, BadInput) as error:
            return Replay(confirmed, f"  the log does not fit its protocol ({error}).")
        logged = [row for row in rows if row.kind in COMPARED]
        if not logged or logged[-1].kind != "board":  # cut off, perhaps within one instant
            if logged and logged[-1].kind == "trial":  # and perhaps before this trial's draws
                logged = [row for row in logged if row.ticks < logged[-1].ticks]
            replayed = replayed[: len(logged)]
        for theirs, ours in zip_longest(logged, replayed):
            if not (
                theirs and ours and theirs[1:] == ours[1:] and abs(theirs.time - ours.time) < 1e-6
            ):
                lost = any(row.kind == "warning" and row.name.startswith("lost_") for row in rows)
                why = "\nThe log says that events were lost, so it cannot replay." if lost else ""
                return Replay(
                    confirmed,
                    f"  logged:   {_show(theirs)}\n  replayed: {_show(ours)}{why}",
                    retimed,
                )
            confirmed += 1
    return Replay(confirmed, None, retimed)


def _follow(compiled: Compiled, registers: Sequence[int], rows: Sequence[Row]) -> list[Event]:
    """The twin's events for one stretch of a log.

    A board has as many slots for delayed pulses as its spare memory allows, which differs between
    releases. So the twin gets a number with which it drops just the pulses that the board dropped.
    """
    dropped = [row.ticks for row in rows if row.kind == "warning" and row.name.startswith("busy:")]
    own = compiled.program.laters
    # Today's number comes first, and last again so that it stands if none fits.
    for slots in [own, *range(MOST_LATERS, 0, -1), own] if dropped else [MOST_LATERS]:
        events = TwinRun(compiled, registers, slots).follow(rows)
        busy = [ticks for ticks, code, _, why in events if (code, why) == (Ev.WARNING, Warn.BUSY)]
        if busy[: len(dropped)] == dropped:
            break
    return events


def _retimed(events: Sequence[Event], compiled: Compiled) -> Iterator[tuple[str, int]]:
    moved = set()
    for ticks, code, out, value in events:
        if code == OVERLAP and value in (Overlap.RETIMED, Overlap.OPEN_VALVE):
            moved.add(out)
        elif code == Ev.OUTPUT_OFF and out in moved:
            moved.remove(out)
            yield compiled.outputs[out].name, ticks


def feed_row(engine: Engine, compiled: Compiled, row: Row) -> None:
    """Give the engine an input, a wheel's count, a pause or a resume. Other rows do nothing."""
    if row.kind == "input":
        engine.input(compiled.input_numbers[row.name], int(row.value or 0))
    elif row.kind in ("distance", "reading"):
        index = compiled.input_numbers[row.name]
        take = engine.count if row.kind == "distance" else engine.reading
        take(index, round((row.value or 0) / compiled.inputs[index].step))
    elif row.kind == "command" and row.name in ("pause", "resume"):
        engine.pause(row.name == "pause")


def load_parameters(engine: Engine, compiled: Compiled) -> None:
    """Replace the engine's parameters, as a live change replaces the board's."""
    table = compiled.fill(PARAMETER, compiled.protocol.values)
    engine.registers[compiled.first_parameter : compiled.first_parameter + len(table)] = table


def _show(row: Row | None) -> str:
    if row is None:
        return "nothing more"
    time, trial, kind, name, value, _ = format_row(row).split("\t")
    return f"{time} s, trial {trial}: {kind} {name} {value}"


class TwinRun:
    """Feeds the twin's engine what came from outside it, in the order logged."""

    def __init__(self, compiled: Compiled, registers: Sequence[int], slots: int = 0) -> None:
        """`slots` is the number of delayed pulses that can be pending, if not the program's."""
        program = replace(compiled.program, laters=slots or compiled.program.laters)
        self.compiled, self.engine = compiled, Engine(program)
        self.engine.outputs = WatchedOutputs(self.engine, compiled)
        self.engine.registers[: len(registers)] = registers
        self.batches: deque[tuple[list[Values], list[Values]]] = deque()
        self._changes: list[Row] = []

    def _batches(self, rows: Sequence[Row]) -> Iterator[tuple[list[Values], list[Values]]]:
        """The values used between one wait and the next. Given only those, the twin waits too."""
        protocol, drawn = self.compiled.protocol, self.compiled.protocol.drawn()
        trials: list[Values] = []
        attempts: list[Values] = []
        for row in rows:
            if row.kind == "trial" and row.name != "end":
                attempts.append({})
                if row.name == "start":
                    trials.append({"trial": float(row.trial)})
            elif row.kind == "draw":
                name, value = split_value(row)
                (attempts if name in protocol.each_attempt else trials)[-1][name] = typed_value(
                    value, drawn[name]
                )
            elif row.kind == "wait" and not row.value:
                yield trials, attempts
                trials, attempts = [], []
        yield trials, attempts

    def _queue_values(self) -> None:
        trials, attempts = self.batches.popleft()
        compiled = self.compiled
        for queue, segment, records in ((0, TRIAL, trials), (1, ATTEMPT, attempts)):
            for values in records:
                try:
                    self.engine.queues[queue].extend(
                        compiled.fill(segment, compiled.protocol.values | values)
                    )
                except KeyError:
                    if values is not records[-1] or self.batches:  # else the log ends here
                        raise

    def follow(self, rows: Sequence[Row]) -> list[Event]:
        """Run through the log's next rows, and return the twin's events.

        A log can be given in parts, so long as no instant is split between two.
        """
        engine, changes = self.engine, self._changes
        self.batches = deque(self._batches(rows))
        self._queue_values()
        for row in rows:
            if engine.phase is Phase.READY and row.kind in ("trial", "wait", "board"):
                engine.start()
            if row.kind == "parameter":
                changes.append(row)
            elif row.kind in COMPARED or row.kind == "command":
                engine.advance(row.ticks)
                if row.kind == "wait" and not row.value:
                    self.compiled = with_logged_changes(self.compiled, changes)
                    load_parameters(engine, self.compiled)
                    self._queue_values()
                    engine.proceed()
                    changes.clear()
                else:
                    self._feed(row)
        events, engine.events = engine.events, []
        return events

    def _feed(self, row: Row) -> None:
        engine, compiled = self.engine, self.compiled
        feed_row(engine, compiled, row)
        if row.kind == "command" and row.name not in ("pause", "resume"):
            verb, _, output = row.name.partition("=")
            ticks = round((row.value or 0) * compiled.rig.rate)
            engine.by_hand(verb == "give", compiled.output_numbers[output], ticks)
        elif row.kind == "board" and row.name in _FROM_OUTSIDE:
            engine.stop(_FROM_OUTSIDE[row.name])
