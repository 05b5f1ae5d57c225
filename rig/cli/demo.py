"""The `rig demo` command."""

from pathlib import Path
from typing import Annotated

from typer import Option

from rig.cli import results
from rig.cli.options import OutFolder, Seed, Settings, parse_settings
from rig.cli.terminal import Terminal, print_summary
from rig.report import write_report
from rig.storage.stored_session import open_session
from rig.usecases.simulate import SimulationRequest, simulate_protocol


def demo(
    settings: Settings = None,
    seed: Seed = None,
    out: OutFolder = None,
    neural: Annotated[
        bool,
        Option("--neural", help="Also make up units and a trace, align them and analyze them."),
    ] = False,
    protocol: Annotated[
        str | None,
        Option(metavar="NAME", help="Default: action_timing, or with --neural odor_conditioning."),
    ] = None,
) -> None:
    """Run a whole action-timing session with a virtual rat, and write its report."""
    protocol = protocol or ("odor_conditioning" if neural else "action_timing")
    request = SimulationRequest(protocol, None, parse_settings(settings), seed=seed, out=out)
    outcome = simulate_protocol(request, [terminal := Terminal()])
    print_summary(outcome, terminal)
    if neural:
        _neural_path(outcome.folder)
    else:
        print(f"Its report, to open in a browser: {write_report(outcome.folder)}")


def _neural_path(folder: Path) -> None:
    """Go from a recorder's files to the report, and show each command."""
    from rig.usecases.neural_demo import SYNC_CHANNEL, save_made_up_recording

    spikes, trace, rate = save_made_up_recording(open_session(folder))
    print(f"\nThese units and this trace are made up, in the session's folder:\n\n$ cd {folder}")
    print(f"$ rig align . {trace.name} --rate {rate} --channel {SYNC_CHANNEL}")
    results.align(folder, trace, SYNC_CHANNEL, rate)
    options = f"--spikes {spikes.name} --trace {trace.name} --trace-rate {rate} --channel 1"
    print(f"\n$ rig report . {options}", flush=True)
    results.report([folder], spikes=spikes, trace=trace, trace_rate=rate, channel=["1"])
