"""Criteria for moving on: reading them, and judging sessions by them."""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from pathlib import Path

from rig.analysis.catalog import PLAIN_LABELS, TOTALS, set_aside
from rig.analysis.lab_measures import load_lab_measure
from rig.analysis.labels import label_of
from rig.errors import BadInput, Place, did_you_mean
from rig.files.document import Node, Table, Text, as_list, as_table, as_text, text
from rig.language.measures import lab_file, measure_entries
from rig.language.sources import read_with_parents
from rig.subjects.sessions import PastSession
from rig.units import NUMBER, Dimension, as_quantity, unit_of

_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
# Figures that older records lack, each with one that they have and that is never smaller.
_UPPER_BOUNDS = {"shortest_run_time": "longest_run_time"}


@dataclass(frozen=True)
class Condition:
    """One comparison of a session's figure with a limit, such as `median_wait > 1 s`."""

    figure: str
    compare: Callable[[float, float], bool]
    limit: float
    dimension: Dimension
    text: Text

    def found_in(self, session: PastSession) -> str:
        """The figure as a session had it, in words."""
        value = session.measures.get(self.figure)
        if value is None:
            return f"no {self.figure}"
        if self.figure.endswith("_share"):
            return f"{self.figure} {value:.1%}"
        return f"{self.figure} {value:.4g} {unit_of(self.dimension)}".strip()


def all_hold(conditions: Sequence[Condition], session: PastSession) -> bool:
    """Whether a session meets every condition. A figure with no data meets nothing."""
    for condition in conditions:
        value = session.measures.get(condition.figure)
        if condition.figure not in session.measures and condition.compare(0, 1):  # < or <=
            value = session.measures.get(_UPPER_BOUNDS.get(condition.figure, condition.figure))
        if value is None or not condition.compare(round(value, 9), condition.limit):
            return False
    return True


@dataclass(frozen=True)
class Verdict:
    """Whether a criterion is met, and why in words."""

    met: bool
    reason: str


@dataclass(frozen=True)
class Criterion:
    """What it takes to pass: the latest `count` sessions, or days, all meet the conditions."""

    count: int
    by_day: bool = False
    sessions_a_day: int = 1
    conditions: tuple[Condition, ...] = ()

    def __str__(self) -> str:
        words = f"{self.count} {'day' if self.by_day else 'session'}{'s' * (self.count > 1)}"
        if self.sessions_a_day > 1:
            words += f" of {self.sessions_a_day} sessions"
        if not self.conditions:
            return words
        wanted = " and ".join(condition.text for condition in self.conditions)
        return f"{words}{' in a row' * (self.count > 1)} with {wanted}"

    def passes_over(self, session: PastSession) -> bool:
        """Whether to leave a session out, because it would pass with a broken sensor.

        One that fails still ends a run: a sensor that seems dead may be an animal that is idle.
        """
        return all_hold(self.conditions, session) and bool(session.broken_sensors)

    def judge(self, sessions: Sequence[PastSession], today: date, least_trials: int = 0) -> Verdict:
        """Judge a stage's sessions, oldest first.

        A day off breaks no run. A day is judged once it is over, so that a stage never changes
        between two sessions of the last day. A session with too few trials fails.
        """
        groups = [[session] for session in sessions]
        if self.by_day:
            groups = [list(group) for _, group in groupby(sessions, lambda session: session.day)]
        run = self._run([g for g in groups if not self.by_day or g[0].day < today], least_trials)
        if run >= self.count:
            reason = f"it had {self}"
        else:
            reason = f"it needs {self}, and has {run}"
            if self.by_day and groups and groups[-1][0].day >= today:
                reason += f" before today, with {len(groups[-1])} run today"
        if self.conditions and sessions:
            last = ", ".join(condition.found_in(sessions[-1]) for condition in self.conditions)
            reason += f" (last session: {last})"
        return Verdict(run >= self.count, reason)

    def _run(self, groups: list[list[PastSession]], least_trials: int) -> int:
        run = 0
        for group in reversed(groups):
            passed = all(all_hold(self.conditions, session) for session in group)
            if not passed or any(session.trials < least_trials for session in group):
                break
            run += len(group) >= self.sessions_a_day
        return run


def read_criterion(node: Node, place: Place, protocols: Sequence[str]) -> Criterion:
    """Read an `until`. It may use the figures of a lab's measures in these protocols."""
    fields = as_table(node, "until", place, ("sessions", "days", "sessions_a_day", "with"))
    if ("sessions" in fields) == ("days" in fields):
        raise BadInput("until needs one of sessions and days, as in {sessions: 3}.", place)
    if "sessions_a_day" in fields and "days" not in fields:
        raise BadInput("sessions_a_day goes with days.", fields.place_of("sessions_a_day"))
    return Criterion(
        read_count(fields, "days" if "days" in fields else "sessions", 1),
        "days" in fields,
        read_count(fields, "sessions_a_day", 1),
        read_conditions(fields, "with", protocols),
    )


def read_count(fields: Table, key: str, default: int) -> int:
    """Read a whole number above 0."""
    if key not in fields:
        return default
    count = as_quantity(fields.find(key), key, fields.place_of(key), NUMBER)
    if count < 1 or count != int(count):
        raise BadInput(f"{key} must be a whole number above 0.", fields.place_of(key))
    return int(count)


def read_conditions(fields: Table, key: str, protocols: Sequence[str]) -> tuple[Condition, ...]:
    """Read one comparison, or several in a list or joined by `and`."""
    if key not in fields:
        return ()
    nodes = as_list(fields.find(key)) or [None]
    sources = [as_text(node, key, fields.place_of(key)) for node in nodes]
    return tuple(
        _condition(text(" ".join(part.split()), source.place), protocols)
        for source in sources
        for part in re.split(r"\band\b", source)
    )


def _condition(source: Text, protocols: Sequence[str]) -> Condition:
    found = re.fullmatch(r"(\w+) ?([<>]=?) ?(.+)", source.replace("≥", ">=").replace("≤", "<="))
    if not found:
        cure = 'Compare a measure by <, <=, > or >=, as in "median_wait > 1 s".'
        raise BadInput(f'cannot read "{source}". {cure}', source.place)
    figure, comparison, amount = found.groups()
    known = dict(PLAIN_LABELS)
    for protocol in (name for name in protocols if Path(name).is_absolute()):  # a lab's own
        with set_aside([] if figure in PLAIN_LABELS else None):  # its file may not matter here
            for name, _ in measure_entries(read_with_parents(Path(protocol))):
                if file := lab_file(name):
                    known |= load_lab_measure(name, file, TOTALS).figures
    if figure not in known:
        raise BadInput(f'no measure "{figure}". {did_you_mean(figure, known)}', source.place)
    dimension = label_of(figure, known).unit.dimension
    limit = as_quantity(text(amount, source.place), figure, source.place, dimension)
    if figure.endswith("_share") and not 0 <= limit <= 1:
        raise BadInput(f"{figure} runs from 0 to 1, or from 0% to 100%.", source.place)
    return Condition(figure, _COMPARISONS[comparison], limit, dimension, source)
