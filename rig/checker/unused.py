"""Parameters that would be accepted and have no effect."""

import re
from collections.abc import Iterator

from rig.checker.findings import Finding
from rig.expressions.model import Expr
from rig.files.text import read_text
from rig.language.model import Protocol
from rig.session.hook import HookCaller


def unused_parameters(protocol: Protocol) -> Iterator[Finding]:
    """Find parameters that nothing reads."""
    used = {
        str(part.value)
        for expr in _expressions(protocol)
        for part in expr.walk()
        if part.op == "name"
    }
    used |= _words(str(protocol.document.find("measures")))  # an option may name a parameter
    hook = protocol.hook
    hooked = hook is not None and HookCaller(hook).takes_parameters
    if hook:
        used |= _words(*(value.text for value in hook.values.values()))
        used |= _words(read_text(hook.file, 1_000_000)) if hooked else set()
    for name, parameter in reversed(list(protocol.parameters.items())):
        if name in used:
            used |= _words(parameter.text)
    # A setting takes the place of an expression, which may have been another parameter's one use.
    places = [parameter.text.place for parameter in protocol.parameters.values()]
    any_set = not all(place.line for place in places + [e.place for e in protocol.limits.values()])
    for name, parameter in protocol.parameters.items():
        if name not in used:
            doubt = hooked or (any_set and bool(parameter.text.place.line))
            yield Finding(
                "unused_parameter",
                parameter.name.place,
                f'nothing uses the parameter "{name}", so it has no effect. Use it, or remove it.',
                error=not doubt,
            )


def _expressions(protocol: Protocol) -> Iterator[Expr]:
    yield from protocol.state_expressions()
    yield from protocol.limits.values()
    yield from protocol.each_trial.values()
    yield from protocol.each_attempt.values()
    yield from (variable.first for variable in protocol.variables.values() if variable.first)
    yield from protocol.stimulus_expressions()
    yield from protocol.sound_expressions()


def _words(*sources: str) -> set[str]:
    return set(re.findall(r"\w+", " ".join(sources)))
