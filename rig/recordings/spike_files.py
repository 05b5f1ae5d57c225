"""Sorted spikes: a Kilosort or Phy folder, an NWB file's units, a table, or one unit's times."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from rig.errors import BadInput, Place
from rig.files.text import read_text
from rig.recordings.formats import reading, require
from rig.recordings.sources import Array
from rig.recordings.times_file import MOST_BYTES, choose_column, is_array, read_table, read_times

Units: TypeAlias = dict[str, Array]  # each one's sorted times, in seconds


def read_units(path: Path, rate: float | None, column: str | None) -> tuple[Units, list[str]]:
    """Read the units, and name those that were left out as noise."""
    place = Place(str(path))
    if path.is_dir() or path.suffix.lower() == ".nwb":
        if column or (rate and not path.is_dir()):
            raise BadInput("this gives its own times. Leave out --rate and --column.", place)
        with reading(path):
            return _from_sorter(path, rate) if path.is_dir() else (_from_nwb(path), [])
    if not (units := _from_table(path, column)):
        if len(columns := read_times(path, column)) > 1:
            raise BadInput(
                f"choose the times with --column, from: {', '.join(columns)}. "
                "Or, for several units, head the columns unit and time.",
                place,
            )
        units = {path.stem: next(iter(columns.values()))}
    return {name: times / (rate or 1) for name, times in units.items()}, []


def _from_table(path: Path, column: str | None) -> Units:
    """The units of a table with a column `unit`. Any other file has none."""
    if is_array(path) or not re.search(r"(?i)\bunit\b", read_text(path, MOST_BYTES)[:10_000]):
        return {}
    table, place = read_table(path), Place(str(path))
    names = [name.lower() for name in table]
    if "unit" not in names or (len(names) == 1 and table.iloc[:, 0].is_unique):
        return {}  # one unit's times may be headed so
    if len(names) == 1:
        raise BadInput('this has a column "unit", and no column "time".', place)
    if not column and "time" not in names:
        raise BadInput(f"choose the times with --column, from: {', '.join(table)}.", place)
    labels = table.iloc[:, names.index("unit")]
    times = table.iloc[:, choose_column(list(table), column or "time", place)]
    if times.dtype.kind not in "iuf":
        raise BadInput(f'the column "{times.name}" does not hold numbers.', place)
    if (blank := labels.isna() | times.isna()).any():
        raise BadInput("a spike needs a unit and a time.", Place(str(path), int(blank.idxmax())))
    if labels.dtype.kind == "O":
        labels = labels.astype(str).str.strip()
    return _named((label, own.to_numpy(float)) for label, own in times.groupby(labels))


def _named(units: Iterable[tuple[Any, Array]]) -> Units:
    return {
        f"{label:.15g}" if isinstance(label, float) else str(label): np.sort(times)
        for label, times in units
    }


def _from_sorter(folder: Path, rate: float | None) -> tuple[Units, list[str]]:
    """Kilosort's and Phy's files. (neo's reader fails on a path with a space in params.py.)"""
    place, params = Place(str(folder)), folder / "params.py"
    files = [folder / f"spike_{name}.npy" for name in ("times", "clusters", "templates")]
    if not files[0].is_file() or not (ids := next(filter(Path.is_file, files[1:]), None)):
        cure = "Give the folder that Kilosort wrote."
        raise BadInput(f"found no spike_times.npy with spike_clusters.npy. {cure}", place)
    text = params.read_text(encoding="utf-8", errors="replace") if params.is_file() else ""
    stated = re.search(r"(?m)^\s*sample_rate\s*=\s*([\d.eE+]+)", text)
    if not (rate := rate or (float(stated[1]) if stated else None)):
        raise BadInput("found no sample_rate in params.py. Give --rate.", place)
    times, clusters = np.load(files[0]).ravel() / rate, np.load(ids).ravel()
    if len(times) != len(clusters):
        raise BadInput(f"spike_times.npy and {ids.name} differ in length.", place)
    order, noise = np.argsort(clusters, kind="stable"), []
    labels, firsts = np.unique(clusters[order], return_index=True)
    units = _named(zip(labels, np.split(times[order], firsts)[1:], strict=True))
    if (groups := folder / "cluster_group.tsv").is_file():
        rows = csv.reader(read_text(groups, MOST_BYTES).splitlines(), delimiter="\t")
        noise = [row[0] for row in rows if row[1:2] == ["noise"] and row[0] in units]
    return {name: own for name, own in units.items() if name not in noise}, noise


def _from_nwb(path: Path) -> Units:
    require("pynwb", "reading an NWB file")
    from pynwb import NWBHDF5IO

    with NWBHDF5IO(path, "r") as file:
        if (table := file.read().units) is None or "spike_times" not in table.colnames:
            raise BadInput("this NWB file has no table of units.", Place(str(path)))
        return _named(zip(table.id[:], table["spike_times"][:], strict=True))
