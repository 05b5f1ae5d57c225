"""Code that several actions share: delayed pulses, calibrated amounts, and dimming."""

from collections.abc import Mapping

from hardware.codes import Op
from rig.codegen.arithmetic import Arithmetic
from rig.codegen.assembler import Label, Register
from rig.codegen.sounds import SoundCode
from rig.devices.model import Output
from rig.errors import BadInput
from rig.expressions.model import Expr
from rig.expressions.reader import all_on_host
from rig.units import NUMBER, show_quantity


class OutputCode:
    """What an action emits its code with.

    `math.value(expr)` and `math.duration(expr)` give the register that holds an expression's value,
    and `asm.emit(op, *registers)` adds an instruction. `asm.constants(n)` and `math.zero` give
    registers with fixed values. To refuse a bad argument, pass the check to `math.from_host`, as
    `Train` does: it runs on the host whenever the values are drawn.
    """

    def __init__(self, math: Arithmetic, outputs: Mapping[str, Output], sounds: SoundCode) -> None:
        self.math, self.asm, self.outputs, self.sounds = math, math.asm, outputs, sounds
        self.dimmed: set[str] = set()
        self.looked_up: set[str] = set()  # outputs whose calibration the board itself must hold
        self.schedule_sites = 0
        self.state = ""  # whose code is being emitted
        # Held outputs that are worked out on the way to their state, by that state.
        self.worked_out: dict[tuple[str, Expr], Register] = {}

    def wired(self, chosen: Expr) -> list[Output]:
        """The wired outputs that an expression may name."""
        return [
            output for name, output in self.outputs.items() if name in (chosen.type.names or ())
        ]

    def schedule(
        self,
        output: Register,
        width: Register,
        period: Register,
        count: Register,
        delay: Expr | None,
    ) -> None:
        """Emit `count` pulses. A count of 0 extends an opening once.

        `delay` is the action's own argument, as an expression, or None if it has none.
        """
        wait = self.math.duration(delay) if delay else self.math.zero
        self.asm.emit(Op.LATER, output, width, wait, period, count)
        self.schedule_sites += 1

    def tuned_pulse(self, output: Register, setting: Register, time: Expr) -> None:
        """Emit a pulse at a light's duty or a tone's pitch."""
        width, skip = self.math.duration(time), Label()
        self.asm.emit(Op.IF_EQUAL, width, self.math.zero, skip)  # or the setting would linger
        self.asm.emit(Op.TUNE, output, setting)
        self.asm.emit(Op.PULSE, output, width)
        self.asm.place(skip)

    def duty(self, chosen: Expr, output: Register, level: Expr) -> Register:
        """The register that holds a light's duty, for a level in lux or a share of full."""
        self.dimmed.update(light.name for light in self.wired(chosen))
        if level.type.dimension != NUMBER:
            return self.calibrated(chosen, output, level)
        if level.on_host:
            return self.math.from_host([level], "duty", lambda share: [self._share(share, level)])
        return self.math.value(level, 255.0)

    def calibrated(self, chosen: Expr, output: Register, amount: Expr) -> Register:
        """The register that holds a valve's ticks for a volume, or a light's duty for a level."""
        for device in self.wired(chosen):
            if not device.calibration:
                message = f'"{device.name}" has no calibration in {device.place}.'
                raise BadInput(f"{message} Run `rig calibrate`.", amount.place)
        if all_on_host(chosen, amount):
            return self.math.from_host(
                [chosen, amount], "setting", lambda name, x: [self._setting(name, x, amount)]
            )
        self.looked_up.update(device.name for device in self.wired(chosen))
        source, result = self.math.value(amount), self.math.temporary()
        self.asm.emit(Op.LOOKUP, result, output, source)
        return result

    def _share(self, share: float, level: Expr) -> int:
        duty = _duty(share, level)
        self.math.encoding.note_rounding(share, duty / 255, NUMBER, level.place)
        return duty

    def _setting(self, name: str, value: float, amount: Expr) -> int:
        output = self.outputs.get(name)
        if not output or not output.calibration or value == 0:
            return 0
        if not output.calibration.covers(value):
            shown, low, high = (
                show_quantity(x, amount.type.dimension)
                for x in (value, output.calibration.amounts[0], output.calibration.amounts[-1])
            )
            raise BadInput(
                f'{shown} is outside the calibration of "{name}", which runs from {low} to {high}.',
                amount.place,
            )
        setting = output.calibration.setting_for(value)
        if output.kind.dimmable:
            duty = _duty(setting, amount)
            got = output.calibration.amount_at(duty / 255)
            self.math.encoding.note_rounding(value, got, amount.type.dimension, amount.place)
            return duty
        return self.math.encoding.duration(setting, amount.place)


def _duty(share: float, level: Expr) -> int:
    if not 0 <= share <= 1:
        raise BadInput(
            f"a level with no unit is a share, from 0% to 100%. For lux, write {share:g} lux.",
            level.place,
        )
    if share and not round(255 * share):
        raise BadInput(
            "this level is dimmer than the light's lowest step, 1/255 of full.", level.place
        )
    return round(255 * share)
