"""Code for what a protocol asks of its encoder: goals, `travel` and `speed`."""

from collections.abc import Iterator
from itertools import pairwise

from hardware.codes import Op
from rig.codegen.arithmetic import Arithmetic
from rig.codegen.assembler import Label, Register
from rig.language.model import Protocol

_SPEED_WINDOW, _SPEED_SAMPLES = 0.1, 5  # seconds, and the past counts that are kept over them


class WheelCode:
    """Reserves the registers for a board's one encoder, and emits the code that keeps them."""

    def __init__(self, protocol: Protocol, math: Arithmetic) -> None:
        self.math, self.asm = math, math.asm
        self._always_goals = sum(trigger.goal_count for trigger in protocol.always)
        in_states = (sum(t.goal_count for t in s.triggers) for s in protocol.states.values())
        # The counts that triggers wait for, in a row. States share theirs.
        self.goals = [self.asm.scratch(0) for _ in range(self._always_goals + max(in_states))]
        self._travel = self._speed = None
        self._sample = Label()
        self.is_read = bool(self.goals)  # whether any code uses the count
        self.is_shown = False  # whether a stimulus follows it
        for name in (name for name, need in protocol.inputs.items() if need.kind.counts_distance):
            self.is_shown = name in protocol.stimulus_leaves("input")
            self._count, scale = math.registers[name]
            self.is_read |= self.is_shown or name in protocol.state_leaves("input")
            if any(expr.uses("travel") for expr in protocol.state_expressions()):
                self._travel = self.asm.scratch(0)
                math.registers[f"travel {name}"] = self._travel, scale
            if any(expr.uses("speed") for expr in protocol.state_expressions()):
                self._speed = self.asm.scratch(0)
                math.registers[f"speed {name}"] = self._speed, scale * _SPEED_WINDOW

    def free_goals(self, under_always: bool) -> Iterator[Register]:
        """The goals for the triggers of `always`, or of any one state."""
        return iter(self.goals[0 if under_always else self._always_goals :])

    def emit_start(self) -> None:
        """Emit the code for the session's start."""
        if self._speed:
            self._timer = self.asm.timer(0)
            self._await_sample()

    def emit_entry(self) -> None:
        """Emit the code for the entry to a state."""
        if self._travel:
            self.asm.emit(Op.COPY, self._travel, self._count)

    def emit_speedometer(self) -> None:
        """Emit the timer's handler, which takes the oldest count from the present one."""
        if self._speed:
            past = [self.asm.scratch(0) for _ in range(_SPEED_SAMPLES)]
            self.asm.place(self._sample)
            self.asm.emit(Op.SUBTRACT, self._speed, self._count, past[0])
            for older, newer in pairwise([*past, self._count]):
                self.asm.emit(Op.COPY, older, newer)
            self._await_sample()
            self.asm.emit(Op.HALT)

    def _await_sample(self) -> None:
        ticks = round(_SPEED_WINDOW / _SPEED_SAMPLES * self.math.encoding.rate)
        self.asm.emit(Op.AFTER, self._timer, self.asm.constants(ticks), self._sample)
