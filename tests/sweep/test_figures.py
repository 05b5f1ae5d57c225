"""A sweep skips the wire and the files, and still has the figures of `rig simulate`."""

import math
from dataclasses import replace
from itertools import islice

import pytest

from rig.analysis import summarize
from rig.compiler.machine import sync_onsets
from rig.language.sources import shipped_protocols
from rig.storage.stored_session import open_session
from rig.sweep.conditions import SweepRequest, plan_conditions
from rig.sweep.job import run_job
from rig.sweep.summary import average
from rig.usecases.batch import Result
from rig.usecases.simulate import SimulationRequest, simulate_protocol
from tests.sessions import BOX, times


def compare(folder, protocol, settings, seed, rig=None, fits=False):
    request = SweepRequest(protocol, {}, range(1), folder, settings, rig=rig, fits=fits)
    (job,) = plan_conditions(request).values()
    result = run_job(replace(job, seed=seed))
    simulation = SimulationRequest(protocol, rig, settings, seed=seed, out=folder / str(seed))
    stored = open_session(simulate_protocol(simulation).folder)
    assert result.ended == stored.ended == "completed"
    assert result.figures == summarize(stored, fits)
    return stored


@pytest.mark.parametrize("name", shipped_protocols())
def test_a_shipped_protocol_has_the_figures_of_a_simulation(name, tmp_path):
    compare(tmp_path, name, {"duration": "2 min"}, seed=3)


def test_so_do_the_fits_on_a_board_whose_clock_is_off(tmp_path):
    (rig := tmp_path / "box.yaml").write_text(BOX + "clock_error: 700 ppm")
    compare(tmp_path, "action_timing_laser", {"trials": "90"}, 1, rig, fits=True)


def test_so_does_a_session_that_waits_for_its_last_sync_pulse(tmp_path):
    (rig := tmp_path / "box.yaml").write_text(
        BOX.replace("kind: sync", "kind: sync, width: 250 ms")
    )
    waited = 0
    for seed in range(12):
        stored = compare(tmp_path, "action_timing", {"trials": "2"}, seed, rig)
        waited += stored.rows[-1].time > stored.trials[-1]["end"]
        logged = times(stored, "output", "sync", 1)
        assert logged == [ticks / 1e6 for ticks in islice(sync_onsets(seed), len(logged))]
    assert 0 < waited < 12


def test_an_average_leaves_out_faults_and_a_p_counts_as_power():
    values = [(1.0, 0.01), (2.0, 0.049), (6.0, 0.05), (None, None)]
    results = [Result(0, "completed", False, {"water": x, "laser_p": p}) for x, p in values]
    results.append(Result(0, "a fault", True, {"water": 99.0, "laser_p": 0.0}))
    assert average(results, "water") == pytest.approx((3, math.sqrt(7 / 3)))
    assert average(results, "laser_p") == pytest.approx((0.5, math.sqrt(1 / 12)))
