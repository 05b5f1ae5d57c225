"""`rig sweep`, on this computer's cores and on Dask workers, through the installed command."""

import csv
import os
import tempfile
from pathlib import Path

from tests.benchmarks.host import seconds_for
from tests.sweep.cluster import dask_cluster

SWEEP = "sweep", "action_timing", "--vary", "ramp=1s,1.5s,2s,3s"


def speed(out, *options, seeds=25):
    """Simulated seconds for each second of the whole command."""
    taken = seconds_for(*SWEEP, "--seeds", seeds, "--out", out, *options)
    rows = csv.DictReader(out.read_text().splitlines(), delimiter="\t")
    return sum(float(row["duration"]) for row in rows) / taken


def measure():
    from distributed import Client

    with tempfile.TemporaryDirectory() as name:
        folder, cores, on_dask = Path(name), len(os.sched_getaffinity(0)), []
        alone, together = speed(folder / "one.tsv", "--workers", "1"), speed(folder / "all.tsv")
        with dask_cluster(folder / "dask") as cluster, Client(cluster.address) as client:
            for count in (1, 2):
                cluster.add_worker()
                client.wait_for_workers(count)
                on_dask.append(speed(folder / f"{count}.tsv", "--scheduler", cluster.address))
        assert len({table.read_bytes() for table in folder.glob("*.tsv")}) == 1
        large = speed(folder / "large.tsv", seeds=250)
    return {
        "100 sessions of action_timing, on one core": f"{alone:,.0f} × real time",
        f"The same on {cores} cores, for each": f"{together / cores:,.0f} × real time",
        "1,000 sessions, likewise": f"{large / cores:,.0f} × real time",
        "On one Dask worker": f"{on_dask[0]:,.0f} × real time",
        "Two Dask workers against one": f"{on_dask[1] / on_dask[0]:.2f} ×",
    }
