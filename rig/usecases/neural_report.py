"""Report on a session with spikes or a trace: read them, and put them on the session's clock."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from rig.errors import BadInput, Place
from rig.export.align import align
from rig.export.clocks import Clock, clock_names, load_clock
from rig.neural.spikes import Array, Track
from rig.neural.traces import Trace
from rig.recordings.formats import open_recording, reading, recorder_files
from rig.recordings.sources import Signal, Source, listed
from rig.recordings.spike_files import read_units
from rig.recordings.times_file import read_rate
from rig.recordings.trace_files import find_channel, read_channel
from rig.report.neural.analysis import NeuralData
from rig.report.neural.page import write_neural_report
from rig.storage.copies import copied_file_warnings
from rig.storage.stored_session import StoredSession, open_session

MADE_UP = "made_up_"  # how the names of the demo's files start


@dataclass(frozen=True)
class NeuralRequest:
    """What a person asks for. Each field is the option of `rig report` with that name."""

    spikes: Path | None = None
    trace: Path | None = None
    rate: str | None = None
    column: str | None = None
    clock: str | None = None
    channel: Sequence[str] = ()
    trace_rate: str | None = None
    full: bool = False
    svm: str | None = None

    def __post_init__(self) -> None:
        """Raise BadInput for an option that has nothing to act on."""
        if not self.trace and (self.channel or self.trace_rate):
            raise BadInput("--channel and --trace-rate describe --trace. Give that too.")
        if not (self.spikes or self.trace):
            raise BadInput("--rate, --column, --clock and --full go with --spikes or --trace.")
        if self.svm and not self.spikes:
            raise BadInput("--svm goes with --spikes.")
        if len(self.channel) > 2:
            raise BadInput("give one --channel, or two to compare their phases.")
        if self.rate and self.trace_rate and not self.spikes:
            raise BadInput("give --rate or --trace-rate, not both.")


def report_neural(
    sessions: Sequence[Path], out: Path | None, request: NeuralRequest, track: Track
) -> tuple[Path, Path, list[str]]:
    """Write the report, units.tsv and neural.json. Returns the first two, and warnings."""
    if len(sessions) > 1:
        raise BadInput("--spikes and --trace go with one session.")
    stored, c_and_gamma = open_session(sessions[0]), _read_svm(request.svm) if request.svm else None
    paths = [path for path in (request.spikes, request.trace) if path]
    data = NeuralData(made_up=any(path.name.startswith(MADE_UP) for path in paths))
    data.warnings += copied_file_warnings(stored.folder)
    end = max((row.time for row in stored.rows), default=0.0)
    if request.spikes:
        _add_units(data, stored, request, request.spikes, end)
    if request.trace:
        _add_traces(data, stored, request, request.trace, end, track)
    train = None  # one unit, or one column of times, stands in for licks in `entrainment`
    if len(data.units) == 1 or (data.units and request.column):
        train = np.sort(np.concatenate(list(data.units.values()))).tolist()
    return write_neural_report(stored, out, data, request.full, track, train, c_and_gamma)


def _read_svm(source: str) -> tuple[float, float]:
    with suppress(ValueError, ZeroDivisionError, OverflowError):
        c, gamma = (float(Fraction(part)) for part in source.split(","))
        if c > 0 and gamma > 0:
            return c, gamma
    raise BadInput(f'--svm takes C and gamma, both above 0, like 4,1/4, and not "{source}".')


def _add_units(
    data: NeuralData, stored: StoredSession, request: NeuralRequest, path: Path, end: float
) -> None:
    units, noise = read_units(path, read_rate(request.rate), request.column)
    name, known = request.clock, clock_names(stored.folder)
    if not name and path.is_dir():  # a sorter counts the recorder's samples
        if len(known) > 1:
            raise BadInput(f"say which --clock the spikes are on: {', '.join(known)}.")
        name = next(iter(known), None)
    clock = load_clock(stored.folder, name) if name else None
    for unit, times in units.items():
        ours = _to_session(times, clock)
        data.units[unit] = np.sort(ours[(ours >= 0) & (ours <= end)])
    total, inside = (sum(map(len, each.values())) for each in (units, data.units))
    if not inside or (inside < total / 2 and not clock):
        raise BadInput(
            f"only {inside:,} of these {total:,} times fall in the session. Give --rate "
            "if they are samples, and --clock if they are on an aligned recorder's clock.",
            Place(str(path)),
        )
    data.notes.append(
        f"Spikes from {path.resolve().name}, on {_title(clock)}: {inside:,} of {total:,} fall in "
        "the session." + (f" Left out as noise: {listed(noise)}." if noise else "")
    )
    if not clock and (known or path.is_dir()):
        data.warnings.append(_unaligned(path, known))


def _add_traces(
    data: NeuralData,
    stored: StoredSession,
    request: NeuralRequest,
    path: Path,
    end: float,
    track: Track,
) -> None:
    rate = read_rate(request.trace_rate or (None if request.spikes else request.rate))
    sources = open_recording(path, rate, None if request.spikes else request.column)
    wanted: Sequence[str | None] = request.channel or [None]
    for signal, channel in [find_channel(sources, name, path) for name in wanted]:
        if not (rate or signal.stamps is not None or recorder_files(path)):
            raise BadInput("this has no column of times. Give --trace-rate.", Place(str(path)))
        clock = _trace_clock(data, stored, request.clock, path, signal, sources)
        with reading(path):
            theirs, values, slow = read_channel(signal, channel, track)
        ours = _to_session(theirs, clock)
        if (inside := (ours >= 0) & (ours <= end)).sum() < (2 if clock else max(len(ours) / 10, 2)):
            cure = "Check its times or its rate, and give --clock if they are a recorder's."
            raise BadInput(f"little or none of this falls in the session. {cure}", Place(str(path)))
        name, slow = signal.names[channel], next(iter(data.traces.values()), Trace(ours, slow)).rate
        data.traces[name] = _evenly(ours[inside], values[inside], slow, end)
        data.trace_unit = data.trace_unit or signal.unit
        data.notes.append(
            f"Trace from {path.resolve().name}, channel {name}, at {slow:,.4g} Hz, "
            f"on {_title(clock)}: {ours[inside][0]:,.0f} to {ours[inside][-1]:,.0f} s."
        )
        if not request.channel and len(signal.names) > 1:
            data.warnings.append(f"first_channel: took {name}. Choose another with --channel")


def _trace_clock(
    data: NeuralData,
    stored: StoredSession,
    name: str | None,
    path: Path,
    signal: Signal,
    sources: Sequence[Source],
) -> Clock | None:
    """The clock that was named, or aligned from this file. A recorder's own is aligned now."""
    if name:
        return load_clock(stored.folder, name)
    known = clock_names(stored.folder)
    for clock in (load_clock(stored.folder, name) for name in known):
        if clock.source == path.resolve().name and (clock.column or "").startswith(signal.clock):
            return clock
    if not recorder_files(path):
        data.warnings += [_unaligned(path, known)] if known else []
        return None
    try:
        found = align(stored, path, sources=[own for own in sources if own.clock == signal.clock])
    except BadInput as error:
        cure = "Run `rig align` on whatever has the sync pulses, and give --clock."
        raise BadInput(f"{error.message} {cure}", error.place) from error
    data.warnings += found.warnings
    return found.clock


