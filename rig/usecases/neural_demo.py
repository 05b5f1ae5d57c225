"""Save a made-up recording of a simulated session, as a recorder and a spike sorter would."""

from pathlib import Path

import numpy as np

from rig.analysis.log import Log
from rig.neural.made_up import made_up_trace, made_up_units
from rig.storage.folders import writing
from rig.storage.stored_session import StoredSession
from rig.usecases.neural_report import MADE_UP

TRACE_RATE, SPIKE_RATE = 400, 30_000
SYNC_CHANNEL = "2"
_HEAD_START, _SCALE = 12.3, 1.0002  # of the made-up recorder's clock


def save_made_up_recording(stored: StoredSession, units: int = 40) -> tuple[Path, Path, str]:
    """Write a Kilosort folder, and a trace with the sync line beside it, in the session's folder.

    Returns both, and the trace's rate.
    """
    log, seed = Log.of(stored), int(stored.facts["seed"])
    spikes = made_up_units(log, units, seed)
    samples = np.round((np.concatenate(spikes) * _SCALE + _HEAD_START) * SPIKE_RATE)
    clusters, order = np.repeat(np.arange(units), list(map(len, spikes))), np.argsort(samples)
    times = (np.arange(0, log.end + 2 * _HEAD_START, 1 / TRACE_RATE) - _HEAD_START) / _SCALE
    edges = [time for pulse in log.spans("output", "sync") for time in pulse[:2]]
    channels = made_up_trace(log, times, seed), np.searchsorted(edges, times) % 2
    folder, trace = stored.folder / f"{MADE_UP}spikes", stored.folder / f"{MADE_UP}trace.npy"
    with writing(stored.folder):
        folder.mkdir()
        np.save(folder / "spike_times.npy", samples[order].astype(np.uint64))
        np.save(folder / "spike_clusters.npy", clusters[order].astype(np.int32))
        (folder / "params.py").write_text(f"sample_rate = {SPIKE_RATE}\n", encoding="utf-8")
        np.save(trace, np.column_stack(channels).astype(np.float32))
    return folder, trace, str(TRACE_RATE)
