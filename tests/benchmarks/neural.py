"""The cost of a report on 100 units, and how often each neural test passes data with no effect."""

import tempfile
import time
from pathlib import Path

import numpy as np

from rig.neural.decoding import decode_time
from rig.usecases.neural_demo import SYNC_CHANNEL, save_made_up_recording
from tests.neural import chance
from tests.results.sessions import simulated
from tests.sessions import rig_command

PROTOCOLS = "odor_conditioning action_timing sync_continuation light_dark luminance_steps".split()


def report_seconds(folder: Path, protocol: str) -> float:
    spikes, trace, rate = save_made_up_recording(simulated(folder, protocol), units=100)
    rig_command("align", folder, trace, "--rate", rate, "--channel", SYNC_CHANNEL, check=True)
    options = "--spikes", spikes, "--trace", trace, "--trace-rate", rate, "--channel", 1
    began = time.perf_counter()
    rig_command("report", folder, *options, check=True)
    return time.perf_counter() - began


def measure() -> dict[str, str]:
    figures = {}
    for protocol in PROTOCOLS:
        with tempfile.TemporaryDirectory() as scratch:
            took = report_seconds(Path(scratch, "session"), protocol)
        figures[f"Report on 100 units and a trace, {protocol}"] = f"{took:.0f} s"
    for name in chance.TESTS:
        figures[f"True nulls rejected, {name}"] = f"{chance.false_positives(name, 500):.1%} of 500"
    random = np.random.default_rng(0)
    scores = [
        decode_time([chance.steady(random, 210) for _ in range(10)], chance.FLASHES[:40], 1).r
        for _ in range(20)
    ]
    figures["Decoding 10 steady units, 20 times"] = (
        f"r = {np.mean(scores):.3f}, SD {np.std(scores):.3f}"
    )
    return figures
