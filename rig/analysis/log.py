"""A session's rows, looked up the way that measures need them."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from rig.language.actions import Action
from rig.language.model import Protocol
from rig.storage import analog
from rig.storage.rows import Row
from rig.storage.stored_session import StoredSession
from rig.storage.trials import Trial, trial_table

_FLIP_EARLY, _FLIP_LATE = 0.05, 0.15  # how far from the board's request a flip may be
_KEY_LATE = 0.25  # how long after a key press the board may hear of it


class Span(NamedTuple):
    """A stretch of time for which something was on, or a state lasted."""

    start: float
    end: float
    level: float = 1.0  # a dimmed light's, and otherwise 1
    trial: int = 0  # in which it began
    whole: bool = True  # False if the log breaks off before its end


def between(times: Sequence[float], start: float, end: float) -> list[float]:
    """Of sorted times, those from `start` up to, but not including, `end`."""
    return list(times[bisect_left(times, start) : bisect_left(times, end)])


def number(trial: Trial, column: str) -> float | None:
    """A trial's value in a column, or None if it is no number."""
    value = trial.get(column)
    return float(value) if isinstance(value, (int, float)) else None


@dataclass(frozen=True)
class Log:
    """A session's protocol and rows, with the look-ups that measures need.

    Look-ups are cached: when a running session has more rows, make a new one.
    """

    protocol: Protocol
    rows: Sequence[Row]
    folder: Path | None = None  # for the samples of analog inputs
    known_trials: list[Trial] | None = None  # if they have been built from the rows already

    @classmethod
    def of(cls, stored: StoredSession) -> "Log":
        """The log of a stored session."""
        return cls(stored.protocol, stored.rows, stored.folder)

    @cached_property
    def trials(self) -> list[Trial]:
        """A dict for each row of trials.tsv. What a trial never set is None."""
        return self.known_trials or trial_table(self.protocol).gather(self.rows)

    @property
    def finished_trials(self) -> list[Trial]:
        """The trials that were not cut short."""
        return [trial for trial in self.trials if trial["end"] is not None]

    @cached_property
    def stretches(self) -> list[list[Row]]:
        """The rows of each unbroken run. A session that was resumed has several."""
        gaps = [index for index, row in enumerate(self.rows) if row.kind == "gap"]
        bounds = pairwise([-1, *gaps, len(self.rows)])
        return [list(self.rows[gap + 1 : end]) for gap, end in bounds if end > gap + 1]

    @cached_property
    def watched(self) -> list[Span]:
        """The times that the log covers."""
        times = ([row.time for row in rows] for rows in self.stretches)
        return [Span(min(own), max(own)) for own in times]

    @property
    def end(self) -> float:
        """The time of the last row, in seconds."""
        return self.watched[-1].end if self.watched else 0.0

    def watched_until(self, time: float) -> float:
        """When the unbroken run that holds this time ends."""
        return next((span.end for span in self.watched if time <= span.end), self.end)

    @cached_property
    def _by_name(self) -> dict[tuple[str, str], list[Row]]:
        found = defaultdict(list)
        for row in self.rows:
            found[row.kind, row.name].append(row)
        return dict(found)

    def named(self, kind: str, name: str) -> list[Row]:
        """The rows of one kind and name, in order."""
        return self._by_name.get((kind, name), [])

    def names(self, kind: str) -> list[str]:
        """The names that rows of one kind have."""
        return [name for its_kind, name in self._by_name if its_kind == kind]

    def onsets(self, name: str, kind: str = "input") -> list[float]:
        """The times at which an input, or an "output", "screen", "sound" or "state", came on."""
        return sorted(row.time for row in self.named(kind, name) if row.value)

    def by_trial(self, kind: str, name: str) -> dict[int, list[float]]:
        """Onsets in each trial. Of a trial that a resume repeated, only the second run counts."""
        starts = {row.trial: row.time for row in self.named("trial", "start")}
        found = defaultdict(list)
        for row in self.named(kind, name):
            if row.value and row.time >= starts.get(row.trial, math.inf):
                found[row.trial].append(row.time)
        return dict(found)

    def spans(self, kind: str, name: str) -> list[Span]:
        """Each time that an input, an output or a stimulus was on, at one level."""
        found: list[Span] = []
        opened: Row | None = None
        for row in [*self.named(kind, name), None]:
            if opened:
                limit = self.watched_until(opened.time)
                end = row.time if row else math.inf
                level, whole = opened.value or 0, end <= limit
                found.append(Span(opened.time, min(end, limit), level, opened.trial, whole))
            opened = row if row and row.value else None
        return found

    def visits(self, state: str) -> list[Span]:
        """Each stay in a state. Entering it anew from itself, in one trial, is the same stay."""
        found = []
        cut_short = {trial["trial"] for trial in self.trials if trial["end"] is None}
        for rows, watched in zip(self.stretches, self.watched, strict=True):
            entered: Row | None = None
            for row in rows:
                if row.kind == "state" and row.name == state:
                    entered = entered or row
                elif entered and row.kind in ("state", "trial", "board"):
                    cut = (row.kind, row.name) == ("trial", "end") and row.trial in cut_short
                    whole = row.kind != "board" and not cut
                    found.append(Span(entered.time, row.time, 1, entered.trial, whole))
                    entered = None
            if entered:
                found.append(Span(entered.time, watched.end, 1, entered.trial, False))
        return found

    def cues_before(self, cue: str, window: str) -> tuple[list[Row], Span | None]:
        """The entries into the state `cue` before the last stay in `window`, and that stay."""
        stay = next(reversed(self.visits(window)), None)
        return [row for row in self.named("state", cue) if not stay or row.time <= stay.start], stay

    def value(self, name: str, trial: int) -> float | None:
        """A trial's column, or else a parameter as it stood in that trial."""
        if name not in self.protocol.parameters:
            cells = next((cells for cells in self.trials if cells["trial"] == trial), {})
            return number(cells, name)
        changes = [row.value for row in self.named("parameter", name) if row.trial <= trial]
        value = changes[-1] if changes else self.protocol.parameters[name].value
        return float(value) if isinstance(value, (int, float)) else None

    def rewards(self, valve: str) -> list[Row]:
        """A valve's openings, but for those that the operator made by hand."""
        by_hand = {
            row.time
            for verb in ("give", "pulse")
            for row in self.named("command", f"{verb}={valve}")
        }
        return [row for row in self.named("output", valve) if row.value and row.time not in by_hand]

    def samples(self, name: str) -> tuple[list[float], list[float]]:
        """An analog input's times and volts, without those that were lost."""
        stored = self.folder and (self.folder / analog.FILE).exists()
        runs = list(analog.read_runs(self.folder, name)) if self.folder and stored else []
        times = [run.time + run.interval * n for run in runs for n in range(len(run.readings))]
        return times, [volts for run in runs for volts in run.volts()]

    def taps(self, name: str) -> list[float]:
        """An input's onsets. For a key they are the presses, which the board hears of later."""
        onsets, presses = self.onsets(name), self.onsets(name, "key")
        # The clocks are tied only so well, and so a press may seem to follow its onset.
        near = (between(presses, time - _KEY_LATE, time + 0.002) for time in onsets)
        return [min(own[-1], time) if own else time for time, own in zip(onsets, near, strict=True)]

    @cached_property
    def _onsets_by_kind(self) -> dict[str, list[float]]:
        return {
            kind: sorted(row.time for row in self.rows if row.kind == kind and row.value)
            for kind in ("photodiode", "screen")
        }

    def as_seen(self, time: float) -> float:
        """When the stimulus that was due at this time really appeared, if a screen says."""
        return _nearest(self._onsets_by_kind["screen"], time) or time

    def as_perceived(self, time: float, state: str) -> float:
        """When a state's entry reached the subject: by its sound, a photodiode or the screen."""
        truest = (self._sound_onsets[state], *self._onsets_by_kind.values())
        return next(filter(None, (_nearest(onsets, time) for onsets in truest)), time)

    @cached_property
    def _sound_onsets(self) -> dict[str, list[float]]:
        """For each state, the onsets of the sounds that it holds, or plays as it is entered."""
        found = {}
        for name, state in self.protocol.states.items():
            steps = (*state.sound_holds, *state.entry.walk())
            effects = (step.effect() for step in steps if isinstance(step, Action))
            played = (effect.sound for effect in effects if not effect.silences)
            names = {name for sound in played if sound for name in sound.type.names or ()}
            found[name] = sorted(time for own in names for time in self.onsets(own, "sound"))
        return found


def _nearest(onsets: Sequence[float], due: float) -> float | None:
    near = between(onsets, due - _FLIP_EARLY, due + _FLIP_LATE)
    return min(near, key=lambda onset: abs(onset - due), default=None)
