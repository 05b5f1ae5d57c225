"""One simulation under many seeds, across the computer's cores."""

import multiprocessing
import os
import signal
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from multiprocessing.synchronize import Event
from pathlib import Path
from typing import ClassVar

from rig.analysis import summarize
from rig.errors import RigError
from rig.session.loop import Session
from rig.session.service import Service
from rig.storage.folders import check_destination, check_subject
from rig.storage.stored_session import open_session
from rig.usecases.simulate import SimulationRequest, plan_simulation, simulate_protocol

_MAX_WORKERS = 60  # Windows can wait on no more


@dataclass(frozen=True)
class Result:
    """How one seed's session ended, and its figures."""

    seed: int
    ended: str
    fault: bool
    figures: dict[str, float | None]
    folder: Path | None = None  # a sweep keeps none
    warnings: tuple[str, ...] = ()  # so it keeps one of each kind


def simulate_batch(request: SimulationRequest, seeds: range) -> Iterator[Result]:
    """Simulate each seed, in a folder of its own under `out`, and give the results in order.

    Closing the iterator stops the sessions that are under way, and drops the rest.
    """
    check_subject(request.subject)
    check_destination(request.out)
    plan_simulation(replace(request, seed=seeds[0]))  # so that any mistake is told only once
    workers = min(len(seeds), os.cpu_count() or 1, _MAX_WORKERS)
    called_off = multiprocessing.Event()
    pool = ProcessPoolExecutor(workers, initializer=_StopWithParent.attach, initargs=(called_off,))
    try:
        for future in [pool.submit(_simulate_seed, request, seed) for seed in seeds]:
            while not wait([future], 0.2).done:  # Windows holds Ctrl-C back until a wait is over
                pass
            yield future.result()
    except BrokenProcessPool as error:
        raise RigError("a process that was running sessions has been killed.") from error
    finally:
        called_off.set()
        pool.shutdown(cancel_futures=True)


def _simulate_seed(request: SimulationRequest, seed: int) -> Result:
    if _StopWithParent.called_off.is_set():
        raise RigError("the batch was called off.")
    out = request.out and request.out / f"seed-{seed}"
    outcome = simulate_protocol(replace(request, seed=seed, out=out), [_StopWithParent()])
    figures = {} if outcome.ended == "stopped" else summarize(open_session(outcome.folder))
    return Result(seed, outcome.ended, outcome.fault, figures, outcome.folder)


class _StopWithParent(Service):
    """Stops a worker's session when the batch is called off.

    A worker leaves Ctrl-C to its parent, and stops its session when that says so.
    """

    called_off: ClassVar[Event]

    @classmethod
    def attach(cls, called_off: Event) -> None:
        """Set up a worker process."""
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        cls.called_off = called_off

    def poll(self, session: Session) -> None:
        if self.called_off.is_set():
            session.stop()


def as_table(results: list[Result]) -> list[list[str]]:
    """The results as a header and a row for each session. A figure with no data is empty."""
    names = list(dict.fromkeys(name for result in results for name in result.figures))
    kept = any(result.folder for result in results)
    rows = [["seed", "ended", *names, *["folder"] * kept]]
    for result in results:
        figures = (result.figures.get(name) for name in names)
        cells = ("" if figure is None else f"{figure:.6g}" for figure in figures)
        ended = "fault" if result.fault else result.ended
        rows.append([str(result.seed), ended, *cells, *[str(result.folder)] * kept])
    return rows
