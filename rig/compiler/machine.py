"""Code for the state machine: the trial loop, the states and their triggers."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TypeAlias

from hardware.codes import DONE_EDGE, Op, Shape
from hardware.twin.arithmetic import draw
from rig.codegen.assembler import Label, Register, TimerNumber
from rig.codegen.outputs import OutputCode
from rig.codegen.shrink import shrink
from rig.compiler.wheel import WheelCode
from rig.errors import BadInput
from rig.expressions.model import Expr
from rig.language.actions import Action
from rig.language.model import END_SESSION, NEXT_TRIAL, RETRY, Protocol, State
from rig.language.triggers import Branch, Resources, Trigger

SYNC_SHORTEST = 0.5  # RANDOM adds up to 2**20 ticks


def sync_onsets(seed: int) -> Iterator[int]:
    """The ticks at which `Machine`'s code starts each sync pulse, without end."""
    ticks = 0
    while True:
        gap, seed = draw(seed, Shape.UNIFORM)
        yield (ticks := ticks + gap + round(SYNC_SHORTEST * 1e6))


_Armed: TypeAlias = tuple[Trigger, Resources]


class Machine:
    """Emits the code of a protocol's state machine."""

    def __init__(self, protocol: Protocol, code: OutputCode, traced: bool) -> None:
        self.protocol, self.code, self.traced = protocol, code, traced
        self.math, self.asm = code.math, code.asm
        self.targets = {
            name: Label() for name in (*protocol.states, NEXT_TRIAL, RETRY, END_SESSION)
        }
        self.always = Label()
        self.branches: dict[int, Branch] = {}  # if traced: the address reached when each is taken
        self.inputs = list(protocol.inputs)
        self.wheel = WheelCode(protocol, self.math)
        for name in protocol.states:
            for place, output in enumerate(self._computed_holds(name)):
                code.worked_out[name, output] = self.asm.reserve(lambda _: [0], key=("held", place))

    def emit(
        self,
        duration: Register | None,
        first_times: Sequence[Register],  # for each named timer; 0 leaves it stopped
        sync_outputs: Sequence[tuple[Register, float]],  # each with its pulse's width
        sync_seed: Register | None,
    ) -> None:
        """Emit the whole program: its start, each state, `always`, and the sync pulses."""
        asm, protocol = self.asm, self.protocol
        time_up, sync = Label(), Label()
        if duration:
            asm.emit(Op.AFTER, asm.timer(0), duration, time_up)
        for name, time in zip(protocol.timers, first_times, strict=True):
            self.math.timers[name] = asm.timer(0)
            asm.emit(Op.IF_EQUAL, time, self.math.zero, stopped := Label())
            asm.emit(Op.START_TIMER, self.math.timers[name], time)
            asm.place(stopped)
        if sync_seed:
            sync_timer = asm.timer(0)
            self._await_sync(sync_timer, sync_seed, sync)
        self.wheel.emit_start()
        for action in protocol.throughout:
            self._action(action)
        always = self._prepare(protocol.always, 1)
        self._trial_start(always)
        for number, state in enumerate(protocol.states.values()):
            self._state(number, state)
        asm.place(self.always)
        edges = self._whens(always)
        asm.emit(Op.HALT)
        self._handlers(always, edges, timers_last=False)
        if sync_seed:
            asm.place(sync)
            for out, width in sync_outputs:
                asm.emit(Op.PULSE, out, asm.constants(round(width * self.math.encoding.rate)))
            self._await_sync(sync_timer, sync_seed, sync)
            asm.emit(Op.HALT)
        self.wheel.emit_speedometer()
        asm.place(time_up)
        asm.emit(Op.TIME_UP)
        asm.place(self.targets[END_SESSION])
        asm.emit(Op.FINISH)
        asm.emit(Op.HALT)
        if not self.traced:
            asm.rewrite(shrink(asm.lines, [self.always]))

    def _await_sync(self, timer: TimerNumber, seed: Register, handler: Label) -> None:
        self.math.free_temporaries()
        gap = self.math.temporary()
        self.asm.emit(Op.RANDOM, gap, seed)
        self.asm.emit(Op.ADD, gap, gap, self.asm.constants(round(SYNC_SHORTEST * 1e6)))
        self.asm.emit(Op.AFTER, timer, gap, handler)

    def _trial_start(self, always: list[_Armed]) -> None:
        self.asm.place(self.targets[NEXT_TRIAL])
        self.asm.emit(Op.TRIAL)
        self.asm.place(self.targets[RETRY])
        self.asm.emit(Op.ATTEMPT)
        read = self.protocol.state_leaves("variable")
        for name, variable in self.protocol.variables.items():
            if variable.first is None and name in read:
                self.asm.emit(Op.COPY, self.math.registers[name][0], self.math.zero)
        for armed in always:
            self._arm(*armed)
        self._work_out_holds(next(iter(self.protocol.states)))

    def _computed_holds(self, target: str) -> list[Expr]:
        """The outputs under a state's `hold` that the board must work out."""
        state = self.protocol.states.get(target)
        outputs = (hold.args["output"] for hold in (state.holds if state else ()))
        return [output for output in outputs if not output.on_host and output.op != "variable"]

    def _work_out_holds(self, target: str) -> None:
        """Nothing may come between an ENTER and its KEEP_ONs, so this is done on the way there."""
        for output in self._computed_holds(target):
            self.math.free_temporaries()
            self.math.value(output, None, self.code.worked_out[target, output])

    def _state(self, number: int, state: State) -> None:
        self.asm.place(self.targets[state.name])
        self.asm.emit(Op.ENTER, number)
        triggers = self._prepare(state.triggers, 2)
        edges = self._whens(triggers)
        self.code.state = state.name
        for hold in state.holds:
            self._action(hold)
        if (mark := self.math.marks.get(f"state {state.name}")) is not None:
            self.asm.emit(Op.MARK, mark)
        self.wheel.emit_entry()
        self._body(state.entry)
        self._branches(state.then)
        for armed in triggers:
            self._arm(*armed)
        self.asm.emit(Op.HALT)
        self._handlers(triggers, edges, timers_last=True)

    def _prepare(self, triggers: Sequence[Trigger], group: int) -> list[_Armed]:
        """Give each trigger the timer and the goals that it asks for."""
        prepared, timers, goals = [], 0, self.wheel.free_goals(under_always=group == 1)
        for trigger in triggers:
            given = Resources(goals=tuple(next(goals) for _ in range(trigger.goal_count)))
            if trigger.uses_timer:
                given.timer, timers = self.asm.timer(group, timers), timers + 1
            prepared.append((trigger, given))
        return prepared

    def _arm(self, trigger: Trigger, given: Resources) -> None:
        self.math.free_temporaries()
        trigger.emit_start(self.math, given)

    def _whens(self, triggers: Sequence[_Armed]) -> dict[Label, list[_Armed]]:
        """List the edges that matter, and return the handlers that are to be written.

        Edges share a handler if the same triggers listen to them.
        """
        listeners: dict[int, list[int]] = {}
        for number, (trigger, _) in enumerate(triggers):
            level = trigger.input_level != 0
            edges = [self.inputs.index(name) << 1 | level for name in trigger.inputs]
            edges += [DONE_EDGE + self.math.timers[trigger.timer].index] if trigger.timer else []
            for edge in edges:
                earlier = listeners.setdefault(edge, [])
                if trigger.uses_timer or not any(triggers[n][0].always_taken for n in earlier):
                    earlier.append(number)
        sharing: dict[tuple[int, ...], list[int]] = {}
        for edge, numbers in listeners.items():
            sharing.setdefault(tuple(numbers), []).append(edge)
        handlers = {}
        for group, (edge, *more) in sharing.items():
            handlers[label := Label()] = [triggers[number] for number in group]
            if more:
                mask = sum(1 << (each >> 1) for each in (edge, *more))
                self.asm.emit(Op.WHEN_ON if edge & 1 else Op.WHEN_OFF, mask, label)
            else:
                self.asm.emit(Op.WHEN, edge, label)
        return handlers

    def _handlers(
        self, triggers: Sequence[_Armed], edges: dict[Label, list[_Armed]], timers_last: bool
    ) -> None:
        for label, group in edges.items():
            self.asm.place(label)
            # An onset restarts a timer that follows its input. A state's can wait until the pins
            # have moved, but `always` must not miss the onset by going to another state first.
            for timed in (not timers_last, timers_last):
                taken = Label()
                for trigger, given in group:
                    if trigger.uses_timer == timed:
                        self._on_edge(trigger, given, taken)
                self.asm.place(taken)
            self.asm.emit(Op.HALT)
        for trigger, given in triggers:
            if given.timer:
                self.asm.place(given.handler)
                self._branches(trigger.branches)
                self.asm.emit(Op.HALT)

    def _on_edge(self, trigger: Trigger, given: Resources, taken: Label) -> None:
        """Emit what a trigger does at an edge. If it takes a branch, go on from `taken`."""
        self.math.free_temporaries()
        if trigger.arguments:
            trigger.emit_edge(self.math, given, partial(self._branches, trigger.branches))
            return
        other_input = Label()
        if trigger.guard:
            self.math.jump(trigger.guard, False, other_input)
        self._branches(trigger.branches, taken)
        self.asm.place(other_input)

    def _branches(self, branches: Sequence[Branch], taken: Label | None = None) -> None:
        """Emit a list of branches. The first whose `if` holds is taken.

        One with no `go` goes on from `taken`, or else from the end of the list.
        """
        done = Label()
        for branch in branches:
            otherwise = Label()
            self._guard(branch, otherwise)
            if self.traced:
                self.branches[self.asm.size] = branch
                self.asm.emit(Op.COPY, self.math.zero, self.math.zero)
            self._body(branch)
            if branch.go:
                self._work_out_holds(branch.go)
            self.asm.emit(Op.JUMP, self.targets[branch.go] if branch.go else taken or done)
            self.asm.place(otherwise)
            if not branch.condition:
                break
        self.asm.place(done)

    def _guard(self, branch: Branch, otherwise: Label) -> None:
        if branch.condition:
            self.math.free_temporaries()
            self.math.jump(branch.condition, False, otherwise)

    def _body(self, branch: Branch) -> None:
        for name, expr in branch.sets:
            self.math.free_temporaries()
            self.asm.emit(Op.REPORT, self.math.value(expr, None, self.math.registers[name][0]))
        for step in branch.steps:
            if isinstance(step, Branch):
                self._branches([step])
            else:
                self._action(step)

    def _action(self, action: Action) -> None:
        for name, output in self.code.outputs.items():
            needed = action.output_kind if name in action.output_names else None
            if needed and needed.name not in (output.kind.name, output.kind.serves_as):
                found = f'{output.place} makes "{name}" a {output.kind}'
                message = f"{action.verb}() needs a {action.output_kind}, but {found}."
                raise BadInput(message, action.text.place)
        self.math.free_temporaries()
        action.emit(self.code)
