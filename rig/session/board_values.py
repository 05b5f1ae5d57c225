"""The values that only the board knows, worked out from the log, for a stimulus to follow."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import replace

from hardware.screen.model import Picture
from hardware.twin.arithmetic import MOST
from rig.errors import BadInput
from rig.expressions.evaluate import evaluate, is_true
from rig.expressions.model import NONE, Value, Values
from rig.language.model import Protocol, Stimulus
from rig.language.stimuli import FROZEN, picture_of, pictures
from rig.storage.rows import Row, split_value

_SPEED_WINDOW = 0.1  # seconds, as on the board
_LONGEST_SINCE = MOST / 1e6
_CHANGING = frozenset(
    {"distance", "reading", "input", "variable", "state", "timer", "trial", "gap"}
)


class BoardValues:
    """Follows a log, and gives the board's values under the names that `evaluate` looks up."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        wheels = (name for name, need in protocol.inputs.items() if need.kind.counts_distance)
        self.wheel = next(wheels, "")
        self._values: Values = {f"running({name})": 0.0 for name in protocol.timers}
        for name, variable in protocol.variables.items():
            if variable.first:
                self._values[name] = evaluate(variable.first, protocol.values)
        self._start_board()
        self._start_attempt()

    def take(self, row: Row) -> bool:
        """Take the log's next row, and return whether it may have changed a value."""
        if row.kind in ("distance", "reading"):
            self.distance = row.value or 0.0
            self._recent.append((row.time, self.distance))
            while self._recent[1][0] <= row.time - _SPEED_WINDOW:
                self._recent.popleft()
        elif row.kind in ("input", "variable"):
            name, value = split_value(row)
            self._values[name] = value
        elif row.kind == "state":
            self._entered[row.name], self.distance_at_entry = row.time, self.distance
        elif row.kind == "timer":
            name, _, what = row.name.partition("=")
            self._values[f"running({name})"] = float(what == "start")
        elif row.kind == "trial" and row.name != "end":
            self._start_attempt()
        elif row.kind == "gap":
            self._start_board()
        return row.kind in _CHANGING

    def at(self, time: float, origin: float) -> Values:
        """The values at this time in the session, with `travel` counted from `origin`."""
        since = {
            f"since({state})": min(max(time - entered, 0.0), _LONGEST_SINCE)
            for state, entered in self._entered.items()
        }
        earlier = [meters for when, meters in self._recent if when <= time - _SPEED_WINDOW]
        moved = self.distance - (earlier[-1] if earlier else self._recent[0][1])
        of_wheel = {
            self.wheel: self.distance,
            f"travel({self.wheel})": self.distance - origin,
            f"speed({self.wheel})": moved / _SPEED_WINDOW,
        }
        return self._values | since | of_wheel

    def _start_board(self) -> None:
        self._values |= dict.fromkeys(self._protocol.inputs, 0.0)
        self._entered = dict.fromkeys(self._protocol.states, -math.inf)
        self._recent = deque([(-math.inf, 0.0)])  # times and distances, back to the speed's window
        self.distance = self.distance_at_entry = 0.0

    def _start_attempt(self) -> None:
        for name, variable in self._protocol.variables.items():
            if not variable.first:
                self._values[name] = NONE if variable.type.names else 0.0


class Follower:
    """One showing of a stimulus that follows the board, and what it looks like by now.

    Its drawn values are those of its cue. Its `travel` counts from the entry to the state that
    showed it, and not while it is frozen. Making one raises BadInput if it cannot be worked out.
    """

    def __init__(
        self, stimulus: Stimulus, values: Mapping[str, Value], board: BoardValues, time: float
    ) -> None:
        self.stimulus, self._values, self._board = stimulus, dict(values), board
        self._origin, self._distance = board.distance_at_entry, board.distance
        self.changes_with_time = any(x.uses("since", "speed") for x in stimulus.fields.values())
        self.problem: str | None = None  # the first, if it could not be shown as it was asked for
        self.picture = self._picture(self._values | board.at(time, self._origin))

    def update(self, time: float) -> bool:
        """Bring the picture up to this time in the session, and return whether it changed."""
        before, moved = self.picture, self._board.distance - self._distance
        self._distance = self._board.distance
        values = self._values | self._board.at(time, self._origin)
        try:
            if (frozen := self.stimulus.fields.get(FROZEN)) and is_true(evaluate(frozen, values)):
                self._origin += moved
            else:
                self.picture = self._picture(values)
        except BadInput as error:
            self.problem = self.problem or f"{before.name} kept its last frame. {error}"
        return self.picture != before

    def _picture(self, values: Values) -> Picture:
        picture = picture_of(self.stimulus, values)
        for key in ("contrast", "brightness"):
            if (value := getattr(picture, key)) is not None and not 0 <= value <= 1:
                self.problem = self.problem or (
                    f"the {key} of {picture.name} came to {value:g}, and was held within 0 to 1. "
                    "Limit it with min() and max()"
                )
                picture = replace(picture, **{key: min(max(value, 0.0), 1.0)})
        return picture


def first_pictures(
    name: str, stimuli: Mapping[str, Stimulus], values: Values, board: BoardValues, time: float
) -> tuple[Picture, ...]:
    """The pictures of any stimulus that is asked for now, as they begin."""
    if stimuli[name].follows:
        return (Follower(stimuli[name], values, board, time).picture,)
    return pictures(name, stimuli, values)
