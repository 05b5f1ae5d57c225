"""The checks that need no run."""

from rig.analysis import named_measures
from rig.checker.amounts import impossible_stimuli, out_of_range, overflows
from rig.checker.findings import CheckFailed, Finding, in_order
from rig.checker.flow import Flow
from rig.checker.knowledge import Knowledge
from rig.checker.outputs import beyond_limits, left_on
from rig.checker.paths import dead_ends, unreachable_states, zero_time_loops
from rig.checker.pins import polled_inputs
from rig.checker.unused import unused_parameters
from rig.compiler.compile import Compiled
from rig.wiring.model import Rig


def static_findings(flow: Flow, rig: Rig) -> list[Finding]:
    knowledge, protocol = flow.knowledge, flow.protocol
    named_measures(protocol)  # or a misspelled one would be found only after the session
    complete = len(flow.states) == len(protocol.states)
    return in_order(
        [
            *unused_parameters(protocol),
            *(() if complete else unreachable_states(Flow(Knowledge(protocol, free=True)))),
            *dead_ends(flow),
            *zero_time_loops(flow),
            *left_on(knowledge, rig),
            *beyond_limits(flow, rig),
            *out_of_range(knowledge),
            *impossible_stimuli(flow),
            *overflows(flow),
            *polled_inputs(protocol, rig),
        ]
    )


def static_checks(compiled: Compiled) -> list[str]:
    """Raises RigError with every error. Returns the warnings, each as "code: text"."""
    findings = static_findings(Flow(Knowledge(compiled.protocol)), compiled.rig)
    if errors := [one for one in findings if one.error]:
        raise CheckFailed(errors)
    return [f"{one.code}: {one.place}: {one.text}" for one in findings]
