"""Parameters: their values and ranges, and settings from outside the file."""

from collections.abc import Mapping
from dataclasses import replace

from rig.errors import BadInput, Place, did_you_mean
from rig.expressions.evaluate import evaluate, evaluate_amount, show_value
from rig.expressions.model import Type, Value, Values
from rig.expressions.reader import Scope, expect, expression_text, is_bare_zero, read_expression
from rig.files.document import Node, Table, Text, as_list, as_table, as_text, table, text
from rig.language.model import Parameter
from rig.units import NUMBER, SIGNAL_LEVEL, SOUND_LEVEL, TIME, VOLUME

LIMITS = {"trials": NUMBER, "duration": TIME, "water_ceiling": VOLUME}
PARAMETER_KEYS = ("value", "min", "max", "choices", "about")


def _spelled_out(name: Text, node: Node) -> Table:
    if isinstance(node, Table):
        return as_table(node, f'"{name}"', name.place, PARAMETER_KEYS)
    return table([(text("value", name.place), node)], name.place)


def read_parameter(
    name: Text, node: Node, scope: Scope, values: Values, setting: Text | None = None
) -> Parameter:
    """Read a parameter, and check its value against its range.

    A setting takes the place of the file's value, and must be of the same kind.
    """
    fields = _spelled_out(name, node)
    source = expression_text(fields.find("value"), f'"{name}"', name.place)
    expr = read_expression(source, name, name.place, scope)
    kind = expr.type
    limits: dict[str, float] = {}
    for key in ("min", "max"):
        if key in fields:
            limit_text = fields.text(key)
            limit = read_expression(limit_text, key, fields.place, scope)
            kind = limit.type if is_bare_zero(expr) and not is_bare_zero(limit) else kind
            limit = expect(limit, kind.dimension, f'the {key} of "{name}"', limit_text)
            limits[key] = evaluate_amount(limit, values)
    choices = tuple(
        as_text(choice, "a choice", fields.place) for choice in as_list(fields.find("choices"))
    )
    allowed = [read_expression(choice, "a choice", choice.place, scope) for choice in choices]
    if setting is not None:
        bare_list = kind.many and "[" not in setting
        source = text(f"[{setting}]", setting.place) if bare_list else setting
        expr = read_expression(source, name, source.place, scope)
        if {kind.dimension, expr.type.dimension} == {SOUND_LEVEL, SIGNAL_LEVEL} and not limits:
            kind = replace(kind, dimension=expr.type.dimension)  # a level may be given either way
        if not kind.names and not kind.many:
            expect(expr, kind.dimension, f'"{name}"', source)
        elif _shape(expr.type) != _shape(kind):
            raise BadInput(
                f'"{name}" must be of the same kind as {fields.find("value")}.', source.place
            )
    if kind.names:
        names = (expr.type.names or frozenset()).union(
            *(choice.type.names or () for choice in allowed)
        )
        kind = Type(names=names, many=kind.many)
    parameter = Parameter(
        name,
        evaluate(expr, values),
        kind,
        source,
        limits.get("min"),
        limits.get("max"),
        tuple(show_value(evaluate(choice, values), choice.type) for choice in allowed),
        fields.text("about") if "about" in fields else "",
    )
    check_range(parameter, parameter.value, source.place)
    return parameter


def _shape(kind: Type) -> tuple[object, ...]:
    return bool(kind.names), kind.many, kind.dimension


def check_range(parameter: Parameter, value: Value, place: Place) -> None:
    """Raise BadInput if the parameter cannot have this value."""
    kind = replace(parameter.type, many=False)
    for item in value if isinstance(value, tuple) else (value,):
        shown = f'"{parameter.name}" is {show_value(item, kind)}'
        if parameter.choices and show_value(item, kind) not in parameter.choices:
            raise BadInput(f"{shown}. Choose from: {', '.join(parameter.choices)}.", place)
        if isinstance(item, float) and parameter.min is not None and item < parameter.min:
            raise BadInput(f"{shown}, below its min of {show_value(parameter.min, kind)}.", place)
        if isinstance(item, float) and parameter.max is not None and item > parameter.max:
            raise BadInput(f"{shown}, above its max of {show_value(parameter.max, kind)}.", place)


def locate_settings(document: Table, settings: Mapping[str, str]) -> dict[str, Text]:
    """Refuse a setting for no parameter, and give each other its place for errors."""
    known = [*document.section("parameters"), *LIMITS, *document.section("options")]
    for name in settings:
        if name not in known:
            raise BadInput(f'no parameter "{name}". {did_you_mean(name, known)}', Place("--set"))
    return {name: text(value, Place(f"--set {name}")) for name, value in settings.items()}


def with_settings(
    document: Table, settings: Mapping[str, Text], parameters: Mapping[str, Parameter]
) -> Table:
    """The document as it would be with the settings typed in."""
    changed = table(document.items(), document.place)
    own = document.section("parameters")
    own = table(own.items(), own.place)
    for name, value in settings.items():
        if name in LIMITS:
            changed[text(name, value.place)] = value
            continue
        key, fields = parameters[name].name, _spelled_out(parameters[name].name, own.find(name))
        typed = parameters[name].text
        if parameters[name].value == 0:  # a bare 0 would lose its unit
            typed = text(show_value(0.0, parameters[name].type), value.place)
        own[key] = table([*fields.items(), (text("value", value.place), typed)], fields.place)
        changed[text("parameters", own.place)] = own
    return changed
