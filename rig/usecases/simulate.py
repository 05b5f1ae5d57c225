"""Simulate a session. `rig simulate`, `rig demo`, the console and `rig.simulate` all come here."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hardware.twin.ports import VirtualPort, WallClockPort, World
from rig.checker.precision import precision_findings
from rig.checker.timing import can_overlap
from rig.compiler.compile import compile_for, compile_protocol
from rig.errors import BadInput, RigError
from rig.files.inputs_table import read_inputs
from rig.language.measures import lab_file, measure_entries
from rig.language.model import Protocol
from rig.language.protocol import load_protocol
from rig.services.catalog import services_for
from rig.session.launch import Outcome, Plan, new_seed, run_session
from rig.session.loop import Session
from rig.session.service import Service
from rig.storage.rows import Row
from rig.virtual.catalog import NOBODY, choose_model, make_subject, split_model
from rig.virtual.memory_file import copy_memory, read_memory, write_memory
from rig.virtual.subject import VirtualSubject
from rig.virtual.worlds import HandWorld, RecordedWorld, SubjectWorld
from rig.wiring.default_wiring import without_debounce
from rig.wiring.hazards import wiring_hazards
from rig.wiring.model import Rig
from rig.wiring.rig_file import load_rig

_LONGEST_TRIAL = 25 * 3600.0


@dataclass(frozen=True)
class SimulationRequest:
    """What a person asks for. Each field is the option of `rig simulate` with that name."""

    protocol: str | Protocol
    rig: Path | Rig | None = None  # or else wiring is made up
    settings: Mapping[str, str] = field(default_factory=dict)  # for a protocol given by name
    virtual: str | type[VirtualSubject] | None = None
    inputs: Path | None = None
    memory: Path | dict[str, Any] | None = None  # the virtual subject changes it as it learns
    seed: int | None = None
    out: Path | None = None
    subject: str = "virtual"
    real_time: bool = False
    window: bool = False
    screen: int | None = None
    facts: Mapping[str, Any] = field(default_factory=dict)  # more for session.json


@dataclass(frozen=True)
class Simulation:
    """A simulated session that is ready to run."""

    plan: Plan
    port: VirtualPort
    services: Sequence[Service]
    model: str  # the virtual subject's name


def simulate_protocol(request: SimulationRequest, services: Sequence[Service] = ()) -> Outcome:
    """Run a session on the simulated board. `services` are the front end's own."""
    simulation = plan_simulation(request)
    if request.subject != SimulationRequest.subject:
        from rig.subjects.water_alarm import water_alarms  # late: most simulations need no record

        with suppress(RigError):  # a simulation does not need a sound one, either
            services = [*water_alarms(request.subject), *services]
    outcome = run_session(simulation.plan, simulation.port, [*simulation.services, *services])
    world = simulation.port.world
    if isinstance(request.memory, Path) and isinstance(world, SubjectWorld) and not outcome.fault:
        write_memory(request.memory, simulation.model, world.subject.memory)
    if isinstance(simulation.port, WallClockPort):  # as in the console's simulated boxes
        from rig.backup.automatic import start_backup

        start_backup()
    return outcome


def plan_simulation(request: SimulationRequest, overlaps: bool = True) -> Simulation:
    """Read the files and put a subject or a recording at the pins. Mistakes are refused here.

    Without `overlaps`, the session will not warn of pulses that overlap, and is planned sooner.
    """
    protocol, wiring, memory = request.protocol, request.rig, request.memory
    if isinstance(protocol, str):
        protocol = load_protocol(protocol, request.settings)
    for name, _ in measure_entries(protocol.document):
        lab_file(name)  # refuses one that is missing, and so could not be saved with the session
    virtual, inputs = request.virtual, request.inputs
    kind, named = (virtual, virtual.__name__) if isinstance(virtual, type) else (None, virtual)
    model = choose_model(protocol, named)
    model_name = split_model(model)[0].rpartition(":")[2]
    if isinstance(memory, Path):
        memory = read_memory(memory, model_name)
    wiring = load_rig(wiring) if isinstance(wiring, Path) else wiring
    if memory is not None and (inputs or model == NOBODY):
        raise BadInput("--memory needs a virtual subject to remember it.")
    if virtual and inputs:
        raise BadInput("give --virtual or --inputs, not both.")
    window = request.window or request.screen is not None
    real_time = request.real_time or window
    compiled = compile_for(protocol, wiring)
    seed = new_seed() if request.seed is None else request.seed

    world: World = HandWorld(compiled)
    facts: dict[str, Any] = {"inputs": inputs.name} if inputs else {"virtual": str(model)}
    facts |= request.facts
    warnings = [finding.as_warning() for finding in precision_findings(compiled)]
    if inputs:
        encoders = [device.name for device in compiled.inputs if device.kind.counts_distance]
        analog = [device.name for device in compiled.inputs if device.kind.sampled]
        switches = [name for name in compiled.input_numbers if name not in (*encoders, *analog)]
        recorded = read_inputs(inputs, switches, encoders, analog)
        if recorded.from_log:
            compiled = compile_protocol(protocol, without_debounce(compiled.rig))
        world = RecordedWorld(recorded, compiled)
        warnings += recorded.warnings
    elif not real_time and not protocol.limits.keys() & {"trials", "duration"}:
        cure = "Give it trials or duration, as in --set duration=10min."
        raise BadInput(f"this protocol runs until it is stopped. {cure}", protocol.document.place)
    elif model != NOBODY:
        animal = make_subject(model, compiled, seed, kind)
        if memory is not None:
            animal.memory, facts["virtual_memory"] = memory, copy_memory(memory)
        world = SubjectWorld(animal, compiled)

    make_port = WallClockPort if real_time else VirtualPort
    port = make_port(compiled.rig.board, world, compiled.rig.rate)
    port.active_at_start = world.at_start if isinstance(world, RecordedWorld) else []
    port.ends_when_stuck = bool(inputs) or not (real_time or "duration" in protocol.limits)
    warnings += map(str, wiring_hazards(compiled.rig))
    warnings += [
        f"unused_camera: the video file of camera {name} is played only with --real-time"
        for name, camera in compiled.rig.cameras.items()
        if isinstance(camera.source, Path) and not real_time
    ]
    plan = Plan(compiled, request.subject, seed, seed, request.out, True, facts, warnings)
    plan = replace(plan, watch_overlaps=overlaps and (real_time or can_overlap(compiled)))
    services = services_for(compiled, real_time, window, request.screen, simulated=True)
    return Simulation(plan, port, [_StallGuard(port, bool(inputs)), *services], model_name)


class _StallGuard(Service):
    """Ends a simulation that is getting nowhere, and says why."""

    def __init__(self, port: VirtualPort, recorded: bool) -> None:
        self.port, self.recorded = port, recorded
        self.since, self.state = 0.0, ""

    def on_rows(self, rows: Sequence[Row]) -> None:
        for row in rows:
            if row.kind == "state":
                self.state = row.name
            elif row.kind == "trial" and row.name == "start":
                self.since = row.time

    def poll(self, session: Session) -> None:
        if self.port.got_stuck and self.recorded:
            session.stop("completed")
        elif self.port.got_stuck and session.board_end is not None:
            raise RigError(f'the virtual subject has stopped acting, in state "{self.state}"')
        elif session.time - self.since > _LONGEST_TRIAL:
            raise RigError(f'a trial has gone on for over a day, and is in state "{self.state}"')
