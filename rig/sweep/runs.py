"""Run a sweep, or go on with one, and write its table and its plot."""

import csv
import io
import json
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rig.errors import BadInput
from rig.files.text import replace_text
from rig.storage.folders import writing
from rig.sweep.conditions import Condition, SweepRequest, plan_conditions
from rig.sweep.job import Job
from rig.sweep.workers import on_cluster, on_this_computer
from rig.usecases.batch import Result, as_table


@dataclass(frozen=True)
class Sweep:
    """A finished sweep."""

    results: dict[Condition, list[Result]]  # one for each seed
    reused: int  # how many of them an earlier run had finished
    plot: Path


def run_sweep(request: SweepRequest, progress: Callable[[str, float], object]) -> Sweep:
    """Simulate each session that the journal beside the table lacks. A fault is not kept there."""
    keys, jobs = dict[Condition, list[str]](), dict[str, Job]()
    for condition, job in plan_conditions(request).items():
        fingerprint = job.fingerprint()
        own = {f"{fingerprint}-{seed}": replace(job, seed=seed) for seed in request.seeds}
        keys[condition] = list(own)
        jobs |= own
    journal, plot = _claim_files(request.out)
    with writing(journal.parent):
        done = {key: result for key, result in _read_journal(journal).items() if key in jobs}
    reused = len(done)
    if todo := {key: job for key, job in jobs.items() if key not in done}:
        address = request.scheduler
        finished = on_cluster(todo, address) if address else on_this_computer(todo, request.workers)
        with closing(finished):
            for key, result in finished:
                done[key] = result
                if not result.fault:
                    _add_to_journal(journal, key, result)
                progress(f"{len(done)} of {len(jobs)} sessions", len(done) / len(jobs))
    results = {condition: [done[key] for key in own] for condition, own in keys.items()}
    from rig.sweep.plot import draw_sweep  # late: Matplotlib is slow to load

    with writing(journal.parent):
        replace_text(request.out, _table(request, results))
        draw_sweep(request, results, plot)
    return Sweep(results, reused, plot)


def _claim_files(out: Path) -> tuple[Path, Path]:
    """Make the table's journal, and return its path and the plot's. Only a sweep's are replaced."""
    with writing(out.parent):
        if out.is_dir() or out.suffix.lower() in (".png", ".jsonl", ".xlsx"):
            raise BadInput(f"--out names the table, such as sweep.tsv or sweep.csv, and not {out}.")
        journal, plot = out.with_name(f"{out.name}.done.jsonl"), out.with_suffix(".png")
        for path in () if journal.exists() else (out, plot):
            if path.exists() and path.stat().st_size:
                raise BadInput(f"{path} exists, and is not this sweep's. Give another --out.")
        out.parent.mkdir(parents=True, exist_ok=True)
        journal.touch()
    return journal, plot


def _read_journal(path: Path) -> dict[str, Result]:
    results = {}
    for line in path.read_bytes().splitlines():
        with suppress(ValueError, TypeError):  # a kill tore it, and its session is run again
            key, seed, figures, warnings = json.loads(line)
            results[key] = Result(seed, "completed", False, figures, None, tuple(warnings))
    return results


def _add_to_journal(path: Path, key: str, result: Result) -> None:
    line = json.dumps([key, result.seed, result.figures, result.warnings], default=float)
    with writing(path.parent), path.open("ab") as file:
        file.write(b"\n" + line.encode())  # the newline comes first, to end a torn line


def _table(request: SweepRequest, results: dict[Condition, list[Result]]) -> str:
    header, *rows = as_table([result for own in results.values() for result in own])
    varied = [f"set_{name}" if name in header else name for name in request.vary]
    cells = (values for values, own in results.items() for _ in own)
    text, separator = io.StringIO(), "," if request.out.suffix.lower() == ".csv" else "\t"
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerow([*varied, *header])
    writer.writerows([*values, *row] for values, row in zip(cells, rows, strict=True))
    return text.getvalue()
