"""The child processes in which a sweep's sessions run, on this computer or under a Dask worker.

In a process of its own, a lab's Python file shares its random generators with no other thread, and
a crash costs only one try at one session.
"""

import gc
import os
import tempfile
import threading

from hardware.child_process import Channel, ChildProcess, serve
from rig.errors import RigError
from rig.sweep.job import Job, run_job
from rig.usecases.batch import Result
from rig.version import VERSION

_TRIES = 3


class ProcessPool:
    """Runs jobs in child processes: as many as there are threads that call `run` at once."""

    def __init__(self) -> None:
        self._lock, self._closed = threading.Lock(), False
        self._children: list[ChildProcess] = []
        self._idle: list[ChildProcess] = []

    def run(self, job: Job) -> Result:
        """Run a job, and wait for its result. If its process dies, another tries it."""
        if job.version != VERSION:
            raise RigError(f"a worker has Rig {VERSION}, and not {job.version}. Install the same.")
        for _ in range(_TRIES):
            child = self._take()
            child.send((os.getcwd(), job))
            result: Result | None = child.receive()
            if result:
                self._idle.append(child)
                return result
            child.ask_to_end()
            child.wait()
        return lost(job)

    def _take(self) -> ChildProcess:
        with self._lock:
            if self._closed:
                raise RigError("the sweep was stopped.")
            if self._idle:
                return self._idle.pop()
            self._children.append(child := ChildProcess(__name__))
            return child

    def close(self) -> None:
        """End every process, even in the middle of a job."""
        with self._lock:
            self._closed = True
        for child in self._children:
            child.ask_to_end()
        for child in self._children:
            child.process.wait()


def lost(job: Job) -> Result:
    """The result of a job that no process survived."""
    return Result(job.seed, "its process died each time that it was tried", True, {})


def _answer(parent: Channel, job: Job) -> None:
    try:
        parent.send(run_job(job))
    except BaseException as error:  # as from sys.exit() in a lab's file; the parent is waiting
        parent.send(Result(job.seed, f"an unexpected error: {error!r}", True, {}))


def _work(parent: Channel) -> None:
    """Run each job on a thread, so as to end at once when the parent does."""
    gc.freeze()
    gc.set_threshold(50_000)  # a session makes many rows, and next to no cycles
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as tempfile.tempdir:
        while message := parent.receive():
            folder, job = message
            os.chdir(folder)
            threading.Thread(target=_answer, args=(parent, job), daemon=True).start()


if __name__ == "__main__":
    serve(_work)
