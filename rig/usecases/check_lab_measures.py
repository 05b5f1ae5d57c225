"""The part of `rig check` that tries a lab's own measures on a simulated session."""

from pathlib import Path
from tempfile import TemporaryDirectory

from rig.analysis import Log, named_measures
from rig.compiler.compile import Compiled
from rig.language.protocol import read_protocol
from rig.report.drawing import styled
from rig.report.session import draw_measure
from rig.storage.stored_session import open_session
from rig.usecases.simulate import SimulationRequest, simulate_protocol


def check_lab_measures(compiled: Compiled) -> None:
    """Compute and draw each of them for one simulated session. Raises BadInput for a mistake."""
    protocol = compiled.protocol
    if not protocol.limits.keys() & {"trials", "duration"}:
        protocol = read_protocol(protocol.name, protocol.document, {"duration": "10 min"})
    with TemporaryDirectory(prefix="rig-", ignore_cleanup_errors=True) as folder:
        request = SimulationRequest(protocol, compiled.rig, seed=1, out=Path(folder))
        log = Log.of(open_session(simulate_protocol(request).folder))
    with styled():
        for named in named_measures(protocol).values():
            if named.file and log.trials:
                draw_measure(named, named.take(log)[0], "")
