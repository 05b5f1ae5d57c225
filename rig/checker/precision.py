"""Find places where Rig reads or keeps something other than what its author may have meant.

These checks are quick, so a simulation makes them too.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from hardware.screen.contrast import contrast_warning
from hardware.screen.model import Picture, Screen
from rig.checker.findings import Finding
from rig.checker.intervals import Interval, exactly, join
from rig.checker.value_ranges import ValueRanges
from rig.codegen.encoding import TOLERANCE
from rig.compiler.compile import Compiled
from rig.expressions.model import Expr
from rig.files.document import Items, Node, Table, Text
from rig.language.model import Protocol
from rig.language.sources import hidden_file_warning, shipped_protocols
from rig.language.stimuli import BRACES
from rig.session.variable_checks import coarse_steps_text, has_coarse_steps
from rig.units import NUMBER, NUMERAL
from rig.wiring.default_wiring import MADE_UP

_LOOKALIKES = {"mM": ("millimeters", "millimolar"), "M": ("meters", "molar")}
_LOOKALIKE = re.compile(rf"(?<![\w.]){NUMERAL}\s*({'|'.join(_LOOKALIKES)})\b")
_MAX_ROUNDS = 1000  # of a variable that is scaled again and again


def precision_findings(compiled: Compiled) -> list[Finding]:
    """Make all of these checks. Each finding is a warning."""
    protocol = compiled.protocol
    return [
        *_hidden_file(protocol),
        *_lookalike_units(protocol.document),
        *_shrinking_variables(compiled),
        *_board_amounts(compiled),
        *_one_way_wheel(compiled),
        *_faint_stimuli(compiled),
        *_literal_braces(protocol),
        *_screens_at_one_azimuth(compiled),
    ]


def _hidden_file(protocol: Protocol) -> Iterator[Finding]:
    used = Path(protocol.document.place.file)
    if text := hidden_file_warning(used, shipped_protocols()):
        yield Finding("hidden_file", protocol.document.place, text, error=False)


def _lookalike_units(node: Node) -> Iterator[Finding]:
    if isinstance(node, Text):
        for found in _LOOKALIKE.finditer(node):
            read_as, perhaps = _LOOKALIKES[found[1]]
            text = (
                f'"{found[0]}" is read as {read_as}, not {perhaps}. For a concentration, give a '
                "plain number, and say its unit in the name. "
                f"For a length, write {found[1].lower()}."
            )
            yield Finding("unit", node.place, text, error=False)
    elif isinstance(node, Items):
        for item in node:
            yield from _lookalike_units(item)
    elif isinstance(node, Table):
        for key, value in node.items():
            if key not in ("about", "text"):
                yield from (*_lookalike_units(key), *_lookalike_units(value))


def _shrinking_variables(compiled: Compiled) -> Iterator[Finding]:
    """Follow each variable that is scaled from its own last value, once for each trial."""
    protocol = compiled.protocol
    for name, expr in (pair for branch in protocol.branches() for pair in branch.sets):
        variable = protocol.variables[name]
        feeds = any(part.op == "variable" and part.value == name for part in expr.walk())
        if not (feeds and variable.first and expr.uses("*", "/") and has_coarse_steps(variable)):
            continue
        ranges, scale = ValueRanges(protocol), compiled.encoding.scale(variable.type)
        value = ranges.interval(variable.first, {}).only
        for _ in range(int(min(ranges.trials, _MAX_ROUNDS))):
            if not isinstance(value, float):
                break
            if abs(round(value * scale, 0) - value * scale) > TOLERANCE * abs(value * scale):
                text = coarse_steps_text(variable, value, scale)
                yield Finding("rounded", expr.place, f"{text}.", error=False)
                break
            possible = ranges.interval(expr, {f"variable {name}": exactly(value)})
            value = min(possible.numbers(), key=abs) if possible.points else None


def _board_amounts(compiled: Compiled) -> Iterator[Finding]:
    """Find amounts that the board works out from plain variables, and then rounds or ignores."""
    protocol, ranges = compiled.protocol, ValueRanges(compiled.protocol)
    sets = [pair for branch in protocol.branches() for pair in branch.sets]
    facts: dict[str | Expr, Interval] = {}
    for name, variable in protocol.variables.items():
        sources = [expr for target, expr in sets if target == name]
        sources += [variable.first] if variable.first else []
        if sources and all(expr.on_host for expr in sources):
            facts[f"variable {name}"] = join(ranges.interval(expr, {}) for expr in sources)

    scales = [
        (expr, compiled.encoding.scale(protocol.variables[name].type))
        for name, expr in sets
        if has_coarse_steps(protocol.variables[name])
    ]
    for action in protocol.actions():
        effect = action.effect()
        scales += [(effect.count, 1.0)] if effect.count else []
        if effect.level and effect.level.type.dimension == NUMBER:
            scales.append((effect.level, 255.0))
        for expr in action.args.values():
            if not expr.on_host and min(_known_values(ranges.interval(expr, facts)), default=0) < 0:
                text = f"an amount in {action.text} can be negative, which the board takes as 0."
                yield Finding("rounded", expr.place, text, error=False)
    for expr, scale in scales:
        noted = replace(compiled.encoding, roundings={})
        for value in () if expr.on_host else _known_values(ranges.interval(expr, facts)):
            noted.note_rounding(
                value, round(value * scale) / scale, expr.type.dimension, expr.place
            )
        for place, text in noted.roundings.items():
            yield Finding("rounded", place, text, error=False)


def _known_values(interval: Interval) -> list[float]:
    return interval.numbers() if interval.points else []


def _one_way_wheel(compiled: Compiled) -> Iterator[Finding]:
    """Find a moved() that the encoder's wiring cannot serve."""
    for trigger in compiled.protocol.triggers():
        if not (trigger.distance and trigger.input):
            continue
        wheel = compiled.inputs[compiled.input_numbers[trigger.input]]
        low = ValueRanges(compiled.protocol).interval(trigger.distance, {}).low
        if low < 0 and wheel.pin and not wheel.second_pin and compiled.rig.name != MADE_UP:
            text = (
                f'"{wheel.name}" has no second_pin in {wheel.place}, so it counts only one way and '
                f"{trigger.text} cannot tell backward from forward. Wire the encoder's other line."
            )
            yield Finding("one_way_wheel", trigger.text.place, text, error=False)


