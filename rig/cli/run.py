"""`rig run`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.options import USUAL_RIG, OutFolder, PortName, RigFile, Seed, Settings, parse_settings
from rig.cli.subject import Yes, at_terminal
from rig.errors import BadInput, RigError

if TYPE_CHECKING:
    from rig.session.launch import Plan
    from rig.subjects.admission import Choice


def register(app: typer.Typer) -> None:
    app.command()(run)


def run(
    protocol: Annotated[
        str | None,
        typer.Argument(
            metavar="[PROTOCOL]",
            help="A shipped protocol's name, or a file. Default: the subject's stage for today.",
        ),
    ] = None,
    subject: Annotated[str | None, typer.Option(metavar="ID", help="Whose session it is.")] = None,
    rig: RigFile = None,
    port: PortName = None,
    settings: Settings = None,
    seed: Seed = None,
    out: OutFolder = None,
    screen: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, help="The display for stimuli, if not the rig file's."),
    ] = None,
    resume: Annotated[
        Path | None,
        typer.Option(metavar="SESSION", help="Take up a session that was cut short."),
    ] = None,
    override: Annotated[
        str | None,
        typer.Option(metavar="REASON", help="Run an animal that is under its weight floor."),
    ] = None,
    yes: Yes = False,
) -> None:
    """Run a session on a real rig. Ctrl-C stops it safely."""
    from dataclasses import replace

    from rig.checker import static_checks
    from rig.cli.terminal import Terminal, conclude
    from rig.session.launch import open_port, run_session
    from rig.session.outfit import outfit
    from rig.subjects.admission import admit, choose_protocol

    choice = None
    if resume:
        given = {"PROTOCOL": protocol, "--rig": rig, "--set": settings or None}
        plan = _resumed(resume, subject, given | {"--seed": seed, "--out": out})
    elif subject is None:
        raise BadInput("say whose session it is, with --subject ID.")
    else:
        choice = choose_protocol(subject, protocol, parse_settings(settings))
        plan = _fresh(choice, subject, rig, seed, out)
    compiled = plan.compiled
    warnings = [*plan.warnings, *static_checks(compiled)]
    if screen is not None and not compiled.has_window:
        warnings.append(f"unused_screen: {compiled.protocol.name} opens no window")
    plan = replace(plan, warnings=warnings)
    if choice and choice.remark:
        print(choice.remark)
    if choice and choice.stage and not protocol:
        chosen = {**choice.stage.settings, **parse_settings(settings)}
        listed = "".join(f", {name} = {value}" for name, value in chosen.items())
        print(f"Running {compiled.protocol.name}{listed}.")
    sys.stdout.flush()
    plan, keepers = admit(plan, choice.stage if choice else None, override)
    if at_terminal() and not yes and not resume:
        _question(plan.subject)
    terminal = Terminal()
    attachments = [*keepers, *outfit(compiled, screen=screen), terminal]
    outcome = run_session(plan, open_port(compiled.rig, port), attachments)
    try:
        conclude(outcome, terminal)
    finally:
        if keepers:
            _close_the_books(plan.subject)


def _fresh(
    choice: "Choice", subject: str, rig: Path | None, seed: int | None, out: Path | None
) -> "Plan":
    from rig.compiler.compile import compile_protocol
    from rig.session.launch import Plan, new_seed
    from rig.wiring.invent import no_board
    from rig.wiring.rig_file import load_rig

    if rig is None and USUAL_RIG.is_file():
        rig = USUAL_RIG
        print(f"Using the rig file {rig.absolute()}.")
    needs = (*choice.protocol.inputs.values(), *choice.protocol.outputs.values())
    if rig is None and (wired := [one.name for one in needs if not one.optional and not one.key]):
        raise BadInput(
            f"{choice.protocol.name} needs {', '.join(wired)}, and there is no {USUAL_RIG} in "
            "this folder. Give --rig, or write one with `rig init`."
        )
    compiled = compile_protocol(choice.protocol, load_rig(rig) if rig else no_board())
    pretend = compiled.rig.board_name == "none" and bool(compiled.outputs)  # no water really flows
    return Plan(compiled, subject, new_seed() if seed is None else seed, out=out, simulated=pretend)


def _resumed(folder: Path, subject: str | None, others: dict[str, object]) -> "Plan":
    from rig.session.resume import plan_resume

    if given := [name for name, value in others.items() if value is not None]:
        raise BadInput(f"a resumed session goes on as it began. Leave out {' and '.join(given)}.")
    plan = plan_resume(folder)
    if subject not in (None, plan.subject):
        raise BadInput(f'the session in {folder} is of "{plan.subject}", not "{subject}".')
    return plan


def _question(subject: str) -> None:
    from rig.subjects.admission import doubts_about

    for doubt in doubts_about(subject):
        text = doubt.partition(": ")[2]
        if not typer.confirm(f'rig: {text}\nRun a session for "{subject}" anyway?', err=True):
            raise RigError("no session was started.")


def _close_the_books(subject: str) -> None:
    """The session is safe by now, so trouble here is told and leaves the exit status alone."""
    from rig.subjects import get_subject
    from rig.subjects.sessions import keep_results
    from rig.subjects.wording import standing

    try:
        errors = keep_results(subject)
        for label, value in standing(get_subject(subject), "next").items():
            print(f"  {label:<9} {value}")
    except RigError as error:
        errors = [error]
    for one in errors:
        print(f"warning: the record of {subject} is not up to date. {one}", file=sys.stderr)
