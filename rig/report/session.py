"""One session's report: its health, then its measures, then what was run."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from pkgutil import resolve_name

from rig.analysis.catalog import LABELS, NamedMeasure, named_measures, set_aside
from rig.analysis.lab_measures import blaming
from rig.analysis.labels import NO_DATA, label_of
from rig.analysis.log import Log, number
from rig.analysis.measure import Measure
from rig.analysis.stats import mean, median, sd
from rig.errors import BadInput
from rig.export.details import saved_text, simulation_of
from rig.expressions.evaluate import show_value
from rig.report import course_charts
from rig.report.analog_charts import analog_charts
from rig.report.drawing import Chart, panels, picture, styled
from rig.report.health import health_section
from rig.report.page import Page, Section, Table
from rig.storage.rows import show_cell, show_number
from rig.storage.stored_session import StoredSession
from rig.units import unit_of

_MAX_ENTRIES = 500


def started(stored: StoredSession) -> str:
    """When a session started, to the minute."""
    return str(stored.facts.get("started", ""))[:16].replace("T", " ")


def source_of(stored: StoredSession) -> str:
    """Whose session it is, for the corner of each picture."""
    simulated = ", simulated" if stored.facts.get("simulated") else ""
    return f"{str(stored.facts.get('subject'))[:24]}, {started(stored)[:10]}{simulated}"


def session_page(stored: StoredSession, spikes: Sequence[float] | None = None) -> Page:
    """Build a session's report. `spikes` stand in for licks in the test of entrainment."""
    log, facts = Log.of(stored), stored.facts
    banners, subject = list(_banners(stored, log)), str(facts.get("subject"))
    mistakes: list[BadInput] = []
    try:
        measures = named_measures(log.protocol, mistakes)
    except BadInput as error:  # the session's health is still worth having
        measures = {}
        banners.append(f"The protocol's measures cannot be taken. {error}")
    if spikes is not None:
        if "entrainment" not in measures:
            raise BadInput("--spikes needs a protocol with the measure entrainment.")
        measures["entrainment"].options["spikes"] = spikes
    source = source_of(stored)
    sections = [health_section(stored, log)]
    with styled():
        for named in measures.values() if log.trials else ():
            with set_aside(mistakes):
                sections.append(_measure_section(named, log, source))
        if log.trials:
            sections.append(_drawn("Events", course_charts.event_charts(log), source))
            sections[-1].tables += [*_columns(log), *_operator(log)]
        if stored.analog_inputs:
            sections.append(_drawn("Analog inputs", analog_charts(stored, log), source))
    banners += [f"A measure of your own cannot be taken. {mistake}" for mistake in mistakes]
    subtitle = f"{started(stored)} on the rig {stored.rig.name}, seed {facts.get('seed')}."
    title = f"{subject}: {stored.protocol.name}"
    return Page(title, subtitle, banners, [*sections, _protocol(stored)])


def _banners(stored: StoredSession, log: Log) -> Iterator[str]:
    if simulation := simulation_of(stored):
        yield simulation
    if why := stored.facts.get("void"):
        yield f"This session is void: {why}"
    if stored.ended == "running":
        yield f"This session is still running. The report covers its first {log.end:.1f} s."
    elif stored.ended == "interrupted":
        yield f"This session was interrupted. Its log breaks off at {log.end:.1f} s."
    elif stored.ended not in ("completed", "stopped"):
        yield f"This session was ended by a fault: {stored.ended}"
    for row in log.rows:
        if row.kind == "gap":
            yield f"It was resumed at {row.time:.0f} s, after a gap of {row.value or 0:.0f} s."
    if not log.trials:
        yield "This session is empty: no trial began, so there is nothing to measure."
        return
    if not log.finished_trials:
        yield "No trial was finished."
    only_sampled = [name for name, each in stored.analog_inputs.items() if not each.is_switch]
    for name in (name for name in log.protocol.inputs if name not in only_sampled):
        if not log.onsets(name) and not log.named("distance", name):
            never = f'The input "{name}" was never active in this session.'
            yield "There are no licks in this session." if name == "lick" else never
    if changed := sorted({name.partition("=")[0] for name in log.names("parameter")}):
        yield f"Changed during the session: {', '.join(changed)}. The measures pool all trials."


