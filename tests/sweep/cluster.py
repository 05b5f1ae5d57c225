"""A Dask scheduler and its workers, on loopback ports of their own."""

import json
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

from tests.platforms import WINE
from tests.processes import family, kill
from tests.services.control.live import eventually

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self):
        self.scheduler = self._run("scheduler", "--port", "0", "--scheduler-file", "address.json")
        self.address = eventually(self._read_address)

    def _read_address(self):
        with suppress(OSError, ValueError):
            return json.loads((self.folder / "address.json").read_text())["address"]

    def add_worker(self):
        return self._run("worker", self.address, "--nthreads", "1", "--no-nanny")

    def _run(self, *words):
        command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]


@contextmanager
def dask_cluster(folder):
    pytest.importorskip("distributed")
    if WINE:
        pytest.skip("Dask waits forever for Wine's clock to be as coarse as that of Windows")
    folder.mkdir()
    cluster = Cluster(folder)
    try:
        cluster.start()
        yield cluster
    finally:
        for process in cluster.processes:
            if process.poll() is None:
                kill(*family(process.pid))
            process.wait()
