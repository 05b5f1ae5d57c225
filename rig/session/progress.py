"""Sum up a running session from the rows of its log."""

import math
from collections import deque
from collections.abc import Container, Iterable

from rig.storage.flushes import Flushes
from rig.storage.rows import Row

RECENT_ROWS = 3000
TOO_MUCH_WATER = "Three times the daily water"
_ALARMS = {
    "silent_subject": "Idle subject",
    "water_ceiling": "Water ceiling reached",
    "too_much_water": TOO_MUCH_WATER,
    "file_restored": "A file was changed, and put back",
    "rig_changed": "Rig file changed since the start",
    "camera_lost": "Camera lost",
    "lost_edges": "Events lost",
    "lost_events": "Events lost",
    "lost_uncounted": "Events lost",
}
_STUCK = "Stuck input: {}"
# A tile has room for a few words of cause and cure. The report has the whole warning.
_SENSOR_ALARMS = {
    "crosstalk": "Crosstalk from {output} to {}: separate their wires",
    "short_contacts": "Noise on {}: ground and shield its wire",
    "chatter": "Chatter on {}: check its wire and debounce",
    "silent_input": "Nothing from {}: check its wire and power",
    "reversed_wheel": "Reversed {}: change `reverse` in the rig file",
    "double_taps": "Double taps on {}: ask for one firm tap",
}


class Progress:
    """A session's trial, state, water, levels and alarms so far, in bounded memory."""

    def __init__(self, seconds: float = math.inf, inputs: Container[str] = ()) -> None:
        """Start with no rows. `recent` will go back no further than `seconds`.

        `inputs` are the subject's own, if only those show that it is no longer idle.
        """
        self._seconds, self._inputs = seconds, inputs
        self.rows = self.trial = self.finished = 0
        self.time = self.water = self.flushed = 0.0
        self._flushes = Flushes()
        self.state = ""
        self.levels: dict[str, float] = {}  # of inputs and outputs; meters for an encoder
        self.onsets: dict[str, int] = {}
        self.alarms: dict[str, None] = {}  # in the order raised
        self.sensor_alarms: dict[tuple[str, str], str] = {}  # by code and input
        self.pause_asked = self.held = self.board_ended = False
        self.recent: deque[Row] = deque(maxlen=RECENT_ROWS)
        self.changes: deque[Row] = deque(maxlen=500)
        self.messages: deque[Row] = deque(maxlen=50)
        self._trial_start = self._next_distance = 0.0
        self._trial_lengths: deque[float] = deque(maxlen=40)

    def take(self, rows: Iterable[Row]) -> None:
        """Add the log's next rows."""
        for row in rows:
            self.rows += 1
            self.time = max(self.time, row.time)
            self._keep(row)
            if self._flushes.is_flush_water(row):
                self.flushed += row.value or 0
            elif row.kind in ("input", "output", "distance"):
                self._level(row)
            elif row.kind == "state":
                self.state = row.name
            elif row.kind == "water":
                self.water += row.value or 0
            elif row.kind == "trial":
                self._trial(row)
            else:
                self._other(row)
        while self.recent and self.recent[0].time < self.time - self._seconds:
            self.recent.popleft()

    def _keep(self, row: Row) -> None:
        if row.kind == "distance":  # a wheel reports so often that it would crowd all else out
            if row.time < self._next_distance:
                return
            self._next_distance = row.time + 0.2
        (self.changes if row.kind == "parameter" else self.recent).append(row)

    def _level(self, row: Row) -> None:
        self.levels[row.name] = row.value or 0
        self.onsets[row.name] = self.onsets.get(row.name, 0) + bool(row.value)
        if (self.alarms or self.sensor_alarms) and row.kind != "output":
            if not self._inputs or row.name in self._inputs:
                self.alarms.pop(_ALARMS["silent_subject"], None)
            self.alarms.pop(_STUCK.format(row.name), None)
            self.sensor_alarms.pop(("silent_input", row.name), None)

    def _trial(self, row: Row) -> None:
        self.trial = row.trial
        if row.name == "start":
            self._trial_start = row.time
        elif row.name == "end":
            self.finished = row.trial
            self._trial_lengths.append(row.time - self._trial_start)

    def _other(self, row: Row) -> None:
        if row.kind == "wait":
            self.held = bool(row.value)
        elif row.kind == "command" and row.name in ("pause", "resume"):
            self.pause_asked = row.name == "pause"
        elif row.kind == "board":
            self.board_ended = True
        elif row.kind == "gap":
            self.pause_asked = self.held = self.board_ended = False
            self.levels.clear()
        elif row.kind in ("warning", "note", "parameter", "command"):
            self.messages.append(row)
            code, _, words = row.name.partition(": ")
            if row.kind == "warning" and code == "stuck_input":
                self.alarms[_STUCK.format(words.split()[0])] = None
            elif row.kind == "warning" and code in _SENSOR_ALARMS:
                name, _, rest = words.partition(" ")
                output = rest.partition(",")[0].removeprefix("follows ")
                self.sensor_alarms[code, name] = _SENSOR_ALARMS[code].format(name, output=output)
            elif row.kind == "warning" and code in _ALARMS:
                self.alarms[_ALARMS[code]] = None

    def time_for(self, trials: float) -> float | None:
        """Seconds until that many trials are over at the recent pace, or None if unknown."""
        if len(self._trial_lengths) < 2:
            return None
        pace = sorted(self._trial_lengths)[:-1]  # the longest may have held a run-in or a nap
        left = (trials - self.finished) * sum(pace) / len(pace) - (self.time - self._trial_start)
        return left if left > 0 else None  # a last trial may be far longer than the others
