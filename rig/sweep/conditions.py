"""Turn what a person asks for into a job for each combination of the varied values."""

import math
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import TypeAlias

from rig.analysis import named_measures
from rig.analysis.catalog import TOTALS
from rig.compiler.compile import Compiled, compile_for
from rig.errors import BadInput, Place, did_you_mean
from rig.files.document import Table, Text
from rig.language.model import Protocol
from rig.language.options import options_of, with_options
from rig.language.parameters import LIMITS
from rig.language.protocol import OPTION_SECTIONS, load_protocol
from rig.language.sources import find_protocol, read_with_parents
from rig.storage.recorder import copy_python, write_copies
from rig.sweep.job import FOLDER, Job
from rig.usecases.simulate import SimulationRequest, plan_simulation
from rig.virtual.catalog import NOBODY, choose_model, make_subject, split_model, subject_file
from rig.wiring.model import Rig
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
        return _in_words(dict(zip(self.vary, condition, strict=True)))


@dataclass(frozen=True)
class _Variant:
    """The protocol with each of its options switched on or off, and what a worker needs for it."""

    protocol: Protocol
    model: Text  # the virtual subject, with any traits that stay fixed
    traits: list[str]
    files: dict[str, bytes]


def plan_conditions(request: SweepRequest) -> dict[Condition, Job]:
    """Each condition's job, with no seed yet. Any mistake is refused here, before one runs."""
    count = len(request.seeds) * math.prod(map(len, request.vary.values()))
    if count > MOST_SESSIONS:
        raise BadInput(f"that makes {count:,} sessions, and a sweep has at most {MOST_SESSIONS:,}.")
    document = read_with_parents(find_protocol(request.protocol))
    wiring = load_rig(request.rig) if request.rig else None
    options = [str(name) for name in options_of(document)]
    varied_options = [name for name in options if name in request.vary]
    variants = {}
    for values in product(*(request.vary[name] for name in varied_options)):
        switched = dict(zip(varied_options, values, strict=True))
        with _naming_in_errors(switched):
            variants[values] = _read_variant(request, document, wiring, switched)
    protocols = [variant.protocol for variant in variants.values()]
    parameters = [*(name for own in protocols for name in own.parameters), *LIMITS, *options]
    _check_names(request, parameters, [name for own in variants.values() for name in own.traits])
    _check_figures(request, protocols)

    jobs = {}
    for condition in product(*request.vary.values()):
        varied = dict(zip(request.vary, condition, strict=True))
        variant = variants[tuple(varied[name] for name in varied_options)]
        settings = {**request.settings, **{key: varied[key] for key in varied if key in parameters}}
        traits = {key.removeprefix(_TRAIT): varied[key] for key in varied if key not in parameters}
        here, on_worker = _models_with(variant.model, traits)
        with _naming_in_errors(varied):
            simulation = SimulationRequest(request.protocol, wiring, settings, here)
            plan_simulation(simulation, overlaps=False)
        # The variant's files have its options written in already.
        left = {key: value for key, value in settings.items() if key not in options}
        jobs[condition] = Job(variant.files, on_worker, left, request.fits)
    return jobs


def _read_variant(
    request: SweepRequest, document: Table, wiring: Rig | None, switched: Mapping[str, str]
) -> _Variant:
    settings = {**request.settings, **switched}
    protocol = load_protocol(request.protocol, settings)
    compiled, model = compile_for(protocol, wiring), choose_model(protocol, request.virtual)
    traits = {} if split_model(model)[0] == NOBODY else make_subject(model, compiled, 0).traits
    document, _ = with_options(document, settings, OPTION_SECTIONS)
    before_settings = replace(compiled, protocol=replace(protocol, document=document))
    files = _gather_files(before_settings, subject_file(model), with_rig=wiring is not None)
    return _Variant(protocol, model, list(traits), files)


def _models_with(model: Text, traits: Mapping[str, str]) -> tuple[str, str]:
    """A virtual subject with these traits as well: as it is named here, and as on a worker."""
    name, listed = split_model(model)
    chosen = {item.partition("=")[0].strip(): item for item in listed.split(",") if item.strip()}
    chosen |= {trait: f"{trait}={value}" for trait, value in traits.items()}
    given = f"({','.join(chosen.values())})" if chosen else ""
    if file := subject_file(model):
        member = name.rpartition(":")[2]
        return f"{file}:{member}{given}", f"{FOLDER}/subject/{file.name}:{member}{given}"
    return name + given, name + given


@contextmanager
def _naming_in_errors(varied: Mapping[str, str]) -> Iterator[None]:
    """Say which varied values a mistake came with."""
    try:
        yield
    except BadInput as error:
        if not varied:
            raise
        place = error.place if error.place and error.place.line else None
        raise BadInput(f"with {_in_words(varied)}: {error.message}", place) from error


def _in_words(varied: Mapping[str, str]) -> str:
    return ", ".join(map("=".join, varied.items()))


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


def _check_figures(request: SweepRequest, protocols: list[Protocol]) -> None:
    """Refuse to plot a figure that no session will have."""
    kinds = [measure.kind for own in protocols for measure in named_measures(own).values()]
    fitted = [name for kind in kinds for name in kind.fit_figures]
    known = [*TOTALS, *(name for kind in kinds for name in kind.figures), *fitted]
    for name in request.plot:
        if name in fitted and not request.fits:
            raise BadInput(f'"{name}" needs --fits.', Place("--plot"))
        numbered = any(re.match(rf"{stem}_\d", name) for stem in known)  # one for each period
        if name not in known and not numbered:
            raise BadInput(f'no figure "{name}". {did_you_mean(name, known)}', Place("--plot"))


def _gather_files(compiled: Compiled, subject: Path | None, with_rig: bool) -> dict[str, bytes]:
    """The files that a session's folder would have, and the virtual subject's."""
    with tempfile.TemporaryDirectory() as name:
        write_copies(folder := Path(name), compiled)
        if not with_rig:  # wiring is made up anew for each condition
            (folder / "rig.yaml").unlink()
        if subject:
            copy_python(subject, folder / "subject" / subject.name)
        files = sorted(file for file in folder.rglob("*") if file.is_file())
        return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}
