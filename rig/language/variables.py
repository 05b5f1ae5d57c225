"""Finding a protocol's variables, and the type of each."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product

from rig.errors import BadInput
from rig.expressions.model import BOARD, NONE, Expr, Type
from rig.expressions.reader import Scope, inputs_as_names, is_bare_zero, read_expression
from rig.files.document import Node, Table, Text
from rig.language.model import Variable
from rig.language.states import WHICH, assignments, which_value
from rig.units import LENGTH, NUMBER, TIME, VOLUME


def find_variables(
    document: Table,
    declared: dict[Text, Expr],
    scope: Scope,
    switches: list[str],
    defined: Mapping[str, str],
    define: Callable[[Text, Type], None],
) -> dict[str, Variable]:
    """Find every variable and its type. One that is only `set` has the type of what it is set to.

    `defined` says what each name is so far. `define` adds a variable to it, and to the scope.
    """
    found: dict[str, Variable] = {}

    def add(name: Text, kind: Type, first: Expr | None) -> None:
        if kind.many:
            raise BadInput(f'"{name}" is a list, which a variable cannot hold.', name.place)
        if kind.names and first is None:
            kind = Type(names=kind.names | {NONE})
        define(name, kind)
        found[str(name)] = Variable(name, kind, first)

    for name, first in declared.items():
        add(name, first.type, first)
    bodies = [*document.section("states").values(), document.section("always")]
    sets = [pair for body in bodies for pair in assignments(body)]
    triggers = {key for body in bodies if isinstance(body, Table) for key in body}
    for name, _ in sets:
        if name in defined and name not in found:
            raise BadInput(
                f'"{name}" is {defined[name]}, and only variables can be set.', name.place
            )
    # Here `which` may be any switch. Each trigger then narrows it.
    lends_which = WHICH not in (*defined, *(name for name, _ in sets))
    if lends_which:
        scope.names[WHICH] = which_value(switches or [NONE], document.place)
    while waiting := [pair for pair in sets if pair[0] not in found]:
        name, expr = _first_typed(waiting, scope)
        if {f"{name}.on", f"{name}.off"} & triggers:
            expr = inputs_as_names(expr)
        for other, node in waiting:  # `chosen: left` is a name, if it is given one elsewhere
            with suppress(BadInput):
                if other == name and inputs_as_names(expr) != expr:
                    value = read_expression(node, name, name.place, scope)
                    expr = value if value.type.names else expr
        add(name, expr.type, None)
    for name, node in sets + sets:  # twice, for a name that is passed from one to another
        if names := found[name].type.names:
            value = read_expression(node, f'"{name}"', name.place, scope)
            more = inputs_as_names(value).type.names or ()
            found[name] = replace(found[name], type=Type(names=names.union(more)))
            scope.names[name] = replace(scope.names[name], type=found[name].type)
    if lends_which:
        del scope.names[WHICH]
    return found


def _first_typed(waiting: list[tuple[Text, Node]], scope: Scope) -> tuple[Text, Expr]:
    """The first assignment whose type is plain by now. A bare 0 says the least, so it goes last."""
    zeros, errors = [], []
    reason = "its unit is not clear. Set it to an amount somewhere, such as 0 s"
    scope = replace(scope, elsewhere=dict.fromkeys((name for name, _ in waiting), reason))
    for name, node in waiting:
        try:
            expr = read_expression(node, f'"{name}"', name.place, scope)
        except BadInput as error:
            errors.append(error)
            continue
        if not is_bare_zero(expr):
            return name, expr
        zeros.append((name, expr))
    for (name, node), dimension in product(waiting, (NUMBER, TIME, VOLUME, LENGTH)):
        itself = Expr("variable", (), str(name), Type(dimension), frozenset({BOARD}), name.place)
        with suppress(BadInput):  # a count or a sum, such as `licks: licks + 1`
            supposing = replace(scope, names=scope.names | {name: itself})
            expr = read_expression(node, f'"{name}"', name.place, supposing)
            if expr.type == itself.type and not is_bare_zero(expr):
                return name, expr
    if zeros:
        return zeros[0]
    raise errors[0]
