"""A session as a Neurodata Without Borders file."""

import json
import math
import os
import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from hdmf.common import VectorData
from pynwb import NWBHDF5IO, H5DataIO, NWBFile, TimeSeries
from pynwb.epoch import TimeIntervals
from pynwb.event import DurationVectorData, EventsTable, TimestampVectorData
from pynwb.file import Subject
from pynwb.image import ImageSeries

from rig.analysis.log import number
from rig.export.details import Details, saved_text, simulation_of
from rig.export.stimulus_parameters import describe_parameter
from rig.export.timeline import KINDS, Event, Timeline, parameter_names
from rig.files.disk import remove_leftover, retry_while_held
from rig.storage.analog import read_series
from rig.storage.rows import show_cell
from rig.storage.videos import read_frames
from rig.version import VERSION

_ANY_AGE = "P0D/"  # NWB's open range: it claims nothing, where archives demand an age
_TAKEN = frozenset({"start_time", "stop_time", "finished", "tags", "timeseries"})


def write_nwb(timeline: Timeline, details: Details, path: Path) -> None:
    """Write a session as an NWB file. Nothing appears at `path` unless it is whole."""
    nwb = _file(timeline, details)
    for table in _event_tables(timeline):
        nwb.add_events_table(table)
    if timeline.trials:  # empty tables break readers
        nwb.trials = _trials(timeline)
    for table in _interval_tables(timeline):
        nwb.add_time_intervals(table)
    for series in _analog_series(timeline):
        nwb.add_acquisition(series)
    for video in _videos(timeline, nwb, path):
        nwb.add_acquisition(video)
    for before, after in pairwise(timeline.watched):
        nwb.add_invalid_time_interval(before.end, after.start)
    temporary = path.with_name(f".{os.getpid()}.{path.stem}.nwb")
    try:
        with NWBHDF5IO(temporary, "w") as file:
            file.write(nwb)
        retry_while_held(lambda: temporary.replace(path))
    finally:
        remove_leftover(temporary)


def _file(timeline: Timeline, details: Details) -> NWBFile:
    stored = timeline.stored
    protocol, simulation = stored.protocol, simulation_of(stored)
    about = [simulation, f"{protocol.name}: {stored.ended}.", timeline.clock_text]
    nwb = NWBFile(
        session_description=" ".join(filter(None, about)),
        identifier=str(uuid.uuid4()),
        session_id=f"{timeline.started:%Y-%m-%d_%H%M%S}",
        session_start_time=timeline.started,
        timestamps_reference_time=timeline.zero,
        experiment_description=protocol.about.strip() or None,
        keywords=["behavior", protocol.name, *(["simulated"] if simulation else [])],
        protocol=saved_text(stored, "protocol.yaml"),
        data_collection=saved_text(stored, "rig.yaml"),
        notes=json.dumps(stored.facts, indent=2, ensure_ascii=False),
        source_script=saved_text(stored, "hook.py") if protocol.hook else None,
        source_script_file_name="hook.py" if protocol.hook else None,
        was_generated_by=[["behavior-rig", VERSION]],
        subject=Subject(
            subject_id=details.subject,
            description=simulation,
            species=details.species,
            sex=details.sex or "U",
            age=details.age or (_ANY_AGE if simulation else None),
            weight=f"{details.weight:g} g" if details.weight else None,
        ),
    )
    nwb.create_device(
        name="rig", description=f"{stored.rig.name}, with the board {stored.rig.board.name}."
    )
    return nwb


def _analog_series(timeline: Timeline) -> Iterator[TimeSeries]:
    """A series for each analog input. Samples that have no time on this clock are left out."""
    for name, device in timeline.stored.analog_inputs.items():
        series = read_series(timeline.stored.folder, device)
        times = series.index.to_numpy()
        if clock := timeline.clock:
            times = _floats([clock.to_recorder(time) for time in times.tolist()])
        times, values = times[~np.isnan(times)], series.to_numpy()[~np.isnan(times)]
        if not len(times):
            continue
        interval = (times[-1] - times[0]) / max(len(times) - 1, 1)
        timing: dict[str, Any] = {"starting_time": float(times[0]), "rate": 1 / (interval or 1)}
        if np.abs(times - times[0] - interval * np.arange(len(times))).max() > 5e-6:  # a resume
            timing = {"timestamps": H5DataIO(times, compression="gzip")}
        yield TimeSeries(
            name=f"analog_{name}",
            description=f"The analog input {name}. A lost sample is NaN. {timeline.clock_text}",
            data=H5DataIO(values, compression="gzip"),
            unit="volts" if series.attrs["unit"] == "V" else series.attrs["unit"] or "n.a.",
            continuity="continuous",
            **timing,
        )


