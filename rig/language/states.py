"""Reading `states` and `always`: triggers, branches and actions."""

import ast
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

from rig.devices.kinds import InputKind
from rig.errors import BadInput, Place, did_you_mean
from rig.expressions import syntax
from rig.expressions.model import BOARD, NONE, Expr, Type
from rig.expressions.reader import (
    Reader,
    Scope,
    combine,
    expect,
    inputs_as_names,
    name_constant,
    read_expression,
)
from rig.files.document import Node, Table, Text, as_choice, as_list, as_table, as_text, text
from rig.language.actions import ACTIONS, OUTPUT, SOUND, STIMULUS, TIMER, Action, Hold, Play
from rig.language.model import TARGETS, Need, State
from rig.language.triggers import CALLED_TRIGGERS, DOTTED_TRIGGERS, Branch, Done, Then, Trigger
from rig.units import LIGHT

ENTRY_KEYS = ("hold", "set", "do")
BRANCH_KEYS = ("if", "set", "do", "go")
WHICH = "which"


def assignments(node: Node) -> Iterator[tuple[Text, Node]]:
    """Yield every `set` at or below a state, before anything is typed."""
    for item in as_list(node):
        if isinstance(item, Table):
            for key, value in item.items():
                if key == "set":
                    yield from as_table(value, "set", key.place).items()
                else:
                    yield from assignments(value)


def which_value(inputs: Collection[str], place: Place) -> Expr:
    """The value of `which`, for an edge that any of these inputs may have made."""
    if len(inputs) == 1:
        return name_constant(next(iter(inputs)), place)
    return Expr(WHICH, (), WHICH, Type(names=frozenset(inputs)), frozenset({BOARD}), place)


