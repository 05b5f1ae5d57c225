"""Putting a program together, and fitting it to the board."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random
from typing import cast

from hardware import codes
from hardware.boards import MEGA, TONE_CHANNELS
from hardware.codes import Out
from hardware.program import OutputSpec, Program, QueueSpec
from hardware.twin.arithmetic import MOST, wrap
from rig.codegen.arithmetic import Arithmetic
from rig.codegen.assembler import FIXED, SEGMENTS, Assembler, Fill, Register
from rig.codegen.draws import DrawSite
from rig.codegen.encoding import Encoding
from rig.codegen.outputs import OutputCode
from rig.codegen.sounds import SoundCode
from rig.compiler.machine import Machine
from rig.compiler.memory_use import what_takes_the_room
from rig.compiler.pins import input_specs, output_spec, wire_inputs, wire_outputs
from rig.devices.model import Input, Output
from rig.errors import BadInput
from rig.expressions.draws import draw_columns
from rig.expressions.evaluate import evaluate, evaluate_amount
from rig.expressions.model import ATTEMPT, NONE, PARAMETER, TRIAL, Expr, Type, Value
from rig.expressions.reader import DRAWS
from rig.language.model import Protocol, SoundSpec, Variable
from rig.language.triggers import Branch
from rig.units import VOLUME
from rig.wiring.default_wiring import default_wiring
from rig.wiring.model import Rig

_DEEPEST_QUEUE = 8
MOST_LATERS = 16


class TooLarge(BadInput):
    """The program does not fit this board."""


@dataclass(frozen=True)
class Compiled:
    """A protocol compiled for one rig: the program, and what is needed to read its events."""

    protocol: Protocol
    rig: Rig
    program: Program
    encoding: Encoding
    inputs: tuple[Input, ...]  # in the board's order
    outputs: tuple[Output, ...]
    variables: Mapping[int, Variable]  # by register
    draws: Mapping[int, DrawSite]  # those in states, by the register that is logged
    timers: Mapping[int, str]  # the named ones, by number
    first_times: Mapping[str, int]  # the register with the time that each has as the board starts
    fills: Mapping[str, Sequence[Fill]]
    first_parameter: int  # register
    sync_register: int | None
    duration_register: int | None
    water_ceiling: float | None
    least_memory: int  # with the shortest queues
    branches: Mapping[int, Branch]  # if traced: an address that only this branch reaches
    sounds: Mapping[str, SoundSpec]  # without those that a wired output takes the place of
    sound_registers: Mapping[int, str]  # what a report of each means; see rig.codegen.sounds

    @property
    def has_window(self) -> bool:
        """Whether a session opens a window, for stimuli or to take key presses."""
        return bool(self.protocol.stimuli) or any(device.key for device in self.inputs)

    @cached_property
    def input_numbers(self) -> dict[str, int]:
        """Each input's number on the board, by name."""
        return {device.name: number for number, device in enumerate(self.inputs)}

    @cached_property
    def output_numbers(self) -> dict[str, int]:
        """Each output's number on the board, by name."""
        return {device.name: number for number, device in enumerate(self.outputs)}

    def fill(self, segment: str, values: Mapping[str, Value]) -> list[int]:
        """A segment's registers, from the parameters and whatever else has been drawn."""
        return [word for fill in self.fills[segment] for word in fill(values)]

    def first_registers(self, sync_seed: int, seed: int = 0, stretch: int = 0) -> list[int]:
        """The values that the registers start with. A resumed session is on a later `stretch`."""
        values = self.protocol.values
        registers = self.fill(FIXED, values) + self.fill(PARAMETER, values)
        if self.sync_register is not None:
            registers[self.sync_register] = wrap(sync_seed + stretch)
        for site in self.draws.values():
            share = Random(f"{seed}:{site.name}:{stretch}").random()
            registers[site.seed.index] = wrap(int(share * 2**32))
        for name, time in self.protocol.timers.items():
            if time and _is_drawn(time):
                seconds = cast(float, draw_columns({name: time}, values, seed, {})[name])
                registers[self.first_times[name]] = self.encoding.duration(seconds, time.place) or 1
        return registers

    def limit(self, key: str) -> float | None:
        """The value of `trials`, `duration` or `water_ceiling`, if the protocol has it."""
        expr = self.protocol.limits.get(key)
        return evaluate_amount(expr, self.protocol.values) if expr else None


