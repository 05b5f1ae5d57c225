"""Reading `stimuli`, and working out what one looks like under a trial's values."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from hardware.screen.model import Picture
from rig.errors import BadInput, did_you_mean
from rig.expressions.evaluate import evaluate, evaluate_amount, show_value
from rig.expressions.model import BOARD, PARAMETER, Expr, Type, Value
from rig.expressions.reader import Scope, expect, expression_text, read_expression
from rig.files.document import Table, Text, as_choice, as_table, as_text, text
from rig.language.model import Stimulus
from rig.units import (
    ANGLE,
    DAY,
    FREQUENCY,
    LENGTH,
    NUMBER,
    SPATIAL_FREQUENCY,
    TIME,
    AmountKey,
    show_quantity,
)

_AMOUNT_KEYS = (
    AmountKey("duration", TIME, 0.001, DAY),
    AmountKey("frames", NUMBER, 1, 1_000_000, whole=True),
    *(AmountKey(name, NUMBER, 0, 1) for name in ("contrast", "brightness")),
    AmountKey("spatial_frequency", SPATIAL_FREQUENCY, 0.001, 60),
    AmountKey("temporal_frequency", FREQUENCY, 0, 250),
    *(AmountKey(name, ANGLE, -720, 720) for name in ("direction", "phase")),
    AmountKey("size", ANGLE, 0.01, 360),
    *(AmountKey(name, ANGLE, -90, 90) for name in ("x", "y")),
    AmountKey("position", LENGTH, -100_000, 100_000),
    AmountKey("length", LENGTH, 0.01, 100_000),
    *(AmountKey(name, LENGTH, 0.001, 100) for name in ("width", "height", "period")),
)
AMOUNTS = {key.name: key for key in _AMOUNT_KEYS}
FOLLOWING = ("x", "y", "phase", "contrast", "brightness", "position")  # may use the board's values
FROZEN = "frozen"
BRACES = re.compile(r"\{[^{}]+\}")
_TIMED, _PLACED = ("duration", "frames"), ("size", "x", "y", FROZEN)
_WALLS = ("position", "length", "width", "height", "period", "wave", "contrast")
_WAVE = ("wave", "contrast", "spatial_frequency", "temporal_frequency", "direction", "phase")
KEYS_BY_KIND = {
    "grating": (*_WAVE, "mask", *_PLACED, *_TIMED),
    "flash": ("brightness", *_PLACED, *_TIMED),
    "gray": _TIMED,
    "fixation": ("brightness", *_PLACED, *_TIMED),
    "text": ("text", "brightness", *_PLACED, *_TIMED),
    "instructions": ("text", "brightness", "size"),
    "image": ("file", "contrast", *_PLACED, *_TIMED),
    "corridor": (*_WALLS, FROZEN, *_TIMED),
    "sequence": ("items",),
}
_REQUIRED = {
    "spatial_frequency": "0.05 cycles/deg",
    "text": "Get ready",
    "items": "[A, B]",
    "file": "cat.png",
    "position": "travel(wheel)",
}


def read_stimuli(
    tables: Mapping[Text, Table], scope: Scope, parameters: Mapping[str, Value]
) -> dict[str, Stimulus]:
    """Read the `stimuli` section.

    What depends on parameters alone is checked now, and the rest when it is drawn.
    """
    stimuli = {str(name): _read(name, fields, scope) for name, fields in tables.items()}
    for stimulus in stimuli.values():
        for key, expr in stimulus.fields.items():
            if key == "items":
                _check_items(expr, stimuli)
            elif key in AMOUNTS and expr.needs <= {PARAMETER}:
                _amount(stimulus, key, parameters)
    return stimuli


def keys_of(kind: str) -> tuple[str, ...]:
    """The keys that describe a stimulus of this kind."""
    return KEYS_BY_KIND[kind]


def pictures(
    name: str, stimuli: Mapping[str, Stimulus], values: Mapping[str, Value]
) -> tuple[Picture, ...]:
    """A sequence's items in order, or the one picture of any other stimulus."""
    stimulus = stimuli[name]
    if stimulus.kind == "sequence":
        items = evaluate(stimulus.fields["items"], values)
        assert isinstance(items, tuple)
        return tuple(picture_of(stimuli[str(item)], values) for item in items)
    return (picture_of(stimulus, values),)


def picture_of(stimulus: Stimulus, values: Mapping[str, Value]) -> Picture:
    """What a stimulus looks like under these values. It must not be a sequence."""
    keys = [key for key in stimulus.fields if key in AMOUNTS]
    amounts = {key: _amount(stimulus, key, values) for key in keys}
    return _picture(stimulus, amounts, _filled_text(stimulus, values))


def samples(stimuli: Mapping[str, Stimulus], parameters: Mapping[str, Value]) -> list[Picture]:
    """Each stimulus but the sequences, with a stand-in for any amount that is yet to be drawn."""
    found = []
    for stimulus in stimuli.values():
        if stimulus.kind == "instructions":
            found.append(picture_of(stimulus, parameters))
        elif stimulus.kind != "sequence":
            amounts = {
                key: _amount(stimulus, key, parameters) if expr.needs <= {PARAMETER} else 1.0
                for key, expr in stimulus.fields.items()
                if key in AMOUNTS
            }
            found.append(_picture(stimulus, amounts, stimulus.text))
    return found


def _picture(stimulus: Stimulus, amounts: dict[str, Any], words: str) -> Picture:
    file = str(stimulus.file) if stimulus.file else None
    amounts |= {"wave": stimulus.wave, "mask": stimulus.mask, "follows": stimulus.follows}
    return Picture(str(stimulus.name), stimulus.kind, text=words, file=file, **amounts)