def _measure_section(named: NamedMeasure, log: Log, source: str) -> Section:
    """One measure's figures and pictures. A lab's picture that fails leaves its figures."""
    measure, figures = named.take(log, fits=True)
    try:
        section = draw_measure(named, measure, source)
    except BadInput as error:
        section = Section(named.kind.title, [f"Its picture cannot be drawn. {error}"])
    for name, value in figures.items():
        label = label_of(name, {**LABELS, **named.kind.figures})
        section.figures.append((label.text, label.show(value)))
    return section


def draw_measure(named: NamedMeasure, measure: Measure, source: str) -> Section:
    """Draw a computed measure: by its own `draw`, or by the chart function that it names."""
    kind, charts = named.kind, list[Chart | str]()
    with blaming(named.file, kind.__name__) if named.file else nullcontext():
        if kind.draw is not Measure.draw:
            figure, (axes,) = panels(kind.title)
            measure.draw(axes)
            charts.append(Chart(figure, " ".join((kind.__doc__ or "").split())))
        elif kind.report_charts:
            charts += resolve_name(f"rig.report.{kind.report_charts}")(measure)
        return _drawn(kind.title, charts, source)


def _drawn(title: str, charts: Iterable[Chart | str], source: str) -> Section:
    section = Section(title)
    for chart in charts:
        if isinstance(chart, str):
            section.notes.append(chart)
        else:
            section.pictures.append(picture(chart, source))
    return section


def _columns(log: Log) -> Iterator[Table]:
    """Summarize the protocol's own columns, whether or not a measure knows them."""
    protocol, rows = log.protocol, []
    for name in protocol.columns():
        kind = protocol.drawn().get(name) or protocol.variables[name].type
        cells = [trial[name] for trial in log.trials if trial.get(name) is not None]
        values = [value for trial in log.trials if (value := number(trial, name)) is not None]
        unit = unit_of(kind.dimension).replace("uL", "µL")
        if not cells:
            text = NO_DATA
        elif not values or len(set(values)) <= 2:
            common = Counter(f"{show_cell(cell)} {unit}".strip() for cell in cells).most_common()
            text = "; ".join(f"{cell} (×{count:,})" for cell, count in common[:6])
            text += f"; and {len(common) - 6} others" if len(common) > 6 else ""
        else:
            parts = {"median": median(values), "mean": mean(values), "SD": sd(values)}
            text = ", ".join(f"{key} {value:.4g} {unit}".strip() for key, value in parts.items())
        rows.append((str(name), f"{len(cells):,}", text))
    if rows:
        yield Table(("Column of trials.tsv", "Trials", "Values"), rows)


def _operator(log: Log) -> Iterator[Table]:
    rows = [
        (f"{row.time:.1f}", str(row.trial), row.kind, f"{row.name} {show_number(row.value)}")
        for row in log.rows
        if row.kind in ("note", "parameter", "command")
    ]
    if rows:
        more = "The rest are in events.tsv." if len(rows) > _MAX_ENTRIES else ""
        yield Table(("Time (s)", "Trial", "Kind", "Notes and changes"), rows[:_MAX_ENTRIES], more)


def _protocol(stored: StoredSession) -> Section:
    protocol = stored.protocol
    section = Section("Protocol", [protocol.about] if protocol.about else [])
    rows = [
        (str(name), show_value(parameter.value, parameter.type), parameter.about)
        for name, parameter in protocol.parameters.items()
    ]
    if rows:
        section.tables.append(Table(("Parameter", "At the start", "About"), rows))
    for name in ("protocol.yaml", "rig.yaml"):
        section.listings[name] = saved_text(stored, name)
    return section
