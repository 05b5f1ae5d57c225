"""Misspelled names under `set`, which would each make a new variable."""

import re
from collections.abc import Iterator

from rig.checker.findings import Finding
from rig.language.model import Protocol


def misspelled_variables(protocol: Protocol) -> Iterator[Finding]:
    """Find undeclared variables that are a slip away from one that is declared, or is read."""
    read = {*protocol.state_leaves("variable"), *protocol.stimulus_leaves("variable")}
    for name, variable in protocol.variables.items():
        for other, meant in () if variable.first else protocol.variables.items():
            in_use = meant.first or (other in read and name not in read)
            if in_use and _is_slip(name, other) and not _is_own_column(name, other, protocol):
                text = (
                    f'"{name}" is not under variables, so this sets a new variable and leaves '
                    f'"{other}" as it was. Did you mean "{other}"? If not, choose a name that '
                    "is less like it."
                )
                yield Finding("misspelled", variable.name.place, text, error=False)
                break


def _is_own_column(name: str, other: str, protocol: Protocol) -> bool:
    """Whether its uses show that it is meant: a copy, another unit, or set beside the other."""
    unit = protocol.variables[other].type
    for branch in protocol.branches():
        sets = {str(key): expr for key, expr in branch.sets}
        if expr := sets.get(name):
            is_copy = expr.op == "variable" and expr.value == other
            fits = expr.value == 0 or (
                expr.type.dimension == unit.dimension and bool(expr.type.names) == bool(unit.names)
            )
            if fits and not is_copy and other not in sets:
                return False
    return True


def _is_slip(name: str, other: str) -> bool:
    """Whether one letter is wrong, missing, extra or swapped with the next; or two, in a long name.

    Names in a series, such as `poke1` and `poke2` or `lick_l` and `lick_r`, are no slips.
    """
    a, b = (word.lower().replace("_", "") for word in (name, other))
    if a == b:
        return name != other
    stems = {re.sub(r"\d+|(?<![^_])[^_](?![^_])", "", word).strip("_") for word in (name, other)}
    if len(stems) == 1 or max(len(a), len(b)) < 3:
        return False
    is_long = min(len(a), len(b)) >= 8 and a[:3] == b[:3] and a[-1] == b[-1]  # unlike `incorrect`
    return _is_within(a, b, 2 if is_long and "_" not in name + other else 1)


def _is_within(a: str, b: str, edits: int) -> bool:
    while a and a[:1] == b[:1]:
        a, b = a[1:], b[1:]
    if a == b or not edits:
        return a == b
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
    rests += [(a[2:], b[2:])] if a[:2] == b[1::-1] else []
    return any(_is_within(*rest, edits - 1) for rest in rests)
