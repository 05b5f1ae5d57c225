"""Where everything goes in a drawing of the state machine. No drawing is done here.

States stand in one column, in the file's order, and each lists its triggers. An arrow leaves from
its trigger's line: on the right if it leads down, on the left if it leads back up. Arrows to one
state share a lane. So no label can cover another, and the picture reads like the file.
"""

import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from rig.errors import Place
from rig.files.document import Node, named_entries
from rig.language.actions import Action
from rig.language.model import TARGETS, Protocol
from rig.language.states import assignments
from rig.language.triggers import Branch, Trigger

# In pixels, for a monospaced font of FONT_SIZE. y runs down.
FONT_SIZE, CHARACTER, LINE, HEADER, PADDING = 12, 7.3, 17, 26, 10
_GAP, _LANE, _MARGIN, _COLUMNS = 26, 16, 16, 64
_FOLDED_LANES = 0.55  # of their width in the full diagram

Point = tuple[float, float]


@dataclass(frozen=True)
class Line:
    """One line of text in a box."""

    text: str
    x: float
    y: float  # of its middle
    is_trigger: bool  # or else an action or an assignment


@dataclass(frozen=True)
class Box:
    """A state, the `always` block, or a target such as next_trial."""

    name: str
    kind: str  # state, always, or target (next_trial, retry and end_session)
    x: float
    y: float
    width: float
    height: float  # the top HEADER of it holds the name
    lines: tuple[Line, ...] = ()


@dataclass(frozen=True)
class Arrow:
    """A transition, from one named box to another."""

    source: str
    target: str
    label: str
    points: tuple[Point, ...]  # the head is at the last


@dataclass(frozen=True)
class Layout:
    """A whole diagram, in pixels."""

    width: float
    height: float
    boxes: tuple[Box, ...]
    arrows: tuple[Arrow, ...]


_Row = tuple[str, bool, str | None]  # text, whether it is a trigger, and where it leads


class _Exit(NamedTuple):
    """A transition between two boxes, which are counted from the top."""

    source: int
    target: int
    label: str
    y: float


def layout(protocol: Protocol) -> Layout:
    """Place a protocol's states and transitions."""
    contents = _contents(protocol)
    order = {name: n for n, (name, kind, _) in enumerate(contents) if kind != "always"}
    tops, texts, exits, y = [], [], list[_Exit](), float(_MARGIN)
    for number, (_, _, rows) in enumerate(contents):
        tops.append(y)
        y += HEADER + (4 if rows else 0)
        lines = []
        for text, is_trigger, goal in rows:
            if goal:
                exits.append(_Exit(number, order[goal], text, y + LINE / 2))
            for part in textwrap.wrap(text, _COLUMNS, subsequent_indent="      "):
                lines.append((part, y + LINE / 2, is_trigger))
                y += LINE
        texts.append(lines)
        y += _GAP + (4 if rows else 0)
    bottoms = [top - _GAP for top in (*tops[1:], y)]
    longest = max(map(len, (*order, *(text for lines in texts for text, _, _ in lines))))
    width = 2 * PADDING + CHARACTER * (longest + 2)
    sources = [way.source for way in exits]
    straight = [
        way for way in exits if way.target == way.source + 1 and sources.count(way.source) == 1
    ]
    down = _lanes([way for way in exits if way.target > way.source and way not in straight])
    up = _lanes([way for way in exits if way.target <= way.source])
    left = _MARGIN + _LANE * (max(up.values(), default=-1) + 1)
    arrows = []
    for way in exits:
        source, target, label, at = way
        head = tops[target] + HEADER / 2
        points: tuple[Point, ...]
        if way in straight:
            points = (left + width / 2, bottoms[source]), (left + width / 2, tops[target])
        else:
            side = left + width if target > source else left
            lane = side + _LANE * (down[target] if target > source else -up[target])
            points = (side, at), (lane, at), (lane, head), (side, head)
        arrows.append(Arrow(contents[source][0], contents[target][0], label, points))
    boxes = tuple(
        Box(
            *(name, kind, left, top, width, bottom - top),
            tuple(Line(text, left + PADDING, at, flag) for text, at, flag in lines),
        )
        for (name, kind, _), top, bottom, lines in zip(contents, tops, bottoms, texts, strict=True)
    )
    right = left + width + _LANE * (max(down.values(), default=-1) + 1) + _MARGIN
    return Layout(right, bottoms[-1] + _MARGIN, boxes, tuple(arrows))


