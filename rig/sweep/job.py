"""One session of a sweep: all that a worker needs for it, and how the worker runs it."""

import hashlib
import math
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from rig.analysis import Log, summarize
from rig.compiler.machine import sync_onsets
from rig.errors import RigError
from rig.language.measures import lab_file, measure_entries
from rig.session.in_memory import run_in_memory
from rig.session.launch import Plan
from rig.storage.stored_session import open_session
from rig.usecases.batch import Result
from rig.usecases.simulate import Simulation, SimulationRequest, plan_simulation, simulate_protocol
from rig.version import VERSION

FOLDER = "<folder>"  # in a job's `virtual`, it stands for where the worker has put the files


@dataclass(frozen=True)
class Job:
    """A session to simulate. It needs nothing from the disk of whoever sent it."""

    files: Mapping[str, bytes]  # protocol.yaml, what that names, and perhaps rig.yaml
    virtual: str
    settings: Mapping[str, str]
    fits: bool = False
    seed: int = 0
    version: str = VERSION

    def fingerprint(self) -> str:
        """A hash of all that its figures depend on, but for the seed."""
        parts = self.files, self.virtual, sorted(self.settings.items()), self.fits, self.version
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def run_job(job: Job) -> Result:
    """Simulate a job's session. What goes wrong in it is a fault in the result."""
    with _unpacked(job) as (request, folder):
        try:
            ended, log = _simulate(request)
            figures = summarize(log, job.fits)
        except RigError as error:
            return Result(job.seed, str(error).replace(folder, ""), True, {})
    texts = (row.name.replace(folder, "") for row in log.rows if row.kind == "warning")
    warnings = {text.partition(":")[0]: text for text in texts if not text.startswith("fault:")}
    fault = ended != "completed"
    return Result(job.seed, ended.replace(folder, ""), fault, figures, None, (*warnings.values(),))


@contextmanager
def _unpacked(job: Job) -> Iterator[tuple[SimulationRequest, str]]:
    """The job as a request, and the start of the paths of its files, which are temporary."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name, data in job.files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(data)
        request = SimulationRequest(
            str(Path(folder, "protocol.yaml")),
            Path(folder, "rig.yaml") if "rig.yaml" in job.files else None,
            job.settings,
            job.virtual.replace(FOLDER, folder),
            seed=job.seed,
            out=Path(folder, "session"),
        )
        yield request, folder + os.sep


def _simulate(request: SimulationRequest) -> tuple[str, Log]:
    """Skip the wire and the files, unless something could tell the difference.

    A service such as the screen goes by when the host hears of events, a lab's own measure may
    read any row, and analog samples are kept only in a file.
    """
    simulation = plan_simulation(request, overlaps=False)
    protocol = simulation.plan.compiled.protocol
    own_measures = any(lab_file(name) for name, _ in measure_entries(protocol.document))
    sampled = any(sensor.kind.sampled for sensor in simulation.plan.compiled.inputs)
    if len(simulation.services) > 1 or own_measures or sampled:  # the first guards against a stall
        outcome = simulate_protocol(request)
        return outcome.ended, Log.of(open_session(outcome.folder))
    plan, wiring = simulation.plan, simulation.plan.compiled.rig
    # Sync pulses are a sixth of the work, and no subject or shipped measure reads them. But each
    # makes the board read a wheel, and a session that ends during one waits for it.
    if not any(sensor.kind.counts_distance for sensor in plan.compiled.inputs):
        outputs = {key: out for key, out in wiring.outputs.items() if not out.kind.pulses_by_itself}
        no_sync = replace(request, protocol=protocol, rig=replace(wiring, outputs=outputs))
        ended, log = _in_memory(plan_simulation(no_sync, overlaps=False))
        if not _near_sync_pulse(plan, log.rows[-1].ticks):
            return ended, log
    return _in_memory(simulation)


def _in_memory(simulation: Simulation) -> tuple[str, Log]:
    ended, rows, trials = run_in_memory(simulation.plan, simulation.port, simulation.services)
    return ended, Log(simulation.plan.compiled.protocol, rows, known_trials=trials)


def _near_sync_pulse(plan: Plan, ticks: int) -> bool:
    """Whether a sync pulse would be on at this time, to within a tick."""
    compiled, onsets = plan.compiled, sync_onsets(plan.sync_seed)
    widths = [output.width for output in compiled.outputs if output.kind.pulses_by_itself]
    last = max(takewhile(lambda onset: onset <= ticks, onsets), default=-math.inf)
    return any(ticks <= last + width * compiled.rig.rate + 1 for width in widths)
