"""Faults in amounts: too large for the board's 32 bits, or out of range on some trial."""

import math
from collections.abc import Iterator

from hardware.twin.arithmetic import MOST
from rig.checker.findings import Finding
from rig.checker.flow import Flow
from rig.checker.intervals import between, exactly, holds
from rig.checker.outputs import is_reachable_range, shown
from rig.checker.value_ranges import Facts, ValueRanges
from rig.codegen.encoding import Encoding
from rig.expressions.model import BOARD, BOARD_LEAVES, Expr
from rig.language.actions import Action
from rig.language.model import Protocol, Stimulus
from rig.language.stimuli import AMOUNTS
from rig.units import DAY, TIME

ASSUMED_WAIT = 600.0  # a wait on the subject has no bound, so it is taken to last up to this
_MAX_ROUNDS = 1000  # of a variable that feeds on itself, where `trials` does not say
_SCALES = Encoding(1e6, ())


def _most(expr: Expr) -> float:
    return MOST / _SCALES.scale(expr.type)


def _durations(protocol: Protocol) -> list[Expr]:
    amounts = [trigger.amount for trigger in protocol.triggers() if trigger.amount]
    amounts += [expr for action in protocol.actions() for expr in action.args.values()]
    amounts += filter(None, protocol.timers.values())
    return [expr for expr in amounts if expr.type.dimension == TIME]


def out_of_range(ranges: ValueRanges) -> Iterator[Finding]:
    """Find times and indexes that a draw can put out of range, which would end a session."""
    protocol = ranges.protocol
    for expr in _durations(protocol):
        for end in ranges.interval(expr, {})[:2] if expr.on_host else ():
            if math.isfinite(end) and not 0 <= end <= DAY:
                text = f"this time can come to {shown(end, expr)}, but must be from 0 to 24 h. "
                cure = "Limit what it is worked out from; a draw takes min= and max=."
                yield Finding("range", expr.place, text + cure, is_reachable_range(expr, ranges))
    for expr in (*ranges.drawn.values(), *protocol.state_expressions()):
        for part in _always_worked_out(expr):
            if part.op == "index" and (items := ranges.items(part.args[0], {})):
                low, high = ranges.interval(part.args[1], {})[:2]
                if math.isfinite(end := high if high >= len(items) else low) and not (
                    -len(items) <= end < len(items)
                ):
                    text = f"a list of {len(items)} has no item {end:g} (the first is item 0)."
                    sure = is_reachable_range(part.args[1], ranges) and not part.args[1].uses("%")
                    if sure or low >= len(items):
                        yield Finding("range", part.place, text)


def impossible_stimuli(flow: Flow) -> Iterator[Finding]:
    """Find stimulus values that a draw can put out of range, which would end a session."""
    ranges = flow.ranges
    for action, facts, _ in flow.visits:
        if isinstance(action, Action) and (chosen := action.effect().stimulus):
            for stimulus in _shown_stimuli(chosen, facts, ranges):
                for key, expr in stimulus.fields.items():
                    if key not in AMOUNTS or BOARD in expr.needs:
                        continue
                    low, high = AMOUNTS[key].low, AMOUNTS[key].high
                    for end in ranges.interval(expr, facts)[:2]:
                        if math.isfinite(end) and not low <= end <= high:
                            text = (
                                f'the {key} of "{stimulus.name}" can come to {shown(end, expr)}, '
                                f"but must be from {shown(low, expr)} to {shown(high, expr)}."
                            )
                            yield Finding(
                                "range", expr.place, text, is_reachable_range(expr, ranges)
                            )


def _shown_stimuli(chosen: Expr, facts: Facts, ranges: ValueRanges) -> Iterator[Stimulus]:
    """Each stimulus that it may name, with a sequence's items in the sequence's place."""
    names = ranges.interval(chosen, facts).points or chosen.type.names or ()
    for name, stimulus in ranges.protocol.stimuli.items():
        if name in names and stimulus.kind == "sequence":
            yield from _shown_stimuli(stimulus.fields["items"], facts, ranges)
        elif name in names:
            yield stimulus