def _filled_text(stimulus: Stimulus, values: Mapping[str, Value]) -> str:
    def fill(found: re.Match[str]) -> str:
        if not (expr := stimulus.fields.get(found[0])):
            return found[0]
        value = evaluate(expr, values)
        return show_value(round(value, 6) + 0 if isinstance(value, float) else value, expr.type)

    return BRACES.sub(fill, stimulus.text)


def _read(name: Text, fields: Table, scope: Scope) -> Stimulus:
    what = f'the kind of "{name}" ({", ".join(KEYS_BY_KIND)})'
    kind = as_choice(fields.find("kind"), what, name.place, KEYS_BY_KIND)
    as_table(fields, f'{kind} "{name}"', name.place, ("kind", *KEYS_BY_KIND[kind], "screens"))
    for key, example in _REQUIRED.items():
        if key in KEYS_BY_KIND[kind] and fields.find(key) is None:
            raise BadInput(f'{kind} "{name}" needs a line like "{key}: {example}".', name.place)
    if "duration" in fields and "frames" in fields:
        raise BadInput('give "duration" or "frames", not both.', fields.place_of("frames"))
    expressions = {}
    for key, node in fields.items():
        if key in AMOUNTS or key in ("items", FROZEN):
            source = expression_text(node, key, key.place)
            expr = read_expression(source, key, key.place, scope)
            if BOARD in expr.needs and key not in (*FOLLOWING, FROZEN):
                raise BadInput(
                    f"the board's values cannot be used in {key}, only in {', '.join(FOLLOWING)}, "
                    f"{FROZEN} and text.",
                    expr.place,
                )
            dimension = AMOUNTS[key].dimension if key in AMOUNTS else NUMBER
            expressions[str(key)] = expr if key == "items" else expect(expr, dimension, key, source)
    words, file = fields.optional_text("text"), fields.optional_text("file")
    expressions |= _text_parts(words, scope) if words else ()
    is_gabor = fields.choice("mask", ("circle", "gaussian"), "circle") == "gaussian"
    if "mask" in fields and "size" not in fields:
        raise BadInput('a mask needs a "size". A Gaussian\'s is 6 SDs.', fields.place_of("mask"))
    if FROZEN in fields and not any(
        BOARD in x.needs for k, x in expressions.items() if k != FROZEN
    ):
        message = f'nothing in "{name}" follows the board, so there is nothing to freeze.'
        raise BadInput(message, fields.place_of(FROZEN))
    stimulus = Stimulus(
        name,
        kind,
        expressions,
        wave=fields.choice("wave", ("sine", "square"), "sine"),
        text=(words or "").strip(),
        screens=_screens(fields),
        mask="gaussian" if is_gabor else None,
        file=(Path(file.place.file).parent / file).absolute() if file else None,
    )
    for expr in expressions.values():
        if kind == "instructions" and not expr.needs <= {PARAMETER}:
            raise BadInput("instructions come before any value is drawn.", expr.place)
    return stimulus


def _text_parts(words: Text, scope: Scope) -> Iterator[tuple[str, Expr]]:
    """Each `{part}` of a text that stands for a value. Any other is shown as it is written.

    That includes a switch's name, as in "Press {left}". `rig check` tells of them.
    """
    for part in BRACES.findall(words):
        with suppress(BadInput):
            expr = read_expression(
                text(part[1:-1].strip(), words.place), "text", words.place, scope
            )
            if (expr.needs or "trials" in part) and (expr.op, expr.type) != ("input", Type()):
                yield part, expr


def _screens(fields: Table) -> tuple[Text, ...]:
    node, place = fields.find("screens"), fields.place_of("screens")
    if "screens" not in fields:
        return ()
    names = node if isinstance(node, list) and node else [node]
    return tuple(as_text(screen, "a screen's name", place) for screen in names)


def _check_items(items: Expr, stimuli: Mapping[str, Stimulus]) -> None:
    if not (items.type.many and items.type.names):
        raise BadInput("items must be a list of stimuli, like [A, B].", items.place)
    for name in sorted(items.type.names):
        if name not in stimuli:
            raise BadInput(f'no stimulus "{name}". {did_you_mean(name, stimuli)}', items.place)
        item = stimuli[name]
        if item.kind in ("sequence", "instructions", "corridor"):
            raise BadInput(f'"{name}" is of kind {item.kind}, which no item can be.', items.place)
        if item.follows:
            raise BadInput(f'"{name}" follows the board, which no item can do.', items.place)
        if not item.fields.keys() & _TIMED:
            raise BadInput(
                f'"{name}" is in a sequence, so it needs "duration" or "frames".', item.name.place
            )
        if item.screens:
            raise BadInput(
                f'"{name}" is in a sequence. Choose screens for the whole of that.', item.name.place
            )


def _amount(stimulus: Stimulus, key: str, values: Mapping[str, Value]) -> float:
    expr, rule = stimulus.fields[key], AMOUNTS[key]
    value = evaluate_amount(expr, values)
    if BOARD in expr.needs and math.isfinite(value):  # it may well leave the screen
        return round(value, 6) + 0
    if not rule.allows(value):
        shown = show_quantity(value, rule.dimension)
        share = " For a percentage, write %." if rule.high == 1 else ""
        raise BadInput(
            f'the {key} of "{stimulus.name}" must be {rule.allowed()}, not {shown}.{share}',
            expr.place,
        )
    return value
