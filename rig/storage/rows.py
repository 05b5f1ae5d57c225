"""The rows of events.tsv. The value column holds only numbers, so any text is in the name."""

import math
from pathlib import Path
from typing import NamedTuple

from rig.errors import BadInput, Place
from rig.expressions.model import Type, Value

COLUMNS = ("time", "trial", "kind", "name", "value", "ticks")
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


class Row(NamedTuple):
    """One row of events.tsv. docs/data-formats.md describes each kind."""

    time: float
    trial: int
    kind: str
    name: str
    value: float | None
    ticks: int


def damaged_line(path: Path, number: int) -> BadInput:
    """The error for a line of a session's log that cannot be read."""
    cure = "Was the file edited, or saved again by a spreadsheet?"
    return BadInput(f"this line is damaged. {cure}", Place(str(path), number))


def show_number(value: float | None) -> str:
    """A number as a cell, which is empty for None."""
    return "" if value is None else f"{value + 0:.15g}"


def as_cell(text: str) -> str:
    """Quote text so that it stays in its cell, and no spreadsheet takes it for a formula."""
    if text.isidentifier():
        return text
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    text = f"'{text}" if text.startswith(_FORMULA_STARTS) else text
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def from_cell(cell: str) -> str:
    """Undo `as_cell`."""
    if cell.startswith('"'):
        cell = cell[1:-1].replace('""', '"')
    return cell.removeprefix("'")


def format_row(row: Row) -> str:
    """A row as a line of events.tsv."""
    time, trial, kind, name, value, ticks = row
    return f"{time:.6f}\t{trial}\t{kind}\t{as_cell(name)}\t{show_number(value)}\t{ticks}\n"


def parse_row(line: str) -> Row:
    """Read a line of events.tsv. Raises ValueError if it is no row."""
    time, trial, kind, name, value, ticks = line.rstrip("\r\n").split("\t")
    return Row(
        float(time), int(trial), kind, from_cell(name), float(value) if value else None, int(ticks)
    )


def show_cell(value: Value | None) -> str:
    """Any value as a cell. A list's items are joined by spaces."""
    if isinstance(value, tuple):
        return " ".join(map(show_cell, value))
    return value if isinstance(value, str) else show_number(value)


def name_and_value(name: str, value: Value) -> tuple[str, float | None]:
    """Split a named value into a row's `name` and `value`.

    A name or a list goes after an equals sign: `eye=left_eye`.
    """
    if isinstance(value, (str, tuple)):
        return f"{name}={show_cell(value)}", None
    return name, value


def split_value(row: Row) -> tuple[str, float | str]:
    """Undo `name_and_value`. A list is still text; see `typed_value`."""
    name, equals, text = row.name.partition("=")
    if row.value is None and not equals:
        return name, math.nan  # it was beyond what the board can hold
    return name, text if row.value is None else row.value


def typed_value(value: float | str, kind: Type) -> Value:
    """Turn a logged list's text back into a list."""
    if isinstance(value, str) and kind.many:
        return tuple(item if kind.names else float(item) for item in value.split())
    return value
