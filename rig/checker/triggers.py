"""Triggers that can never fire, or can be missed, and timers that do nothing."""

from collections.abc import Iterator

from rig.checker.findings import Finding
from rig.checker.flow import Flow
from rig.language.model import Protocol
from rig.language.triggers import Trigger


def hidden_triggers(protocol: Protocol) -> Iterator[Finding]:
    """Find triggers whose every edge is taken by an earlier one."""
    leaving = [t for t in protocol.always if all(branch.go for branch in t.branches)]
    for triggers in (protocol.always, *(state.triggers for state in protocol.states.values())):
        for number, trigger in enumerate(triggers):
            if hider := _hidden_by(trigger, list(triggers[:number])):
                text = (
                    f"{trigger.text} can never fire: {hider.text} on line {hider.text.place.line} "
                    "comes first, and is always taken. Put the narrower trigger first."
                )
                yield Finding("hidden_trigger", trigger.text.place, text)
            elif triggers is not protocol.always and (hider := _hidden_by(trigger, leaving)):
                text = (
                    f"{trigger.text} can never fire: {hider.text} under always comes first, and "
                    "leaves the state. Give that one an if, or move it into the other states."
                )
                yield Finding("hidden_trigger", trigger.text.place, text, error=False)


def levels_for_names(protocol: Protocol) -> Iterator[Finding]:
    """Find `left.on: {set: {chosen: left}}`, which stores the level that the edge has just set."""
    for trigger in protocol.triggers():
        if trigger.input_level is None or len(trigger.inputs) != 1:
            continue
        for name, value in (pair for branch in trigger.branches for pair in branch.sets):
            if (value.op, value.value) == ("input", trigger.input):
                text = (
                    f'"{name}" gets the level of {trigger.input}, which here is always '
                    f"{trigger.input_level:d}. For the input's name, write {name}: which."
                )
                yield Finding("level_for_name", value.place, text, error=False)


def _hidden_by(trigger: Trigger, earlier: list[Trigger]) -> Trigger | None:
    """The last of the earlier triggers that between them leave this one no edge."""
    left = {*trigger.inputs, trigger.timer} - {None}
    for other in earlier if left else ():
        if type(other) is type(trigger) and other.always_taken:
            left -= {*other.inputs, other.timer}
            if not left:
                return other
    return None


def idle_timers(protocol: Protocol) -> Iterator[Finding]:
    """Find timers that nothing starts, or that nothing waits for."""
    started = {action.effect().timer for action in protocol.actions() if action.effect().due}
    used = {*(trigger.timer for trigger in protocol.triggers()), *protocol.state_leaves("running")}
    used |= protocol.stimulus_leaves("running")
    for name, first_time in protocol.timers.items():
        if not first_time and name not in started:
            text = f'nothing starts the timer "{name}". Add start({name}, TIME), or remove it.'
            yield Finding("unused_timer", name.place, text)
        elif name not in used:
            text = f'nothing waits for the timer "{name}". Use {name}.done or running({name}).'
            yield Finding("unused_timer", name.place, text, error=False)


def missed_timers(flow: Flow) -> Iterator[Finding]:
    """Find states whose only way out is a timer that can be done before they begin."""
    for node in (node for node in flow.nodes if node.waiting):
        state = flow.protocol.states[node.state]
        exits = [move.trigger for move in node.moves if move.branch.go and move.trigger]
        if exits and all(t.timer and flow.amount(t, node.path.facts).low <= 0 for t in exits):
            name = exits[0].timer
            text = (
                f'state "{state.name}" can wait forever: "{name}" may be done or stopped by then, '
                f"and {name}.done fires only once. Add then: {{if: not running({name}), go: ...}}."
            )
            yield Finding("dead_end", state.name.place, text, error=False)
