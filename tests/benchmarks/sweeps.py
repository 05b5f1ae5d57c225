"""`rig sweep`, on this computer's cores and on Dask workers, through the installed command."""

import csv
import os
import statistics
import tempfile
from pathlib import Path

from tests.benchmarks.host import seconds_for
from tests.sweep.cluster import dask_cluster

SWEEP = "sweep", "action_timing", "--vary", "ramp=1s,1.5s,2s,3s"
PAIRS = 5  # the machine's speed varies too much for one pair of short sweeps to give a ratio


def speed(out, *options, seeds=25):
    """Simulated seconds for each second of the whole command."""
    taken = seconds_for(*SWEEP, "--seeds", seeds, "--out", out, *options)
    rows = csv.DictReader(out.read_text().splitlines(), delimiter="\t")
    return sum(float(row["duration"]) for row in rows) / taken


def dask_gain(folder, seeds):
    """How many times as fast a new cluster is once it has a second worker."""
    from distributed import Client

    speeds = []
    with dask_cluster(folder) as cluster, Client(cluster.address) as client:
        for count in (1, 2):
            cluster.add_worker()
            client.wait_for_workers(count)
            out = folder / f"{count}.tsv"
            speeds.append(speed(out, "--scheduler", cluster.address, seeds=seeds))
    return speeds[1] / speeds[0]


def measure():
    with tempfile.TemporaryDirectory() as name:
        small, large = Path(name, "small"), Path(name, "large")
        cores = len(os.sched_getaffinity(0))
        alone, together = speed(small / "one.tsv", "--workers", "1"), speed(small / "all.tsv")
        gains = [dask_gain(small / f"dask-{pair}", 25) for pair in range(PAIRS)]
        many, large_gain = speed(large / "all.tsv", seeds=250), dask_gain(large / "dask", 250)
        for folder in (small, large):
            assert len({table.read_bytes() for table in folder.rglob("*.tsv")}) == 1
    return {
        "100 sessions of action_timing, on one core": f"{alone:,.0f} × real time",
        f"The same on {cores} cores, for each": f"{together / cores:,.0f} × real time",
        "1,000 sessions, likewise": f"{many / cores:,.0f} × real time",
        "Two Dask workers against one, 100 sessions": f"median {statistics.median(gains):.2f} ×, "
        f"from {min(gains):.2f} to {max(gains):.2f} in {PAIRS} pairs",
        "The same, 1,000 sessions": f"{large_gain:.2f} ×",
    }
