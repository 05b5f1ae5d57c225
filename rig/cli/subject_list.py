"""The table of `rig subject list`. A large lab's records are read on several cores."""

import gc
import os
import signal
import sys
from datetime import date
from functools import partial
from itertools import chain
from typing import NamedTuple

from rig.cli.subject_views import day_cells
from rig.cli.tables import print_table
from rig.storage.folders import data_folder
from rig.subjects.cohort import Standing, standings
from rig.subjects.folders import subject_folders

_HEADER = ["subject", "species", "weight", "earned", "given", "owed", "stage"]
_SUBJECTS_FOR_A_PROCESS = 50  # fewer would not repay the time that it takes to start
_MOST_PROCESSES = 8


class _Line(NamedTuple):
    cells: list[str]
    notes: list[str]
    whole: bool


def print_cohort(cohort: str | None = None) -> bool:
    """Print a line for each subject.

    False if some record could not be read in full. The rest are listed all the same.
    """
    if lines := _all_lines(cohort):
        print_table([_HEADER, *(line.cells for line in lines)])
    else:
        print(f"No subject is registered in {data_folder()}. Add one: rig subject add ID")
    sys.stdout.flush()
    for note in chain(*(line.notes for line in lines)):
        print(note, file=sys.stderr)
    return all(line.whole for line in lines)


def _all_lines(cohort: str | None) -> list[_Line]:
    count, read = len(subject_folders()), partial(_read_lines, date.today(), cohort)
    processes = min(count // _SUBJECTS_FOR_A_PROCESS, os.cpu_count() or 1, _MOST_PROCESSES)
    if cohort or processes < 2:  # only one who sees every record can tell that a cohort is unknown
        return read(slice(None))
    from concurrent.futures import ProcessPoolExecutor

    ends = [count * n // processes for n in range(1, processes)]
    first, *others = map(slice, [None, *ends], [*ends, None])
    leave_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    with ProcessPoolExecutor(len(others), initializer=leave_ctrl_c) as pool:
        rest = pool.map(read, others)
        return list(chain(read(first), *rest))


def _read_lines(day: date, cohort: str | None, part: slice) -> list[_Line]:
    gc.disable()  # it makes a great many small objects, and no cycles
    try:
        return [_line(found, day) for found in standings(day, cohort, part=part)]
    finally:
        gc.enable()


def _line(found: Standing, day: date) -> _Line:
    cells, notes = [found.id], [f"warning: {warning}" for warning in found.warnings]
    if (subject := found.subject) and found.day:
        weight, *volumes = day_cells(found.day)
        if (last := subject.lowest_by()) and last.day != day:
            flag = " UNDER FLOOR" * bool(subject.under_floor())
            weight = f"{last.grams:g} g on {last.day}{flag}"
        species = "virtual" if subject.virtual else subject.details.species
        cells += [species or "-", weight, *volumes]
    if found.error:
        notes.append(f"{found.id}: {found.error}")
    else:
        cells.append(f"{now.stage}{' (held)' * now.held}" if (now := found.stage) else "-")
    return _Line(cells + ["?"] * (len(_HEADER) - len(cells)), notes, not found.error)