def _always_worked_out(expr: Expr) -> Iterator[Expr]:
    yield expr
    for arg in expr.args[:1] if expr.op in ("if", "and", "or") else expr.args:
        yield from _always_worked_out(arg)


def overflows(flow: Flow) -> Iterator[Finding]:
    """Find results that are too large for the board, and divisions by zero."""
    ranges = flow.ranges
    long = {id(expr) for expr in _durations(flow.protocol) if expr.on_host}  # these reach 24 h
    for what, facts, variable in flow.visits:
        facts = _with_since_capped(facts)
        for expr in what.args.values() if isinstance(what, Action) else [what]:
            found = None if id(expr) in long else _overflow(expr, facts, ranges)
            if variable and not found:
                found = _unbounded_growth(variable, expr, facts, ranges)
            if found:
                yield found


def _with_since_capped(facts: Facts) -> Facts:
    return {
        key: between(min(interval.low, ASSUMED_WAIT), min(interval.high, ASSUMED_WAIT))
        if isinstance(key, str) and key.startswith("since ")
        else interval
        for key, interval in facts.items()
    }


def _overflow(expr: Expr, facts: Facts, ranges: ValueRanges, held: bool = True) -> Finding | None:
    """The first part that the board must hold and cannot. It folds fixed factors into one."""
    if expr.op in BOARD_LEAVES or expr.type.names:
        return None
    interval = ranges.interval(expr, facts)
    worst = max((x for x in interval[:2] if math.isfinite(x)), key=abs, default=0.0)
    if held and abs(worst) > _most(expr):
        always = interval.low > _most(expr) or interval.high < -_most(expr)
        sure = always or is_reachable_range(expr, ranges)
        text = (
            f"this can come to {shown(worst, expr)}, and would overflow: the board calculates "
            f"with at most {shown(_most(expr) // 1, expr)}. Limit it with min() or "
            "a draw's max=, or scale it down."
        )
        return Finding("overflow", expr.place, text, sure)
    if expr.on_host:
        return None
    if expr.op in ("/", "//", "%"):
        divisor = ranges.interval(expr.args[1], facts)
        if divisor.only == 0 or (
            expr.args[1].op == "variable" and divisor.points and holds(divisor, 0.0)
        ):
            text = "this can divide by zero, which would overflow. Test the divisor first."
            return Finding("overflow", expr.place, text, divisor.only == 0)
    folded = expr.op in ("*", "/") and (
        expr.args[1].on_host or (expr.op == "*" and expr.args[0].on_host)
    )
    for number, arg in enumerate(expr.args):
        there: Facts | None = facts
        if expr.op == "if" and number:
            there = ranges.assume(expr.args[0], number == 1, facts)
        elif expr.op in ("and", "or") and number:
            there = ranges.assume(expr.args[number - 1], expr.op == "and", facts)
        if there is None:
            continue
        within = folded and (arg.on_host or arg.op in ("*", "/"))
        if found := _overflow(arg, there, ranges, not within):
            return found
        facts = there if expr.op != "if" else facts
    return None


def _unbounded_growth(name: str, expr: Expr, facts: Facts, ranges: ValueRanges) -> Finding | None:
    """A variable that grows from its own last value, taken once round for each trial."""
    first, key = ranges.protocol.variables[name].first, f"variable {name}"
    feeds = any(part.op == "variable" and part.value == name for part in expr.walk())
    if not first or not feeds or expr.type.names or math.isfinite(facts[key].high):
        return None
    value = ranges.interval(first, {}).high
    for trial in range(1, int(min(ranges.trials, _MAX_ROUNDS)) + 1):
        value = ranges.interval(expr, {**facts, key: exactly(value)}).high
        if math.isinf(value):
            return None
        if value > _most(expr):
            text = (
                f'"{name}" keeps growing, and can overflow once it has been set {trial} times: the '
                f"board calculates with at most {shown(_most(expr) // 1, expr)}. "
                "Limit it with min()."
            )
            return Finding("overflow", expr.place, text, error=False)
    return None
