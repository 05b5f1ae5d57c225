"""How far the subject has a say in each state, and so how far ahead its cues can be known."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from rig.expressions.model import Expr
from rig.language.actions import Action
from rig.language.model import Protocol, State
from rig.language.triggers import Branch, Trigger

ANY_INPUT = "(input)"  # among the names of variables, it stands for every input's level


@dataclass(frozen=True)
class InputDependence:
    """What inputs can do in one state, and what its course is worked out from."""

    steers: bool  # an input may end the state, or work a timer
    shows: bool  # an input may show something
    sets: frozenset[str]  # the variables that an input may set
    entry_reads: frozenset[str]
    timers_read: frozenset[str]  # in the branches that time alone leads to

    @classmethod
    def of(cls, state: State, protocol: Protocol) -> "InputDependence":
        """Work it out for a state, with the triggers under `always`."""
        triggers = (*protocol.always, *state.triggers)
        delays = [trigger for trigger in triggers if trigger.is_delay or trigger.timer]
        by_input = list(_steps(_branches(trigger for trigger in triggers if trigger.input)))
        branches = [step for step in by_input if isinstance(step, Branch)]
        actions = [step for step in by_input if isinstance(step, Action)]
        amounts = [delay.amount for delay in delays if delay.amount]
        return cls(
            any(branch.go for branch in branches) or any(a.effect().timer for a in actions),
            any(action.effect().stimulus for action in actions),
            frozenset(name for branch in branches for name, _ in branch.sets),
            _names_in([*_steering([state.entry, *state.then]), *amounts]),
            _names_in(_steering(_branches(delays))),
        )


def _branches(triggers: Iterable[Trigger]) -> Iterator[Branch]:
    return (branch for trigger in triggers for branch in trigger.branches)


def _steps(branches: Iterable[Branch]) -> Iterator[Action | Branch]:
    return (step for branch in branches for step in branch.walk())


def _steering(branches: Iterable[Branch]) -> Iterator[Expr]:
    """The expressions that can change which cues come, or when."""
    for step in _steps(branches):
        if isinstance(step, Branch):
            yield from (expr for _, expr in step.sets)
            yield from [step.condition] if step.condition else []
        elif (effect := step.effect()).stimulus or effect.sound or effect.timer:
            yield from step.args.values()


def _names_in(expressions: Iterable[Expr]) -> frozenset[str]:
    return frozenset(
        ANY_INPUT if part.op == "input" else str(part.value)
        for expr in expressions
        for part in expr.walk()
        if part.op in ("input", "variable")
    )
