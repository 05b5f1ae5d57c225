"""Matching what a protocol needs to what a rig has, and describing those pins to the board."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from hardware.codes import NO_PORT, In, Out
from hardware.program import InputSpec, OutputSpec, dead_time_bytes
from hardware.twin.arithmetic import wrap
from rig.codegen.encoding import Encoding, factor
from rig.codegen.outputs import OutputCode
from rig.compiler.wheel import WheelCode
from rig.devices.model import Input, Output
from rig.errors import BadInput, did_you_mean
from rig.expressions.model import Type
from rig.language.model import Need, Protocol
from rig.units import VOLUME
from rig.wiring.analog import sampling_of, threshold_readings
from rig.wiring.model import Rig

_REPORTS_FOR_A_SCREEN = 0.005  # seconds between an encoder's reports, if a stimulus follows it


def wire_inputs(protocol: Protocol, rig: Rig) -> tuple[Input, ...]:
    """Find the rig's input for each that the protocol names, then the others that are logged."""
    wired = []
    for name, need in protocol.inputs.items():
        if name in rig.inputs:
            _check_kind(need, rig.inputs[name])
            _check_thresholds(need, rig.inputs[name], protocol)
            _check_rate(need, rig.inputs[name])
            wired.append(rig.inputs[name])
        elif need.key or need.optional:
            wired.append(Input(name, need.name.place, key=need.key))
        else:
            raise _missing(need, "input", rig, protocol)
    watching = [screen.photodiode for screen in rig.screens.values() if protocol.stimuli]
    watching += [name for name, device in rig.inputs.items() if device.kind.always_logged]
    watching += [name for name, device in rig.inputs.items() if device.camera]
    wired += [rig.inputs[n] for n in dict.fromkeys(watching) if n and n not in protocol.inputs]
    encoders = [device for device in wired if device.kind.counts_distance]
    if len(encoders) > 1:
        raise BadInput("a board can count only one encoder.", encoders[1].place)
    return tuple(wired)


def wire_outputs(protocol: Protocol, rig: Rig) -> tuple[Output, ...]:
    """Find the rig's output for each that the protocol names, then the sync lines."""
    wired = []
    for name, need in protocol.outputs.items():
        if name in rig.outputs:
            _check_kind(need, rig.outputs[name])
            if rig.outputs[name].kind.pulses_by_itself:
                raise BadInput(
                    f'"{name}" is a sync output, which pulses by itself. Use one of kind ttl.',
                    need.name.place,
                )
            wired.append(rig.outputs[name])
        elif _must_have(need, protocol):
            raise _missing(need, "output", rig, protocol)
    return (*wired, *(output for output in rig.outputs.values() if output.kind.pulses_by_itself))


def _check_rate(need: Need[object], device: Input) -> None:
    if need.rate and (device.rate or 0) < need.rate:
        message = f'"{need.name}" must be sampled at {need.rate:g} Hz or more. Raise its "rate".'
        raise BadInput(message, device.place)


def _must_have(need: Need[object], protocol: Protocol) -> bool:
    """Whether the rig must have this input or output.

    An optional output that a parameter has chosen must work too, unless a sound stands in.
    """
    chosen = need.name in protocol.outputs and need.name in protocol.values.values()
    stood_in = any(sound.instead_of == need.name for sound in protocol.sounds.values())
    return not (need.optional or need.key) or (chosen and not stood_in)


def _missing(need: Need[object], what: str, rig: Rig, protocol: Protocol) -> BadInput:
    near = did_you_mean(need.name, rig.inputs if what == "input" else rig.outputs)
    cure = near if near.startswith("Did") else "Add it there, or give another rig file with --rig."
    others = [
        name
        for needs, wired in ((protocol.inputs, rig.inputs), (protocol.outputs, rig.outputs))
        for name, other in needs.items()
        if name not in wired and other is not need and _must_have(other, protocol)
    ]
    more = f" It also lacks {', '.join(others)}." if others else ""
    return BadInput(
        f'the rig in {rig.document.place.file} has no {what} "{need.name}". {cure}{more}',
        need.name.place,
    )


def _check_kind(need: Need[object], found: Input | Output) -> None:
    if need.kind and str(need.kind) not in (found.kind.name, found.kind.serves_as):
        raise BadInput(
            f'"{need.name}" must be of kind {need.kind}, but {found.place} makes it {found.kind}.',
            need.name.place,
        )


def _check_thresholds(need: Need[object], found: Input, protocol: Protocol) -> None:
    used = protocol.listens_to(need.name)
    if found.kind.sampled and not found.thresholds and (used or need.kind != found.kind):
        raise BadInput(
            f'this protocol needs "{need.name}" to be on or off. Give it on_above and off_below '
            f"in {found.place}.",
            need.name.place,
        )


