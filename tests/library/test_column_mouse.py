"""The training × test design of Rozells and Gavornik (2023), through the shipped protocols."""

import pytest

from rig.analysis.catalog import summarize
from rig.storage.stored_session import open_session
from rig.usecases.simulate import SimulationRequest, simulate_protocol

LASERS = ("inhibit", "none", "excite")


def session(protocol, model, memory, folder, **settings):
    request = SimulationRequest(protocol, None, settings, model, None, memory, 1, folder)
    return summarize(open_session(simulate_protocol(request).folder))


@pytest.mark.parametrize(
    ("trained", "weight", "reports"),  # from a separate calculation, with 10 networks × 100 tests
    [
        ("inhibit", 83.8, (0.602, 0.719, 0.825)),
        ("none", 80.1, (0.513, 0.603, 0.679)),
        ("excite", 77.4, (0.462, 0.538, 0.602)),
    ],
)
def test_only_a_test_under_the_trainings_laser_is_accurate(tmp_path, trained, weight, reports):
    memory = {}
    session(
        "sequence_learning", "column_mouse", memory, tmp_path / "a", laser=trained, trials="100"
    )
    assert memory["weight"] == pytest.approx(weight, abs=1.2)
    learned = dict(memory)
    for laser, expected in zip(LASERS, reports, strict=True):
        model, folder = "column_mouse(learns=no)", tmp_path / laser
        figures = session("sequence_test", model, memory, folder, laser=laser, trials="25")
        assert figures["mean_reported_time"] == pytest.approx(expected, rel=0.07)
        assert 0.03 < figures["reported_time_cv"] < 0.13
    assert memory == learned
