"""A lab's own measure: loading it, running it, and telling its mistakes at its own lines."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from numbers import Real
from pathlib import Path

from rig.analysis.labels import UNITS, split_period
from rig.analysis.log import Log
from rig.analysis.measure import Figures, Measure, Options
from rig.errors import BadInput, Place, did_you_mean
from rig.files.document import Text
from rig.files.python_file import load_from, locate_error
from rig.files.text import read_text

_OPTION_KINDS = ("time", "input", "output", "state", "column", "value")
# Tables of sessions have these columns beside the figures.
_COLUMNS = "seed subject started protocol simulated ended replay warnings folder".split()


@contextmanager
def blaming(file: Path, class_name: str) -> Iterator[None]:
    """Turn whatever the lab's code raises into a BadInput at its own line."""
    cure = f'Mend this, or take {class_name} out of "measures".'
    try:
        yield
    except BadInput as error:
        if error.__cause__ is None:
            raise
        raise BadInput(f"{error.message.rstrip('.')}. {cure}", error.place) from error
    except (Exception, SystemExit) as error:
        cause, place = locate_error(error, file)
        place = place if place.line else _place_of(file, class_name)
        raise BadInput(f"{cause.rstrip('.')}. {cure}", place) from error


def _place_of(file: Path, class_name: str, key: object = None) -> Place:
    """The first line of the class that has this key in quotes, or else the class's own line."""
    source = read_text(file, 1_000_000).replace("'", '"')
    start = max(source.find(f"class {class_name}("), 0)
    return Place(str(file), source.count("\n", 0, max(source.find(f'"{key}"', start), start)) + 1)


def load_lab_measure(name: Text, file: Path, taken: Collection[str]) -> type[Measure]:
    """Load the class that `FILE.py:CLASS` names. None of its figures may have a `taken` name."""
    class_name = name.rpartition(":")[2]
    with blaming(file, class_name):
        kind = load_from(file, class_name, name.place)
        if not (isinstance(kind, type) and issubclass(kind, Measure)):
            raise BadInput(f'"{class_name}" must be a subclass of rig.Measure.', name.place)
        for key, mistake in _declaration_mistakes(kind, [*taken, *_COLUMNS]):
            raise BadInput(mistake, _place_of(file, class_name, key))
    return kind


def _declaration_mistakes(kind: type[Measure], taken: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each mistake in what a class declares, after the figure or option that it is about."""
    example = 'as in figures = {"first_lick": ("Median first lick", "s")}'
    if kind.compute is Measure.compute:
        yield "", "a measure needs the method compute(self, log), which returns its figures."
    if not (isinstance(kind.figures, dict) and kind.figures):
        yield "", f"a measure must declare its figures, {example}."
    if not (isinstance(kind.options, dict) and isinstance(kind.title, str)):
        yield "", 'title must be text, and options a dict, as in options = {"lick": "input"}.'
    for name, label in kind.figures.items():
        if not str(name).isidentifier():
            yield name, f'"{name}" cannot name a figure. Use letters, digits and _.'
        if name in taken or split_period(name)[0] in taken:
            yield name, f'the name "{name}" is taken. Give this figure another.'
        if not (isinstance(label, tuple | list) and list(map(type, label)) == [str, str]):
            yield name, f'"{name}" needs a label and a unit, {example}.'
        if label[1] not in UNITS:
            units = ", ".join(f'"{unit}"' for unit in UNITS)
            yield name, f'a figure cannot have the unit "{label[1]}". Choose from: {units}.'
    for name, what in kind.options.items():
        if str(what).removeprefix("optional ") not in _OPTION_KINDS:
            yield name, f'an option cannot be "{what}". {did_you_mean(str(what), _OPTION_KINDS)}'


def take_lab_measure(
    kind: type[Measure], file: Path, log: Log, options: Options
) -> tuple[Measure, Figures]:
    """Compute a lab's measure, and check its figures. One that is NaN or left out has no data.

    It is not asked about a session in which no trial began. It gets a log of its own, so that
    changing what it is handed cannot change another measure.
    """
    figures: Figures = dict.fromkeys(kind.figures)
    with blaming(file, kind.__name__):
        measure, own_log = kind(), Log(log.protocol, list(log.rows), log.folder)
        given = measure.compute(own_log, **options) if log.trials else {}
        if not isinstance(given, dict):
            cause = f"compute must return a dict of figures by name, not {given!r:.40}."
            raise BadInput(cause, _place_of(file, kind.__name__))
        for name, value in given.items():
            if name not in figures:
                cause = f'"{name}" is not declared. Add it to figures, with a label and a unit.'
            elif value is None or (isinstance(value, Real) and not math.isinf(value)):
                figures[name] = None if value is None or math.isnan(value) else float(value)
                continue
            else:
                cause = f'"{name}" came out as {value!r:.40}. Give one number, or None for no data.'
            raise BadInput(cause, _place_of(file, kind.__name__, name))
    return measure, figures
