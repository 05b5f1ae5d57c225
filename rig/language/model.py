"""A protocol as plain data: what the checker reads and the compiler translates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

from rig.devices.kinds import InputKind, OutputKind
from rig.expressions.model import BOARD, Expr, Type, Value, Values
from rig.files.document import Table, Text
from rig.language.actions import Action
from rig.language.triggers import Branch, Trigger

# A stored session is compiled again by the rules that it ran by, so that it still replays.
# 1: as released. 2: moved() goes backward, and the board's limit is never logged as a value.
RULES = 2

Kind = TypeVar("Kind", covariant=True)
NEXT_TRIAL, RETRY, END_SESSION = TARGETS = ("next_trial", "retry", "end_session")


@dataclass(frozen=True)
class State:
    """One state: what it does on entry, and what it waits for."""

    name: Text
    entry: Branch
    triggers: tuple[Trigger, ...]
    holds: tuple[Action, ...] = ()
    sound_holds: tuple[Action, ...] = ()  # these have no code: the host sees to them

    @property
    def held_sounds(self) -> list[Expr]:
        """What names each sound under `hold`."""
        return [action.args["sound"] for action in self.sound_holds]

    @property
    def then(self) -> list[Branch]:
        """The branches that are tried as soon as the entry is done."""
        return [
            branch for trigger in self.triggers if trigger.at_entry for branch in trigger.branches
        ]


@dataclass(frozen=True)
class Need(Generic[Kind]):
    """An input or output that the protocol asks of the rig."""

    name: Text
    kind: Kind  # for an output, None takes any kind
    optional: bool = False
    key: str | None = None  # the keyboard key that stands in where the rig has no such input
    rate: float | None = None  # the least at which an analog input must be sampled


@dataclass(frozen=True)
class Parameter:
    """A named value that `--set` can change, with its allowed range."""

    name: Text
    value: Value
    type: Type
    text: Text  # the value as written
    min: float | None = None
    max: float | None = None
    choices: tuple[str, ...] = ()
    about: str = ""


@dataclass(frozen=True)
class Variable:
    """A value that the board holds, and that `set` changes."""

    name: Text
    type: Type
    first: Expr | None  # None for one that lasts only for an attempt


@dataclass(frozen=True)
class Hook:
    """A lab's Python function that chooses values for each trial."""

    file: Path
    function: Text
    values: Mapping[str, Parameter]
    lag: int  # trial n is chosen from trials 1 to n - 1 - lag


@dataclass(frozen=True)
class Stimulus:
    """Something that `show` can put on a screen."""

    name: Text
    kind: str
    fields: Mapping[str, Expr]  # its amounts, a sequence's items, and each {part} of its text
    wave: str = "sine"
    text: str = ""
    screens: tuple[Text, ...] = ()  # or all of them
    mask: str | None = None
    file: Path | None = None

    @property
    def follows(self) -> bool:
        """Whether it depends on the board's values, and so can change while it shows."""
        return any(BOARD in expr.needs for expr in self.fields.values())


@dataclass(frozen=True)
class SoundSpec:
    """Something that `play` can send to a speaker, as the protocol describes it."""

    name: Text
    kind: str
    fields: Mapping[str, Expr]  # its amounts
    poisson: bool = False
    file: Path | None = None
    speaker: Text | None = None  # or the rig's first
    instead_of: Text | None = None  # it is played only where the rig lacks this output


@dataclass(frozen=True)
class Protocol:
    """A whole task, read and type-checked."""

    name: str
    about: str
    document: Table  # with `extends` and settings applied
    inputs: Mapping[str, Need[InputKind]]
    outputs: Mapping[str, Need[OutputKind | None]]
    labels: tuple[Text, ...]
    stimuli: Mapping[str, Stimulus]
    parameters: Mapping[str, Parameter]
    limits: Mapping[str, Expr]  # trials, duration and water_ceiling, where given
    variables: Mapping[str, Variable]
    hook: Hook | None
    each_trial: Mapping[Text, Expr]
    each_attempt: Mapping[Text, Expr]
    states: Mapping[str, State]
    always: tuple[Trigger, ...]
    virtual: Text | None  # the default virtual subject
    groups: Mapping[Text, tuple[str, ...]]
    timers: Mapping[Text, Expr | None]  # each with its time, if it starts with the session
    throughout: tuple[Action, ...]
    rules: int = RULES
    sounds: Mapping[str, SoundSpec] = field(default_factory=dict)

    @property
    def values(self) -> Values:
        """Each parameter's value."""
        return {name: parameter.value for name, parameter in self.parameters.items()}

    def drawn(self) -> dict[str, Type]:
        """The values that the host chooses, in the order that it chooses them."""
        hooked = {name: given.type for name, given in self.hook.values.items()} if self.hook else {}
        draws = {**self.each_trial, **self.each_attempt}
        return hooked | {str(name): expr.type for name, expr in draws.items()}

    def columns(self) -> list[str]:
        """The names of its own columns in trials.tsv: drawn values, then variables."""
        assigned = {name for branch in self.branches() for name, _ in branch.sets}
        return [*self.drawn(), *(name for name in self.variables if name in assigned)]

    def triggers(self) -> Iterator[Trigger]:
        """Every trigger, under `always` and in each state."""
        yield from self.always
        for state in self.states.values():
            yield from state.triggers

    def _steps(self) -> Iterator[Action | Branch]:
        yield from self.throughout
        for state in self.states.values():
            yield from state.holds
            yield from state.entry.walk()
        for trigger in self.triggers():
            for branch in trigger.branches:
                yield from branch.walk()

    def branches(self) -> Iterator[Branch]:
        """Every branch, with states' entries and the conditional steps in `do`."""
        return (step for step in self._steps() if isinstance(step, Branch))

    def actions(self) -> Iterator[Action]:
        """Every action."""
        return (step for step in self._steps() if isinstance(step, Action))

    def stimulus_expressions(self) -> Iterator[Expr]:
        """Every expression under `stimuli`."""
        return (expr for stimulus in self.stimuli.values() for expr in stimulus.fields.values())

    def stimulus_leaves(self, op: str) -> set[str]:
        """The names that the stimuli read as `variable`, `input`, `since` or `running`."""
        parts = (part for expr in self.stimulus_expressions() for part in expr.walk())
        return {str(part.value) for part in parts if part.op == op}

    def sound_expressions(self) -> Iterator[Expr]:
        """Every expression under `sounds`, and each that names a state's held sound."""
        yield from (expr for sound in self.sounds.values() for expr in sound.fields.values())
        yield from (expr for state in self.states.values() for expr in state.held_sounds)

    def state_expressions(self) -> Iterator[Expr]:
        """Every expression under `states`, `always`, `throughout` and `timers`."""
        yield from filter(None, self.timers.values())
        for trigger in self.triggers():
            yield from filter(None, (trigger.amount, trigger.within, trigger.guard))
        for action in self.actions():
            yield from action.args.values()
        for branch in self.branches():
            yield from [branch.condition] if branch.condition else []
            yield from (expr for _, expr in branch.sets)

    def listens_to(self, name: str) -> bool:
        """Whether a trigger or an expression depends on this input."""
        heard = (name for trigger in self.triggers() for name in trigger.inputs)
        return name in (*heard, *self.state_leaves("input"), *self.stimulus_leaves("input"))

    def state_leaves(self, op: str) -> list[str]:
        """The names that the states read as `variable`, `input`, `since` or `running`."""
        parts = (part for expr in self.state_expressions() for part in expr.walk())
        return list(dict.fromkeys(str(part.value) for part in parts if part.op == op))
