"""Hand jobs to this computer's cores, or to a Dask cluster. Both outlast a killed worker."""

import logging
import os
from collections.abc import Generator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeAlias

from rig.errors import BadInput, RigError
from rig.sweep.job import Job
from rig.sweep.processes import ProcessPool, lost
from rig.usecases.batch import Result

# Each job's key and result, as they finish. Closing it stops the jobs that are left.
Finished: TypeAlias = Generator[tuple[str, Result], None, None]
_CONNECT_SECONDS = 10
_MOST_SUBMITTED = 2000  # at a time, which spares the scheduler's memory
_DASK_WORKERS_POOL = ProcessPool()  # its processes end when the worker does


def on_this_computer(jobs: Mapping[str, Job], workers: int | None) -> Finished:
    """Run the jobs on this many cores, or else on all."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    processes, threads = ProcessPool(), ThreadPoolExecutor(workers or cores or 1)
    finished: SimpleQueue[Future[Result]] = SimpleQueue()
    try:
        keys = {threads.submit(processes.run, job): key for key, job in jobs.items()}
        for future in keys:
            future.add_done_callback(finished.put)
        while keys:
            try:
                future = finished.get(timeout=0.2)  # Windows holds Ctrl-C back during a wait
            except Empty:
                continue
            yield keys.pop(future), future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        processes.close()


def on_cluster(jobs: Mapping[str, Job], address: str) -> Finished:
    """Run the jobs on the workers of a Dask scheduler, which hands a lost job to another."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError as error:
        cure = 'In the clone, run: pip install ".[dask]"'
        raise BadInput(f"--scheduler needs Dask. {cure}") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RigError(f"no Dask scheduler answers at {address}: {error}") from error
    waiting, keys = iter(jobs), dict[Any, str]()
    with client:
        futures = as_completed(loop=client.loop)
        try:
            for _ in jobs:
                for key in islice(waiting, _MOST_SUBMITTED - len(keys)):
                    futures.add(future := client.submit(_run_on_worker, jobs[key], pure=False))
                    keys[future] = key
                key = keys.pop(future := next(futures))
                try:
                    result = future.result()
                except KilledWorker:
                    result = lost(jobs[key])
                yield key, result
        except RigError:
            raise
        except Exception as error:
            # Or Dask would print a long traceback as it gives up on reconnecting.
            logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
            raise RigError(
                f"the cluster failed ({error!r:.200}). Check that the scheduler is running, and "
                "that it and each worker have Rig. Then run the same command to go on."
            ) from error


def _run_on_worker(job: Job) -> Result:
    return _DASK_WORKERS_POOL.run(job)