def _faint_stimuli(compiled: Compiled) -> Iterator[Finding]:
    """Find contrasts that a screen's 8 bits cannot give, among the values that are known now."""
    for name, stimulus in compiled.protocol.stimuli.items():
        key = "contrast" if stimulus.kind in ("grating", "corridor") else "brightness"
        if not (expr := stimulus.fields.get(key)):
            continue
        values = _known_values(ValueRanges(compiled.protocol).interval(expr, {}))
        for screen in list(compiled.rig.screens.values()) or [Screen()]:
            if stimulus.screens and screen.name not in stimulus.screens:
                continue
            for value in sorted(value for value in values if 0 <= value <= 1):
                picture = Picture(
                    name, stimulus.kind, contrast=value, brightness=value, mask=stimulus.mask
                )
                if text := contrast_warning(picture, screen):
                    yield Finding("contrast", expr.place, f"{text}.", error=False)


def _literal_braces(protocol: Protocol) -> Iterator[Finding]:
    """Find a `{part}` of a text that is no value, and so may be a misspelled one."""
    for name, stimulus in protocol.stimuli.items():
        for part in (part for part in BRACES.findall(stimulus.text) if part not in stimulus.fields):
            text = f'{part} is no value that "{name}" can show, so it appears as it is written.'
            yield Finding("braces", stimulus.name.place, text, error=False)


def _screens_at_one_azimuth(compiled: Compiled) -> Iterator[Finding]:
    """Find screens that would show the same part of a corridor."""
    for name, stimulus in compiled.protocol.stimuli.items():
        shown_on = stimulus.screens or compiled.rig.screens
        azimuths = [each.azimuth for each in compiled.rig.screens.values() if each.name in shown_on]
        if stimulus.kind == "corridor" and len(set(azimuths)) < len(azimuths):
            text = f'two screens show the same view of "{name}". Give each its own "azimuth".'
            yield Finding("azimuth", stimulus.name.place, text, error=False)
