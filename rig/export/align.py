"""Map a session onto another recorder's clock, from the sync pulses that the recorder saw."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rig.analysis.alignment import Fit, Times, fit_pulses
from rig.analysis.log import Log, Span
from rig.errors import BadInput, Place
from rig.export.clocks import Clock, Stretch, clock_path, save_clock
from rig.export.sync_search import SyncSearch, too_slow
from rig.files.text import replace_text
from rig.recordings.sources import Source
from rig.storage.folders import writing
from rig.storage.rows import COLUMNS, format_row
from rig.storage.stored_session import StoredSession

_UNSEEN = 30.0  # seconds at either end with no pulse seen, beyond which users are told


@dataclass(frozen=True)
class Alignment:
    """A fitted clock, and what a person should know about the fit."""

    clock: Clock
    warnings: list[str]
    sampling_rate: float | None  # if known; half a sample has then been allowed for


def align(
    stored: StoredSession,
    pulses: Path,
    rate: float | None = None,
    column: str | None = None,
    name: str = "recorder",
    channel: str | None = None,
    sources: Sequence[Source] | None = None,
) -> Alignment:
    """Fit a session to the pulses in a recording, or in just these `sources` of it. Saves nothing.

    Each stretch of a resumed session is fitted by itself, as its gap was only roughly timed.
    """
    clock_path(stored.folder, name)
    log, place = Log.of(stored), Place(str(pulses))
    search = SyncSearch(stored, log, pulses, rate)
    match = search.find(column, channel) if sources is None else search.among(sources, channel)
    stretches, warnings = [], list(search.warnings)
    for span, train, fit in zip(log.watched, search.trains, match.fits, strict=True):
        if fit is None:
            warnings.append(
                f"unaligned: the file has none of the pulses from {span.start:.0f} to "
                f"{span.end:.0f} s of the session, so that part has no times on this clock"
            )
            continue
        _refuse_a_jump(fit, np.array(train), match.times, place)
        stretches.append(_stretch(span, fit, match.late))
        warnings += _warnings(stretches[-1], match.rate)
    if match.rate and 1 / match.rate > search.width and any(part.missing for part in stretches):
        warnings.append(f"too_slow: {too_slow(match.rate, search.width)}")
    clock = Clock(name, pulses.resolve().name, match.name, rate or match.stated_rate, stretches)
    return Alignment(clock, warnings, match.rate)


def _refuse_a_jump(fit: Fit, sent: Times, seen: Times, place: Place) -> None:
    """Raise BadInput if the recorder's clock jumped.

    Pulses outside the fit that match at another offset mean that no one map is true.
    """
    for ours, theirs, near in (
        (sent[sent < fit.ours[0]], seen[seen < fit.theirs[0]], fit.ours[0]),
        (sent[sent > fit.ours[-1]], seen[seen > fit.theirs[-1]], fit.ours[-1]),
    ):
        if fit_pulses(ours, theirs):
            raise BadInput(
                f"the recorder's clock jumps at about {near:.0f} s of the session, as when it is "
                "paused or drops samples. Split the file there, and align each part with a --name.",
                place,
            )


def _stretch(span: Span, fit: Fit, late: float) -> Stretch:
    return Stretch(
        span.start,
        span.end,
        fit.ours.tolist(),
        (fit.theirs - late).tolist(),
        len(fit.paired),
        fit.missing,
        fit.false,
        float(np.sqrt(np.mean(fit.residuals**2))),
        float(np.abs(fit.residuals).max()),
    )


def _warnings(stretch: Stretch, rate: float | None) -> list[str]:
    ends = (stretch.start, stretch.session[0]), (stretch.session[-1], stretch.end)
    warnings = [
        f"extrapolated: the recorder saw no pulse from {start:.0f} to {end:.0f} s of the session"
        for start, end in ends
        if end - start > _UNSEEN
    ]
    if stretch.residual_rms > max(0.001, 0.4 / rate if rate else 0):  # sampling gives 0.29
        warnings.append(
            f"coarse: pulses lie {stretch.residual_rms * 1000:.1f} ms from the fit. The recorder "
            "may have dropped samples, or stamped them unevenly"
        )
    return warnings


def save_alignment(stored: StoredSession, clock: Clock) -> tuple[Path, Path]:
    """Save the map, and a copy of the log with the recorder's times. Returns both paths."""
    path = save_clock(stored.folder, clock)
    table = path.with_name(f"{clock.name}_events.tsv")
    lines = ["\t".join([*COLUMNS, "recorder_time"]) + "\n"]
    for row in stored.rows:
        time = clock.to_recorder(row.time)
        lines.append(f"{format_row(row)[:-1]}\t{'' if time is None else f'{time:.6f}'}\n")
    with writing(stored.folder):
        replace_text(table, "".join(lines))
    return path, table
