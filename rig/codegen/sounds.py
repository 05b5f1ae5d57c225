"""Code that asks the host for sounds.

The board has no instructions for sound. `play` is a SHOW of the sound's name, with a REPORT of its
delay just before if it has one. `stop` is a REPORT of the name. The host works out a state's held
sounds by itself.
"""

from collections.abc import Collection

from hardware.codes import Op
from rig.codegen.arithmetic import Arithmetic
from rig.codegen.assembler import Register
from rig.expressions.model import Expr

DELAY, STOP = "delay", "stop"


class SoundCode:
    """Emits `play` and `stop`. One that can name no `playable` sound takes no code."""

    def __init__(self, math: Arithmetic, playable: Collection[str]) -> None:
        self.math, self.asm, self.playable = math, math.asm, frozenset(playable)
        self.registers: dict[str, Register] = {}  # by what a REPORT of each means

    def play(self, sound: Expr, delay: Expr | None) -> None:
        """Emit a request for a sound."""
        if self.playable.intersection(sound.type.names or ()):
            name = self.math.value(sound)
            if delay:
                self._report(DELAY, self.math.duration(delay))
            self.asm.emit(Op.SHOW, name)

    def stop(self, sound: Expr) -> None:
        """Emit a request to end a sound."""
        if self.playable.intersection(sound.type.names or ()):
            self._report(STOP, self.math.value(sound))

    def _report(self, meaning: str, value: Register) -> None:
        if meaning not in self.registers:
            self.registers[meaning] = self.asm.scratch(0)
        self.asm.emit(Op.COPY, self.registers[meaning], value)
        self.asm.emit(Op.REPORT, self.registers[meaning])