def _videos(timeline: Timeline, nwb: NWBFile, path: Path) -> Iterator[ImageSeries]:
    """A series for each video, which links to it. One with no times on this clock is left out."""
    stored, clock = timeline.stored, timeline.clock
    for camera in stored.rig.cameras:
        device = None
        for name, frames in read_frames(stored.folder, camera).items():
            times = [frame.time for frame in frames]
            if clock:  # a video lies in one stretch, though its ends may stick out a little
                middle = times[len(times) // 2]
                own = [part for part in clock.stretches if part.start <= middle <= part.end]
                if not own:
                    continue
                times = list(map(own[0].to_recorder, times))
            device = device or nwb.create_device(name=f"camera_{camera}", description="A camera.")
            by_pulse = sum(frame.timed_by == "pulse" for frame in frames)
            yield ImageSeries(
                name=name.removesuffix(".mp4").replace(".", "_"),
                description=f"Video from the camera {camera}. Its own pulses timed {by_pulse} of "
                f"the {len(frames)} frames, and the computer the rest. {timeline.clock_text}",
                external_file=[_link(stored.folder / name, path)],
                starting_frame=[0],
                format="external",
                timestamps=H5DataIO(_floats(times), compression="gzip"),
                device=device,
            )


def _link(file: Path, nwb_file: Path) -> str:
    """A file's path from an NWB file's folder, so that the two can be moved together."""
    try:
        return Path(os.path.relpath(file.resolve(), nwb_file.resolve().parent)).as_posix()
    except ValueError:  # on Windows, it is on another drive
        return file.resolve().as_posix()


def _floats(values: Sequence[float | None]) -> Any:
    return np.array([math.nan if value is None else value for value in values], float)


def _column(name: str, description: str, data: Any) -> VectorData:
    return VectorData(name=name, description=description, data=data)


def _times(kind: Any, name: str, description: str, data: Any) -> VectorData:
    return kind(name=name, description=description, data=data, resolution=1e-6)


def _trial_column(events: Sequence[Event]) -> VectorData:
    return _column(
        "trial", "The trial, counted from 1.", np.array([event.trial for event in events])
    )


def _event_tables(timeline: Timeline) -> Iterator[EventsTable]:
    """A table for each input and output, and one for each other kind of row."""
    groups: dict[str, list[Event]] = defaultdict(list)
    for event in timeline.events:
        if event.kind in ("input", "output"):
            groups[f"{event.kind}_{event.name}"].append(event)
        elif event.kind not in ("screen", "sound"):
            groups[event.kind].append(event)
    for name, events in groups.items():
        kind = events[0].kind
        onsets, about = _floats([event.onset for event in events]), "When it happened, in seconds."
        columns = [_times(TimestampVectorData, "timestamp", about, onsets)]
        if name != kind:
            lengths = _floats([event.duration for event in events])
            about = "In seconds. NaN if the log ends first."
            columns.append(_times(DurationVectorData, "duration", about, lengths))
        else:
            names = [event.name for event in events]
            columns.append(_column("annotation", "The row's name in the log.", names))
        if any(event.value != 1 for event in events):
            values = _floats([event.value for event in events])
            columns.append(_column("value", "The row's value in the log, or NaN.", values))
        columns.append(_trial_column(events))
        if name != kind:
            about = "The timestamps again. pynapple reads only a column that is named like this."
            columns.append(_column("onset_times", about, onsets))
        about = KINDS.get(kind, f'The log\'s "{kind}" rows.')
        yield EventsTable(
            name=name,
            description=f"{about} {timeline.clock_text}",
            columns=columns,
        )


def _intervals(
    timeline: Timeline,
    name: str,
    about: str,
    limits: Sequence[tuple[float, float | None]],
    columns: Sequence[VectorData],
) -> TimeIntervals:
    stops = [  # readers refuse an interval of no length, which the log's last row would begin
        max(timeline.end_of(start), start + 1e-6) if end is None else end for start, end in limits
    ]
    ended = np.array([end is not None for _, end in limits])
    return TimeIntervals(
        name=name,
        description=about,
        id=list(range(len(limits))),  # pynapple needs them to count from 0
        columns=[
            _column("start_time", "In seconds.", _floats([start for start, _ in limits])),
            _column("stop_time", "In seconds.", _floats(stops)),
            _column("finished", "False if stop_time is only where the log breaks off.", ended),
            *columns,
        ],
    )


def _trials(timeline: Timeline) -> TimeIntervals:
    trials, columns = timeline.trials, []
    for name in timeline.stored.protocol.columns():
        unit, cells = timeline.column_unit(name), [trial.get(name) for trial in trials]
        data = (
            [show_cell(cell) for cell in cells]
            if any(isinstance(cell, str | tuple) for cell in cells)
            else _floats([number(trial, name) for trial in trials])
        )
        about = f"The protocol's {name}" + (f", in {unit}." if unit else ".")
        taken = name in _TAKEN or hasattr(TimeIntervals, name) or name.endswith("_index")
        columns.append(_column(f"{name}_value" if taken else str(name), about, data))
    limits = [(number(trial, "start") or 0.0, number(trial, "end")) for trial in trials]
    numbers = np.array([int(number(trial, "trial") or 0) for trial in trials])
    columns.append(_column("trial", "The trial, counted from 1.", numbers))
    return _intervals(timeline, "trials", "A row for each trial.", limits, columns)


def _interval_tables(timeline: Timeline) -> Iterator[TimeIntervals]:
    """Tables of the stimuli, together and one by one, of the rewards, and of each laser.

    pynapple joins rows that overlap. A stimulus never overlaps itself, so its own table is safe.
    """
    outputs = timeline.stored.rig.outputs
    stimuli: dict[str, list[Event]] = defaultdict(list)
    lasers: dict[str, list[Event]] = defaultdict(list)
    rewards = []
    for event in timeline.events:
        output = outputs.get(event.name) if event.kind == "output" else None
        if timeline.is_stimulus(event):
            stimuli[f"stimulus_{event.name}"].append(event)
            if event.parameters.get("kind") != "sequence":
                stimuli["stimuli"].append(event)
        elif output and output.water_calibration:
            rewards.append(event)
        elif output and output.kind.nwb_intervals == "own table":
            name = event.name if output.kind.name in event.name else f"{output.kind}_{event.name}"
            lasers[name].append(event)
    for name, events in stimuli.items():
        about = (
            "Screen stimuli, sounds, lights and odors." if name == "stimuli" else "One stimulus."
        )
        yield _intervals(timeline, name, about, _limits(events), _stimulus_columns(events))
    for name, events in lasers.items():
        about = f"When the {outputs[events[0].name].kind} was on."
        yield _intervals(timeline, name, about, _limits(events), [_trial_column(events)])
    if rewards:
        yield _rewards(timeline, rewards)


def _limits(events: Sequence[Event]) -> list[tuple[float, float | None]]:
    return [
        (onset, None if duration is None else round(onset + duration, 6))
        for onset, duration, *_ in events
    ]


def _stimulus_columns(events: Sequence[Event]) -> list[VectorData]:
    columns = [
        _trial_column(events),
        _column("stimulus", "Its name, or its output's.", [event.name for event in events]),
        _column("source", "screen, sound or output.", [event.kind for event in events]),
        _column("level", "1, or a light's level.", _floats([event.value for event in events])),
    ]
    for name in parameter_names(events):
        about, unit = describe_parameter(name)
        cells: list[Any] = [event.parameters.get(name) for event in events]
        is_text = any(isinstance(cell, str) for cell in cells)
        data = [str(cell or "") for cell in cells] if is_text else _floats(cells)
        columns.append(_column(name, f"{about}, in {unit}." if unit else f"{about}.", data))
    return columns


def _rewards(timeline: Timeline, openings: Sequence[Event]) -> TimeIntervals:
    limits = _limits(openings)
    closings = (event for event in timeline.events if event.kind == "water")
    given = {(event.name, event.onset): event.value for event in closings}
    volumes = [
        given.get((event.name, end)) if end is not None else None
        for event, (_, end) in zip(openings, limits, strict=True)
    ]
    columns = [
        _trial_column(openings),
        _column("valve", "The output that gave it.", [event.name for event in openings]),
        _column("volume", "In microliters, by the calibration.", _floats(volumes)),
    ]
    return _intervals(
        timeline, "rewards", "Each opening of a water valve, or run of a pump.", limits, columns
    )