def input_specs(
    inputs: Sequence[Input], rig: Rig, wheel: WheelCode, traced: bool
) -> Iterator[InputSpec]:
    """Describe each input to the board. A `traced` program is for trial runs, with no screen."""
    asm, encoding, sampling = wheel.asm, wheel.math.encoding, sampling_of(inputs)
    for device in inputs:
        flags, settings = In.LOW * device.active_low | In.PULLUP * device.pullup, 0
        wait, min_width = device.debounce, encoding.duration(device.min_width, device.place)
        if device.kind.counts_distance:
            flags, wait = flags | In.ENCODER | In.FRESH * wheel.is_read, device.report_every
            wait = _REPORTS_FOR_A_SCREEN if wheel.is_shown and not traced else wait
            settings = wheel.goals[0].index if wheel.goals else 0
        elif sampling and device.kind.sampled:
            lower, upper = threshold_readings(device)
            words = min_width, wrap(lower << 16 | upper), sampling.slot(rig.rate)
            flags, settings = flags | In.ANALOG, asm.constants(*words).index
        elif min_width:
            settings = asm.constants(min_width).index
        first, second = (
            rig.board.locate(pin) if pin else (NO_PORT, 0)
            for pin in (device.pin, device.second_pin)
        )
        debounce = asm.constants(encoding.duration(wait, device.place)).index
        yield InputSpec(*first, flags | In.MIN_WIDTH * bool(min_width), debounce, *second, settings)


def output_spec(output: Output, rig: Rig, code: OutputCode, metered: bool, mark: int) -> OutputSpec:
    """Describe an output to the board. A `metered` one counts toward the water ceiling."""
    asm, encoding = code.asm, code.math.encoding
    if output.kind.pulses_by_itself and output.width > max(output.max_on, Output.width):
        cure = "Raise max_on, or shorten width."
        raise BadInput(f'the pulses of "{output.name}" outlast its max_on. {cure}', output.place)
    flags, channel, setting, limit = Out.LOW * output.active_low, 0, 0, 0
    if output.kind.makes_tones:
        flags, setting = (
            flags | Out.TONE,
            asm.constants(encoding.pitch(output.pitch, output.place)).index,
        )
    if output.name in code.dimmed:
        if output.pin not in rig.board.pwm_pins and rig.board.physical:
            pins = ", ".join(sorted(rig.board.pwm_pins))
            raise BadInput(
                f'"{output.name}" is dimmed, so it needs a PWM pin: {pins}.', output.place
            )
        channel = rig.board.pwm_pins.index(output.pin) if rig.board.physical else 0
        flags, setting = flags | Out.DIMMED, asm.constants(255).index
    if metered and output.calibration:
        most = encoding.integer(
            output.calibration.amount_at(output.max_on), Type(VOLUME), 1e3, output.place
        )
        flags, limit = flags | Out.METERED, asm.scratch(most, 0).index
    if output.max_duty:
        credit = encoding.duration(output.max_duty * output.duty_window, output.place)
        refill = factor(output.max_duty / (1 - output.max_duty), output.place)
        flags, limit = flags | Out.DUTY, asm.scratch(credit, 0, *refill).index
    if output.max_total:
        total = encoding.duration(output.max_total, output.place)
        flags, setting = flags | Out.TOTAL, asm.scratch(total).index
    if output.water_calibration and code.math.rules > 1:
        channel, setting = dead_time_bytes(
            round(output.water_calibration.dead_time * encoding.rate)
        )
    table = _table(output, encoding) if output.name in code.looked_up or metered else []
    return OutputSpec(
        *rig.board.locate(output.pin),
        flags,
        channel,
        asm.constants(encoding.duration(output.max_on, output.place)).index,
        setting,
        asm.constants(*table).index if table else 0,
        len(table) // 4,
        limit,
        mark,
    )


def _table(output: Output, encoding: Encoding) -> list[int]:
    assert output.calibration
    scale = 255 if output.kind.dimmable else encoding.rate
    points = [
        (1e3 * x, scale * y)
        for x, y in zip(output.calibration.amounts, output.calibration.settings, strict=True)
    ]
    slopes = [(y2 - y1) / (x2 - x1) for (x1, y1), (x2, y2) in pairwise(points)]
    return [
        word
        for (x, y), slope in zip(points, [*slopes, slopes[-1]], strict=True)
        for word in (round(x), round(y), *factor(slope, output.place))
    ]
