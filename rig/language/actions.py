"""The actions that a protocol can `do`, each described once.

An action's class gives its arguments, its effect, and the code that it emits. The parser, the
compiler, the checker, the water bound, the forecast and the report's duration check all
read it. To add an action, subclass `Action` and list it in ACTIONS.

To make an expression that the user did not write, use rig.expressions.reader:
`constant(2.0, Type(), place)` is the number 2, and `combine("+", [a, b], a.type, place)` is a + b.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from hardware.codes import Op
from rig.codegen.assembler import Label
from rig.codegen.outputs import OutputCode
from rig.devices.kinds import LAMP, TONE, VALVE, OutputKind
from rig.errors import BadInput
from rig.expressions.model import Expr
from rig.expressions.reader import all_on_host
from rig.files.document import Text
from rig.units import FREQUENCY, LIGHT, NUMBER, TIME, VOLUME, Dimension

# What an argument must be: the name of an output, a stimulus, a sound or a timer; one of some
# words; or an amount of some dimension.
Argument: TypeAlias = str | frozenset[str] | Dimension
OUTPUT, STIMULUS, SOUND, TIMER = "output", "stimulus", "sound", "timer"


@dataclass(frozen=True)
class Effect:
    """What an action does. With an `output` and nothing else, it switches that output off."""

    output: Expr | None = None
    length: Expr | None = None  # the output is on for this long, and then off
    count: Expr | None = None  # that happens this many times, if not once
    period: Expr | None = None  # from the start of one of those to the next
    delay: Expr | None = None  # all this begins that much later
    volume: Expr | None = None  # the time for this volume is added to the output's opening
    stays_on: bool = False  # the output is on until another action ends it
    level: Expr | None = None  # the output's brightness; a level of 0 switches it off
    stimulus: Expr | None = None  # what appears on the screen
    sound: Expr | None = None  # what is played, or with `silences`, stopped
    silences: bool = False
    held: bool = False  # with `stays_on`: leaving the state ends it
    overlap: str = "add"  # what a train does about one that is under way
    timer: str | None = None  # this named timer is started, or with no `due`, canceled
    due: Expr | None = None


@dataclass(frozen=True)
class Action(ABC):
    """One call under `do`. Each subclass is one kind of action."""

    args: Mapping[str, Expr]
    text: Text  # as written

    verb: ClassVar[str]
    required: ClassVar[Mapping[str, Argument]]  # in the order that they are written
    optional: ClassVar[Mapping[str, Argument]] = {}
    output_kind: ClassVar[OutputKind | None] = None  # if it works on only one kind

    @abstractmethod
    def effect(self) -> Effect:
        """What the action does."""

    @abstractmethod
    def emit(self, code: OutputCode) -> None:
        """Emit the instructions. `Op` lists them, and hardware/twin/engine.py runs them."""

    @property
    def output_names(self) -> frozenset[str]:
        """Every output that it may act on. A drawn value can name any of several."""
        return ((output := self.effect().output) and output.type.names) or frozenset()


class Pulse(Action):
    """Switch an output on for a time."""

    verb, required, optional = "pulse", {"output": OUTPUT, "time": TIME}, {"delay": TIME}

    def effect(self) -> Effect:
        return Effect(self.args["output"], length=self.args["time"], delay=self.args.get("delay"))

    def emit(self, code: OutputCode) -> None:
        output, width = code.math.value(self.args["output"]), code.math.duration(self.args["time"])
        if delay := self.args.get("delay"):
            code.schedule(output, width, code.math.zero, code.asm.constants(1), delay)
        else:
            code.asm.emit(Op.PULSE, output, width)


class On(Action):
    """Switch an output on, until another action ends it."""

    verb, required = "on", {"output": OUTPUT}

    def effect(self) -> Effect:
        return Effect(self.args["output"], stays_on=True)

    def emit(self, code: OutputCode) -> None:
        code.asm.emit(Op.ON, code.math.value(self.args["output"]))


class Hold(Action):
    """An entry in a state's `hold`: the output is on for as long as the state lasts."""

    verb, required = "hold", {"output": OUTPUT}

    def effect(self) -> Effect:
        return Effect(self.args["output"], stays_on=True, held=True)

    def emit(self, code: OutputCode) -> None:
        output = self.args["output"]
        worked_out = code.worked_out.get((code.state, output))
        code.asm.emit(Op.KEEP_ON, worked_out or code.math.value(output))


class Off(Action):
    """Switch an output off."""

    verb, required = "off", {"output": OUTPUT}

    def effect(self) -> Effect:
        return Effect(self.args["output"])

    def emit(self, code: OutputCode) -> None:
        code.asm.emit(Op.OFF, code.math.value(self.args["output"]))


class Give(Action):
    """Open a calibrated valve for as long as a volume takes."""

    verb, required, optional = "give", {"output": OUTPUT, "volume": VOLUME}, {"delay": TIME}
    output_kind = VALVE

    def effect(self) -> Effect:
        return Effect(self.args["output"], volume=self.args["volume"], delay=self.args.get("delay"))

    def emit(self, code: OutputCode) -> None:
        output = code.math.value(self.args["output"])
        width = code.calibrated(self.args["output"], output, self.args["volume"])
        if delay := self.args.get("delay"):
            code.schedule(output, width, code.math.zero, code.math.zero, delay)
        else:
            code.asm.emit(Op.EXTEND, output, width)


