"""Find the values of variables that the board could not work out truly.

The board holds 32 bits. So since() stops at 35.8 min, and a product is rounded to thousandths.
"""

from collections import defaultdict
from collections.abc import Iterator

from hardware.twin.arithmetic import LEAST, MOST
from rig.codegen.encoding import TOLERANCE
from rig.compiler.compile import Compiled
from rig.expressions.model import BOARD_LEAVES, Expr
from rig.language.model import Variable
from rig.language.triggers import Branch
from rig.units import TIME, VOLUME, show_quantity

_CARRIES_ON = ("+", "-", "*", "/", "//", "%", "max")  # a wrong operand makes these wrong


def has_coarse_steps(variable: Variable) -> bool:
    """Whether the board's steps can matter for it. Microseconds and nanoliters do not."""
    return not variable.type.names and variable.type.dimension not in (TIME, VOLUME)


class VariableChecks:
    """Follows the states that are entered, and judges each value that a variable is set to."""

    def __init__(self, compiled: Compiled) -> None:
        self._encoding, protocol = compiled.encoding, compiled.protocol
        self._sets: dict[tuple[str, str], list[Expr]] = defaultdict(list)  # by state and variable
        for name, state in protocol.states.items():
            triggers = (*state.triggers, *protocol.always)
            for branch in (state.entry, *(way for trigger in triggers for way in trigger.branches)):
                for step in branch.walk():
                    for variable, expr in step.sets if isinstance(step, Branch) else ():
                        self._sets[name, variable].append(expr)
        self._risks = {key: list(map(_risks_of, exprs)) for key, exprs in self._sets.items()}
        self._state = ""
        self._entered: dict[str, int] = {}
        self._unknown: set[str] = set()
        self._warned: set[tuple[str, str]] = set()

    def enter(self, state: str, ticks: int) -> None:
        """Note that a state was entered."""
        self._state, self._entered[state] = state, ticks

    def is_unknown(self, variable: Variable, value: int, ticks: int) -> bool:
        """Whether this value is the board's limit, or was worked out from it."""
        if unknown := value in (LEAST, MOST) or self._comes_from_limit(variable.name, ticks):
            self._unknown.add(variable.name)
        else:
            self._unknown.discard(variable.name)
        return unknown

    def warnings(self, variable: Variable, value: int) -> Iterator[str]:
        """Warn of the value just judged: once for each variable and kind of trouble."""
        name = variable.name
        if name in self._unknown and self._is_first("beyond_limit", name):
            yield (
                f"beyond_limit: {name} is left empty wherever it passes what the board can hold. "
                "since() stops at 35.8 min, also for a state that was never entered. Work such "
                "values out afterward, from the times in events.tsv"
            )
        elif 0 < abs(value) < 1 / TOLERANCE and has_coarse_steps(variable):
            scaled = any(_is_scaled(expr) for expr in self._sets[self._state, name])
            if scaled and self._is_first("rounded", name):
                scale = self._encoding.scale(variable.type)
                yield f"rounded: {coarse_steps_text(variable, value / scale, scale)}"

    def _is_first(self, code: str, name: str) -> bool:
        first = (code, name) not in self._warned
        self._warned.add((code, name))
        return first

    def _comes_from_limit(self, variable: str, ticks: int) -> bool:
        """Whether each way in which this state sets the variable uses a value at the limit."""
        ways = self._risks.get((self._state, variable), ())
        for states, variables in ways:
            earliest = ticks
            for state in states:
                earliest = min(earliest, self._entered.get(state, -MOST))
            if ticks - earliest < MOST and self._unknown.isdisjoint(variables):
                return False
        return bool(ways)


def _risks_of(expr: Expr) -> tuple[list[str], list[str]]:
    """The states of its since()s, and its variables, that would make it wrong if at the limit."""
    states, variables, parts = [], [], [expr]
    while parts:
        part = parts.pop()
        if part.op == "since":
            states.append(str(part.value))
        elif part.op == "variable":
            variables.append(str(part.value))
        elif part.op in _CARRIES_ON:
            parts += part.args
    return states, variables


def _is_scaled(expr: Expr) -> bool:
    """Whether it multiplies a board's value. A sum of several, as in an average, may be near 0."""
    if expr.op in ("+", "-") and len({x for x in expr.walk() if x.op in BOARD_LEAVES}) > 1:
        return False
    return any(part.op in ("*", "/") and not part.on_host for part in expr.walk())


def coarse_steps_text(variable: Variable, value: float, scale: float) -> str:
    """The warning for a variable that is scaled down to a few of the board's steps."""
    shown, step = (
        show_quantity(float(f"{x:.3g}"), variable.type.dimension) for x in (value, 1 / scale)
    )
    return (
        f'"{variable.name}" comes to {shown}, and the board rounds it to steps of {step}, so it '
        "can be off by over 1%, or stop changing. Keep it 1,000 times larger and divide where it "
        "is used, or work it out under each_trial or in a hook"
    )
