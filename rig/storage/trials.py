"""The rows of trials.tsv and attempts.tsv, which can always be made again from the events."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias, cast

from rig.expressions.evaluate import evaluate
from rig.expressions.model import Value
from rig.language.model import END_SESSION, NEXT_TRIAL, Protocol
from rig.storage.rows import Row, show_cell, split_value

Trial: TypeAlias = dict[str, Value | None]
# After a trial's `end`, the first row of one of these kinds tells whether time ran out.
_AFTER_END = frozenset({"trial", "wait", "board", "gap"})
TRIAL_ROWS = _AFTER_END | {"draw", "variable", "warning"}  # the kinds that a TrialTable reads


class TrialTable:
    """Builds trials from a log's rows, one row at a time.

    The board also logs an `end` for the trial in which the session's time runs out. That trial was
    cut off, unless it is `endless`: its protocol has no other way to end one.
    """

    def __init__(
        self, columns: Sequence[str], persistent: Mapping[str, Value], endless: bool = False
    ) -> None:
        """`persistent` has the first values of the variables that outlive a trial."""
        self.columns = ["trial", "start", "end", *columns]
        counter = "attempt"
        while counter in columns:  # the protocol's own column keeps its name
            counter += "_"
        self.attempt_columns = ["trial", counter, "start", "end", *columns]
        self.attempts: list[Trial] = []  # those that are over; its owner may empty the list
        self._attempt: Trial = {}  # the number and the start of the one under way
        self.persistent: Trial = dict(persistent)
        self._endless = endless
        self.current: Trial | None = None
        self.finished = 0  # how many of the trials that it has returned have an end
        self._set: set[str] = set()

    def add(self, row: Row) -> Trial | None:
        """Take in the next row, and return a trial once it is known how that ended.

        One that was cut short, by a stop, a fault or the session's `duration`, has no end.
        """
        kind, current = row.kind, self.current
        if kind == "trial" and row.name == "start":
            begun: Trial = {"trial": row.trial, "start": round(row.time, 6)}
            self.finish()
            self.current = {name: self.persistent.get(name) for name in self.columns} | begun
            self._attempt = {self.attempt_columns[1]: 1, "start": begun["start"]}
            return current
        if current and current["end"] is not None:
            if kind == "board" and row.name == "time_up" and not self._endless:
                current["end"] = None
            if kind in _AFTER_END or (kind == "warning" and row.name.startswith("lost_")):
                return self.finish()
        if kind == "variable" or kind == "draw":
            name, logged = split_value(row)
            value = None if isinstance(logged, float) and math.isnan(logged) else logged
            if name in self.persistent:
                self.persistent[name] = value
            elif kind == "variable":
                self._set.add(name)
            if current:
                current[name] = value
        elif kind == "trial" and current:
            if row.name == "end":
                current["end"] = round(row.time, 6)
            else:
                now, counter = round(row.time, 6), self.attempt_columns[1]
                self.attempts.append(current | self._attempt | {"end": now})
                self._attempt = {counter: cast(int, self._attempt[counter]) + 1, "start": now}
                current |= dict.fromkeys(self._set)  # a retry starts over
        return None

    def finish(self) -> Trial | None:
        """Close the trial that is under way, and return it."""
        current, self.current = self.current, None
        self.attempts += [current | self._attempt] if current else []
        self.finished += bool(current and current["end"] is not None)
        return current

    def gather(self, rows: Iterable[Row]) -> list[Trial]:
        """All the trials of a whole log."""
        trials = [*(self.add(row) for row in rows if row.kind in TRIAL_ROWS), self.finish()]
        return [trial for trial in trials if trial]

    def take_lines(self, trials: Iterable[Trial], header: bool = False) -> dict[str, str]:
        """The text to add to each file: these trials, and the attempts since the last call."""
        attempts, self.attempts = self.attempts, []
        return {
            "trials.tsv": _lines(self.columns, trials, header),
            "attempts.tsv": _lines(self.attempt_columns, attempts, header),
        }


def _lines(columns: Sequence[str], rows: Iterable[Trial], header: bool) -> str:
    def cell(name: str, value: Value | None) -> str:
        is_time = name in ("start", "end") and value is not None
        return f"{value:.6f}" if is_time else show_cell(value)

    lines = [columns] * header + [[cell(name, row[name]) for name in columns] for row in rows]
    return "".join("\t".join(cells) + "\n" for cells in lines)


def trial_table(protocol: Protocol) -> TrialTable:
    """Make an empty table with this protocol's columns."""
    firsts = {
        name: variable.first for name, variable in protocol.variables.items() if variable.first
    }
    persistent = {name: evaluate(expr, protocol.values) for name, expr in firsts.items()}
    endless = not any(branch.go in (NEXT_TRIAL, END_SESSION) for branch in protocol.branches())
    return TrialTable(protocol.columns(), persistent, endless)
