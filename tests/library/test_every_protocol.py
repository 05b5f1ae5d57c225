import pytest

from gui.model.task_charts import make_plots
from rig.language.sources import shipped_protocols
from rig.units import LENGTH, TIME
from rig.usecases.check import check_protocol
from tests.library.simulated import simulated
from tests.sessions import (
    assert_replays,
    compiled_from,
    on_firmware,
    protocol_from,
    subject_world,
    warnings,
)

pytestmark = pytest.mark.parametrize("name", shipped_protocols())
COUNTS = ("cues", "cycles", "trials_per_odor", "repeats")


def shortened(name):
    """Fewer trials, and shorter waits and distances."""
    protocol, settings = protocol_from(name), {}
    for key, parameter in protocol.parameters.items():
        if (
            isinstance(parameter.value, float)
            and parameter.value >= 10
            and parameter.text[0].isdigit()
        ):
            if parameter.type.dimension == TIME:
                settings[key] = f"{min(parameter.value / 5, 6)} s"
            elif parameter.type.dimension == LENGTH:
                settings[key] = f"{parameter.value / 100} m"
    settings |= {key: "3" for key in COUNTS if key in protocol.parameters}
    trials = compiled_from(name, None, **settings).limit("trials") or 0
    return settings | ({"trials": "14"} if trials > 20 else {}) | {"duration": "70 s"}


def test_it_passes_the_check_with_no_warning_and_fits_an_uno(name):
    result = check_protocol(protocol_from(name), None)
    assert result.findings == []
    assert result.compiled.rig.board.name == "uno"
    assert result.duration > 0


def test_it_runs_with_its_own_virtual_subject_and_replays(name, tmp_path):
    stored = simulated(name, tmp_path / "session")
    assert warnings(stored) in ([], ["silent_subject"])
    assert_replays(stored)
    for rows in (stored.rows[:1], stored.rows[:40], stored.rows[-777:]):  # as the console has them
        assert make_plots(stored.compiled, rows).task.title
    water = sum(row.value for row in stored.rows if row.kind == "water")
    assert water <= check_protocol(protocol_from(name), None).water + 0.1


def test_the_firmware_runs_it_as_the_twin_does(name, tmp_path):
    compiled = compiled_from(name, None, **shortened(name))
    stored, _ = on_firmware(compiled, tmp_path / "session", subject_world(compiled))
    assert stored.ended == "completed"
    assert any(trial["end"] for trial in stored.trials)
    assert_replays(stored)