def compile_protocol(protocol: Protocol, rig: Rig, traced: bool = False) -> Compiled:
    """Compile a protocol for a rig, or raise BadInput if it cannot run there.

    The code depends on no parameter's value, except for the direction of a moved(). So a
    parameter can change while it runs. A traced program shows by its addresses which branches are
    taken, and is not fitted.
    """
    inputs, outputs = wire_inputs(protocol, rig), wire_outputs(protocol, rig)
    wired = {output.name: output for output in outputs if not output.kind.pulses_by_itself}
    named = (*protocol.outputs, *protocol.stimuli, *protocol.labels, *protocol.sounds)
    sync_names = [f"sync {output.name}" for output in outputs[len(wired) :]]
    names = (NONE, *wired, *sync_names, *(name for name in named if name not in wired))
    all_names = tuple(map(str, (*names, *protocol.inputs)))
    asm, encoding = Assembler(), Encoding(rig.rate, all_names, len(names))
    math = Arithmetic(asm, encoding, protocol.values, protocol.rules)
    for device in inputs:
        math.registers[device.name] = asm.scratch(0), 1 / device.step
        math.marks[f"input {device.name}"] = len(math.marks)
    for state in protocol.state_leaves("since"):
        math.marks[f"state {state}"] = len(math.marks)
    variables = {
        _reserve_variable(variable, math).index: variable
        for variable in protocol.variables.values()
    }

    sounds = {name: spec for name, spec in protocol.sounds.items() if spec.instead_of not in wired}
    code = OutputCode(math, wired, SoundCode(math, sounds))
    machine = Machine(protocol, code, traced)
    syncs = [(asm.constants(n + 1), outputs[n].width) for n in range(len(wired), len(outputs))]
    seed = asm.scratch(0) if syncs else None
    duration = _first_time(limit, math) if (limit := protocol.limits.get("duration")) else None
    first_times = {str(name): _first_time(time, math) for name, time in protocol.timers.items()}
    machine.emit(duration, list(first_times.values()), syncs, seed)

    ceiling = _water_ceiling(protocol, rig)
    nanoliters = encoding.integer(
        ceiling or 0.0, Type(VOLUME), 1e3, protocol.document.place_of("water_ceiling")
    )
    budget = asm.scratch(nanoliters) if ceiling else math.zero
    output_specs = _output_specs(outputs, rig, code, ceiling is not None)
    sensor_specs = tuple(input_specs(inputs, rig, machine.wheel, traced))
    trial, last_trial = asm.scratch(0), _last_trial(protocol, math)
    counts = {
        "inputs": (len(inputs), codes.MOST_INPUTS),
        "outputs": (len(outputs), codes.MOST_OUTPUTS),
        "states": (len(protocol.states), 255),
        "named outputs, stimuli, sounds and labels": (len(names) - 1, 255),
        "timers under timers": (len(protocol.timers), 255 - codes.DONE_EDGE),
        "registers for its values": (sum(asm.widths.values()), 255),
        "timers": (sum(asm.timers), 255),
        "marks for since()": (len(math.marks), 255),
        "bytes of code": (asm.size, 65_535),
    }
    for what, (count, most) in counts.items():
        if count > most:
            raise TooLarge(
                f"the program is too large: it needs {count} {what}, and a board has {most}.",
                protocol.document.place,
            )
    smallest = Program(
        sensor_specs,
        output_specs,
        min(code.schedule_sites + 1, MOST_LATERS) if code.schedule_sites else 0,
        len(math.marks),
        sum(asm.widths.values()),
        (asm.timers[0], asm.timers[1], asm.timers[2]),
        (
            QueueSpec(asm.first(TRIAL), asm.widths[TRIAL], 2),
            QueueSpec(asm.first(ATTEMPT), asm.widths[ATTEMPT], 2),
        ),
        asm.number(trial),
        asm.number(last_trial),
        asm.number(budget),
        machine.always.address,
        asm.code(),
        len(machine.wheel.goals),
    )
    compiled = Compiled(
        protocol,
        rig,
        smallest if traced else _fit(smallest, protocol, rig),
        encoding,
        inputs,
        outputs,
        variables,
        {site.result.index: site for site in math.draws.sites.values()},
        {timer.index: str(name) for name, timer in math.timers.items()},
        {name: register.index for name, register in first_times.items()},
        {segment: asm.fills[segment] for segment in SEGMENTS},
        asm.first(PARAMETER),
        seed.index if seed else None,
        duration.index if duration else None,
        ceiling,
        smallest.memory(),
        machine.branches,
        sounds,
        {register.index: meaning for meaning, register in code.sounds.registers.items()},
    )
    compiled.first_registers(0)  # refuses now any parameter that the board cannot take
    return compiled


