"""Evaluating expressions on the computer, from parameters and drawn values."""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from rig.errors import BadInput
from rig.expressions.model import NONE, Expr, Type, Value
from rig.units import show_quantity

Draw = Callable[[Expr, dict[str, Any]], Value]


def round_off(x: float) -> float:
    """Remove the noise of binary fractions, so that 0.1 s * 3 is 0.3 s."""
    return float(f"{x:.14g}")


def is_true(value: Value) -> bool:
    """Whether a value counts as true: anything but 0 and `none`."""
    return bool(value) and value != NONE


def _index(items: tuple[Value, ...], place: float) -> Value:
    if place != int(place) or not -len(items) <= place < len(items):
        raise ArithmeticError(f"a list of {len(items)} has no item {place:g} (the first is item 0)")
    return items[int(place)]


def _power(base: float, exponent: float) -> float:
    if (base < 0 and exponent != int(exponent)) or (base == 0 and exponent < 0):
        raise ArithmeticError(f"{base:g} has no power {exponent:g}")
    return math.pow(base, exponent)


def _log(x: float) -> float:
    if x <= 0:
        raise ArithmeticError(f"log() takes a number above 0, not {x:g}")
    return math.log(x)


def _range(start: float, stop: float) -> tuple[float, ...]:
    if start != int(start) or stop != int(stop) or not 1 <= stop - start <= 10_000:
        raise ArithmeticError(f"range({start:g}, {stop:g}) must give 1 to 10,000 whole numbers")
    return tuple(map(float, range(int(start), int(stop))))


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "min": min,
    "max": max,
    "len": len,
    "index": _index,
    "//": lambda x, y: math.floor(round_off(x / y)),
    "%": lambda x, y: round(x - y * math.floor(round_off(x / y)), 9),
    "not": lambda x: not is_true(x),
    "round": lambda x: math.floor(x + 0.5),
    "floor": math.floor,
    "ceil": math.ceil,
    "**": _power,
    "exp": math.exp,
    "log": _log,
    "range": _range,
    "list": lambda *items: items,
}


def evaluate(expr: Expr, values: Mapping[str, Value], draw: Draw | None = None) -> Value:
    """Work out an expression from named values. `draw` makes its random draws.

    `and`, `or` and `if` leave out the side that they do not need, so it draws nothing.
    A value of the board's is looked up as it is written: `score`, or `travel(wheel)`.
    """
    op = expr.op
    if op == "constant":
        assert expr.value is not None
        return expr.value
    if op in ("name", "variable", "input"):
        return values[str(expr.value)]
    if op in ("since", "running", "travel", "speed"):
        return values[f"{op}({expr.value or expr.args[0].value})"]
    if op == "if":
        return evaluate(
            expr.args[1 if is_true(evaluate(expr.args[0], values, draw)) else 2], values, draw
        )
    if op in ("and", "or"):
        decisive = op == "or"
        for arg in expr.args:
            if is_true(evaluate(arg, values, draw)) == decisive:
                return float(decisive)
        return float(not decisive)
    args = [evaluate(arg, values, draw) for arg in expr.args]
    try:
        if op not in _OPERATIONS:
            assert draw and isinstance(expr.value, tuple)
            return draw(expr, dict(zip(map(str, expr.value[1:]), args, strict=True)))
        result = _OPERATIONS[op](*args)
        if isinstance(result, (str, tuple)):
            return result
        if not math.isfinite(result):
            raise OverflowError("the result is too large")
        return round_off(result)
    except ArithmeticError as error:
        raise BadInput(f"cannot work this out: {error}.", expr.place) from error


def evaluate_amount(expr: Expr, values: Mapping[str, Value]) -> float:
    """Work out an expression that is known to be a number."""
    value = evaluate(expr, values)
    assert isinstance(value, float)
    return value


def show_value(value: Value, kind: Type) -> str:
    """A value as a person would type it."""
    if isinstance(value, tuple):
        return f"[{', '.join(show_value(item, kind) for item in value)}]"
    return value if isinstance(value, str) else show_quantity(value, kind.dimension)