def folded(full: Layout, width: float, step: float) -> Layout:
    """The diagram with only the states' names, `step` apart, in a column of this width."""
    first = full.boxes[0]
    left = first.x * _FOLDED_LANES
    right = width - (full.width - first.x - first.width) * _FOLDED_LANES
    height, middle = step * 0.66, (left + right) / 2
    tops = {box.name: step * number + 3 for number, box in enumerate(full.boxes)}

    def moved(arrow: Arrow) -> tuple[Point, ...]:
        if len(arrow.points) == 2:
            return (middle, tops[arrow.source] + height), (middle, tops[arrow.target])
        out = (arrow.points[1][0] - arrow.points[0][0]) * _FOLDED_LANES
        side = right if out > 0 else left
        start, end = tops[arrow.source] + height / 2 + 6, tops[arrow.target] + height / 2 - 4
        return (side, start), (side + out, start), (side + out, end), (side, end)

    boxes = (
        Box(box.name, box.kind, left, tops[box.name], right - left, height) for box in full.boxes
    )
    arrows = (Arrow(arrow.source, arrow.target, arrow.label, moved(arrow)) for arrow in full.arrows)
    return Layout(width, step * len(tops), tuple(boxes), tuple(arrows))


def _lanes(exits: list[_Exit]) -> dict[int, int]:
    """A lane for each target, counting from 2 to leave room for a head. Short runs go inside."""
    runs: dict[int, set[int]] = {}
    for source, target, _, _ in exits:
        ends = range(min(source, target), max(source, target) + 1)
        # Each box has two levels, its name and its triggers, so runs can meet at one and not cross.
        levels = range(2 * ends[0] + (source < target), 2 * ends[-1] + 1 + (source >= target))
        runs.setdefault(target, set()).update(levels)
    lanes: dict[int, int] = {}
    for target in sorted(runs, key=lambda target: len(runs[target])):
        taken = {lane for other, lane in lanes.items() if runs[other] & runs[target]}
        lanes[target] = min(set(range(2, len(taken) + 3)) - taken)
    return lanes


def _contents(protocol: Protocol) -> list[tuple[str, str, list[_Row]]]:
    sources = {
        (str(name), name.place): node
        for key in ("states", "always")
        for name, node in assignments(protocol.document.find(key))
    }

    def rows(triggers: tuple[Trigger, ...]) -> Iterator[_Row]:
        for trigger in triggers:
            for label, branch in trigger.labeled_branches():
                goal = f" → {branch.go}" if branch.go else ""
                yield f"{label}{goal}", True, branch.go
                yield from ((f"  {text}", False, None) for text in _action_texts(branch, sources))

    def plain(*texts: str) -> list[_Row]:
        return [(text, False, None) for text in texts]

    lasting = [f"{name}: {', '.join(members)}" for name, members in protocol.groups.items()]
    lasting += _once_each(protocol.throughout)
    timers = named_entries(protocol.document.find("timers"), "a timer", protocol.document.place)
    lasting += [f"at the start: start({name}, {time})" for name, time in timers if time]
    always = [*plain(*lasting), *rows(protocol.always)]
    contents = [("always", "always", always)] if always else []
    for name, state in protocol.states.items():
        entry = plain(
            *_once_each([*state.holds, *state.sound_holds]), *_action_texts(state.entry, sources)
        )
        contents.append((name, "state", [*entry, *rows(state.triggers)]))
    used = {branch.go for branch in protocol.branches()}
    return contents + [(name, "target", []) for name in TARGETS if name in used]


def _action_texts(branch: Branch, sources: Mapping[tuple[str, Place], Node]) -> Iterator[str]:
    for name, _ in branch.sets:
        yield f"{name} = {sources.get((name, name.place), '…')}"
    written = None
    for step in branch.steps:
        if isinstance(step, Branch):
            test = f"if {step.condition_text}: " if step.condition else ""
            yield test + "; ".join(_action_texts(step, sources))
        elif step.text is not written:  # an action on a group is one for each member
            yield str(written := step.text)


def _once_each(actions: Iterable[Action]) -> list[str]:
    return list(dict.fromkeys(str(action.text) for action in actions))