def compile_for(protocol: Protocol, wiring: Rig | None) -> Compiled:
    """Compile a protocol for a rig, or for made-up wiring.

    With no rig, wiring is made up: for an Uno if the program fits one, and else for a Mega.
    """
    if wiring:
        return compile_protocol(protocol, wiring)
    try:
        return compile_protocol(protocol, default_wiring(protocol))
    except TooLarge:
        return compile_protocol(protocol, default_wiring(protocol, MEGA))


def _reserve_variable(variable: Variable, math: Arithmetic) -> Register:
    first, scale = variable.first, math.encoding.scale(variable.type)

    def fill(values: Mapping[str, Value]) -> list[int]:
        if not first:
            return [0]
        return [math.encoding.integer(evaluate(first, values), first.type, scale, first.place)]

    math.registers[variable.name] = math.asm.reserve(fill), scale
    return math.registers[variable.name][0]


def _is_drawn(time: Expr) -> bool:
    return any(part.op in DRAWS for part in time.walk())


def _first_time(time: Expr | None, math: Arithmetic) -> Register:
    """Reserve the register for the session's duration, or for the time that a timer starts with.

    Each has a register of its own, since a resumed session has less time left.
    """

    def fill(values: Mapping[str, Value]) -> list[int]:
        if not time or _is_drawn(time):
            return [0]
        return [math.encoding.duration(evaluate_amount(time, values), time.place) or 1]

    return math.asm.reserve(fill)


def _last_trial(protocol: Protocol, math: Arithmetic) -> Register:
    """Reserve the register for the number of trials.

    Among the parameters, even if it is a plain number, so that it can change in a session.
    """
    trials = protocol.limits.get("trials")

    def fill(values: Mapping[str, Value]) -> list[int]:
        if not trials:
            return [MOST]
        return [math.encoding.integer(evaluate(trials, values), Type(), 1, trials.place)]

    return math.asm.reserve(fill, 1, PARAMETER)


def _water_ceiling(protocol: Protocol, rig: Rig) -> float | None:
    own = protocol.limits.get("water_ceiling")
    ceilings = (evaluate_amount(own, protocol.values) if own else None, rig.water_ceiling)
    return min((ceiling for ceiling in ceilings if ceiling), default=None)


def _output_specs(
    outputs: Sequence[Output], rig: Rig, code: OutputCode, metered: bool
) -> tuple[OutputSpec, ...]:
    specs, marks = [], code.math.marks
    for output in outputs:
        counted = metered and output.water_calibration is not None
        limited = counted or output.max_duty or output.max_total
        mark = marks.setdefault(f"output {output.name}", len(marks)) if limited else 0
        specs.append(output_spec(output, rig, code, counted, mark))
    tones = [output for output in outputs if output.kind.makes_tones]
    if len(tones) > 1:
        raise BadInput("a board can make tones on only one output in a session.", tones[1].place)
    for output, spec in zip(outputs, specs, strict=True):
        if tones and spec.flags & Out.DIMMED and spec.channel in TONE_CHANNELS:
            cure = f'Move "{output.name}" to another PWM pin.'
            raise BadInput(f"tones use the timer that dims {output.pin}. {cure}", output.place)
    return tuple(specs)


def _fit(program: Program, protocol: Protocol, rig: Rig) -> Program:
    """Refuse a program that is too large for the board, or else let it use the spare memory.

    Spare memory goes to deeper queues, and to more delayed pulses.
    """
    need, room = program.memory(), rig.board.memory
    if need > room:
        cure = "It needs a Mega." if need <= MEGA.memory else "Use fewer states, values or outputs."
        message = (
            f"the program is too large: it needs {need} bytes, and the "
            f"{rig.board.name} has {room}. {cure} {what_takes_the_room(program, protocol)}"
        )
        raise TooLarge(message, protocol.document.place)
    for step in range(3, MOST_LATERS + 1):
        first, second = (
            replace(queue, depth=min(step, _DEEPEST_QUEUE)) for queue in program.queues
        )
        larger = replace(
            program, queues=(first, second), laters=program.laters and max(program.laters, step)
        )
        if larger.memory() > room:
            break
        program = larger
    return program