@dataclass(frozen=True)
class StateReader:
    """Reads states, once every name that they may use is known."""

    scope: Scope
    inputs: Mapping[str, Need[InputKind]]
    outputs: Collection[str]
    stimuli: Collection[str]
    sounds: Collection[str]

    def within(self, owner: str) -> "StateReader":
        """A reader that names its draws for a state: `cue.chance`, `cue.chance.2` and so on."""
        counts = Counter[str]()

        def name_draw(function: str) -> str:
            counts[function] += 1
            return f"{owner}.{function}" + f".{counts[function]}" * (counts[function] > 1)

        return replace(self, scope=replace(self.scope, name_draw=name_draw))

    def state(self, name: Text, node: Node) -> State:
        """Read one state."""
        fields = as_table(node, f'state "{name}"', name.place)
        held = self.switched_on(fields, "hold", Hold)
        holds = tuple(action for action in held if isinstance(action, Hold))
        sounds = tuple(action for action in held if isinstance(action, Play))
        for sound in (action.text for action in sounds if BOARD in action.args[SOUND].needs):
            cure = "Draw it under each_trial, or use play() and stop()."
            raise BadInput(f"a held sound must be known before its trial. {cure}", sound.place)
        entry = Branch(
            name.place, None, self.sets(fields), self.steps(fields.find("do"), name.place)
        )
        read = {part.value for hold in holds for part in hold.args["output"].walk()}
        for variable in (variable for variable, _ in entry.sets if variable in read):
            raise BadInput(
                f'hold comes before this state sets "{variable}". Set it on the way here.',
                variable.place,
            )
        rest = {key: value for key, value in fields.items() if key not in ENTRY_KEYS}
        return State(name, entry, self.triggers(rest, (*ENTRY_KEYS, "then")), holds, sounds)

    def switched_on(self, fields: Table, key: str, kind: type[Action]) -> tuple[Action, ...]:
        """Read the outputs and sounds under `hold` or `throughout`, as an action for each."""
        found: list[Action] = []
        for node in as_list(fields.find(key)):
            source = as_text(node, f"an output under {key}", fields.place_of(key))
            named = inputs_as_names(read_expression(source, key, source.place, self.scope))
            for member in _members(named):
                is_sound = any(name in self.sounds for name in member.type.names or ())
                action, what = (Play, SOUND) if is_sound else (kind, OUTPUT)
                self.check_names(member, what, source)
                found.append(action({what: member}, text(f"{key}: {source}", source.place)))
        return tuple(found)

    def triggers(
        self, fields: Mapping[Text, Node], other_keys: tuple[str, ...]
    ) -> tuple[Trigger, ...]:
        """Read the triggers of a state or of `always`. `other_keys` may stand beside them."""
        found: dict[object, Trigger] = {}
        for key, node in fields.items():
            head = self.trigger_head(key, other_keys)
            same = type(head), head.inputs, head.guard, head.timer, head.amount, head.within
            if same in found:
                raise BadInput(
                    f'"{key}" is the same trigger as "{found[same].text}". Keep one.', key.place
                )
            if not as_list(node):
                raise BadInput(f'"{key}" leads nowhere. Give a state, or {{do: ...}}.', key.place)
            reader = self
            if head.input_level is not None:
                names = {WHICH: which_value(head.inputs, key.place), **self.scope.names}
                reader = replace(self, scope=replace(self.scope, names=names))
            branches = tuple(reader.branch(item, key.place) for item in as_list(node))
            found[same] = replace(head, branches=branches)
        return tuple(found.values())

    def trigger_head(self, key: Text, other_keys: tuple[str, ...]) -> Trigger:
        """Read a trigger's key, as a trigger that has no branches yet."""
        if key == "then" and key in other_keys:
            return Then(key)
        if (dotted := re.fullmatch(r"(\w+)\.(\w+)", key)) and dotted[2] in DOTTED_TRIGGERS:
            if (kind := DOTTED_TRIGGERS[dotted[2]]) is Done:
                return Done(key, timer=self.timer(dotted[1], key.place))
            return self.listening(kind(key), dotted[1])
        word = key.partition("(")[0].strip()
        if word not in CALLED_TRIGGERS or syntax.called(call := syntax.parse(key)) != word:
            edges = [f"{name}.{edge}" for name in self.inputs for edge in ("on", "off")]
            edges += [f"{name}.done" for name in self.scope.timers]
            calls = [f"{name}({', '.join(k.arguments)})" for name, k in CALLED_TRIGGERS.items()]
            cure = did_you_mean(key, [*other_keys, *edges, *calls])
            raise BadInput(f'no trigger "{key}". {cure}', key.place)
        head = CALLED_TRIGGERS[word](key)
        required = len(head.arguments.keys() - {"within"})
        for what, node in syntax.bind(call, list(head.arguments), required, key.place).items():
            if dimension := head.arguments[what]:
                amount = Reader(key, self.scope).amount(node, dimension, f"the {what}")
                head = (
                    replace(head, within=amount)
                    if what == "within"
                    else replace(head, amount=amount)
                )
            else:
                head = self.listening(head, node.id if isinstance(node, ast.Name) else key)
        return head

    def listening(self, head: Trigger, name: str) -> Trigger:
        """Make a trigger listen to an input, to a group, or to the input that a value names."""
        key, value = head.text, self.scope.names.get(name)
        named = {name} if name in self.inputs else (value and value.type.names) or {name}
        for other in sorted(named - {NONE, *self.inputs}):
            if other != name:
                raise BadInput(f'"{name}" can be "{other}", which is no input.', key.place)
            raise BadInput(f'no input "{name}". {did_you_mean(name, self.inputs)}', key.place)
        inputs = tuple(own for own in self.inputs if own in named)
        for own in inputs:
            if head.needs_encoder in (None, self.inputs[own].kind.counts_distance):
                continue
            if head.needs_encoder:
                word, cure = key.partition("(")[0].strip(), f'Under inputs, write "{own}: encoder".'
                raise BadInput(f"{word}() needs an encoder. {cure}", key.place)
            raise BadInput(f'"{own}" is an encoder. Use moved({own}, DISTANCE).', key.place)
        if not value or value.op in ("input", "list"):
            return replace(head, inputs=inputs)
        if head.input_level is None or value.type.many:
            raise BadInput(
                f'"{key}" needs an input or a group, and "{name}" is neither.', key.place
            )
        sides = [which_value(inputs, key.place), replace(value, place=key.place)]
        return replace(head, inputs=inputs, guard=combine("==", sides, Type(), key.place))

    def timer(self, name: str, place: Place) -> str:
        """Check that the protocol has this timer."""
        if name not in (timers := self.scope.timers):
            cure = did_you_mean(name, timers) if timers else f'Add a line "timers: [{name}]".'
            raise BadInput(f'no timer "{name}". {cure}', place)
        return name

    def branch(self, node: Node, place: Place, keys: tuple[str, ...] = BRANCH_KEYS) -> Branch:
        """Read a state's name, or a mapping of `if`, `set`, `do` and `go`."""
        if not isinstance(node, Table):
            target = as_text(node, "a trigger", place)
            return Branch(target.place, go=self.target(target))
        as_table(node, "this", place, keys)
        condition, source = None, ""
        if "if" in node:
            source = node.text("if")
            condition = Reader(source, self.scope).truth(syntax.parse(source))
        go = self.target(node.text("go")) if "go" in node else None
        steps = self.steps(node.find("do"), node.place)
        return Branch(node.place, condition, self.sets(node), steps, go, source)

    def target(self, name: Text) -> Text:
        """Check that `go` names a state, or one of TARGETS."""
        if name not in self.scope.states and name not in TARGETS:
            cure = did_you_mean(name, [*self.scope.states, *TARGETS])
            if name.partition("(")[0] in ACTIONS and "(" in name:
                cure = f"For an action, write {{do: {name}}}."
            raise BadInput(f'no state "{name}". {cure}', name.place)
        return name

    def sets(self, fields: Table) -> tuple[tuple[Text, Expr], ...]:
        """Read the assignments under `set`."""
        sets = []
        for name, node in fields.section("set").items():
            expr = read_expression(node, f'"{name}"', name.place, self.scope)
            kind = self.scope.names[name].type
            if not kind.names:
                expr = expect(expr, kind.dimension, f'"{name}"', str(node))
            elif not (expr := inputs_as_names(expr)).type.names or expr.type.many:
                raise BadInput(f'"{name}" holds a name, but "{node}" is {expr.type}.', name.place)
            sets.append((name, expr))
        return tuple(sets)

    def steps(self, node: Node, place: Place) -> tuple[Action | Branch, ...]:
        """Read the actions and conditional steps under `do`."""
        steps: list[Action | Branch] = []
        for step in as_list(node):
            if isinstance(step, Table):
                steps.append(self.branch(step, place, BRANCH_KEYS[:-1]))
            else:
                steps += self.actions(as_text(step, "an action", place))
        return tuple(steps)

    def actions(self, source: Text) -> list[Action]:
        """Read one call of an action. On a group of outputs, it is an action for each."""
        call = syntax.parse(source)
        verb = syntax.called(call)
        if verb is None or verb not in ACTIONS:
            word = verb or source
            cure = did_you_mean(word, ACTIONS)
            if isinstance(call, ast.Tuple):
                cure = "Put several actions in a list: [first, second]."
            raise BadInput(f'no action "{word}". {cure}', source.place)
        kind, reader, args = ACTIONS[verb], Reader(source, self.scope), {}
        wanted = {**kind.required, **kind.optional}
        for name, node in syntax.bind(call, list(wanted), len(kind.required), source.place).items():
            argument, place = wanted[name], source.place
            word = text(node.id if isinstance(node, ast.Name) else source, place)
            if isinstance(argument, frozenset):
                args[name] = name_constant(as_choice(word, name, place, sorted(argument)), place)
                continue
            if argument == TIMER:
                args[name] = name_constant(self.timer(word, place), place)
                continue
            expr = args[name] = reader.read(node)
            if isinstance(argument, str):
                for member in _members(expr) if argument == OUTPUT else [expr]:
                    self.check_names(member, argument, source)
            elif argument != LIGHT or expr.type != Type():  # a light's level may be a share
                args[name] = expect(expr, argument, f'"{name}" in {verb}()', source)
        if "output" not in args:
            return [kind(args, source)]
        return [kind(args | {"output": output}, source) for output in _members(args["output"])]

    def check_names(self, expr: Expr, what: str, source: Text) -> None:
        """Check that an argument can name only outputs, only stimuli or only sounds."""
        known = {OUTPUT: self.outputs, STIMULUS: self.stimuli, SOUND: self.sounds}[what]
        if not expr.type.names or expr.type.many:
            raise BadInput(
                f'"{source}" must start with the name of its {what}, not {expr.type}.', source.place
            )
        for name in sorted(expr.type.names - {NONE, *known}):
            raise BadInput(f'no {what} "{name}". {did_you_mean(name, known)}', source.place)


def _members(expr: Expr) -> tuple[Expr, ...]:
    """The members of a group, or else the one value."""
    if expr.op != "list":
        return (expr,)
    return tuple(replace(member, place=expr.place) for member in expr.args)
