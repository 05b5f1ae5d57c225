"""Run a subject's session on a real rig. `rig run`, the console and `rig.run` all come here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from rig.backup.automatic import start_backup
from rig.backup.status import backup_trouble
from rig.errors import BadInput, RigError
from rig.language.model import Protocol
from rig.services.catalog import services_for
from rig.session.connect import open_port
from rig.session.launch import Outcome, Plan, new_seed, run_session
from rig.session.resume import plan_resume
from rig.session.service import Service
from rig.subjects.sessions import store_results
from rig.subjects.start_checks import admit, choose_protocol, is_person, subject_warnings
from rig.subjects.water_alarm import water_alarms
from rig.usecases.check import check_protocol
from rig.wiring import USUAL_RIG
from rig.wiring.default_wiring import no_board
from rig.wiring.model import Rig
from rig.wiring.rig_file import load_rig


@dataclass(frozen=True)
class RunRequest:
    """What a person asks for. Each field is the option of `rig run` with that name."""

    protocol: str | None = None  # or else the subject's stage for today
    subject: str | None = None
    settings: Mapping[str, str] = field(default_factory=dict)
    rig: Path | None = None
    port: str | None = None
    seed: int | None = None
    out: Path | None = None
    screen: int | None = None
    resume: Path | None = None
    override: str | None = None


@dataclass(frozen=True)
class RunResult:
    """How a session ended, and what became of its subject's record."""

    outcome: Outcome
    subject: str
    counted: bool  # whether the session is in a subject's record
    record_errors: Sequence[RigError]  # the session is safe in spite of these


def run_subject(
    request: RunRequest,
    services: Sequence[Service] = (),
    tell: Callable[[str], None] = lambda _: None,
    confirm: Callable[[str], bool] = lambda _: True,
) -> RunResult:
    """Choose the protocol, check it and the subject, run the session, and update the record.

    `services` are the front end's own. `tell` is given each choice that was made for the person,
    and `confirm` each sign of a mistyped ID. Raises RigError only if the session never began.
    """
    stage = None
    if request.resume:
        plan = _resumed_plan(request, request.resume)
        checked = check_protocol(plan.compiled.protocol, plan.compiled.rig, trial_runs=False)
        compiled = checked.require_pass()
    elif request.subject is None:
        raise BadInput("say whose session it is, with --subject ID.")
    else:
        choice = choose_protocol(request.subject, request.protocol, request.settings)
        wiring = _find_wiring(request.rig, choice.protocol, tell)
        checked = check_protocol(choice.protocol, wiring, trial_runs=False)
        compiled, stage = checked.require_pass(), choice.stage
        seed = new_seed() if request.seed is None else request.seed
        pretend = not wiring.board.physical and bool(compiled.outputs)  # no water really flows
        rig_file = request.rig or USUAL_RIG
        facts = {"rig_file": str(rig_file.absolute())} if rig_file.is_file() else {}
        plan = Plan(
            compiled, request.subject, seed, out=request.out, simulated=pretend, facts=facts
        )
        if choice.remark:
            tell(choice.remark)
        if stage and not request.protocol:
            chosen = {**stage.settings, **request.settings}
            listed = "".join(f", {name} = {value}" for name, value in chosen.items())
            tell(f"Running {choice.protocol.name}{listed}.")

    warnings = [*plan.warnings, *checked.warnings]
    if request.screen is not None and not compiled.has_window:
        warnings.append(f"unused_screen: {compiled.protocol.name} opens no window")
    plan, linkers = admit(replace(plan, warnings=warnings), stage, request.override)
    plan = replace(plan, warnings=list(dict.fromkeys(plan.warnings)))
    for warning in () if request.resume else subject_warnings(plan.subject):
        if not confirm(f'{warning.partition(": ")[2]}\nRun a session for "{plan.subject}" anyway?'):
            raise RigError("no session was started.")

    if trouble := backup_trouble():
        tell(f"warning: {trouble}")
    devices = services_for(compiled, screen=request.screen, person=is_person(plan.subject))
    own = [*linkers, *water_alarms(plan.subject), *devices]
    attached = [*own, *services]
    outcome = run_session(plan, open_port(compiled.rig, request.port), attached)
    try:
        errors = store_results(plan.subject) if linkers else []
    except RigError as error:
        errors = [error]
    start_backup()
    return RunResult(outcome, plan.subject, bool(linkers), errors)


def _find_wiring(path: Path | None, protocol: Protocol, tell: Callable[[str], None]) -> Rig:
    """The rig file that was named, or the one in this folder, or else this computer alone."""
    if path is None and USUAL_RIG.is_file():
        path = USUAL_RIG
        tell(f"Using the rig file {path.absolute()}.")
    needs = (*protocol.inputs.values(), *protocol.outputs.values())
    if path is None and (wired := [need.name for need in needs if not (need.optional or need.key)]):
        raise BadInput(
            f"{protocol.name} needs {', '.join(wired)}, and there is no {USUAL_RIG} in "
            "this folder. Give --rig, or write one with `rig init`."
        )
    return load_rig(path) if path else no_board()


def _resumed_plan(request: RunRequest, folder: Path) -> Plan:
    fixed = {"PROTOCOL": request.protocol, "--rig": request.rig, "--set": request.settings or None}
    options = fixed | {"--seed": request.seed, "--out": request.out}
    if given := [name for name, value in options.items() if value is not None]:
        raise BadInput(f"a resumed session goes on as it began. Leave out {' and '.join(given)}.")
    plan = plan_resume(folder)
    if request.subject not in (None, plan.subject):
        raise BadInput(f'the session in {folder} is of "{plan.subject}", not "{request.subject}".')
    return plan
