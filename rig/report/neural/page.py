"""Write a session's report with its neural sections, and units.tsv and neural.json beside it."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from rig.analysis.labels import UNITS, Label
from rig.analysis.log import Log
from rig.errors import BadInput
from rig.files.text import replace_text
from rig.neural.session_events import Paradigms, own_events
from rig.neural.spikes import Track
from rig.report.drawing import Chart, picture, styled
from rig.report.neural import action_timing, decoding, events, light, rhythm_trace, rhythm_units
from rig.report.neural.analysis import Analysis, Finding, NeuralData, Parts
from rig.report.page import Section, Table, check_out, write_page
from rig.report.session import session_page, source_of
from rig.storage.folders import writing
from rig.storage.rows import as_cell
from rig.storage.stored_session import StoredSession

FORMAT = 1
_STARTS = {"units.tsv": "unit\tspikes\trate", "neural.json": '{\n  "format"'}
_MADE_UP = "These spikes and this trace are made up, to show the analyses. Nothing was recorded."


def write_neural_report(
    stored: StoredSession,
    out: Path | None,
    data: NeuralData,
    full: bool,
    track: Track,
    in_place_of_licks: Sequence[float] | None = None,
    c_and_gamma: tuple[float, float] | None = None,
) -> tuple[Path, Path, list[str]]:
    """Run the analyses and write their files. Returns the page, units.tsv, and warnings."""
    out = check_out(out or stored.folder)
    for name, start in _STARTS.items():
        _check_replaceable(out.with_name(name), start)
    analysis, source = Analysis(Log.of(stored), data, full, track), source_of(stored)
    source += ", made up" * data.made_up
    has, skipped = Paradigms(analysis.log), list[str]()
    if c_and_gamma and not has.conditioning:
        raise BadInput("--svm is for time decoding, which needs the measure conditioning.")
    page = session_page(stored, in_place_of_licks if has.entrainment else None)
    length = sum(last - first for first, last in analysis.recorded)
    for unit, spikes in data.units.items():
        analysis.columns[unit] = {"spikes": len(spikes), "rate": len(spikes) / (length or 1)}
    sections = [Section("Neural recording", [*data.notes, *data.warnings])]
    with styled():
        for title, parts in _analyses(analysis, has, c_and_gamma):
            sections.append(_section(title, parts, analysis, source, skipped))
    banners = [*[_MADE_UP] * data.made_up, *page.banners]
    sections = [*page.sections[:-1], *sections, page.sections[-1]]
    write_page(replace(page, banners=banners, sections=sections), out)
    facts = {"format": FORMAT, "made_up": data.made_up, "full": full, "units": len(data.units)}
    summary = facts | analysis.summary | {"notes": data.notes, "not_done": skipped}
    with writing(out):
        replace_text(out.with_name("neural.json"), json.dumps(summary, indent=2) + "\n")
        replace_text(table := out.with_name("units.tsv"), _units_table(analysis))
    return out, table, [*data.warnings, *(f"not_done: {text}" for text in skipped)]


def _check_replaceable(path: Path, start: str) -> None:
    with writing(path):
        if path.exists():
            with path.open(encoding="utf-8-sig", errors="replace") as file:
                if not file.read(100).startswith(start):
                    raise BadInput(f"{path} exists, and is not Rig's. Give --out another folder.")


def _analyses(
    analysis: Analysis, has: Paradigms, c_and_gamma: tuple[float, float] | None
) -> Iterator[tuple[str, Parts]]:
    """The sections that this protocol and these data call for."""
    onsets = own_events(analysis.log)
    if analysis.data.units:
        yield "Units around events", events.units_around(analysis, onsets)
        if has.conditioning:
            yield "Time decoding", decoding.time_decoding(analysis, has.conditioning, c_and_gamma)
        if has.action:
            yield "Action units", action_timing.action_units(analysis, has.action)
            yield "Reward-timing units", action_timing.reward_units(analysis, has.action)
        if has.rhythm:
            yield "Entrained units", rhythm_units.entrained_units(analysis, has.rhythm)
            yield "Sequence match", rhythm_units.sequences(analysis, has.rhythm)
        if has.rhythm and has.rhythm.probes:
            yield "Units in probe pulses", rhythm_units.probes(analysis, has.rhythm)
        if has.entrainment:
            yield "Replay in units", light.replaying_units(analysis, has.entrainment)
        if has.light_steps:
            yield "Luminance tuning of units", light.tuned_units(analysis, has.light_steps)
    if analysis.data.traces:
        yield "The trace around events", events.trace_around(analysis, onsets)
        if has.rhythm:
            for name, times in rhythm_trace.events_of(has.rhythm).items():
                title = f"Power and phase at {name.replace('_', ' ')}"
                yield title, rhythm_trace.power_and_phase(analysis, name, times)
            yield "Up states", rhythm_trace.up_state_parts(analysis, has.rhythm)


def _section(
    title: str, parts: Parts, analysis: Analysis, source: str, skipped: list[str]
) -> Section:
    """Run one analysis. If it has too little data, or no library, its section says so."""
    section = Section(title)
    try:
        for part in parts:
            if isinstance(part, Chart):
                section.pictures.append(picture(part, source))
            elif isinstance(part, Table):
                section.tables.append(part)
            elif isinstance(part, Finding):
                analysis.summary[part.key] = part.value
                shown = Label(part.label, UNITS[part.unit]).show(part.value)
                section.figures.append((part.label, shown))
            else:
                section.notes.append(part)
    except BadInput as error:
        section.notes.append(f"Not done: {error}")
        skipped.append(f"{title}: {error}")
    return section


def _units_table(analysis: Analysis) -> str:
    own = (name for row in analysis.columns.values() for name in row)
    names = list(dict.fromkeys(["spikes", "rate", *own]))
    rows = [["unit", *names]]
    for unit, row in analysis.columns.items():
        rows.append([as_cell(unit), *(_cell(row.get(name)) for name in names)])
    return "".join("\t".join(row) + "\n" for row in rows)


def _cell(value: float | str | None) -> str:
    return f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)