class Train(Action):
    """Send `count` pulses, one `every` so often."""

    verb, optional = "train", {"delay": TIME, "overlap": frozenset({"add", "restart", "ignore"})}
    required = {"output": OUTPUT, "time": TIME, "every": TIME, "count": NUMBER}

    def effect(self) -> Effect:
        output, time, every, count = (self.args[name] for name in self.required)
        overlap = str(self.args["overlap"].value) if "overlap" in self.args else "add"
        return Effect(output, time, count, every, self.args.get("delay"), overlap=overlap)

    def emit(self, code: OutputCode) -> None:
        math, skip = code.math, Label()
        output = math.value(self.args["output"])
        time, every, count = (self.args[name] for name in ("time", "every", "count"))
        if count.on_host:
            known = [count, time, every] if all_on_host(count, time, every) else [count]
            pulses = math.from_host(known, "pulses", self._checked_count)
        else:
            pulses = math.value(count, 1.0)
        code.asm.emit(Op.IF_NOT_LESS, math.zero, pulses, skip)
        if self.effect().overlap == "restart":
            code.asm.emit(Op.CANCEL_LATER, output)
        elif self.effect().overlap == "ignore":
            code.asm.emit(Op.OUTPUT_BUSY, busy := math.temporary(), output)
            code.asm.emit(Op.IF_UNEQUAL, busy, math.zero, skip)
        width, period = math.duration(time), math.duration(every)
        code.schedule(output, width, period, pulses, self.args.get("delay"))
        code.asm.place(skip)

    def _checked_count(self, pulses: float, width: float = 0, period: float = 1) -> list[int]:
        place = self.args["count"].place
        if pulses != int(pulses) or not 0 <= pulses <= 65_535:
            raise BadInput(f"a train has from 0 to 65,535 whole pulses, not {pulses:g}.", place)
        if width >= period:
            message = 'a train\'s pulses must be shorter than "every", or they run together.'
            raise BadInput(message, place)
        return [int(pulses)]


class Level(Action):
    """Dim a light to a level in lux or a share of full, for a time or until it is changed."""

    verb, required, optional = "level", {"output": OUTPUT, "level": LIGHT}, {"time": TIME}
    output_kind = LAMP

    def effect(self) -> Effect:
        time = self.args.get("time")
        return Effect(self.args["output"], length=time, stays_on=not time, level=self.args["level"])

    def emit(self, code: OutputCode) -> None:
        asm, output, dark, done = code.asm, code.math.value(self.args["output"]), Label(), Label()
        duty = code.duty(self.args["output"], output, self.args["level"])
        asm.emit(Op.IF_NOT_LESS, code.math.zero, duty, dark)
        if time := self.args.get("time"):
            code.tuned_pulse(output, duty, time)
        else:
            asm.emit(Op.TUNE, output, duty)
            asm.emit(Op.ON, output)
        asm.emit(Op.JUMP, done)
        asm.place(dark)
        asm.emit(Op.OFF, output)
        asm.place(done)


class Tone(Action):
    """Sound a square wave of some pitch for a time."""

    verb, required = "tone", {"output": OUTPUT, "pitch": FREQUENCY, "time": TIME}
    output_kind = TONE

    def effect(self) -> Effect:
        return Effect(self.args["output"], length=self.args["time"])

    def emit(self, code: OutputCode) -> None:
        math, pitch = code.math, self.args["pitch"]
        if not pitch.on_host:
            raise BadInput("a tone's pitch must be a parameter or a drawn value.", pitch.place)
        output = math.value(self.args["output"])
        setting = math.from_host(
            [pitch], "pitch", lambda hz: [math.encoding.pitch(hz, pitch.place)]
        )
        code.tuned_pulse(output, setting, self.args["time"])


class Show(Action):
    """Ask the screen for a stimulus."""

    verb, required = "show", {"stimulus": STIMULUS}

    def effect(self) -> Effect:
        return Effect(stimulus=self.args["stimulus"])

    def emit(self, code: OutputCode) -> None:
        code.asm.emit(Op.SHOW, code.math.value(self.args["stimulus"]))


class Play(Action):
    """Ask a speaker for a sound."""

    verb, required, optional = "play", {"sound": SOUND}, {"delay": TIME}

    def effect(self) -> Effect:
        return Effect(sound=self.args["sound"], delay=self.args.get("delay"))

    def emit(self, code: OutputCode) -> None:
        code.sounds.play(self.args["sound"], self.args.get("delay"))


class Stop(Action):
    """End a sound, and call off any play of it that is still to begin."""

    verb, required = "stop", {"sound": SOUND}

    def effect(self) -> Effect:
        return Effect(sound=self.args["sound"], silences=True)

    def emit(self, code: OutputCode) -> None:
        code.sounds.stop(self.args["sound"])


class Start(Action):
    """Start a named timer, or start it again."""

    verb, required = "start", {"timer": TIMER, "time": TIME}

    def effect(self) -> Effect:
        return Effect(timer=str(self.args["timer"].value), due=self.args["time"])

    def emit(self, code: OutputCode) -> None:
        timer = code.math.timers[str(self.args["timer"].value)]
        code.asm.emit(Op.START_TIMER, timer, code.math.duration(self.args["time"]))


class Cancel(Action):
    """Stop a named timer, so that it is never done."""

    verb, required = "cancel", {"timer": TIMER}

    def effect(self) -> Effect:
        return Effect(timer=str(self.args["timer"].value))

    def emit(self, code: OutputCode) -> None:
        code.asm.emit(Op.CANCEL_TIMER, code.math.timers[str(self.args["timer"].value)])


ACTIONS = {
    kind.verb: kind
    for kind in (Pulse, On, Off, Give, Train, Level, Tone, Show, Play, Stop, Start, Cancel)
}
