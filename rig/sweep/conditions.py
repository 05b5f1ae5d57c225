"""Turn what a person asks for into a job for each combination of the varied values."""

import math
import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import TypeAlias

from rig.analysis import named_measures
from rig.analysis.catalog import TOTALS
from rig.compiler.compile import Compiled, compile_for
from rig.errors import BadInput, Place, did_you_mean
from rig.language.model import Protocol
from rig.language.parameters import LIMITS
from rig.language.protocol import load_protocol
from rig.language.sources import find_protocol, read_with_parents
from rig.storage.recorder import copy_python, write_copies
from rig.sweep.job import FOLDER, Job
from rig.usecases.simulate import SimulationRequest, plan_simulation
from rig.virtual.catalog import NOBODY, choose_model, make_subject, split_model, subject_file
from rig.wiring.rig_file import load_rig

Condition: TypeAlias = tuple[str, ...]  # a value for each varied name, as it was typed
MOST_SESSIONS = 100_000
_TRAIT = "virtual."  # before a trait's name, where a parameter has the same


@dataclass(frozen=True)
class SweepRequest:
    """What a person asks for. Each field is the option of `rig sweep` with that name."""

    protocol: str
    vary: Mapping[str, Sequence[str]]
    seeds: range
    out: Path
    settings: Mapping[str, str] = field(default_factory=dict)
    virtual: str | None = None
    rig: Path | None = None
    fits: bool = False
    plot: Sequence[str] = ()
    scheduler: str | None = None
    workers: int | None = None

    def describe(self, condition: Condition) -> str:
        """A condition in words, as in `ramp=1 s, cv=0.2`."""
        return ", ".join(map("=".join, zip(self.vary, condition, strict=True)))


def plan_conditions(request: SweepRequest) -> dict[Condition, Job]:
    """Each condition's job, with no seed yet. Any mistake is refused here, before one runs."""
    count = len(request.seeds) * math.prod(map(len, request.vary.values()))
    if count > MOST_SESSIONS:
        raise BadInput(f"that makes {count:,} sessions, and a sweep has at most {MOST_SESSIONS:,}.")
    protocol = load_protocol(request.protocol, request.settings)
    wiring = load_rig(request.rig) if request.rig else None
    compiled, model = compile_for(protocol, wiring), choose_model(protocol, request.virtual)
    name, listed = split_model(model)
    traits = {} if name == NOBODY else make_subject(model, compiled, 0).traits
    parameters = [*protocol.parameters, *LIMITS]
    _check_names(request, parameters, list(traits))
    _check_figures(request, protocol)
    name_here = name_on_worker = name
    if file := subject_file(model):
        member = name.rpartition(":")[2]
        name_here, name_on_worker = f"{file}:{member}", f"{FOLDER}/subject/{file.name}:{member}"
    files = _gather_files(request, compiled, file)
    fixed = {item.partition("=")[0].strip(): item for item in listed.split(",") if item.strip()}

    jobs = {}
    for condition in product(*request.vary.values()):
        settings, chosen = dict(request.settings), dict(fixed)
        for key, value in zip(request.vary, condition, strict=True):
            if key in parameters:
                settings[key] = value
            else:
                trait = key.removeprefix(_TRAIT)
                chosen[trait] = f"{trait}={value}"
        given = f"({','.join(chosen.values())})" if chosen else ""
        try:
            simulation = SimulationRequest(request.protocol, wiring, settings, name_here + given)
            plan_simulation(simulation, overlaps=False)
        except BadInput as error:
            if not condition:
                raise
            place = error.place if error.place and error.place.line else None
            raise BadInput(f"with {request.describe(condition)}: {error.message}", place) from error
        jobs[condition] = Job(files, name_on_worker + given, settings, request.fits)
    return jobs


def _check_names(request: SweepRequest, parameters: list[str], traits: list[str]) -> None:
    known = [*parameters, *traits, *(_TRAIT + trait for trait in traits)]
    for name in request.vary:
        if name not in known:
            cure = did_you_mean(name, [*parameters, *traits])
            raise BadInput(f'no parameter or trait "{name}". {cure}', Place("--vary"))
        if name in request.settings:
            raise BadInput(f'"{name}" is given to both --set and --vary. Keep one.')
        if name not in parameters and _TRAIT + name in request.vary:
            raise BadInput(f'--vary gives the trait "{name}" twice.')


def _check_figures(request: SweepRequest, protocol: Protocol) -> None:
    """Refuse to plot a figure that no session will have."""
    kinds = [measure.kind for measure in named_measures(protocol).values()]
    fitted = [name for kind in kinds for name in kind.fit_figures]
    known = [*TOTALS, *(name for kind in kinds for name in kind.figures), *fitted]
    for name in request.plot:
        if name in fitted and not request.fits:
            raise BadInput(f'"{name}" needs --fits.', Place("--plot"))
        numbered = any(re.match(rf"{stem}_\d", name) for stem in known)  # one for each period
        if name not in known and not numbered:
            raise BadInput(f'no figure "{name}". {did_you_mean(name, known)}', Place("--plot"))


def _gather_files(
    request: SweepRequest, compiled: Compiled, subject: Path | None
) -> dict[str, bytes]:
    """The files that a session's folder would have, with no setting applied, and the subject's."""
    document = read_with_parents(find_protocol(request.protocol))
    as_written = replace(compiled, protocol=replace(compiled.protocol, document=document))
    with tempfile.TemporaryDirectory() as name:
        write_copies(folder := Path(name), as_written)
        if not request.rig:  # wiring is made up anew for each condition
            (folder / "rig.yaml").unlink()
        if subject:
            copy_python(subject, folder / "subject" / subject.name)
        files = sorted(file for file in folder.rglob("*") if file.is_file())
        return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}
