"""`rig report`, `rig export` and `rig align`."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from rig.cli.options import SessionFolder

Rate = Annotated[
    str | None,
    Option("--rate", metavar="RATE", help='If the file holds samples: their rate, like "30 kHz".'),
]
Column = Annotated[
    str | None,
    Option("--column", metavar="NAME", help="The file's column of times, by name or from 1."),
]
ClockName = Annotated[
    str | None,
    Option("--clock", metavar="NAME", help="A clock from `rig align`, like recorder."),
]


def report(
    sessions: Annotated[
        list[Path], Argument(metavar="SESSION...", help="Sessions' folders, or subjects' IDs.")
    ],
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Default: report.html in the session's or subject's folder."),
    ] = None,
    spikes: Annotated[
        Path | None,
        Option(
            metavar="FILE_OR_FOLDER",
            help="A Kilosort or Phy folder, an NWB file, a table of unit and time, or one unit's "
            "times.",
        ),
    ] = None,
    rate: Rate = None,
    column: Column = None,
    clock: ClockName = None,
    trace: Annotated[
        Path | None,
        Option(metavar="RECORDING", help="A field potential or a photometry signal."),
    ] = None,
    channel: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="The trace's channel. Give a second to compare their phases."),
    ] = None,
    trace_rate: Annotated[
        str | None, Option(metavar="RATE", help="For a trace with no times: its sampling rate.")
    ] = None,
    full: Annotated[
        bool, Option("--full", help="Resample as often as the papers did. This can take an hour.")
    ] = False,
    svm: Annotated[
        str | None,
        Option(metavar="C,GAMMA", help="Decode with these, like 4,1/4. Default: search for them."),
    ] = None,
) -> None:
    """Write a session's health and figures, or several sessions' learning curves, as HTML."""
    table: Path | None
    if any(options := (spikes, trace, rate, column, clock, channel or (), trace_rate, full, svm)):
        from rig.usecases.neural_report import NeuralRequest, report_neural

        page, table, warnings = report_neural(sessions, out, NeuralRequest(*options), _with_bar)
    else:
        from rig.usecases.report import make_report

        page, table, warnings = make_report(sessions, out)
    _warn(warnings)
    print(f"report: {page}" + (f"\ntable:  {table}" if table else ""))


def export(
    session: SessionFolder,
    to: Annotated[str, Option(metavar="nwb|bids", help="The format.")],
    out: Annotated[
        Path, Option(metavar="PATH", help="The NWB file, or the BIDS data set's folder.")
    ],
    clock: ClockName = None,
    species: Annotated[str | None, Option(help="If not as in the subject's record.")] = None,
    sex: Annotated[str | None, Option(help="Male or female, likewise.")] = None,
    age: Annotated[str | None, Option(help='At the session, like "90 days", likewise.')] = None,
    run: Annotated[
        int | None, Option(metavar="N", min=1, help="For BIDS: which sitting of this task it is.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace an earlier export.")] = False,
) -> None:
    """Write a session as an NWB file, or add it to a BIDS data set."""
    from rig.usecases.export import ExportRequest, export_session

    request = ExportRequest(session, to, out, clock, species, sex, age, run, force)
    at_terminal = sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()
    path, simulated = export_session(request, _warn, _ask if at_terminal else None, print)
    print(f"{'simulated session ' if simulated else ''}exported: {path}")


def align(
    session: SessionFolder,
    pulses: Annotated[
        Path,
        Argument(
            metavar="RECORDING",
            help="An Open Ephys, SpikeGLX, Intan, TDT or pyPhotometry recording. Or a table or a "
            ".npy file, of the sync pulses' times or of a sampled trace.",
        ),
    ],
    channel: Annotated[
        str | None,
        Option(metavar="NAME", help="The channel with the sync pulses. Default: Rig finds it."),
    ] = None,
    rate: Rate = None,
    column: Column = None,
    name: Annotated[
        str, Option("--name", metavar="NAME", help="What to call this recorder's clock.")
    ] = "recorder",
) -> None:
    """Map a session onto another recorder's clock, from the sync pulses that it saw."""
    from rig.export import align as aligning
    from rig.recordings.times_file import read_rate
    from rig.storage.stored_session import open_session

    stored = open_session(session)
    alignment = aligning.align(stored, pulses, read_rate(rate), column, name, channel)
    _, table = aligning.save_alignment(stored, alignment.clock)
    _warn(alignment.warnings)
    which = f", channel {alignment.clock.column}" if alignment.clock.column else ""
    print(f'Aligned to the clock "{name}" ({alignment.clock.source}{which}).')
    if alignment.sampling_rate:
        print(f"  sampled   at {alignment.sampling_rate:,.0f} Hz; half a sample is allowed for")
    for stretch in alignment.clock.stretches:
        shape = "one line" if len(stretch.session) == 2 else f"{len(stretch.session) - 1} segments"
        start, end = stretch.to_recorder(stretch.start), stretch.to_recorder(stretch.end)
        print(
            f"  session   {stretch.start:.1f} to {stretch.end:.1f} s, which is "
            f"{start:.6f} to {end:.6f} s there\n"
            f"  pulses    {stretch.paired:,} paired, {stretch.missing:,} missing, "
            f"{stretch.false:,} false\n"
            f"  drift     {(stretch.scale - 1) * 1e6:+.1f} ppm, fitted as {shape}\n"
            f"  residual  {stretch.residual_rms * 1e3:.3f} ms RMS, "
            f"{stretch.residual_max * 1e3:.3f} ms at most"
        )
    print(f"  saved in  {table}\nTo export on this clock, add --clock {name}.")


def _with_bar(items: Sequence[Any], label: str) -> Iterable[Any]:
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    return track(items, label, console=console, transient=True, disable=not console.is_terminal)


def _ask(question: str) -> str:
    return str(typer.prompt(question, default="", show_default=False))


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
