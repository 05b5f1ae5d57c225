"""Reading a whole protocol: its sections in order, each seeing the names defined before it."""

import keyword
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from rig.devices.kinds import ANALOG, INPUT_KINDS, OUTPUT_KINDS, SWITCH
from rig.errors import BadInput, did_you_mean
from rig.expressions.evaluate import evaluate_amount
from rig.expressions.model import ATTEMPT, BOARD, NONE, PARAMETER, TRIAL, Expr, Type, Values
from rig.expressions.reader import (
    Scope,
    combine,
    expect,
    inputs_as_names,
    name_constant,
    read_expression,
)
from rig.files.document import (
    Table,
    Text,
    as_choice,
    as_list,
    as_table,
    as_text,
    named_entries,
    text,
)
from rig.language.actions import On
from rig.language.model import TARGETS, Hook, Need, Parameter, Protocol
from rig.language.options import with_options
from rig.language.parameters import LIMITS, locate_settings, read_parameter, with_settings
from rig.language.sounds import read_sounds
from rig.language.sources import find_protocol, read_with_parents
from rig.language.states import WHICH, StateReader
from rig.language.stimuli import read_stimuli
from rig.language.variables import find_variables
from rig.units import LENGTH, NUMBER, TIME, as_quantity, read_amounts

# Each key of a protocol, with the words that editors and `rig new` show for it.
KEYS = {
    "about": "What the task is, and its source.",
    "extends": "A protocol to build on. This file then gives only what differs.",
    "inputs": "The sensors that the task needs, by their names in the rig file.",
    "outputs": "The valves, lights and other outputs that it needs.",
    "groups": "Named lists of inputs or outputs. GROUP.on fires for any member: `which` one.",
    "labels": "Names that stand only for themselves, such as a trial's outcomes.",
    "timers": "Timers that outlive states and trials: start(NAME, TIME), then NAME.done.",
    "throughout": "Outputs and sounds that are on from the session's start to its end.",
    "parameters": "The task's numbers, each with its unit. --set changes them.",
    "trials": "The session ends after this many trials.",
    "duration": "The session ends after this time.",
    "water_ceiling": "The most water that the session may give.",
    "variables": "Values that last from trial to trial, each with its first value.",
    "stimuli": "What show() can put on the screen.",
    "sounds": "What play() can send to a speaker.",
    "hook": "A Python function that chooses each trial's values.",
    "each_trial": "Values that are drawn or worked out for each trial. Each is a column.",
    "each_attempt": "Values that are drawn anew at each retry.",
    "states": "Each trial starts in the first state. A line such as lick.on: says what comes next.",
    "always": "Triggers that apply in every state.",
    "options": "Parts that the task has only with --set NAME=yes.",
    "virtual": "The virtual subject that `rig simulate` uses.",
    "measures": "What the report works out. Change these if you rename what they read.",
}
NEED_KEYS = {"inputs": ("optional", "kind", "key", "rate"), "outputs": ("optional", "kind")}
HOOK_KEYS = ("file", "function", "values", "lag")
OPTION_SECTIONS = [key for key in KEYS if key not in ("about", "extends", "options")]
_RESERVED = (NONE, "true", "false", "yes", "no", "trial", *LIMITS)


def load_protocol(name: str | Path, settings: Mapping[str, str] | None = None) -> Protocol:
    """Read a protocol by its shipped name or its path, with `--set` settings applied."""
    path = find_protocol(str(name))
    return read_protocol(path.stem, read_with_parents(path), settings)


def read_protocol(
    name: str, document: Table, settings: Mapping[str, str] | None = None
) -> Protocol:
    """Read a protocol from a document whose `extends` has been followed."""
    as_table(document, "a protocol", document.place, KEYS)
    document, settings = with_options(document, settings or {}, OPTION_SECTIONS)
    return _Sections(document, locate_settings(document, settings)).read(name)


