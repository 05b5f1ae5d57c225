"""Random and patterned draws.

Each draw in a protocol has a stream of its own, and its nth value depends only on the seed, its
column's name and n. So adding a column changes no other, and a session can be taken up anywhere.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from random import Random
from statistics import NormalDist
from typing import Any, TypeAlias

from rig.expressions.evaluate import evaluate
from rig.expressions.model import PARAMETER, Expr, Value, Values
from rig.files.document import Text

# For each draw: how many it has made, and its present run (of hits if positive, else of misses).
Progress: TypeAlias = dict[str, tuple[int, int]]
_RUNS = {"blocks": "size", "every": "n"}  # the draws that count out runs, and a run's length


def draw_columns(
    columns: Mapping[Text, Expr], known: Values, seed: int, progress: Progress
) -> Values:
    """Draw one value for each column, and advance `progress`."""
    values, name = dict(known), ""
    made: Values = {}  # abs() and `a < x < b` read one draw twice

    def draw(expr: Expr, args: dict[str, Any]) -> Value:
        assert isinstance(expr.value, tuple)
        site = f"{name}:{expr.value[0]}"
        if site not in made:
            advance = _next_in_run if _has_drawn_runs(expr) else _next
            before = progress.get(site, (0, 0))
            made[site], progress[site] = advance(expr, args, f"{seed}:{site}", *before)
        return made[site]

    for name, expr in columns.items():
        values[name] = as_logged(evaluate(expr, values, draw))
    return {str(name): values[name] for name in columns}


def _next(
    expr: Expr, args: dict[str, Any], stream: str, count: int, run: int
) -> tuple[Value, tuple[int, int]]:
    """A draw's next value, and its progress after that."""
    value = _draw(expr.op, args, stream, count, run)
    return value, (count + 1, max(run, 0) + 1 if value else min(run, 0) - 1)


def _argument(draw: Expr, name: str) -> Expr:
    assert isinstance(draw.value, tuple)
    return draw.args[draw.value[1:].index(name)]


def _has_drawn_order(draw: Expr) -> bool:
    return draw.op == "blocks" and _argument(draw, "items").op == "permutation"


def _has_drawn_runs(draw: Expr) -> bool:
    """Whether it is `blocks` or `every`, with a length or an order that is not fixed."""
    if draw.op not in _RUNS:
        return False
    return _has_drawn_order(draw) or not _argument(draw, _RUNS[draw.op]).needs <= {PARAMETER}


def _next_in_run(
    expr: Expr, args: dict[str, Any], stream: str, begun: int, left: int
) -> tuple[Value, tuple[int, int]]:
    """The same as `_next`, for drawn runs. Each keeps the length that it began with.

    Their progress is how many runs have begun, and how many values are left in the last.
    """
    if not left:
        begun, left = begun + 1, _count(args, _RUNS[expr.op])
    if expr.op == "every":
        return float(left == 1), (begun, left - 1)
    items = args["items"]
    passes, place = divmod(begun - 1, len(items))
    if _has_drawn_order(expr):  # one order for each pass through the blocks
        items = _shuffled(tuple(sorted(items, key=str)), f"{stream}:{passes}")
    return items[place], (begun, left - 1)


def as_logged(value: Value) -> Value:
    """Round a drawn value to six decimals, so that the log holds what the board was given."""
    if isinstance(value, tuple):
        return tuple(map(as_logged, value))
    if isinstance(value, float):  # six decimals would change a tiny value by too much
        return round(value, 6) if abs(value) >= 5e-5 else float(f"{value:.3g}")
    return value


def _draw(function: str, args: dict[str, Any], stream: str, count: int, run: int) -> Any:
    items = args.get("items", ())
    if function == "every":
        return float((count + 1) % _count(args, "n") == 0)
    if function == "blocks":
        return items[count // _count(args, "size") % len(items)]
    if function == "shuffle":
        block, place = divmod(count, len(items) * _count(args, "repeat"))
        return _shuffled(items * _count(args, "repeat"), f"{stream}:{block}")[place]
    if function == "permutation":
        return _shuffled(items, f"{stream}:{count}")
    u = Random(f"{stream}:{count}").random()  # the one method whose sequence Python guarantees
    if function == "choice":
        return items[int(u * len(items))]
    if function == "chance":
        if not 0 <= args["p"] <= 1:
            raise ArithmeticError(f"a chance must be from 0 to 1, not {args['p']:g}")
        if "max_misses" in args and -run >= _count(args, "max_misses"):
            return 1.0
        return float(u < args["p"] and not ("max_hits" in args and run >= _count(args, "max_hits")))
    return _continuous(function, args, u)


def _continuous(function: str, args: dict[str, float], u: float) -> float:
    """The value at quantile `u` of a uniform, exponential or normal draw.

    Limits cut the distribution's tails off; no value is piled up on them.
    """
    low = args.get("low", args.get("min", 0.0 if function == "exponential" else -math.inf))
    high = args.get("high", args.get("max", math.inf))
    if low > high:
        raise ArithmeticError(f"the lower limit of {function}() is above the upper one")
    if function == "uniform" or low == high:
        return low + u * (high - low)
    if function == "exponential":
        if args["mean"] <= 0:
            raise ArithmeticError("the mean of exponential() must be above 0")
        return low - args["mean"] * math.log1p(u * math.expm1((low - high) / args["mean"]))
    if args["sd"] == 0 and low <= args["mean"] <= high:
        return args["mean"]
    if args["sd"] <= 0:
        raise ArithmeticError("the sd of normal() must be above 0")
    normal = NormalDist(args["mean"], args["sd"])
    below, within = normal.cdf(low), normal.cdf(high) - normal.cdf(low)
    if within < 1e-9:
        raise ArithmeticError("the limits of normal() leave out nearly all of it")
    return normal.inv_cdf(min(max(below + u * within, 1e-16), 1 - 1e-16))


def _count(args: dict[str, float], name: str) -> int:
    value = args.get(name, 1.0)
    if value != int(value) or not 1 <= value <= 100_000:
        raise ArithmeticError(f"{name} must be a whole number from 1 to 100,000, not {value:g}")
    return int(value)


@lru_cache(maxsize=16)  # shuffle() asks for the same order throughout a block
def _shuffled(items: tuple[Value, ...], stream: str) -> tuple[Value, ...]:
    random = Random(stream)
    return tuple(sorted(items, key=lambda _: random.random()))
