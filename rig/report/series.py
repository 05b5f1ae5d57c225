"""Several sessions' report: learning curves, and a table with one row a session."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import product
from pathlib import Path

from rig.analysis.catalog import LABELS, MEASURES, TOTALS, named_measures, summarize
from rig.analysis.labels import Label, label_of, split_period
from rig.analysis.log import Log
from rig.analysis.measure import Figures, Measure
from rig.errors import BadInput
from rig.files.text import replace_text
from rig.report import drawing
from rig.report.drawing import COLORS, panels
from rig.report.health import replay_check
from rig.report.page import Page, Picture, Section, Table, check_out, write_page
from rig.storage.folders import writing
from rig.storage.rows import as_cell, show_number
from rig.storage.stored_session import StoredSession

_FACTS = ("subject", "started", "protocol", "simulated", "ended", "replay", "warnings", "folder")


@dataclass(frozen=True)
class SessionRow:
    """One session in a report of several."""

    when: datetime
    facts: dict[str, str]
    figures: Figures
    measures: list[type[Measure]]


def write_series(
    sessions: Sequence[StoredSession], out: Path, left_out: Sequence[str] = ()
) -> tuple[Path, Path, list[str]]:
    """Write the report of several sessions, and their table beside it.

    Returns both paths, and a warning for each thing left out, starting with those in `left_out`.
    """
    out, lines, problems = check_out(out), [], list(left_out)
    for stored in sessions:
        mistakes: list[BadInput] = []
        try:
            # A fresh StoredSession, so that each session's rows are freed after use.
            lines.append(_session_row(StoredSession(stored.folder, stored.facts), mistakes))
            problems += [f"left_out: a measure of your own. {mistake}" for mistake in mistakes]
        except BadInput as error:
            problems.append(f"left_out: {error}")
    if not lines:
        raise BadInput(f"none of these sessions can be read. {' '.join(problems)}")
    lines.sort(key=lambda line: (line.facts["subject"], line.when))
    names = list(dict.fromkeys(name for line in lines for name in line.figures))
    write_page(_page(lines, names, problems), out)
    table = out.with_name(f"{out.stem}_sessions.tsv")
    rows = [
        [*map(as_cell, line.facts.values()), *(show_number(line.figures.get(n)) for n in names)]
        for line in lines
    ]
    with writing(table):
        replace_text(table, "".join("\t".join(row) + "\n" for row in [[*_FACTS, *names], *rows]))
    return out, table, problems


def _session_row(stored: StoredSession, mistakes: list[BadInput]) -> SessionRow:
    log, facts = Log.of(stored), stored.facts
    try:
        when = datetime.fromisoformat(facts["started"]).astimezone()
    except (KeyError, TypeError, ValueError) as error:
        raise BadInput(f'{stored.folder} has no proper "started" in its session.json.') from error
    cells = (
        facts.get("subject"),
        facts["started"],
        facts["protocol"],
        int(bool(facts.get("simulated"))),
        stored.ended,
        {"good": "agrees", "bad": "differs", "plain": "empty"}[replay_check(stored).state],
        sum(row.kind == "warning" for row in log.rows),
        stored.folder,
    )
    figures = summarize(log, fits=True, mistakes=mistakes)
    measures = [named.kind for named in named_measures(log.protocol, []).values()]
    return SessionRow(when, dict(zip(_FACTS, map(str, cells), strict=True)), figures, measures)


def _page(lines: Sequence[SessionRow], names: Sequence[str], problems: Sequence[str]) -> Page:
    subjects = list(dict.fromkeys(line.facts["subject"] for line in lines))
    simulated = sum(line.facts["simulated"] == "1" for line in lines)
    banners = [f"{simulated} of these {len(lines)} sessions are simulated."] if simulated else []
    for code, _, words in (problem.partition(": ") for problem in problems):
        banners.append(f"{'Left out' if code == 'left_out' else 'Warning'}: {words}")
    who = ", ".join(subjects) if len(subjects) <= 4 else f"{len(subjects)} subjects"
    source = who[:40] + (", simulated" if simulated else "")
    curves = _curves_to_draw(lines, names)
    with drawing.styled():
        pictures = [_draw_curves(title, drawn, lines, source) for title, drawn in curves.items()]
    shown = {name: label for drawn in curves.values() for name, label in drawn.items()}
    facts = ("subject", "started", "protocol", "ended", "replay", "warnings")
    rows = [
        [
            *(_fact(line, key) for key in facts),
            *(shown[n].digits(line.figures[n]) if n in line.figures else "" for n in shown),
        ]
        for line in lines
    ]
    header = [*map(str.capitalize, facts), *(label.heading for label in shown.values())]
    note = "The file of sessions beside this one has every figure, in seconds, µL and shares of 1."
    days = sorted(line.facts["started"][:10] for line in lines)
    title = f"{who}: {len(lines)} session{'s' * (len(lines) != 1)}"
    table = Section("Sessions", tables=[Table(header, rows, note)])
    sections = [Section("Learning curves", pictures=pictures), table]
    return Page(title, f"From {days[0]} to {days[-1]}.", banners, sections)


def _fact(line: SessionRow, key: str) -> str:
    return line.facts[key][:16].replace("T", " ") if key == "started" else line.facts[key]


def _curves_to_draw(
    lines: Sequence[SessionRow], names: Sequence[str]
) -> dict[str, dict[str, Label]]:
    """Each picture's title and figures. A figure is drawn if any session has a value for it."""
    labels, wanted = dict(LABELS), defaultdict[str, list[str]](list)
    used = [kind for line in lines for kind in line.measures]
    for kind in (*(kind for kind in MEASURES.values() if kind in used), *used):
        labels |= kind.figures
        for title, figures in (kind.curves or {kind.title: list(kind.figures)}).items():
            wanted[title] += figures
    wanted["Work and water"] += TOTALS
    valued = [name for name in names if any(line.figures.get(name) is not None for line in lines)]
    curves = defaultdict[str, dict[str, Label]](dict)
    for title, bases in wanted.items():
        for base, name in product(dict.fromkeys(bases), valued):
            if base == (name if name in labels else split_period(name)[0]):
                curves[title][name] = label_of(name, labels)
    return curves