class _Sections:
    """Reads a protocol's sections in order, and keeps the names defined so far."""

    def __init__(self, document: Table, settings: dict[str, Text]) -> None:
        self.document, self.settings = document, settings
        self.names = {NONE: name_constant(NONE, document.place)}
        self.defined: dict[str, str] = {}  # name -> what it is
        self.values: Values = {}
        self.inputs: dict[str, Expr] = {}
        self.elsewhere = {"trial": "only each_trial, states and always know the trial's number"}
        for key in ("parameters", "variables", "each_trial", "each_attempt"):
            self.elsewhere |= dict.fromkeys(
                self.document.section(key), f"its value, under {key}, is not known by then"
            )

    def scope(self, draws: str | None = None) -> Scope:
        return Scope(self.names, (), draws, self.elsewhere)

    def define(self, name: Text, what: str, op: str, kind: Type, needs: str | None = None) -> None:
        is_column = needs in (TRIAL, ATTEMPT) or op == "variable"
        _check_name(name, (*_RESERVED, "start", "end") if is_column else _RESERVED)
        if name in self.defined:
            raise BadInput(
                f'"{name}" is already {self.defined[name]}. Choose another name.', name.place
            )
        self.defined[name] = what
        expr = Expr(op, (), str(name), kind, frozenset([needs] if needs else []), name.place)
        self.names[name] = inputs_as_names(expr)  # only states and always can read its level
        if op == "input":
            self.inputs[name] = expr

    def define_variable(self, name: Text, kind: Type) -> None:
        self.define(name, "a variable", "variable", kind, BOARD)

    def read(self, name: str) -> Protocol:
        inputs = {
            str(need.name): replace(need, kind=need.kind or SWITCH)
            for need in self.needs("inputs", INPUT_KINDS)
        }
        outputs = {str(need.name): need for need in self.needs("outputs", OUTPUT_KINDS)}
        labels = [
            as_text(label, "a label", self.document.place)
            for label in as_list(self.document.find("labels"))
        ]
        stimuli, sounds = self.tables("stimuli"), self.tables("sounds")
        for need in inputs.values():
            kind = Type(LENGTH if need.kind.counts_distance else NUMBER)
            self.define(need.name, "an input", "input", kind, BOARD)
        named = {
            "an output": [need.name for need in outputs.values()],
            "a stimulus": list(stimuli),
            "a sound": list(sounds),
            "a label": labels,
        }
        for what, members in named.items():
            for member in members:
                self.define(member, what, "constant", Type(names=frozenset({str(member)})))
        groups = self.groups(inputs, outputs)
        parameters = self.parameters()
        self.document = with_settings(self.document, self.settings, parameters)
        limits = self.limits()
        declared, timers = self.declared_variables(), self.timers()
        at_start = StateReader(self.scope(), inputs, list(outputs), list(stimuli), list(sounds))
        throughout = at_start.switched_on(self.document, "throughout", On)
        hook, each_trial, each_attempt = self.draws()
        optional = [name for name, need in outputs.items() if need.optional]
        played = read_sounds(sounds, self.scope(), self.values, optional)
        states = self.document.section("states")
        if not states:
            raise BadInput('a protocol needs "states", with at least one state.', states.place)
        for state in states:
            _check_name(state, TARGETS)
        self.names |= self.inputs
        reason = "only the branches of an .on or .off trigger know it. Keep it there with set"
        scope = Scope(self.names, list(states), BOARD, {WHICH: reason}, list(timers))
        switches = [name for name, need in inputs.items() if not need.kind.counts_distance]
        variables = find_variables(
            self.document, declared, scope, switches, self.defined, self.define_variable
        )
        shown = read_stimuli(stimuli, replace(scope, draws=None), self.values)
        reader = replace(at_start, scope=scope)
        return Protocol(
            name=name,
            about=" ".join((self.document.optional_text("about") or "").split()),
            document=self.document,
            inputs=inputs,
            outputs=outputs,
            labels=tuple(labels),
            stimuli=shown,
            parameters=parameters,
            limits=limits,
            variables=variables,
            hook=hook,
            each_trial=each_trial,
            each_attempt=each_attempt,
            states={str(key): reader.within(key).state(key, node) for key, node in states.items()},
            always=reader.within("always").triggers(self.document.section("always"), ()),
            virtual=self.document.optional_text("virtual"),
            groups=groups,
            timers=timers,
            throughout=throughout,
            sounds=played,
        )

    def tables(self, key: str) -> dict[Text, Table]:
        """A section in which each name has a mapping."""
        section = self.document.section(key)
        return {name: as_table(node, f'"{name}"', name.place) for name, node in section.items()}

    def needs(self, key: str, kinds: Mapping[str, Any]) -> Iterator[Need[Any]]:
        """Read the inputs or the outputs. Where no kind is given, it is None."""
        seen = set()
        for name, node in named_entries(self.document.find(key), key, self.document.place_of(key)):
            if name in seen:
                raise BadInput(f'"{name}" is listed twice.', name.place)
            seen.add(name)
            if isinstance(node, Text):
                word = as_choice(node, f'"{name}"', name.place, ("optional", *kinds))
                yield Need(name, kinds.get(word), word == "optional")
                continue
            fields = as_table(node, f'"{name}"', name.place, NEED_KEYS[key])
            stand_in = fields.text("key").lower() if "key" in fields else None
            kind = kinds.get(fields.choice("kind", kinds, ""))
            if "rate" in fields and kind != ANALOG:
                raise BadInput('"rate" is for an input of kind analog.', fields.place_of("rate"))
            rate = read_amounts(fields, *(key for key in ANALOG.amounts if key.name == "rate"))
            yield Need(name, kind, fields.flag("optional"), stand_in, **rate)

    def groups(
        self, inputs: Collection[str], outputs: Collection[str]
    ) -> dict[Text, tuple[str, ...]]:
        """Read each group, and define its name as the list of its members."""
        found = {}
        for name, node in self.document.section("groups").items():
            members = [as_text(item, "a group's member", name.place) for item in as_list(node)]
            if not members or len(set(members)) < len(members):
                raise BadInput(f'list each member of "{name}" once, like [a, b].', name.place)
            what, known = ("output", outputs) if members[0] in outputs else ("input", inputs)
            for member in (member for member in members if member not in known):
                cure = did_you_mean(member, known)
                raise BadInput(f'no {what} "{member}" for this group. {cure}', member.place)
            found[name] = tuple(map(str, members))
            self.define(
                name, "a group", "list", kind := Type(names=frozenset(found[name]), many=True)
            )
            self.names[name] = combine("list", [self.names[x] for x in members], kind, name.place)
        return found

    def timers(self) -> dict[Text, Expr | None]:
        """Read each timer's name, and its time if it starts with the session."""
        found: dict[Text, Expr | None] = {}
        place = self.document.place_of("timers")
        for name, node in named_entries(self.document.find("timers"), "a timer", place):
            _check_name(name, _RESERVED)
            if name in found:
                raise BadInput(f'"{name}" is listed twice.', name.place)
            scope = self.scope(PARAMETER)  # a draw here is made once, like a parameter
            time = read_expression(node, f'"{name}"', name.place, scope) if node else None
            found[name] = time and expect(time, TIME, f'"{name}"', str(node))
        return found

    def parameters(self) -> dict[str, Parameter]:
        found = {}
        for name, node in self.document.section("parameters").items():
            parameter = found[str(name)] = read_parameter(
                name, node, self.scope(), self.values, self.settings.get(name)
            )
            self.define(name, "a parameter", "name", parameter.type, PARAMETER)
            self.values[name] = parameter.value
        return found

    def limits(self) -> dict[str, Expr]:
        found = {}
        for key, dimension in LIMITS.items():
            if source := self.document.optional_text(key):
                expr = expect(
                    read_expression(source, key, source.place, self.scope()), dimension, key, source
                )
                value = evaluate_amount(expr, self.values)
                if value <= 0 or (key == "trials" and value != int(value)):
                    whole = "a whole number " if key == "trials" else ""
                    raise BadInput(f'{key} must be {whole}above 0, not "{source}".', source.place)
                found[key] = self.names[key] = expr
        return found

    def declared_variables(self) -> dict[Text, Expr]:
        section = self.document.section("variables")
        return {
            name: read_expression(node, f'"{name}"', name.place, self.scope())
            for name, node in section.items()
        }

    def draws(self) -> tuple[Hook | None, dict[Text, Expr], dict[Text, Expr]]:
        """Read the hook, `each_trial` and `each_attempt`.

        Attempts have their own queue, so their values and a trial's never see each other.
        """
        shared, hook = dict(self.names), self.hook()
        self.names["trial"] = Expr(
            "name", (), "trial", Type(), frozenset({TRIAL}), self.document.place
        )
        each_trial = self.columns("each_trial", TRIAL)
        of_trial, self.names = self.names, shared
        reason = "each_attempt is drawn apart from the trial. Combine the two in a state"
        self.elsewhere |= dict.fromkeys(of_trial.keys() - shared.keys(), reason)
        each_attempt = self.columns("each_attempt", ATTEMPT)
        self.names = of_trial | self.names
        return hook, each_trial, each_attempt

    def columns(self, key: str, needs: str) -> dict[Text, Expr]:
        found = {}
        for name, node in self.document.section(key).items():
            expr = found[name] = read_expression(node, f'"{name}"', name.place, self.scope(needs))
            self.define(name, f"drawn under {key}", "name", expr.type, needs)
        return found

    def hook(self) -> Hook | None:
        if self.document.find("hook") is None:
            return None
        place = self.document.place_of("hook")
        fields = self.document.section("hook", HOOK_KEYS)
        file = as_text(fields.find("file"), 'the hook\'s "file"', place)
        function = fields.optional_text("function") or text("next_trial", place)
        lag = as_quantity(fields.find("lag"), "lag", place, NUMBER) if "lag" in fields else 0
        if lag not in range(100):
            raise BadInput("lag must be a whole number from 0 to 99.", fields.place_of("lag"))
        values = {
            str(name): read_parameter(name, node, self.scope(), self.values)
            for name, node in fields.section("values").items()
        }
        for value in values.values():
            self.define(value.name, "given by the hook", "name", value.type, TRIAL)
        return Hook(Path(file.place.file).parent / file, function, values, int(lag))


def _check_name(name: Text, reserved: tuple[str, ...]) -> None:
    if not name.isidentifier():
        raise BadInput(
            f'"{name}" cannot be a name. Use letters, digits and _, with a letter first.',
            name.place,
        )
    if name in reserved or (keyword.iskeyword(name) and reserved is not TARGETS):
        raise BadInput(
            f'"{name}" already has a meaning in protocols. Choose another name.', name.place
        )