def _title(clock: Clock | None) -> str:
    return f"the clock of {clock.source}" if clock else "the session's own clock"


def _unaligned(path: Path, known: list[str]) -> str:
    cure = f"give --clock {known[0]}" if known else "run `rig align` first"
    return f"unaligned: took the times in {path} to be the session's. If they are not, {cure}"


def _to_session(times: Array, clock: Clock | None) -> Array:
    """A recorder's times on the session's clock, and NaN for when the session was not running."""
    found = np.full(len(times), np.nan) if clock else times
    for part in clock.stretches if clock else ():
        knots = [part.start, *part.session, part.end]
        ours = np.interp(times, list(map(part.to_recorder, knots)), knots, np.nan, np.nan)
        found = np.where(np.isnan(found), ours, found)
    return found


def _evenly(times: Array, values: Array, rate: float, end: float) -> Trace:
    """A trace over the whole session, with NaN where it has a gap.

    It takes the nearest sample: interpolating would make the power swell and fade with the drift.
    """
    grid = np.arange(int(end * rate) + 1) / rate
    nearest = np.interp(grid, times, np.arange(len(times))).round().astype(int)
    close = np.abs(times[nearest] - grid) <= 2.5 * np.median(np.diff(times))
    return Trace(np.where(close, values[nearest], np.nan), rate)
