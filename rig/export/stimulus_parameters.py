"""What each stimulus in a log looked like, worked out again from the values at its cue."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

from hardware.screen.model import USUAL_REFRESH_RATE
from rig.analysis.log import Log
from rig.expressions.evaluate import evaluate
from rig.expressions.model import Value, Values
from rig.language.model import Protocol
from rig.language.sounds import amounts_of, sound_with
from rig.language.stimuli import AMOUNTS, keys_of
from rig.session.board_values import BoardValues, first_pictures
from rig.storage.rows import Row, show_cell, split_value, typed_value
from rig.units import unit_of

Parameters: TypeAlias = dict[str, float | str]

_ABOUT = {
    "kind": "The kind of stimulus",
    "sequence": "The sequence that it was an item of",
    "items": "The sequence's items, in order",
    "pitch": "The tone's pitch as really played",
    "sound_level": "The sound's level, in dB SPL or in dBFS",
}


class Request(NamedTuple):
    """A stimulus that the board asked for, by itself or as an item of a sequence."""

    due: float  # when it should have appeared
    cue: float  # when the board asked
    parameters: Parameters


def describe_parameter(name: str) -> tuple[str, str]:
    """What a stimulus's parameter is, and its unit, which may be ""."""
    unit = unit_of(AMOUNTS[name].dimension) if name in AMOUNTS else "Hz" * (name == "pitch")
    return _ABOUT.get(name, f"The stimulus's {name.replace('_', ' ')}"), unit


class Requests:
    """Finds the request behind each stimulus that a screen showed."""

    def __init__(self, log: Log) -> None:
        self._by_name: dict[str, list[Request]] = defaultdict(list)
        for name, request in sorted(_requests(log), key=lambda pair: pair[1].due):
            self._by_name[name].append(request)

    def behind(self, name: str, onset: float) -> Request | None:
        """The request for a `screen` row's stimulus that was due nearest to its onset."""
        requests = self._by_name[name.partition("@")[0]]
        after = bisect_left(requests, onset, key=lambda request: request.due)
        nearby = requests[max(after - 1, 0) : after + 1]
        return min(nearby, key=lambda request: abs(request.due - onset), default=None)

    def behind_sound(self, name: str, onset: float) -> Request | None:
        """The last request that was due by a `sound` row's onset, which may be a repeat's."""
        requests = self._by_name[name]
        due = bisect_left(requests, onset + 0.002, key=lambda request: request.due)
        return requests[due - 1] if due else None


def _requests(log: Log) -> Iterator[tuple[str, Request]]:
    protocol = log.protocol
    types = {name: parameter.type for name, parameter in protocol.parameters.items()}
    types |= protocol.drawn()
    values = dict[str, Value](protocol.values)
    board = BoardValues(protocol)
    for row in log.rows:
        board.take(row)
        if row.kind in ("parameter", "draw"):
            name, value = split_value(row)
            values[name] = typed_value(value, types[name]) if name in types else value
        elif row.kind == "cue":
            yield from _requests_of(row, log, values | {"trial": float(row.trial)}, board)
        elif row.kind in ("play", "state") and protocol.sounds:
            yield from _sound_requests(row, protocol, values | {"trial": float(row.trial)})


def _sound_requests(row: Row, protocol: Protocol, values: Values) -> Iterator[tuple[str, Request]]:
    """The sound that a row plays, or those that its state holds."""
    names, due = [row.name], row.time + (row.value or 0)
    if row.kind == "state":
        held = protocol.states[row.name].held_sounds
        names, due = [str(evaluate(sound, values)) for sound in held], row.time
    for spec in filter(None, map(protocol.sounds.get, names)):
        sound = sound_with(spec, amounts_of(spec, values))
        level = f"{sound.level:g} {'dB' if sound.in_spl else 'dBFS'}"
        found: Parameters = {"kind": sound.kind, "sound_level": level}
        found |= {"pitch": sound.pitch} if sound.pitch else {}
        found |= {"file": sound.file.name} if sound.file else {}
        yield sound.name, Request(due, row.time, found)


def _requests_of(
    cue: Row, log: Log, values: dict[str, Value], board: BoardValues
) -> Iterator[tuple[str, Request]]:
    stimuli = log.protocol.stimuli
    shown, due = first_pictures(cue.name, stimuli, values, board, cue.time), cue.time
    within: Parameters = {}
    if stimuli[cue.name].kind == "sequence":
        items = show_cell(tuple(picture.name for picture in shown))
        yield cue.name, Request(due, cue.time, {"kind": "sequence", "items": items})
        within = {"sequence": str(cue.name)}
    for picture in shown:
        keys = [key for key in ("kind", *keys_of(picture.kind)) if key != "duration"]
        found = {key: value for key in keys if (value := getattr(picture, key, None)) is not None}
        found |= {"file": Path(picture.file).name} if picture.file else {}
        yield picture.name, Request(due, cue.time, found | within)
        due += picture.duration or (picture.frames or 0) / USUAL_REFRESH_RATE
