"""The `rig sweep` command."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from rig.cli.options import ProtocolName, RigFile, Settings, parse_settings
from rig.cli.prompts import progress_bar, stoppable
from rig.cli.tables import print_table
from rig.errors import BadInput
from rig.sweep.conditions import SweepRequest
from rig.sweep.runs import Sweep, run_sweep
from rig.sweep.summary import ALPHA, average, is_p_value

_MOST_FAULTS_SHOWN = 5


def sweep(
    protocol: ProtocolName,
    seeds: Annotated[int, Option(metavar="N", min=1, help="Sessions for each combination.")],
    out: Annotated[Path, Option(metavar="FILE", help="The table. The plot goes beside it.")],
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=A,B,C", help="A parameter, option or trait, and its values. Repeatable."
        ),
    ] = None,
    settings: Settings = None,
    virtual: Annotated[
        str | None, Option(metavar="MODEL", help="A virtual subject, if not the protocol's.")
    ] = None,
    rig: RigFile = None,
    seed: Annotated[int, Option(metavar="N", min=0, help="The first seed.")] = 1,
    fits: Annotated[bool, Option("--fits", help="Add the bootstrap tests and fits.")] = False,
    plot: Annotated[
        list[str] | None, Option(metavar="FIGURE", help="Plot and print this one. Repeatable.")
    ] = None,
    workers: Annotated[
        int | None,
        Option(metavar="N", min=1, max=1000, help="How many cores to use. Default: all."),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler, to run on its cluster.")
    ] = None,
) -> None:
    """Simulate a protocol over parameters, traits and seeds. Run it again to go on after a stop."""
    if scheduler is not None and not scheduler.strip():
        raise BadInput("--scheduler needs an address, like tcp://HOST:8786.")
    if scheduler and workers:
        raise BadInput("--workers is for this computer's cores, so it cannot go with --scheduler.")
    options = parse_settings(settings), virtual, rig, fits, plot or (), scheduler, workers
    request = SweepRequest(protocol, _parse_varied(vary), range(seed, seed + seeds), out, *options)
    with stoppable("Run the same command to go on."), progress_bar("waiting for workers") as bar:
        done = run_sweep(request, bar)
    if plot:
        _print_averages(request, done)
    earlier = f", {done.reused} of them from an earlier run" * bool(done.reused)
    print(f"Wrote {out} and {done.plot}: {len(done.results) * seeds} sessions{earlier}.")
    if _print_trouble(request, done):
        raise typer.Exit(1)


def _parse_varied(items: list[str] | None) -> dict[str, list[str]]:
    varied: dict[str, list[str]] = {}
    for item in items or ():
        name, _, listed = (part.strip() for part in item.partition("="))
        # A comma inside brackets is part of a value.
        values = [value.strip() for value in re.split(r",(?![^(\[]*[)\]])", listed)]
        if not name or not all(values):
            raise BadInput(f'--vary takes NAME=A,B,C, like --vary "ramp=1 s,2 s", not "{item}".')
        if name in varied or len(set(values)) < len(values):
            raise BadInput(f'--vary gives "{name}", or one of its values, twice.')
        varied[name] = values
    return varied


def _print_averages(request: SweepRequest, done: Sweep) -> None:
    names = [f"{name} < {ALPHA}" if is_p_value(name) else name for name in request.plot]
    rows = [[*request.vary, *names]]
    for values, own in done.results.items():
        rows.append([*values, *(f"{average(own, name)[0]:.4g}" for name in request.plot)])
    print_table(rows)


def _print_trouble(request: SweepRequest, done: Sweep) -> bool:
    """Tell of each kind of warning, and of the first faults. Return whether there was a fault."""
    faults, warnings = list[str](), dict[str, list[str]]()
    for condition, own in done.results.items():
        for result in own:
            where = f"{request.describe(condition)}, seed {result.seed}".removeprefix(", ")
            faults += [f"{where}: {result.ended}"] * result.fault
            for text in result.warnings:
                warnings.setdefault(text.partition(":")[0], []).append(f"{where}: {text}")
    lines = [
        f"warning: in {len(own)} of the sessions, as with {own[0]}" for own in warnings.values()
    ]
    lines += [f"rig: {fault}" for fault in faults[:_MOST_FAULTS_SHOWN]]
    lines += [f"rig: {len(faults)} ended with a fault, and are not plotted."] * bool(faults)
    for line in lines:
        print(line, file=sys.stderr)
    return bool(faults)
