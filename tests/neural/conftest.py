import pytest

from rig.neural import decoding


@pytest.fixture(autouse=True)
def few_machines(monkeypatch):
    monkeypatch.setattr(decoding, "TRAINING_BUDGET", 2000)
