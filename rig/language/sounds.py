"""Reading `sounds`, and working out what one is under a trial's values."""

import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from hardware.sound.model import BOTH, LEFT, RIGHT, Sound
from rig.errors import BadInput, did_you_mean
from rig.expressions.evaluate import evaluate_amount
from rig.expressions.model import PARAMETER, Expr, Value
from rig.expressions.reader import Scope, expect, expression_text, read_expression
from rig.files.document import Table, Text, as_choice, as_table
from rig.language.model import SoundSpec
from rig.units import DAY, FREQUENCY, NUMBER, SIGNAL_LEVEL, SOUND_LEVEL, TIME, AmountKey

_AMOUNT_KEYS = (
    *(AmountKey(name, TIME, 1e-4, DAY) for name in ("duration", "every")),
    AmountKey("level", SIGNAL_LEVEL, -120, 60),  # whether it would clip is for the speaker to say
    AmountKey("ramp", TIME, 0, 60),
    AmountKey("count", NUMBER, 0, 1_000_000, whole=True),
    *(AmountKey(name, FREQUENCY, 10, 192_000) for name in ("pitch", "low", "high")),
    *(AmountKey(name, FREQUENCY, 0, 500) for name in ("rate", LEFT, RIGHT)),
    AmountKey("width", TIME, 1e-5, 0.1),
    AmountKey("seed", NUMBER, 0, 2**31, whole=True),
)
AMOUNTS = {key.name: key for key in _AMOUNT_KEYS}
_IN_SPL = AmountKey("level", SOUND_LEVEL, -20, 140)
_COMMON = ("duration", "level", "ramp", "every", "count", "speaker", "instead_of")
KEYS_BY_KIND = {
    "tone": ("pitch", *_COMMON),
    "noise": ("low", "high", "seed", *_COMMON),
    "clicks": ("rate", LEFT, RIGHT, "timing", "width", "seed", *_COMMON),
    "file": ("file", *_COMMON),
}
TIMINGS = ("regular", "poisson")
_REQUIRED = {"tone": ("pitch", "5 kHz"), "file": ("file", "call.wav")}
_USUAL_RAMP = 0.005  # for tones and noise, which would begin and end with a click


def read_sounds(
    tables: Mapping[Text, Table],
    scope: Scope,
    parameters: Mapping[str, Value],
    optional_outputs: Collection[str],
) -> dict[str, SoundSpec]:
    """Read the `sounds` section. A sound that depends on parameters alone is checked now."""
    sounds = {str(name): _read(name, fields, scope) for name, fields in tables.items()}
    for spec in sounds.values():
        if (output := spec.instead_of) and output not in optional_outputs:
            cure = did_you_mean(output, optional_outputs)
            raise BadInput(f'no optional output "{output}". {cure}', output.place)
        if all(expr.needs <= {PARAMETER} for expr in spec.fields.values()):
            sound_with(spec, amounts_of(spec, parameters))
    return sounds


def amounts_of(spec: SoundSpec, values: Mapping[str, Value]) -> dict[str, float]:
    """A sound's amounts by key, under these parameters and drawn values."""
    return {key: evaluate_amount(expr, values) for key, expr in spec.fields.items()}


def sound_with(spec: SoundSpec, amounts: Mapping[str, float], fit_together: bool = True) -> Sound:
    """The sound with these amounts. Raises BadInput if there can be no such sound."""
    in_spl = "level" in amounts and spec.fields["level"].type.dimension == SOUND_LEVEL
    for key, value in amounts.items():
        rule = _IN_SPL if key == "level" and in_spl else AMOUNTS[key]
        rule.check(value, f'the {key} of "{spec.name}"', spec.fields[key].place)
    given: dict[str, Any] = dict(amounts)
    sides = {"rate": BOTH, LEFT: LEFT, RIGHT: RIGHT}
    given["click_rates"] = tuple((sides[key], given.pop(key)) for key in sides if key in given)
    if spec.kind in ("tone", "noise"):
        given.setdefault("ramp", min(_USUAL_RAMP, given.get("duration", math.inf) / 4))
    if "every" in given:
        given.setdefault("count", math.inf)
    if "seed" in given:
        given["seed"] = int(given["seed"])
    name = str(spec.name)
    sound = Sound(name, spec.kind, in_spl=in_spl, poisson=spec.poisson, file=spec.file, **given)
    if fit_together and (problem := inconsistency(sound)):
        raise BadInput(f'in "{name}", {problem}.', spec.name.place)
    return sound


def inconsistency(sound: Sound) -> str | None:
    """Say which of a sound's amounts do not fit together, if any."""
    if 2 * sound.ramp > sound.duration:
        return f"two ramps of {sound.ramp:g} s do not fit in {sound.duration:g} s"
    if 0 < sound.every < sound.duration and not (sound.file and sound.duration == math.inf):
        return 'each repeat must end before the next. Give a "duration" of at most "every"'
    if sound.low >= sound.high > 0:
        return '"low" must be under "high"'
    if not sound.poisson and any(rate * sound.width >= 1 for _, rate in sound.click_rates):
        return 'the clicks run together. Give a shorter "width"'
    return None


def _read(name: Text, fields: Table, scope: Scope) -> SoundSpec:
    what = f'the kind of "{name}" ({", ".join(KEYS_BY_KIND)})'
    kind = as_choice(fields.find("kind"), what, name.place, KEYS_BY_KIND)
    as_table(fields, f'{kind} "{name}"', name.place, ("kind", *KEYS_BY_KIND[kind]))
    if kind in _REQUIRED and fields.find(_REQUIRED[kind][0]) is None:
        line = ": ".join(_REQUIRED[kind])
        raise BadInput(f'{kind} "{name}" needs a line like "{line}".', name.place)
    if kind == "clicks" and ("rate" in fields) == (LEFT in fields or RIGHT in fields):
        cure = 'either "rate: 20 Hz", or a rate for each side under "left" and "right"'
        raise BadInput(f'clicks "{name}" need {cure}.', name.place)
    if "count" in fields and "every" not in fields:
        raise BadInput('"count" needs "every", from onset to onset.', fields.place_of("count"))
    poisson = fields.choice("timing", TIMINGS, "regular") == "poisson"
    if kind == "clicks" and "seed" in fields and not poisson:
        raise BadInput('"seed" has no effect on regular clicks.', fields.place_of("seed"))
    file = fields.optional_text("file")
    return SoundSpec(
        name,
        kind,
        {str(key): _amount(key, fields, scope) for key in fields if key in AMOUNTS},
        poisson,
        Path(file.place.file).parent.absolute() / file if file else None,
        fields.optional_text("speaker"),
        fields.optional_text("instead_of"),
    )


def _amount(key: Text, fields: Table, scope: Scope) -> Expr:
    source = expression_text(fields.find(key), key, key.place)
    expr = read_expression(source, key, key.place, scope)
    if key != "level":
        return expect(expr, AMOUNTS[key].dimension, key, source)
    if expr.type.many or expr.type.dimension not in (SOUND_LEVEL, SIGNAL_LEVEL):
        message = f'level must be like 70 dB or -30 dBFS, but "{source}" is {expr.type}.'
        raise BadInput(message, source.place)
    return expr