def _draw_curves(
    title: str, names: dict[str, Label], lines: Sequence[SessionRow], source: str
) -> Picture:
    columns = len(names) if len(names) <= 3 else 2
    rows = math.ceil(len(names) / columns)
    figure, each = panels(title, rows, columns, 0.9 + 3 * rows)
    subjects = list(dict.fromkeys(line.facts["subject"] for line in lines))
    for axes, name in zip(each, names, strict=False):
        factor = names[name].unit.factor
        for index, subject in enumerate(subjects):
            own = [line for line in lines if line.facts["subject"] == subject]
            values = [line.figures.get(name) for line in own]
            heights = [math.nan if value is None else value * factor for value in values]
            color, marker = COLORS[index % len(COLORS)], "osD^v"[index // len(COLORS) % 5]
            label = subject[:24] if len(subjects) > 1 else None
            axes.plot(range(1, len(own) + 1), heights, marker=marker, color=color, label=label)
            for n, line in enumerate(own):
                if line.facts["ended"] != "completed" and values[n] is not None:
                    axes.plot(n + 1, heights[n], marker, color=color, markerfacecolor="white")
        axes.set(xlabel="Session", ylabel=names[name].heading)
        low, high = axes.get_ylim()
        if axes.dataLim.y0 >= 0:
            axes.set_ylim(-0.03 * high, high + 0.05 * max(low, 0))
        drawing.whole_numbers(axes.xaxis)
    for axes in each[len(names) :]:
        axes.set_visible(False)
    caption = "Each subject's sessions in order. An open point is a session that was not completed."
    return drawing.picture(drawing.Chart(figure, caption), source)
